"""The one way in: a path, URL, pipe or file object, decompressed and decoded by its content."""

from __future__ import annotations

import codecs
import math
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, TYPE_CHECKING, NamedTuple, TypeAlias, cast

from .. import limits
from ..errors import FileChangedError, FormatError, MzSpecLibError, Notes, storage_error
from ..hdf5.signature import signature_at
from ..kernels.text import line_ends
from ..model.strings import is_utf8
from ..system.locations import Location, is_url, name_of
from ..system.pipes import Replay, is_pipe
from .compression import DECOMPRESSION_ERRORS, decompressor_for
from .encodings import declared_encoding, from_western, known_encoding, whole_characters

if TYPE_CHECKING:
    from ..system.urls import Remote

# Called with the bytes read so far, and with the size of the source if it has one.
Progress: TypeAlias = Callable[[int, int | None], None]

HEAD_BYTES = 1 << 16
BLOCK_BYTES = 14 * limits.MIB  # larger ones are faster still, but four threads would pass 500 MiB
PIECE_BYTES = limits.MIB // 2  # so that the passes over a piece find it in the processor's cache


class Block(NamedTuple):
    """Whole entries of a text, as UTF-8 in which every line ends in LF."""

    data: bytearray
    line: int  # the number of its first line


class Source:
    """An open input. `content`, `text`, `blocks` and `binary` each read it from the start.

    A pipe or a URL can be read once, unless `keep` is called first.
    """

    def __init__(
        self,
        location: Location,
        notes: Notes,
        encoding: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.name = name_of(location, pipe="standard input")
        self._location, self.notes = location, notes
        self.progress = progress
        self._encoding = encoding and known_encoding(encoding)
        self.compressed = False
        self._line = 1  # at which the text that `text` has yet to give starts
        self._cleanup = ExitStack()
        self._remote: Remote | None = None
        try:
            with self._errors():
                self._file = self._open(location)
                can_seek = self._file.seekable() and not is_pipe(self._file)
                self._start = self._file.tell() if can_seek else None
                self._size = None if self._start is None else self._file.seek(0, os.SEEK_END)
                self._replay = Replay(self._file)
                self.compressed = decompressor_for(self._raw().read(16)) is not None
                self.magic: bytes = self._decompressed().read(HEAD_BYTES)  # the first bytes
                self._is_plain_file = self._start == 0 and not self.compressed
                if self._remote:
                    self._size = self._remote.size
                    self._is_plain_file = self._remote.has_ranges and not self.compressed
                reach = max(self._size or 0, HEAD_BYTES)
                self.is_hdf5 = signature_at(self._peek, reach) is not None
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._cleanup.close()

    def on_close(self, callback: Callable[[], object]) -> None:
        """Have a reader's own resources released with the source."""
        self._cleanup.callback(callback)

    @property
    def path(self) -> str | os.PathLike[str] | None:
        """A path or URL at which the same bytes as those of `binary` can be opened, if any."""
        location = self._location
        is_named = isinstance(location, str | os.PathLike) and location != "-"
        return cast("str", location) if is_named and self._is_plain_file else None

    def __enter__(self) -> Source:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def error(self, place: str, cause: str) -> FormatError:
        """A refusal that names this source and the place in it."""
        return FormatError(f"{self.name}, {place}: {cause}" if place else f"{self.name}: {cause}")

    @property
    def head(self) -> str:
        """The start of the text, to tell its format by. The last line may be cut short."""
        encoding = declared_encoding(self.magic, self._encoding)
        text = self.magic.decode(encoding or "utf-8", "replace")
        return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """Drop the warnings of a first reading that a second will repeat."""
        notes, self.notes = self.notes, Notes()
        try:
            yield
        finally:
            self.notes = notes

    def keep(self) -> None:
        """Make a pipe readable more than once, by copying it to a temporary file."""
        if self._start is None:
            with self._errors():
                self._file = self._copied(self._raw())
            self._start, self._size, self._is_plain_file = 0, self._file.tell(), False

    def binary(self) -> IO[bytes]:
        """The decompressed bytes as a seekable file, for formats that are no text."""
        with self._errors():
            if self.compressed or self._start != 0:
                self._file = self._copied(self._decompressed())
                self._start, self._size, self.compressed = 0, self._file.tell(), False
            self._file.seek(0)
        return self._file

    def content(self, size: int = limits.MIB) -> Iterator[bytes]:
        """The decompressed bytes, in pieces."""
        with self._errors():
            stream = self._decompressed()
            self._replay.recording = False
            while piece := stream.read(size):
                yield piece
            self._check_end()

    def text(self, size: int | None = None) -> Iterator[bytes]:
        """The text as UTF-8 with LF line ends, in pieces of about `size` that may end mid-line."""
        pieces = self._pieces(size or PIECE_BYTES)
        encoding = declared_encoding(self.magic, self._encoding)
        pieces = self._transcoded(pieces, encoding) if encoding else self._repaired(pieces)
        after_return, self._line = False, 1
        for index, piece in enumerate(pieces):
            if index == 0:
                piece = piece.removeprefix(codecs.BOM_UTF8)
            if after_return:
                piece = piece.removeprefix(b"\n")
            after_return = piece.endswith(b"\r")
            if b"\r" in piece:
                piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if piece:
                self._line += line_ends(piece)
                yield piece

    def blocks(self, last_start: Callable[[bytearray], int], share: float = 1) -> Iterator[Block]:
        """The text in blocks of whole entries, within the limits on lines and entries.

        `last_start` gives the offset of the last line in some bytes that starts an entry, or 0 or
        less if there is none. The bytes start at a line and may end in the middle of one.
        A block has about that share of the usual size.
        """
        rest, line, size = b"", 1, math.ceil(share * BLOCK_BYTES)
        for pieces in self._gathered(size):
            data = bytearray().join([rest, *pieces])  # unlike `+=`, without the GIL
            is_last = len(data) - len(rest) < size
            pieces.clear()  # or they would stay in memory beside the block
            self._check_line(data, len(rest), line)
            end = max(last_start(data), 0)
            if (end or len(data)) > limits.ENTRY_BYTES:
                raise self.error(
                    f"line {line}",
                    f"the entry that starts here is past the limit of "
                    f"{limits.ENTRY_BYTES >> 20} MiB: is the start of the next one missing?",
                )
            if is_last:  # its last entry is not read apart from the others
                data += b"\n" if data and not data.endswith(b"\n") else b""
                end = len(data)
            rest = bytes(data[end:])
            del data[end:]  # which copies nothing, and leaves its memory in one piece
            if data:
                yield Block(data, line)
                line = self._line - rest.count(b"\n")

    def _gathered(self, size: int) -> Iterator[list[bytes]]:
        pieces: list[bytes] = []
        length = 0
        for piece in self.text(min(size, PIECE_BYTES)):
            if (zero := piece.find(b"\0")) >= 0:
                at = self._line - piece.count(b"\n", zero)
                raise self.error(f"line {at}", "a NUL byte: the file is damaged, or it is no text")
            pieces.append(piece)
            if (length := length + len(piece)) >= size:
                yield pieces
                pieces, length = [], 0
        yield pieces

    def _check_line(self, data: bytearray, seam: int, line: int) -> None:
        """Only the line that crosses from one piece into the next can be too long."""
        start, stop = data.rfind(b"\n", 0, seam) + 1, data.find(b"\n", seam)
        if (len(data) if stop < 0 else stop) - start > limits.LINE_BYTES:
            at = line + data.count(b"\n", 0, start)
            raise self.error(
                f"line {at}", f"the line is past the limit of {limits.LINE_BYTES >> 20} MiB"
            )

    def _open(self, location: Location) -> IO[bytes]:
        if location == "-":
            return sys.stdin.buffer
        if not isinstance(location, str | os.PathLike):
            return location
        if isinstance(location, str) and is_url(location):
            from ..system.urls import Download

            download = self._cleanup.enter_context(Download(location))
            self._remote = download.remote
            return cast("IO[bytes]", download)
        return self._cleanup.enter_context(open(location, "rb"))

    def _peek(self, size: int, offset: int) -> bytes:
        """Past its first bytes, only a plain file can be looked into."""
        if offset < len(self.magic) or not self._is_plain_file:
            return self.magic[offset : offset + size]
        if self._remote:  # text is spared the requests
            return self._remote.read(offset, offset + size) if b"\0" in self.magic else b""
        self._file.seek(offset)
        return self._file.read(size)

    def _copied(self, stream: IO[bytes]) -> IO[bytes]:
        copy = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._replay.recording = False
        shutil.copyfileobj(stream, copy, limits.MIB)
        self._check_end()
        return copy

    def _raw(self) -> IO[bytes]:
        if self._start is None:
            return self._replay.again()
        self._file.seek(self._start)
        return self._file

    def _decompressed(self) -> IO[bytes]:
        decompressor = decompressor_for(self._raw().read(16))
        return decompressor(self._raw()) if decompressor else self._raw()

    def _pieces(self, size: int) -> Iterator[bytes]:
        for piece in self.content(size):
            if self.progress:
                done = self._replay.total if self._start is None else self._file.tell()
                self.progress(done, self._size)
            yield piece

    def _check_end(self) -> None:
        """The end of a file is where it was on opening. A URL sees to that by itself."""
        if self._start is None:
            return
        end = self._file.seek(0, os.SEEK_END) if self.compressed else self._file.tell()
        if end != self._size:
            raise FileChangedError(
                f"{self.name} has changed while it was read, from {self._size:,} bytes to "
                f"{end:,}: try again when nothing writes to it"
            )

    def _transcoded(self, pieces: Iterator[bytes], encoding: str) -> Iterator[bytes]:
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            for piece in pieces:
                yield decoder.decode(piece).encode()
            yield decoder.decode(b"", final=True).encode()
        except UnicodeError as error:
            line = self._line
            if isinstance(error, UnicodeDecodeError):
                line += error.object[: error.start].decode(encoding, "replace").count("\n")
            raise self.error(
                f"line {line}", f"the text is not {encoding}: name its encoding with --encoding"
            ) from None

    def _repaired(self, pieces: Iterator[bytes]) -> Iterator[bytes]:
        """UTF-8 as it is, and any line that is no UTF-8 read as Windows-1252."""
        rest = b""
        for piece in pieces:
            piece, rest = rest + piece, b""
            if not piece.isascii():
                end = whole_characters(piece)
                piece, rest = self._as_utf8(piece[:end]), piece[end:]
            yield piece
        yield self._as_utf8(rest)

    def _as_utf8(self, data: bytes) -> bytes:
        if is_utf8(data):
            return data
        lines = data.splitlines(keepends=True)
        # Quotes part a line further, since a whole JSON document may be one.
        mended = {
            line: b'"'.join(map(from_western, line.split(b'"')))
            for line in dict.fromkeys(lines)
            if not is_utf8(line)
        }
        self.notes.add(
            f"{self.name} is not UTF-8, and was read as Windows-1252; see --encoding",
            f"line {self._line + lines.index(next(iter(mended)))}",
            sum(map(mended.__contains__, lines)),
        )
        return b"".join([mended.get(line, line) for line in lines])

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except MzSpecLibError:
            raise
        except (OSError, *DECOMPRESSION_ERRORS) as error:
            # gzip and bz2 report damage as an OSError without a number.
            if isinstance(error, OSError) and (error.errno or not self.compressed):
                raise storage_error("read", self.name, error) from error
            self._check_end()
            raise self.error(
                "", f"the compressed stream is cut off or damaged ({error}): get it again"
            ) from error
