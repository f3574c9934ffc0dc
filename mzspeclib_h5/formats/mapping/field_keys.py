"""What the keys of MSP and MGF, and the columns of tables and databases, mean in PSI-MS.

Readers and writers both go by this one table. A field that fits no rule stays an "other attribute",
so a doubtful key such as `MW` (a mass to NIST, an m/z to Prosit) is simply not here. So does one
whose value stands for no value, which `model/no_value.py` says for each term.
"""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from ...model.inheritance import Kind
from ...model.no_value import PLACEHOLDER
from ...model.notation import DECIMAL
from ...standards import terms
from ...standards.terms import ELECTRONVOLT, MINUTE, PERCENT, SECOND

_UNIT_SYMBOLS = {SECOND: "s", MINUTE: "min", ELECTRONVOLT: "eV", PERCENT: "%"}
GENE, PROTEIN_NAME = "MS:1000934", "MS:1000886"

_FLOAT = rf"\+?(?P<part>-?{DECIMAL})"
_INTEGER = r"(?P<part>[0-9]{1,18})"
_TEXT = r"(?P<part>.+)"


class Rule(NamedTuple):
    """A way to say a term. Of an entry's fields that fit its rules, the first gives the term."""

    term: str
    keys: str  # split by spaces; the first is the one that we write
    pattern: str = _TEXT  # of the whole value; its group `part` is the term's value
    kind: Kind = Kind.SPECTRUM
    unit: str | None = None
    words: Mapping[str, str] | None = None  # for a term whose value is a term: by word, in any case
    prefix: str = ""  # put before the part
    keeps: bool = False  # the field says more than the term, and stays beside it
    rank: int = 0  # a rule of a higher rank counts only where none of a lower one fits
    of_prosit: bool | None = None  # whether it holds only in Prosit's entries, or only in others
    mobility_unit: str | None = None  # a pattern of what the entry must state as that


def _words(**accessions: str) -> dict[str, str]:
    return {
        word: accession.replace("_", ":")
        for accession, words in accessions.items()
        for word in words.split()
    }


_PRECURSOR_KEYS = "PrecursorMZ Parent PepMass Q1 Precursor_mass"
_CHARGE_KEYS = "Charge PrecursorCharge prec_z"
_TIME_KEYS = "RetentionTime RT RT_detected"
_ENERGY_KEYS = "Collision_energy CE"
_MOBILITY_KEYS = (
    "IonMobility IM PrecursorIonMobility ExplicitIonMobility LibraryIonMobility Mobility"
)
MOBILITY_UNIT_KEYS = "IonMobilityUnits ExplicitIonMobilityUnits LibraryIonMobilityUnits"
_POLARITY_KEYS = "Ion_mode Ionization_mode Polarity MS_mode Ion_polarity"
_PROTEIN_NAME_KEYS = "ProteinName"
_POLARITIES = _words(MS_1000130="positive pos p +", MS_1000129="negative neg n -")
_METHODS = _words(MS_1000422="HCD", MS_1000133="CID", MS_1000598="ETD", MS_1000250="ECD")
_AGGREGATIONS = _words(MS_1003067="Consensus", MS_1003066="Single Raw", MS_1003068="BestReplicate")
_INVERSE, _DRIFT = "(?i:k0|cm)", "(?i:drift|^ms)"
_NOMINAL = r"(?i:nce|nominal|normali[sz]ed)"
_INCHIKEY = "(?P<part>[A-Z]{14}-[A-Z]{10}-[A-Z])"
_ANALYTE = Kind.ANALYTE

_PLAIN_RULES = (
    Rule(terms.SPECTRUM_NAME, "Name Compound_name MoleculeName"),
    Rule(terms.SPECTRUM_NAME, "SpectrumName", rank=-1),  # beside a `Name` that gives the peptide
    Rule(terms.SPECTRUM_NAME, "Title", rank=1),
    Rule(terms.SELECTED_ION_MZ, _PRECURSOR_KEYS, _FLOAT),
    # An MSn spectrum lists the precursor of each stage.
    Rule(terms.SELECTED_ION_MZ, _PRECURSOR_KEYS,
         rf"(?:[0-9.]+ *(?:/|-?>) *|[0-9]+\.[0-9]+ *[,;] *)+(?P<part>{DECIMAL})", keeps=True),
    Rule(terms.PRECURSOR_MZ[0], "ExperimentalPrecursorMz", _FLOAT),
    Rule(terms.CHARGE, _CHARGE_KEYS, r"\+?(?P<part>[0-9]{1,4})(?:\.0*)?\+?"),
    Rule(terms.CHARGE, _CHARGE_KEYS, r"(?P<part>-[0-9]{1,4})(?:\.0*)?-?"),
    Rule(terms.CHARGE, _CHARGE_KEYS, r"(?P<part>[0-9]{1,4})(?:\.0*)?-", prefix="-"),
    Rule(terms.NUMBER_OF_PEAKS, "NumPeaks", _INTEGER),
    Rule("MS:1000042", "Precursor_intensity", _FLOAT),
    Rule("MS:1003085", "PreviousMS1Intensity", _FLOAT),
    Rule("MS:1000285", "TotalIonCurrent", _FLOAT),
    Rule(terms.ELUTION_TIME, _TIME_KEYS, _FLOAT),
    Rule(terms.ELUTION_TIME, _TIME_KEYS, rf"{_FLOAT} *\(?(?i:s|secs?|seconds?)\)?", unit=SECOND),
    Rule(terms.ELUTION_TIME, _TIME_KEYS, rf"{_FLOAT} *\(?(?i:min[s.]?|minutes?)\)?", unit=MINUTE),
    Rule(terms.ELUTION_TIME, "RTInSeconds RetentionTimeSeconds RetentionTime(s) RT(s)", _FLOAT,
         unit=SECOND),
    Rule(terms.ELUTION_TIME, "RTInMinutes ExplicitRetentionTime RetentionTimeMins "
         "RetentionTime(min) RT(min)", _FLOAT, unit=MINUTE),
    Rule(terms.NORMALIZED_TIME, "iRT NormalizedRetentionTime Tr_recalibrated", _FLOAT),
    Rule(terms.INVERSE_MOBILITY, "InverseReducedIonMobility 1/K0 OneOverK0", _FLOAT),
    Rule(terms.DRIFT_TIME, "DriftTime", _FLOAT),
    # These keys don't say which kind they hold. No 1/K0 reaches 3, and few drift times stay below.
    Rule(terms.INVERSE_MOBILITY, _MOBILITY_KEYS,
         r"(?P<part>[0-2](?:\.[0-9]*)?(?:[eE]\+?0+)?|\.[0-9]+|[1-9](?:\.[0-9]*)?[eE]-0?1)",
         mobility_unit=rf"{_INVERSE}|{PLACEHOLDER}"),
    Rule(terms.DRIFT_TIME, _MOBILITY_KEYS, r"(?P<part>(?:[3-9]|[1-9][0-9])(?:\.[0-9]*)?)",
         mobility_unit=rf"{_DRIFT}|{PLACEHOLDER}"),
    # Unless a field beside them does, as in Skyline's lists.
    Rule(terms.INVERSE_MOBILITY, _MOBILITY_KEYS, _FLOAT, keeps=True, mobility_unit=_INVERSE),
    Rule(terms.DRIFT_TIME, _MOBILITY_KEYS, _FLOAT, keeps=True, mobility_unit=_DRIFT),
    Rule(terms.COMPENSATION_VOLTAGE, _MOBILITY_KEYS, _FLOAT, keeps=True,
         mobility_unit="(?i:compensation|^V$)"),
    Rule(terms.COMPENSATION_VOLTAGE, "CompensationVoltage FAIMS_CV", _FLOAT),
    Rule(terms.CROSS_SECTION, "CCS CollisionCrossSection", _FLOAT),
    Rule(terms.COLLISION_ENERGY, _ENERGY_KEYS, _FLOAT, of_prosit=False),
    Rule(terms.COLLISION_ENERGY, _ENERGY_KEYS, rf"{_FLOAT} *(?i:ev)", unit=ELECTRONVOLT),
    Rule(terms.COLLISION_ENERGY, "CollisionEnergy(eV) CE(eV)", _FLOAT, unit=ELECTRONVOLT),
    Rule(terms.COLLISION_ENERGY, "HCD", rf"{_FLOAT}eV", unit=ELECTRONVOLT, keeps=True, rank=1),
    Rule(terms.COLLISION_ENERGY, _ENERGY_KEYS, rf"(?:\[|(?:HCD|CID|CE)[ =:]*)?{_FLOAT}(?:\]| ?V)",
         keeps=True),
    Rule(terms.COLLISION_ENERGY, _ENERGY_KEYS, rf"NCE=[0-9.]+%?,? {_FLOAT} ?eV", unit=ELECTRONVOLT,
         keeps=True),
    Rule(terms.NORMALIZED_ENERGY, "NCE NormalizedCollisionEnergy", _FLOAT),
    Rule(terms.NORMALIZED_ENERGY, _ENERGY_KEYS, _FLOAT, of_prosit=True),
    Rule(terms.NORMALIZED_ENERGY, f"NCE {_ENERGY_KEYS}", rf"{_FLOAT} ?%", unit=PERCENT),
    Rule(terms.NORMALIZED_ENERGY, _ENERGY_KEYS, rf"{_FLOAT} ?%? ?\(?(?:{_NOMINAL}|HCD)\)?",
         unit=PERCENT, keeps=True),
    Rule(terms.NORMALIZED_ENERGY, _ENERGY_KEYS, rf"{_NOMINAL}[ =:]*{_FLOAT} ?%?(?:,? [0-9.]+ ?eV)?",
         unit=PERCENT, keeps=True),
    Rule(terms.NORMALIZED_ENERGY, _ENERGY_KEYS, rf"(?:HCD|CID)[ =:]*(?:\(NCE )?{_FLOAT} ?%\)?",
         unit=PERCENT, keeps=True),
    Rule(terms.NORMALIZED_ENERGY, "HCD", rf"{_FLOAT}%", unit=PERCENT, keeps=True, rank=1),
    Rule(terms.POLARITY, _POLARITY_KEYS, words=_POLARITIES),
    Rule(terms.POLARITY, f"{_POLARITY_KEYS} Ionization",
         r"(?:(?:[A-Z]{2,5}|esi)[ _]?)?\(?(?P<part>[+-]|(?i:pos|neg)(?i:itive|ative)?)(?:ve|\))?"
         r"(?i: ions?| ESI| APCI)?(?i: mode| scan)?",
         words=_POLARITIES, keeps=True, rank=1),
    Rule("MS:1000044", "Fragmentation Fragmentation_mode Fragmentation_method", words=_METHODS),
    Rule("MS:1000511", "MS_level Spectrum_type", "(?P<part>[1-9])"),
    Rule("MS:1000511", "MS_level Spectrum_type", "(?i:MS)(?P<part>[1-9])", keeps=True),
    Rule("MS:1003057", "ScanNumber Scan Scans", _INTEGER),
    Rule("MS:1003203", "SourceFile"),
    Rule(terms.USI, "USI", r"(?P<part>mzspec:(?:R?PXD|PXL|R?MSV)[0-9]+:[^:]+:scan:[0-9]+)"),
    Rule("MS:1003065", "Spec", words=_AGGREGATIONS),
    Rule("MS:1003070", "Nreps", rf"{_INTEGER}/[0-9]{{1,18}}", keeps=True),
    Rule("MS:1003069", "Nreps", rf"[0-9]{{1,18}}/{_INTEGER}", keeps=True),
    Rule(terms.ORIGIN, "Decoy IsDecoy TransitionIsDecoy",
         words=dict.fromkeys(("1", "1.0", "true", "t", "yes", "y", "decoy"), terms.DECOY)),
    Rule(terms.ORIGIN, "Spec Remark Status Comment Comments",
         r"(?P<part>(?i:decoy))(?:_.*|(?i: peptide| spectrum)?(?: \S+=.*)?)",
         words={"decoy": terms.DECOY}, keeps=True),
    Rule(terms.STRIPPED_SEQUENCE, "PeptideSequence StrippedPeptide Stripped.Sequence",
         "(?P<part>[A-Z]+)", _ANALYTE),
    Rule("MS:1003043", "NAA", _INTEGER, _ANALYTE),
    Rule("MS:1003044", "NMC", _INTEGER, _ANALYTE),
    Rule("MS:1003048", "NTT", "(?P<part>[0-2])", _ANALYTE),
    Rule("MS:1001045", "Pep", kind=_ANALYTE, words={"tryptic": "MS:1001251"}, keeps=True),
    Rule(terms.THEORETICAL_MZ, "Mz_exact", _FLOAT, _ANALYTE),
    Rule(terms.AVERAGE_MZ, "Mz_av", _FLOAT, _ANALYTE),
    Rule(terms.NEUTRAL_MASS, "ExactMass", _FLOAT, _ANALYTE),
    # Every field that fits adds its accessions. OpenSWATH and Skyline may have only a name.
    Rule(terms.PROTEIN, "Protein ProteinId Protein.Ids UniprotId UniProtIds ProteinAccession "
         "ProteinAccessions Proteins ProteinGroup ProteinGroups", kind=_ANALYTE),
    Rule(terms.PROTEIN, _PROTEIN_NAME_KEYS, r"(?P<part>[^ ]+|[^ ]*\|.+)", _ANALYTE, keeps=True),
    Rule(PROTEIN_NAME, f"{_PROTEIN_NAME_KEYS} Protein.Names", kind=_ANALYTE),
    Rule("MS:1001088", "ProteinDescription", kind=_ANALYTE),
    Rule(GENE, "GeneName Genes Gene", kind=_ANALYTE),
    Rule(terms.FORMULA, "Formula Molecular_formula SumFormula MoleculeFormula ChemicalFormula",
         kind=_ANALYTE),
    Rule(terms.FORMULA, "Form", r"(?P<part>(?:[A-Z][a-z]?[0-9]*)+)", _ANALYTE),
    Rule(terms.SMILES, "SMILES", kind=_ANALYTE),
    Rule("MS:1003403", "InChI", "(?P<part>InChI=.+)", _ANALYTE),
    Rule("MS:1003403", "InChI", '"(?P<part>InChI=.+)"', _ANALYTE, keeps=True),
    Rule(terms.INCHIKEY, "InChIKey InChIAux", _INCHIKEY, _ANALYTE),
    Rule(terms.INCHIKEY, "InChIKey InChIAux", f'"?(?:InChIKey=)?{_INCHIKEY}"?', _ANALYTE,
         keeps=True),
    Rule(terms.ADDUCT, "Precursor_type Adduct Adducts PrecursorAdduct", kind=_ANALYTE),
)  # fmt: skip

# NIST's programs hide fields among the synonyms: `Synon: $:03[M-H]-`.
_SYNONYM_CODES = {
    "00": "MS_level", "03": "Precursor_type", "04": "PrecursorMZ", "05": "Collision_energy",
    "11": "Ion_mode", "28": "InChIKey",
}  # fmt: skip


def _as_synonyms() -> Iterator[Rule]:
    for code, key in _SYNONYM_CODES.items():
        for rule in _PLAIN_RULES:
            if key in rule.keys.split() and not rule.of_prosit:
                pattern = rf"\$:{code} ?{rule.pattern}"
                yield rule._replace(keys="Synon", pattern=pattern, keeps=True, rank=2)


RULES = (*_PLAIN_RULES, *_as_synonyms())

# The keys that together say which peptide it is; in each, the best first.
PROFORMA_KEYS = "ProForma"
SEQUENCE_KEYS = (
    "ModifiedPeptideSequence FullUniModPeptideName Modified.Sequence ModifiedPeptide "
    "FullPeptideName PeptideModifiedSequence modification_sequence IntModifiedPeptide "
    "PeptideModifiedSequenceUnimodIds PeptideModifiedSequenceMonoisotopicMasses "
    "ModifiedSequenceUnimodIds ModifiedSequenceMonoisotopicMasses Seq Peptide"
)
LABELED_KEYS = "LabeledPeptide LabeledSequence"  # with more than those, or with nothing at all
MODS_KEYS = "Mods Modifications ModString"

# An entry is Prosit's if it has all keys of one of these. MS2PIP's has one of its keys.
PROSIT_KEYS = ("ModString", "Mods iRT")
MS2PIP_KEYS = "MS2PIP_ID SpectrumIdentifier"
SPECTRAST_KEYS = "LibID"  # whose entries may have Mods and iRT too


@lru_cache(4096)
def normal(key: str) -> str:
    """A key without its case and punctuation: `Num Peaks` and `NUM_PEAKS` are one."""
    return re.sub(r"[\s_./-]", "", key).lower()


@lru_cache(4096)
def normal_keys(keys: str) -> tuple[str, ...]:
    return tuple(normal(key) for key in keys.split())


def keys_of(term: str) -> list[str]:
    """The normal keys that say a term, and nothing else."""
    rules = (rule for rule in RULES if rule.term == term and not rule.keeps)
    return list(dict.fromkeys(key for rule in rules for key in normal_keys(rule.keys)))


def terms_of(key: str) -> list[str]:
    """The terms that a field with this key may have become, leaving no other attribute behind."""
    return list(dict.fromkeys(rule.term for rule in rules_for(key)))


def implied_unit(term: str, key: str) -> str | None:
    """That of `RTINSECONDS`: the key has no rule without it."""
    units = {rule.unit for rule in rules_for(key) if rule.term == term}
    return units.pop() if len(units) == 1 else None


def symbol_for(unit: str, term: str, key: str) -> str:
    """What follows a number of this unit, given as `accession|name`, under this key."""
    accession, _, name = unit.partition("|")
    is_implied = accession == implied_unit(term, key)
    return "" if is_implied else f" {_UNIT_SYMBOLS.get(accession, name or accession)}"


def word_for(term: str, value: str) -> str | None:
    """The word that we write for a term's value, if that is a term which a rule has words for."""
    rules = (rule for rule in RULES if rule.term == term and rule.words and not rule.keeps)
    words = (item for rule in rules for item in dict(rule.words or {}).items())
    return next((word for word, accession in words if value.startswith(f"{accession}|")), None)


@lru_cache(4096)
def rules_for(key: str) -> tuple[Rule, ...]:
    """The rules by which a key says a term, and nothing else."""
    return tuple(rule for rule in RULES if normal(key) in normal_keys(rule.keys) and not rule.keeps)
