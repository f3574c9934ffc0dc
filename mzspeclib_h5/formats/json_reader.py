"""Reads mzSpecLib JSON in one pass, an entry at a time.

The header may come last, so the batches wait in temporary files until the document has ended.
"""

import pickle
import re
import tempfile
from collections.abc import Iterator
from itertools import chain
from json import JSONDecodeError

from .. import limits
from ..errors import FormatError, storage_error
from ..model.batch import Batch, Stream
from ..model.building import BatchBuilder
from ..model.inheritance import Header, Kind
from .json_entries import KEY_TERMS, LIBRARY_MEMBERS, LIBRARY_SYNONYMS, Decoder
from .json_nodes import Node, NodeError, as_list, as_object, parse
from .json_scanner import Piece, ScanError, scan
from .source import Source

_BLOCK_BYTES = limits.MIB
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
    """The entries of one kind, as batches that wait their turn."""

    def __init__(self, kind: Kind, source: Source) -> None:
        self._kind, self._count = kind, 0
        self._builder: BatchBuilder | None = None
        self._file = tempfile.SpooledTemporaryFile(32 * limits.MIB)  # noqa: SIM115
        source.on_close(self._file.close)

    def builder(self, place_form: str) -> BatchBuilder:
        """A builder that has room for another entry."""
        if self._builder is not None and self._builder.full:
            try:
                pickle.dump(self._builder.finish(), self._file, pickle.HIGHEST_PROTOCOL)
                self._file.flush()
            except OSError as error:
                raise storage_error("write", "a temporary file (see TMPDIR)", error) from error
            self._builder, self._count = None, self._count + 1
        if self._builder is None:
            self._builder = BatchBuilder(self._kind, place_form)
        return self._builder

    def batches(self) -> Iterator[Batch]:
        with self._file:
            self._file.seek(0)
            yield from (pickle.load(self._file) for _ in range(self._count))
        if self._builder is not None:
            yield self._builder.finish()


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.decoder = Decoder(source.name, source.notes)
        self.queues = {kind: _Queue(kind, source) for kind in _LISTS.values()}

    def read(self) -> Header:
        """Queue the entries, and return the header."""
        for piece in scan(self.source.text(_BLOCK_BYTES)):
            try:
                node = parse(piece.data.decode())
            except JSONDecodeError as error:
                raise _syntax_error(piece, error, self.source) from None
            if piece.member is not None:
                self.add(node, piece.member, piece.position)
        self.decoder.entry = ""
        return Header() if node == [] else self.frame(node)

    def add(self, node: Node, member: str, position: int) -> None:
        kind = _LISTS.get(member, Kind.SPECTRUM)
        form = f"$.{member}[{{}}]" if member else "$[{}]"
        builder = self.queues[kind].builder(form)
        self.decoder.add(builder, kind, node, form.format(position), position)

    def frame(self, node: Node) -> Header:
        """The header of an object that is a library, or else a bare spectrum."""
        members = as_object(node, "$", LIBRARY_SYNONYMS)
        if members.keys() & _SPECTRUM_MEMBERS and not members.keys() & _LISTS.keys():
            builder = self.queues[Kind.SPECTRUM].builder("$")
            self.decoder.add(builder, Kind.SPECTRUM, node, "$", 0)
            return Header()
        if not members.keys() & LIBRARY_MEMBERS:
            raise NodeError(
                "$", 'this is JSON but no mzSpecLib, which has "attributes" and "spectra" or "mzs"'
            )
        for member in _LISTS:  # those that the scanner did not know by their spelling
            for position, entry in enumerate(as_list(members.get(member), f"$.{member}")):
                self.add(entry, member, position)
        return self.decoder.header(members)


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
    kind = _LISTS.get(piece.member or "", Kind.SPECTRUM)
    pattern = rf'"{KEY_TERMS[kind]}"[^{{}}]{{0,200}}?"value"\s*:\s*"?(-?\d{{1,19}})'
    key = re.search(pattern.encode(), piece.data[: limits.MIB])
    return f"{place}, {kind.noun} {key[1].decode()}" if key else place
