"""The command, as a shell sees it."""

import json
import os
import subprocess
import sys

import pytest
from support import COMMAND, EXAMPLE, HEAD, archive, generated, parse, read, run

import mzspeclib_h5 as mh


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return archive(tmp_path_factory.mktemp("commands"), EXAMPLE.read_bytes())


def test_the_main_job(tmp_path):
    done = run("convert", EXAMPLE, "a.mzSpecLib.h5", cwd=tmp_path)
    assert done.stdout == done.stderr == ""
    facts = json.loads(run("info", "a.mzSpecLib.h5", "--json", cwd=tmp_path).stdout)
    assert (facts["spectra"], facts["peaks"], facts["clusters"]) == (6, 142, 1)
    assert (facts["layout_version"], facts["software"]) == ("1.1", f"mzspeclib-h5 {mh.__version__}")
    assert min(facts["bytes_by_part"].values()) > 0
    spectra = read(EXAMPLE)["Spectrum"]
    printed = run("get", "a.mzSpecLib.h5", 17, 2, cwd=tmp_path).stdout
    assert parse(printed)["Spectrum"] == [spectra[5], spectra[1]]
    run("convert", "a.mzSpecLib.h5", "back.mzSpecLib.txt", cwd=tmp_path)
    assert read(tmp_path / "back.mzSpecLib.txt") == read(EXAMPLE)


def test_get_as_json_from_text():
    spectrum = json.loads(run("get", EXAMPLE, 17, "--to", "json", "--inherited").stdout)
    assert spectrum["mzs"][0] == 110.0711
    assert "collision energy" in [attribute["name"] for attribute in spectrum["attributes"]]


def test_find_feeds_subset_and_subset_merge(path, tmp_path):
    found = run(
        "find", path, "--precursor-mz", "580-600", "--where", "MS:1003072=MS:1003195"
    ).stdout
    assert found == (
        "key\tname\tprecursor_mz\tprecursor_charge\tpeptide\tnumber_of_peaks\n"
        "5\tTFEVLANELK/2\t582.319\t2\tTFEVLANELK\t24\n"
    )
    done = run("subset", path, tmp_path / "a.h5", "--keys", "@-", "--keys", "3-4,17", input=found)
    assert done.stderr.startswith("warning: a cluster with no member")
    merged = run("merge", tmp_path / "a.h5", path, "--output", "-", "--renumber").stdout
    assert len(parse(merged)["Spectrum"]) == 10
    assert "member spectrum keys=5,6" in merged


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("convert bad.txt out.h5", 1, "bad.txt, line 4, spectrum 1: 'oops': this is no attribute"),
        ("get {} 17 6", 1, "no spectrum with the key 6"),
        ("verify bad.txt", 1, "convert it first"),
        ("info .", 1, "cannot read ."),
        ("info none.h5", 2, "cannot read none.h5"),
        ("convert {} bad.txt", 2, "--force"),
        ("convert {} out.dat", 2, "add --to"),
        ("convert {} out.h5.gz", 2, "compressed already"),
        ("convert {} out.txt --portable", 2, "only HDF5"),
        ("convert {} none/out.h5", 2, "cannot write none/out.h5"),
        ("find {} --precursor-mz 500,1", 2, "takes 500.25"),
        ("merge - - -o out.h5", 2, "read only once"),
        ("subset {} out.h5 --keys @none.tsv", 2, "cannot read none.tsv"),
        ("subset {} out.h5", 2, "needs keys or a criterion"),
        ("subset {} out.h5 --keys 5-3", 2, "keys and ranges"),
    ],
)
def test_an_error_is_one_sentence(path, tmp_path, arguments, status, words):
    (tmp_path / "bad.txt").write_text(f"{HEAD}<Spectrum=1>\noops\n")
    done = run(*(word.format(path) for word in arguments.split()), status=status, cwd=tmp_path)
    (line,) = done.stderr.splitlines()
    assert line.startswith("error: ")
    assert words in line
    assert (done.stdout, os.listdir(tmp_path)) == ("", ["bad.txt"])


@pytest.mark.parametrize("arguments", ["convert {} -", "find {}"])
def test_a_closed_pipe_is_quiet(tmp_path, arguments):
    command = [
        *COMMAND,
        *arguments.format(archive(tmp_path, generated(5000, peaks=(0, 1)))).split(),
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def on_a_terminal(*arguments):
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    with subprocess.Popen([*COMMAND, *map(str, arguments)], stdout=theirs, stderr=theirs):
        os.close(theirs)
        shown = b""
        try:
            while data := os.read(ours, 4096):
                shown += data
        except OSError:  # how Linux says that the other side has closed
            pass
    os.close(ours)
    return shown.decode()


def test_on_a_terminal(path, tmp_path):
    assert "###] 100%" in on_a_terminal("convert", EXAMPLE, tmp_path / "a.h5")
    assert on_a_terminal("find", path, "--charge", 3).splitlines() == [
        "key  name               m/z  charge  peptide     peaks",
        "  2  LVNELTEFAK/3  388.5484       3  LVNELTEFAK     27",
        "1 of 6 spectra",
    ]
    assert "redirect it" in on_a_terminal("convert", path, "-", "--to", "hdf5")
    nasty = archive(tmp_path, f"{HEAD}<Spectrum=1>\nA:1|a=\x1b[2J\n")
    assert r"a=\x1b[2J" in on_a_terminal("get", nasty, 1)
    assert r"a=\x1b[2J" in on_a_terminal("convert", nasty, "-")


def test_a_list_of_keys_as_powershell_saves_it(path, tmp_path):
    (tmp_path / "keys.tsv").write_bytes("key\tname\r\n17\ta\r\n3\tb\r\n".encode("utf-16"))
    kept = run("subset", path, "-", "--keys", f"@{tmp_path / 'keys.tsv'}").stdout
    assert parse(kept)["Spectrum"] == parse(run("get", path, 3, 17).stdout)["Spectrum"]


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_closed_standard_streams(tmp_path):
    command = [*COMMAND, "convert", EXAMPLE, tmp_path / "a.txt"]
    subprocess.run(["sh", "-c", '"$@" <&- >&- 2>&-', "sh", *command], check=True)
    assert read(tmp_path / "a.txt") == read(EXAMPLE)


def test_no_summary_of_a_command_is_cut_short():
    assert "..." not in run("--help").stdout.partition("Commands:")[2]


@pytest.mark.parametrize(("work", "status"), [("pass", 0), ("sys.exit(3)", 3), ("1 / 0", 1)])
def test_a_quick_exit_keeps_the_status_the_threads_and_the_exit_functions(work, status):
    script = f"""
import atexit, sys, threading
from mzspeclib_h5_cli.tuning import quick_exit
with quick_exit():
    atexit.register(print, "exit function", end="")
    threading.Timer(0.1, print, ["thread"]).start()
    {work}
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (status, "thread\nexit function")
