"""The columns by which Skyline knows a small molecule.

It takes a peptide that has any of them for a molecule. A formula or an adduct that it can't parse,
or an adduct that contradicts the charge, fails the whole library, so those are not written.
"""

import re
from typing import Any

import numpy as np
import pyarrow.compute as pc

from ...model import batch_facts, strings
from ...model.facts import FACTS
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards.masses import PROTON, formula_mass
from ..exporting.flat import Flat, where

_FORMULA = r"^(?:[A-Z][a-z]?[0-9]*)+$"
_ADDUCT = re.compile(
    r"\[?(?P<ion>[0-9]*M(?:[+-][0-9]*[A-Z][A-Za-z0-9]*)*)\]?"
    r"(?:(?P<size>[0-9]?)(?P<sign>[+-]))?[.*]?"
)
_PROTONS = re.compile(r".*(?P<sign>[+-])(?P<size>[0-9]?)H")
_TOLERANCE = 0.01  # in m/z


def columns(flat: Flat, is_molecule: Array) -> dict[str, Any]:
    """Those of the molecules, empty for a peptide, and the precursor charge of either."""

    def written(fact: str, applies: Array = is_molecule, pattern: str = "") -> Strings:
        texts, rows = batch_facts.found(flat.batch, FACTS[fact])
        applies = applies & strings.matches(texts, pattern)
        flat.use(rows[applies])
        return where(applies, texts)

    formulas = written("formula", pattern=_FORMULA)
    charges = strings.to_numpy_or(flat.charge, 0)
    adducts, polarities = [""] * len(charges), flat.fact("polarity")
    stated = [batch_facts.column(flat.batch, name) for name in ("adduct", "precursor_mz")]
    at = np.flatnonzero(is_molecule)
    known = (strings.take(one, at).to_pylist() for one in (polarities, formulas, *stated))
    for entry, *own in zip(at.tolist(), *known, strict=True):
        charges[entry], adducts[entry] = _ion(int(charges[entry]), *own)
    written("adduct", np.array(adducts, bool))
    names = where(is_molecule, flat.text("name"))  # a peptide's name is its sequence
    by_key = strings.from_list([f"spectrum {key}" for key in flat.batch.keys.tolist()])
    names = pc.coalesce(where(strings.lengths(names) > 0, names), where(is_molecule, by_key))
    return {
        "precursorCharge": charges,
        "moleculeName": strings.join(names),
        "chemicalFormula": strings.join(formulas),
        "precursorAdduct": strings.from_list(adducts),
        "inchiKey": strings.join(written("inchikey")),
    }


def _ion(
    charge: int, polarity: str | None, formula: str | None, adduct: str | None, mz: float | None
) -> tuple[int, str]:
    """A molecule's charge, which its library seldom states, and its adduct or ""."""
    parts = _ADDUCT.fullmatch(adduct or "")
    signed = parts and (parts if parts["sign"] else _PROTONS.fullmatch(parts["ion"]))
    own = int(signed["sign"] + (signed["size"] or "1")) if signed else 0
    if polarity == "negative":
        charge = -abs(charge or own or 1)
    charge = charge or own or int(polarity == "positive")
    if parts and own in (0, charge):
        return charge, f"[{parts['ion']}]{_signed(charge)}"
    mass = formula_mass(formula) if formula and not adduct else None
    for guess in [charge] if charge else [1, -1]:  # protons, if the masses confirm them
        if mass and mz and abs((mass + guess * PROTON) / abs(guess) - mz) <= _TOLERANCE:
            sign, size = _signed(guess)[-1], _signed(guess)[:-1]
            return guess, f"[M{sign}{size}H]{size}{sign}"
    return charge, ""


def _signed(charge: int) -> str:
    """`+`, `2-`, or nothing for 0."""
    return f"{abs(charge) if abs(charge) > 1 else ''}{'-' if charge < 0 else '+'}" if charge else ""
