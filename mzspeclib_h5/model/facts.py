"""What the spectra of a batch mean. It must have been through `with_inherited`."""

from string import ascii_uppercase
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..standards import terms
from . import notation, strings
from .batch import Batch
from .inheritance import Kind
from .lookup import first_found, partners, term_names
from .strings import Strings


def names(batch: Batch) -> Strings:
    return first_found(batch, [(terms.SPECTRUM_NAME, None)], [Kind.SPECTRUM])[0]


def precursor_mz(batch: Batch) -> Any:
    """An Arrow array of float64."""
    sources = [(term, notation.NUMBER) for term in terms.PRECURSOR_MZ]
    return first_found(batch, sources)[0].cast(pa.float64())


def precursor_charge(batch: Batch) -> Any:
    """An Arrow array of int16."""
    unique, codes = strings.distinct(first_found(batch, notation.CHARGE_SOURCES)[0])
    charges = np.array([*map(notation.charge_number, unique.to_pylist()), 0], np.int16)
    return strings.to_arrow(charges[codes], codes >= 0)


def retention_time(batch: Batch) -> tuple[Any, Strings]:
    """The time as float64, and the name of the unit in its group."""
    texts, rows = first_found(batch, [(term, notation.NUMBER) for term in terms.RETENTION_TIME])
    units = partners(batch, rows, terms.UNIT)
    return texts.cast(pa.float64()), term_names(
        strings.take(batch.attributes.text, units, units >= 0)
    )


def proforma(batch: Batch) -> Strings:
    return first_found(batch, [(term, None) for term in terms.PROFORMA])[0]


def peptides(batch: Batch) -> Strings:
    """The stripped sequence, as stated or else from the ProForma notation."""
    stated = first_found(batch, [(terms.STRIPPED_SEQUENCE, None)])[0]
    return pc.coalesce(stated, stripped(proforma(batch))) if stated.null_count else stated


def stripped(proforma: Strings) -> Strings:
    """The residues of ProForma strings, as `notation.stripped_sequence` gives them."""
    residues = pc.ascii_rtrim(proforma, "/0123456789")  # most need no more than this
    modified = np.flatnonzero(~strings.made_of(residues, ascii_uppercase))
    if not len(modified):
        return residues
    bare = pc.replace_substring_regex(strings.take(residues, modified), notation.NOT_RESIDUES, "")
    return strings.put(residues, modified, pc.ascii_upper(bare))
