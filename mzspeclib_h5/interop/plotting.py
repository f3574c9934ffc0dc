"""Pictures of spectra, through matplotlib."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import UsageError, import_extra
from ..model.entries import Spectrum
from ..model.peak_cells import Floats
from ..system.safe_writing import replacing
from .drawing import COLOURS, MZ_LABELS, Drawing, legend_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Annotation

_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # for all text from a file
_HEADROOM = 135  # the end of the axis, in percent, which leaves room for labels and the legend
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
    _draw_legend(ax, {series for half in halves for series in half.series})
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


class _Half(Drawing):
    """One spectrum of a plot. Its side is 1 or -1 in a mirror plot, and 0 if it is alone."""

    def __init__(self, spectrum: Spectrum, side: int) -> None:
        super().__init__(spectrum, is_mirrored=bool(side))
        self.tips = np.column_stack([self.mz, self.percent * (side or 1)])
        self.caption = ("", "▲ ", "▼ ")[side] + self.caption

    def draw_peaks(self, ax: Axes) -> None:
        series = np.array(self.series, str)
        for name in reversed(COLOURS):  # so that the ion series lie on top
            mz, height = self.tips[series == name].T
            if len(mz):
                ax.vlines(mz, 0, height, self.colours[name], linewidth=1.0, label=f"_{name}")

    def draw_labels(self, ax: Axes, most: int) -> list[Annotation]:
        is_wanted = np.abs(self.percent) > self.labelled_above
        wanted = self.label_order[is_wanted[self.label_order]]
        return [
            ax.annotate(
                self.labels[peak],
                tuple(self.tips[peak]),
                xytext=(0, 0),
                textcoords="offset points",
                color=self.colours[self.series[peak]],
                size=7.5,
                rotation=90,
                horizontalalignment="center",
                verticalalignment="bottom" if self.tips[peak, 1] > 0 else "top",
                in_layout=False,
                **_LITERAL,
            )
            for peak in wanted[: most if self.is_annotated else min(most, MZ_LABELS)]
        ]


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

    if names := legend_of(series):
        ax.legend(
            [Line2D([], [], color=COLOURS[name], linewidth=2) for name in names],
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
