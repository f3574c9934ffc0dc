"""What `index/peptides` would hold in a file of layout 1.0, which lacks it.

Few libraries have any row there. A glance at their strings tells, in a tenth of the time that it
takes to go through the spectra, and without Arrow.
"""

import re
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import numpy as np

from ..model.ragged import Array
from . import index_rules as rules
from . import layout
from .reader import Reader
from .tables import Table

# ProForma with a further peptide has one of these. Each starts with a literal, which is found fast.
_SIGNS = (rb"\(>", rb"<", rb"//", rb"\+[^0-9\]\0]")
_WITHOUT_TAGS = re.compile(r"[A-Za-z0-9()?^/+-]*")
_known: WeakKeyDictionary[Reader, Array] = WeakKeyDictionary()


def positions(reader: Reader, crc: int) -> Array:
    """The spectra that have a further peptide with this hash."""
    if (rows := _known.get(reader)) is None:
        rows = _known[reader] = _scanned(reader) if _may_have_rows(reader) else np.zeros(0, "u8")
    first, last = np.uint64(crc << 32), np.uint64(crc << 32 | 0xFFFFFFFF)
    return (rows[rows.searchsorted(first) : rows.searchsorted(last, "right")] - first).astype("i8")


def _may_have_rows(reader: Reader) -> bool:
    if not any(accession in rules.PROFORMA for accession, _ in reader.lexicon.terms):
        return False
    words = "\0".join(reader.lexicon.words[layout.VALUE_TAG]).encode()
    heaps = reader.container.tables[f"{layout.HEADER}/values"], reader.spectra.values
    return _has_further(words + b"\0") or any(
        _has_further(data) for heap in heaps for data in _whole_strings(heap)
    )


def _whole_strings(heap: Table) -> Iterator[bytes]:
    rest = b""
    for rows in heap.slices():
        whole, end, rest = (rest + rows.tobytes()).rpartition(b"\0")
        yield whole + end


def _has_further(heap: bytes) -> bool:
    """Whether a string, of whatever term, looks like ProForma that has a further peptide."""
    for sign in map(re.compile, _SIGNS):
        stop = 0
        while found := sign.search(heap, stop):
            start, stop = heap.rfind(0, 0, found.start()) + 1, heap.find(0, found.start())
            text = heap[start:stop].decode(errors="replace")
            bare = re.sub(rules.NOT_PEPTIDES, "", text).strip()
            if _WITHOUT_TAGS.fullmatch(bare) and rules.further_peptides(text):
                return True
    return False


def _scanned(reader: Reader) -> Array:
    from ..model.batch_sets import with_inherited
    from .index_building import Peptides
    from .scanning import Scanner

    found, count = [np.zeros(0, np.uint64)], 0
    for batch in Scanner(reader, peaks=False, accessions=rules.PROFORMA).batches():
        found.append(Peptides(with_inherited(batch, reader.header)).further() + np.uint64(count))
        count += len(batch)
    return np.sort(np.concatenate(found))
