"""`view`: look inside a library in the browser."""

import threading
from contextlib import suppress
from typing import Annotated

from typer import Option

from mzspeclib_h5.errors import import_extra

from . import options as o
from .terminal import cell


def view(
    file: o.File,
    port: Annotated[
        int | None,
        Option(
            metavar="N",
            min=0,
            max=65535,
            help="The port, or 0 for any free one. The default is 8642, if that is free.",
        ),
    ] = None,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's address.")
    ] = False,
    encoding: o.Encoding = None,
) -> None:
    """Look inside a library in the browser."""
    for module in ("starlette", "uvicorn"):
        import_extra(module, "view", "the viewer")
    import webbrowser

    from mzspeclib_h5.system.locations import name_of
    from mzspeclib_h5.viewer.server import address, listen, server

    name = name_of(file, pipe="standard input")
    with listen(port) as listener, o.opened(file, encoding) as library:
        viewer, url = server(library), address(listener)
        with suppress(KeyboardInterrupt):
            print(f"{cell(name)} is at {url} until you press Ctrl-C.", flush=True)
            if not no_browser:  # on a thread, since some browsers are waited for
                threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
            viewer.run([listener])
