"""Text as it really arrives, and text that must be refused."""

import bz2
import gzip
import io
import lzma
import os

import h5py
import pytest
import zstandard
from support import HEAD, archive, as_text, generated, parse, run

import mzspeclib_h5 as mh
from mzspeclib_h5 import limits
from mzspeclib_h5.formats import source

CLEAN = f"""{HEAD}MS:1003188|library name=Müller’s µ
<AttributeSet Spectrum=all>
[1]MS:1000045|collision energy=30
<Spectrum=1>
MS:1003061|library spectrum name=first
[2]MS:1001045|"a=b"=c
<Analyte=1>
MS:1000041|charge state=2
<Peaks>
100.5\t20.0\tb2\t0.5
200.25\t3.0\t_{{Urocanic Acid}}
300.0\t4.0
<Spectrum=2>
<Peaks>
1.0\t2.0
"""  # noqa: RUF001
BYTES = CLEAN.encode()
COMPRESSORS = [gzip.compress, lzma.compress, bz2.compress, zstandard.compress]

SAME = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed ends": CLEAN.replace("\n", "\r", 3).replace("\n", "\r\n", 5),
    "no final newline": CLEAN.rstrip(),
    **{f"compressed {n}": pack(BYTES) for n, pack in enumerate(COMPRESSORS)},
    **{f"members {n}": pack(BYTES[:99]) + pack(BYTES[99:]) for n, pack in enumerate(COMPRESSORS)},
    "version in the first line too": CLEAN.replace("<mzSpecLib>", "<mzSpecLib 1.0>"),
    "version in the first line only": CLEAN.replace(HEAD, "<mzSpecLib 1.0>\n"),
    "comments and blanks": "# a\n\n" + CLEAN.replace("\n", "\n \t\n#<Spectrum=1>\n"),
    "a long comment first": "# a\n" * 40_000 + CLEAN,
    "space after the group": CLEAN.replace("]MS", "] MS"),
    "spaces around =": CLEAN.replace("name=", "name = ")
    .replace('"=', '" = ')
    .replace("m=", "m = "),
    "peaks split by a space": CLEAN.replace("\t", " "),
    "peaks aligned by spaces": CLEAN.replace("\t", "    ").replace("4.0", "4.0  "),
    "cells padded": CLEAN.replace("\t20.0\t", " \t 20.0 \t").replace("\t4.0", "\t4.0 "),
    "spaces and tabs": CLEAN.replace("100.5\t", "100.5 ").replace("3.0\t", "3.0 "),
    "indented": CLEAN.replace("\n", "\n \t "),
    "other spellings of numbers": CLEAN.replace("20.0", "2.0E1").replace("\n300.0", "\n+300."),
}


@pytest.mark.parametrize("block_bytes", [7, 1 << 20])
@pytest.mark.parametrize("form", SAME)
def test_the_same_library(tmp_path, monkeypatch, form, block_bytes):
    monkeypatch.setattr(source, "BLOCK_BYTES", max(block_bytes, len(SAME[form]) // 200))
    assert parse(as_text(archive(tmp_path, SAME[form]))) == parse(CLEAN)


def test_a_late_byte_of_a_code_page(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 5000)
    text = generated(200) + "<Spectrum=999>\nMS:1003061|library spectrum name=café €\n"
    with pytest.warns(mh.MzSpecLibWarning, match=rf"1252.*\(line {text.count(chr(10))}\)"):
        assert parse(as_text(archive(tmp_path, text.encode("cp1252")))) == parse(text)
    assert "=cafй Ђ" in as_text(archive(tmp_path, text.encode("cp1252"), encoding="cp1251"))
    with pytest.raises(mh.FormatError, match=rf"line {text.count(chr(10))}: .*not utf-8"):
        archive(tmp_path, text.encode("cp1252"), encoding="utf-8")
    with pytest.raises(mh.UsageError, match="no text encoding"):
        archive(tmp_path, text, encoding="klingon")


@pytest.mark.parametrize("name", ["a.mzlib.txt", "a.mzspeclib", "A.TXT", "a", "ünï 图书.json"])
def test_the_content_decides(tmp_path, name):
    (tmp_path / name).write_bytes(BYTES)
    assert parse(as_text(tmp_path / name)) == parse(CLEAN)


def test_pipes_under_the_c_locale(tmp_path):
    env = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    options = {"encoding": None, "env": env}
    packed = run("convert", "-", "-", "--to", "hdf5", input=gzip.compress(BYTES), **options).stdout
    assert parse(run("convert", "-", "-", input=packed, **options).stdout.decode()) == parse(CLEAN)
    assert "Müller".encode() in run("info", "-", input=packed, **options).stdout


@pytest.mark.parametrize("suffix", [".gz", ".xz", ".bz2", ".zst"])
def test_compressed_targets(tmp_path, suffix):
    unpack = {".gz": gzip.open, ".xz": lzma.open, ".bz2": bz2.open, ".zst": zstandard.open}[suffix]
    mh.convert(io.BytesIO(BYTES), tmp_path / f"a.txt{suffix}")
    with unpack(tmp_path / f"a.txt{suffix}", "rb") as file:
        assert parse(file.read().decode()) == parse(CLEAN)


@pytest.mark.parametrize("pack", COMPRESSORS)
@pytest.mark.parametrize("cut", [3, 5000])
def test_a_stream_that_is_cut_off(tmp_path, pack, cut):
    with pytest.raises(mh.FormatError, match="cut off"):
        archive(tmp_path, pack(generated(300).encode())[:-cut])


@pytest.mark.parametrize(
    ("content", "what"),
    [
        ("", "empty"),
        ("<!DOCTYPE html>\n<html>404", "HTML page"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
        ('<?xml version="1.0"?>\n<indexedmzML>', "mzML"),
        ("<Spectrum=1>\n", "without its first line"),
        ("Dear reader", "none of mzSpecLib"),
    ],
)
def test_what_is_no_library(tmp_path, content, what):
    with pytest.raises(mh.FormatError, match=what):
        archive(tmp_path, content)


def test_another_programs_hdf5(tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = [1]
    for attempt in (mh.open, as_text):
        with pytest.raises(mh.FormatError, match="another program's HDF5"):
            attempt(tmp_path / "other.h5")


KEPT = {
    "odd numbers": "<Spectrum=1>\n<Peaks>\n9.0\t1.0E7\n0.30000000000000004\t0\n2\t-4\n2\t1e-320",
    "ragged rows": "<Spectrum=1>\n<Peaks>\n1\t1\n2\t2\t\n3\t3\t\t\n4\t4\ty1\t\t0.9,0.1\n5\t5\t?",
    "free annotations": "<Spectrum=1>\n<Peaks>\n1\t1\ta5-iTRAQ^3/8.2ppm\n2\t2\t4498 4498\n3\t3\t/ ",
    "odd groups": "<Spectrum=1>\n[3]MY:a|b=1\n[0]MY:a|b=2\n[3]MY:c|d=3\n<Analyte=19>",
    "odd values": '<Spectrum=1>\nA:1|a=\nA:1|a=b=c\nA:1|a=# "d"\nA:1|a=sp|P1|X\nA:1|a=007 ',
    "empty things": "<AttributeSet Cluster=x>\n<Spectrum=1>\n<Spectrum=2>\n<Analyte=1>\n<Peaks>",
    "no spectra": "",
    "odd keys": "<Spectrum=9>\n<Spectrum=0>\n<Cluster=9>\n<Spectrum=99999999999>\n<Cluster=2>",
    "a set after a cluster": "<Cluster=1>\n<AttributeSet Spectrum=a>\nA:1|a=2\n<Spectrum=1>",
}


@pytest.mark.parametrize("form", KEPT)
def test_kept(tmp_path, form):
    assert parse(as_text(archive(tmp_path, HEAD + KEPT[form]))) == parse(HEAD + KEPT[form])


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("MS:1003059|number of peaks=2", "stated number of peaks"),
        ("MS:1003212|library attribute set name=x", "does not exist"),
    ],
)
def test_kept_with_one_warning(tmp_path, line, warning):
    text = HEAD + "".join(f"<Spectrum={key}>\n{line}\n<Peaks>\n1\t1\n" for key in (5, 6, 7))
    with pytest.warns(mh.MzSpecLibWarning) as caught:
        target = archive(tmp_path, text)
    (message,) = (str(one.message) for one in caught)
    assert warning in message
    assert "3 times, first at" in message
    assert "line 3, spectrum 5" in message
    with pytest.warns(mh.MzSpecLibWarning):
        assert parse(as_text(target)) == parse(text)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("<Peaks>\n100,5\t20", "m/z has a comma"),
        ("<Peaks>\n100.5\t1,000.5", "intensity has a comma"),
        ("<Peaks>\n100.5 20,5", "intensity has a comma"),
        ("<Peaks>\n1\t1\n100.5", "needs an m/z and an intensity"),
        ("<Peaks>\n100.5\t\t20", "intensity is no number"),
        ("<Peaks>\n100.5\t1 000", "intensity is no number"),
        ("<Peaks>\n0x10\t1", "m/z is no number"),
        ("<Peaks>\nMS:1000041|charge state=2", "no number"),
        ("100.5\t20", "no attribute"),
        ("charge=2", "no attribute"),
        ("MS:1000041|charge state", "no attribute"),
        ("[a]MS:1000041|charge state=2", "no attribute"),
        ("[99999999999]MS:1000041|charge state=2", "group number"),
        ('MS:1000041|"charge=2', "stray quote"),
        ("<Protein=1>", "no section"),
        ("<Analyte=one>", "whole number"),
        ("<Analyte=0x1>", "whole number"),
        ("<Analyte=1", "whole number"),
        ("<Analyte=9223372036854775808>", "past the limit"),
        ("<Analyte=1>\n<Analyte=1>", "already"),
        ("<Peaks>\n1\t1\n<Peaks>", "already"),
        ("<InterpretationMember=1>", "needs an <Interpretation"),
    ],
)
def test_a_refusal_names_the_file_the_line_the_spectrum_and_the_cause(tmp_path, lines, cause):
    text = f"{HEAD}\n# c\n<Spectrum=4>\n<Spectrum=7>\n{lines}\n"
    with pytest.raises(mh.FormatError, match=cause) as refusal:
        archive(tmp_path, text)
    assert f"library.txt, line {text.count(chr(10))}, spectrum 7: " in str(refusal.value)
    assert os.listdir(tmp_path) == ["library.txt"]


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("<Cluster=1>\n<Analyte=1>", "belongs in a spectrum"),
        ("<Peaks>", "belongs in a spectrum"),
        ("<Spectrum=1>\n<AttributeSet Spectrum=a>", "comes after a spectrum"),
        ("<AttributeSet Spectrum=a>\nA:1|a=1\n<AttributeSet Spectrum=a>", "defined twice"),
        ("<AttributeSet Spectrum=>", "needs a name"),
        ("<Spectrum=1>\nA:1|a=\0", "NUL"),
        ("<Spectrum=2>\n<Spectrum=1>\n<Spectrum=2>", "used twice, first at line 3.*renumber"),
        ("<Cluster=1>\n<Cluster=1>", "cluster key 1 is used twice"),
    ],
)
def test_refused_structure(tmp_path, lines, cause):
    with pytest.raises(mh.FormatError, match=rf"line {lines.count(chr(10)) + 3}\b.*{cause}"):
        archive(tmp_path, f"{HEAD}{lines}\n")


@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_a_join_without_a_line_end_is_refused(tmp_path, mark):
    first, second = f"{HEAD}<Spectrum=1>\nA:1|a=1", f"{mark}{HEAD}<Spectrum=2>\n"
    with pytest.raises(mh.FormatError, match=r"line 4, spectrum 1: .*another library starts"):
        archive(tmp_path, first + second)
    assert "a=1<mzSpecLib>\n" in as_text(archive(tmp_path, f"{first}<mzSpecLib>\nA:1|a=2"))


def test_the_first_fault_is_reported_with_its_line_in_a_later_block(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 3000)
    text = generated(100).replace("\n", "\r\n") + "oops\r\n"
    with pytest.raises(mh.FormatError, match=f"line {text.count(chr(10))}, spectrum 100"):
        archive(tmp_path, text + "<Spectrum=101>\n<Oops>\n" * 500 + "\0")


@pytest.mark.parametrize(
    ("filler", "cause"), [(b"x", "line 4: the line is past"), (b"1\t1\n", "line 3: the entry")]
)
def test_limits_hold_for_a_small_compressed_file(tmp_path, filler, cause):
    megabyte = gzip.compress(filler * (limits.MIB // len(filler)))
    endless = gzip.compress(f"{HEAD}<Spectrum=1>\n".encode()) + megabyte * 4000
    with pytest.raises(mh.FormatError, match=cause):
        archive(tmp_path, endless)


def test_too_many_terms(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TERMS", 5)
    with pytest.raises(mh.FormatError, match=r"line 11, spectrum 4: .*distinct terms"):
        archive(tmp_path, HEAD + "".join(f"<Spectrum={n}>\nA:{n}|a=1\n" for n in range(9)))


def test_every_line_of_a_code_page_is_counted(tmp_path):
    text = f"{HEAD}<Spectrum=1>\nA:1|a=é\nA:1|a=e\nA:1|a=ü\nA:1|a=é\n"
    with pytest.warns(mh.MzSpecLibWarning, match="3 times, first at line 4"):
        assert parse(as_text(archive(tmp_path, text.encode("cp1252")))) == parse(text)
