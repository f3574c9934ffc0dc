"""Writes mzSpecLib text."""

import re
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import Notes
from ...model import ragged, strings
from ...model.attributes import line_head
from ...model.batch import NO_GROUP, AttributeRows, Batch, Peaks, Stream
from ...model.inheritance import Header, Kind
from ...model.ragged import Array
from ...model.strings import Picks, Strings
from ...system.threads import ordered_map
from ..printing import number_picks, runs

_OPENINGS = {
    Kind.LIBRARY: "<mzSpecLib",
    Kind.SPECTRUM: "<Spectrum=",
    Kind.ANALYTE: "<Analyte=",
    Kind.INTERPRETATION: "<Interpretation=",
    Kind.MEMBER: "<InterpretationMember=",
    Kind.CLUSTER: "<Cluster=",
    Kind.EMPTY_PEAKS: "<Peaks",
}
_BREAKS = "text can't hold a line break in a value, nor a tab in a cell: each became a space"
_INDENTS = "text can't hold blanks at the start of a value: they will be lost when it is read"


def write(stream: Stream, out: IO[bytes], notes: Notes, format: str) -> None:
    out.write(_print_header(stream.header, notes).encode())
    write_entries(stream.batches, out, notes)


def write_entries(batches: Iterable[Batch], out: IO[bytes], notes: Notes) -> None:
    for data, changes in ordered_map(_print_batch, batches):
        for change in changes:
            notes.add(*change)
        out.write(data.data)


def _print_header(header: Header, notes: Notes) -> str:
    def lines() -> Iterator[str]:
        yield "<mzSpecLib>"
        yield from map(str, header.attributes)
        for (kind, name), attributes in header.sets.items():
            yield f"<AttributeSet {kind.noun.title()}={name}>"
            yield from map(str, attributes)

    for attribute in (*header.attributes, *(a for group in header.sets.values() for a in group)):
        if attribute.text.startswith((" ", "\t")):
            notes.add(_INDENTS, "the header")
    printed = [re.subn(r"\r\n|[\r\n]", " ", line) for line in lines()]
    if broken := sum(count > 0 for _, count in printed):
        notes.add(_BREAKS, "the header", broken)
    return "".join(f"{line}\n" for line, _ in printed) + "\n"


def _print_batch(batch: Batch) -> tuple[Array, list[tuple[str, str, int]]]:
    """Each kind of line is printed by itself, and runs of them are then put in their order."""
    changes: list[tuple[str, str, int]] = []

    def note(message: str, entries: Array) -> None:
        if len(entries):
            changes.append((message, batch.place(entries[0]), len(entries)))

    values, changed = _without(batch.attributes.text, "\r\n")
    note(_BREAKS, batch.entry_of(changed))
    note(_INDENTS, batch.entry_of(_indented(values)))
    annotations, changed = _without(batch.peaks.annotations, "\r\n\t")
    note(_BREAKS, ragged.owner_of(batch.peaks.offsets, changed))
    columns, changed = _without(batch.peaks.columns, "\r\n")
    note(_BREAKS, ragged.owner_of(batch.peaks.offsets, changed))

    sections, entries = len(batch.sections.kind), len(batch)
    pool = pa.concat_arrays(
        [
            _section_lines(batch),
            runs(_attribute_lines(batch.attributes, values), batch.attributes.offsets),
            runs(_peak_lines(batch.peaks, annotations, columns), batch.peaks.offsets),
            strings.from_list(["", "<Peaks>\n", "\n"]),
        ]
    )
    nothing, peaks_line, blank_line = range(len(pool) - 3, len(pool))
    order = np.empty(2 * sections + 3 * entries, np.int64)
    at = 2 * np.arange(sections) + 3 * batch.sections.entry
    order[at], order[at + 1] = np.arange(sections), sections + np.arange(sections)
    at = 2 * batch.sections.offsets[1:] + 3 * np.arange(entries)
    order[at] = np.where(np.diff(batch.peaks.offsets) > 0, peaks_line, nothing)
    order[at + 1], order[at + 2] = 2 * sections + np.arange(entries), blank_line
    return strings.bytes_of(strings.take(pool, order))[0], changes


def _section_lines(batch: Batch) -> Strings:
    kind, number = batch.sections.kind, batch.sections.id.copy()
    number[batch.sections.offsets[:-1]] = batch.keys
    openings = Picks(strings.from_list([_OPENINGS[kind] for kind in Kind]), kind)
    numbers = strings.to_arrow(number, kind != Kind.EMPTY_PEAKS).cast(pa.string())
    return strings.join(openings, numbers, ">\n")


def _attribute_lines(attributes: AttributeRows, values: Strings) -> Strings:
    pairs = attributes.term.astype(np.int64) << 32 | (attributes.group.astype(np.int64) - NO_GROUP)
    unique, codes = strings.distinct(strings.to_arrow(pairs))
    heads = [
        line_head(attributes.terms[term], group + NO_GROUP if group else None)
        for term, group in (divmod(pair, 1 << 32) for pair in unique.to_pylist())
    ]
    return strings.join(Picks(strings.from_list(heads), codes), values, "\n")


def _peak_lines(peaks: Peaks, annotations: Strings, columns: Strings) -> Strings:
    has_third = strings.present(annotations) | strings.present(columns)
    tabs = Picks(strings.from_list(["", "\t"]), has_third.view(np.uint8))
    mz, intensity = number_picks(peaks.mz), number_picks(peaks.intensity)
    return strings.join(mz, "\t", intensity, tabs, annotations, columns, "\n")


def _without(texts: Strings, signs: str) -> tuple[Strings, Array]:
    """The texts with a space for each of these signs, and the rows that changed."""
    data = strings.bytes_of(texts)[0].tobytes()
    if not any(sign in data for sign in signs.encode()):
        return texts, np.zeros(0, np.int64)
    pattern = f"\r\n|[{signs}]"
    changed = np.flatnonzero(strings.matches(texts, pattern))
    return pc.replace_substring_regex(texts, pattern, " "), changed


def _indented(texts: Strings) -> Array:
    data, offsets = strings.bytes_of(texts)
    filled = np.flatnonzero(np.diff(offsets))
    first = data[offsets[filled]]
    return filled[(first == ord(" ")) | (first == ord("\t"))]
