"""`--storage-options`, which every command takes, for each URL that it is given."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mzspeclib_h5.errors import UsageError, storage_error
from mzspeclib_h5.system.locations import with_options

from .flags import Arguments, Command, with_flags

_FLAG = Annotated[
    str | None,
    Option(
        metavar="JSON|@FILE",
        help='fsspec\'s options for URLs, such as {"anon": true}. Keep secrets in a file.',
    ),
]


def with_storage_options(command: Command) -> Command:
    """A URL carries its options along, so the command itself need not know of them."""
    return with_flags(command, "storage", {"storage_options": _FLAG}, _with_options_in_urls)


def _with_options_in_urls(arguments: Arguments) -> Arguments:
    text = arguments.pop("storage")["storage_options"]
    options = None if text is None else _parsed(text)

    def located(value: Any) -> Any:
        return [*map(located, value)] if type(value) is list else with_options(value, options)

    return {name: located(value) for name, value in arguments.items()}


def _parsed(text: str) -> dict[str, Any]:
    """No message repeats what was given."""
    try:
        options = json.loads(Path(text[1:]).read_bytes() if text.startswith("@") else text)
    except OSError as error:
        raise storage_error("read", text[1:], error) from error
    except ValueError:
        options = None
    if not isinstance(options, dict):
        raise UsageError(
            '--storage-options takes a JSON object such as {"anon": true}, or @FILE that holds one'
        )
    return options
