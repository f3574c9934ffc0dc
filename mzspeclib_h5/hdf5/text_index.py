"""The positions that the text index proposes, ascending and distinct.

Only hashes are stored, so each proposal must be confirmed against its spectrum.
"""

import zlib

import numpy as np

from ..model import ragged
from ..model.ragged import Array
from . import index_rules, layout
from .keys import Sorted
from .reader import Reader


def with_name(reader: Reader, name: str) -> Array:
    return _hashed(reader.by_hash, name, layout.NAME_SEED)


def with_residues(reader: Reader, residues: str) -> Array:
    """`residues` are the upper-case letters of one peptide."""
    return _hashed(reader.by_hash, residues, layout.PEPTIDE_SEED)


def with_usi(reader: Reader, usi: str) -> Array:
    """Whatever follows the USI's index is ignored."""
    return _hashed(reader.by_hash, index_rules.identifier(usi), layout.USI_SEED)


def _hashed(index: Sorted, text: str, seed: int) -> Array:
    crc = zlib.crc32(text.encode(errors="replace"), seed)
    value = crc >> layout.hash_shift(index.table.rows)
    return ragged.without_repeats(index.between(value, value + 1)["position"].astype(np.int64))
