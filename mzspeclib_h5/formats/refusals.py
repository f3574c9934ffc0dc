"""Files that are not read, by their signatures: what each is, and how to get at its spectra.

Another program's HDF5 is named where it is opened, in `hdf5/container.py`.
"""

import re

from .source import Source

SKIPPED = r"(?:[ \t]*\n|#.*\n)*+"  # blank lines and comments

_FLAG = rb"[\0\1]\0\0\0"  # a boolean in 32 bits
_BINARY = {
    # A negative version and then flags; or, from before versions, three flags and a name.
    rb"[\xc0-\xff]\xff\xff\xff%b|(?:%b){3}[^\0][\0\1]\0\0[ -~]" % (_FLAG, _FLAG): (
        "it is a library in DIA-NN's own binary form (.speclib): have DIA-NN save it as a table, "
        "with --lib FILE --gen-spec-lib --out-lib library.parquet (.tsv before DIA-NN 1.9), and "
        "convert that"
    ),
    rb"[\1-\x09]\0\0\0[\0-\x09]\0\0\0[^\0\n]*\.splib\n": (
        "it is a library in SpectraST's binary form (.splib): convert the .sptxt that SpectraST "
        "writes beside it"
    ),
}

_NO_LIBRARIES = {
    r"\A\s*\Z": "it is empty",
    r"(?i)\A\s*(?:<!doctype html|<html|<head|<body)": (
        "it is an HTML page, perhaps the error of a failed download: get the file again"
    ),
    r"\Aversion https://git-lfs": "it is a Git LFS pointer: fetch the file with `git lfs pull`",
    r"\A\s*(?:<\?xml[^>]*>\s*)?(?:<!--[^>]*>\s*)*<(?:indexedmzML|mzML)\b": (
        "it is an mzML file, which holds a run and not a library"
    ),
    r"\A\s*(?:<\?xml[^>]*>\s*)?(?:<!--[^>]*>\s*)*<TraML\b": (
        "it is a transition list in TraML: have OpenMS's TargetedFileConverter write it as TSV or "
        "PQP, and convert that"
    ),
    r"\A\s*<\?xml": "it is an XML document, not a library",
    r"\APK\x03\x04": "it is a zip archive or a spreadsheet: unpack it, or save it as CSV",
    r"(?s)\A.{257}ustar": "it is a tar archive: unpack it",
    rf"\A{SKIPPED}(?:<Spectrum=|<Cluster=|MS:\d+\|)": (
        "it looks like mzSpecLib text without its first line: put <mzSpecLib> there"
    ),
}


def _json_with(*members: str) -> str:
    """A pattern for JSON that has each of these members, at any depth."""
    return r"(?is)\A\s*[\[{]" + "".join(rf'(?=.*?"(?:{member})"\s*:)' for member in members)


def _table_with(*columns: str) -> str:
    """A pattern for a line of column names that has each of these."""
    return "(?im)^" + "".join(
        rf'(?=(?:.*[\t,;])?[ "]*(?:{column})[ "]*(?:[\t,;]|$))' for column in columns
    )


_OTHER_LIBRARIES = {
    _json_with("peaks_json"): (
        "it is a library in the JSON of GNPS, which matchms writes too: download or save it as "
        "MGF or MSP, and convert that"
    ),
    _json_with("compound", "metaData|spectrum|splash"): (
        "it is a library in the JSON of MoNA: download it as MSP, and convert that"
    ),
    _json_with("softwaresource|compound_name|precursor_mz", "peaks"): (
        "it is a library in the JSON of mzmine: export it as MSP or MGF, and convert that"
    ),
    r"(?m)^(?:PK\$(?:NUM_)?PEAK:|ACCESSION:.*\n+(?:DEPRECATED:.*\n+)?RECORD_TITLE:)": (
        "it is a MassBank record: convert the MSP file that comes with each release of MassBank"
    ),
    r"(?im)\A(?:.*\n){0,3}[ \d]+V[23]000[ \t]*$|^>.*<MASS SPECTRAL PEAKS>": (
        "it is an SDF file: download the library as MSP, or have NIST's Lib2NIST write it as "
        "MSP, and convert that"
    ),
    _table_with("mzs", "intensities"): (
        "it is a table of MassSpecGym, with a whole spectrum in each row: convert the MGF file in "
        "which MassSpecGym is also published"
    ),
    _table_with("Peaks[ _]?List", r"Peaks[ _]?Count|Sequence ?\(backbone\)"): (
        "it is a PEAKS library, with a whole spectrum in each row: write it as MSP, or as a table "
        "with a row for each fragment and the columns PrecursorMz, ProductMz and LibraryIntensity"
    ),
}

# A library that is read may quote any of those in a value. These show that it is one.
_READABLE = (
    r'(?im)^[ \t]*(?:<mzSpecLib\b|BEGIN IONS|Num[ _]?Peaks[ \t]*[:=])|"(?:accession|mzs)"\s*:'
    r'|(?:^|[\t,;])[ "]*(?:(?:product|fragment(?:[ _.]?ion)?)[ _.]?m/?z|Q3)[ "]*(?:[\t,;]|$)'
)


def reason(source: Source) -> str | None:
    """Why a source is not read, if it is of a kind that we know."""
    head = source.head
    for signature, why in _BINARY.items():
        if re.match(signature, source.magic):
            return why
    kinds = _NO_LIBRARIES if re.search(_READABLE, head) else _NO_LIBRARIES | _OTHER_LIBRARIES
    return next((why for pattern, why in kinds.items() if re.search(pattern, head)), None)
