"""Spectral libraries in HDF5: a proposed form of mzSpecLib that is lossless, small and indexed.

The names in `__all__` are the public interface. The modules are not.
"""

import importlib
from contextlib import suppress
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
    from .interop.dask import to_dask
    from .interop.matchms import to_matchms
    from .interop.plotting import plot
    from .interop.spectrum_utils import to_spectrum_utils
    from .library.library import Library, open
    from .library.peak_batch import PeakBatch
    from .library.values import between
    from .model.attributes import Attribute, Attributes
    from .model.entries import Spectrum
    from .model.sections import Analyte, Cluster, Interpretation, InterpretationMember
    from .operations.convert import convert
    from .operations.create import Writer, create
    from .operations.merge import merge
    from .operations.subset import subset
    from .operations.validate.report import Validation
    from .operations.validate.validator import validate
    from .operations.verify import Verification, verify
    from .standards.mzpaf import Annotation, AnnotationError, parse_annotations
    from .standards.usi import USI, parse_usi

# Python refuses this import once the main thread has ended, and fsspec and pandas make it.
with suppress(RuntimeError):
    importlib.import_module("concurrent.futures.thread")

# A name's module is imported on first use, so that nobody waits for what they don't need.
_MODULES = {
    "operations.convert": ["convert"],
    "operations.create": ["Writer", "create"],
    "interop.dask": ["to_dask"],
    "interop.matchms": ["to_matchms"],
    "interop.plotting": ["plot"],
    "interop.spectrum_utils": ["to_spectrum_utils"],
    "library.library": ["Library", "open"],
    "library.peak_batch": ["PeakBatch"],
    "library.values": ["between"],
    "operations.merge": ["merge"],
    "model.attributes": ["Attribute", "Attributes"],
    "model.entries": ["Spectrum"],
    "model.sections": ["Analyte", "Cluster", "Interpretation", "InterpretationMember"],
    "standards.mzpaf": ["Annotation", "AnnotationError", "parse_annotations"],
    "standards.usi": ["USI", "parse_usi"],
    "operations.subset": ["subset"],
    "operations.validate.report": ["Validation"],
    "operations.validate.validator": ["validate"],
    "operations.verify": ["Verification", "verify"],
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
    "Validation",
    "Verification",
    "VersionError",
    "Writer",
    "__version__",
    "between",
    "convert",
    "create",
    "merge",
    "open",
    "parse_annotations",
    "parse_usi",
    "plot",
    "subset",
    "to_dask",
    "to_matchms",
    "to_spectrum_utils",
    "validate",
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
