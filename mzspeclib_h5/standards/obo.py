"""Read OBO files, and make the table of terms that ships with the package.

To renew the table: python -m mzspeclib_h5.standards.obo psi-ms.obo[.gz] uo.obo[.gz]
"""

import gzip
import os
import re
import sys
import zlib
from collections import defaultdict
from typing import TypeAlias

from ..errors import FormatError, storage_error
from .vocabulary import TABLE, Term, ValueType, Vocabulary, bundled

_Stanza: TypeAlias = defaultdict[str, list[str]]

_HEADER = """\
# Facts from two vocabularies, extracted by `python -m mzspeclib_h5.standards.obo`. Do not edit.
# MS: the PSI-MS vocabulary of the HUPO Proteomics Standards Initiative,
#     http://purl.obolibrary.org/obo/ms/psi-ms.obo
# UO: the Units of Measurement Ontology, http://purl.obolibrary.org/obo/uo.obo
# Both are licensed under CC BY 4.0, https://creativecommons.org/licenses/by/4.0/
# Columns: accession, name, value type, parents, status, then any exact synonyms.
"""

# Widest first: a term that allows several types gets the first, which can hold the others.
_VALUE_TYPES: dict[ValueType, set[str]] = {
    "str": {"xsd:string", "xsd:anyURI", "MS:1001344"},
    "str list": {"MS:1002711"},
    "float list": {"MS:1002713", "MS:1003813"},
    "int list": {"MS:1002712"},
    "float": {"xsd:float", "xsd:double", "xsd:decimal"},
    "int": {"xsd:int", "xsd:integer", "xsd:long", "xsd:nonNegativeInteger", "xsd:positiveInteger"},
    "bool": {"xsd:boolean"},
    "datetime": {"xsd:dateTime", "xsd:date"},
}
# Older releases declare the type in a cross-reference.
_DECLARED_TYPE = re.compile(r"(?:has_value_type |value-type:)(\S+)")
_EXACT_SYNONYM = re.compile(r'"((?:[^"\\]|\\.)+)" EXACT')
_COMMENT = re.compile(r"\s!(?:\s.*)?$")


def read(path: str | os.PathLike[str]) -> Vocabulary:
    """The bundled vocabulary, updated by an OBO file, which may be gzipped."""
    return _updated(bundled(), os.fspath(path))


def _updated(old: Vocabulary, path: str) -> Vocabulary:
    header, stanzas = _stanzas(_text(path))
    new = [_term(stanza) for stanza in stanzas if any(stanza["id"]) and any(stanza["name"])]
    if not new:
        raise FormatError(
            f"{path} is not an OBO vocabulary: it has no [Term] with an id and a name. "
            "Give a file such as psi-ms.obo."
        )
    terms = {term.accession: term for term in old}
    prefixes = {term.accession.partition(":")[0] for term in new}
    # A file also holds partial copies of other vocabularies' terms, which replace nothing.
    own = {prefix for prefix in prefixes if prefix.lower() in header["ontology"]}
    own = own or prefixes & {"MS"} or prefixes
    for term in new:
        if term.accession not in terms or term.accession.partition(":")[0] in own:
            terms[term.accession] = term
    version = next(iter(header["data-version"]), "unknown").removeprefix("releases/")
    return Vocabulary(terms, old.versions | dict.fromkeys(own, version))


def _text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError as error:
        raise storage_error("read", path, error) from error
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.decompress(data)
        except (OSError, EOFError, zlib.error) as error:
            raise FormatError(f"{path} is damaged ({error}). Download it again.") from error
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", errors="replace")
    return data.decode("utf-8-sig", errors="replace")


def _stanzas(text: str) -> tuple[_Stanza, list[_Stanza]]:
    """The values of each tag, for the header and for every [Term]."""
    header: _Stanza = defaultdict(list)
    stanza, terms = header, []
    for line in map(str.strip, text.splitlines()):
        if line.startswith("["):
            stanza = defaultdict(list)
            if line == "[Term]":
                terms.append(stanza)
        else:
            tag, _, value = line.partition(":")
            stanza[tag].append(_COMMENT.sub("", value).strip())
    return header, terms


def _term(stanza: _Stanza) -> Term:
    links = stanza["relationship"] + stanza["xref"]
    declared = {_unescaped(match[1]) for match in map(_DECLARED_TYPE.match, links) if match}
    synonyms = [_unescaped(m[1]) for m in map(_EXACT_SYNONYM.match, stanza["synonym"]) if m]
    return Term(
        accession=stanza["id"][0],
        name=_unescaped(stanza["name"][0]),
        value_type=next((kind for kind, names in _VALUE_TYPES.items() if names & declared), None),
        parents=tuple(parent.split()[0] for parent in stanza["is_a"] if parent),
        obsolete="true" in stanza["is_obsolete"],
        synonyms=tuple(synonyms),
    )


def _unescaped(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text)


def _row(term: Term) -> str:
    status = "obsolete" if term.obsolete else "current"
    facts = term.accession, term.name, term.value_type or "", " ".join(term.parents), status
    return "\t".join(facts + term.synonyms) + "\n"


def table(paths: list[str]) -> str:
    """The text of `vocabulary.tsv` for these OBO files."""
    vocabulary = Vocabulary({}, {})
    for path in paths:
        vocabulary = _updated(vocabulary, path)
    versions = [f"# version {p} {version}\n" for p, version in sorted(vocabulary.versions.items())]
    return "".join([_HEADER, *versions, "\n", *map(_row, sorted(vocabulary))])


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    text = table(sys.argv[1:])
    with open(TABLE, "w", encoding="utf-8", newline="\n") as file:
        file.write(text)
