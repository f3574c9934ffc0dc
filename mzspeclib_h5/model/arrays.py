"""Batches from whole arrays, as a spectrum predictor produces them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count as counter
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import ArrayLike

from .. import limits
from ..errors import FormatError, UsageError
from ..standards import terms, vocabulary
from . import ragged, strings
from .attributes import look_up, spell, split_unit
from .batch import NO_GROUP, Batch, Peaks
from .building import Column, from_columns
from .inheritance import Kind
from .ragged import Array
from .strings import Strings

_BATCH_ROWS = 1 << 17  # peaks and attributes


def batches_from_arrays(
    mz: ArrayLike,
    intensity: ArrayLike,
    offsets: ArrayLike | None,
    mask: ArrayLike | None,
    keys: Array | int,
    annotations: ArrayLike | None,
    sections: Mapping[Kind, Mapping[str, Any]],
) -> tuple[Array, Iterator[Batch]]:
    """The keys, given all or the first, and the batches. All is checked before this returns."""
    peaks = _peaks(
        np.asarray(mz, np.float64), np.asarray(intensity, np.float64), offsets, mask, annotations
    )
    count = len(peaks.offsets) - 1
    all_keys = keys + np.arange(count) if isinstance(keys, int) else keys
    if all_keys.shape != (count,) or not np.array_equal(all_keys.astype(np.int64), all_keys):
        raise UsageError(f"keys must be {count} integers, one for each spectrum")
    all_keys = all_keys.astype(np.int64)
    columns = [c for kind, given in sections.items() for c in _columns(kind, given, count)]
    _check_sizes(all_keys, peaks, columns)
    size = peaks.offsets[:-1] + np.arange(count) * (len(columns) + 1)
    cuts = [0, *(np.flatnonzero(np.diff(size // _BATCH_ROWS)) + 1).tolist(), count]
    batches = (
        from_columns(
            all_keys[low:high],
            peaks.take(np.arange(low, high)),
            [column._replace(text=column.text[low:high]) for column in columns],
        )
        for low, high in pairwise(cuts)
        if low < high
    )
    return all_keys, batches


def _check_sizes(keys: Array, peaks: Peaks, columns: Sequence[Column]) -> None:
    """Refuse a spectrum that readers would refuse. Bytes are counted as `BatchBuilder` does."""
    sizes = np.diff(ragged.offsets_of(16 + strings.lengths(peaks.annotations))[peaks.offsets])
    for column in columns:
        sizes += 16 + strings.lengths(column.text)
    if (huge := keys[sizes > limits.ENTRY_BYTES]).size:
        raise FormatError(
            f"spectrum {huge[0]}: the entry is past the limit of {limits.ENTRY_BYTES >> 20} MiB"
        )


def _peaks(
    mz: Array, intensity: Array, offsets: ArrayLike | None, mask: ArrayLike | None, annotations: Any
) -> Peaks:
    if mz.shape != intensity.shape:
        raise UsageError(f"mz has the shape {mz.shape}, and intensity {intensity.shape}")
    if mz.ndim != (2 if offsets is None else 1):
        raise UsageError("give flat arrays with offsets, or matrices with a row for each spectrum")
    bounds = np.arange(len(mz) + 1) * mz.shape[1] if offsets is None else np.asarray(offsets)
    is_list = bounds.ndim == 1 and len(bounds) and bounds.dtype.kind in "iu"
    if not is_list or bounds[0] != 0 or bounds[-1] != mz.size or (bounds[1:] < bounds[:-1]).any():
        raise UsageError(f"offsets must be integers that rise from 0 to {mz.size}, the peak count")
    rows = np.arange(mz.size)
    if mask is not None:
        if np.shape(mask) != mz.shape:
            raise UsageError(f"mask has the shape {np.shape(mask)}, and mz {mz.shape}")
        rows = np.flatnonzero(mask)
    labels = None
    if annotations is not None:
        given = np.asarray(annotations, object)
        if given.shape not in (mz.shape, mz.shape[-1:]):
            raise UsageError(f"annotations has the shape {given.shape}, and mz {mz.shape}")
        labels = _texts("", given.ravel(), "annotations")
        if strings.matches(labels, r"[\t\r\n]").any():
            raise UsageError("annotations holds a tab or a line break, which no peak cell may")
        wanted = rows % max(len(labels), 1)
        labels = strings.take(labels, wanted, strings.lengths(labels)[wanted] > 0)
    return Peaks.of(
        np.searchsorted(rows, bounds), mz.ravel()[rows], intensity.ravel()[rows], labels
    )


def _columns(kind: Kind, given: Mapping[str, Any], count: int) -> Iterator[Column]:
    groups = counter(1)
    for name, values in given.items():
        term, (values, unit) = look_up(name), split_unit(values)
        if isinstance(values, str | bytes) or not hasattr(values, "__len__"):
            text = strings.take(
                _texts(term[0], np.array([values]), name), np.zeros(count, np.int32)
            )
        elif len(values) != count:
            raise UsageError(f"{name!r} has {len(values)} values for {count} spectra")
        else:
            text = _texts(term[0], values, name)
        group = NO_GROUP if unit is None else next(groups)
        yield Column(kind, term, text, group)
        if unit is not None:
            units = strings.take(
                strings.from_list([unit]), np.zeros(count, np.int32), strings.present(text)
            )
            yield Column(kind, look_up(terms.UNIT), units, group)


def _texts(accession: str, values: Any, what: str) -> Strings:
    """Values as `spell` writes them, but null for None and NaN."""
    try:
        array = pa.array(values, from_pandas=True)
        texts = (array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array).cast(
            pa.string()
        )
    except (pa.ArrowException, OverflowError):  # mixed types, or lists
        absent = [
            value is None or (isinstance(value, float) and value != value) for value in values
        ]
        texts = strings.from_list(
            [
                None if no else spell(accession, value)
                for value, no in zip(values, absent, strict=True)
            ]
        )
    if not strings.bytes_of(texts)[0].all():
        raise UsageError(f"{what} holds a NUL character: remove it")
    known = vocabulary.bundled().get(accession)
    if known and not known.value_type:  # its values are terms, which may be given by name
        unique, codes = strings.distinct(texts)
        spelled = strings.from_list([spell(accession, text) for text in unique.to_pylist()])
        return strings.spread(spelled, codes)
    return texts
