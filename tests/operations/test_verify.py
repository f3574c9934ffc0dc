"""`verify` on sound files that break the layout's rules, and on archives of an earlier release.

Damage is in `tests/hdf5/test_damage.py`.
"""

import json
import zlib

import h5py
import hdf5plugin
import numpy as np
import pytest
from support import EXAMPLE, HEAD, archive, run

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import layout


def replace(file, name, rows=None, **storage):
    """Store a table anew, with a CRC-32 that fits."""
    rows = file[name][:] if rows is None else rows
    del file[name]
    file.create_dataset(name, data=rows, **storage)
    crcs = file.attrs["crc32"]
    crcs[list(layout.TABLES).index(name)] = zlib.crc32(rows.tobytes())
    file.attrs.modify("crc32", crcs)


def huge_integer(file):
    rows = file["peaks/intensity"][:]
    rows[-1] = 2**53 + 2**10
    replace(file, "peaks/intensity", rows, fletcher32=True)


def coded_doubles(file):
    replace(file, "peaks/mz", file["peaks/mz"][:].view("<f8"), fletcher32=True)


def chunk_without_checksum(file):
    replace(file, "peaks/mz", fletcher32=True)
    table = file["peaks/mz"]
    table.id.write_direct_chunk((0,), table.id.read_direct_chunk((0,))[1][:-4], filter_mask=1)


BREACHES = [
    (False, chunk_without_checksum, r"skip the checksum Fletcher-32 \(peaks/mz\)"),
    (False, lambda f: replace(f, "peaks/mz"), r"checksum Fletcher-32 \(peaks/mz\)"),
    (False, lambda f: replace(f, "index/text", compression="gzip"), r"checksum.*\(index/text\)"),
    (False, lambda f: f.attrs.create("software", "other"), r"variable length.*'/software'"),
    (False, lambda f: f["peaks"].attrs.create("note", "x"), r"variable length.*'/peaks/note'"),
    (False, lambda f: f.create_dataset("notes", data=["x"]), r"variable length.*'/notes'"),
    (False, lambda f: f.attrs.pop("profile"), r"all of its attributes \(profile\)"),
    (False, lambda f: f.attrs.modify("profile", b"small"), "compact or portable.*'small'"),
    (False, huge_integer, r"less than 2\^53 \(peaks/intensity\)"),
    (False, coded_doubles, r"f8 must be in coding 0 \(peaks/mz\)"),
    (
        True,
        lambda f: replace(f, "peaks/mz", fletcher32=True, **hdf5plugin.Zstd()),
        r"only shuffle, deflate and Fletcher-32 \(peaks/mz\)",
    ),
    (
        True,
        lambda f: replace(f, "peaks/mz", f["peaks/mz"][:].view("<i8"), fletcher32=True),
        r"peaks as f8 \(peaks/mz\)",
    ),
    (
        True,
        lambda f: replace(f, "strings/words", np.frombuffer(b"i?\0", "u1"), fletcher32=True),
        "no words",
    ),
]


@pytest.mark.parametrize(("portable", "change", "message"), BREACHES, ids=[b[2] for b in BREACHES])
def test_a_broken_rule_is_one_warning_and_no_problem(tmp_path, portable, change, message):
    path = archive(tmp_path, EXAMPLE.read_bytes(), portable=portable)
    assert mh.verify(path)  # and any warning would be an error
    with h5py.File(path, "r+") as file:
        change(file)
    with pytest.warns(mh.MzSpecLibWarning, match=f"breaks a rule of the layout: .*{message}") as w:
        assert mh.verify(path)
    assert len(w) == 1


def test_the_command_counts_the_tables_without_checksums(tmp_path):
    path = archive(tmp_path, EXAMPLE.read_bytes())
    with h5py.File(path, "r+") as file:
        for name in layout.TABLES:
            replace(file, name)
    done = run("verify", path)
    assert "is sound" in done.stdout
    assert "(strings/terms, strings/words, header/entries and 21 more)" in done.stderr


def test_the_index_of_further_peptides_is_held_against_the_entries(tmp_path):
    path = archive(tmp_path, f"{HEAD}<Spectrum=1>\nMS:1003270|proforma=AAK+CCR\n")
    with h5py.File(path, "r+") as file:
        replace(file, "index/peptides", file["index/peptides"][:1], fletcher32=True)
    assert mh.verify(path).problems == ["index/peptides does not agree with the entries"]
    with h5py.File(path, "r+") as file:
        del file["index/peptides"]
    assert "index/peptides is missing" in mh.verify(path).problems


PEAKS = [(147.11, 100), (218.15, 50), (175.12, 80), (246.16, 20)]
SOURCES = {
    "msp": "Name: AAK/2\nComment: Parent=145.1 IonMobility=0.8\nNum peaks: 2\n{}\t{}\n{}\t{}\n\n"
    "Name: AAR/2\nComment: Parent=159.1\nNum peaks: 2\n{}\t{}\n{}\t{}\n\n",
    "mgf": "BEGIN IONS\nTITLE=a\nPEPMASS=145.1\n{} {}\n{} {}\nEND IONS\n"
    "BEGIN IONS\nTITLE=b\nPEPMASS=159.1\n{} {}\n{} {}\nEND IONS\n",
    "tsv": "PrecursorMz\tModifiedPeptide\tPrecursorCharge\tProductMz\tLibraryIntensity\n"
    "145.1\tAAK\t2\t{}\t{}\n145.1\tAAK\t2\t{}\t{}\n159.1\tAAR\t2\t{}\t{}\n159.1\tAAR\t2\t{}\t{}\n",
}
SOURCES = {suffix: text.format(*sum(PEAKS, ())) for suffix, text in SOURCES.items()}
EARLIER = r"only the count and the peaks.*1\.0\.0.*convert it again before you delete it"


@pytest.fixture(scope="module")
def imported(tmp_path_factory, first_release):
    """A folder of sources, each beside what release 1.0.0 made of it."""
    folder = tmp_path_factory.mktemp("imported")
    for suffix, text in (SOURCES | {"txt": EXAMPLE.read_text("utf-8")}).items():
        (folder / f"a.{suffix}").write_text(text, "utf-8")
    paths = json.dumps([str(path) for path in folder.iterdir()])
    first_release(f"for path in {paths}: mh.convert(path, path + '.h5')")
    return folder


@pytest.mark.parametrize("suffix", SOURCES)
def test_an_import_of_the_first_release_is_held_to_its_peaks(imported, tmp_path, suffix):
    old, changed = imported / f"a.{suffix}.h5", tmp_path / f"a.{suffix}"

    def problems(text):
        changed.write_text(text)
        with pytest.warns(mh.MzSpecLibWarning, match=EARLIER):
            result = mh.verify(old, against=changed)
        assert result.peaks_only
        return result.problems

    text = SOURCES[suffix]
    assert problems(text) == problems(text.replace("145.1", "145.2")) == []
    for was, now in ("246.16", "246.17"), ("80", "81"):
        (problem,) = problems(text.replace(was, now))
        assert problem.endswith("the archive has other peaks")
    second = text[
        text.rindex({"msp": "Name", "mgf": "BEGIN", "tsv": "159.1\tAAR\t2\t175"}[suffix]) :
    ]
    assert problems(text.removesuffix(second)) == [f"{changed} has 1 spectra, and the archive 2"]
    longer = text + second.replace("AAR", "CCR")
    assert problems(longer) == [f"{changed} has 3 spectra, and the archive 2"]


def test_the_command_does_not_vouch_for_more_than_the_peaks(imported):
    done = run("verify", imported / "a.msp.h5", "--against", imported / "a.msp")
    assert "is sound, and holds the peaks of" in done.stdout
    assert "convert it again" in done.stderr


@pytest.mark.parametrize("suffix", ["txt", "json", "h5"])
def test_mzspeclib_is_compared_in_full_whoever_wrote_the_archive(imported, tmp_path, suffix):
    text = EXAMPLE.read_text("utf-8")
    for name, content in ("same", text), ("other", text.replace("HLVDEPQNLIK", "HLVDEPQNLLK")):
        source = tmp_path / f"{name}.source.{suffix}"
        mh.convert(archive(tmp_path, content, name=name), source)
        result = mh.verify(imported / "a.txt.h5", against=source)
        assert not result.peaks_only
        assert result.ok == (name == "same")


def test_an_import_of_this_release_is_compared_in_full(tmp_path):
    source = tmp_path / "a.msp"
    source.write_text(SOURCES["msp"])
    mh.convert(source, tmp_path / "a.h5")
    assert mh.verify(tmp_path / "a.h5", against=source)
    source.write_text(SOURCES["msp"].replace("145.1", "145.2"))
    assert "other attributes" in mh.verify(tmp_path / "a.h5", against=source).problems[0]
