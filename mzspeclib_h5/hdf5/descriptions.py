"""What a file says of itself to someone who opens it in HDFView. Every byte is in every file."""

from typing import Any

import numpy as np

from . import layout

ROOT = "A spectral library. Entries are rows; offsets say which rows of other tables are theirs."
_CODINGS = (
    "By the spectrum's coding in peaks/lists. 0: bits of a double. 1: bits of a single. "
    "32+e: divide by 10^e, so 1752 is 175.2 in coding 33. "
    "64+e: sum the spectrum's rows up to this one, then divide by 10^e."
)


def _of_entries(group: str, entry: str) -> dict[str, str]:
    return {
        f"{group}/entries": f"Key and first rows of {entry}, then an end row",
        f"{group}/sections": "Id, number of attributes and kind of each section",
        f"{group}/attributes": "Group, term number and string code of each attribute",
        f"{group}/values": "UTF-8 values of string code 1, each ended by a 0",
    }


_TABLES = {
    layout.TERMS: "UTF-8 accession|name of terms 0, 1, ..., each ended by a 0",
    layout.WORDS: "UTF-8 strings of codes 2, 3, ..., each after its field's letter",
    **_of_entries(layout.HEADER, "the library and each set"),
    **_of_entries(layout.CLUSTERS, "each cluster"),
    **_of_entries(layout.SPECTRA, "each spectrum"),
    "peaks/lists": "First rows and codings of each spectrum's peaks, then an end row",
    "peaks/mz": "The m/z of each peak",
    "peaks/intensity": "The intensity of each peak",
    "peaks/cells": "String codes of each peak's annotation and further columns",
    "peaks/text": "UTF-8 cells of string code 1, each ended by a 0",
    "index/clusters": "Rows of clusters by key; empty if keys are consecutive",
    "index/spectra": "Rows of spectra by key; empty if keys are consecutive",
    "index/precursor": "Rows of spectra by precursor m/z",
    "index/text": "Rows of spectra by hash of name, peptide or USI",
    layout.PEPTIDES: "Rows of spectra by hash of a peptide that index/text lacks",
}


def of_table(name: str, dtype: np.dtype[Any]) -> dict[str, str]:
    """Its attributes."""
    return {"description": _TABLES[name]} | ({"codings": _CODINGS} if dtype == layout.CODED else {})
