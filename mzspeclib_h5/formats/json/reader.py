"""Reads mzSpecLib JSON in one pass.

The header may come last, so the batches wait in temporary files until the document has ended.
"""

import pickle
import re
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain
from json import JSONDecodeError

import numpy as np

from ... import limits
from ...errors import FormatError, storage_error
from ...model.batch import Batch, Stream
from ...model.building import BatchBuilder
from ...model.inheritance import KEY_TERMS, Header, Kind
from ...system.threads import ordered_map
from ..source import Source
from . import columns
from .entries import LIBRARY_MEMBERS, LIBRARY_SYNONYMS, Decoder
from .nodes import Node, NodeError, as_list, as_object, parse
from .scanner import Piece, ScanError, path_form, scan

RUN_BYTES = 6 * limits.MIB  # `columns` leaves a run of 8 MiB or more to the slower decoder
_WAITING_BYTES = 32 * limits.MIB  # in memory; more go to a file
_PIECE_BYTES = 512  # what an entry costs beside its text
_LISTS = {"clusters": Kind.CLUSTER, "spectra": Kind.SPECTRUM}
_SPECTRUM_MEMBERS = {"mzs", "intensities", "analytes", "interpretations"}


def read(source: Source) -> Stream:
    reader = _Reader(source)
    try:
        header = reader.read()
    except ScanError as error:
        raise _unfinished(error, source) from None
    except NodeError as error:
        raise source.error(reader.decoder.place(error.path), error.cause) from None
    return Stream(header, chain(*(queue.batches() for queue in reader.queues.values())))


class _Queue:
    """Batches that wait their turn."""

    def __init__(self, source: Source) -> None:
        self._count = 0
        self._file = tempfile.SpooledTemporaryFile(_WAITING_BYTES)  # noqa: SIM115
        source.on_close(self._file.close)

    def put(self, batch: Batch) -> None:
        try:
            pickle.dump(batch, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise storage_error("write", "a temporary file (see TMPDIR)", error) from error
        self._count += 1

    def batches(self) -> Iterator[Batch]:
        with self._file:
            self._file.seek(0)
            yield from (pickle.load(self._file) for _ in range(self._count))


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.decoder = Decoder(source.name, source.notes)
        self.queues = {kind: _Queue(source) for kind in _LISTS.values()}

    def read(self) -> Header:
        """Queue the entries, and return the header."""
        for run, batch in ordered_map(_with_batch, _runs(scan(self.source.text()))):
            if batch is not None:
                self.queues[batch.kind].put(batch)
            elif (member := run[0].member) is not None:
                self.add(_kind_in(member), map(self.parse, run), path_form(member), run[0].position)
        self.decoder.entry = ""
        frame = self.parse(run[0])
        return Header() if frame == [] else self.header(frame)

    def parse(self, piece: Piece) -> Node:
        if (
            len(piece.data) > limits.JSON_VALUES
            and sum(map(piece.data.count, b",[{")) > limits.JSON_VALUES
        ):
            raise self.source.error(
                _place(piece, 0),
                f"this is past the limit of {limits.JSON_VALUES:,} values for one entry or the "
                "header: split it",
            )
        try:
            return parse(piece.data.decode())
        except JSONDecodeError as error:
            raise _syntax_error(piece, error, self.source) from None

    def add(self, kind: Kind, nodes: Iterable[Node], form: str, first: int = 0) -> None:
        builder = BatchBuilder(kind, form)
        for position, node in enumerate(nodes, first):
            self.decoder.add(builder, kind, node, form.format(position), position)
        if len(builder):
            self.queues[kind].put(builder.finish())

    def header(self, frame: Node) -> Header:
        """The header of an object that is a library, or else a bare spectrum."""
        members = as_object(frame, "$", LIBRARY_SYNONYMS)
        if members.keys() & _SPECTRUM_MEMBERS and not members.keys() & _LISTS.keys():
            self.add(Kind.SPECTRUM, [frame], "$")
            return Header()
        if not members.keys() & LIBRARY_MEMBERS:
            raise NodeError(
                "$", 'this is JSON but no mzSpecLib, which has "attributes" and "spectra" or "mzs"'
            )
        for member, kind in _LISTS.items():  # in case the scanner did not know one by its spelling
            self.add(kind, as_list(members.get(member), f"$.{member}"), path_form(member))
        return self.decoder.header(members)


def _kind_in(member: str | None) -> Kind:
    return Kind.CLUSTER if member == "clusters" else Kind.SPECTRUM


def _with_batch(run: list[Piece]) -> tuple[list[Piece], Batch | None]:
    """A run and, if it is entries of the usual shape, their batch."""
    if (member := run[0].member) is None:
        return run, None
    texts, places = [piece.data for piece in run], np.arange(len(run)) + run[0].position
    return run, columns.decode(_kind_in(member), texts, places, path_form(member))


def _runs(pieces: Iterator[Piece]) -> Iterator[list[Piece]]:
    """Neighbours in one list, enough for a batch."""
    run: list[Piece] = []
    size = 0
    try:
        for piece in pieces:
            if run and (size > RUN_BYTES or piece.position != run[-1].position + 1):
                yield run
                run, size = [], 0
            run.append(piece)
            size += len(piece.data) + _PIECE_BYTES
    except ScanError:
        if run:  # whose faults come first
            yield run
        raise
    yield run


def _unfinished(error: ScanError, source: Source) -> FormatError:
    """The refusal of a piece without an end. An early fault of syntax explains it best."""
    piece = error.piece
    start = piece.data[: limits.MIB].decode(errors="ignore")
    try:
        parse(start)
    except JSONDecodeError as fault:
        near_the_cut = fault.pos > len(start) - len("-Infinity")
        if not near_the_cut and not fault.msg.startswith("Unterminated"):
            return _syntax_error(piece, fault, source)
    return source.error(_place(piece, len(piece.data)), error.cause)


def _syntax_error(piece: Piece, error: JSONDecodeError, source: Source) -> FormatError:
    offset = len(error.doc[: error.pos].encode())
    cause = error.msg.removesuffix(" at").removesuffix(" starting")
    found = error.doc[error.pos : error.pos + 30]
    return source.error(
        _place(piece, offset), f"not valid JSON at {found!r} ({cause}): mend it, or get it again"
    )


def _place(piece: Piece, offset: int) -> str:
    """The place of a fault in text that does not parse, with the entry's key if it shows."""
    place = f"line {piece.line_at(offset)}, {piece.path}"
    kind = _kind_in(piece.member)
    pattern = rf'"{KEY_TERMS[kind]}"[^{{}}]{{0,200}}?"value"\s*:\s*"?(-?\d{{1,19}})'
    key = re.search(pattern.encode(), piece.data[: limits.MIB])
    return f"{place}, {kind.noun} {key[1].decode()}" if key else place
