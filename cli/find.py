"""`find`: list the spectra that meet some criteria."""

import sys
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mzspeclib_h5.errors import UsageError

from . import options as o
from .criteria import with_criteria
from .terminal import cell, complain, is_terminal, print_columns, terminal_width

if TYPE_CHECKING:
    from mzspeclib_h5 import Library

_PIPED = ["key", "name", "precursor_mz", "precursor_charge", "peptide", "number_of_peaks"]
# A terminal shows those of these that say anything, which suits peptides and compounds alike.
_SHOWN = [*_PIPED[:-1], "adduct", "formula", _PIPED[-1]]
_TITLES = {"precursor_mz": "m/z", "precursor_charge": "charge", "number_of_peaks": "peaks"}


@with_criteria
def find(
    file: o.File,
    *,
    criteria: dict[str, Any],
    limit: Annotated[
        int | None, Option(metavar="N", min=0, help="List only the first N spectra.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        Option(metavar="LIST", help="The facts or terms to show, as in key,proforma,proteins."),
    ] = None,
    encoding: o.Encoding = None,
) -> None:
    """List the spectra that meet every criterion.

    A criterion may be repeated, to ask for any of several values. In place of a value, @FILE reads
    them from a list, or from the column of a table that is named like the flag.

    A terminal gets a table. A pipe or a file gets TSV, which `subset --keys @FILE` can read.
    """
    from mzspeclib_h5.library.printing import rows_of

    names = [name.strip() for text in columns or () for name in text.split(",")]
    if not all(names):
        raise UsageError("--columns takes names between commas, as in key,proforma,proteins")
    names = list(dict.fromkeys(names))
    with o.opened(file, encoding) as library:
        keys = library.find(**criteria)
        if is_terminal(sys.stdout):
            _show(library, keys[:limit], names)
            first = f", the first {limit:,} shown" if limit and limit < len(keys) else ""
            complain(f"{len(keys):,} of {len(library):,} spectra{first}")
            return
        rows = rows_of(library, keys[:limit], names or _PIPED)
        sys.stdout.writelines(_lines(chain([names or _PIPED], rows)))


def _text(value: object) -> str:
    return cell(";".join(map(str, value)) if isinstance(value, list) else value)


def _lines(rows: Iterable[Iterable[object]]) -> Iterator[str]:
    from mzspeclib_h5.model.notation import guarded

    for row in rows:
        cells = (guarded(_text(one)) if isinstance(one, str | list) else _text(one) for one in row)
        yield "\t".join(cells) + "\n"


def _show(library: "Library", keys: Any, names: list[str]) -> None:
    from mzspeclib_h5.library.printing import rows_of

    values = zip(*rows_of(library, keys, names or _SHOWN), strict=True)
    columns = dict(zip(names or _SHOWN, values, strict=False))
    if not names:
        columns = {
            _TITLES.get(name, name): column
            for name, column in columns.items()
            if any(value is not None for value in column)
        }
    numeric = [
        at
        for at, column in enumerate(columns.values())
        if any(type(value) in (int, float) for value in column)
    ]
    texts = ([cell(title), *map(_shown, column)] for title, column in columns.items())
    print_columns(list(zip(*texts, strict=True)), numeric, terminal_width())


def _shown(value: object) -> str:
    return _text(round(value, 4) if isinstance(value, float) and abs(value) >= 1 else value)
