"""Parsed JSON: its nodes, their paths, and the checks of their types.

The parser is the standard library's, set up to lose nothing: an object is the tuple of its
members, so that one given twice shows, and a number is the bytes that spell it.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias

from ... import limits
from ...errors import FormatError, excerpt

Node: TypeAlias = Any  # a tuple of pairs, a list, str, bytes, bool or None

parse = json.JSONDecoder(
    object_pairs_hook=tuple, parse_float=str.encode, parse_int=str.encode, parse_constant=str.encode
).decode

_NOUNS = {tuple: "an object", list: "a list", bool: "a boolean", type(None): "missing or null"}
_WHOLE_NUMBER = re.compile(r"(-?[0-9]{1,19})(?:\.0+)?")


class NodeError(Exception):
    """A fault at a JSON path. The caller knows the file and the entry."""

    def __init__(self, path: str, cause: str) -> None:
        self.path, self.cause = path, cause


def wrong(node: Node, path: str, expected: str) -> NodeError:
    found = _NOUNS.get(type(node)) or excerpt(node)
    return NodeError(path, f"this must be {expected}, but is {found}")


def step(path: str, name: str) -> str:
    """The path of a member whose name comes from the file."""
    is_plain = name.isascii() and name.isidentifier() and len(name) < 60
    return f"{path}.{name}" if is_plain else f"{path}[{excerpt(name)}]"


def as_object(node: Node, path: str, synonyms: Mapping[str, str] | None = None) -> dict[str, Node]:
    """The members by name. Those that have a synonym go by that."""
    if type(node) is not tuple:
        raise wrong(node, path, "an object")
    members = {synonyms.get(name, name): item for name, item in node} if synonyms else dict(node)
    if len(members) < len(node):
        seen = set()
        for name, _ in node:
            if (meant := (synonyms or {}).get(name, name)) in seen:
                raise NodeError(step(path, name), "this member is given twice: keep only one")
            seen.add(meant)
    return members


def as_list(node: Node, path: str) -> list[Node]:
    """A list, which may also be left out."""
    if type(node) is list:
        return node
    if node is None:
        return []
    raise wrong(node, path, "a list")


def as_integer(node: Node, path: str) -> int:
    """A whole number, which may also be given as a string."""
    text = node.decode() if type(node) is bytes else node
    whole = _WHOLE_NUMBER.fullmatch(text.strip()) if type(text) is str else None
    if not whole or not -limits.KEY <= int(whole[1]) <= limits.KEY:
        raise wrong(node, path, "a whole number that fits in 64 bits")
    return int(whole[1])


def as_text(node: Node, path: str) -> str:
    """A string, a number, a boolean or null as the text form spells it."""
    if type(node) is str:
        return node
    if type(node) is bytes:
        return node.decode()
    if type(node) is bool:
        return "true" if node else "false"
    if node is None:
        return ""
    raise wrong(node, path, "a string, a number, a boolean or null")


def as_plain(node: Node, path: str) -> Any:
    """The node as `json.loads` gives it."""
    if type(node) is tuple:
        return {name: as_plain(item, path) for name, item in as_object(node, path).items()}
    if type(node) is list:
        return [as_plain(item, path) for item in node]
    if type(node) is bytes:
        return int(node) if len(node) < 19 and node.lstrip(b"-").isdigit() else float(node)
    return node


@contextmanager
def refused_at(path: str) -> Iterator[None]:
    """Give a path to the refusals of code that knows nothing of JSON."""
    try:
        yield
    except FormatError as error:
        raise NodeError(path, str(error)) from None
