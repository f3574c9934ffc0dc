"""Universal Spectrum Identifiers: parsing and printing."""

SPECTRUM_PATTERN = (
    r"^(?P<spectrum>mzspec:[^:]+:.+?:(?:scan|index|nativeId|trace|key):[^:]+)(?::.*)?$"
)
