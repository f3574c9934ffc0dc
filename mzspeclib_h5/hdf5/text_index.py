"""The positions that the text index proposes, ascending and distinct.

Only hashes are stored, so each proposal must be confirmed against its spectrum.
"""

import zlib

import numpy as np

from ..model import ragged
from ..model.ragged import Array
from . import index_rules, layout, missing_peptides
from .keys import Sorted
from .reader import Reader


def with_name(reader: Reader, name: str) -> Array:
    return _hashed(reader.by_hash, _crc(name, layout.NAME_SEED))


def with_residues(reader: Reader, residues: str) -> Array:
    """`residues` are the upper-case letters of one peptide, which may be one of a chimera."""
    crc = _crc(residues, layout.PEPTIDE_SEED)
    found, index = _hashed(reader.by_hash, crc), reader.by_peptide
    if index and not index.table.rows:
        return found
    further = _hashed(index, crc) if index else missing_peptides.positions(reader, crc)
    return np.union1d(found, further) if len(further) else found


def with_usi(reader: Reader, usi: str) -> Array:
    """Whatever follows the USI's index is ignored."""
    return _hashed(reader.by_hash, _crc(index_rules.identifier(usi), layout.USI_SEED))


def _crc(text: str, seed: int) -> int:
    return zlib.crc32(text.encode(errors="replace"), seed)


def _hashed(index: Sorted, crc: int) -> Array:
    value = crc >> layout.hash_shift(index.table.rows)
    return ragged.without_repeats(index.between(value, value + 1)["position"].astype(np.int64))
