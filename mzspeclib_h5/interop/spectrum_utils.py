"""Spectra for spectrum_utils."""

import math
from typing import Any

import numpy as np

from ..errors import FormatError, import_extra
from ..model.entries import Spectrum


def to_spectrum_utils(spectrum: Spectrum) -> Any:
    """An `MsmsSpectrum`, which holds its peaks sorted by m/z and its intensities as float32.

    Its identifier is the name, or else the key. The retention time keeps the library's unit. A
    missing precursor m/z or retention time is NaN, and a missing charge 0.
    """
    module = import_extra("spectrum_utils.spectrum", "spectrum-utils", "to_spectrum_utils")
    charge = spectrum.precursor_charge or 0
    if abs(charge) > np.iinfo(np.int8).max:
        raise FormatError(f"{spectrum!r} has a charge past the 8 bits that spectrum_utils gives it")
    return module.MsmsSpectrum(
        spectrum.name or ("" if spectrum.key is None else str(spectrum.key)),
        math.nan if spectrum.precursor_mz is None else spectrum.precursor_mz,
        charge,
        spectrum.mz,
        spectrum.intensity,
        math.nan if spectrum.retention_time is None else spectrum.retention_time,
    )
