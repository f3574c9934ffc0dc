"""Working out which fragment a peak is."""

import re

import numpy as np
import pytest
from export_support import cells, exported, peptide, said
from legacy_support import load, warned

import mzspeclib_h5 as mh
from mzspeclib_h5.standards import proforma

Y1, Y2, B2, WATER, PROTON = 147.1128, 246.1812, 189.0870, 18.010565, 1.007276  # of TSEAGLVK


def named(folder, text, mz, **options):
    rows, _ = exported(folder, [peptide(text, mz=mz)], dialect="openswath", **options)
    found = {float(row["ProductMz"]): row["Annotation"] for row in rows}
    return [found.get(one) for one in mz]


def test_ions_their_charges_and_their_losses(tmp_path):
    mz = [Y1, B2, (Y2 + PROTON) / 2, B2 - WATER, Y1 - 17.026549, (Y2 + 2 * PROTON) / 3, 402.72672]
    ions = ["y1", "b2", "y2^2", "b2-H2O", "y1-NH3"]
    assert named(tmp_path, "TSEAGLVK/2", mz) == [*ions, None, None]
    assert named(tmp_path, "TSEAGLVK/3", mz) == [*ions, "y2^3", None]
    assert named(tmp_path, "TSEAGLVK/-2", [Y2, Y2 - 2 * PROTON]) == [None, "y2"]


def test_only_a_fragment_with_the_modification_can_lose_it(tmp_path):
    mz = [B2 + 79.96633, B2 + 79.96633 - 97.97690, Y2 - 97.97690, Y2 - 63.99829]
    assert named(tmp_path, "TS[Phospho]EAGLVK/2", mz) == ["b2", "b2-H3PO4", None, None]
    assert named(tmp_path, "TSEAGLM[Oxidation]K/2", [294.1482 - 63.99829]) == ["y2-CH4OS"]


def test_the_tolerance(tmp_path):
    mz = [Y1 * (1 + 19e-6), Y2 * (1 - 22e-6), B2 + 0.3]
    assert named(tmp_path, "TSEAGLVK/1", mz) == ["y1", None, None]
    assert named(tmp_path, "TSEAGLVK/1", mz, fragment_ppm=30) == ["y1", "y2", None]
    assert named(tmp_path, "TSEAGLVK/1", mz, fragment_tolerance=0.4) == ["y1", "y2", "b2"]


def test_the_library_outranks_the_masses_and_an_ion_goes_to_one_peak(tmp_path):
    spectrum = peptide(
        "TSEAGLVK/2",
        mz=[Y1, Y1 + 0.001, Y2, Y2 + 0.001, B2, 300, 301, 302, 303, 304, np.nan],
        intensity=[9, 1, 1, 2, 1, 1, 1, 1, 1, 1, 1],
        annotations=[
            *("", "y1/7ppm", "?", "no idea", "IY", "a3-NH3^2,b9"),
            *("y3+i", "y8", "2@y3", "?", "y4"),
        ],
    )
    rows, warnings = exported(tmp_path, [spectrum], dialect="openswath")
    found = [(float(mz), ion) for mz, ion in cells(rows, "ProductMz", "Annotation")]
    assert found == [(Y1 + 0.001, "y1"), (Y2 + 0.001, "y2"), (300, "a3-NH3^2")]
    assert "within 20 ppm, and is left out as unexplained (3 times" in said(warnings, "unexplained")
    assert "peaks annotated as no fragment of a backbone (5)" in said(warnings, "cannot hold")


@pytest.mark.parametrize("text", ["TS[Whatever]EAGLVK/2", "[Phospho]?TSEAGLVK/2", "TBEAGLVK/2"])
def test_nothing_is_guessed_of_a_peptide_without_known_masses(tmp_path, text):
    spectra = [peptide(text, mz=[Y1, B2]), peptide("TSEAGLVK/2", mz=[Y1])]
    rows, warnings = exported(tmp_path, spectra, dialect="openswath")
    assert cells(rows, "TransitionGroupId") == ["2"]
    assert "(spectrum 1)" in said(warnings, "no fragment to search for")
    assert exported(tmp_path, spectra[:1], dialect="diann")[0] == []


def in_masses(text):
    """So that spectrum_utils needs no vocabulary."""
    form = proforma.parse(text)[0]
    shifts = tuple(one._replace(label=f"{one.mass:+}") for one in form.modifications)
    return proforma.spelled(form._replace(modifications=shifts))


@pytest.mark.parametrize(
    ("name", "tolerance", "unit"),
    [
        ("legacy/msgf.blib", 0.3, "Da"),
        ("legacy/myPrositLib.dlib", 20, "ppm"),
        ("legacy/sample_preprocessed_spectra.mgf", 20, "ppm"),
    ],
)
def test_spectrum_utils_agrees(samples, tmp_path, name, tolerance, unit):
    """It allows each of our ions, and we give each of its ions to a peak, or that peak another."""
    theirs = pytest.importorskip("spectrum_utils.spectrum")
    option = {"fragment_ppm" if unit == "ppm" else "fragment_tolerance": tolerance}
    rows, _ = exported(tmp_path, samples / name, dialect="openswath", **option)
    losses, compared = {"H2O": -WATER, "NH3": -17.026549, "CH4OS": -63.998285}, 0
    for spectrum in warned(load, tmp_path, samples / name)[0][:12]:
        own = [row for row in rows if row["TransitionGroupId"] == str(spectrum.key)]
        ours = {float(row["ProductMz"]): row["Annotation"] for row in own}
        charge = spectrum.precursor_charge
        read = theirs.MsmsSpectrum(
            "", spectrum.precursor_mz, charge, spectrum.mz, spectrum.intensity
        )
        read.annotate_proforma(
            in_masses(spectrum.proforma), tolerance, unit, "by",
            max_ion_charge=charge, neutral_losses=losses,
        )  # fmt: skip
        for mz, found in zip(read.mz.tolist(), read.annotation, strict=True):
            ions = {str(one).partition("/")[0] for one in found.fragment_annotations}
            if mz in ours:
                assert ours[mz] in ions
                compared += 1
            elif usual := {ion for ion in ions if not re.search("CH4OS", ion)}:
                assert usual & set(ours.values()), (spectrum.key, mz, ions)
    assert compared > 100


def test_the_annotations_of_a_predicted_library_are_found_again(samples, tmp_path):
    spectra = warned(load, tmp_path, samples / "legacy/yeast_1000.msp")[0][:200]
    bare = [peptide(s.proforma, mz=s.mz, intensity=s.intensity) for s in spectra]
    rows, _ = exported(tmp_path, bare, dialect="openswath", fragment_ppm=2)
    found = {
        (int(key), float(mz)): ion
        for key, mz, ion in cells(rows, "TransitionGroupId", "ProductMz", "Annotation")
    }
    stated = [
        found.get((s.key, mz)) == ion.partition("/")[0]
        for s in spectra
        for mz, ion in zip(s.mz.tolist(), s.annotations, strict=True)
    ]
    assert len(stated) > 3000
    assert np.mean(stated) > 0.99  # the rest have the very mass of a likelier ion


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fragment_ppm": 5}, "only a dialect"),
        ({"dialect": "skyline"}, "choose from openswath, diann"),
        ({"dialect": "diann", "to": "msp"}, "only TSV, CSV and Parquet"),
        ({"dialect": "diann", "fragment_ppm": 5, "fragment_tolerance": 1}, "not both"),
        ({"dialect": "diann", "fragment_ppm": 0}, "positive"),
        ({"dialect": "diann", "fragment_tolerance": float("nan")}, "positive"),
        ({"dialect": "diann", "fragment_ppm": "20"}, "positive"),
    ],
)
def test_options_that_make_no_sense_fail_before_any_work(tmp_path, options, words):
    with pytest.raises(mh.UsageError, match=words):
        mh.convert(tmp_path / "missing.txt", tmp_path / "out.tsv", **options)
