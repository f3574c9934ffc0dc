"""What the server answers: the page's own files, what the page asks of the library, and PROXI."""

import io
import logging
import re
import tempfile
from collections.abc import Callable, Mapping
from http import HTTPStatus
from importlib import resources
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ..errors import MissingKeyError, MzSpecLibError, UsageError, excerpt
from ..interop.drawing import COLOURS
from ..library import usis
from ..library.library import Library
from ..standards.usi import UsiError
from . import contents, proxi
from .jobs import Jobs, StillWorkingError
from .search import Found, search

Query = Mapping[str, str]

PAGE_ROWS = 50

_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_DOWNLOADS = {"text": "mzSpecLib.txt", "mgf": "mgf"}
_HEADERS = {
    # With trusted types required and none allowed, the browser refuses to parse text as markup.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",  # tomorrow the same address may show another library
}
# The first that fits. Anything else is our fault, or the file's.
_STATUSES = {
    MissingKeyError | proxi.NotHereError: HTTPStatus.NOT_FOUND,
    UsageError | UsiError: HTTPStatus.BAD_REQUEST,
}


def application(library: Library) -> Starlette:
    """It answers GET alone, and only under this machine's own names.

    A site that makes its name resolve to this machine would otherwise get to read the library.
    """
    site = _Site(library)
    answers: dict[str, Callable[[Query], Any]] = {
        "/api/library": site.header,
        "/api/summary": site.summary,
        "/api/list": site.page,
        "/api/spectrum": site.spectrum,
        "/api/download": site.download,
        "/proxi/v0.1/spectra": site.proxi,
    }
    for own in resources.files(__package__).joinpath("page").iterdir():
        if media_type := _MEDIA_TYPES.get(Path(own.name).suffix):
            path = "/" + own.name.removesuffix("index.html")
            answers[path] = _constant(Response(own.read_bytes(), 200, _HEADERS, media_type))
    return Starlette(
        routes=[Route(path, _endpoint(answer)) for path, answer in answers.items()],
        middleware=[Middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])],
        exception_handlers={HTTPException: _unknown_request},
    )


class _Site:
    def __init__(self, library: Library) -> None:
        self._library = library
        self._searches, self._whole = Jobs(kept=8), Jobs(kept=3)

    def header(self, _: Query) -> dict[str, Any]:
        sets = [
            (f"{kind.title()} set “{name}”", attributes)
            for kind, named in self._library.attribute_sets.items()
            for name, attributes in named.items()
            if len(attributes)
        ]
        return {
            "title": usis.title_of(self._library._reader),
            "file": usis.file_name(self._library._reader),
            "spectra": len(self._library),
            "colours": COLOURS,
            "sections": [
                {"title": title, "rows": contents.attribute_rows(attributes)}
                for title, attributes in [("Library", self._library.attributes), *sets]
            ],
        }

    def summary(self, query: Query) -> dict[str, Any]:
        from .summary import for_page  # which brings in Arrow, and the first spectrum needs none

        return self._whole.result(for_page, self._library, "whole" in query)

    def page(self, query: Query) -> dict[str, Any]:
        """The page of the search `q` that has the spectrum `key`, or else the row `row`."""
        library, text = self._library, query.get("q", "").strip()
        found: Found | None = None
        if text:
            found = self._searches.result(search, library, text, query.get("by"))
        row = max(_integer(query, "row"), 0) if "row" in query else 0
        if "key" in query:
            keys = found.keys if found else self._whole.result(library.keys)
            row = int(np.argmax(keys == _integer(query, "key"))) if len(keys) else 0
        rows = slice(first := row - row % PAGE_ROWS, first + PAGE_ROWS)
        spectra = [library[key] for key in found.keys[rows]] if found else library.iloc[rows]
        return {
            "total": len(found.keys if found else library),
            "first": first,
            "size": PAGE_ROWS,
            "rows": list(map(contents.row, spectra)),
            "tried": [reading.label for reading in found.tried] if found else [],
            "untried": {reading.id: reading.label for reading in found.untried} if found else {},
            "complaint": found.complaint if found else None,
        }

    def spectrum(self, query: Query) -> dict[str, Any]:
        key = _integer(query, "key")
        usi = usis.usi_of(self._library._reader, key) if key >= 0 else None
        return contents.whole(self._library[key]) | {"usi": usi}

    def download(self, query: Query) -> Response:
        """One spectrum as a library of its own, under the same header."""
        from ..operations.convert import convert
        from ..operations.create import create

        library, key, to = self._library, _integer(query, "key"), query.get("to", "")
        if to not in _DOWNLOADS:
            raise UsageError(f"to must be {' or '.join(_DOWNLOADS)}, not {excerpt(to)}")
        header: dict[str, Any] = {
            "attributes": library.attributes,
            "attribute_sets": library.attribute_sets,
        }
        with tempfile.TemporaryDirectory() as folder:
            with create(path := Path(folder, "spectrum.h5"), **header) as writer:
                writer.write(library[key])
            convert(path, text := io.BytesIO(), to=to)
        saved = {"Content-Disposition": f'attachment; filename="spectrum-{key}.{_DOWNLOADS[to]}"'}
        return Response(text.getvalue(), 200, _HEADERS | saved, "text/plain")

    def proxi(self, query: Query) -> list[dict[str, Any]]:
        return proxi.spectra(self._library, query)


def _integer(query: Query, name: str) -> int:
    if not re.fullmatch("-?[0-9]{1,19}", text := query.get(name, "")):
        raise UsageError(f"a {name} is a whole number, not {excerpt(text)}")
    return int(text)


def _constant(response: Response) -> Callable[[Query], Response]:
    return lambda _: response


def _endpoint(answer: Callable[[Query], Any]) -> Callable[[Request], Response]:
    def respond(request: Request) -> Response:
        try:
            content = answer(request.query_params)
        except StillWorkingError:
            return _json(None, HTTPStatus.ACCEPTED)
        except Exception as error:
            fitting = (status for kinds, status in _STATUSES.items() if isinstance(error, kinds))
            status = next(fitting, HTTPStatus.INTERNAL_SERVER_ERROR)
            if isinstance(error, MzSpecLibError | proxi.NotHereError):
                return _problem(status, str(error))
            logging.getLogger(__name__).exception("%s failed", request.url.path)
            return _problem(status, f"{type(error).__name__}: {error}")
        return content if isinstance(content, Response) else _json(content)

    return respond


def _unknown_request(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    cause = f"the viewer has no answer to {request.method} {excerpt(request.url.path)}"
    response = _problem(HTTPStatus(error.status_code), cause)
    response.headers.update(error.headers or {})
    return response


def _problem(status: HTTPStatus, cause: str) -> Response:
    """In the fields of RFC 9457, which PROXI's servers send, and in those of its schema."""
    fields = {"type": "about:blank", "title": status.phrase, "status": status, "detail": cause}
    return _json(fields | {"code": status, "message": cause}, status)


def _json(content: Any, status: int = HTTPStatus.OK) -> Response:
    return Response(msgspec.json.encode(content), status, _HEADERS, "application/json")
