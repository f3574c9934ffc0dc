"""The indexes, made from the words and the patterns of `spec/README.md` and nothing else."""

import re
import zlib

import numpy as np
from support import ROOT

_BLOCK = (ROOT / "spec" / "README.md").read_text("utf-8").split("### Patterns")[1].split("```")[1]
_WRITTEN = dict(line.split(None, 1) for line in _BLOCK.splitlines()[1:])
PATTERNS = {
    name: re.compile(pattern.replace("TAG", _WRITTEN["TAG"]).replace("$", r"\Z"))
    for name, pattern in _WRITTEN.items()
}
PROFORMA = ["MS:1003270", "MS:1003169"]


def group(pattern, value):
    match = PATTERNS[pattern].search(value)
    return match and match[1]


def mz(value):
    with np.errstate(over="ignore"):
        return (found := group("NUMBER", value)) and float(np.float32(float(found)))


def charge(value, pattern="CHARGE"):
    found = group(pattern, value)
    return found and int(re.sub("[+-]", "", found)) * (-1 if "-" in found else 1)


def proforma_charge(value):
    return charge(value, "PROFORMA_CHARGE")


def peptide(value):
    return PATTERNS["NOT_RESIDUES"].sub("", value).upper()


def further(value):
    pieces = PATTERNS["BETWEEN_PEPTIDES"].split(PATTERNS["NOT_PEPTIDES"].sub("", value))
    letters = ["".join(re.findall("[A-Za-z]", piece)).upper() for piece in pieces]
    return sorted({one for one in letters if one and one != peptide(value)})


def usi(value):
    return group("USI", value) or value


def stored(text, start, rows):
    return zlib.crc32(text.encode(), start) >> 32 - min(rows.bit_length() + 2, 32)


def indexes(library):
    """The rows of each index. Inheritance is taken from the library, which has its own tests."""
    precursors, texts, peptides = [], [], []
    for position, spectrum in enumerate(library):
        searched = [spectrum, *spectrum.analytes.values()]
        sections = [*searched, *spectrum.interpretations.values()]
        sections += [m for one in spectrum.interpretations.values() for m in one.members.values()]
        mz_rules = dict.fromkeys(["MS:1003208", "MS:1000744", "MS:1003053"], mz)
        charge_rules = {"MS:1000041": charge} | dict.fromkeys(PROFORMA, proforma_charge)
        precursors.append(
            (first(searched, mz_rules, np.inf), position, first(searched, charge_rules, -32768))
        )
        found = {(name, 1) for name in values([spectrum], "MS:1003061")[-1:]}
        found |= {(peptide(one), 2) for one in values(sections, "MS:1000888", *PROFORMA)}
        found |= {(usi(one), 3) for one in values(sections, "MS:1003063", "MS:1003299")}
        texts += [(*one, position) for one in found]
        found = {text for one in values(sections, *PROFORMA) for text in further(one)}
        peptides += [(text, 2, position) for text in found]
    return {
        "index/clusters": by_key([cluster.key for cluster in library.clusters]),
        "index/spectra": by_key([spectrum.key for spectrum in library]),
        "index/precursor": sorted(precursors),
        "index/text": by_hash(texts),
        "index/peptides": by_hash(peptides),
    }


def values(sections, *terms):
    return [a.text for section in sections for a in section.attributes if a.accession in terms]


def first(sections, rules, otherwise):
    tried = (
        rule(value)
        for section in sections
        for term, rule in rules.items()
        for value in values([section], term)[-1:]
    )
    return next((found for found in tried if found is not None), otherwise)


def by_key(keys):
    is_consecutive = all(key == keys[0] + position for position, key in enumerate(keys))
    return [] if is_consecutive else sorted((key, position) for position, key in enumerate(keys))


def by_hash(rows):
    return sorted((stored(text, start, len(rows)), position) for text, start, position in rows)
