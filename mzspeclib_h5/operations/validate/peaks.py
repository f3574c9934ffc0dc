"""Rules for peaks, their further columns and their annotations. They see inherited attributes."""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from ...errors import excerpt
from ...model import lookup, ragged, strings
from ...model.batch import Batch
from ...model.inheritance import Kind
from ...model.ragged import Array
from ...standards import mzpaf, terms
from ...standards.mzpaf_syntax import SAME_ERRORS
from .breaches import of_attributes, of_peaks
from .rules import Breach, Rule
from .sections import Analytes, stated

# mzPAF lets an unknown ion go without a prefix, and mzSpecLib's chimeric example an immonium ion.
_NEED_NO_PREFIX = ("unannotated", "immonium")
_NOT_MZPAF, _NO_PREFIX, _CONTAMINANT = -2, -1, 0


def check(batch: Batch, analytes: Analytes) -> Iterator[Breach]:
    peaks = batch.peaks
    not_finite = np.flatnonzero(~(np.isfinite(peaks.mz) & np.isfinite(peaks.intensity)))
    yield from of_peaks(
        Rule.PEAK_NUMBER, batch, not_finite, lambda row: f"intensity {peaks.intensity[row]}"
    )
    yield from _counts(batch)
    yield from _columns(batch)
    yield from _annotations(batch, analytes)


def _for_each_peak(batch: Batch, by_entry: Array) -> Array:
    return np.repeat(by_entry, np.diff(batch.peaks.offsets))


def _per_entry(batch: Batch, rows: Array) -> Array:
    return np.bincount(batch.entry_of(rows), minlength=len(batch))


def _counts(batch: Batch) -> Iterator[Breach]:
    rows = stated(batch, Kind.SPECTRUM, [terms.NUMBER_OF_PEAKS])
    numbers = lookup.numbers(strings.take(batch.attributes.text, rows))
    found = np.diff(batch.peaks.offsets)[batch.entry_of(rows)]
    wrong = np.flatnonzero(strings.present(numbers) & (strings.to_numpy(numbers) != found))
    if len(wrong):
        yield from of_attributes(Rule.PEAK_COUNT, batch, rows[wrong], f"it has {found[wrong[0]]}")


def _columns(batch: Batch) -> Iterator[Breach]:
    """A row may have fewer cells than are declared, and empty ones at its end say nothing."""
    columns = batch.peaks.columns
    if columns.null_count == len(columns):
        return
    tabs = pc.count_substring(pc.ascii_rtrim(columns, " \t"), "\t")
    cells = strings.to_numpy_or(tabs, 0)
    declarations = stated(batch, Kind.SPECTRUM, [terms.PEAK_ATTRIBUTE])
    declared = _for_each_peak(batch, _per_entry(batch, declarations))
    yield from of_peaks(
        Rule.PEAK_COLUMNS,
        batch,
        np.flatnonzero(cells > declared),
        lambda row: f"the row has {3 + cells[row]} columns, not {3 + declared[row]}",
    )


def _annotations(batch: Batch, analytes: Analytes) -> Iterator[Breach]:
    annotations = batch.peaks.annotations
    annotated = strings.present(annotations) & (strings.lengths(annotations) > 0)
    if not annotated.any():
        return
    formats = stated(batch, Kind.SPECTRUM, [terms.ANNOTATION_FORMAT])
    has_any = ragged.reduce_runs(np.logical_or, annotated, batch.peaks.offsets, False)
    if (silent := np.flatnonzero(has_any & (_per_entry(batch, formats) == 0))).size:
        yield Breach(Rule.ANNOTATION_FORMAT, silent, "mzPAF is assumed")

    is_mzpaf = strings.matches(strings.take(batch.attributes.text, formats), f"^{terms.MZPAF}")
    judged = annotated & _for_each_peak(batch, _per_entry(batch, formats[~is_mzpaf]) == 0)
    odd = ~strings.matches(annotations, mzpaf.PLAIN_PATTERN)
    odd |= _for_each_peak(batch, analytes.counts > 1)
    data, offsets = strings.bytes_of(annotations)
    odd[ragged.owner_of(offsets, np.flatnonzero(data == ord("@")))] = True
    yield from _parsed(batch, np.flatnonzero(judged & odd), analytes)


def _parsed(batch: Batch, rows: Array, analytes: Analytes) -> Iterator[Breach]:
    """Parse the annotations of some peaks. Without their mass errors, few are distinct."""
    annotations = batch.peaks.annotations
    labels = pc.replace_substring_regex(strings.take(annotations, rows), *SAME_ERRORS)
    distinct, codes = strings.distinct(labels)
    lists = [_prefixes(label) for label in distinct.to_pylist()]
    items, offsets = ragged.take_runs(ragged.offsets_of([len(each) for each in lists]), codes)
    prefix = np.array([number for each in lists for number in each], np.int64)[items]
    peak = rows[ragged.owners(offsets)]
    entry = ragged.owner_of(batch.peaks.offsets, peak)
    count, exists = analytes.counts[entry], analytes.include(entry, prefix)
    for rule, broken in (
        (Rule.MZPAF, prefix == _NOT_MZPAF),
        (Rule.PREFIX_ANALYTE, (prefix > _CONTAMINANT) & ~exists),
        (Rule.PREFIX_MISSING, (prefix == _NO_PREFIX) & (count > 1)),
        (Rule.PREFIX_NEEDLESS, (prefix == 1) & exists & (count == 1)),
    ):
        yield from of_peaks(
            rule, batch, np.unique(peak[broken]), lambda row: _shown(annotations[row].as_py())
        )


def _prefixes(text: str) -> tuple[int, ...]:
    """The analytes that a peak's annotations name, or a mark of what is amiss."""
    try:
        return tuple(
            _NO_PREFIX if ion.analyte_reference is None else ion.analyte_reference
            for ion in mzpaf.parse_annotations(text)
            if ion.analyte_reference is not None or ion.kind not in _NEED_NO_PREFIX
        )
    except mzpaf.AnnotationError:
        return (_NOT_MZPAF,)


def _shown(text: str) -> str:
    try:
        mzpaf.parse_annotations(text)
    except mzpaf.AnnotationError as error:
        return str(error)
    return excerpt(text)
