"""Queries and tables, held against a plain loop over the spectra."""

from contextlib import nullcontext

import numpy as np
import polars
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLE, HEAD, archive, generated

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import layout
from mzspeclib_h5.hdf5.scanning import Scanner
from mzspeclib_h5.library.usis import usi_of


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    keys = (np.random.default_rng(3).permutation(3000) * 2 + 1).tolist()
    with mh.open(archive(tmp_path_factory.mktemp("find"), generated(0, keys, (0, 3)))) as opened:
        yield opened


@pytest.fixture(scope="module")
def spectra(library):
    return list(library)


def test_indexes_agree_with_a_loop_and_never_scan(library, spectra, monkeypatch):
    def check(keep, **criteria):
        assert library.find(**criteria).tolist() == [s.key for s in spectra if keep(s)], criteria

    def within(low, high):
        return lambda s: s.precursor_mz is not None and low <= s.precursor_mz <= high

    monkeypatch.delattr(Scanner, "read")
    for one in [s for s in spectra[::300] if s.precursor_mz]:
        mz, charge, peptide = one.precursor_mz, one.precursor_charge, one.name.split("/")[0]
        check(within(mz - mz * 2e-5, mz + mz * 2e-5), precursor_mz=mz, ppm=20)
        check(within(mz - 0.5, mz + 0.5), precursor_mz=mz, tolerance=0.5)
        check(within(mz, mz), precursor_mz=mz, ppm=0)
        check(within(mz + 1e-9, mz + 1), precursor_mz=(mz + 1e-9, mz + 1))
        check(within(mz - 1, mz - 1e-9), precursor_mz=(mz - 1, mz - 1e-9))
        check(lambda s, n=one.name: s.name == n, name=one.name)
        check(lambda s, n=one.name: s.name == n, peptide=one.name)
        check(lambda s, n=one.name: s.name == n, peptide=peptide, charge=charge)
        check(lambda s, p=peptide: s.name.startswith(p), peptide=peptide)
        check(lambda s, k=one.key: s.key == k, usi=f"mzspec:PXD000001:run:scan:{one.key}")
    check(within(0, np.inf), precursor_mz=(0, np.inf))
    check(lambda s: s.precursor_charge == 3, charge=3)
    check(
        lambda s: within(405, 406)(s) and s.precursor_charge == 2, precursor_mz=(405, 406), charge=2
    )
    check(lambda s: False, charge=10**6)
    check(lambda s: True)


def test_a_hash_match_is_confirmed(tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "hash_shift", lambda rows: 31)
    with mh.open(archive(tmp_path, EXAMPLE.read_bytes())) as library:
        assert library.find(name="AEFVEVTK/2").tolist() == [3]
        assert library.find(peptide="LVNELTEFAK").tolist() == [1, 2]
        assert library.find(usi="mzspec:PXD000001:run:scan:1").size == 0


def test_where_sees_inherited_values(library, spectra):
    decoys = [s for s in spectra if "decoy" in s.attributes["spectrum origin type"]]
    keys = [s.key for s in decoys]
    assert 0 < len(decoys) < len(spectra)
    for value in ("MS:1003195", "unnatural peptidoform decoy spectrum", ["x", "MS:1003195"]):
        assert library.find(where={"MS:1003072": value}).tolist() == keys
    assert len(library.find(where={"spectrum origin type": "MS:1003073"})) == 3000 - len(keys)
    found = library.find(where={"MS:1003072": "MS:1003195", "selected ion m/z": None}, charge=1)
    assert found.tolist() == [s.key for s in decoys if s.precursor_charge == 1 and s.precursor_mz]


ODD = f"""{HEAD}MS:1003187|library identifier=mzspec:PXL000001:ours
<AttributeSet Analyte=all>
MS:1000041|charge state=4
<Spectrum=10>
MS:1003063|universal spectrum identifier=mzspec:PXD000001:a:b:scan:7:PEPTIDE/2
MS:1003299|contributing replicate spectrum USI=mzspec:PXD000001:c:scan:8
MS:1000045|collision energy=30.0
MS:1000002|sample name=007
MS:1000894|retention time=soon
[1]MS:1003275|other attribute name=Status
[2]MS:1003275|other attribute name=Other
[2]MS:1003276|other attribute value=Odd
[1]MS:1003276|other attribute value=Normal
MY:1|private=x
<Analyte=1>
MS:1003270|proforma peptidoform ion notation=[Acetyl]-PEM[Oxidation]K/2
<Analyte=2>
MS:1003169|proforma peptidoform sequence=<13C>SEC[Formula:[13C2]H]OND
<Spectrum=20>
MS:1000885|protein accession=sp|P1|x
MS:1000511|ms level=3
[4]UO:0000000|unit=UO:0000031|minute
[4]MS:1000894|retention time=2.5
[5]UO:0000000|unit=UO:0000010|second
<Analyte=1>
MS:1000888|stripped peptide sequence=PEMK
"""


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    with mh.open(archive(tmp_path_factory.mktemp("odd"), ODD)) as opened:
        yield opened


@pytest.mark.parametrize(
    ("criteria", "keys"),
    [
        ({"charge": 4}, [10, 20]),
        ({"peptide": "PEMK"}, [10, 20]),
        ({"peptide": "SECOND"}, [10]),
        ({"peptide": "[acetyl]-PEM[Oxidation]K"}, [10]),
        ({"peptide": "[Acetyl]-PEM[Oxidation]K/2"}, [10]),
        ({"peptide": "[Acetyl]-PEM[Oxidation]K/3"}, []),
        ({"peptide": "PEM[Oxidation]K"}, []),
        ({"peptide": "PEMK/4"}, [20]),
        ({"usi": "mzspec:PXD000001:a:b:scan:7"}, [10]),
        ({"usi": "mzspec:PXD000001:a:b:scan:7:OTHER/3"}, [10]),
        ({"usi": "mzspec:PXD000001:a:b:scan:77"}, []),
        ({"usi": "mzspec:PXD000001:c:scan:8:PEPTIDE/2"}, [10]),
        ({"usi": "mzspec:PXL000001:ours:key:20"}, [20]),
        ({"usi": "mzspec:PXL000001:ours:index:0:PEMK/2"}, [10]),
        ({"usi": "mzspec:PXL000001:ours:index:2"}, []),
        ({"usi": "mzspec:PXL000001:theirs:key:20"}, []),
        ({"where": {"collision energy": 30}}, [10]),
        ({"where": {"collision energy": "30"}}, [10]),
        ({"where": {"sample name": "7"}}, []),
        ({"where": {"Status": "Normal"}}, [10]),
        ({"where": {"Status": "Odd"}}, []),
        ({"where": {"private": "x", "MY:1": None}}, [10]),
        ({"where": {"protein accession": "sp|P1|x"}}, [20]),
        ({"where": {"protein accession": ["sp", "x"]}}, []),
    ],
)
def test_criteria(odd, criteria, keys):
    is_advised = "where" in criteria and not keys
    with pytest.warns(mh.MzSpecLibWarning, match="no spectrum") if is_advised else nullcontext():
        assert odd.find(**criteria).tolist() == keys


@pytest.mark.parametrize(
    "criteria",
    [
        {"ppm": 5},
        {"precursor_mz": 500, "ppm": 5, "tolerance": 1},
        {"precursor_mz": (2, 1)},
        {"precursor_mz": 500, "ppm": -1},
        {"precursor_mz": float("nan")},
        {"where": {"colision energy": 30}},
    ],
)
def test_a_senseless_query(odd, criteria):
    with pytest.raises(mh.UsageError):
        odd.find(**criteria)


@pytest.mark.parametrize("criterion", ["name", "peptide", "usi", "where"])
def test_a_criterion_of_the_wrong_type(odd, criterion):
    with pytest.raises(TypeError, match=f"{criterion} must"):
        odd.find(**{criterion: [1]})


def test_table(odd):
    table = odd.table(["ms level", "MS:1000045", "Status", "unit"])
    assert table.to_pydict() == {
        "key": [10, 20],
        "name": [None, None],
        "precursor_mz": [None, None],
        "precursor_charge": [4, 4],
        "retention_time": [None, 2.5],
        "retention_time_unit": [None, "minute"],
        "peptide": ["PEMK", "PEMK"],
        "proforma": ["[Acetyl]-PEM[Oxidation]K/2", None],
        "number_of_peaks": [0, 0],
        "ms level": [None, 3],
        "MS:1000045": [30.0, None],
        "Status": ["Normal", None],
        "unit": [None, "second"],
    }
    assert table.to_pandas().shape == polars.from_arrow(table).shape == (2, 13)
    with pytest.warns(mh.MzSpecLibWarning, match="is no float.*spectrum 10"):
        odd.table(["retention time"])


def test_a_large_table_with_peaks(library, spectra):
    table = library.table(peaks=True).to_pydict()
    for column in ("key", "name", "precursor_mz", "precursor_charge"):
        assert table[column] == [getattr(spectrum, column) for spectrum in spectra]
    assert table["mz"] == [spectrum.mz.tolist() for spectrum in spectra]


terms = ["MS:1003208", "MS:1000744", "MS:1003053", "MS:1000041", "MS:1003270", "MS:1003061"]
values = [
    "",
    "2",
    "+3",
    "2-",
    "2.0 ",
    "500.25",
    "1e3",
    "1e999",
    ".5",
    "x",
    "PEK/3",
    "PEK/-1[+2Na+]",
]
sections = st.lists(
    st.builds("{}|t={}\n".format, st.sampled_from(terms), st.sampled_from(values)), max_size=3
).map("".join)


@settings(max_examples=25)
@given(
    sections, sections, st.lists(st.tuples(sections, sections, sections), min_size=8, max_size=8)
)
def test_objects_and_batches_agree_on_precursors(tmp_path_factory, first, second, entries):
    text = f"{HEAD}<AttributeSet Spectrum=all>\n{first}<AttributeSet Analyte=all>\n{second}"
    for key, (own, one, two) in enumerate(entries):
        text += f"<Spectrum={key}>\n{own}<Analyte=1>\n{one}<Analyte=2>\n{two}"
    with mh.open(archive(tmp_path_factory.mktemp("agree"), text)) as library:
        table = library.table().to_pydict()
        for column in ("name", "precursor_mz", "precursor_charge"):
            assert table[column] == [getattr(spectrum, column) for spectrum in library]


@pytest.mark.parametrize(
    ("header", "usi"),
    [
        ("", "mzspec:USI000000:my_file.h5:key:7"),
        ("MS:1003188|library name=Plasma (v2): 1\n", "mzspec:USI000000:Plasma__v2___1:key:7"),
        ("MS:1003187|library identifier=PXL000001\n", "mzspec:USI000000:my_file.h5:key:7"),
        ("MS:1003187|library identifier=mzspec:PXL1:[a]b\n", "mzspec:PXL1:b:key:7"),
    ],
)
def test_the_usi_that_the_viewer_shows_is_found(tmp_path, header, usi):
    with mh.open(archive(tmp_path, f"{HEAD}{header}<Spectrum=7>\n", "my file")) as library:
        assert usi_of(library._reader, 7) == usi
        assert library.find(usi=usi).tolist() == [7]
        assert library.find(usi=usi.replace(":key", "x:key")).tolist() == []
