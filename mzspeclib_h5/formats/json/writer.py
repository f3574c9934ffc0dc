"""Writes mzSpecLib JSON, in the dialect that the reference implementation reads."""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ... import limits
from ...errors import Notes
from ...model import ragged, strings
from ...model.attributes import Attribute, Term, look_up
from ...model.batch import NO_GROUP, AttributeRows, Batch, Peaks, Stream
from ...model.building import BatchBuilder
from ...model.inheritance import KEY_TERMS, SET_KINDS, Header, Kind
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms, vocabulary
from ...system.threads import ordered_map
from ..printing import print_integers, print_numbers

# Spellings that are JSON as they stand, and that every parser takes for a finite number.
_INTEGER = r"-?(?:0|[1-9][0-9]{0,17})"
_NUMBER = rf"{_INTEGER}(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{{1,2}})?"
_LITERALS = {
    "int": _INTEGER,
    "float": _NUMBER,
    "int list": rf"{_INTEGER}(?:,{_INTEGER})*",
    "float list": rf"{_NUMBER}(?:,{_NUMBER})*",
}
_MAY_BE_TERM = r"^[^|:]+:[^|]+\|"
_NOT_FINITE = ('"NaN"', '"Infinity"', '"-Infinity"')


def write(stream: Stream, out: IO[bytes], notes: Notes, format: str) -> None:
    """The header comes first. Clusters, which may come between spectra, wait until the end."""
    out.write(f'{{\n{_print_header(stream.header)}"spectra": ['.encode())
    with tempfile.SpooledTemporaryFile(32 * limits.MIB) as clusters:
        _write_entries(stream.batches, {Kind.SPECTRUM: out, Kind.CLUSTER: clusters})
        out.write(b'\n],\n"clusters": [')
        clusters.seek(0)
        shutil.copyfileobj(clusters, out)
    out.write(b"\n]\n}\n")


def write_spectra(batches: Iterable[Batch], out: IO[bytes], notes: Notes, bare: bool) -> None:
    """A list of spectra or, if `bare`, the only one by itself."""
    if bare:
        (batch,) = batches
        out.write(_print_batch(batch)[1][len(",\n") :].data)
    else:
        out.write(b"[")
        _write_entries(batches, {Kind.SPECTRUM: out})
    out.write(b"\n" if bare else b"\n]\n")


def _write_entries(batches: Iterable[Batch], files: dict[Kind, IO[bytes]]) -> None:
    started = set()
    for kind, data in ordered_map(_print_batch, filter(len, batches)):
        files[kind].write((data if kind in started else data[len(",") :]).data)
        started.add(kind)


def _print_header(header: Header) -> str:
    def members() -> Iterator[str]:
        versions = [a.text for a in header.attributes if a.accession == terms.FORMAT_VERSION]
        if versions:
            yield f'"format_version": {_dumps(versions[0])}'
        yield f'"attributes": {_print_list(header.attributes)}'
        for kind in dict.fromkeys([*(kind for kind, _ in header.sets), *SET_KINDS]):
            sets = header.sets_of(kind).items()
            printed = ",".join(f"\n {_dumps(name)}: {_print_list(own)}" for name, own in sets)
            yield f'"{Kind(kind).noun}_attribute_sets": {{{printed}}}'

    return "".join(f"{member},\n" for member in members())


def _print_list(attributes: Sequence[Attribute]) -> str:
    builder = BatchBuilder()
    builder.add(0, [(Kind.LIBRARY, 0, attributes)])
    return f"[{_attribute_lists(builder.finish().attributes)[0].as_py()}]"


def _print_batch(batch: Batch) -> tuple[Kind, Array]:
    """The entries, each after a comma and a line end. They are built from the inside out."""
    lists = _attribute_lists(batch.attributes)
    own = strings.take(lists, batch.sections.offsets[:-1])
    parts = [
        f',\n{{"attributes": [{_head(look_up(KEY_TERMS[batch.kind]), NO_GROUP)}"value": ',
        print_integers(batch.keys),
        "}",
        _where(strings.lengths(own) > 0, ","),
        own,
        "]",
    ]
    if batch.kind == Kind.SPECTRUM:
        parts += [*_section_members(batch, lists), *_peak_members(batch.peaks)]
    return batch.kind, strings.bytes_of(strings.join(*parts, "}"))[0]


def _section_members(batch: Batch, lists: Strings) -> list[Strings | str]:
    sections = batch.sections

    def objects(rows: Array, *more: Strings) -> Strings:
        ids, attributes = print_integers(sections.id[rows]), strings.take(lists, rows)
        return strings.join(
            '\n  "', ids, '": {"id": "', ids, '", "attributes": [', attributes, "]", *more, "}"
        )

    analytes, interpretations, members = (
        np.flatnonzero(sections.kind == kind)
        for kind in (Kind.ANALYTE, Kind.INTERPRETATION, Kind.MEMBER)
    )
    offsets = np.append(np.searchsorted(members, interpretations), len(members))
    inner = _member(',\n  "members": {', objects(members), offsets, "}", np.diff(offsets) > 0)
    return [
        ',\n "analytes": {',
        _commas(objects(analytes), np.searchsorted(analytes, sections.offsets)),
        '},\n "interpretations": {',
        _commas(
            objects(interpretations, inner), np.searchsorted(interpretations, sections.offsets)
        ),
        "}",
    ]


def _peak_members(peaks: Peaks) -> list[Strings | str]:
    """An absent annotation is an empty list, the only form of none that the reference reads."""
    annotations = pc.if_else(
        peaks.annotations.is_valid(), _quoted(peaks.annotations), strings.constant("[]")
    )
    parts = [
        ',\n "mzs": [',
        _commas(_peak_numbers(peaks.mz), peaks.offsets),
        '],\n "intensities": [',
        _commas(_peak_numbers(peaks.intensity), peaks.offsets),
        '],\n "peak_annotations": [',
        _commas(annotations, peaks.offsets),
        "]",
    ]
    if (filled := strings.present(peaks.columns)).any():
        wanted = ragged.reduce_runs(np.logical_or, filled, peaks.offsets, False)
        rows = _cell_lists(peaks.columns, filled)
        parts.append(_member(',\n "aggregations": [', rows, peaks.offsets, "]", wanted))
    return parts


def _peak_numbers(values: Array) -> Strings:
    """JSON has no number for what is not finite, so that becomes a string."""
    texts = print_numbers(values)
    if (odd := np.flatnonzero(~np.isfinite(values))).size:
        which = np.isinf(values[odd]).astype(np.int64) + (values[odd] < 0)
        texts = strings.put(texts, odd, strings.take(strings.from_list(_NOT_FINITE), which))
    return texts


def _cell_lists(columns: Strings, filled: Array) -> Strings:
    """Each row as a list. A cell is a number if its text, unchanged, is one in JSON."""
    data, bounds = strings.bytes_of(columns)
    tabs = np.flatnonzero(data == ord("\t"))
    unique, codes = strings.distinct(strings.cut(data, tabs + 1, np.append(tabs, len(data))[1:]))
    is_number = strings.to_arrow(strings.matches(unique, f"^{_NUMBER}$"))
    cells = strings.take(pc.if_else(is_number, unique, _quoted(unique)), codes)
    rows = _commas(cells, np.searchsorted(tabs, bounds))
    return strings.join("[", strings.take(rows, np.arange(len(rows)), filled), "]")


def _attribute_lists(attributes: AttributeRows) -> Strings:
    """For each section, its attributes with commas between them."""
    pairs = attributes.term.astype(np.int64) << 32 | (attributes.group.astype(np.int64) - NO_GROUP)
    unique, codes = strings.distinct(strings.to_arrow(pairs))
    heads = [
        _head(attributes.terms[term], group + NO_GROUP)
        for term, group in (divmod(pair, 1 << 32) for pair in unique.to_pylist())
    ]
    objects = strings.join(strings.take(strings.from_list(heads), codes), _values(attributes), "}")
    return _commas(objects, attributes.offsets)


def _head(term: Term, group: int) -> str:
    grouped = "" if group == NO_GROUP else f'"cv_param_group": {group}, '
    return f'\n   {{"accession": {_dumps(term[0])}, "name": {_dumps(term[1])}, {grouped}'


def _values(attributes: AttributeRows) -> Strings:
    """The members that give each value. Kernels print plain strings and numbers.

    The rest, mostly terms, take few distinct values, and `_value` prints each of those once.
    """
    text, table = attributes.text, vocabulary.bundled()
    types = [
        known.value_type if (known := table.get(term)) else None for term, _ in attributes.terms
    ]

    def rows_of(*wanted: str | None) -> Array:
        return np.flatnonzero(np.array([of in wanted for of in types], bool)[attributes.term])

    rows = rows_of(None, "str", "datetime")
    rows = rows[~strings.matches(strings.take(text, rows), _MAY_BE_TERM)]
    done, printed = [rows], [strings.join('"value": ', _quoted(strings.take(text, rows)))]
    for value_type, pattern in _LITERALS.items():
        if len(rows := rows_of(value_type)):
            rows = rows[strings.matches(strings.take(text, rows), f"^{pattern}$")]
            before, after = ("[", "]") if value_type.endswith("list") else ("", "")
            done.append(rows)
            printed.append(strings.join('"value": ', before, strings.take(text, rows), after))

    order = np.full(len(text), -1)
    order[np.concatenate(done)] = np.arange(count := sum(map(len, done)))
    rest = np.flatnonzero(order < 0)
    texts, codes = strings.distinct(strings.take(text, rest))
    pairs, which = np.unique(
        attributes.term[rest].astype(np.int64) << 32 | codes, return_inverse=True
    )
    order[rest], spelled = count + which, texts.to_pylist()
    others = [
        _value(attributes.terms[term][0], spelled[code])
        for term, code in (divmod(pair, 1 << 32) for pair in pairs.tolist())
    ]
    return strings.take(pa.concat_arrays([*printed, strings.from_list(others)]), order)


def _value(accession: str, text: str) -> str:
    """A value as the vocabulary types it, except where that would respell more than a number."""
    value, value_accession = vocabulary.read_value(accession, text)
    if value_accession:
        name = text.partition("|")[2]  # with the quotes that it may have
        return f'"value": {_dumps(name)}, "value_accession": {_dumps(value_accession)}'
    if isinstance(value, bool) and text not in ("true", "false"):
        value = text
    return f'"value": {_dumps(value)}'


def _dumps(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _quoted(texts: Strings) -> Strings:
    """JSON strings. Only the signs that occur cost a pass, the backslash before any other."""
    data = strings.bytes_of(texts)[0]
    special = data[(data < ord(" ")) | (data == ord('"')) | (data == ord("\\"))]
    for sign in map(chr, np.flatnonzero(np.bincount(special))[::-1]):
        texts = pc.replace_substring(texts, sign, _dumps(sign)[1:-1])
    return strings.join('"', texts, '"')


def _commas(items: Strings, offsets: Array) -> Strings:
    """Each run of items as one string, with commas between them."""
    runs = pa.ListArray.from_arrays(strings.to_arrow(offsets.astype(np.int32)), items)
    return pc.binary_join(runs, strings.constant(","))


def _member(opening: str, items: Strings, offsets: Array, closing: str, wanted: Array) -> Strings:
    """A member around each run of items, or null where it is not wanted."""
    members = strings.join(opening, _commas(items, offsets), closing)
    return members if wanted.all() else strings.take(members, np.arange(len(wanted)), wanted)


def _where(wanted: Array, text: str) -> Strings:
    return strings.take(strings.from_list(["", text]), wanted.view(np.uint8))
