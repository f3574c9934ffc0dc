"""Decodes a run of entries of the usual shape straight into columns.

This is only a shortcut. At anything unusual it gives up, and `entries`, which alone refuses
and warns, reads the run. The tests hold the two against each other.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
from msgspec import Raw

from ... import limits
from ...model import ragged, strings
from ...model.attributes import Term
from ...model.batch import NO_GROUP, AttributeRows, Batch, Peaks, Sections
from ...model.inheritance import KEY_TERMS, Kind
from ...model.ragged import Array
from ...model.strings import Strings
from .entries import subject_of
from .nodes import NodeError, as_text, parse

_BLANKS = b" \t\n"
_ROWS_OF_NUMBERS = re.compile(rb"\[(?:\[[-+.0-9eE,]*+\],?)*+\]")


class _Attribute(msgspec.Struct, gc=False):
    accession: str
    name: str
    value: Raw
    value_accession: str | None = None
    cv_param_group: int | str | None = None


class _Section(msgspec.Struct, gc=False):
    id: int | str
    attributes: list[_Attribute]


class _Interpretation(_Section, gc=False):
    members: dict[int, _Section] | None = None


class _Cluster(msgspec.Struct, gc=False):
    attributes: list[_Attribute]


class _Spectrum(_Cluster, gc=False):
    mzs: Raw
    intensities: Raw
    analytes: dict[int, _Section] | None = None
    interpretations: dict[int, _Interpretation] | None = None
    peak_annotations: list[str | list[str] | None] | None = None
    aggregations: Raw = Raw()


_DECODERS = {
    Kind.SPECTRUM: msgspec.json.Decoder(_Spectrum).decode,
    Kind.CLUSTER: msgspec.json.Decoder(_Cluster).decode,
}


def decode(kind: Kind, texts: Sequence[bytes], places: Array, place_form: str) -> Batch | None:
    """The batch of the entries at these positions in their list, or None if one is unusual."""
    try:
        return _decode(kind, texts, places, place_form)
    except (ValueError, OverflowError, NodeError, msgspec.DecodeError):
        return None


def _require(usual: object) -> None:
    if not usual:
        raise ValueError


def _decode(kind: Kind, texts: Sequence[bytes], places: Array, place_form: str) -> Batch:
    data = b"".join(texts)
    _require(len(data) < limits.ENTRY_BYTES // 8 and not (b"\\" in data and b"\\u0000" in data))
    entries: list[Any] = list(map(_DECODERS[kind], texts))
    kinds, ids, lists, member_counts = zip(*_sections(kind, entries), strict=True)
    items = list(chain.from_iterable(lists))
    attributes, members = _attributes(items, ragged.offsets_of(list(map(len, lists))))
    _require(members + sum(member_counts) == _most_members(data))  # none unknown or repeated

    codes = np.array(kinds, np.uint8)
    offsets = np.append(np.flatnonzero(codes == kind), len(codes))
    sections = Sections(offsets, codes, np.array(ids, np.int64))
    keys, attributes = _take_keys(attributes, offsets[:-1], KEY_TERMS[kind], places + 1)
    _require(min(keys.min(), sections.id.min()) >= -limits.KEY)
    peaks = _peaks(entries) if kind == Kind.SPECTRUM else Peaks.none(len(entries))
    return Batch(kind, keys, sections, attributes, peaks, places, place_form)


def _most_members(data: bytes) -> int:
    """The colons after a quote or a blank. Every member has one, and few strings do."""
    signs = np.frombuffer(data, np.uint8)
    return int(np.count_nonzero((signs[1:] == ord(":")) & (signs[:-1] <= ord('"'))))


def _sections(kind: Kind, entries: list[Any]) -> Iterator[tuple[Kind, int, list[_Attribute], int]]:
    """Each section's kind, id and attributes, and how many JSON members it accounts for."""
    for entry in entries:
        if kind == Kind.CLUSTER:
            yield kind, 0, entry.attributes, 1
            continue
        optional = entry.analytes, entry.interpretations, entry.peak_annotations
        yield kind, 0, entry.attributes, 6 - optional.count(None) + bool(entry.aggregations)
        for number, analyte in (entry.analytes or {}).items():
            yield Kind.ANALYTE, _id(number, analyte), analyte.attributes, 3
        for number, section in (entry.interpretations or {}).items():
            members = 3 + (section.members is not None)
            yield Kind.INTERPRETATION, _id(number, section), section.attributes, members
            for number, member in (section.members or {}).items():
                yield Kind.MEMBER, _id(number, member), member.attributes, 3


def _id(number: int, section: _Section) -> int:
    _require(str(section.id) == str(number))
    return number


def _attributes(items: list[_Attribute], offsets: Array) -> tuple[AttributeRows, int]:
    """The rows, and how many JSON members they account for."""
    heads = map(attrgetter("accession", "name", "cv_param_group", "value_accession"), items)
    code_of: dict[tuple[Any, ...], int] = defaultdict(count().__next__)
    codes = np.fromiter(map(code_of.__getitem__, heads), np.int64, len(items))

    known: dict[Term, int] = {}
    term, group, members = np.zeros((3, len(code_of)), np.int32)
    for code, (accession, name, label, prefix) in enumerate(code_of):
        number = subject_of(accession, name, None if label is None else str(label))[2]
        term[code] = known.setdefault((accession, name), len(known))
        group[code] = NO_GROUP if number is None else number
        members[code] = 3 + (label is not None) + (prefix is not None)
    prefixes = strings.from_list([None if head[3] is None else f"{head[3]}|" for head in code_of])
    text = strings.join(
        strings.take(prefixes, codes), _values(list(map(attrgetter("value"), items)))
    )
    rows = AttributeRows(offsets, term[codes], group[codes], text, list(known))
    return rows, int(members[codes].sum())


def _values(values: list[Any]) -> Strings:
    """Numbers as they are spelled and strings without their quotes. The rest are parsed."""
    data = b"".join(values)
    bounds = ragged.offsets_of(np.fromiter(map(len, values), np.int64, len(values)))
    signs = np.frombuffer(data, np.uint8)
    first = signs[bounds[:-1]]
    is_string, is_plain = first == ord('"'), first <= ord("9")
    is_plain[ragged.owner_of(bounds, np.flatnonzero(signs == ord("\\")))] = False
    texts = strings.cut(data, bounds[:-1] + is_string, bounds[1:] - is_string)
    if (rest := np.flatnonzero(~is_plain)).size:
        parsed = [_value(bytes(values[row])) for row in rest.tolist()]
        texts = strings.put(texts, rest, strings.from_list(parsed))
    return texts


def _value(data: bytes) -> str:
    node = parse(data.decode())
    _require(node is not None)
    if type(node) is not list:
        return as_text(node, "")
    items = [as_text(item, "") for item in node]
    _require("," not in "".join(items))
    return ",".join(items)


def _take_keys(
    attributes: AttributeRows, own_sections: Array, accession: str, defaults: Array
) -> tuple[Array, AttributeRows]:
    """The keys, which either every entry states first or none does, and the other attributes."""
    if not len(stated := attributes.rows_of([accession])):
        return defaults, attributes
    rows = attributes.offsets[own_sections]
    _require(np.isin(rows, stated).all() and (attributes.offsets[own_sections + 1] > rows).all())
    keys = strings.take(attributes.text, rows)
    _require(strings.matches(keys, "^-?[0-9]{1,19}$").all())
    _require((attributes.group[rows] == NO_GROUP).all())
    kept = np.delete(np.arange(len(attributes.term)), rows)
    used, term = np.unique(attributes.term[kept], return_inverse=True)
    return strings.to_numpy(keys.cast(pa.int64())), AttributeRows(
        attributes.offsets - np.searchsorted(rows, attributes.offsets),
        term.astype(np.int32),
        attributes.group[kept],
        strings.take(attributes.text, kept),
        [attributes.terms[code] for code in used],
    )


def _peaks(spectra: list[_Spectrum]) -> Peaks:
    mz, offsets = _numbers([spectrum.mzs for spectrum in spectra])
    intensity, same_offsets = _numbers([spectrum.intensities for spectrum in spectra])
    _require((offsets == same_offsets).all())
    counts = np.diff(offsets)
    annotations = _annotations([spectrum.peak_annotations or [] for spectrum in spectra], counts)
    columns = _columns([spectrum.aggregations for spectrum in spectra], counts)
    return Peaks(offsets, mz, intensity, annotations, columns)


def _numbers(lists: list[Any]) -> tuple[Array, Array]:
    """The numbers of all the lists, and the offsets of each list."""
    data = b"".join(lists).translate(None, _BLANKS)
    signs = np.frombuffer(data, np.uint8)
    bounds = np.flatnonzero((signs == ord(",")) | (signs == ord("[")) | (signs == ord("]")))
    opens = bounds[signs[bounds] == ord("[")]
    _require(len(opens) == len(lists) and all(memoryview(each)[0] == ord("[") for each in lists))
    filled = np.flatnonzero(np.diff(bounds) > 1)
    starts, stops = bounds[filled] + 1, bounds[filled + 1]
    numbers = strings.to_numpy(strings.cut(data, starts, stops).cast(pa.float64()))
    return numbers, np.append(np.searchsorted(starts, opens), len(starts))


def _annotations(lists: list[list[Any]], counts: Array) -> Strings:
    rows = list(chain.from_iterable(lists))
    if set(map(type, rows)) != {str}:
        rows = [row if type(row) is str else ",".join(row) if row else None for row in rows]
    return _spread(strings.from_list(rows), list(map(len, lists)), counts)


def _columns(lists: list[Any], counts: Array) -> Strings:
    """Rows of numbers. With tabs for its `[` and its commas, a row is the cells that we keep."""
    texts = [bytes(each).translate(None, _BLANKS) or b"[]" for each in lists]
    _require(all(map(_ROWS_OF_NUMBERS.fullmatch, texts)))
    data = b"".join([text[1:-1] for text in texts])
    signs = np.frombuffer(data, np.uint8)
    starts, stops = np.flatnonzero(signs == ord("[")), np.flatnonzero(signs == ord("]"))
    cells = data.translate(bytes.maketrans(b"[,", b"\t\t"))
    rows = strings.cut(cells, starts, stops, stops - starts > 1)
    return _spread(rows, [text.count(b"[") - 1 for text in texts], counts)


def _spread(rows: Strings, lengths: list[int], counts: Array) -> Strings:
    """A row for every peak, from spectra that each have one for all of their peaks or none."""
    has_rows = np.array(lengths) > 0
    _require(np.array_equal(lengths, counts * has_rows))
    if len(rows) == counts.sum():
        return rows
    valid = np.repeat(has_rows, counts)
    return strings.take(rows, np.cumsum(valid) - 1, valid)
