"""`get`: print spectra by key."""

from enum import StrEnum
from typing import Annotated

from typer import Argument, Option

from . import options as o
from .terminal import standard_output


class SpectrumFormat(StrEnum):
    text = "text"
    json = "json"


def get(
    file: o.File,
    keys: Annotated[list[int], Argument(metavar="KEY...", help="The keys of the spectra.")],
    to: Annotated[SpectrumFormat, Option(help="The form to print.")] = SpectrumFormat.text,
    inherited: Annotated[
        bool, Option("--inherited", help="Also print what the spectra inherit from attribute sets.")
    ] = False,
    encoding: o.Encoding = None,
) -> None:
    """Print spectra by key, as they are written."""
    from mzspeclib_h5.library.printing import print_spectra

    with o.opened(file, encoding) as library:
        print_spectra(library, keys, standard_output(), to.value, inherited)
