"""`get`: print spectra by key."""

from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from . import lists
from . import options as o
from .terminal import standard_output


class SpectrumFormat(StrEnum):
    text = "text"
    json = "json"


def get(
    file: o.File,
    keys: Annotated[list[str], Argument(metavar="KEY...", help=o.KEYS_HELP)],
    to: Annotated[SpectrumFormat, Option(help="The form to print.")] = SpectrumFormat.text,
    inherited: Annotated[
        bool, Option("--inherited", help="Also print what the spectra inherit from attribute sets.")
    ] = False,
    encoding: o.Encoding = None,
) -> None:
    """Print spectra by key, as mzSpecLib text or JSON."""
    from mzspeclib_h5.library.printing import print_spectra

    wanted = lists.keys(keys, "get")
    is_one_key = len(keys) == 1 and keys[0].strip().lstrip("+-").isdecimal()
    with o.opened(file, encoding) as library:
        print_spectra(library, wanted, standard_output(), to.value, inherited, is_one_key)
