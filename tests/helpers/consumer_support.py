"""The libraries that are exported to other programs, and what those programs should find."""

import importlib
import os
import re
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
import pytest
from conftest import SHARED, require
from legacy_support import warned

import mzspeclib_h5 as mh
from mzspeclib_h5.standards import masses, proforma

os.environ["OPENMS_DISABLE_UPDATE_CHECK"] = "ON"

MOST_SPECTRA = 20  # of a library, beside one for each kind of modification
SAMPLES = """
    legacy/FTMS_HCD_20_annotated_2019-11-12_filtered.msp legacy/TargetedFileConverter_8_input.tsv
    legacy/human_serum.head.spectronaut.tsv
    legacy/ms2pip_predictions.mgf legacy/ms2pip_predictions.msp legacy/msgf.blib
    legacy/myPrositLib.csv legacy/myPrositLib.dlib legacy/nist-bsa_consensus.msp
    legacy/phl004_canonical_sall_pv_plasma.head.diann.tsv legacy/sample_preprocessed_spectra.mgf
    legacy/sample_lib_table_fragpipe_multiple.tsv legacy/small_phospho_spectrast.sptxt
    legacy/target.msp legacy/yeast_1000.msp
    mzspeclib/IARPA3_best_tissue_add_info.head.mzSpecLib.txt
    mzspeclib/fetal_brain_tiny.mzSpecLib.txt
    mzspeclib/clusters_example.mzspeclib.txt mzspeclib/fetal_brain_tiny_consensus_td.mzSpecLib.txt
    mzspeclib/msspeculator_built.mzspeclib.txt mzspeclib/nist_bsa_consensus.mzSpecLib.txt
    mzspeclib/phl004_canonical_sall_pv_plasma.head.diann.mzSpecLib.txt
    other/BCS_hela.elib other/carafe_pq_speclib.parquet other/diann2_lib.parquet
    other/library.sptxt other/osw.pqp other/test_ms2pip.msp
"""
CASES = """
    diann2_unknown_loss.parquet diann_im.tsv diann_silac.tsv encyclopedia.dlib fragpipe_mass.tsv
    fragpipe_nanloss.tsv metamorpheus_loss.msp ms2pip_site.msp name_no_slash.mzspeclib.txt
    nist_protein.msp nterm.tsv oktoberfest_tmt.msp openswath_im.tsv openswath_ipf.tsv
    openswath_names.tsv peakview.tsv peakview_mods_na.tsv skyline.blib skyline_loss_decoy.csv
    skyline_na.csv spectrast.sptxt spectronaut_cam.tsv spectronaut_names.tsv
"""
SOURCES = [
    *(SHARED / "samples" / name for name in SAMPLES.split()),
    *(SHARED / "cases" / "peptides" / name for name in CASES.split()),
]


def program(name):
    require(find_spec(name.partition(".")[0]), "the extra 'consumers'")
    return importlib.import_module(name)


class Library(NamedTuple):
    path: object
    spectra: list
    source_format: str

    def exported(self, suffix, spectra=None, **options):
        target = self.path.with_suffix(suffix)
        keys = [spectrum.key for spectrum in (self.spectra if spectra is None else spectra)]
        warned(mh.subset, self.path, target, keys=keys, force=True, **options)
        return str(target)


@pytest.fixture(scope="module", params=SOURCES, ids=lambda path: path.name)
def library(request, tmp_path_factory):
    """Evenly spaced spectra, and the first with each modification on each residue."""
    require(request.param.exists(), "../shared")
    folder = tmp_path_factory.mktemp("library")
    warned(mh.convert, request.param, folder / "whole.h5")
    with mh.open(folder / "whole.h5") as whole:
        table = whole.table(columns=["key", "proforma"]).to_pydict()
    keys, first = table["key"], {}
    for key, text in zip(keys, table["proforma"], strict=True):
        for kind in re.findall(r".?\[.*?\]", text or ""):
            first.setdefault(kind, key)
    chosen = {*keys[:: -(-len(keys) // MOST_SPECTRA)], *first.values()}
    warned(mh.subset, folder / "whole.h5", folder / "library.h5", keys=sorted(chosen))
    with mh.open(folder / "library.h5") as part:
        return Library(folder / "library.h5", list(part), request.param.suffix)


def form_of(spectrum):
    # The reference wrote one of the samples, and cuts these two names short.
    return proforma.parse(re.sub(r"\[(Gl[nu])-\]", r"[\1->pyro-Glu]", spectrum.proforma))[0]


def shifts(placed, length):
    """The mass on each residue, from (index, mass). A terminus counts for its residue."""
    found = np.zeros(length)
    for index, mass in placed:
        found[min(max(index, 0), length - 1)] += mass
    return found.tolist()


def shifts_of(spectrum):
    form = form_of(spectrum)
    placed = [(form.index_of(one.place), one.mass) for one in form.modifications]
    return pytest.approx(shifts(placed, len(form.residues)), abs=0.006)


def time_of(spectrum, seconds_in_unit):
    """The best time, as a dialect should have it."""
    if spectrum.normalized_retention_time is not None:
        return pytest.approx(spectrum.normalized_retention_time, abs=1e-4)
    seconds = {"second": 1, "minute": 60}.get(spectrum.retention_time_unit, seconds_in_unit)
    return pytest.approx((spectrum.retention_time or 0) * seconds / seconds_in_unit, rel=1e-6)


def stated_ions(spectrum):
    """For each peak the backbone ion that its first annotation names, or None."""
    pattern = r"([abcxyz])(\d+)((?:-\d?[A-Z][A-Z0-9]*)*)(?:\^(\d+))?(?:[/,]|\*\d|$)"
    found = [re.match(pattern, text) for text in spectrum.annotations]
    return [
        (ion[1], int(ion[2]), ion[3][1:], int(ion[4] or 1))
        if ion and int(ion[2]) < len(spectrum.peptide)
        else None
        for ion in found
    ]


def plain_ions(spectrum):
    """The singly charged b and y ions, by m/z."""
    series = zip("by", form_of(spectrum).fragments(), strict=True)
    return {
        mass + masses.PROTON: (letter, ordinal, "", 1)
        for letter, ladder in series
        for ordinal, mass in enumerate(ladder, 1)
    }


def must_be_searchable(spectrum):
    """Whether it has a b or y ion without a loss, stated or plain to see."""
    if any(ion and ion[0] in "by" and not ion[2] for ion in stated_ions(spectrum)):
        return True
    bare = spectrum.mz[[not text for text in spectrum.annotations]]
    return any((abs(bare - mz) < 15e-6 * mz).any() for mz in plain_ions(spectrum))
