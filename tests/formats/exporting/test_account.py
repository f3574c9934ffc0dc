"""The warning about what a target cannot hold."""

from export_support import exported, peptide, said

import mzspeclib_h5 as mh

LIBRARY = """<mzSpecLib>
MS:1003186|library format version=1.0
MS:1003188|library name=small
<AttributeSet Spectrum=all>
MS:1000044|dissociation method=MS:1000422|HCD
<Cluster=1>
<Spectrum=1>
MS:1000744|selected ion m/z=500
MS:1000894|retention time=-1
[1]MS:1000045|collision energy=30
[1]UO:0000000|unit=UO:0000187|percent
[2]MS:1003275|other attribute name=Lab
[2]MS:1003276|other attribute value=x
[3]MS:1003275|other attribute name=Lab
[3]MS:1003276|other attribute value=y
[4]MS:1003254|peak attribute=MS:1003279|observation frequency of peak
[4]MS:1003254|peak attribute=MS:1003254|peak attribute
[5]MS:1003275|other attribute name=peak column 5
[5]MS:1003276|other attribute value=Score
<Peaks>
1\t2\t\t0.5\t7\t8
3\t4\t\t0.5
<Spectrum=2>
MS:1000744|selected ion m/z=600
[1]MS:1003254|peak attribute=MS:1003279|observation frequency of peak
<Peaks>
1\t2\t\t0.5
"""


def test_it_names_what_is_lost_and_counts_the_spectra(tmp_path):
    (tmp_path / "in.txt").write_text(LIBRARY)
    assert exported(tmp_path, tmp_path / "in.txt")[1] == [
        "a table cannot hold, and so leaves out: "
        "terms 'dissociation method' (2), 'the unit of collision energy' (1); "
        "other attributes 'Lab' (1); "
        "peak columns 'observation frequency of peak' (2), 'Score' (1), 'column 6' (1); "
        "library attributes 'library name'; clusters (1)"
    ]


def test_nothing_is_said_if_nothing_is_lost(tmp_path):
    attributes = {"retention time": (1.5, "minute"), "inverse reduced ion mobility": 0.9}
    spectrum = peptide("AK/2", attributes=attributes, analyte={"MS:1000885": "P1"}, name="AK/2")
    for dialect in (None, "openswath", "diann"):
        assert exported(tmp_path, [spectrum], dialect=dialect)[1] == []


def test_it_stays_readable_however_many_names_there_are(tmp_path):
    pairs = [
        mh.Attribute.of(term, f"key\n{number}", number)
        for number in range(100)
        for term in ("MS:1003275", "MS:1003276")
    ]
    warning = said(exported(tmp_path, [peptide("AK/2", attributes=pairs)])[1], "cannot hold")
    assert warning.endswith(r"'key\n39' (1) and 60 more")
