"""The subcommands, and how errors become sentences and exit codes."""

import io
import os
import signal
import sys
import warnings
from typing import Annotated, Any

import typer

from mzspeclib_h5 import __version__
from mzspeclib_h5.errors import (
    MissingFileError,
    MzSpecLibError,
    MzSpecLibWarning,
    TargetExistsError,
    UsageError,
)
from mzspeclib_h5.system.pipes import broken_pipe_named

from . import convert, find, get, info, merge, plot, subset, validate, verify, view
from .storage import with_storage_options
from .terminal import complain

app = typer.Typer(
    name="mzspeclib-h5",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    convert.convert,
    info.info,
    get.get,
    find.find,
    subset.subset,
    merge.merge,
    verify.verify,
    validate.validate,
    plot.plot,
    view.view,
):
    app.command()(with_storage_options(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        from mzspeclib_h5.kernels import IN_USE

        print(f"mzspeclib-h5 {__version__} ({IN_USE})")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Convert, query and check mzSpecLib spectral libraries, with HDF5 as their compact form."""


def run() -> None:
    """Exits with 0 on success, 1 for bad data or a failed check, and 2 for a wrong call."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # closed, as a service may leave it
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that we clean up
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", MzSpecLibWarning)
            warnings.showwarning = _show_warning
            try:
                status = _status_of_command()
            finally:
                _flush_output()
    except (MzSpecLibError, OSError) as error:
        complain(f"error: {error}")
        _drop_output()
        status = 2 if isinstance(error, UsageError | TargetExistsError | MissingFileError) else 1
    if status:
        sys.exit(status)


def _status_of_command() -> int | str | None:
    try:
        with broken_pipe_named(sys.stdout):
            app()
    except SystemExit as stop:
        if not isinstance(stop.__context__, BrokenPipeError):
            return stop.code
    except BrokenPipeError:
        pass
    # A reader that has seen enough is no failure, but must not hide that of a check.
    return int(sys.argv[1:2] in (["verify"], ["validate"]))


def _flush_output() -> None:
    try:
        with broken_pipe_named(sys.stdout):
            sys.stdout.flush()
    except BrokenPipeError:
        _drop_output()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    complain(f"warning: {message}")


def _drop_output() -> None:
    """Keep Python from flushing, as it exits, into an output that has failed."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
