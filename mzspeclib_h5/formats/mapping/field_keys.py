"""What the keys of MSP and MGF, and the precursor columns of tables, mean in PSI-MS.

Every rule whose key and pattern fit a field is applied. A field that fits none stays an "other
attribute", so a doubtful key such as `MW` (a mass to NIST, an m/z to Prosit) is simply not here.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from ...model.inheritance import Kind
from ...standards import terms

SECOND, MINUTE, ELECTRONVOLT, PERCENT = "UO:0000010", "UO:0000031", "UO:0000266", "UO:0000187"
UNIT_SYMBOLS = {SECOND: "s", MINUTE: "min", ELECTRONVOLT: "eV", PERCENT: "%"}

RETENTION_TIME, NORMALIZED_TIME = "MS:1000894", "MS:1000896"
COLLISION_ENERGY, NORMALIZED_ENERGY = "MS:1000045", "MS:1000138"
ORIGIN, DECOY = "MS:1003072", "MS:1003192"
PROTEIN, GENE = "MS:1000885", "MS:1000934"
FORMULA, SMILES, INCHIKEY, ADDUCT = "MS:1000866", "MS:1000868", "MS:1002894", "MS:1002813"

DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_FLOAT = rf"\+?(?P<part>-?{DECIMAL})"
_INTEGER = r"(?P<part>[0-9]{1,18})"
_TEXT = r"(?P<part>.+)"


class Rule(NamedTuple):
    term: str
    keys: str  # split by spaces; the first is the one that we write
    pattern: str = _TEXT  # of the whole value; its group `part` is the term's value
    kind: Kind = Kind.SPECTRUM
    unit: str | None = None
    words: Mapping[str, str] | None = None  # for a term whose value is a term: by lower-case word
    prefix: str = ""  # put before the part


def _words(**accessions: str) -> dict[str, str]:
    return {
        word: accession.replace("_", ":")
        for accession, words in accessions.items()
        for word in words.split()
    }


_TIME_KEYS = "RetentionTime RT"
_ENERGY_KEYS = "Collision_energy CE"
_CHARGE_KEYS = "Charge PrecursorCharge prec_z"
_POLARITIES = _words(MS_1000130="positive pos p +", MS_1000129="negative neg n -")
_METHODS = _words(MS_1000422="hcd", MS_1000133="cid", MS_1000598="etd", MS_1000250="ecd")

RULES = (
    Rule(terms.SPECTRUM_NAME, "Name Title Compound_name SpectrumName"),
    Rule(terms.SELECTED_ION_MZ, "PrecursorMZ Parent PepMass Q1", _FLOAT),
    Rule(terms.CHARGE, _CHARGE_KEYS, r"\+?(?P<part>[0-9]{1,4})(?:\+|\.0*)?"),
    Rule(terms.CHARGE, _CHARGE_KEYS, r"(?P<part>-[0-9]{1,4})(?:\.0*)?"),
    Rule(terms.CHARGE, _CHARGE_KEYS, r"(?P<part>[0-9]{1,4})-", prefix="-"),
    Rule(terms.NUMBER_OF_PEAKS, "NumPeaks", _INTEGER),
    Rule("MS:1000042", "Precursor_intensity", _FLOAT),
    Rule(RETENTION_TIME, _TIME_KEYS, _FLOAT),
    Rule(RETENTION_TIME, _TIME_KEYS, rf"{_FLOAT} ?(?:s|sec|seconds?)", unit=SECOND),
    Rule(RETENTION_TIME, _TIME_KEYS, rf"{_FLOAT} ?(?:min|minutes?)", unit=MINUTE),
    Rule(RETENTION_TIME, "RTInSeconds", _FLOAT, unit=SECOND),
    Rule(RETENTION_TIME, "RTInMinutes", _FLOAT, unit=MINUTE),
    Rule(NORMALIZED_TIME, "iRT NormalizedRetentionTime Tr_recalibrated", _FLOAT),
    Rule(COLLISION_ENERGY, _ENERGY_KEYS, _FLOAT),
    Rule(COLLISION_ENERGY, _ENERGY_KEYS, rf"{_FLOAT} ?eV", unit=ELECTRONVOLT),
    Rule(NORMALIZED_ENERGY, "NCE", _FLOAT),
    Rule(NORMALIZED_ENERGY, f"NCE {_ENERGY_KEYS}", rf"{_FLOAT} ?%", unit=PERCENT),
    Rule("MS:1000465", "Ion_mode Ionization_mode Polarity MS_mode", words=_POLARITIES),
    Rule("MS:1000044", "Fragmentation Fragmentation_mode Fragmentation_method", words=_METHODS),
    Rule("MS:1000511", "MS_level Spectrum_type", r"(?:MS)?(?P<part>[1-9])"),
    Rule("MS:1003057", "ScanNumber Scan Scans", _INTEGER),
    Rule(terms.USI, "USI", r"(?P<part>mzspec:(?:R?PXD|PXL|R?MSV)[0-9]+:[^:]+:scan:[0-9]+)"),
    Rule("MS:1002954", "CCS CollisionCrossSection", _FLOAT),
    Rule("MS:1003065", "Spec", words=_words(MS_1003067="consensus", MS_1003066="single")),
    Rule("MS:1003070", "Nreps", rf"{_INTEGER}/[0-9]{{1,18}}"),
    Rule("MS:1003069", "Nreps", rf"[0-9]{{1,18}}/{_INTEGER}"),
    Rule(ORIGIN, "Decoy IsDecoy", words=dict.fromkeys(("1", "1.0", "true"), DECOY)),
    Rule(terms.STRIPPED_SEQUENCE, "PeptideSequence StrippedPeptide Stripped.Sequence",
         "(?P<part>[A-Z]+)", Kind.ANALYTE),
    Rule("MS:1003053", "Mz_exact", _FLOAT, Kind.ANALYTE),
    Rule("MS:1003054", "Mz_av", _FLOAT, Kind.ANALYTE),
    Rule("MS:1001117", "ExactMass", _FLOAT, Kind.ANALYTE),
    Rule(PROTEIN, "Protein ProteinId Protein.Ids UniprotId UniProtIds", r"(?P<part>\S+)",
         Kind.ANALYTE),
    Rule("MS:1000886", "ProteinName Protein.Names", kind=Kind.ANALYTE),
    Rule("MS:1001088", "ProteinDescription", kind=Kind.ANALYTE),
    Rule(GENE, "GeneName Genes Gene", kind=Kind.ANALYTE),
    Rule(FORMULA, "Formula Molecular_formula SumFormula", kind=Kind.ANALYTE),
    Rule(SMILES, "SMILES", kind=Kind.ANALYTE),
    Rule("MS:1003403", "InChI", "(?P<part>InChI=.+)", Kind.ANALYTE),
    Rule(INCHIKEY, "InChIKey", "(?P<part>[A-Z]{14}-[A-Z]{10}-[A-Z])", Kind.ANALYTE),
    Rule(ADDUCT, "Precursor_type Adduct Adducts", kind=Kind.ANALYTE),
)  # fmt: skip

# What tools write where they have no value. It fits no term.
PLACEHOLDER = r"^(?i:n/?a|nan|none|null|-)$"

# The keys that together say which peptide it is; in each, the best first.
PROFORMA_KEYS = "ProForma"
SEQUENCE_KEYS = (
    "ModifiedPeptideSequence FullUniModPeptideName Modified.Sequence ModifiedPeptide "
    "FullPeptideName PeptideModifiedSequence modification_sequence Seq Peptide"
)
LABELED_KEYS = "LabeledPeptide LabeledSequence"  # with more than those, or with nothing at all
MODS_KEYS = "Mods Modifications ModString"


@lru_cache(4096)
def normal(key: str) -> str:
    """A key without its case and punctuation: `Num Peaks` and `NUM_PEAKS` are one."""
    return re.sub(r"[\s_./-]", "", key).lower()


def normal_keys(keys: str) -> list[str]:
    return [normal(key) for key in keys.split()]


def keys_of(term: str) -> list[str]:
    """The normal keys that may give a term."""
    return [key for rule in RULES if rule.term == term for key in normal_keys(rule.keys)]
