"""The search engines that a table can be written for. Each is a module of `tables`."""

import math
from numbers import Real
from typing import NamedTuple

from ..errors import UsageError

DIALECTS = ("openswath", "diann")
_TABLES = ("tsv", "csv", "parquet")
_DEFAULT_PPM = 20


class Tolerance(NamedTuple):
    """How far a peak may lie from the fragment that explains it."""

    ppm: float = 0
    mz: float = 0

    def __str__(self) -> str:
        return f"{self.mz:g} m/z" if self.mz else f"{self.ppm:g} ppm"


class Engine(NamedTuple):
    dialect: str
    tolerance: Tolerance

    def check(self, format: str) -> None:
        if format not in _TABLES:
            raise UsageError(f"only TSV, CSV and Parquet have dialects, and the target is {format}")


def engine_for(dialect: str | None, ppm: float | None, mz: float | None) -> Engine | None:
    """What the options `dialect`, `fragment_ppm` and `fragment_tolerance` ask for."""
    given = [value for value in (ppm, mz) if value is not None]
    if dialect is None:
        if given:
            raise UsageError("only a dialect works out fragments: add one, or drop the tolerance")
        return None
    if (name := str(dialect).lower().replace("-", "")) not in DIALECTS:
        raise UsageError(f"{dialect!r} is no dialect: choose from {', '.join(DIALECTS)}")
    if len(given) > 1:
        raise UsageError("give the fragments' tolerance in ppm or in m/z units, not both")
    if given and not (isinstance(given[0], Real) and 0 < given[0] < math.inf):
        raise UsageError(f"the fragments' tolerance must be a positive number, not {given[0]!r}")
    return Engine(name, Tolerance(mz=mz) if mz else Tolerance(ppm or _DEFAULT_PPM))
