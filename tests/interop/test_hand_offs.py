"""Spectra to and from matchms, and to spectrum_utils."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from interop_support import offline, pairs, unit_of  # noqa: F401

import mzspeclib_h5 as mh
from mzspeclib_h5.formats.matchms import from_matchms

SPECTRUM = mh.Spectrum(
    key=7,
    name="ACK/2",
    precursor_mz=161.08,
    precursor_charge=2,
    mz=[250.1, 147.1, 175.0],
    intensity=[3, 1, 2],
    annotations=["y2", "y1", ""],
    attributes=[
        ("retention time", (12.5, "minute")),
        ("scan polarity", "positive scan"),
        mh.Attribute.of("other attribute name", "PrecursorMZ", 5),
        mh.Attribute.of("other attribute value", "161", 5),
    ],
    analytes=[[("protein accession", "P1"), ("protein accession", "P2"), ("MS:1000888", "ACK")]],
)


def test_to_matchms():
    theirs = mh.to_matchms(SPECTRUM)
    assert theirs.peaks.to_numpy.tolist() == [[147.1, 1], [175.0, 2], [250.1, 3]]
    assert dict(theirs.metadata) == {
        "library_spectrum_key": 7,
        "compound_name": "ACK/2",
        "precursor_mz": 161.08,
        "other_precursor_mz": "161",
        "charge": 2,
        "retention_time": 12.5,
        "retention_time_unit": "minute",
        "ionmode": "positive",
        "protein_accession": ["P1", "P2"],
        "peptide_sequence": "ACK",
        "peak_comments": {147.1: "y1", 250.1: "y2"},
    }


def test_there_and_back():
    back = from_matchms(mh.to_matchms(SPECTRUM))
    assert (back.name, back.precursor_mz, back.precursor_charge) == ("ACK/2", 161.08, 2)
    assert unit_of(back.attributes, "retention time") == "minute"
    assert back.attributes["scan polarity"] == "positive scan"


@settings(max_examples=30)
@given(st.lists(st.floats(0, 1e4), unique=True, max_size=8))
def test_sorting_keeps_each_peak_together(mz):
    annotations = [f"y{i}" if i % 2 else "" for i in range(len(mz))]
    ours = mh.Spectrum(mz=mz, intensity=range(len(mz)), annotations=annotations)
    back = from_matchms(mh.to_matchms(ours))
    expected = sorted(zip(mz, range(len(mz)), annotations, strict=True))
    assert list(zip(back.mz, back.intensity, back.annotations, strict=True)) == expected


def test_create_takes_matchms_spectra_and_no_metadata_vanishes(tmp_path):
    import matchms

    metadata = {
        "retention_time": 3.5,
        "collision_energy": "20-40 V",
        "ionmode": "n/a",
        "smiles": "CCO",
        "fingerprint": np.array([1, 0]),
        "peak_comments": {10.0: "first", 20.0: "a\ttab"},
    }
    theirs = matchms.Spectrum(np.array([10.0, 20.0]), np.array([1.0, 2.0]), metadata, False)
    derived = type("Derived", (matchms.Spectrum,), {})(
        theirs.mz, theirs.intensities, metadata, False
    )
    with mh.create(tmp_path / "a.h5") as writer:
        assert [writer.write(theirs), writer.write(derived)] == [1, 2]
    with mh.open(tmp_path / "a.h5") as library:
        ours = library[2]
    assert ours.attributes["retention time"] == 3.5
    assert "unit" not in ours.attributes
    assert ours.analytes[1].attributes["SMILES string"] == "CCO"
    assert ours.annotations == ["first", ""]
    assert pairs(ours.attributes) == {
        "collision_energy": "20-40 V",
        "ionmode": "n/a",
        "fingerprint": "1,0",
        "peak comment at 20.0": "a\ttab",
    }


def test_every_key_of_a_file_that_matchms_read_comes_back(samples):
    from matchms.importing import load_from_msp

    spectra = list(load_from_msp(str(samples / "legacy" / "MoNA-export-GC-MS-first10.msp")))
    assert len(spectra) == 10
    for theirs in spectra:
        back = mh.to_matchms(from_matchms(theirs))
        assert back.peaks == theirs.peaks
        assert {key: str(value) for key, value in back.metadata.items()} == {
            key: str(value).strip() for key, value in theirs.metadata.items()
        }


def test_to_spectrum_utils():
    theirs = mh.to_spectrum_utils(SPECTRUM)
    assert (theirs.identifier, theirs.precursor_mz, theirs.precursor_charge) == ("ACK/2", 161.08, 2)
    assert (theirs.mz.tolist(), theirs.intensity.tolist()) == ([147.1, 175.0, 250.1], [1, 2, 3])
    assert theirs.retention_time == 12.5
    bare = mh.to_spectrum_utils(mh.Spectrum(key=3))
    assert (bare.identifier, bare.precursor_charge, len(bare.mz)) == ("3", 0, 0)
    assert math.isnan(bare.precursor_mz)


def test_what_the_other_package_cannot_hold_is_refused():
    with pytest.raises(mh.FormatError, match="no number"):
        mh.to_matchms(mh.Spectrum(mz=[1, math.nan], intensity=[1, 1]))
    with pytest.raises(mh.FormatError, match="8 bits"):
        mh.to_spectrum_utils(mh.Spectrum(precursor_charge=200))


@pytest.mark.parametrize(
    ("function", "module", "extra"),
    [
        ("to_matchms", "matchms", "matchms"),
        ("to_spectrum_utils", "spectrum_utils.spectrum", "spectrum-utils"),
        ("to_dask", "dask", "dask"),
        ("plot", "matplotlib", "plot"),
    ],
)
def test_without_the_extra_it_says_what_to_install(monkeypatch, function, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(mh.MzSpecLibError, match=rf"mzspeclib-h5\[{extra}\]"):
        getattr(mh, function)(SPECTRUM)


def test_what_stands_for_no_value_in_matchms_gets_no_term():
    metadata = {"precursor_mz": -1.0, "charge": 0, "smiles": "n/a"}
    matchms = pytest.importorskip("matchms")
    theirs = matchms.Spectrum(np.ones(1), np.ones(1), metadata, metadata_harmonization=False)
    ours = from_matchms(theirs)
    assert (ours.precursor_mz, ours.precursor_charge, ours.analytes) == (None, None, {})
    assert pairs(ours.attributes) == {"precursor_mz": "-1.0", "charge": "0", "smiles": "n/a"}
