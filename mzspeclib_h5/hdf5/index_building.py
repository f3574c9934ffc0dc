"""Builds the indexes from batches: for the writer, and again for `verify` to compare."""

from collections.abc import Iterator
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike

from ..kernels.text import crc32s
from ..model import batch_sets, ragged, strings
from ..model.batch import Batch
from ..model.inheritance import Header, Kind
from ..model.lookup import first_found
from ..model.ragged import Array
from ..model.strings import Strings
from . import index_rules as rules
from . import layout

_HIGH = np.uint64(32)
# One peptide with nothing but tags and a charge. It has no further peptides, and most are such.
_PLAIN_PROFORMA = r"^(?:[A-Za-z-]|\[[^\[\]]*\])*(?:/[0-9]+)?$"


class Indexed(NamedTuple):
    """What the indexes hold of one batch of spectra."""

    mz: Array
    charge: Array
    hashes: Array  # a hash in the high half, and a position within the batch in the low
    peptides: Array  # the same, for `index/peptides`


def indexed(batch: Batch, header: Header) -> Indexed | None:
    if batch.kind != Kind.SPECTRUM:
        return None
    batch = batch_sets.with_inherited(batch, header)
    names = first_found(batch, [(rules.NAME, None)], [Kind.SPECTRUM])[0]
    peptides = Peptides(batch)
    hashes = (
        _hashes(names, np.arange(len(batch)), layout.NAME_SEED),
        peptides.hashes(),
        _usis(batch),
    )
    return Indexed(
        _precursor_mz(batch), _precursor_charge(batch), np.concatenate(hashes), peptides.further()
    )


class Peptides:
    """The sequences and notations of a batch that has been through `with_inherited`."""

    def __init__(self, batch: Batch) -> None:
        self._attributes, self._rows = batch.attributes, batch.attributes.rows_of(rules.PEPTIDES)
        self._entries = batch.entry_of(self._rows)
        texts = strings.take(batch.attributes.text, self._rows)
        self._trimmed = pc.ascii_rtrim(texts, "/0123456789")  # of their charges
        self._modified = np.flatnonzero(~strings.made_of(self._trimmed, ascii_uppercase))

    def hashes(self) -> Array:
        """What `index/text` holds of them: `rules.residues` for many at once."""
        residues = self._trimmed
        if len(self._modified):
            modified = strings.take(residues, self._modified)
            bare = pc.replace_substring_regex(modified, rules.NOT_RESIDUES, "")
            residues = strings.put(residues, self._modified, pc.ascii_upper(bare))
        return _hashes(residues, self._entries, layout.PEPTIDE_SEED)

    def further(self) -> Array:
        """What `index/peptides` holds of them."""
        attributes, rows = self._attributes, self._rows[self._modified]
        is_proforma = np.array([term in rules.PROFORMA for term, _ in attributes.terms], bool)
        is_plain = strings.matches(strings.take(attributes.text, rows), _PLAIN_PROFORMA)
        unusual = self._modified[is_proforma[attributes.term[rows]] & ~is_plain]
        texts = strings.take(attributes.text, self._rows[unusual]).to_pylist()
        further = list(map(rules.further_peptides, texts))
        peptides = strings.from_list([peptide for some in further for peptide in some])
        counts = np.fromiter(map(len, further), np.int64, len(further))
        return _hashes(peptides, np.repeat(self._entries[unusual], counts), layout.PEPTIDE_SEED)


def _precursor_mz(batch: Batch) -> Array:
    mz = first_found(batch, rules.MZ_SOURCES)[0].cast(pa.float64())
    with np.errstate(over="ignore"):
        return strings.to_numpy_or(mz, np.inf).astype(np.float32)


def _precursor_charge(batch: Batch) -> Array:
    unique, codes = strings.distinct(first_found(batch, rules.CHARGE_SOURCES)[0])
    return np.array([*map(rules.charge, unique.to_pylist()), layout.NO_CHARGE], "i2")[codes]


def _usis(batch: Batch) -> Array:
    if not len(rows := batch.attributes.rows_of(rules.USIS)):
        return np.zeros(0, np.uint64)
    usis = strings.take(batch.attributes.text, rows)
    identifiers = pc.coalesce(strings.extract(usis, rules.USI), usis)
    return _hashes(identifiers, batch.entry_of(rows), layout.USI_SEED)


def _hashes(texts: Strings, entries: Array, seed: int) -> Array:
    is_wanted = strings.present(texts)
    # A peptide is as a rule given twice in a row: as a sequence, and as ProForma.
    is_wanted[1:] &= (entries[1:] != entries[:-1]) | ~strings.to_numpy(
        pc.equal(texts[1:], texts[:-1])
    )
    present = np.flatnonzero(is_wanted)
    data, offsets = strings.bytes_of(texts)
    crcs = crc32s(data, offsets.take(present), offsets.take(present + 1), seed).astype(np.uint64)
    entries = entries[present]
    hashes = crcs << _HIGH | entries.astype(np.uint64)
    if ragged.is_first(entries).all():  # only an entry with several texts can repeat one
        return hashes
    return ragged.without_repeats(np.sort(hashes))


class IndexBuilder:
    """Holds 14 bytes for each spectrum, and 8 for each of its names, peptides and USIs."""

    def __init__(self) -> None:
        self._keys: dict[str, list[Array]] = {layout.CLUSTERS: [], layout.SPECTRA: []}
        self._mz: list[Array] = []
        self._charge: list[Array] = []
        self._hashes: list[Array] = []
        self._peptides: list[Array] = []
        self._count = 0

    def add(self, keys: Array, found: Indexed | None) -> None:
        self._keys[layout.SPECTRA if found else layout.CLUSTERS].append(keys)
        if found:
            self._mz.append(found.mz)
            self._charge.append(found.charge)
            self._hashes.append(found.hashes + np.uint64(self._count))
            self._peptides.append(found.peptides + np.uint64(self._count))
            self._count += len(keys)

    def tables(self) -> Iterator[tuple[str, Array]]:
        """Each index in turn. What it was made from is let go before the next is sorted."""
        for group, keys in self._keys.items():
            yield f"index/{group}", _by_key(_drained(keys, np.int64))
        yield "index/text", _by_hash(_drained(self._hashes, np.uint64))
        yield (
            "index/precursor",
            _by_precursor(_drained(self._mz, "f4"), _drained(self._charge, "i2")),
        )
        yield layout.PEPTIDES, _by_hash(_drained(self._peptides, np.uint64))


def _drained(pieces: list[Array], dtype: DTypeLike) -> Array:
    whole = np.concatenate([np.zeros(0, dtype), *pieces])
    pieces.clear()
    return whole


def _by_key(keys: Array) -> Array:
    if (keys[1:] > keys[:-1]).all() and (not len(keys) or int(keys[-1]) - int(keys[0]) < len(keys)):
        return np.zeros(0, layout.BY_KEY)  # consecutive keys need no index
    rows = np.empty(len(keys), layout.BY_KEY)
    rows["position"] = np.argsort(keys, kind="stable")
    rows["key"] = keys[rows["position"]]
    return rows


def _by_precursor(mz: Array, charge: Array) -> Array:
    rows = np.empty(len(mz), layout.BY_PRECURSOR)
    # Sorting integers is several times as fast as `argsort`. These are in the order of m/z.
    bits = (mz + np.float32(0)).view(np.int32)
    packed = (bits ^ (bits >> 31 & 0x7FFFFFFF)).astype(np.int64) << 32 | np.arange(len(mz))
    packed.sort()
    rows["position"] = order = packed.astype(np.uint32)
    rows["mz"], rows["charge"] = mz[order], charge[order]
    return rows


def _by_hash(hashes: Array) -> Array:
    shift = layout.hash_shift(len(hashes))
    halves = hashes.astype("<u8", copy=False).view("<u4").reshape(-1, 2)
    halves[:, 1] >>= np.uint32(shift)
    halves.view("<u8").ravel().sort()
    return np.ascontiguousarray(halves[:, ::-1]).view(layout.BY_HASH).ravel()
