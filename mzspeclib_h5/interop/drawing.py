"""What a picture of a spectrum shows, whether matplotlib or the viewer's page draws it."""

import numpy as np

from ..model.entries import Spectrum
from .peak_labels import OTHER, PRECURSOR, UNANNOTATED, peak_label, printable

# After Okabe and Ito, whose colours stay apart for colour-blind readers.
COLOURS = {
    "a": "#009E73",
    "b": "#0072B2",
    "c": "#3FA7DC",
    "x": "#7B52AB",
    "y": "#D55E00",
    "z": "#C9629B",
    PRECURSOR: "#B58500",
    OTHER: "#333333",
    UNANNOTATED: "#999999",
}
MZ_LABELS = 12  # the most labels of a spectrum without annotations
_MINOR_PERCENT = 30  # up to which isotopes and unexplained peaks go without a label


class Drawing:
    """The peaks that can be drawn, in percent of the largest, with their series and labels."""

    def __init__(self, spectrum: Spectrum, is_mirrored: bool = False) -> None:
        is_drawn = np.isfinite(spectrum.mz) & np.isfinite(spectrum.intensity)
        if is_mirrored:  # where a negative peak would pass for one of the other spectrum
            is_drawn &= spectrum.intensity >= 0
        self.peaks = np.flatnonzero(is_drawn)
        self.mz, intensity = spectrum.mz[is_drawn], spectrum.intensity[is_drawn]
        self.percent = intensity / (np.abs(intensity).max(initial=0) or 1) * 100
        self.caption = _caption(spectrum, left_out=int((~is_drawn).sum()))

        annotations, sign = spectrum.annotations, _charge_sign(spectrum)
        ions = [peak_label(annotations[peak], sign) for peak in self.peaks]
        self.series = [ion.series for ion in ions]
        self.labels = [ion.text or f"{mz:.7g}" for ion, mz in zip(ions, self.mz, strict=True)]
        self.is_annotated = any(ion.text for ion in ions)
        # Grey sets a peak back from the annotated ones, so it needs some.
        self.colours = COLOURS if self.is_annotated else dict.fromkeys(COLOURS, COLOURS[OTHER])

        is_minor = np.array([ion.is_minor for ion in ions], bool) & self.is_annotated
        self.labelled_above = np.where(is_minor, _MINOR_PERCENT, 0)
        self.label_order = np.lexsort([-np.abs(self.percent), is_minor])  # by their claim to room


def legend_of(series: set[str]) -> list[str]:
    """The series to name beside a plot that has these."""
    return [name for name in COLOURS if name in series] if series - {OTHER, UNANNOTATED} else []


def _charge_sign(spectrum: Spectrum) -> str:
    is_negative = spectrum.attributes.get("scan polarity") == "negative scan"
    return "-" if is_negative or (spectrum.precursor_charge or 0) < 0 else "+"


def _caption(spectrum: Spectrum, left_out: int) -> str:
    unnamed = "Spectrum" if spectrum.key is None else f"Spectrum {spectrum.key}"
    parts = [printable(spectrum.name or unnamed, 56)]
    if spectrum.precursor_mz is not None:
        parts.append(f"precursor m/z {spectrum.precursor_mz:.7g}")
    if spectrum.precursor_charge:
        parts.append(f"charge {abs(spectrum.precursor_charge)}{_charge_sign(spectrum)}")
    if left_out or not len(spectrum.mz):
        parts.append(
            f"{left_out} of {len(spectrum.mz)} peaks not drawn" if left_out else "no peaks"
        )
    return "  ·  ".join(parts)
