"""The one description of the layout. `spec/README.md` says the same in prose."""

from typing import Any, NamedTuple

import numpy as np

MAGIC = b"\x89HDF\r\n\x1a\n"
FORMAT = "mzSpecLib-HDF5"
MAJOR, MINOR = 1, 1

ENTRY = np.dtype([("key", "<i8"), ("section", "<i8"), ("attribute", "<i8"), ("value", "<i8")])
SECTION = np.dtype([("id", "<i8"), ("attributes", "<u4"), ("kind", "u1")])
ATTRIBUTE = np.dtype([("group", "<i4"), ("term", "<u2"), ("value", "<u2")])
PEAK_LIST = np.dtype(
    [("peak", "<i8"), ("text", "<i8"), ("mz_coding", "u1"), ("intensity_coding", "u1")]
)
CELLS = np.dtype([("ion", "<u2"), ("error", "<u2"), ("columns", "<u2")])
BY_KEY = np.dtype([("key", "<i8"), ("position", "<u4")])
BY_PRECURSOR = np.dtype([("mz", "<f4"), ("position", "<u4"), ("charge", "<i2")])
BY_HASH = np.dtype([("hash", "<u4"), ("position", "<u4")])
BYTE = np.dtype("u1")
CODED = np.dtype("<i8")
PLAIN = np.dtype("<f8")  # in place of CODED, in the portable profile

# A string is stored as a code: none, the next string of a heap, or one of the words.
NO_STRING, IN_HEAP, FIRST_WORD = 0, 1, 2
MOST_WORDS = (1 << 16) - FIRST_WORD
WORD_BYTES = 255
# Each field numbers its own words, which keeps its codes small. A stored word starts with its tag.
VALUE_TAG, CELL_TAGS = "v", "iec"

NO_CHARGE = -(1 << 15)
MOST_ENTRIES = (1 << 32) - 1
SPAN_BYTES = 1 << 27  # the most that one entry may take of one table, and the largest chunk


class TableSpec(NamedTuple):
    dtype: np.dtype[Any]
    chunk_rows: int
    resident: bool = False  # an index, whose chunks a reader keeps beside its cache


def _entry_tables(group: str) -> dict[str, TableSpec]:
    return {
        f"{group}/entries": TableSpec(ENTRY, 1024, resident=True),
        f"{group}/sections": TableSpec(SECTION, 1024),
        f"{group}/attributes": TableSpec(ATTRIBUTE, 2048),
        f"{group}/values": TableSpec(BYTE, 8192),
    }


HEADER, CLUSTERS, SPECTRA = "header", "clusters", "spectra"
TERMS, WORDS = "strings/terms", "strings/words"
PEPTIDES = "index/peptides"

# In the order of the root's `crc32` attribute.
TABLES = {
    TERMS: TableSpec(BYTE, 4096),
    WORDS: TableSpec(BYTE, 16384),
    **_entry_tables(HEADER),
    **_entry_tables(CLUSTERS),
    **_entry_tables(SPECTRA),
    "peaks/lists": TableSpec(PEAK_LIST, 1024, resident=True),
    "peaks/mz": TableSpec(CODED, 1024),
    "peaks/intensity": TableSpec(CODED, 1024),
    "peaks/cells": TableSpec(CELLS, 2048),
    "peaks/text": TableSpec(BYTE, 32768),
    "index/clusters": TableSpec(BY_KEY, 1024, resident=True),
    "index/spectra": TableSpec(BY_KEY, 1024, resident=True),
    "index/precursor": TableSpec(BY_PRECURSOR, 1024, resident=True),
    "index/text": TableSpec(BY_HASH, 1024, resident=True),
    PEPTIDES: TableSpec(BY_HASH, 1024, resident=True),
}
_SINCE_MINOR = {PEPTIDES: 1}


def tables_of(minor: int) -> list[str]:
    """The tables that we know of in a file of this minor version."""
    return [name for name in TABLES if _SINCE_MINOR.get(name, 0) <= minor]


# The tables with n + 1 rows: each of their offset fields, and the table that it points into.
OFFSETS = {
    **{
        f"{group}/entries": {
            "section": f"{group}/sections",
            "attribute": f"{group}/attributes",
            "value": f"{group}/values",
        }
        for group in (HEADER, CLUSTERS, SPECTRA)
    },
    "peaks/lists": {"peak": "peaks/mz", "text": "peaks/text"},
}

# `index/text` holds three kinds of text. Each has its own start value for the CRC-32.
NAME_SEED, PEPTIDE_SEED, USI_SEED = 1, 2, 3


def hash_shift(rows: int) -> int:
    """The low bits to drop from a hash. More than a few bits past the row count buy nothing."""
    return max(32 - rows.bit_length() - 2, 0)
