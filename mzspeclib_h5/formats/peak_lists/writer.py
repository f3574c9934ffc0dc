"""Writes MSP and MGF."""

import re
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import Notes
from ...model import batch_facts, lookup, notation, ragged, strings
from ...model.batch import Stream
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..exporting.export import exported
from ..exporting.flat import Flat
from ..mapping import field_keys
from ..mapping.field_keys import RULES, UNIT_SYMBOLS, keys_of, normal, normal_keys
from ..mapping.fields import PEAK_COLUMN
from ..mapping.peptide_notation import read_peptide
from ..printing import print_integers, print_numbers, runs

# The keys that give these say more, or less, than the term alone.
_UNKEYED = (field_keys.ORIGIN, "MS:1003069", "MS:1003070")
_KEYS = {rule.term: rule.keys.split()[0] for rule in reversed(RULES) if rule.term not in _UNKEYED}
_WORDS = {
    (rule.term, accession): word
    for rule in RULES
    if rule.term in _KEYS
    for word, accession in reversed(dict(rule.words or {}).items())
}
# Another attribute with one of these keys would be taken for the real thing, so it gets a prefix.
_RESERVED = {
    *keys_of(terms.SELECTED_ION_MZ),
    *keys_of(terms.CHARGE),
    *normal_keys("Name Title NumPeaks RTInSeconds ProForma"),
}
_OF_A_PEPTIDE = set(normal_keys(f"Seq {field_keys.MODS_KEYS}"))


def write(stream: Stream, out: IO[bytes], notes: Notes, format: str) -> None:
    printer = _msp if format == "msp" else _mgf
    for text in exported(stream, notes, format.upper(), printer, keeps_keys=False):
        out.write(strings.bytes_of(text)[0].data)


def _msp(flat: Flat) -> Strings:
    charge, mods = flat.charge.cast(pa.string()), _mods(flat)
    # Search engines take the sequence from the name, and its modifications from the comment.
    is_ion = strings.to_numpy(
        pc.equal(flat.text("name"), flat.text("proforma"))
    ) | ~strings.present(flat.text("name"))
    plain = strings.join(batch_facts.residues(_peptidoform(flat)), "/", charge)
    is_plain = is_ion & strings.present(mods) & strings.matches(charge, "^[1-9]")
    name = pc.coalesce(_where(is_plain, plain), _name(flat))
    parent = _where(
        strings.present(flat.text("precursor_mz")),
        strings.join(" Parent=", flat.text("precursor_mz")),
    )
    comment = _where(strings.present(mods), strings.join("Mods=", mods, parent))
    # Without a word on them, a name such as ACK/2 would claim that there are no modifications.
    is_unsure = strings.matches(name, r"^[^ ]*[A-Z][^ :]*/[1-9]") & ~strings.present(
        flat.text("proforma")
    )
    unknown = strings.take(strings.from_list(["unknown"]), np.zeros(len(name), int), is_unsure)
    return strings.join(
        _line("Name: ", name, flat),
        _line("PrecursorMZ: ", flat.text("precursor_mz"), flat),
        _line("Charge: ", charge, flat),
        _line("ProForma: ", flat.text("proforma"), flat),
        _line("Comment: ", comment, flat),
        _line("Modifications: ", unknown, flat),
        _line("Decoy: ", _decoys(flat), flat),
        _other_lines(flat, is_msp=True),
        _line("Num Peaks: ", print_integers(np.diff(flat.batch.peaks.offsets)), flat),
        _peak_lines(flat, "\t", _quoted_annotations(flat)),
        "\n",
    )


def _mgf(flat: Flat) -> Strings:
    if strings.lengths(flat.batch.peaks.annotations).any():
        flat.lose("peak annotations", 1)
    charge = pc.replace_substring_regex(flat.charge.cast(pa.string()), r"^(-?)(\d+)$", r"\2+\1")
    return strings.join(
        "BEGIN IONS\n",
        _line("TITLE=", _name(flat), flat),
        _line("PEPMASS=", flat.text("precursor_mz"), flat),
        _line("CHARGE=", pc.replace_substring(charge, "+-", "-"), flat),
        _line("RTINSECONDS=", flat.time_in(terms.SECOND), flat),
        _line("SEQ=", _peptidoform(flat), flat),
        _line("PROFORMA=", flat.text("proforma"), flat),
        _line("DECOY=", _decoys(flat), flat),
        _other_lines(flat, is_msp=False),
        _peak_lines(flat, " ", ""),
        "END IONS\n\n",
    )


def _peptidoform(flat: Flat) -> Strings:
    return pc.replace_substring_regex(flat.text("proforma"), notation.PROFORMA_CHARGE, "")


def _mods(flat: Flat) -> Strings:
    unique, codes = strings.distinct(_peptidoform(flat))
    peptides = map(read_peptide, unique.to_pylist())
    return strings.spread(strings.from_list([one and one.nist_mods() for one in peptides]), codes)


def _decoys(flat: Flat) -> Strings:
    is_decoy = strings.to_numpy(flat.fact("is_decoy"))
    return strings.take(strings.from_list(["1"]), np.zeros(len(is_decoy), int), is_decoy)


def _name(flat: Flat) -> Strings:
    numbered = strings.join("spectrum ", print_integers(flat.batch.keys))
    return pc.coalesce(flat.text("name"), flat.text("proforma"), numbered)


def _where(wanted: Array, texts: Strings) -> Strings:
    return strings.take(texts, np.arange(len(texts)), wanted)


def _line(start: Strings | str, values: Strings, flat: Flat) -> Strings:
    """A line for each value that is not null. No value can start a line of its own."""
    return _where(strings.present(values), strings.join(start, _unbroken(values, flat), "\n"))


def _unbroken(texts: Strings, flat: Flat) -> Strings:
    data = strings.bytes_of(texts)[0]
    if not ((data == ord("\n")) | (data == ord("\r"))).any():
        return texts
    flat.lose("line breaks in values", 1)
    return pc.replace_substring_regex(texts, r"\r\n|[\r\n]", " ")


def _other_lines(flat: Flat, is_msp: bool) -> Strings:
    """For each spectrum, the attributes that have no line yet."""
    batch, attributes = flat.batch, flat.batch.attributes
    if (is_further := flat.further_sections() & flat.is_left).any():
        flat.lose("all but the first analyte and interpretation", 1)
    is_left = flat.is_left & ~is_further
    is_left[attributes.rows_of([terms.UNIT])] = False
    flat.is_left[:] = False
    has_peptide = strings.present(flat.text("proforma"))
    sequences = attributes.rows_of([terms.STRIPPED_SEQUENCE])
    is_left[sequences[has_peptide[batch.entry_of(sequences)]]] = False

    # An "other attribute" is one line, where its name stands.
    named = attributes.rows_of([terms.OTHER_NAME])
    partners = lookup.partners(batch, named, terms.OTHER_VALUE)
    named, partners = named[partners >= 0], partners[partners >= 0]
    is_left[partners] = False
    names = strings.take(attributes.text, named)
    is_left[named[strings.matches(names, f"^{PEAK_COLUMN}[0-9]+$")]] = False

    is_term = is_left.copy()
    is_term[named] = False
    if any(attributes.terms[code][0] not in _KEYS for code in np.unique(attributes.term[is_term])):
        flat.lose("the accessions and groups of terms that it has no key for", 1)
    own_keys = [_KEYS.get(accession, name or accession) for accession, name in attributes.terms]
    keys = strings.put(strings.take(strings.from_list(own_keys), attributes.term), named, names)
    values = strings.put(_values(flat), named, strings.take(attributes.text, partners))

    rows = np.flatnonzero(is_left)
    entry, values = batch.entry_of(rows), strings.take(values, rows)
    unique, codes = strings.distinct(strings.take(keys, rows))
    starts = [
        _line_start(key, is_msp, *case)
        for key in unique.to_pylist()
        for case in ((False, False), (False, True), (True, False), (True, True))
    ]
    has_pairs = strings.to_numpy(pc.match_substring(values, "="))
    starts = strings.take(strings.from_list(starts), 4 * codes + 2 * has_peptide[entry] + has_pairs)
    offsets = ragged.offsets_of(np.bincount(entry, minlength=len(batch)))
    return runs(_line(starts, values, flat), offsets)


def _line_start(key: str, is_msp: bool, has_peptide: bool, has_pairs: bool) -> str:
    """A key that no reader takes for a peak, a comment, or a field that we write ourselves."""
    key = re.sub(r'[:="\s]+', " " if is_msp else "_", key).strip()
    if (
        normal(key) in _RESERVED
        or (has_peptide and normal(key) in _OF_A_PEPTIDE)
        or (has_pairs and normal(key) in ("comment", "comments"))
        or not re.match(r"(?i)(?!nan\b|inf\b)[a-z]", key, re.ASCII)
    ):
        key = f"source_{key}"
    return f"{key}: " if is_msp else f"{key.upper()}="


def _values(flat: Flat) -> Strings:
    """Every attribute's value: a term as a word, and a number with its unit."""
    attributes = flat.batch.attributes
    values = attributes.text
    for term in dict.fromkeys(term for term, _ in _WORDS):
        if (rows := attributes.rows_of([term])).size:
            unique, codes = strings.distinct(strings.take(values, rows))
            words = [
                _WORDS.get((term, text.partition("|")[0]), text) for text in unique.to_pylist()
            ]
            values = strings.put(values, rows, strings.take(strings.from_list(words), codes))
    if not len(attributes.rows_of([terms.UNIT])):
        return values
    unit_rows = lookup.partners(flat.batch, np.arange(len(values)), terms.UNIT)
    unique, codes = strings.distinct(strings.spread(attributes.text, unit_rows))
    units = (text.partition("|") for text in unique.to_pylist())
    symbols = [f" {UNIT_SYMBOLS.get(accession, name or accession)}" for accession, _, name in units]
    is_measured = (codes >= 0) & strings.matches(values, "[0-9.]$")
    return strings.join(values, strings.take(strings.from_list(symbols), codes, is_measured))


def _quoted_annotations(flat: Flat) -> Strings:
    """Without colons, since matchms takes any line with one for a field. `m3:6` is `m3_6`."""
    unique, codes = strings.distinct(flat.batch.peaks.annotations)
    unique = pc.replace_substring_regex(_unbroken(unique, flat), r"(^|,)(m\d+):(\d)", r"\1\2_\3")
    if strings.matches(unique, '[:"\t]').any():
        flat.lose("colons, quotes and tabs in peak annotations", 1)
        unique = pc.replace_substring_regex(unique, '[:"\t]', " ")
    quoted = _where(strings.lengths(unique) > 0, strings.join('\t"', unique, '"'))
    return strings.take(quoted, codes, codes >= 0)


def _peak_lines(flat: Flat, separator: str, annotations: Strings | str) -> Strings:
    peaks = flat.batch.peaks
    mz, intensity = print_numbers(peaks.mz), print_numbers(peaks.intensity)
    return runs(strings.join(mz, separator, intensity, annotations, "\n"), peaks.offsets)
