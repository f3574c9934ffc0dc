"""One request for part of a remote file. `urls` adds the retries, and the checks between them.

Any error may come out of here, with the URL's secrets in its text.
"""

import asyncio
import os
import re
import selectors
import socket
import threading
from collections.abc import Coroutine, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote

from .. import limits
from ..errors import import_extra

Result = TypeVar("Result")

TIMEOUT = 30.0  # seconds that a server may stay silent
# What object stores call the thing that changes with a file, the most telling first.
_TAGS = ("ETag", "etag", "generation", "LastModified", "last_modified", "mtime")


class Answer(NamedTuple):
    body: Iterator[bytes]
    is_part: bool  # or else the body is the whole file, whatever was asked for
    size: int | None  # of the whole file
    tag: str | None  # which changes when the file does
    has_etag: bool = False  # rather than a date, which a server may make up for each answer


class StatusError(Exception):
    """A server's refusal, and the seconds for which it asks to be left alone."""

    def __init__(self, status: int, retry_after: float = 0) -> None:
        super().__init__(status)
        self.status, self.retry_after = status, retry_after


def backend_for(url: str, options: Mapping[str, Any]) -> "Http | FileSystem":
    fsspec = import_extra("fsspec", "remote", "reading a URL")
    is_http = re.match("(?i)https?://", url)
    return Http(fsspec, url, options) if is_http else FileSystem(fsspec, url, options)


class Http:
    """Takes its session from fsspec, so that the options are fsspec's, but makes its own requests.

    fsspec's file hides statuses and ETags, and spells a signed URL anew.
    """

    def __init__(self, fsspec: Any, url: str, options: Mapping[str, Any]) -> None:
        self._aiohttp = import_extra("aiohttp", "remote", "reading a URL")
        files = fsspec.filesystem("http", asynchronous=True, skip_instance_cache=True, **options)
        files.client_kwargs = {"requote_redirect_url": False, **files.client_kwargs}
        self._url, self._options = _as_given(url), dict(files.kwargs)
        timeout = self._options.get("timeout", files.client_kwargs.get("timeout", TIMEOUT))
        if isinstance(timeout, int | float):  # a download may take any time, as long as it moves
            timeout = self._aiohttp.ClientTimeout(sock_connect=timeout, sock_read=timeout)
        self._options |= {"timeout": timeout, "raise_for_status": False, "auto_decompress": False}
        self._loop = _event_loop(os.getpid())
        self._session = self._run(files.set_session())

    def close(self) -> None:
        self._loop.call_soon_threadsafe(lambda: self._loop.create_task(self._session.close()))

    @contextmanager
    def request(self, start: int, stop: int | None) -> Iterator[Answer]:
        response = self._run(self._get(f"bytes={start}-{'' if stop is None else stop - 1}"))
        try:
            yield self._answer(response, start)
        finally:
            self._loop.call_soon_threadsafe(response.release)

    async def _get(self, wanted: str) -> Any:
        headers = dict(self._options.get("headers") or {})
        headers |= {"Range": wanted, "Accept-Encoding": "identity"}
        options = {"read_bufsize": limits.MIB, **self._options, "headers": headers}
        return await self._session.get(self._url, **options)

    def _answer(self, response: Any, start: int) -> Answer:
        headers, status = response.headers, response.status
        if status not in (200, 206):
            pause = headers.get("Retry-After", "")
            raise StatusError(status, float(pause) if pause.isdecimal() else 0)
        size = response.content_length
        if status == 206:
            given = re.fullmatch(r"bytes (\d+)-\d+/(?:(\d+)|\*)", headers.get("Content-Range", ""))
            if not given or int(given[1]) != start:
                raise OSError("the server sent another range than it was asked for")
            size = int(given[2]) if given[2] else None
        etag = headers.get("ETag", "").removeprefix("W/")
        body = iter(lambda: self._run(response.content.readany()), b"")
        return Answer(body, status == 206, size, etag or headers.get("Last-Modified"), bool(etag))

    def _run(self, work: Coroutine[Any, Any, Result]) -> Result:
        aiohttp, future = self._aiohttp, asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            return future.result()
        except (TimeoutError, aiohttp.ClientSSLError):
            raise
        except aiohttp.ClientConnectorError as error:
            number = error.errno or 0  # asyncio's own words for a refusal are "Connect call failed"
            raise ConnectionError(os.strerror(number) if number > 0 else error.strerror) from None
        except (aiohttp.ClientConnectionError, aiohttp.ClientPayloadError):
            raise ConnectionError("the connection broke") from None
        except aiohttp.TooManyRedirects:
            raise OSError("the server redirects without end") from None
        except (aiohttp.ClientResponseError, aiohttp.InvalidURL):  # they quote whole URLs
            raise OSError("the server's answer is not valid HTTP") from None
        finally:
            future.cancel()


class FileSystem:
    """Whatever else fsspec knows: object stores, FTP, a member of an archive, ..."""

    def __init__(self, fsspec: Any, url: str, options: Mapping[str, Any]) -> None:
        self._files, self._path = fsspec.core.url_to_fs(url, **options)
        self._file: Any = None
        self._lock = threading.Lock()

    def close(self) -> None:
        if self._file:
            self._file.close()

    @contextmanager
    def request(self, start: int, stop: int | None) -> Iterator[Answer]:
        if not type(self._files).async_impl:
            with self._lock:
                self._file = self._file or self._files.open(self._path, "rb")
                size = self._file.seek(0, os.SEEK_END)
            yield Answer(self._from_file(start, size if stop is None else stop), True, size, None)
            return
        # An object store takes requests side by side. Each may meet another file, so ask after it.
        data = self._files.cat_file(self._path, start, stop or start + 16 * limits.MIB)
        self._files.invalidate_cache(self._path)
        facts = self._files.info(self._path)
        tag = next((str(facts[name]) for name in _TAGS if facts.get(name)), None)
        yield Answer(iter([data]), True, facts["size"], tag)

    def _from_file(self, start: int, stop: int) -> Iterator[bytes]:
        while start < stop:
            with self._lock:
                self._file.seek(start)
                data = self._file.read(min(stop - start, limits.MIB))
            if not data:
                return
            start += len(data)
            yield data


def _as_given(url: str) -> Any:
    """A signature covers the URL's spelling, so only what no request may hold is escaped."""
    yarl = import_extra("yarl", "remote", "reading a URL")
    host, rest = re.findall(r"(?s)(.*?//[^/?#]*)([^#]*)", url)[0]
    rest = re.sub(r"[^!-~]|%(?![0-9a-fA-F]{2})", lambda found: quote(found[0]), rest)
    try:
        return yarl.URL(str(yarl.URL(host)) + rest, encoded=True)
    except ValueError:
        raise OSError("it is no valid URL") from None


class _Loop(asyncio.SelectorEventLoop):
    async def getaddrinfo(self, *given: Any, **options: Any) -> Any:
        try:
            return await super().getaddrinfo(*given, **options)
        except RuntimeError:  # asyncio's pool has ended with the main thread
            return socket.getaddrinfo(*given, **options)


@cache
def _event_loop(process: int) -> asyncio.AbstractEventLoop:
    """Unlike epoll and kqueue, poll has no state in the kernel for a forked child to disturb."""
    loop = _Loop(getattr(selectors, "PollSelector", selectors.SelectSelector)())
    # Or it would log the answers that are slow or left open, with their URLs.
    loop.set_debug(False)
    loop.set_exception_handler(lambda *_: None)
    threading.Thread(target=loop.run_forever, name="mzspeclib-h5 network", daemon=True).start()
    return loop
