"""Bounds on input, well above what real libraries hold, so that bad input fails fast."""

MIB = 1 << 20

LINE_BYTES = 16 * MIB
ENTRY_BYTES = 64 * MIB  # one spectrum or cluster, or the header, in its source's own form
JSON_DEPTH = 64
JSON_VALUES = 8_000_000  # in one entry or the header, as each becomes a Python object
TERM_BYTES = 1024  # an accession with its name
TERMS = 65_535  # distinct accession and name pairs in a library
KEY = 2**63 - 1  # also the id of a section
GROUP = 2**31 - 1
