"""The USIs that name a spectrum by its place in a library, also one that has no identifier."""

import re
from contextlib import suppress

from ..hdf5.reader import Reader
from ..standards import terms
from ..standards.usi import USI, UsiError, parse_usi

_UNREGISTERED = "USI000000"  # the standard's collection for what no repository has


def file_name(reader: Reader) -> str:
    return re.split(r"[/\\]", reader.name)[-1]


def title_of(reader: Reader) -> str:
    return _stated(reader, terms.LIBRARY_NAME) or file_name(reader)


def usi_of(reader: Reader, key: int) -> str:
    return str(USI(*_collection_and_run(reader), index_type="key", index=str(key)))


def pointed_at(reader: Reader, text: str) -> int | None:
    """The position that a USI names by key or index, if it is a USI into this library."""
    with suppress(UsiError):
        usi = parse_usi(text)
        is_a_place = usi.index_type in ("key", "index") and len(usi.index or "") < 20
        if is_a_place and _is_into(reader, usi):
            number = int(usi.index or "")
            position = reader.spectrum_keys.position(number) if usi.index_type == "key" else number
            return position if 0 <= position < reader.spectra.count else None
    return None


def _stated(reader: Reader, term: str) -> str:
    return (reader.header.stated(term) or "").strip()


def _collection_and_run(reader: Reader) -> tuple[str, str]:
    """PROXI clients put a USI into an address as it is, so one that we make needs no quoting."""
    with suppress(UsiError):
        if (stated := parse_usi(_stated(reader, terms.LIBRARY_IDENTIFIER))).index is None:
            return stated.collection, stated.run
    return _UNREGISTERED, re.sub("[^A-Za-z0-9._-]", "_", title_of(reader))


def _is_into(reader: Reader, usi: USI) -> bool:
    if (usi.collection, usi.run) == _collection_and_run(reader):
        return True
    collection, _, run = (
        _stated(reader, terms.LIBRARY_IDENTIFIER).removeprefix("mzspec:").partition(":")
    )
    if run:
        return (collection, run) == (usi.collection, usi.run)
    # The identifier is a bare collection or a bare name, or absent.
    return collection == usi.collection or (
        usi.run in (collection, _stated(reader, terms.LIBRARY_NAME))
        and usi.collection.startswith(("PXL", "USI"))
        and not collection.startswith("PXL")
    )
