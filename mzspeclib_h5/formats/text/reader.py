"""Reads mzSpecLib text: cuts it into blocks, parses them on all cores, and collects the header."""

import pickle
import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import excerpt
from ...model.attributes import Attribute
from ...model.batch import Batch, Part, Stream
from ...model.building import BatchBuilder
from ...model.inheritance import Header, Kind
from ...standards import terms
from ...system.threads import ordered_map
from ..source import Source
from .parser import Parsed, parse

_ENTRY_START = re.compile(rb"<[ \t]*(?i:Spectrum|Cluster)[ \t]*=")


class _HeaderSection(NamedTuple):
    kind: Kind
    title: str
    attributes: list[Attribute]
    line: int


def read(source: Source) -> Stream:
    parsed = ordered_map(partial(parse, source=source), source.blocks(_last_entry_start))
    items = _with_headers((piece for block in parsed for piece in _pieces(block)), source)
    header = next(items)
    assert isinstance(header, Part)
    return Stream(header.header, _batches(items))


def _last_entry_start(data: bytearray) -> int:
    for window in (1 << 14, limits.LINE_BYTES):
        for match in reversed(list(_ENTRY_START.finditer(data, max(len(data) - window, 0)))):
            indent = data[max(match.start() - 100, 0) : match.start()]
            if (before := indent.rstrip(b" \t")).endswith(b"\n"):
                return match.start() - len(indent) + len(before)
    return 0


def _pieces(parsed: Parsed) -> Iterator[_HeaderSection | Batch]:
    """A block's header sections and, between them, its clusters and its spectra."""
    mixed, titles = parsed
    kinds = mixed.sections.kind[mixed.sections.offsets[:-1]]
    assert mixed.places is not None
    for title, stop in pairwise([-1, *sorted(titles), len(mixed)]):
        if title >= 0:
            attributes = mixed.attributes.objects(mixed.sections.offsets[title])
            yield _HeaderSection(Kind(kinds[title]), titles[title], attributes, mixed.places[title])
        for kind in (Kind.CLUSTER, Kind.SPECTRUM):
            entries = title + 1 + np.flatnonzero(kinds[title + 1 : stop] == kind)
            if len(entries):
                yield replace(
                    mixed if len(entries) == len(mixed) else mixed.take(entries), kind=kind
                )


def _with_headers(
    pieces: Iterator[_HeaderSection | Batch], source: Source
) -> Iterator[Part | Batch]:
    """Each library's header, and then its batches. A text may be several libraries joined."""
    piece = next(pieces, None)
    if not isinstance(piece, _HeaderSection) or piece.kind != Kind.LIBRARY:
        raise source.error("line 1", "the library must begin with the line <mzSpecLib>")
    while piece is not None:
        assert isinstance(piece, _HeaderSection)
        if piece.kind != Kind.LIBRARY:
            raise source.error(
                f"line {piece.line}",
                f"the attribute set {excerpt(piece.title)} comes after a spectrum: "
                "move it before the first one",
            )
        library, sets = piece, dict[tuple[Kind, str], list[Attribute]]()
        # Sets may follow clusters, so those wait until the first spectrum completes the header.
        with tempfile.SpooledTemporaryFile(32 * limits.MIB) as waiting:
            count = 0
            while (piece := next(pieces, None)) is not None:
                if isinstance(piece, Batch) and piece.kind == Kind.CLUSTER:
                    pickle.dump(piece, waiting)
                    count += 1
                elif isinstance(piece, Batch) or piece.kind == Kind.LIBRARY:
                    break
                elif (
                    sets.setdefault((piece.kind, piece.title), piece.attributes) != piece.attributes
                ):
                    raise source.error(
                        f"line {piece.line}",
                        f"the attribute set {excerpt(piece.title)} is defined twice: rename one",
                    )
            yield Part(int(library.line), Header(_with_version(library), sets))
            waiting.seek(0)
            yield from (pickle.load(waiting) for _ in range(count))
        while isinstance(piece, Batch):
            yield piece
            piece = next(pieces, None)


def _with_version(library: _HeaderSection) -> list[Attribute]:
    if library.title and all(a.accession != terms.FORMAT_VERSION for a in library.attributes):
        return [Attribute.of(terms.FORMAT_VERSION, library.title), *library.attributes]
    return library.attributes


def _batches(items: Iterator[Part | Batch]) -> Iterator[Batch]:
    part = None
    for item in items:
        if isinstance(item, Part):
            part = item
            yield replace(BatchBuilder().finish(), part=part)  # the part may have no entries
        else:
            yield replace(item, part=part) if part else item
