"""What the commands print. Text from a file is data: it never drives the terminal."""

import io
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any, cast
from unicodedata import east_asian_width

# Control characters other than tab and line feed, and those that reorder text.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_BAR_WIDTH = 30
_NARROWEST = 4  # of a column that is cut


def defused(text: str) -> str:
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def cell(value: object) -> str:
    """A value on one line."""
    return "" if value is None else defused(str(value)).replace("\t", r"\t").replace("\n", r"\n")


def say(text: str) -> None:
    print(defused(text))


def complain(text: str) -> None:
    print(defused(text), file=sys.stderr)


def print_columns(
    rows: Sequence[Sequence[str]], right: Collection[int] = (), fit: int | None = None
) -> None:
    """Rows in aligned columns. Those in `right` hold numbers, and the rest are cut to `fit`."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    texts = [index for index in range(len(widths)) if index not in right]
    while fit and texts and sum(widths) + 2 * len(widths) - 2 > fit:
        widest = max(texts, key=widths.__getitem__)
        if widths[widest] <= _NARROWEST:
            break
        widths[widest] = min(widths[widest] - 1, fit)
    for row in rows:
        cells = (_fitted(text, widths[at], at in right) for at, text in enumerate(row))
        print("  ".join(cells).rstrip())


def _width(text: str) -> int:
    """On a terminal, where East Asian characters take two columns."""
    return len(text) if text.isascii() else sum(1 + (east_asian_width(c) in "WF") for c in text)


def _fitted(text: str, width: int, is_right: bool) -> str:
    if _width(text) > width:
        text = text[:width]
        while _width(text) >= width:
            text = text[:-1]
        text += "…"
    blanks = " " * (width - _width(text))
    return blanks + text if is_right else text + blanks


def terminal_width() -> int:
    return shutil.get_terminal_size().columns


def is_terminal(stream: IO[str]) -> bool:
    """On Windows `isatty` is true of any character device, also NUL. Only a console has a size."""
    return stream.isatty() and _columns(stream) is not None


def _columns(stream: IO[str]) -> int | None:
    try:
        return os.get_terminal_size(stream.fileno()).columns
    except (OSError, ValueError):
        return None


def standard_output() -> IO[bytes]:
    """Where a library goes: into a pipe as it is, and to a terminal defused."""
    return cast("IO[bytes]", _Defusing()) if is_terminal(sys.stdout) else sys.stdout.buffer


class _Defusing(io.RawIOBase):
    name = "-"

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        sys.stdout.write(defused(bytes(data).decode(errors="replace")))
        return len(data)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int | None], None] | None]:
    """A callback that draws a bar on standard error, if that is a terminal."""
    if not is_terminal(sys.stderr):
        yield None
        return
    start, drawn = time.monotonic(), ""

    def draw(line: str) -> None:
        nonlocal drawn
        line = line[: (_columns(sys.stderr) or 80) - 1]
        if line != drawn:
            print(f"\r{line:{len(drawn)}}", end="" if line else "\r", file=sys.stderr, flush=True)
            drawn = line

    def update(done: int, total: int | None) -> None:
        seconds = time.monotonic() - start
        if total:
            share = min(done / total, 1)
            bar = ("#" * int(share * _BAR_WIDTH)).ljust(_BAR_WIDTH, ".")
            draw(f"{label} [{bar}] {share:4.0%} {seconds:.0f} s")
        else:
            draw(f"{label} {done / 1e6:,.0f} MB {seconds:.0f} s")

    try:
        yield update
    finally:
        draw("")
