"""The `key=value` pairs in the comments of MSP."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...model import ragged, strings
from ...model.ragged import Array
from ...model.strings import Strings
from ..mapping.fields import Fields
from .entries import unquoted

KEYS = ("comment", "comments")

# A word of a comment runs to the next space outside quotes.
_WORD = r'((?:"[^"]*"|[^\s"])+|")\s*'
_PAIR = r'^(?:"[^"=]+=.*"|[A-Za-z][^"=]*=.*)$'
# But where pairs end in semicolons, and no space starts another, a value may hold spaces.
_SEMICOLONS = r'^[^"]*(?:;[^;=]+=|=[^;]*;\s*$)'
_SPACED_PAIRS = r"=[^;]*\s[^\s;=]+="


class Comments(NamedTuple):
    """The pairs in the comments among some fields."""

    pairs: Fields
    words: Strings  # each pair as it is written
    comment: Array  # the field that each is in
    is_kept: Array  # for each of the fields: it is no comment, or one that its pairs can't rebuild


def split(fields: Fields) -> Comments:
    rows = fields.rows_of(KEYS)
    rows = rows[strings.matches(strings.take(fields.values, rows), "=")]
    texts = strings.take(fields.values, rows)
    marked = pc.replace_substring_regex(texts, _WORD, "\\1\n")
    listed = np.flatnonzero(strings.to_numpy(pc.match_substring(texts, ";")))
    listed = listed[strings.matches(strings.take(texts, listed), _SEMICOLONS)]
    listed = listed[~strings.matches(strings.take(texts, listed), _SPACED_PAIRS)]
    if len(listed):
        parted = pc.replace_substring_regex(strings.take(texts, listed), r"\s*;\s*", "\n")
        marked = strings.put(marked, listed, parted)
    lists = pc.split_pattern(pc.ascii_rtrim(marked, "\n"), "\n")
    words, comment = lists.flatten(), rows[ragged.owners(strings.to_numpy(lists.offsets))]
    is_pair = strings.matches(words, _PAIR)
    words = strings.take(words, np.flatnonzero(is_pair))
    halves = pc.split_pattern(unquoted(words), "=", max_splits=1).flatten()
    at = np.arange(0, len(halves), 2)
    keys, values = strings.take(halves, at), unquoted(strings.take(halves, at + 1))
    pairs = Fields.of(
        fields.entry[comment[is_pair]],
        pc.ascii_trim_whitespace(keys),
        pc.ascii_trim_whitespace(values),
    )
    is_kept = np.ones(len(fields.entry), bool)
    is_kept[rows] = False
    is_kept[comment[~is_pair]] = is_kept[rows[listed]] = True
    return Comments(pairs, words, comment[is_pair], is_kept)


def with_pairs(fields: Fields, comments: Comments) -> Fields:
    """The pairs as fields of their own, in place of the comments that hold nothing else."""
    if not len(comments.comment):
        return fields
    return Fields.joined([fields.take(np.flatnonzero(comments.is_kept)), comments.pairs])


def spelled_keys(fields: Fields, comments: Comments) -> tuple[Strings, Array]:
    """The keys of `with_pairs` in the order written, with their entries.

    Those from a comment that is not kept say how they stood in it, as in `Comment: Protein="`.
    """
    names = strings.from_list(fields.keys)
    kept = np.flatnonzero(comments.is_kept)
    gone = np.flatnonzero(~comments.is_kept[comments.comment])
    heads = strings.extract(strings.take(comments.words, gone), '^(?P<head>[^=]*="?)')
    within = strings.join(strings.take(names, fields.key[comments.comment[gone]]), ": ", heads)
    rows = np.concatenate([kept, comments.comment[gone]])
    order = np.argsort(rows, kind="stable")
    keys = pa.concat_arrays([strings.take(names, fields.key[kept]), within])
    return strings.take(keys, order), fields.entry[rows[order]]
