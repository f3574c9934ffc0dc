"""A library as an Arrow table with one row for each peak."""

from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..hdf5.reader import Reader
from ..model import ragged, strings
from ..model.batch import Batch
from ..model.building import BatchBuilder
from ..model.ragged import Array
from ..model.strings import Strings
from ..standards.mzpaf import PLAIN_PATTERN, parse_annotations
from .scans import scan
from .table import taken


def fragments(reader: Reader, positions: range | Array, order: Array | None) -> Any:
    """The peaks at ascending, distinct positions, with the spectra then put in this order."""
    parts = list(scan(reader, positions, (), lambda batch, _: _rows(batch), peaks=True))
    table = pa.concat_tables(parts or [_rows(BatchBuilder().finish())])
    if order is None:
        return table
    offsets = ragged.offsets_of(reader.peaks.counts(np.asarray(positions)))
    return taken(table, ragged.take_runs(offsets, order)[0])


def _rows(batch: Batch) -> Any:
    peaks = batch.peaks
    is_annotated = strings.lengths(peaks.annotations) > 0
    annotations = strings.take(peaks.annotations, np.arange(len(peaks.mz)), is_annotated)
    ions, codes = _distinct_ions(annotations)
    series, ordinals, charges, losses = zip(*map(_described, [*ions.to_pylist(), ""]), strict=True)
    return pa.Table.from_pydict(
        {
            "key": strings.to_arrow(np.repeat(batch.keys, np.diff(peaks.offsets))),
            "mz": strings.to_arrow(peaks.mz),
            "intensity": strings.to_arrow(peaks.intensity),
            "annotation": annotations,
            "series": strings.spread(strings.from_list(series), codes),
            "ordinal": _spread_numbers(ordinals, codes),
            "charge": _spread_numbers(charges, codes),
            "loss": strings.spread(strings.from_list(losses), codes),
        }
    )


def _distinct_ions(annotations: Strings) -> tuple[Strings, Array]:
    """Mass errors make most annotations unique. Those that are surely mzPAF can do without."""
    unique, codes = strings.distinct(annotations)
    first_ions = pc.replace_substring_regex(unique, "[/,*].*", "")
    is_plain = pc.match_substring_regex(unique, PLAIN_PATTERN)
    ions, which = strings.distinct(pc.if_else(is_plain, first_ions, unique))
    return ions, np.append(which, -1)[codes]


@lru_cache(4096)
def _described(text: str) -> tuple[str | None, int, int, str | None]:
    """The series, ordinal, charge and loss of the first annotation. 0 is no number."""
    for first in parse_annotations(text, lenient=True):
        if first.kind != "unannotated":
            ordinal = first.position if first.series else None
            return first.series, ordinal or 0, first.charge, "".join(first.neutral_losses) or None
        break
    return None, 0, 0, None


def _spread_numbers(numbers: tuple[int, ...], codes: Array) -> Any:
    values = np.array(numbers, np.int64)[codes]
    return strings.to_arrow(values, values > 0)
