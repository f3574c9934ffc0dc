"""Spectral libraries in HDF5: a proposed form of mzSpecLib that is lossless, small and indexed.

The names in `__all__` are the public interface. The modules are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .errors import (
    ClosedError,
    DamagedFileError,
    DuplicateKeyError,
    FileChangedError,
    FormatError,
    MzSpecLibError,
    MzSpecLibWarning,
    StorageError,
    UsageError,
    VersionError,
)
from .version import VERSION as __version__

if TYPE_CHECKING:
    from .conversion import convert
    from .creation import Writer, create
    from .library import Library, PeakBatch, open
    from .merging import merge
    from .model.attributes import Attribute, Attributes
    from .model.entries import Analyte, Cluster, Interpretation, InterpretationMember, Spectrum
    from .standards.mzpaf import Annotation, AnnotationError, parse_annotations
    from .standards.usi import USI, parse_usi
    from .subsetting import subset
    from .verification import Verification, verify

# A name's module is imported on first use, so that nobody waits for what they don't need.
_MODULES = {
    "conversion": ["convert"],
    "creation": ["Writer", "create"],
    "library": ["Library", "PeakBatch", "open"],
    "merging": ["merge"],
    "model.attributes": ["Attribute", "Attributes"],
    "model.entries": ["Analyte", "Cluster", "Interpretation", "InterpretationMember", "Spectrum"],
    "standards.mzpaf": ["Annotation", "AnnotationError", "parse_annotations"],
    "standards.usi": ["USI", "parse_usi"],
    "subsetting": ["subset"],
    "verification": ["Verification", "verify"],
}

__all__ = [
    "USI",
    "Analyte",
    "Annotation",
    "AnnotationError",
    "Attribute",
    "Attributes",
    "ClosedError",
    "Cluster",
    "DamagedFileError",
    "DuplicateKeyError",
    "FileChangedError",
    "FormatError",
    "Interpretation",
    "InterpretationMember",
    "Library",
    "MzSpecLibError",
    "MzSpecLibWarning",
    "PeakBatch",
    "Spectrum",
    "StorageError",
    "UsageError",
    "Verification",
    "VersionError",
    "Writer",
    "__version__",
    "convert",
    "create",
    "merge",
    "open",
    "parse_annotations",
    "parse_usi",
    "subset",
    "verify",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f".{module}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
