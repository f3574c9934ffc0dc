"""The public interface as plain data. Run as a script, it prints that of the installed release."""

import inspect
import json

import typer.main
from mzspeclib_h5_cli.main import app

import mzspeclib_h5 as mh
from mzspeclib_h5.interop import mzspeclib as backend
from mzspeclib_h5.standards import mzpaf, usi


def describe():
    return {"python": dict(_python()), "commands": dict(_commands())}


def _python():
    public = {name: getattr(mh, name) for name in mh.__all__}
    public |= {f"interop.mzspeclib.{name}": getattr(backend, name) for name in backend.__all__}
    # The manual imports these from their modules.
    public |= {f"standards.mzpaf.{n}": getattr(mzpaf, n) for n in ("Annotation", "AnnotationError")}
    public["standards.usi.parse_usi"] = usi.parse_usi
    # These are reached through a library.
    public["Library.iloc"] = type(mh.Library.iloc.fget(None))
    public["Library.clusters"] = type(mh.Library.clusters.fget(None))
    for name, thing in public.items():
        if not inspect.isclass(thing):
            yield name, _parameters(thing)
            continue
        bases = [base.__name__ for base in thing.__mro__[1:] if base.__name__[0] != "_"]
        yield from ((f"{name} is a {base}", None) for base in bases)
        for base in reversed(thing.__mro__):
            if base.__module__.startswith("mzspeclib_h5"):
                members = dict.fromkeys(vars(base).get("__annotations__", ())) | dict(vars(base))
                yield from (
                    (f"{name}.{member}", _parameters(getattr(value, "__func__", value)))
                    for member, value in members.items()
                    if _is_public(name, member, value)
                )


def _is_public(owner, member, value):
    if member == "__init__":  # `open` and `create` build these two
        return owner.partition(".")[0] not in ("Library", "Writer")
    protocols = "len iter reversed contains getitem enter exit eq bool str"
    is_protocol = member.strip("_") in protocols.split() and inspect.isfunction(value)
    return is_protocol or not member.startswith("_")


def _parameters(thing):
    """For each parameter its position or None, and its default or None."""
    if not inspect.isfunction(thing):
        return None
    return {
        {p.VAR_KEYWORD: "**", p.VAR_POSITIONAL: "*"}.get(p.kind, p.name): [
            at if p.kind <= p.POSITIONAL_OR_KEYWORD else None,
            None if p.default is p.empty and p.kind != p.VAR_KEYWORD else repr(p.default),
        ]
        for at, p in enumerate(inspect.signature(thing).parameters.values())
    }


def _commands():
    """The same for flags and arguments. An argument goes by its position, not by its name."""
    group = typer.main.get_command(app)
    for name, command in {"": group, **group.commands}.items():
        parameters = {}
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for p in command.params:
            default = None if p.required else repr(getattr(p.default, "value", p.default))
            if p in arguments:
                parameters[f"argument {arguments.index(p)}"] = [arguments.index(p), default]
            else:
                spellings = [flag if p.is_flag else f"{flag} VALUE" for flag in p.opts]
                parameters |= {flag: [None, default] for flag in spellings}
        yield name, parameters


if __name__ == "__main__":
    print(json.dumps(describe(), indent=0, sort_keys=True).replace("\n", " ").replace("},", "},\n"))
