"""`plot`: draw spectra."""

from typing import Annotated

from typer import Argument, Option

from mzspeclib_h5.errors import UsageError

from . import options as o


def plot(
    file: o.File,
    key: Annotated[int, Argument(metavar="KEY", help="The key of the spectrum.")],
    output: Annotated[
        str,
        Option("--output", "-o", metavar="IMAGE", help="The PNG, SVG, PDF, JPEG or TIFF to write."),
    ],
    mirror: Annotated[
        int | None, Option(metavar="KEY", help="The key of a spectrum to draw upside down.")
    ] = None,
    mirror_file: Annotated[
        str | None, Option(metavar="FILE", help="The library of that spectrum, if it is another.")
    ] = None,
    force: o.Force = False,
    encoding: o.Encoding = None,
) -> None:
    """Draw a spectrum, or a mirror plot of two."""
    from mzspeclib_h5.interop.plotting import image_format, save_plot

    image_format(output)  # fail before a large library is read
    if mirror is None and mirror_file is not None:
        raise UsageError("--mirror-file needs --mirror KEY, to say which of its spectra to draw")
    with o.opened(file, encoding) as library:
        spectrum = library[key]
        if mirror is None or mirror_file in (None, file):
            other = None if mirror is None else library[mirror]
        else:
            with o.opened(mirror_file or file, encoding) as second:
                other = second[mirror]
    save_plot(spectrum, other, output, force)
