"""What the server answers and refuses, and the command that starts it."""

import io
import re
import signal
import subprocess
import sys
import threading
import webbrowser
from urllib.request import urlopen

import pytest
from mzspeclib_h5_cli.view import view
from support import COMMAND, EXAMPLE, HEAD, archive
from viewer_support import HUGE_KEY, awkward_viewer, generated_viewer, viewer_of

import mzspeclib_h5 as mh
from mzspeclib_h5.errors import MissingExtraError, StorageError
from mzspeclib_h5.viewer import jobs, server, summary


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    with awkward_viewer(tmp_path_factory.mktemp("viewer")) as viewer:
        yield viewer


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    with generated_viewer(tmp_path_factory.mktemp("viewer")) as viewer:
        yield viewer


def keys_of(page):
    return [int(row["key"]) for row in page["rows"]]


@pytest.mark.parametrize(
    ("text", "keys", "reading"),
    [
        ("500", [500], "key"),
        (str(HUGE_KEY), [HUGE_KEY], "key"),
        ("195", [500], "precursor m/z 194.5 to 195.5"),
        (" 195.1 ", [500], "precursor m/z 195.05 to 195.15"),
        ("195.0900", [500], "precursor m/z 195.0861 to 195.0939"),
        ("600 - 100", [500, 8], "precursor m/z 100 to 600"),
        ("cafk", [8], "peptide"),
        ("C[+57.0215]AFK/2", [8], "peptide"),
        ("C(UniMod:4)AFK", [8], "peptide"),
        ("P02769", [8], "protein"),
        ("sp|P02769|ALBU_BOVIN", [8], "protein"),
        ("RYYVLZVUVIJVGH-UHFFFAOYSA-N", [500], "InChIKey"),
        ("RYYVLZVUVIJVGH", [500], "InChIKey"),
        ("C8H10N4O2", [500], "formula"),
        ("mzspec:PXD000001:a+b:scan:3", [500], "USI"),
        ("affein", [500], "part of a name"),
        ("Caffeine (USP)", [500], "part of a name"),
        ("<img", [HUGE_KEY], "part of a name"),
    ],
)
def test_one_box_takes_every_kind_of_query(awkward, text, keys, reading):
    page = awkward.ask("list", q=text)
    assert (keys_of(page), page["tried"][-1], page["complaint"]) == (keys, reading, None)


def test_a_text_can_be_read_another_way(awkward):
    assert list(awkward.ask("list", q="500")["untried"]) == ["mz", "text", "protein"]
    assert keys_of(awkward.ask("list", q="500", by="mz")) == [8]
    assert awkward.ask("list", q="500", by="text")["total"] == 0


def test_an_empty_result_says_what_was_tried(awkward):
    page = awkward.ask("list", q="C[Nonsense]AFK")
    assert page["total"] == 0
    assert page["tried"][:2] == ["peptide", "part of a name"]
    assert "'Nonsense'" in page["complaint"]


def test_pages_hold_each_spectrum_once_and_a_key_finds_its_page(generated):
    for query, expected in [
        ({}, generated.library.keys()),
        ({"q": "400-420"}, generated.library.find(precursor_mz=(400, 420))),
    ]:
        pages = [generated.ask("list", row=row, **query) for row in (0, 50, 100)]
        assert [key for page in pages for key in keys_of(page)] == expected.tolist()
        assert generated.ask("list", key=expected[77], **query) == pages[1]
        assert generated.ask("list", key=10**19 - 1, **query) == pages[0]


def test_attributes_come_by_section_with_their_units_and_origin(generated, awkward):
    spectrum, analyte = generated.ask("spectrum", key=1)["sections"]
    assert (spectrum["title"], analyte["title"]) == ("Spectrum", "Analyte 1")
    rows = {row["name"]: row for row in spectrum["rows"]}
    assert [name for name, row in rows.items() if row["is_inherited"]] == ["spectrum origin type"]
    assert rows["retention time"]["unit"] == "minute"
    written = [line for row in spectrum["rows"] for line in row["written"]]
    assert written == list(map(str, generated.library[1].attributes))


def test_the_residues_have_their_modifications_and_ions(awkward):
    assert [tuple(one.values()) for one in awkward.ask("spectrum", key=8)["residues"]] == [
        ("C", ["Carbamidomethyl"], []),
        ("A", [], ["b"]),
        ("F", [], ["y"]),
        ("K", [], []),
    ]


def test_histograms_count_each_spectrum_in_its_bin(generated):
    mz, charges, times = generated.ask("summary")["histograms"]
    for histogram, fact in (mz, "precursor_mz"), (times, "retention_time"):
        values = [v for s in generated.library if (v := getattr(s, fact)) is not None]
        ranges = [tuple(map(float, bar["range"])) for bar in histogram["bars"]]
        expected = [sum(low <= value < high for value in values) for low, high in ranges]
        assert [bar["count"] for bar in histogram["bars"]] == expected
        assert sum(expected) == len(values) > 100
    assert {bar["tick"]: bar["count"] for bar in charges["bars"]} == {
        str(charge): len(generated.library.find(charge=charge)) for charge in (1, 2, 3)
    }


def test_the_summary_is_in_words(awkward):
    facts = awkward.ask("summary")["facts"]
    assert facts["kind"] == "peptides and compounds"
    assert facts["modifications"] == "Carbamidomethyl (1)"


def test_times_share_an_axis_only_where_they_can(awkward):
    times = awkward.ask("summary")["histograms"][2]
    assert (times["title"], times["unit"], times["left_out"]) == ("Retention time", "minute", 1)
    assert [bar["range"][0] for bar in times["bars"] if bar["count"]] == ["2", "10"]


def test_a_large_library_is_sampled_and_says_so(generated, monkeypatch):
    monkeypatch.setattr(summary, "SAMPLE", 30)
    for is_whole, count in (False, 30), (True, 120):
        shown = summary.for_page(generated.library, is_whole)
        assert sum(bar["count"] for bar in shown["histograms"][1]["bars"]) == count
        assert shown["sampled"] == (None if is_whole else "In a sample of 30 of the 120 spectra")


def test_a_library_without_spectra(tmp_path):
    with viewer_of(archive(tmp_path, HEAD)) as viewer:
        assert viewer.ask("list", key=1)["rows"] == viewer.ask("list", q="PEPTIDE")["rows"] == []
        assert [one["bars"] for one in viewer.ask("summary")["histograms"]] == [[], [], []]


@pytest.mark.filterwarnings("ignore::mzspeclib_h5.MzSpecLibWarning")
@pytest.mark.parametrize("to", ["text", "mgf"])
def test_a_download_is_what_subset_writes(tmp_path, to):
    path = archive(tmp_path, EXAMPLE.read_bytes())
    mh.subset(path, expected := io.BytesIO(), keys=[5], to=to)
    with viewer_of(path) as viewer:
        assert viewer.request("/api/download", key=5, to=to).body == expected.getvalue() != b""


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/api/spectrum?key=1", 404, "no spectrum with the key 1"),
        ("/api/spectrum?key=x", 400, "whole number, not 'x'"),
        ("/api/download?key=7&to=hdf5", 400, "text or mgf"),
        ("/api/list?q=mzspec:PXD1", 400, "is not a USI"),
        ("/api/list?q=abc&by=key", 400, "can't be searched for by 'key'"),
        *[
            (path, 404, "no answer to GET")
            for path in ("/app.py", "/../app.py", "/%2e%2e/app.py", "/page/", "/awkward.h5")
        ],
    ],
)
def test_errors_say_what_happened_and_no_other_file_is_served(awkward, path, status, cause):
    answer = awkward.request(path)
    assert answer.status == status
    assert cause in answer.json["detail"]


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_it_is_read_only(awkward, method):
    assert awkward.request("/api/spectrum?key=7", method).status == 405


@pytest.mark.parametrize("path", ["/", "/api/library", "/proxi/v0.1/spectra"])
def test_a_foreign_host_is_refused(awkward, path):
    for host in "example.org", "127.0.0.1.example.org", "localhost.example.org:80", "":
        assert awkward.request(path, headers={"Host": host})[::2] == (400, b"Invalid host header")
    assert b"host" not in awkward.request(path, headers={"Host": "localhost:9000"}).body


@pytest.mark.parametrize("path", ["/", "/main.js", "/icon.svg", "/api/library", "/nothing"])
def test_the_content_security_policy_allows_only_our_own_files(awkward, path):
    headers = awkward.request(path).headers
    policy = dict(rule.split(" ", 1) for rule in headers["content-security-policy"].split("; "))
    assert policy["default-src"] == policy["frame-ancestors"] == policy["trusted-types"] == "'none'"
    assert {policy[rule] for rule in policy if rule.endswith("-src")} == {"'none'", "'self'"}
    assert headers["x-content-type-options"] == "nosniff"


def test_a_job_runs_once_and_a_failed_one_again(monkeypatch):
    monkeypatch.setattr(jobs, "PATIENCE", 0.01)
    pool, may_end, calls = jobs.Jobs(kept=1), threading.Event(), []

    def inverse(number):
        calls.append(number)
        may_end.wait()
        return 1 / number

    for _ in range(2):
        with pytest.raises(jobs.StillWorkingError):
            pool.result(inverse, 2)
    may_end.set()
    monkeypatch.setattr(jobs, "PATIENCE", 60)
    assert pool.result(inverse, 2) == pool.result(inverse, 2) == 0.5
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            pool.result(inverse, 0)
    assert [pool.result(inverse, number) for number in (4, 5, 5, 2)] == [0.25, 0.2, 0.2, 0.5]
    assert calls == [2, 0, 0, 4, 5, 2]


def test_a_taken_port_is_refused_if_it_was_asked_for(monkeypatch):
    with server.listen(0) as taken:
        host, port = taken.getsockname()
        assert host == "127.0.0.1"
        with pytest.raises(StorageError, match=f"cannot listen on port {port}: .*in use"):
            server.listen(port)
        monkeypatch.setattr(server, "USUAL_PORT", port)
        with server.listen(None) as other:
            assert other.getsockname()[1] != port


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_the_command_shows_text_and_ends_quietly_on_ctrl_c():
    with subprocess.Popen(
        [*COMMAND, "view", EXAMPLE, "--port", "0", "--no-browser"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        text=True,
    ) as process:
        try:
            (url,) = re.findall(r"http://127\.0\.0\.1:\d+/", process.stdout.readline())
            with urlopen(f"{url}api/spectrum?key=17") as response:
                assert b"HLVDEPQNLIK" in response.read()
        finally:
            process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=30), process.returncode) == (("", ""), 0)


def test_python_does_not_exit_around_a_running_job():
    script = """
import time
from contextlib import suppress
from mzspeclib_h5.viewer import jobs
jobs.PATIENCE = 0
with suppress(jobs.StillWorkingError):
    jobs.Jobs(kept=1).result(lambda: time.sleep(0.5) or print("ended"))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "ended\n", "")


def test_the_command_opens_the_browser_unless_told_not_to(monkeypatch, capsys):
    opened, called = [], threading.Event()
    monkeypatch.setattr(webbrowser, "open", lambda url: (opened.append(url), called.set()))
    monkeypatch.setattr(server.uvicorn.Server, "run", lambda *_: None)
    view(str(EXAMPLE), port=0, no_browser=True)
    view(str(EXAMPLE), port=0)
    assert called.wait(30)
    assert opened == re.findall(r"http\S+", capsys.readouterr().out)[1:]


def test_the_command_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with pytest.raises(MissingExtraError, match="extra 'view'"):
        view(str(EXAMPLE))
