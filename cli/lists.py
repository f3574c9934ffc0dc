"""Lists of values as users give them: in a flag, or in a file that is a list or a table."""

import csv
import re
from collections.abc import Iterable, Sequence

from mzspeclib_h5.errors import UsageError, collected_warnings, excerpt

_DELIMITERS = "\t,;|"
_HEADER_LINES = 20  # among which the names of the columns are looked for
_RANGE = re.compile(r"([+-]?[0-9]{1,19})(?:\.0*|-([0-9]{1,19}))?")
_MOST_KEYS = 1 << 27  # in one range


def keys(texts: Iterable[str], what: str) -> list[int]:
    """Keys such as `1,5,10-20`, or those of `@FILE`."""
    found: list[int] = []
    for text in texts:
        is_file = text.startswith("@")
        items = from_file(text[1:], ["key", "keys"]) if is_file else [text]
        # Lines such as `1,17` are rows of a table, in which any cell might be the key.
        is_table = len(items) > 1
        for item in items if is_table else re.findall(r"[^,\s]+", " ".join(items)):
            match = _RANGE.fullmatch(item)
            run = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
            if not 0 < run.stop - run.start < _MOST_KEYS:
                table = f": {text[1:]} needs one on each line, or a column named key" * is_file
                raise UsageError(
                    f"{what} takes keys and ranges as in 1,5,10-20, not {excerpt(item)}{table}"
                )
            found += run
    return found


def from_file(name: str, titles: Sequence[str]) -> list[str]:
    """The cells in the column that has the best of these titles, or else the file's lines."""
    from mzspeclib_h5.formats.source import Source
    from mzspeclib_h5.model.notation import unguarded

    with collected_warnings() as notes, Source(name, notes) as file:
        text = b"".join(file.text()).decode().replace("\ufeff", "")
    lines = [line for line in text.split("\n") if line.strip()]
    for number, line in enumerate(lines[:_HEADER_LINES]):
        is_first = all(above.startswith("#") for above in lines[:number])
        for delimiter in [one for one in _DELIMITERS if one in line] or "\t":
            header = _cells(line, delimiter)
            if (at := _titled(header, titles, is_first)) is not None:
                rows = _rows(lines[number + 1 :], delimiter, len(header), file.name)
                return list(map(unguarded, _column(rows, header, at, file.name)))
    rows = [_cells(line, "\t") for line in lines if not line.startswith("#")]
    # What `find` prints has the key first, also when its header has been cut off.
    if any(any(row[1:]) for row in rows) and not (titles[0] == "key" and rows[0][0]):
        raise UsageError(f"{file.name} is a table, and has no column named {titles[0]}")
    return [unguarded(row[0]) for row in rows if row[0]]


def _titled(cells: list[str], titles: Sequence[str], is_first: bool) -> int | None:
    """The column with the best title, if the cells are a header and not values that look so."""
    from mzspeclib_h5.formats.mapping.field_keys import normal

    names = [normal(cell.lstrip("#")) for cell in cells]
    at = next((names.index(title) for title in map(normal, titles) if title in names), None)
    if at is None or titles[0] == "key":
        return at
    if titles[0] == "peptide" and cells[at].isalpha() and cells[at].isupper():  # as PEPTIDE is
        return at if is_first and len(cells) > 1 else None
    return at if is_first or len(cells) > 1 else None


def _cells(line: str, delimiter: str) -> list[str]:
    """A quote that is not closed is part of its cell."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _rows(lines: list[str], delimiter: str, width: int, name: str) -> list[list[str]]:
    """In TSV a quote is as a rule just text. It joins lines only if that makes every row whole."""
    lines = [line for line in lines if not line.startswith("#")]
    by_line = [_cells(line, delimiter) for line in lines] if delimiter == "\t" else None
    if by_line is not None and all(len(row) >= width for row in by_line):
        return by_line
    try:
        stripped = (line.strip(" ") for line in lines)
        reader = csv.reader(stripped, delimiter=delimiter, skipinitialspace=True, strict=True)
        rows = [[cell.strip() for cell in row] for row in reader]
    except csv.Error as error:
        if by_line is not None:
            return by_line
        raise UsageError(f"{name} is no table ({error}): is a quote left open?") from None
    return rows if by_line is None or all(len(row) == width for row in rows) else by_line


def _column(rows: list[list[str]], header: list[str], at: int, name: str) -> list[str]:
    """Without the empty cells, and the header again as in joined files."""
    rows = [row for row in rows if row != header]
    longer = [row for row in rows if any(row[len(header) :])]
    if longer and all(len(row) == len(header) + 1 for row in rows):
        at += 1  # R gives the column of row names no title
    elif longer:
        raise UsageError(f"{name} has more cells than columns in {excerpt(' '.join(longer[0]))}")
    return [row[at] for row in rows if at < len(row) and row[at]]
