"""What the writers of MSP, MGF and tables share: flat spectra, and an account of what is lost."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import Notes
from ...model import batch_facts, batch_sets, lookup, notation, strings
from ...model.batch import Batch, Stream
from ...model.inheritance import Kind
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms, vocabulary
from ...system.threads import ordered_map
from ..printing import print_numbers
from .field_keys import DECOY, MINUTE, ORIGIN, RETENTION_TIME, SECOND
from .peptide_notation import Peptide, read_peptide

Printed = TypeVar("Printed")


class Flat:
    """Spectra with their inherited values, which knows the attributes that have been asked for."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.lost: set[str] = set()
        self.is_left = np.ones(len(batch.attributes.term), bool)
        structure = terms.SET_NAME, terms.NUMBER_OF_PEAKS, terms.PEAK_ATTRIBUTE, terms.UNIT
        self.is_left[batch.attributes.rows_of(structure)] = False

        self.name = self.first([terms.SPECTRUM_NAME])[0]
        self.precursor_mz = self.first(terms.PRECURSOR_MZ, notation.NUMBER)[0]
        self.first([terms.CHARGE], notation.CHARGE)
        self.charge = batch_facts.column(batch, "precursor_charge")
        self.proforma = self.first(terms.PROFORMA)[0]
        self.peptidoform = pc.replace_substring_regex(self.proforma, notation.PROFORMA_CHARGE, "")
        if batch.peaks.columns.null_count < len(batch.peaks.columns):
            self.lost.add("further peak columns")

    def first(self, accessions: Sequence[str], pattern: str | None = None) -> tuple[Strings, Array]:
        """For each spectrum the text and the row of the first of these terms that it has."""
        texts, rows = lookup.first_found(self.batch, [(term, pattern) for term in accessions])
        self.is_left[rows[rows >= 0]] = False
        return texts, rows

    def units(self, rows: Array) -> Strings:
        """The unit of each of these attributes, as `accession|name`, or null."""
        units = lookup.partners(self.batch, rows, terms.UNIT)
        return strings.take(self.batch.attributes.text, units, units >= 0)

    def seconds(self) -> Strings:
        """The retention time in seconds, where its unit is known."""
        sources = [(term, notation.NUMBER) for term in (RETENTION_TIME, "MS:1000016")]
        texts, rows = lookup.first_found(self.batch, sources)
        units = self.units(rows)
        is_known = strings.matches(units, rf"^(?:{SECOND}|{MINUTE})\|")
        self.is_left[rows[is_known]] = False
        minutes = np.flatnonzero(strings.matches(units, rf"^{MINUTE}\|"))
        with np.errstate(over="ignore"):
            seconds = strings.to_numpy(strings.take(texts, minutes).cast(pa.float64())) * 60
            texts = strings.put(texts, minutes, print_numbers(seconds.round(8)))
        return strings.take(texts, np.arange(len(rows)), is_known)

    def decoys(self) -> Strings:
        """A 1 for a decoy of any kind, and null for the others."""
        rows = self.batch.attributes.rows_of([ORIGIN])
        unique, codes = strings.distinct(strings.take(self.batch.attributes.text, rows))
        origins = [text.partition("|")[0] for text in unique.to_pylist()]
        is_decoy = np.array([vocabulary.bundled().is_a(origin, DECOY) for origin in origins], bool)
        self.is_left[rows[np.array([origin == DECOY for origin in origins], bool)[codes]]] = False
        count = np.bincount(self.batch.entry_of(rows[is_decoy[codes]]), minlength=len(self.batch))
        return strings.take(strings.from_list(["1"]), count * 0, count > 0)

    def respelled(self, spell: Callable[[Peptide], str | None]) -> Strings:
        """The peptides in another notation, where it can say them."""
        unique, codes = strings.distinct(self.peptidoform)
        peptides = map(read_peptide, unique.to_pylist())
        spelled = strings.from_list([peptide and spell(peptide) for peptide in peptides])
        return strings.take(spelled, codes, codes >= 0)

    def further_sections(self) -> Array:
        """Which attributes are of a second analyte or interpretation, or of a member."""
        sections = self.batch.sections
        identity = sections.entry * len(Kind) + sections.kind
        is_first = np.zeros(len(identity), bool)
        is_first[np.unique(identity, return_index=True)[1]] = True
        is_further = ~is_first | (sections.kind == Kind.MEMBER)
        return np.repeat(is_further, np.diff(self.batch.attributes.offsets))


def exported(
    stream: Stream, notes: Notes, target: str, printer: Callable[[Flat], Printed]
) -> Iterator[Printed]:
    """Each batch of spectra, printed. At the end one warning says what the target can't hold."""

    def export(batch: Batch) -> tuple[Printed | None, set[str], Array]:
        if batch.kind != Kind.SPECTRUM or not len(batch):
            return None, {"clusters"} if len(batch) else set(), batch.keys[:0]
        flat = Flat(batch_sets.with_inherited(batch, stream.header))
        return printer(flat), flat.lost, batch.keys

    lost, count = set(), 0
    if any(attribute.accession != terms.FORMAT_VERSION for attribute in stream.header.attributes):
        lost.add("library attributes")
    for printed, losses, keys in ordered_map(export, stream.batches):
        lost |= losses
        if target in ("MSP", "MGF") and (keys != np.arange(len(keys)) + count + 1).any():
            lost.add("spectrum keys")
        count += len(keys)
        if printed is not None:
            yield printed
    if lost:
        notes.add(f"{target} cannot hold, and so leaves out: {'; '.join(sorted(lost))}")
