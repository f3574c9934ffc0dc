"""The rule that a peptide weighs what its precursor says. It sees inherited attributes."""

from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from ...model import batch_facts, ragged, strings
from ...model.batch import Batch
from ...model.facts import FACTS
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import proforma, terms
from ...standards.masses import ISOTOPE_STEP, PROTON, RESIDUES
from .breaches import of_attributes
from .rules import Breach, Rule
from .sections import Analytes

_SHIFTED_DECOY = "MS:1003194"  # whose precursor is wrong on purpose
_TAG = r"\[[^\[\]#]*\]"
_USUAL = rf"^(?:{_TAG}-)?(?:[A-Z](?:{_TAG})?)+/[1-9][0-9]?$"
_BY_LETTER = np.array([RESIDUES.get(chr(code), np.nan) for code in range(256)])


def check(batch: Batch, analytes: Analytes) -> Iterator[Breach]:
    texts, rows = batch_facts.found(batch, FACTS["proforma"])
    mz, charge = (batch_facts.column(batch, n) for n in ("precursor_mz", "precursor_charge"))
    is_judged = strings.present(texts) & strings.present(mz) & strings.present(charge)
    is_judged &= (analytes.counts <= 1) & (strings.to_numpy(charge) != 0)
    origins = batch.attributes.rows_of([terms.ORIGIN])
    is_shifted = strings.matches(strings.take(batch.attributes.text, origins), _SHIFTED_DECOY)
    is_judged[batch.entry_of(origins[is_shifted])] = False
    if not len(entries := np.flatnonzero(is_judged)):
        return
    texts, mz, charge = strings.take(texts, entries), strings.to_numpy(mz), strings.to_numpy(charge)
    own = _usual_masses(texts) / np.abs(charge[entries]) + PROTON
    doubtful = np.flatnonzero(~(np.abs(own - mz[entries]) < 0.1))
    wrong, remark = [], ""
    for entry, text in zip(
        entries[doubtful], strings.take(texts, doubtful).to_pylist(), strict=True
    ):
        forms, z = proforma.parse(text), int(charge[entry])
        # An ion trap's precursor may lie anywhere between two isotopes.
        if len(forms) == 1 and forms[0].explains(mz[entry], z, ISOTOPE_STEP / abs(z) / 2) is False:
            wrong.append(rows[entry])
            remark = remark or f"its m/z is {forms[0].mz(z):.4f}, and the precursor's {mz[entry]}"
    yield from of_attributes(Rule.PRECURSOR_MASS, batch, np.array(wrong, np.int64), remark)


def _usual_masses(texts: Strings) -> Array:
    """The masses of peptides in the usual shape, in bulk. NaN for the others."""
    letters, offsets = strings.bytes_of(strings.join(batch_facts.residues(texts)))
    bare = ragged.reduce_runs(np.add, _BY_LETTER[letters], offsets, np.nan)
    # Without their residues, few are distinct.
    tags, codes = strings.distinct(pc.replace_substring_regex(texts, rf"({_TAG})|[^\[]+", r"\1"))
    forms = [proforma.parse(f"G{text}") for text in tags.to_pylist()]
    rest = np.array([(form and form[0].mass) or np.nan for form in forms]) - RESIDUES["G"]
    return np.where(strings.matches(texts, _USUAL), bare + rest[codes], np.nan)
