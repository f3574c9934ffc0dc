"""Groups of flags that several commands take. Typer reads a command's flags from its signature."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, get_args

Command = Callable[..., None]
Arguments = dict[str, Any]


def with_flags(
    command: Command,
    name: str,
    flags: Mapping[str, Any],
    rewrite: Callable[[Arguments], Arguments] = dict,
) -> Command:
    """The command with these flags, by their annotations, in place of its parameter `name`.

    That parameter gets their values as a dict, unless `rewrite` makes other arguments of them.
    If the command has no such parameter, the flags come last.
    """

    @functools.wraps(command)
    def extended(**arguments: Any) -> None:
        group = {flag: arguments.pop(flag) for flag in flags}
        command(**rewrite({**arguments, name: group}))

    own = inspect.signature(command).parameters
    parameters, at = list(own.values()), [*own, name].index(name)
    parameters[at : at + 1] = map(_flag, flags, flags.values())
    extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {one.name: one.annotation for one in parameters}
    return extended


def _flag(name: str, annotation: Any) -> inspect.Parameter:
    default = False if get_args(annotation)[0] is bool else None
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)
