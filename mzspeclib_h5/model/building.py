"""Three ways to make a batch: entry by entry, from attribute rows, and from attribute columns."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from .. import limits
from ..errors import FormatError
from . import ragged, strings
from .attributes import Term, check_term
from .batch import NO_GROUP, AttributeRows, Batch, Peaks, Sections
from .inheritance import Kind
from .ragged import Array
from .strings import Strings


class BatchBuilder:
    """Collects entries one by one, for sources that are made of objects anyway.

    Its errors give the cause, and the caller adds the place. An entry that it refuses leaves
    nothing behind.
    """

    def __init__(self, kind: Kind = Kind.SPECTRUM, place_form: str = "line {}") -> None:
        self._kind, self._place_form = kind, place_form
        self._terms: dict[Term, int] = {}
        self._entries: list[tuple[int, int | None, int, int]] = []  # key, place, sections, peaks
        self._sections: list[tuple[int, int, int]] = []  # kind, id, attributes
        self._term: list[int] = []
        self._group: list[int] = []
        self._text: list[str] = []
        self._mz: list[Array] = [np.zeros(0)]
        self._intensity: list[Array] = [np.zeros(0)]
        self._annotations: list[str | None] = []
        self._columns: list[str | None] = []
        self._size = 0

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def full(self) -> bool:
        """Whether it is time to `finish`."""
        return self._size > 2 * limits.MIB

    def add(
        self,
        key: int,
        sections: Iterable[tuple[int, int, Sequence[tuple[str, str, str, int | None]]]],
        mz: ArrayLike = (),
        intensity: ArrayLike = (),
        annotations: Sequence[str | None] | None = None,
        columns: Sequence[str | None] | None = None,
        place: int | None = None,
    ) -> None:
        """Add an entry. A section is its kind, its id, and its attributes or plain tuples."""
        sections = list(sections)
        _check_numbers(key, sections)
        rows = [row for _, _, attributes in sections for row in attributes]
        accessions, names, texts, groups = zip(*rows, strict=True) if rows else ((), (), (), ())
        known = self._terms
        codes = [
            known[term] if term in known else known.setdefault(check_term(term), len(known))
            for term in zip(accessions, names, strict=True)
        ]
        if not all(group is None or 0 <= group <= limits.GROUP for group in set(groups)):
            raise FormatError(f"a group number is not between 0 and {limits.GROUP}")
        mz, intensity = np.array(mz, np.float64), np.array(intensity, np.float64)
        absent = [None] * len(mz)
        annotations = absent if annotations is None else annotations
        columns = absent if columns is None else columns
        if not len(mz) == len(intensity) == len(annotations) == len(columns):
            raise FormatError(f"the peak lists differ in length from the {len(mz)} m/z values")
        size = _checked_size([*texts, *filter(None, annotations), *filter(None, columns)])
        size += 16 * len(mz) + 16 * len(rows)
        if size > limits.ENTRY_BYTES:
            raise FormatError(f"the entry is past the limit of {limits.ENTRY_BYTES >> 20} MiB")

        self._size += size + 64
        self._entries.append((key, place, len(sections), len(mz)))
        self._sections += [(kind, number, len(own)) for kind, number, own in sections]
        self._term += codes
        self._group += [NO_GROUP if group is None else group for group in groups]
        self._text += texts
        self._mz.append(mz)
        self._intensity.append(intensity)
        self._annotations += annotations
        self._columns += columns

    def finish(self) -> Batch:
        """The batch of what was added. The builder is spent after this."""
        keys, places, section_counts, peak_counts = (
            zip(*self._entries, strict=True) if self._entries else ((), (), (), ())
        )
        kinds, numbers, attribute_counts = np.array(self._sections, np.int64).reshape(-1, 3).T
        return Batch(
            self._kind,
            np.array(keys, np.int64),
            Sections(ragged.offsets_of(section_counts), kinds.astype(np.uint8), numbers),
            AttributeRows(
                ragged.offsets_of(attribute_counts),
                np.array(self._term, np.int32),
                np.array(self._group, np.int32),
                strings.from_list(self._text),
                list(self._terms),
            ),
            Peaks(
                ragged.offsets_of(peak_counts),
                np.concatenate(self._mz),
                np.concatenate(self._intensity),
                strings.from_list(self._annotations),
                strings.from_list(self._columns),
            ),
            None if None in places else np.array(places, np.int64),
            self._place_form,
        )


def _check_numbers(key: int, sections: Sequence[tuple[int, int, object]]) -> None:
    if abs(key) > limits.KEY or any(abs(number) > limits.KEY for _, number, _ in sections):
        raise FormatError("a key or an id does not fit in 64 bits")
    seen: set[tuple[int, int, int | None]] = set()
    interpretation = None
    for kind, number, _ in sections:
        if kind == Kind.INTERPRETATION:
            interpretation = number
        identity = kind, number, interpretation if kind == Kind.MEMBER else None
        if identity in seen:
            raise FormatError(f"{Kind(kind).noun} {number} is there twice: give one another id")
        seen.add(identity)


def _checked_size(texts: Sequence[str]) -> int:
    joined = "".join(texts)
    if "\0" in joined:
        raise FormatError("a value holds a NUL character: remove it")
    try:
        return len(joined.encode())
    except UnicodeEncodeError:
        raise FormatError("a value holds half a surrogate pair, which is no character") from None


def from_rows(
    keys: Array,
    peaks: Peaks,
    *,
    entry: Array,
    kind: Array,
    term: Array,
    group: Array,
    text: Strings,
    terms: Sequence[Term],
) -> Batch:
    """Spectra with at most one analyte and one interpretation, from a row for each attribute.

    `entry` and `kind` say where a row belongs. The rows of a section keep their order.
    """
    slots = 3  # the spectrum, its analyte and its interpretation
    slot = entry.astype(np.int64) * slots + (kind.astype(np.int64) - Kind.SPECTRUM)
    counts = np.bincount(slot, minlength=slots * len(keys))
    exists = counts > 0
    exists[::slots] = True
    kinds = (np.flatnonzero(exists) % slots + Kind.SPECTRUM).astype(np.uint8)
    order = np.argsort(slot, kind="stable")
    return Batch(
        Kind.SPECTRUM,
        keys.astype(np.int64),
        Sections(
            ragged.offsets_of(exists.reshape(-1, slots).sum(axis=1)),
            kinds,
            (kinds != Kind.SPECTRUM).astype(np.int64),
        ),
        AttributeRows(
            ragged.offsets_of(counts[exists]),
            term[order].astype(np.int32),
            group[order].astype(np.int32),
            strings.take(text, order),
            [check_term(pair) for pair in terms],
        ),
        peaks,
    )


class Column(NamedTuple):
    """One attribute across spectra."""

    kind: Kind
    term: Term
    text: Strings  # one for each spectrum; null where it has none
    group: int = NO_GROUP


def from_columns(keys: Array, peaks: Peaks, columns: Sequence[Column]) -> Batch:
    """Spectra with at most one analyte and one interpretation, from a column for each attribute."""
    text = pa.concat_arrays([strings.from_list([]), *(column.text for column in columns)])
    rows = np.flatnonzero(strings.present(text))
    column_of_row, entry = np.divmod(rows, max(len(keys), 1))
    return from_rows(
        keys,
        peaks,
        entry=entry,
        kind=np.array([column.kind for column in columns], np.uint8)[column_of_row],
        term=column_of_row,
        group=np.array([column.group for column in columns], np.int32)[column_of_row],
        text=strings.take(text, rows),
        terms=[column.term for column in columns],
    )
