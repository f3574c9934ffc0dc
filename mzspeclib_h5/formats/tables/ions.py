"""The annotation that a row's cells of series, ordinal, loss and charge spell out."""

import re
from functools import lru_cache

from ...model.no_value import PLACEHOLDER
from ...standards.masses import formula_mass
from ..mapping.annotation_spellings import loss_named

ROLES = ("series", "ordinal", "loss", "fragment_charge")

_CELLS = re.compile(r"\t([abcxyz])\t([1-9][0-9]{0,8})(?:\.0)?\t([^\t]*)\t([1-9][0-9]?)?(?:\.0)?")
_COUNTED = r"([1-9])\(([+A-Z0-9]+)\)"  # Spectronaut's 1(+H2+O)
_NO_LOSS = r"(?i)noloss|0*(?:[.,]0*)?"


@lru_cache(1 << 14)
def annotation(cells: str) -> tuple[str | None, bool]:
    """From the cells with a tab before each: the ion or None, and if it says all of the loss's."""
    if not (match := _CELLS.fullmatch(cells.replace(" ", ""))):
        return None, False
    series, ordinal, cell, charge = match.groups()
    if (loss := _loss(cell)) is None:
        return None, False
    ion = f"{series}{ordinal}{loss}" + ("" if charge in (None, "1") else f"^{charge}")
    return ion, cell in ("", "noloss") or loss == f"-{cell}"


def _loss(cell: str) -> str | None:
    """A loss in mzPAF: "" if there is none or the cell doesn't say, and None if mzPAF can't."""
    if re.fullmatch(_NO_LOSS, cell) or re.search(PLACEHOLDER, cell):
        return ""
    if re.fullmatch(r"-?[0-9]{1,4}(?:[.,][0-9]+)?", cell):
        cell = loss_named(cell.lstrip("-").replace(",", ".")) or ""
    elif re.fullmatch(f"(?:{_COUNTED})++", cell):
        formula = "".join(atoms * int(n) for n, atoms in re.findall(_COUNTED, cell))
        cell = loss_named(f"{formula_mass(formula.replace('+', '')) or 0:.4f}") or ""
    cell = cell.replace("H2O+H2O", "2H2O").lstrip("-").replace("+", "-")
    return (
        f"-{cell}" if re.fullmatch(r"(?:[2-9]?(?:[CHNOPS][0-9]{0,3})++-?)++(?<!-)", cell) else None
    )
