"""The findings on libraries that others wrote."""

import pytest
from support import files

import mzspeclib_h5 as mh

# Every sample that has annotations leaves their format unstated, so that rule is left out here.
FINDINGS = {
    # "theoretical mass", here and below, is now "theoretical neutral mass".
    "IARPA3_best_tissue_add_info.head.mzSpecLib.txt": {"term-synonym": 20, "spectrum-charge": 20},
    # Every peak has two counts in place of an annotation.
    "broad_tcga_nonphospho_consensus_rec.head.mzSpecLib.txt": {"mzpaf": 615},
    # "MS1" for "MSn-1" in a name. Four members and the best representative are not in the file.
    "clusters_example.mzspeclib.txt": {
        "term-name": 1,
        "reference": 5,
        "term-synonym": 1,
        "spectrum-charge": 1,
        "proforma-ion": 1,
    },
    # A placeholder for an accession, and the stripped sequence under another term's name.
    "complex_interpretations_with_members.mzspeclib.txt": {
        "term-unknown": 3,
        "term-name": 3,
        "proforma-ion": 3,
    },
    # "collision-induced" without its hyphen.
    "fetal_brain_tiny.mzSpecLib.txt": {"term-name": 22},
    # The same, a decoy type under another's accession, and USIs without "mzspec:".
    "fetal_brain_tiny_consensus_td.mzSpecLib.txt": {"term-name": 2, "usi": 38, "term-synonym": 2},
    "msspeculator_built.mzspeclib.txt": {"spectrum-charge": 4},
    # ">0" missed cleavages, and annotations left in NIST's notation.
    "nist_bsa_consensus.mzSpecLib.txt": {"value-type": 47, "mzpaf": 27_841, "term-synonym": 646},
    "phl004_canonical_sall_pv_plasma.head.diann.mzSpecLib.txt": {
        "term-synonym": 9,
        "spectrum-charge": 9,
    },
    # A misspelled name, a date in US form, and an analyte 19 that stands alone.
    "spice.mzSpecLib.txt": {"term-name": 1, "value-type": 1, "first-id": 1},
}


def counts(path):
    findings = mh.validate(path).findings
    return {f.rule: f.count for f in findings if f.rule != "annotation-format"}


@pytest.mark.parametrize("name", FINDINGS)
def test_the_findings_on_a_sample_as_text_and_as_hdf5(samples, tmp_path, name):
    mh.convert(samples / "mzspeclib" / name, tmp_path / "sample.h5")
    assert counts(samples / "mzspeclib" / name) == FINDINGS[name]
    assert counts(tmp_path / "sample.h5") == FINDINGS[name]


def test_a_json_sample_has_the_findings_of_its_text(samples):
    paths = files(samples / "mzspeclib", "*.mz[Ss]pec[Ll]ib.json")
    assert len(paths) == 3
    for path in paths:
        assert counts(path) == FINDINGS[path.with_suffix(".txt").name]


def test_no_text_sample_is_left_out(samples):
    assert {path.name for path in files(samples / "mzspeclib", "*.txt")} == set(FINDINGS)
