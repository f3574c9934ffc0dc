"""Reads SpectraST's sptxt: MSP with a preamble, and some fields that are lists."""

import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pyarrow.compute as pc

from ...model import ragged, strings
from ...model.attributes import as_attributes, with_pairs
from ...model.batch import Stream
from ...model.inheritance import Header
from ...model.notation import DECIMAL
from ...model.ragged import Array
from ...standards import terms
from ..mapping.field_keys import normal
from ..mapping.fields import Fields
from ..source import Source
from . import msp

_PREAMBLE = re.compile(rb"(?:[ \t]*\n|#.*\n)*+")
# Of the replicates, the median and then the extremes. The key that the median gets.
_TRIPLES = {"RetentionTime": "RTInSeconds", "iRT": "iRT", "IonMobility": "IonMobility"}
_RENAMED = {"PrecursorIntensity": "PreviousMS1Intensity"}


def read(source: Source) -> Stream:
    blocks = msp.blocks_of(source)
    first = list(islice(blocks, 1))
    preamble = b"".join(found[0] for block in first if (found := _PREAMBLE.match(block.data)))
    lines = [line.lstrip("# ").rstrip() for line in preamble.decode().split("\n")]
    comments = [("Comment", line) for line in lines if line.strip("= \t")]
    stated = [(terms.FORMAT_VERSION, "1.0"), ("library creation software", "SpectraST")]
    header = Header(with_pairs(as_attributes(stated), comments))
    return Stream(header, msp.batches(chain(first, blocks), source, _respelled))


def _respelled(fields: Fields) -> Fields:
    """The fields under keys that say what SpectraST means by them."""
    is_kept = np.ones(len(fields.entry), bool)
    added = [*_medians(fields, is_kept), _proteins(fields, is_kept)]
    fields.keys = [_RENAMED.get(key, key) for key in fields.keys]
    return Fields.joined([fields.take(np.flatnonzero(is_kept)), *added])


def _matching(fields: Fields, key: str, pattern: str) -> Array:
    rows = fields.rows_of([normal(key)])
    return rows[strings.matches(strings.take(fields.values, rows), pattern)]


def _medians(fields: Fields, is_kept: Array) -> Iterator[Fields]:
    """A triple is kept beside its median, and a single number is not."""
    for key, meaning in _TRIPLES.items():
        rows = _matching(fields, key, rf"^-?{DECIMAL}(?:,-?{DECIMAL},-?{DECIMAL})?$")
        values = strings.take(fields.values, rows)
        is_kept[rows] = strings.matches(values, ",")
        yield Fields.of(fields.entry[rows], meaning, pc.replace_substring_regex(values, ",.*", ""))


def _proteins(fields: Fields, is_kept: Array) -> Fields:
    """`2/P1/P2`: their number, and then each."""
    rows = _matching(fields, "Protein", "^[0-9]+(?:/[^/]+)+$")
    is_kept[rows] = False
    listed = pc.replace_substring_regex(strings.take(fields.values, rows), "^[0-9]+/(.*)", r"\1")
    lists = pc.split_pattern(listed, "/")
    entry = fields.entry[rows][ragged.owners(strings.to_numpy(lists.offsets))]
    return Fields.of(entry, "ProteinId", lists.flatten())
