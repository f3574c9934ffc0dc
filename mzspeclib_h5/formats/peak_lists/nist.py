"""A peptide's entry as NIST writes it: `Name: SEQUENCE/charge`, and Unimod's names in `Mods=`."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import batch_facts, strings
from ...model.strings import Strings
from ...standards.masses import PROTON
from ...standards.peptidoform import C_TERMINUS, Modification, Peptidoform
from ..exporting.flat import where
from ..exporting.peptides import Peptides, respelled
from ..mapping.fields import Fields
from ..printing import print_numbers
from . import comments

# NIST itself may put a tag in the sequence, and more after the charge.
_NIST_NAME = r"^(?P<part>[A-Z]+(?:\([A-Za-z]+\)[A-Z]*)*/[1-9][0-9]?)(?:_\S*)?$"


class Entries(NamedTuple):
    """For each spectrum. All but the name are null if it is no peptide's."""

    name: Strings
    own_name: Strings  # the library's name for it, where that says more than the peptide
    mods: Strings  # null also where the name has to spell the modifications
    mass: Strings
    ion_mass: Strings


def entries(peptides: Peptides, name: Strings, charge: Strings, is_own: bool) -> Entries:
    """`is_own` says that the library came from MSP, whose names stay where they can."""
    mods = respelled(peptides.proforma, listed)
    residues = where(strings.present(mods), batch_facts.residues(peptides.proforma))
    ion = pc.binary_join_element_wise(
        peptides.or_as_in_the_source(residues), charge, strings.constant("/")
    )
    stated = pc.replace_substring_regex(strings.extract(name, _NIST_NAME), r"\(.*?\)", "")
    stays = strings.to_numpy(pc.equal(stated, ion))
    if is_own:
        stays |= ~strings.present(mods)
    written = pc.coalesce(where(stays, name), ion, name)
    spells_it = strings.to_numpy(pc.equal(batch_facts.residues(name), peptides.residues))
    spells_it &= strings.matches(name, "[0-9]$")
    own_name = where(strings.to_numpy(pc.not_equal(written, name)) & ~spells_it, name)
    masses = [form and form.mass for form in ([] if is_own else peptides.forms)]
    neutral = np.full(len(name), np.nan) if is_own else np.array(masses, float)
    protons = strings.to_numpy(pc.coalesce(charge, strings.constant("0")).cast(pa.int64()))
    both = (neutral, neutral + protons * PROTON)
    texts = (where(np.isfinite(mass), print_numbers(mass.round(5))) for mass in both)
    return Entries(written, own_name, mods, *texts)


def listed(form: Peptidoform) -> str | None:
    """`2/0,A,Acetyl/4,C,Carbamidomethyl`. None if a modification has no place."""
    if form.isotopes or any(one.place < C_TERMINUS for one in form.modifications):
        return None
    placed = [(form.index_of(one.place), _name(form, one)) for one in form.modifications]
    if any(re.search(r"[\s/,\"]", name) for _, name in placed):
        return None
    placed.sort(key=lambda one: one[0])
    return str(len(placed)) + "".join(f"/{at},{form.residues[at]},{name}" for at, name in placed)


def _name(form: Peptidoform, modification: Modification) -> str:
    if entry := form.in_unimod(modification):
        return entry.label if re.search("[ /]", entry.name) else entry.name
    return modification.label if modification.mass is None else f"{modification.mass:+}"


def with_mods(kept: Fields, mods: Strings, is_own: bool) -> Fields:
    """The fields with these lists in place of the source's, also inside its comments.

    An unmodified peptide from MSP gets no list if it had none.
    """
    values, has_list = kept.values, np.zeros(len(mods), bool)
    for keys, pattern in (
        (["mods"], "^(?P<before>).*(?P<after>)$"),
        (comments.KEYS, r"^(?P<before>(?:.*\s)?Mods=)\S*(?P<after>.*)$"),
    ):
        rows = kept.rows_of(keys)
        rows = rows[strings.present(mods)[kept.entry[rows]]]
        rows = rows[strings.matches(strings.take(values, rows), pattern)]
        before, after = pc.extract_regex(strings.take(values, rows), pattern).flatten()
        ours = strings.take(mods, kept.entry[rows])
        values = strings.put(values, rows, strings.join(before, ours, after))
        has_list[kept.entry[rows]] = True
    is_wanted = strings.matches(mods, "/") if is_own else strings.present(mods)
    entry = np.flatnonzero(is_wanted & ~has_list)
    added = Fields.of(entry, "Mods", strings.take(mods, entry))
    return Fields.joined([added, Fields(kept.entry, kept.key, kept.keys, values)])
