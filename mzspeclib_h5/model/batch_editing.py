"""Batches out of other batches: joined end to end, or with only their strongest peaks."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..standards import terms
from . import batch_sets, ragged, strings
from .attributes import Attribute
from .batch import AttributeRows, Batch, Peaks, Sections
from .inheritance import Header, Kind
from .ragged import Array


def joined(batches: Sequence[Batch]) -> Batch:
    """Batches that number their terms alike, as those of one file do, one after another."""
    if len(batches) == 1:
        return batches[0]
    sections, rows, peaks = zip(
        *((b.sections, b.attributes, b.peaks) for b in batches), strict=True
    )
    return Batch(
        batches[0].kind,
        np.concatenate([batch.keys for batch in batches]),
        Sections(
            _chained(part.offsets for part in sections),
            np.concatenate([part.kind for part in sections]),
            np.concatenate([part.id for part in sections]),
        ),
        AttributeRows(
            _chained(part.offsets for part in rows),
            np.concatenate([part.term for part in rows]),
            np.concatenate([part.group for part in rows]),
            pa.concat_arrays([part.text for part in rows]),
            rows[0].terms,
        ),
        Peaks(
            _chained(part.offsets for part in peaks),
            np.concatenate([part.mz for part in peaks]),
            np.concatenate([part.intensity for part in peaks]),
            pa.concat_arrays([part.annotations for part in peaks]),
            pa.concat_arrays([part.columns for part in peaks]),
        ),
    )


def _chained(offsets: Iterable[Array]) -> Array:
    return ragged.offsets_of(np.concatenate([part[1:] - part[:-1] for part in offsets]))


def with_texts(batch: Batch, rows: Array, texts: strings.Strings) -> Batch:
    """The batch with other values in these rows of its attributes."""
    if not len(rows):
        return batch
    text = strings.put(batch.attributes.text, rows, texts)
    return replace(batch, attributes=replace(batch.attributes, text=text))


def strongest(batch: Batch, top: int, header: Header) -> Batch:
    """Each spectrum with at most `top` peaks, in their order. Of equals, the earlier is kept."""
    peaks = batch.peaks
    counts = np.diff(peaks.offsets)
    if top >= int(counts.max(initial=0)):
        return batch
    owners = ragged.owners(peaks.offsets)
    by_strength = np.lexsort((-peaks.intensity, owners))  # NaN comes last
    rows = np.sort(by_strength[np.arange(len(owners)) - peaks.offsets[owners] < top])
    kept = Peaks(
        ragged.offsets_of(np.minimum(counts, top)),
        peaks.mz[rows],
        peaks.intensity[rows],
        strings.take(peaks.annotations, rows),
        strings.take(peaks.columns, rows),
    )
    return _recounted(replace(batch, peaks=kept), counts > top, top, header)


def _recounted(batch: Batch, is_cut: Array, count: int, header: Header) -> Batch:
    """The batch with the stated number of peaks mended in the spectra that were cut."""

    def stating(batch: Batch) -> Array:
        rows = batch.attributes.rows_of([terms.NUMBER_OF_PEAKS])
        is_own = batch.sections.kind[batch.section_of(rows)] == Kind.SPECTRUM
        return rows[is_own & is_cut[batch.entry_of(rows)]]

    rows = stating(batch)
    batch = with_texts(batch, rows, strings.from_list([str(count)] * len(rows)))
    if terms.NUMBER_OF_PEAKS not in batch_sets.bearing_on_inheritance(header):
        return batch
    resolved = batch_sets.with_inherited(batch, header)
    overrides = np.zeros(len(batch.sections.kind), np.int64)
    overrides[resolved.section_of(stating(resolved))] = 1
    overrides[batch.section_of(rows)] = 0
    stated = Attribute.of(terms.NUMBER_OF_PEAKS, count)
    return batch_sets.with_in_front(batch, [[], [stated]], overrides)
