"""How an MSP or an MGF spelled its keys. The library remembers that, to write it again."""

import json
from contextlib import suppress

import numpy as np

from ...model import strings
from ...model.attributes import Attribute
from ...model.inheritance import Header
from ...model.ragged import Array
from ...model.strings import Strings

_CREATION_LOG = "MS:1003206"
_MOST = 500


def record(header: Header, format: str, keys: Strings, entries: Array) -> Header:
    """The header with the distinct keys of some fields, each after the one it first followed."""
    unique, codes = strings.distinct(keys)
    order: list[int] = []
    for row in np.unique(codes, return_index=True)[1][:_MOST].tolist():
        follows = row > 0 and entries[row - 1] == entries[row]
        order.insert(order.index(codes[row - 1]) + 1 if follows else 0, codes[row])
    names = json.dumps([unique[code].as_py() for code in order], ensure_ascii=False)
    return Header([*header.attributes, Attribute.of(_CREATION_LOG, f"{format} keys: {names}")])


def recorded(header: Header, format: str) -> list[str] | None:
    """The keys of the source, if that was of this format. Of a merged library, all its sources'."""
    keys: list[str] = []
    for attribute in header.attributes:
        title, _, names = attribute.text.partition(": ")
        if attribute.accession == _CREATION_LOG and title == f"{format} keys":
            with suppress(ValueError, TypeError):
                keys += [key for key in json.loads(names) if isinstance(key, str)]
    return keys or None
