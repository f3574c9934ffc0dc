"""Pictures of spectra, through matplotlib."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import UsageError, import_extra
from ..model.entries import Floats, Spectrum
from ..system.safe_writing import replacing
from .peak_labels import OTHER, PRECURSOR, UNANNOTATED, peak_label, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Annotation

# After Okabe and Ito, whose colours stay apart for colour-blind readers.
_COLOURS = {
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
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # for all text from a file
_HEADROOM = 135  # the end of the axis, in percent, which leaves room for labels and the legend
_MINOR_PERCENT = 30  # up to which isotopes and unexplained peaks go without a label
_MZ_LABELS = 12  # of a spectrum without annotations
# Each with the metadata to leave out so that the same spectrum gives the same bytes.
_IMAGE_FORMATS: dict[str, dict[str, None] | None] = {
    "png": None,
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
    "jpg": None,
    "jpeg": None,
    "tif": None,
    "tiff": None,
}


def plot(
    spectrum: Spectrum, mirror: Spectrum | None = None, *, ax: Axes | None = None, labels: int = 40
) -> Axes:
    """Draw a spectrum with its peaks coloured by ion series, and return the matplotlib Axes.

    Args:
        spectrum: Drawn upwards, in percent of its largest peak.
        mirror: Drawn downwards, in percent of its own largest peak.
        ax: The Axes to draw on. By default they are those of a new pyplot figure.
        labels: The most peaks of a spectrum to label, from the largest down.
    """
    if labels < 0:
        raise UsageError(f"labels can't be negative, and is {labels}")
    import_extra("matplotlib", "plot", "plotting")
    from .label_layout import LabelLayout

    if ax is None:
        pyplot = import_extra("matplotlib.pyplot", "plot", "plotting")
        ax = pyplot.figure(**_figure_options(mirror)).add_subplot()
    halves = [_Half(spectrum, 0)] if mirror is None else [_Half(spectrum, 1), _Half(mirror, -1)]
    tips = np.vstack([half.tips for half in halves])
    for half in halves:
        half.draw_peaks(ax)
    _draw_frame(ax, tips, is_mirrored=mirror is not None)
    _draw_legend(ax, {label.series for half in halves for label in half.labels})
    ax.set_title("\n".join(half.caption for half in halves), loc="left", size=9, **_LITERAL)
    texts = [text for half in halves for text in half.draw_labels(ax, labels)]
    ax.add_artist(LabelLayout(ax, texts, tips))
    return ax


def image_format(target: str | os.PathLike[str]) -> str:
    """The format that an image's name asks for."""
    format = os.path.splitext(target)[1][1:].lower()
    if format not in _IMAGE_FORMATS:
        suffixes = ", ".join(f".{known}" for known in _IMAGE_FORMATS)
        raise UsageError(f"{os.fspath(target)} names no image format: end it in one of {suffixes}")
    return format


def save_plot(
    spectrum: Spectrum, mirror: Spectrum | None, target: str | os.PathLike[str], force: bool
) -> None:
    """Write a plot to an image file, without pyplot and so without a display."""
    format = image_format(target)
    matplotlib = import_extra("matplotlib", "plot", "plotting")
    figure = import_extra("matplotlib.figure", "plot", "plotting").Figure(**_figure_options(mirror))
    with replacing(target, force) as file, matplotlib.rc_context({"svg.hashsalt": "mzSpecLib"}):
        plot(spectrum, mirror, ax=figure.add_subplot())
        figure.savefig(file, format=format, dpi=200, metadata=_IMAGE_FORMATS[format])


def _figure_options(mirror: Spectrum | None) -> dict[str, Any]:
    return {"figsize": (8, 3.6 if mirror is None else 5.4), "layout": "constrained"}


class _Half:
    """One spectrum of a plot. Its side is 1 or -1 in a mirror plot, and 0 if it is alone."""

    def __init__(self, spectrum: Spectrum, side: int) -> None:
        drawn = np.isfinite(spectrum.mz) & np.isfinite(spectrum.intensity)
        if side:  # where a negative peak would pass for one of the other spectrum
            drawn &= spectrum.intensity >= 0
        intensity = spectrum.intensity[drawn]
        percent = intensity / (np.abs(intensity).max(initial=0) or 1) * 100
        self.tips = np.column_stack([spectrum.mz[drawn], percent * (side or 1)])
        annotations, sign = spectrum.annotations, _charge_sign(spectrum)
        self.labels = [peak_label(annotations[peak], sign) for peak in np.flatnonzero(drawn)]
        self.caption = ("", "▲ ", "▼ ")[side] + _caption(spectrum, int((~drawn).sum()))
        self._is_annotated = any(label.text for label in self.labels)

    def draw_peaks(self, ax: Axes) -> None:
        series = np.array([label.series for label in self.labels], str)
        for name in reversed(_COLOURS):  # so that the ion series lie on top
            mz, height = self.tips[series == name].T
            if len(mz):
                ax.vlines(mz, 0, height, self._colour(name), linewidth=1.0, label=f"_{name}")

    def draw_labels(self, ax: Axes, most: int) -> list[Annotation]:
        height = np.abs(self.tips[:, 1])
        is_minor = np.array([label.is_minor for label in self.labels], bool) & self._is_annotated
        wanted = np.flatnonzero(height > np.where(is_minor, _MINOR_PERCENT, 0))
        most = most if self._is_annotated else min(most, _MZ_LABELS)
        return [
            ax.annotate(
                self.labels[peak].text or f"{self.tips[peak, 0]:.7g}",
                tuple(self.tips[peak]),
                xytext=(0, 0),
                textcoords="offset points",
                color=self._colour(self.labels[peak].series),
                size=7.5,
                rotation=90,
                horizontalalignment="center",
                verticalalignment="bottom" if self.tips[peak, 1] > 0 else "top",
                in_layout=False,
                **_LITERAL,
            )
            for peak in wanted[np.lexsort([-height[wanted], is_minor[wanted]])][:most]
        ]

    def _colour(self, series: str) -> str:
        """Grey sets a peak back from the annotated ones, so it needs some."""
        return _COLOURS[series if self._is_annotated else OTHER]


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


def _draw_frame(ax: Axes, tips: Floats, is_mirrored: bool) -> None:
    low, high = (tips[:, 0].min(), tips[:, 0].max()) if len(tips) else (50, 950)
    margin = (high - low) * 0.04 or max(abs(high) * 0.04, 1)
    ax.set_xlim(low - margin, high + margin)
    lowest = -100 if is_mirrored else tips[:, 1].min(initial=0)
    ax.set_ylim(lowest + 100 - _HEADROOM if lowest < 0 else 0, _HEADROOM)
    ticks = [tick for tick in range(-100, 101, 25) if tick >= lowest]
    ax.set_yticks(ticks, [str(abs(tick) if is_mirrored else tick) for tick in ticks])
    if lowest < 0:
        ax.axhline(0, color="black", linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.tick_params(labelsize=8)
    ax.set_xlabel("m/z", style="italic", size=9)
    ax.set_ylabel("Relative intensity (%)", size=9)


def _draw_legend(ax: Axes, series: set[str]) -> None:
    from matplotlib.lines import Line2D

    names = [name for name in _COLOURS if name in series]
    if series - {OTHER, UNANNOTATED}:
        ax.legend(
            [Line2D([], [], color=_COLOURS[name], linewidth=2) for name in names],
            names,
            loc="upper right",
            ncols=len(names),
            frameon=False,
            fontsize=8,
            handlelength=0.9,
            handletextpad=0.5,
            columnspacing=1.2,
            borderaxespad=0,
        )
