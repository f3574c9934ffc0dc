"""Telling the encoding of a text, and reading what is not UTF-8."""

import codecs

from ..errors import UsageError
from ..model.strings import is_utf8

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252, with Latin-1 for the five bytes that it leaves undefined.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def declared_encoding(start: bytes, given: str | None) -> str | None:
    """The encoding that the user gave, or else one that the first bytes give away."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return given or encoding
    even, odd = start[0:8:2], start[1:8:2]  # UTF-16 without a mark starts in ASCII
    if given is None and len(odd) == 4 and (not any(even)) != (not any(odd)):
        return "utf-16-le" if any(even) else "utf-16-be"
    return given


def known_encoding(name: str) -> str:
    try:
        b"\0\0\0\0".decode(name)
    except (LookupError, ValueError):
        raise UsageError(f"{name!r} is no text encoding; try utf-8, cp1252 or latin-1") from None
    return name


def from_western(data: bytes) -> bytes:
    return data if is_utf8(data) else codecs.charmap_decode(data, "strict", _WESTERN)[0].encode()


def whole_characters(data: bytes) -> int:
    """The length of `data` without a UTF-8 sequence at its end, which may be incomplete."""
    for back in range(1, min(len(data), 3) + 1):
        if data[-back] >= 0xC0:
            return len(data) - back
    return len(data)
