"""What holds for every database: any source, no litter, an account of losses, clear refusals."""

import gzip
import io
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, suppress

import pytest
from conftest import require
from database_support import blib, blob, dlib, pqp
from legacy_support import load, pairs

import mzspeclib_h5 as mh
from mzspeclib_h5.formats.databases import database, records
from mzspeclib_h5.formats.databases import pqp as pqp_reader

KINDS = pytest.mark.parametrize("make", [blib, dlib, pqp])


def as_text(source):
    mh.convert(source, out := io.BytesIO(), to="text")
    return out.getvalue()


@KINDS
def test_the_content_decides_and_nothing_is_left_beside_it(tmp_path, monkeypatch, make):
    data = (source := make(tmp_path)).read_bytes()
    expected = as_text(source)
    assert (list(tmp_path.iterdir()), source.read_bytes()) == ([source], data)
    assert as_text(io.BytesIO(gzip.compress(data))) == expected
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert as_text("-") == expected


@KINDS
def test_pages_and_batches_of_any_size_give_the_same(tmp_path, monkeypatch, make):
    expected, steps = as_text(source := make(tmp_path)), []
    monkeypatch.setattr(database, "PAGE_ROWS", 1)
    monkeypatch.setattr(pqp_reader, "PAGE_PRECURSORS", 1)
    monkeypatch.setattr(records, "BATCH_CELLS", 1)
    assert as_text(source) == expected
    mh.convert(source, io.BytesIO(), to="text", progress=lambda *step: steps.append(step))
    count = expected.count(b"<Spectrum=")
    assert steps[-count:] == [(done + 1, count) for done in range(count)]


def test_no_extra_is_needed(tmp_path):
    script = """if True:
        import sys
        sys.modules.update(dict.fromkeys(["mzspeclib", "pyteomics", "psims"]))
        import mzspeclib_h5 as mh
        for source in sys.argv[1:]:
            mh.convert(source, source + ".h5")
    """
    sources = [make(tmp_path) for make in (blib, dlib, pqp)]
    subprocess.run([sys.executable, "-c", script, *sources], check=True)
    assert len(list(tmp_path.glob("*.h5"))) == 3


@pytest.mark.parametrize(
    ("make", "table"), [(blib, "RefSpectra"), (dlib, "entries"), (pqp, "PRECURSOR")]
)
def test_a_library_without_spectra(tmp_path, make, table):
    change = f"DELETE FROM {table};" + ("DELETE FROM TRANSITION" if make is pqp else "")
    assert load(tmp_path, make(tmp_path, change)) == []


def test_changes_that_are_still_in_the_write_ahead_log_are_read(tmp_path):
    with closing(sqlite3.connect(source := dlib(tmp_path))) as writer:
        writer.executescript("PRAGMA journal_mode = WAL; UPDATE entries SET RTInSeconds = 7.5")
        assert load(tmp_path, source)[0].retention_time == 7.5


def test_text_that_is_no_utf8(tmp_path):
    source = dlib(tmp_path, "UPDATE entries SET Score = CAST(x'b567' AS TEXT)")
    with pytest.warns(mh.MzSpecLibWarning, match="Windows-1252"):
        assert ("Score", "\u00b5g") in pairs(load(tmp_path, source)[0].attributes)


@pytest.mark.parametrize(
    ("make", "change", "lost"),
    [
        (blib, "INSERT INTO RetentionTimes VALUES (4, 1, 1.4, 0)", "table 'RetentionTimes'"),
        (blib, "INSERT INTO RetentionTimes VALUES (4, 1, 1.4, 1)", "table 'RetentionTimes'"),
        (blib, "ALTER TABLE Proteins ADD q DEFAULT 0.01", "column 'Proteins.q'"),
        (blib, "CREATE TABLE 'a \"b' AS SELECT 1", "table 'a \"b'"),
        (dlib, "UPDATE entries SET CorrelationArray = x'00'", "column 'CorrelationArray'"),
        (pqp, "CREATE TABLE FEATURE AS SELECT 1", "table 'FEATURE'"),
        (pqp, "DELETE FROM PRECURSOR WHERE ID = 5", "transition without a precursor"),
        (pqp, "INSERT INTO PRECURSOR_PEPTIDE_MAPPING VALUES (7, 1)", "second peptide"),
    ],
)
def test_what_is_not_converted_is_reported(tmp_path, make, change, lost):
    source, archive = make(tmp_path, change), tmp_path / "archive.h5"
    with pytest.warns(mh.MzSpecLibWarning, match=lost):
        mh.convert(source, archive)
    with pytest.warns(mh.MzSpecLibWarning, match=lost):
        assert lost in mh.verify(archive, against=source).problems[0]


@KINDS
def test_an_archive_is_verified_against_its_source(tmp_path, make):
    mh.convert(source := make(tmp_path), tmp_path / "archive.h5")
    assert mh.verify(tmp_path / "archive.h5", against=source).problems == []


@pytest.fixture
def like_windows(tmp_path_factory, monkeypatch):
    """A file that is open can't be deleted. Gives the folder of temporary files."""
    require(os.path.isdir("/proc/self/fd") or os.name == "nt", "a way to list the open files")
    unlink = os.unlink

    def strict_unlink(path, *, dir_fd=None):
        target = os.stat(path, dir_fd=dir_fd)
        for descriptor in os.listdir("/proc/self/fd"):
            with suppress(FileNotFoundError):
                if os.path.samestat(os.stat(f"/proc/self/fd/{descriptor}"), target):
                    raise OSError(f"{path} is being used by another process")
        unlink(path, dir_fd=dir_fd)

    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    if os.name != "nt":
        monkeypatch.setattr(os, "unlink", strict_unlink)
    return folder


def test_an_open_cursor_would_hold_the_file(like_windows):
    """Which shows that the tests below can fail."""
    connection = sqlite3.connect(path := blib(like_windows))
    cursor = connection.execute("SELECT * FROM RefSpectra")
    connection.close()
    with pytest.raises(OSError, match="being used by another process"):
        os.unlink(path)
    del cursor


def cut(path):
    path.write_bytes(path.read_bytes()[:9000])
    return path


@pytest.mark.parametrize(
    ("make", "change", "message"),
    [
        (blib, "DROP TABLE RefSpectra", "another program's SQLite.*LibInfo"),
        (dlib, "ALTER TABLE entries DROP MassArray", "another program's SQLite"),
        (blib, "DELETE FROM RefSpectraPeaks", "row 4 of RefSpectra.*0 rows in RefSpectraPeaks"),
        (blib, "INSERT INTO RefSpectraPeaks VALUES (9, '', '')", "row 9 .* 2 rows"),
        (blib, "UPDATE RefSpectra SET numPeaks = 1", "peakMZ.*peak count"),
        (blib, "UPDATE RefSpectra SET numPeaks = 'many'", "'many' is no integer"),
        (blib, "UPDATE RefSpectraPeaks SET peakIntensity = 7", "peakIntensity"),
        (blib, "UPDATE RefSpectra SET score = CAST(x'610062' AS TEXT)", "'score' holds a NUL"),
        (blib, "ALTER TABLE Modifications DROP RefSpectraID", "can't be read.*RefSpectraID"),
        (dlib, "UPDATE entries SET MassArray = x'00'", "row 1 of entries.*MassArray"),
        (dlib, "UPDATE entries SET MassArray = substr(MassArray, 1, 20)", "no whole zlib"),
        (dlib, f"UPDATE entries SET IntensityArray = {blob([1, 2, 3], '>f4')}", "3 intensities"),
        (pqp, "UPDATE TRANSITION SET PRODUCT_MZ = 'x'", "row 1 of PRECURSOR.*ProductMz"),
        (pqp, "UPDATE PRECURSOR SET TRAML_ID = CAST(x'610062' AS TEXT)", "NUL"),
        (pqp, "DROP TABLE TRANSITION", "PQP.*no m/z"),
        (lambda folder, _: cut(blib(folder)), "", "malformed"),
    ],
)
def test_bad_input_is_refused(tmp_path, like_windows, make, change, message):
    source = make(tmp_path, change)
    with pytest.raises(mh.FormatError, match=rf"tiny.*{message}"):
        mh.convert(source, tmp_path / "out.h5")
    assert (list(tmp_path.iterdir()), list(like_windows.iterdir())) == ([source], [])


@KINDS
@pytest.mark.parametrize("to", ["text", "blib"])
def test_an_interruption_is_not_hidden(tmp_path, like_windows, monkeypatch, make, to):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(database, "PAGE_ROWS", 1)
    with pytest.raises(KeyboardInterrupt):
        mh.convert(make(tmp_path), io.BytesIO(), to=to, progress=interrupt)
    assert list(like_windows.iterdir()) == []
