"""Writes MSP and MGF."""

from collections.abc import Iterator
from functools import partial
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import Notes
from ...model import batch_facts, ragged, strings
from ...model.batch import Stream
from ...model.facts import ELUTION_TIME, FACTS
from ...model.inheritance import Header
from ...model.ragged import Array
from ...model.strings import Strings
from ...standards import terms
from ..exporting.export import exported
from ..exporting.flat import Flat, where
from ..exporting.peptides import Peptides
from ..mapping.field_keys import MODS_KEYS, SEQUENCE_KEYS, keys_of, normal, normal_keys
from ..mapping.field_terms import joined_by_entry, repeated
from ..mapping.fields import Fields
from ..mapping.peptides import UNKNOWN_MODS
from ..printing import print_integers, print_numbers, runs
from . import comments, field_lines, nist, source_keys
from .field_lines import Values
from .layout import Layout
from .mgf import DEFAULTS

# For a library that did not come from the format. Other keys follow these.
_OUR_KEYS = {
    "MSP": (
        "Name", "SpectrumName", "MW", "PrecursorMZ", "Charge", "ProForma", "Comment: Mods=",
        "Comment: Parent=", 'Comment: Protein="', "Comment: iRT=", "Comment: MW=",
        "Modifications", "Decoy",
    ),
    "MGF": ("TITLE", "PEPMASS", "CHARGE", "RTINSECONDS", "SEQ", "PROFORMA", "DECOY"),
}  # fmt: skip
# Another attribute with one of these keys would be taken for the real thing, so it gets a prefix.
_RESERVED = {
    *keys_of(terms.SELECTED_ION_MZ),
    *keys_of(terms.CHARGE),
    *normal_keys("Name Title NumPeaks RTInSeconds ProForma"),
}
# And one with one of these, in a spectrum that has the fact.
_KEYS_OF_FACTS = {
    "Protein": FACTS["proteins"],
    "iRT": FACTS["normalized_retention_time"],
    "RetentionTime": ELUTION_TIME,
}
_INTENSITY = "MS:1000042"


def write(stream: Stream, out: IO[bytes], notes: Notes, format: str) -> None:
    title = format.upper()
    own = source_keys.recorded(stream.header, title)
    keys = own or _OUR_KEYS[title]
    layout = Layout([*keys, "Comment: Mods="] if format == "msp" else keys, format == "msp")
    if own and format == "mgf":
        stream = stream._replace(header=_with_parameters_written(stream.header, layout, out))
    printer = partial(_printed, _Msp if format == "msp" else _Mgf, layout, bool(own))
    for text in exported(stream, notes, title, printer, keeps_keys=False):
        out.write(strings.bytes_of(text)[0].data)


def _with_parameters_written(header: Header, layout: Layout, out: IO[bytes]) -> Header:
    """The rest of the header. Those parameters that hold for spectra are written in each."""
    pair_terms = terms.OTHER_NAME, terms.OTHER_VALUE
    names = {a.group: a.text for a in header.attributes if a.accession == terms.OTHER_NAME}
    for accession, _, text, group in header.attributes:
        if accession == terms.OTHER_VALUE and normal(names.get(group, "charge")) not in DEFAULTS:
            value = strings.from_list([" ".join(text.splitlines())])
            line = layout.printed(Fields.of(np.zeros(1, np.int64), names[group], value), 1)
            out.write(line[0].as_py().encode())
    return Header([a for a in header.attributes if a.accession not in pair_terms], header.sets)


def _printed(kind: "type[_Msp | _Mgf]", layout: Layout, is_own: bool, flat: Flat) -> Strings:
    return kind(flat, layout, is_own).printed()


class _Entries:
    """What the formats share. `is_own` says that the library came from the one being written."""

    def __init__(self, flat: Flat, layout: Layout, is_own: bool) -> None:
        self.flat, self.layout, self.is_own, self.count = flat, layout, is_own, len(flat.batch)
        self.name, self.precursor = flat.text("name"), flat.text("precursor_mz")
        self.charge, self.proforma = flat.charge.cast(pa.string()), flat.text("proforma")
        self.kept = self._kept()
        self.peptides = Peptides(flat)

    def name_or_else(self, name: Strings) -> Strings:
        if self.is_own:
            return name
        numbered = strings.join("spectrum ", print_integers(self.flat.batch.keys))
        return pc.coalesce(name, self.proforma, numbered)

    def wanted(self, name: Strings) -> Iterator[Values]:
        """The facts that have keys of their own, and then every other term."""
        flat, is_decoy = self.flat, strings.to_numpy(self.flat.fact("is_decoy"))
        yield Values.of(terms.SPECTRUM_NAME, name)
        yield Values.of(terms.SELECTED_ION_MZ, self.precursor)
        yield Values.of(terms.CHARGE, self.charge)
        yield Values.of(terms.PROFORMA_ION, self.proforma)
        yield Values.of(terms.ORIGIN, where(is_decoy, repeated(terms.DECOY, self.count)))
        proteins = flat.proteins()
        if self.is_own:  # as they were spelled
            texts, rows = batch_facts.instances(flat.batch, FACTS["proteins"])
            proteins = joined_by_entry(texts, flat.batch.entry_of(rows), self.count)
        else:  # which has no unit where it is read
            yield Values.of(terms.NORMALIZED_TIME, flat.written(flat.normalized_time))
        yield Values.of(terms.PROTEIN, proteins)
        is_wanted = self.is_own | ~strings.present(self.proforma)
        yield Values.of(terms.STRIPPED_SEQUENCE, where(is_wanted, self.peptides.residues))
        yield from field_lines.left_terms(flat)

    def lines(self, fields: Fields) -> Strings:
        fields = Fields(fields.entry, fields.key, fields.keys, self.unbroken(fields.values))
        return self.layout.printed(fields, self.count)

    def peak_lines(self, separator: str, rest: Strings) -> Strings:
        peaks = self.flat.batch.peaks
        mz, intensity = print_numbers(peaks.mz), print_numbers(peaks.intensity)
        return runs(strings.join(mz, separator, intensity, rest, "\n"), peaks.offsets)

    def annotations(self) -> Strings:
        """For each peak what followed its intensity in the source, or "" if nothing did."""
        cells = [
            self.flat.peak_column(name) for name in ("replicate statistics", "fragment charge")
        ]
        texts = self.flat.batch.peaks.annotations
        for cell in (cell for cell in cells if cell.null_count < len(cell)):
            texts = pc.ascii_trim(strings.join(texts, " ", cell), " ")
        return self.unbroken(strings.join(texts))

    def unbroken(self, texts: Strings) -> Strings:
        """No value can start a line of its own."""
        data = strings.bytes_of(texts)[0]
        if not ((data == ord("\n")) | (data == ord("\r"))).any():
            return texts
        self.flat.lose("line breaks in values", strings.matches(texts, r"[\r\n]").sum())
        return pc.replace_substring_regex(texts, r"\r\n|[\r\n]", " ")

    def stating(self, key: str, texts: Strings) -> Fields:
        return Values.of("", texts).under(key)

    def _kept(self) -> Fields:
        kept = field_lines.left_pairs(self.flat)
        if not self.is_own:  # the peptide is written in our way
            spellings = kept.rows_of(normal_keys(f"{SEQUENCE_KEYS} {MODS_KEYS}"))
            spellings = spellings[strings.present(self.proforma)[kept.entry[spellings]]]
            kept = kept.take(np.delete(np.arange(len(kept.entry)), spellings))
        keys = [f"source_{key}" if self._is_reserved(key) else key for key in kept.keys]
        key = kept.key.copy()
        for name, fact in () if self.is_own else _KEYS_OF_FACTS.items():
            if len(rows := kept.rows_of([normal(name)])):  # of two, most programs take the last
                has_fact = strings.present(batch_facts.found(self.flat.batch, fact)[0])
                key[rows[has_fact[kept.entry[rows]]]] = len(keys)
                keys.append(f"source_{name}")
        return Fields(kept.entry, key, keys, kept.values)

    def _is_reserved(self, key: str) -> bool:
        is_the_sources = self.is_own and key in self.layout and normal(key) != "numpeaks"
        return normal(key) in _RESERVED and not is_the_sources


class _Msp(_Entries):
    def printed(self) -> Strings:
        entries = nist.entries(self.peptides, self.name, self.charge, self.is_own)
        name, is_peptide = self.name_or_else(entries.name), self.peptides.is_peptide
        kept = (
            self.kept if self.is_own else field_lines.with_harmless_comments(self.kept, self.flat)
        )
        kept = field_lines.without_those_in_comments(kept)
        kept = nist.with_mods(kept, entries.mods, self.is_own)
        if not self.is_own:
            has_mass, masses = strings.present(entries.mass), kept.rows_of(["mw"])
            kept = kept.take(
                np.delete(np.arange(len(kept.entry)), masses[has_mass[kept.entry[masses]]])
            )
            kept = Fields.joined([*self._additions(entries, name), kept])
            stated = self.flat.batch.attributes.rows_of([terms.NEUTRAL_MASS])
            self.flat.use(stated[has_mass[self.flat.batch.entry_of(stated)]])
        # A peptide's name goes under `Name`, whatever else might give it.
        replaced = kept.rows_of(["name"])
        kept = kept.take(
            np.delete(np.arange(len(kept.entry)), replaced[is_peptide[kept.entry[replaced]]])
        )
        names = self.stating("Name", where(is_peptide, name))
        kept = Fields.joined([names, self.stating("SpectrumName", entries.own_name), kept])
        wanted = [self._unmistakable(one) for one in self.wanted(where(~is_peptide, name))]
        within = comments.split(kept).pairs if self.is_own else None
        fields = field_lines.with_terms(
            kept, within, wanted, self.layout.keys, self.is_own, self.flat
        )
        counts = print_integers(np.diff(self.flat.batch.peaks.offsets))
        title = strings.take(
            strings.from_list(["Num Peaks: ", "Num peaks: "]), is_peptide.view("u1")
        )
        peaks = self.peak_lines("\t", self._quoted_annotations(is_peptide))
        return strings.join(self.lines(fields), title, counts, "\n", peaks, "\n")

    def _additions(self, entries: nist.Entries, name: Strings) -> Iterator[Fields]:
        """What search engines look for, and a source of another format has not given."""
        # OpenMS takes the precursor from the line `MW`, which it needs to be the neutral mass.
        # mzspeclib fails on any MW but the ion's, as NIST has it, and prefers the comment's.
        yield self.stating("MW", entries.mass)
        yield self.stating("Comment: MW=", entries.ion_mass)
        # Without a word on them, a name such as ACK/2 would claim that there are no modifications.
        is_unsure = strings.matches(name, r"^[^ ]*[A-Z][^ :]*/[1-9]") & ~self.peptides.is_peptide
        unknown = strings.take(strings.from_list([UNKNOWN_MODS]), np.zeros(self.count, int))
        yield self.stating("Modifications", where(is_unsure, unknown))
        yield self.stating("Parent", where(self.peptides.is_peptide, self.precursor))

    def _unmistakable(self, values: Values) -> Values:
        """A peptide's bare collision energy would pass for Prosit's, which is normalized."""
        if values.term != terms.COLLISION_ENERGY:
            return values
        is_open = self.peptides.is_peptide
        if self.is_own:
            is_open = is_open & strings.present(self.flat.normalized_time.texts)
        volts = where(is_open[values.entry], repeated(terms.ELECTRONVOLT, len(values.entry)))
        return values._replace(unit=pc.coalesce(values.unit, volts))

    def _quoted_annotations(self, is_peptide: Array) -> Strings:
        """Without colons, since matchms takes any line with one for a field. `m3:6` is `m3_6`.

        OpenMS wants the quotes on every peak of a peptide.
        """
        unique, codes = strings.distinct(self.annotations())
        unique = pc.replace_substring_regex(unique, r"(^|,)(m\d+):(\d)", r"\1\2_\3")
        if not self.is_own:  # SpectraST's y3^2i, which OpenMS refuses, is y3i^2 to NIST
            unique = pc.replace_substring_regex(unique, r"(\^[0-9]+)i\b", r"i\1")
        if (is_odd := strings.matches(unique, '[:"\t]')).any():
            self.flat.lose("colons, quotes and tabs in peak annotations", is_odd[codes].sum())
            unique = pc.replace_substring_regex(unique, '[:"\t]', " ")
        is_quoted = np.repeat(is_peptide, np.diff(self.flat.batch.peaks.offsets))
        is_quoted |= (strings.lengths(unique) > 0)[codes]
        return strings.take(strings.join('\t"', unique, '"'), codes, is_quoted)


class _Mgf(_Entries):
    def printed(self) -> Strings:
        flat, peptides, kept = self.flat, self.peptides, self.kept
        key = next((k for k in self.layout.keys if normal(k) in normal_keys(SEQUENCE_KEYS)), "")
        if key:
            has_it = np.isin(np.arange(self.count), kept.entry[kept.rows_of([normal(key)])])
            spelled = peptides.or_as_in_the_source(peptides.proforma)
            kept = Fields.joined([self.stating(key, where(~has_it, spelled)), kept])
        if not self.is_own:
            kept = Fields.joined([self.stating("RTINSECONDS", flat.time_in(terms.SECOND)), kept])
        # The precursor's intensity stood after its m/z, unless the source had a key for it.
        follows = self.is_own and "Precursor_intensity" not in self.layout
        intensity = flat.term(_INTENSITY) if follows else pa.nulls(self.count, pa.string())
        wanted = list(self.wanted(self.name_or_else(self.name)))
        if self.is_own:
            wanted.append(Values.of(terms.NUMBER_OF_PEAKS, flat.term(terms.NUMBER_OF_PEAKS)))
        fields = field_lines.with_terms(kept, None, wanted, self.layout.keys, self.is_own, flat)
        ours = len(fields.entry) - len(kept.entry)
        lines = self.lines(_as_mascot_has_them(fields, ours, intensity))
        return strings.join(
            "BEGIN IONS\n", lines, self.peak_lines(" ", self._rest()), "END IONS\n\n"
        )

    def _rest(self) -> Strings:
        """Most readers take a third cell for a charge, so only what came from MGF goes there."""
        peaks = self.flat.batch.peaks
        if self.is_own:
            texts = self.annotations()
            return where(strings.lengths(texts) > 0, strings.join(" ", texts))
        is_annotated = strings.lengths(peaks.annotations) > 0
        lost = ragged.reduce_runs(np.logical_or, is_annotated, peaks.offsets, False)
        self.flat.lose("peak annotations", lost.sum())
        return pa.nulls(len(peaks.mz), pa.string())


def _as_mascot_has_them(fields: Fields, ours: int, intensity: Strings) -> Fields:
    """`CHARGE=2+` and `CHARGE=1-` in the fields that are ours, and the intensity in `PEPMASS`."""
    rows = fields.rows_of(["charge"])
    rows = rows[rows < ours]
    signed = pc.replace_substring_regex(strings.take(fields.values, rows), r"^-(\d+)$", r"\1-")
    values = strings.put(
        fields.values, rows, pc.replace_substring_regex(signed, r"^([1-9]\d*)$", r"\1+")
    )
    rows = fields.rows_of(["pepmass"])
    rows = rows[strings.present(intensity)[fields.entry[rows]]]
    both = strings.join(
        strings.take(values, rows), " ", strings.take(intensity, fields.entry[rows])
    )
    return Fields(fields.entry, fields.key, fields.keys, strings.put(values, rows, both))
