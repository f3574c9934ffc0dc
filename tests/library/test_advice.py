"""`where` is exact, so it says what the library holds where that is not what was asked for."""

import pytest
from support import EXAMPLE, HEAD, archive

import mzspeclib_h5 as mh
from mzspeclib_h5.library import unindexed

FURTHER = """<Spectrum=20>
MS:1000465|scan polarity=MS:1000129|negative scan
MS:1000138|normalized collision energy=25
[1]MS:1003275|other attribute name=Instrument_type
[1]MS:1003276|other attribute value=Orbitrap
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    text = EXAMPLE.read_text() + FURTHER
    with mh.open(archive(tmp_path_factory.mktemp("advice"), text)) as opened:
        yield opened


@pytest.mark.parametrize("others", [{}, {"charge": 2}])
@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"spectrum origin type": "decoy spectrum"}, "'unnatural peptidoform decoy.*--decoy"),
        ({"protein accession": "P02769"}, r"'sp\|P02769\|ALBU_BOVIN', or use .*--protein"),
        ({"retention time": mh.between(10, 20)}, "of 'retention time'.* from 845 to 1815.9"),
        ({"scan polarity": "negative"}, "nearest.*'negative scan'.*--polarity"),
        ({"Instrument_type": "orbitrapp"}, "nearest.*'Orbitrap'"),
        ({"Instrument_type": ["TOF", "FT"]}, "the library has 'Orbitrap'"),
        ({"normalized retention time": None}, "the library has 'retention time'"),
        ({"MS:1003208": None}, "the library has 'selected ion m/z'"),
    ],
)
def test_finding_nothing_says_what_there_is(library, where, words, others):
    with pytest.warns(mh.MzSpecLibWarning, match=words) as caught:
        assert library.find(where=where, **others).size == 0
    assert len(caught) == 1


def test_a_child_term_is_named_although_something_is_found(library):
    asked = {"MS:1003072": ["predicted spectrum", "MS:1003192"]}
    with pytest.warns(mh.MzSpecLibWarning, match="where is exact.*unnatural"):
        assert 5 not in library.find(where=asked)
    with pytest.warns(mh.MzSpecLibWarning, match="exclude is exact.*unnatural"):
        assert library.find(exclude=asked).tolist() == [5]


def test_exclude_speaks_up_only_for_a_near_miss(library):
    assert len(library.find(exclude={"scan polarity": "positive scan", "ms level": 3})) == 7
    with pytest.warns(mh.MzSpecLibWarning, match="'negative scan'"):
        assert len(library.find(exclude={"scan polarity": "negative"})) == 7


@pytest.mark.parametrize("small", [0, unindexed.SMALL])
def test_what_other_criteria_rule_out_needs_no_advice(library, monkeypatch, small):
    monkeypatch.setattr(unindexed, "SMALL", small)
    assert library.find(charge=3, where={"Instrument_type": "Orbitrap"}).size == 0
    assert library.find(charge=3, where={"retention time": 845}).size == 0
    with pytest.raises(mh.UsageError, match="did you mean 'Instrument_type'"):
        library.find(charge=3, where={"instrument_type": "Orbitrap"})


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("colision energy", "collision energy"),
        ("Retention Tim", "retention time"),
        ("molecular fromula", "molecular formula"),
        ("Instrument", "Instrument_type"),
        ("protiens", "proteins"),
    ],
)
def test_a_misspelt_name_gets_a_suggestion(library, name, meant):
    for ask in (
        lambda: library.find(where={name: 1}),
        lambda: library.find(exclude={name: None}),
        lambda: library.table([name]),
        lambda: library.table(keys=[1], columns=[name]),
    ):
        with pytest.raises(mh.UsageError, match=f"did you mean.*'{meant}'"):
            ask()


def test_the_decoys_of_a_public_library(samples, tmp_path):
    mh.convert(samples / "mzspeclib/fetal_brain_tiny_consensus_td.mzSpecLib.txt", tmp_path / "a.h5")
    with mh.open(tmp_path / "a.h5") as library:
        with pytest.warns(mh.MzSpecLibWarning, match="--decoy"):
            assert library.find(where={"spectrum origin type": "decoy spectrum"}).size == 0
        assert len(library.find(decoy=True)) == library.summary()["decoys"] == 5


def test_an_empty_library_needs_no_advice(tmp_path):
    with mh.open(archive(tmp_path, HEAD)) as library:
        assert library.find(where={"ms level": 2}, decoy=False, text="a").size == 0
