import pickle
import re

import pyarrow as pa
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import files

from mzspeclib_h5.standards.usi import PLAIN_PATTERN, SPECTRUM_PATTERN, USI, UsiError, parse_usi

FORMS = {
    "run.raw": ("run.raw",),
    "12:30 run": ("12:30 run",),
    "run:scan:007": ("run", None, "scan", "007"),
    "run.mgf:index:0": ("run.mgf", None, "index", "0"),
    "run:nativeId:1,1,27,10": ("run", None, "nativeId", "1,1,27,10"),
    "run:trace:4": ("run", None, "trace", "4"),
    "plasma:key:17": ("plasma", None, "key", "17"),
    "a:scan:b:scan:5": ("a:scan:b", None, "scan", "5"),
    "scan:scan:5": ("scan", None, "scan", "5"),
    "[a/b:c[1]]r[2]:scan:5": ("r[2]", "a/b:c[1]", "scan", "5"),
    "é:scan:5:[UNIMOD:214]PEK/2+LK/1": ("é", None, "scan", "5", "[UNIMOD:214]PEK/2+LK/1"),
    "r:scan:5:PEK[INFO:AB-c]/2": ("r", None, "scan", "5", "PEK[INFO:AB-c]/2"),
    "r:scan:5:PC 16:0": ("r", None, "scan", "5", "PC 16:0"),
    "r:scan:5:M[UNIMOD:35]K/2:PR-a:1": ("r", None, "scan", "5", "M[UNIMOD:35]K/2", "PR-a:1"),
}
PIECES = [
    ":",
    ":",
    "[",
    "]",
    "r",
    "1",
    ",",
    " ",
    "\n",
    "é",
    "scan",
    ":scan:1",
    ":nativeId:1",
    ":PR-x",
]
NEAR_USIS = st.lists(st.sampled_from(PIECES), max_size=8).map(
    lambda pieces: "mzspec:PXD000001:" + "".join(pieces)
)


@pytest.mark.parametrize(("rest", "parts"), FORMS.items())
def test_every_form_parses_and_prints(rest, parts):
    text = f"mzspec:PXL000001:{rest}"
    usi = parse_usi(text)
    assert usi == USI("PXL000001", *parts) == pickle.loads(pickle.dumps(usi))
    assert str(usi) == text


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "must start"),
        ("MZSPEC:PXD1:run:scan:1", "must start"),
        ("PXL000001:plasma:key:17", "must start"),
        ("mzspec::run:scan:1", "collection"),
        ("mzspec:PXD1", "no run"),
        ("mzspec:PXD1:[a]:scan:1", "no run"),
        ("mzspec:PXD1::scan:1", "followed by"),
        ("mzspec:PXD1:scan:1", "followed by"),
        ("mzspec:PXD1:run:scan", "followed by"),
        ("mzspec:PXD1:run:scan:1.5", "followed by"),
        ("mzspec:PXD1:run:scan:1,2", "followed by"),
        ("mzspec:PXD1:run:Scan:1", "followed by"),
        ("mzspec:PXD1:run:scan:1:", "cut off"),
        ("mzspec:PXD1:run:scan:1\n", "line break"),
        ("mzspec:PXD1:[a][b]run:scan:1", "subfolder"),
        ("mzspec:PXD1:[run:scan:1", "subfolder"),
    ],
)
def test_a_refusal_gives_its_reason(text, reason):
    with pytest.raises(UsiError, match=reason):
        parse_usi(text)


@settings(max_examples=600)
@given(NEAR_USIS)
def test_the_parser_and_the_patterns_agree(text):
    match = re.match(SPECTRUM_PATTERN, text)
    spectrum = match and match.groupdict()
    assert pc.extract_regex(pa.array([text]), SPECTRUM_PATTERN)[0].as_py() == spectrum
    plain = pc.match_substring_regex(text, PLAIN_PATTERN).as_py()
    try:
        usi = parse_usi(text)
    except UsiError:
        assert not plain
        return
    assert str(usi) == text
    if usi.index is None:
        assert not plain and not spectrum
    else:
        bare = USI(usi.collection, usi.run, usi.subfolder, usi.index_type, usi.index)
        assert spectrum == {"spectrum": str(bare)}


def test_the_samples_identifiers_parse_and_those_of_spectra_are_plain(samples):
    texts = {
        text
        for path in files(samples / "mzspeclib", "*.txt")
        for text in re.findall("=(mzspec:.*)", path.read_text(encoding="utf-8"))
    }
    assert len(texts) > 20
    for text in texts:
        usi = parse_usi(text)
        assert str(usi) == text
        assert bool(re.match(PLAIN_PATTERN, text)) == (usi.index is not None)
