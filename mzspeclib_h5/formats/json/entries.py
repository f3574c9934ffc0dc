"""What parsed JSON means, in any of its dialects: headers, spectra and clusters."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from ... import limits
from ...errors import Notes
from ...model.attributes import Attribute, check_term
from ...model.building import BatchBuilder
from ...model.inheritance import KEY_TERMS, SET_KINDS, Header, Kind
from ...model.ragged import Array
from ...standards import terms
from ...standards.mzpaf import Annotation
from .nodes import (
    Node,
    NodeError,
    as_integer,
    as_list,
    as_object,
    as_plain,
    as_text,
    refused_at,
    step,
    wrong,
)

Row: TypeAlias = tuple[str, str, str, int | None]  # the fields of an Attribute
Section: TypeAlias = tuple[Kind, int, list[Row]]

SET_MEMBERS = {f"{kind.noun}_attribute_sets": kind for kind in SET_KINDS}
LIBRARY_SYNONYMS = {f"library_{name}": name for name in SET_MEMBERS} | {"spectrum": "spectra"}
LIBRARY_MEMBERS = {"format_version", "attributes", "spectra", "clusters", *SET_MEMBERS}

_SYNONYMS = {"aggregation_metadata": "aggregations", "member_interpretations": "members"}
_PEAK_MEMBERS = {"mzs", "intensities", "peak_annotations", "aggregations"}
_MEMBERS = {
    Kind.SPECTRUM: {"attributes", "analytes", "interpretations", *_PEAK_MEMBERS},
    Kind.CLUSTER: {"attributes"},
    Kind.ANALYTE: {"id", "attributes"},
    Kind.INTERPRETATION: {"id", "attributes", "members"},
    Kind.MEMBER: {"id", "attributes"},
}
_INNER_SECTIONS = {
    Kind.SPECTRUM: {"analytes": Kind.ANALYTE, "interpretations": Kind.INTERPRETATION},
    Kind.INTERPRETATION: {"members": Kind.MEMBER},
}
_ATTRIBUTE_MEMBERS = {"accession", "name", "value", "value_accession", "cv_param_group"}
_ANNOTATION_MEMBERS = {
    *("molecule_description", "analyte_reference", "is_auxiliary", "neutral_loss"),
    *("neutral_losses", "isotope", "adduct", "adducts", "charge", "mass_error", "confidence"),
    "$schema",
}
_NUMBER = re.compile(r"(?ai)[-+]?(?:(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?|nan|inf|infinity)")


class Decoder:
    """Turns nodes into the data model. It raises `NodeError`, and notes what it can't carry."""

    def __init__(self, name: str, notes: Notes) -> None:
        self._name, self._notes = name, notes
        self.entry = ""  # the one being read, as a message names it

    def place(self, path: str) -> str:
        return f"{path}, {self.entry}" if self.entry else path

    def header(self, library: dict[str, Node]) -> Header:
        self.entry = ""
        self._note_unknown(library, LIBRARY_MEMBERS, "$")
        attributes = self._header_attributes(library.get("attributes"), "$.attributes")
        version = as_text(library.get("format_version"), "$.format_version")
        stated = [a.text for a in attributes if a.accession == terms.FORMAT_VERSION]
        if version and not stated:
            attributes.insert(0, Attribute.of(terms.FORMAT_VERSION, version))
            _check_storable(attributes[:1], "$.format_version")
        elif version and version not in stated:
            self._lose("format_version differs from its attribute, which was kept", "$")
        sets = {
            (SET_MEMBERS[member], name): contents
            for member, node in library.items()
            if member in SET_MEMBERS and node not in (None, [])
            for name, contents in self._sets(node, f"$.{member}")
        }
        return Header(attributes, sets)

    def _sets(self, node: Node, path: str) -> Iterator[tuple[str, list[Attribute]]]:
        for name, contents in as_object(node, path).items():
            here = step(path, name)
            if not name.strip():
                raise NodeError(here, "an attribute set needs a name")
            _check_storable([Attribute.of(terms.SET_NAME, name)], here)
            if type(contents) is tuple:
                members = as_object(contents, here)
                self._note_unknown(members, {"attributes"}, here)
                contents, here = members.get("attributes"), f"{here}.attributes"
            yield name, self._header_attributes(contents, here)

    def _header_attributes(self, node: Node, path: str) -> list[Attribute]:
        attributes = [Attribute(*row) for row in self._attributes(node, path)]
        _check_storable(attributes, path)
        return attributes

    def add(self, builder: BatchBuilder, kind: Kind, node: Node, path: str, position: int) -> None:
        """Add a spectrum or a cluster, which has this position in its list."""
        self.entry = _stated_entry(kind, node, position)
        entry = as_object(node, path, _SYNONYMS)
        if not entry.keys() & _MEMBERS[kind]:
            raise NodeError(path, f'this is no mzSpecLib {kind.noun}, as it has no "attributes"')
        sections = list(self._sections(kind, 0, entry, path))
        key = _take_key(sections[0][2], KEY_TERMS[kind], path)
        peaks = self._peaks(entry if kind == Kind.SPECTRUM else {}, path)
        with refused_at(path):
            builder.add(position + 1 if key is None else key, sections, *peaks, place=position)

    def _sections(
        self, kind: Kind, number: int, members: dict[str, Node], path: str
    ) -> Iterator[Section]:
        """A section, and then those inside it."""
        self._note_unknown(members, _MEMBERS[kind], path)
        yield kind, number, self._attributes(members.get("attributes"), f"{path}.attributes")
        for name, inner_kind in _INNER_SECTIONS.get(kind, {}).items():
            for inner in self._identified(members.get(name), f"{path}.{name}"):
                yield from self._sections(inner_kind, *inner)

    def _identified(self, node: Node, path: str) -> Iterator[tuple[int, dict[str, Node], str]]:
        """The id, members and path of each section in an object, or in a list."""
        if type(node) is not tuple:
            for index, item in enumerate(as_list(node, path)):
                members = as_object(item, here := f"{path}[{index}]", _SYNONYMS)
                yield as_integer(members.get("id"), f"{here}.id"), members, here
            return
        for label, item in node:  # the builder refuses an id that is repeated
            members = as_object(item, here := step(path, label), _SYNONYMS)
            number, stated = as_integer(label, here), members.get("id")
            if stated not in (label, None) and as_integer(stated, f"{here}.id") != number:
                self._lose("an id differs from the name it stands under, which was kept", here)
            yield number, members, here

    def _attributes(self, node: Node, path: str) -> list[Row]:
        """These are many, so a path is built only where it is needed."""
        rows = []
        for index, item in enumerate(as_list(node, path)):
            members = dict(item) if type(item) is tuple else {}
            if not members or len(members) < len(item) or not members.keys() <= _ATTRIBUTE_MEMBERS:
                here = f"{path}[{index}]"
                self._note_unknown(as_object(item, here), _ATTRIBUTE_MEMBERS, here)
            get = members.get
            try:
                accession, name, group = subject_of(
                    get("accession"), get("name"), get("cv_param_group")
                )
            except (NodeError, TypeError):  # a list can't be looked up in the cache
                accession, name, group = _checked_subject(
                    get("accession"), get("name"), get("cv_param_group"), f"{path}[{index}]"
                )
            value, prefix = get("value"), get("value_accession")
            if type(value) is bytes:
                text = value.decode()
            else:
                text = value if type(value) is str else self._text(value, f"{path}[{index}].value")
            if prefix is not None:
                if type(prefix) is not str:
                    raise wrong(prefix, f"{path}[{index}].value_accession", "a string")
                text = prefix if value is None else f"{prefix}|{text}"
            rows.append((accession, name, text, group))
        return rows

    def _text(self, node: Node, path: str) -> str:
        """A value or a cell. The text form has commas between the items of a list."""
        if type(node) is not list:
            return as_text(node, path)
        text = ",".join([as_text(item, path) for item in node])
        if text.count(",") >= len(node) > 0:
            self._lose("an item of a list holds a comma, and will read as two items", path)
        return text

    def _peaks(
        self, entry: dict[str, Node], path: str
    ) -> tuple[Array, Array, list[str | None] | None, list[str | None] | None]:
        mz = _numbers(entry.get("mzs"), f"{path}.mzs")
        intensity = _numbers(entry.get("intensities"), f"{path}.intensities")
        _check_length(len(intensity), len(mz), f"{path}.intensities")

        def cells(
            name: str, read: Callable[[list[Node], str], list[str | None]]
        ) -> list[str | None] | None:
            if not (rows := as_list(entry.get(name), here := f"{path}.{name}")):
                return None
            _check_length(len(rows), len(mz), here)
            return read(rows, here)

        annotations = cells("peak_annotations", self._annotations)
        return mz, intensity, annotations, cells("aggregations", self._columns)

    def _annotations(self, rows: list[Node], path: str) -> list[str | None]:
        return [
            row if type(row) is str else self._annotation(row, f"{path}[{index}]")
            for index, row in enumerate(rows)
        ]

    def _annotation(self, node: Node, path: str) -> str | None:
        if node is None or type(node) is str:
            return node
        if type(node) is list:
            parts = [part for item in node if (part := self._annotation(item, path)) is not None]
            return ",".join(parts) if parts else None
        if type(node) is not tuple:
            raise wrong(node, path, "a string, an mzPAF object, or a list of those")
        data = as_plain(node, path)
        self._note_unknown(data, _ANNOTATION_MEMBERS, path)
        match data.get("molecule_description"):
            case {"series_label": "!invalid!", "content": str(content)}:
                return content
        with refused_at(path):
            return str(Annotation.from_json(data))

    def _columns(self, rows: list[Node], path: str) -> list[str | None]:
        """Each row as its cells with a tab before each."""
        if set(map(type, rows)) == {list}:
            try:  # rows of numbers alone, as most are
                return [(b"\t" + b"\t".join(row)).decode() if row else None for row in rows]
            except TypeError:
                pass
        return [self._cells(row, f"{path}[{index}]") for index, row in enumerate(rows)]

    def _cells(self, row: Node, path: str) -> str | None:
        if type(row) is not list:
            row = [] if row in (None, "") else [row]
        elif len(row) == 1 and type(row[0]) is list:  # as the schema nests it
            row = row[0]
        cells = [self._text(cell, path) for cell in row]
        if any("\t" in cell for cell in cells):
            self._lose("a cell of a peak can't hold a tab: each became a space", path)
        return "".join("\t" + cell.replace("\t", " ") for cell in cells) or None

    def _note_unknown(self, members: dict[str, Node], known: set[str], path: str) -> None:
        if not members.keys() <= known:
            for name in (name for name in members if name not in known):
                self._lose("a member that mzSpecLib does not have was left out", step(path, name))

    def _lose(self, message: str, path: str) -> None:
        self._notes.lose(message, f"{self._name}, {self.place(path)}")


def _checked_subject(
    accession: Node, name: Node, group: Node, path: str = ""
) -> tuple[str, str, int | None]:
    for member, node in (("accession", accession), ("name", name)):
        if type(node) is not str:
            raise wrong(node, f"{path}.{member}", "a string")
    with refused_at(path):
        check_term((accession, name))
    _check_storable([Attribute.of(terms.OTHER_NAME, accession + name)], path)
    if group is None:
        return accession, name, None
    number = as_integer(group, f"{path}.cv_param_group")
    if not 0 <= number <= limits.GROUP:
        raise wrong(group, f"{path}.cv_param_group", f"between 0 and {limits.GROUP}")
    return accession, name, number


subject_of = lru_cache(maxsize=1 << 14)(_checked_subject)


def _check_storable(attributes: list[Attribute], path: str) -> None:
    """Hold text that is not an entry's value to the same rules."""
    with refused_at(path):
        BatchBuilder().add(0, [(Kind.LIBRARY, 0, attributes)])


def _stated_entry(kind: Kind, node: Node, position: int) -> str:
    """An entry as a message names it, from a node that has not been checked yet."""
    key = ("accession", KEY_TERMS[kind])
    attributes = dict(node).get("attributes") if type(node) is tuple else None
    for item in attributes if type(attributes) is list else ():
        if type(item) is tuple and key in item:
            try:
                return f"{kind.noun} {as_integer(dict(item).get('value'), '')}"
            except NodeError:
                return ""
    return f"{kind.noun} {position + 1}"


def _take_key(rows: list[Row], accession: str, path: str) -> int | None:
    """Take the first key off the attributes. One that is in a group says more, and stays."""
    for index, (term, _, text, group) in enumerate(rows):
        if term == accession:
            if group is None:
                del rows[index]
            return as_integer(text, f"{path}.attributes[{index}].value")
    return None


def _numbers(node: Node, path: str) -> Array:
    """Numbers, or strings that spell them, as is needed for those that are not finite."""
    items = as_list(node, path)
    if set(map(type, items)) != {bytes}:
        for index, item in enumerate(items):
            if type(item) is not bytes and not (type(item) is str and _NUMBER.fullmatch(item)):
                raise wrong(item, f"{path}[{index}]", "a number")
    return np.fromiter(map(float, items), np.float64, len(items))


def _check_length(length: int, peaks: int, path: str) -> None:
    if length != peaks:
        raise NodeError(path, f"there are {length} items for {peaks} m/z values: give one for each")
