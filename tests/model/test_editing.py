"""Changed copies of a spectrum."""

import copy

import numpy as np
import pytest
from support import EXAMPLE, HEAD, archive

import mzspeclib_h5 as mh
from mzspeclib_h5.model.facts import FACTS

COLUMNS = f"""{HEAD}<AttributeSet Spectrum=all>
MS:1003059|number of peaks=3
<Spectrum=1>
MS:1003208|experimental precursor monoisotopic m/z=400
[1]MS:1003275|other attribute name=Status
[1]MS:1003276|other attribute value=Normal
[2]MS:1000045|collision energy=20
[2]UO:0000000|unit=UO:0000266|electronvolt
[3]MS:1000045|collision energy=40
[3]UO:0000000|unit=UO:0000266|electronvolt
<Analyte=1>
MS:1000041|charge state=2
<Analyte=2>
MS:1000041|charge state=3
<Peaks>
100\t1\ty1\t0.5\ta
200\t3
300\t2\tb2\t0.7
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    with mh.open(archive(tmp_path_factory.mktemp("editing"), EXAMPLE.read_bytes())) as opened:
        yield opened


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    with mh.open(archive(tmp_path_factory.mktemp("odd"), COLUMNS)) as opened:
        return opened[1]


def with_units(spectrum):
    units = {a.group: a.value for a in spectrum.attributes if a.name == "unit"}
    rest = [a for a in spectrum.attributes if a.name not in ("unit", "library attribute set name")]
    assert set(units) <= {a.group for a in rest}
    return sorted((a.name, a.text, units.get(a.group)) for a in rest)


@pytest.mark.parametrize("has_sets", [False, True])
@pytest.mark.parametrize(
    ("term", "value", "expected"),
    [
        ("collision energy", 27, ("27", "electronvolt")),  # which is inherited
        ("retention time", 12.5, ("12.5", "second")),
        ("retention time", (30, "minute"), ("30", "minute")),
        ("retention time", None, None),
        ("ion mobility drift time", (5, "millisecond"), ("5", "millisecond")),
        ("spectrum origin type", "observed spectrum", ("MS:1003073|observed spectrum", None)),
    ],
)
def test_only_what_is_named_changes(library, tmp_path, has_sets, term, value, expected):
    old = library[5]
    new = old.replace(attributes={term: value})
    wanted = [row for row in with_units(old) if row[0] != term]
    wanted = sorted(wanted + ([(term, *expected)] if expected else []))
    assert with_units(new) == wanted
    assert (old, new.analytes, new.annotations) == (library[5], old.analytes, old.annotations)
    sets = library.attribute_sets if has_sets else None
    with mh.create(tmp_path / "a.h5", attribute_sets=sets) as writer:
        writer.write(new)
    with mh.open(tmp_path / "a.h5") as written:
        assert with_units(written[5]) == wanted


def test_a_term_is_changed_where_it_stands(library, odd):
    new = library[1].replace(attributes={"protein accession": "P1"}, precursor_charge=4, name="n")
    assert (new.proteins, new.precursor_charge, new.name) == (["P1"], 4, "n")
    assert "charge state" not in new.attributes
    new = odd.replace(attributes={"Status": "Odd", "collision energy": 30}, precursor_mz=500)
    assert [a.value for a in new.attributes] == [3, 500, "Status", "Odd", 30, "electronvolt"]
    assert "other attribute name" not in odd.replace(attributes={"Status": None}).attributes
    assert odd.replace(attributes={"charge state": None}).precursor_charge is None
    with pytest.raises(mh.UsageError, match="stands in 2 sections"):
        odd.replace(precursor_charge=4)
    with pytest.raises(mh.UsageError, match="check its spelling"):
        odd.replace(attributes={"colision energy": 1})


def test_a_copy_shares_nothing(odd):
    before, same = copy.deepcopy(odd), odd.replace()
    assert same == odd
    same.mz[0], same.analytes[1].attributes = 0, mh.Attributes()
    assert odd == before
    assert (odd.replace(key=None).key, odd.replace(key=0).key) == (None, 0)


@pytest.mark.parametrize("which", [[True, False, True], [0, 2], np.array([0, -1]), slice(0, 3, 2)])
def test_peaks_keep_their_cells(odd, which):
    kept = odd.keep_peaks(which)
    assert (kept.mz.tolist(), kept.intensity.tolist()) == ([100, 300], [1, 2])
    assert (kept.annotations, kept.peak_columns) == (["y1", "b2"], [["0.5", "0.7"], ["a", ""]])
    assert kept.attributes.get_all("number of peaks") == [2]


def test_the_number_of_peaks_follows_them(library, odd):
    old = library[1]
    fewer = {"mz": old.mz[:5], "intensity": old.intensity[:5]}
    assert mh.Spectrum(attributes=old.attributes, **fewer).attributes["number of peaks"] == 5
    assert old.replace(annotations="abcde", **fewer).attributes["number of peaks"] == 5
    assert old.keep_peaks([]).attributes["number of peaks"] == 0
    assert "number of peaks" not in mh.Spectrum(**fewer).keep_peaks([0]).attributes
    assert odd.replace(intensity=odd.intensity * 2).peak_columns == odd.peak_columns
    assert odd.replace(annotations="abc").peak_columns == odd.peak_columns
    with pytest.raises(mh.UsageError, match="use keep_peaks"):
        old.replace(**fewer)


@pytest.mark.parametrize("which", [[3], [True], [0.5]])
def test_a_senseless_choice_of_peaks(odd, which):
    with pytest.raises(mh.UsageError, match="among 3 peaks"):
        odd.keep_peaks(which)


@pytest.mark.parametrize("name", FACTS)
def test_a_fact_that_is_named_changes_or_is_refused(name):
    analyte = {"adduct ion formula": "[M+H]+", "stripped peptide sequence": "AAK"}
    spectrum = mh.Spectrum(analytes=[analyte])
    value = {"float": 27.0, "list": ["P1", "P2"]}.get(FACTS[name].type, "new")
    if len(FACTS[name].terms) == 1 and name != "is_decoy":
        assert getattr(spectrum.replace(attributes={name: value}), name) == value
    else:
        with pytest.raises(mh.UsageError, match="name the term to change"):
            spectrum.replace(attributes={name: value})
