"""From the attributes, sections and peaks that break a rule to the entries that hold them."""

from collections.abc import Callable, Iterator

import numpy as np

from ...errors import excerpt
from ...model import ragged
from ...model.attributes import line_head
from ...model.batch import Batch
from ...model.inheritance import Kind
from ...model.ragged import Array
from .rules import Breach, Rule

_WIDTH = 120
_TITLES = {
    Kind.ANALYTE: "Analyte",
    Kind.INTERPRETATION: "Interpretation",
    Kind.MEMBER: "InterpretationMember",
}


def of_attributes(rule: Rule, batch: Batch, rows: Array, remark: str = "") -> Iterator[Breach]:
    if len(rows):
        attributes = batch.attributes
        head = line_head(attributes.terms[attributes.term[rows[0]]], None)
        line = excerpt(head + attributes.text[rows[0]].as_py(), _WIDTH)
        yield Breach(rule, batch.entry_of(rows), f"{line}: {remark}" if remark else line)


def of_sections(rule: Rule, batch: Batch, flags: Array) -> Iterator[Breach]:
    if (rows := np.flatnonzero(flags)).size:
        title = f"<{_TITLES[batch.sections.kind[rows[0]]]}={batch.sections.id[rows[0]]}>"
        yield Breach(rule, batch.sections.entry[rows], title)


def of_peaks(
    rule: Rule, batch: Batch, rows: Array, describe: Callable[[int], str]
) -> Iterator[Breach]:
    if len(rows):
        example = f"at m/z {batch.peaks.mz[rows[0]]}, {describe(rows[0])}"
        yield Breach(rule, ragged.owner_of(batch.peaks.offsets, rows), example)
