"""Libraries behind a URL, on a loopback server: failures, changes and secrets."""

import gzip
import io
import json
import os
import pickle
import socket
import sys
import time
import zipfile
from contextlib import nullcontext

import fsspec
import pytest
from fsspec.asyn import AsyncFileSystem
from servers import all_that_shows, cut_after, hang_up, midway, scripted, stall
from support import EXAMPLE, archive, as_text, generated, run

import mzspeclib_h5 as mh
from mzspeclib_h5.system.urls import Download

TEXT = generated(900).encode()  # several times the first request
KEY = {"headers": {"Authorization": "Bearer s3cr3t"}}


@pytest.fixture
def text(server, tmp_path):
    (tmp_path / "long.txt").write_bytes(TEXT)
    return f"{server.url}/long.txt"


def converted(source, **options):
    mh.convert(source, out := io.BytesIO(), to="text", **options)
    return out.getvalue()


@pytest.fixture(scope="module")
def expected():
    return converted(io.BytesIO(TEXT))


def demand_key(handler):
    if handler.headers["Authorization"] != KEY["headers"]["Authorization"]:
        handler.send_error(401)
        return True
    return False


@pytest.mark.parametrize("ranges", [True, False])
def test_every_operation_reads_every_form(server, tmp_path, ranges):
    server.honours_ranges = ranges
    (tmp_path / "a.h5.gz").write_bytes(gzip.compress((tmp_path / "library.h5").read_bytes()))
    assert mh.verify(f"{server.url}/library.h5", against=f"{server.url}/library.txt")
    for name in ("library.h5", "library.txt", "a.h5.gz"):
        url, target = f"{server.url}/{name}", tmp_path / "out.h5"
        mh.subset(url, target, precursor_mz=(0, 999), force=True)
        assert as_text(target) == converted(url).decode() == EXAMPLE.read_text()
        mh.merge([url], target, force=True)
        assert as_text(target) == EXAMPLE.read_text()
    with pytest.warns(mh.MzSpecLibWarning, match="leaves out"):
        mh.convert(EXAMPLE, tmp_path / "a.parquet")
    assert converted(f"{server.url}/a.parquet") == converted(tmp_path / "a.parquet")


def test_open_needs_ranges_and_never_misreads_without(server, large):
    with mh.open(f"{server.url}/large.h5") as library:
        server.honours_ranges = False
        with pytest.raises(mh.StorageError, match="range requests"):
            library[24_690]
    with pytest.raises(mh.StorageError, match="range requests"):
        mh.open(f"{server.url}/large.h5")


@pytest.mark.parametrize("hidden", [(), ("ETag",), ("Content-Length", "ETag")])
@pytest.mark.parametrize("ranges", [True, False])
def test_text_needs_neither_ranges_nor_a_length(server, text, expected, ranges, hidden):
    server.honours_ranges, server.hidden, seen = ranges, hidden, []
    assert converted(text, progress=lambda *both: seen.append(both)) == expected
    assert server.requests <= 3
    assert seen[-1] == (len(TEXT), None if "Content-Length" in hidden and not ranges else len(TEXT))


def test_an_empty_file_is_called_so(server, tmp_path):
    (tmp_path / "empty").touch()
    with pytest.raises(mh.FormatError, match="it is empty"):
        converted(f"{server.url}/empty")
    with pytest.raises(mh.FormatError, match="no HDF5 file"):
        mh.open(f"{server.url}/empty")


@pytest.mark.parametrize("ranges", [True, False])
def test_text_goes_on_after_passing_failures(server, text, expected, ranges):
    server.honours_ranges = ranges
    server.plan = [503, 429, cut_after(70_000), hang_up]
    assert converted(text) == expected
    assert not server.plan


def test_a_library_goes_on_after_passing_failures(server, large):
    server.plan = [503, hang_up, None, cut_after(5000), 429, None, 502, None] * 3
    with mh.open(f"{server.url}/large.h5") as library:
        assert (library[24_690].mz == large[12_345]).all()
        server.plan, server.always = [], 503
        with pytest.raises(mh.StorageError, match="503"):
            library[10_000]
        server.always = None  # and a failure is not remembered
        assert (library[10_000].mz == large[5000]).all()


def test_pauses_grow_and_heed_the_server(server, monkeypatch):
    def busy(handler):
        handler.send_head(429, {"Retry-After": "7", "Content-Length": "0"})
        return True

    monkeypatch.undo()
    pauses = []
    monkeypatch.setattr(time, "sleep", lambda seconds: seconds and pauses.append(seconds))
    server.plan, server.always = [503, busy], 503
    with pytest.raises(mh.StorageError, match="503 Service Unavailable"):
        mh.open(f"{server.url}/library.h5")
    assert (pauses, len(server.seen)) == ([0.25, 7, 1, 2], 5)


@pytest.mark.parametrize("read", [mh.open, converted, mh.verify, mh.validate])
@pytest.mark.parametrize(
    ("fault", "words", "tries"),
    [
        (401, "the server answers 401 Unauthorized", 1),
        (403, "the server answers 403 Forbidden", 1),
        (404, "the server answers 404 Not Found", 1),
        (500, "the server answers 500 Internal Server Error", 5),
        (hang_up, "the connection broke", None),
        (
            lambda handler: handler.wfile.write(f"{handler.path}\r\n\r\n".encode()),
            "the server's",
            1,
        ),
    ],
)
def test_a_failure_is_named_and_shows_no_secret(server, read, fault, words, tries):
    server.always = fault
    with pytest.raises(mh.StorageError) as error:
        read(server.url.replace("://", "://me:s3cr3t@") + "/library.h5?token=s3cr3t")
    assert str(error.value).startswith(f"cannot read {server.url}/library.h5: {words}")
    assert isinstance(error.value, FileNotFoundError) == (fault == 404)
    assert "s3cr3t" not in all_that_shows(error.value)
    assert tries in (None, len(server.seen))


@pytest.mark.parametrize("fault", [403, 500, hang_up])
def test_no_secret_shows_in_the_middle_of_a_read(server, large, text, fault):
    with mh.open(f"{server.url}/large.h5?token=s3cr3t", storage_options=KEY) as library:
        assert repr(library).startswith(f"<Library '{server.url}/large.h5', ")
        server.always = fault
        for read in (
            lambda: library[24_690],
            lambda: library.peak_batch([0, 20_000, 40_000]),
            lambda: server.plan.append(None) or converted(f"{text}?token=s3cr3t"),
        ):
            with pytest.raises(mh.StorageError, match="cannot read http") as error:
                read()
            assert "s3cr3t" not in all_that_shows(error.value)


def test_no_secret_shows_where_a_url_has_no_place(server):
    url = f"{server.url}/new.h5?token=s3cr3t"
    for attempt in (mh.create, lambda url: mh.convert(EXAMPLE, url)):
        with pytest.raises(mh.UsageError, match="local") as error:
            attempt(url)
        assert "s3cr3t" not in all_that_shows(error.value)


def test_a_silent_server_and_a_closed_port(server):
    server.always = stall
    with pytest.raises(mh.StorageError, match="did not answer in time"):
        mh.open(f"{server.url}/library.h5", storage_options={"timeout": 0.1})
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{ours.getsockname()[1]}/a.h5?token=s3cr3t"
        with pytest.raises(mh.StorageError, match="cannot read") as error:
            mh.open(url, storage_options={"timeout": 1})
    assert "s3cr3t" not in all_that_shows(error.value)


@pytest.mark.parametrize("hidden", [(), ("ETag",), ("Content-Length",)])
@pytest.mark.parametrize("ranges", [True, False])
def test_text_that_gets_shorter_is_an_error(server, text, tmp_path, ranges, hidden):
    server.honours_ranges, server.hidden = ranges, hidden
    end = TEXT.index(b"<Spectrum=500>")
    server.plan = [midway(lambda: os.truncate(tmp_path / "long.txt", end))]
    with pytest.raises(mh.FileChangedError, match=r"long\.txt has changed"):
        mh.convert(text, tmp_path / "out.h5")
    assert not (tmp_path / "out.h5").exists()


@pytest.mark.parametrize("is_replaced", [False, True])
@pytest.mark.parametrize(("ranges", "hidden"), [(True, ()), (False, ()), (False, ("ETag",))])
def test_a_download_resumes_but_never_with_another_file(server, text, ranges, hidden, is_replaced):
    def cut_when_told(handler):
        handler.cut_after, handler.midway = 100_000, lambda: stall(handler)

    server.honours_ranges, server.hidden, server.plan = ranges, hidden, [cut_when_told]
    with Download(text) as download:
        start = download.read(20_000)
        if is_replaced:
            (server.folder / "long.txt").write_bytes(TEXT.replace(b"K/2", b"R/2"))
            os.utime(server.folder / "long.txt", (1, 1))
        server.go_on.set()
        with pytest.raises(mh.FileChangedError) if is_replaced else nullcontext():
            assert start + download.read() == TEXT
    assert int(server.seen[1][1]["Range"].split("=")[1].split("-")[0]) >= len(start) > 0


@pytest.mark.parametrize("same_length", [True, False])
def test_a_replaced_library_is_an_error(server, large, tmp_path, same_length):
    path = tmp_path / "large.h5"
    with mh.open(f"{server.url}/large.h5") as library:
        data = path.read_bytes()
        path.unlink()
        with pytest.raises(FileNotFoundError, match="404"):
            library[24_690]
        path.write_bytes(data if same_length else data[:1000])
        with pytest.raises(mh.FileChangedError):
            library[24_690]
        with pytest.raises(mh.FileChangedError):
            library.peak_batch([10_000, 30_000])


def test_a_signed_url_is_sent_as_given_also_after_a_redirect(server, tmp_path):
    query = "?X-Credential=a%2Fb%2f%7E~&Signature=c%2B+%3D%3d=&e=%3A:&empty="

    def redirect(handler):
        handler.send_head(302, {"Location": f"/library.h5{query}", "Content-Length": "0"})
        return True

    server.plan = [redirect]
    with mh.open(f"{server.url}/library.h5{query}") as library:
        assert len(library) == 6
    assert {path for path, _ in server.seen} == {f"/library.h5{query}"}
    (tmp_path / "library.txt").rename(tmp_path / "é 5%.txt")
    assert converted(f"{server.url}/é 5%.txt") == EXAMPLE.read_bytes()


def test_a_key_does_not_follow_a_redirect_to_another_server(server, tmp_path):
    with scripted(tmp_path) as other:
        location = {"Location": f"{other.url}/library.h5", "Content-Length": "0"}
        server.always = lambda handler: handler.send_head(307, location) or True
        mh.open(f"{server.url}/library.h5", storage_options=KEY).close()
    assert {headers["Authorization"] for _, headers in other.seen} == {None}


@pytest.mark.parametrize("options", [KEY, {"client_kwargs": KEY}])
def test_storage_options_reach_every_request_and_every_worker(server, tmp_path, options):
    server.always = demand_key
    url, text = f"{server.url}/library.h5", f"{server.url}/library.txt"
    with pytest.raises(mh.StorageError, match="401"):
        mh.open(url)
    given = {"storage_options": options}
    with mh.open(url, **given) as library:
        assert list(pickle.loads(pickle.dumps(library))) == list(library)
    assert mh.verify(url, against=text, **given) and mh.validate(text, **given).spectra == 6
    assert converted(url, **given) == EXAMPLE.read_bytes()
    assert mh.subset(text, tmp_path / "a.h5", precursor_mz=(0, 999), **given) == 6
    mh.merge([url, EXAMPLE], tmp_path / "b.h5", renumber=True, **given)
    assert len(mh.open(tmp_path / "b.h5")) == 12


def test_dask_takes_them_to_its_tasks_and_does_not_show_them(server):
    server.always = demand_key
    frame = mh.to_dask(f"{server.url}/library.h5", partition_size=4, storage_options=KEY)
    assert frame["key"].max().compute() == 17
    assert "s3cr3t" not in repr([frame.expr, frame.expr.operands, dict(frame.dask)])


def test_the_commands_take_them_as_json_or_from_a_file(server, tmp_path):
    server.always, url = demand_key, f"{server.url}/library.h5?token=s3cr3t"
    (tmp_path / "key.json").write_text(json.dumps(KEY))
    done = run("get", url, 17, "--storage-options", f"@{tmp_path / 'key.json'}")
    assert done.stdout.startswith("<Spectrum=17>")
    done = run("merge", url, "-o", "-", "--storage-options", json.dumps(KEY))
    assert done.stdout == EXAMPLE.read_text()
    done = run("convert", f"{server.url}/library.txt?token=s3cr3t", "-", status=1)
    assert "401 Unauthorized" in done.stderr and "s3cr3t" not in done.stderr
    done = run("info", url, "--storage-options", json.dumps(KEY)[:-1], status=2)
    assert "a JSON object" in done.stderr and "s3cr3t" not in done.stderr


def test_wrong_options_and_a_missing_extra_are_explained(server, monkeypatch):
    url = f"{server.url}/library.h5"
    for options, words in ((KEY["headers"], "headers, for one"), ("s3cr3t", "must be a dict")):
        with pytest.raises(mh.UsageError, match=words) as error:
            mh.open(url, storage_options=options)
        assert "s3cr3t" not in all_that_shows(error.value)
    monkeypatch.setitem(sys.modules, "fsspec", None)
    with pytest.raises(mh.MzSpecLibError, match=r"mzspeclib-h5\[remote\]"):
        mh.open(url)


def test_a_pickle_of_the_first_release_opens(server, first_release):
    url = f"{server.url}/old.h5?token=a"
    code = f"""import pickle
mh.convert({str(EXAMPLE)!r}, {str(server.folder / "old.h5")!r})
print(pickle.dumps(mh.open({url!r})).hex())"""
    assert pickle.loads(bytes.fromhex(first_release(code)))[17].key == 17


def test_other_file_systems_of_fsspec(tmp_path, expected):
    path = archive(tmp_path, TEXT)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as packed:
        packed.write(path, "a.h5")
        packed.writestr("a.txt", TEXT)
    for url in (path.as_uri(), *(f"zip://a.{end}::{tmp_path / 'a.zip'}" for end in ("h5", "txt"))):
        assert converted(url) == expected
    with pytest.raises(FileNotFoundError, match="No such file"):
        mh.open((tmp_path / "none.h5").as_uri())


class Store(AsyncFileSystem):
    """An object store of one file, which wants a secret and is not discreet about it."""

    cachable, data, etag = False, b"", "first"

    async def _cat_file(self, path, start=None, end=None):
        if (secret := self.storage_options["secret"]) != "right":
            raise RuntimeError(f"{secret} does not open https://host/{path}?signature=s1gn")
        return self.data[start:end]

    async def _info(self, path):
        return {"size": len(self.data), "ETag": self.etag}


def test_an_object_store(tmp_path, expected, large, monkeypatch):
    fsspec.register_implementation("store", Store, clobber=True)
    monkeypatch.setattr(Store, "data", TEXT)
    assert converted("store://a", storage_options={"secret": "right"}) == expected
    with pytest.raises(mh.StorageError, match=r"\*\*\* does not open https://host/a$") as error:
        mh.open("store://a", storage_options={"secret": "s3cr3t"})
    assert "s3cr3t" not in all_that_shows(error.value)
    Store.data = (tmp_path / "large.h5").read_bytes()
    with mh.open("store://a", storage_options={"secret": "right"}) as library:
        assert (library[24_690].mz == large[12_345]).all()
        monkeypatch.setattr(Store, "etag", "second")
        with pytest.raises(mh.FileChangedError):
            library[10_000]
