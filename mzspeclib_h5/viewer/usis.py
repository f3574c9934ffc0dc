"""The USIs that lead into a library, also one that has no identifier."""

from contextlib import suppress

import numpy as np

from ..library.keys import Integers
from ..library.library import Library
from ..standards import terms
from ..standards.usi import USI, UsiError, parse_usi

_UNREGISTERED = "USI000000"  # the standard's collection for what no repository has


class Usis:
    def __init__(self, library: Library, title: str) -> None:
        self._library = library
        self._collection, self._run = _UNREGISTERED, "".join(map(_plain, title))
        with suppress(UsiError):
            stated = parse_usi(stated_text(library, terms.LIBRARY_IDENTIFIER) or "")
            if stated.index is None:
                self._collection, self._run = stated.collection, stated.run

    def of(self, key: int) -> str:
        return str(USI(self._collection, self._run, index_type="key", index=str(key)))

    def find(self, text: str) -> Integers:
        """What `Library.find` finds, or else the spectrum that `of` gives this USI."""
        usi, keys = parse_usi(text), self._library.find(usi=text)
        is_ours = (usi.collection, usi.run, usi.index_type) == (self._collection, self._run, "key")
        if not len(keys) and is_ours and (key := int((usi.index or "")[:30])) in self._library:
            return np.array([key], np.int64)
        return keys


def stated_text(library: Library, term: str) -> str | None:
    """Grouped attributes describe the sources of a merged library, and not the library itself."""
    texts = [a.text.strip() for a in library.attributes if a.accession == term and a.group is None]
    return texts[-1] if texts else None


def _plain(sign: str) -> str:
    """PROXI clients put a USI into an address as it is, so ours need no quoting."""
    return sign if sign.isascii() and (sign.isalnum() or sign in "._-") else "_"
