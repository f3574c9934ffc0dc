"""A term as a user names it, and its values in a batch."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..formats.mapping.field_keys import terms_of
from ..hdf5.reader import Reader
from ..model import batch_facts, lookup, ragged, strings
from ..model.attributes import ACCESSION, accession_of
from ..model.batch import Batch
from ..model.facts import FACTS
from ..model.ragged import Array
from ..model.strings import Strings
from ..standards import terms, vocabulary

PAIR_TERMS = (terms.OTHER_NAME, terms.OTHER_VALUE)


class Instances(NamedTuple):
    """Values, each with its section. Those of one spectrum are in the order written."""

    sections: Array
    texts: Strings

    def take(self, rows: Array) -> "Instances":
        return Instances(self.sections[rows], strings.take(self.texts, rows))


class Selector:
    """An accession, a term's name in the vocabulary or the file, or an "other attribute" name.

    A spectrum without an other attribute of the name answers with the fact of that name, or with
    the term that an import makes of such a key.
    """

    def __init__(self, term: str, reader: Reader) -> None:
        if not isinstance(term, str):
            raise TypeError(f"a term is an accession or a name, not {term!r}")
        self.term, self.accession = term, accession_of(term)
        known = vocabulary.bundled().get(self.accession)
        self.value_type = known.value_type if known else None
        held = reader.lexicon.terms
        self._own = {a for a, name in held if a == self.accession or name == term}
        is_term = bool(known or self._own or re.fullmatch(ACCESSION, term))
        # The vocabulary also has names such as "adduct" and "CE", for terms that few libraries use.
        self._fact_name = _fact_named(term)
        self.fact = None if self._own else FACTS.get(self._fact_name)
        made = [] if self.value_type else terms_of(term)
        self.stand_ins = [] if self._own or self.fact or self.accession in made else made
        # Whether the name is known to mean something. An other attribute's is, once it is met.
        self.is_real = bool(is_term or self.fact)
        self._may_be_a_pair = not re.fullmatch(r"[A-Z]+:[0-9]+", term)
        self.accessions = {
            *self._own,
            *self.stand_ins,
            *(self.fact.terms if self.fact else ()),
            *(PAIR_TERMS if self._may_be_a_pair else ()),
        }

    def instances(self, batch: Batch, lists_joined: bool = False) -> Instances:
        """Of each spectrum, all values in the first source that has any.

        A fact that is a list gives each item, or with `lists_joined` one text such as `P1;P2`.
        """
        sources = (found for found in self._sources(batch, lists_joined) if len(found.sections))
        first = next(sources, Instances(np.zeros(0, np.int64), strings.EMPTY))
        for further in sources:
            entries = batch.sections.entry
            is_new = ~np.isin(entries[further.sections], entries[first.sections])
            new = further.take(np.flatnonzero(is_new))
            sections = np.concatenate([first.sections, new.sections])
            both = Instances(sections, pa.concat_arrays([first.texts, new.texts]))
            first = both.take(np.argsort(sections, kind="stable"))
        if len(first.sections):
            self.is_real = True
        return first

    def _sources(self, batch: Batch, lists_joined: bool) -> Iterator[Instances]:
        def at(rows: Array) -> Instances:
            every = Instances(batch.attributes.section, batch.attributes.text)
            return every if len(rows) == len(every.texts) else every.take(rows)

        rows = batch.attributes.rows_of(self._own)
        if self._may_be_a_pair and len(paired := self._pair_values(batch)):
            rows = np.union1d(rows, paired)
        yield at(rows)
        if self.fact:
            yield _fact_instances(batch, self._fact_name, lists_joined)
        for accession in self.stand_ins:
            yield at(batch.attributes.rows_of([accession]))

    def _pair_values(self, batch: Batch) -> Array:
        if not len(names := batch.attributes.rows_of([terms.OTHER_NAME])):
            return names
        texts = strings.take(batch.attributes.text, names)
        names = names[strings.to_numpy(pc.equal(texts, strings.constant(self.term)))]
        values = lookup.partners(batch, names, terms.OTHER_VALUE) if len(names) else names
        return values[values != lookup.ABSENT]


def _fact_named(name: str) -> str:
    """A flag for decoys, under any of its keys, asks for the fact and not for a kind of origin."""
    if terms_of(name) == [terms.ORIGIN]:
        return "is_decoy"
    return "proteins" if name == "protein" else name


def _fact_instances(batch: Batch, name: str, lists_joined: bool) -> Instances:
    fact, sections = FACTS[name], batch.sections.offsets[:-1]
    if fact.type == "list":
        lists = batch_facts.column(batch, name)
        offsets = strings.to_numpy(lists.offsets)
        if not lists_joined:
            return Instances(sections[ragged.owners(offsets)], lists.values)
        joined = Instances(sections, pc.binary_join(lists, strings.constant(";")))
        return joined.take(np.flatnonzero(np.diff(offsets)))
    if fact.type == "float":  # as it is written
        texts = batch_facts.found(batch, fact)[0]
    else:
        texts = batch_facts.column(batch, name).cast(pa.string())
    return Instances(sections, texts).take(np.flatnonzero(strings.present(texts)))
