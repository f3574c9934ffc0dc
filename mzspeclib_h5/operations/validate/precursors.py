"""The rule that a peptide weighs what its precursor says. It sees inherited attributes."""

from collections.abc import Iterator

import numpy as np

from ...model import batch_facts, peptide_masses, strings
from ...model.batch import Batch
from ...model.facts import FACTS
from ...standards import proforma, terms
from ...standards.masses import ISOTOPE_STEP
from .breaches import of_attributes
from .rules import Breach, Rule
from .sections import Analytes

_SHIFTED_DECOY = "MS:1003194"  # whose precursor is wrong on purpose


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
    doubtful = peptide_masses.in_doubt(texts, mz[entries], charge[entries])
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
