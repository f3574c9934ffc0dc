"""`--storage-options`, which every command takes, for each URL that it is given."""

import functools
import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from mzspeclib_h5.errors import UsageError, storage_error
from mzspeclib_h5.system.locations import with_options

_FLAG = inspect.Parameter(
    "storage_options",
    inspect.Parameter.KEYWORD_ONLY,
    default=None,
    annotation=Annotated[
        str | None,
        Option(
            metavar="JSON|@FILE",
            help='fsspec\'s options for URLs, such as {"anon": true}. Keep secrets in a file.',
        ),
    ],
)


def with_storage_options(command: Callable[..., None]) -> Callable[..., None]:
    """A URL carries its options along, so the command itself need not know of them."""

    @functools.wraps(command)
    def extended(*, storage_options: str | None = None, **arguments: Any) -> None:
        options = None if storage_options is None else _parsed(storage_options)

        def located(value: Any) -> Any:
            return [*map(located, value)] if type(value) is list else with_options(value, options)

        command(**{name: located(value) for name, value in arguments.items()})

    signature = inspect.signature(command)
    parameters = [*signature.parameters.values(), _FLAG]
    extended.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {one.name: one.annotation for one in parameters}
    return extended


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
