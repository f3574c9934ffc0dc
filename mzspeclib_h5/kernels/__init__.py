"""Hot loops over arrays. Each is a short function in numpy or Arrow that says what it means, and
has a compiled twin of the same name, in the `.pxi` file beside it, that takes its place if built.

A compiled kernel trusts no offset or length, and raises ValueError for one that is out of bounds.
"""

import importlib
import os
import zlib
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

PLAIN: dict[str, Callable[..., Any]] = {}  # by name, for the tests that hold the twins equal


def source_crc() -> int:
    """Of the extension's source. `setup.py` builds it in, so that an old build is never used."""
    paths = sorted(Path(__file__).parent.glob("*.p[xy][ix]"))
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))


def _load() -> tuple[ModuleType | None, str]:
    if os.environ.get("MZSPECLIB_H5_NO_EXTENSION", "0") not in ("", "0"):
        return None, "numpy kernels: MZSPECLIB_H5_NO_EXTENSION is set"
    try:
        module = importlib.import_module(f"{__name__}._compiled")
    except ImportError:
        return None, "numpy kernels: the extension is not built"
    if source_crc() != module.SOURCE_CRC:
        return None, "numpy kernels: the extension is out of date, so install again"
    return module, "compiled kernels"


compiled, IN_USE = _load()


def kernel(plain: Function) -> Function:
    """The compiled function of this name, or else this one."""
    PLAIN[plain.__name__] = plain
    return getattr(compiled, plain.__name__) if compiled else plain
