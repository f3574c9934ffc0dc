"""Placing the labels of peaks so that they cover neither each other nor a peak."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.text import Annotation
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# In points: the room around a label, and the offsets from a peak's tip to try, nearest first.
_MARGIN = 0.6
_OFFSETS = [(0.0, 2.5), (2.5, 2.5), (-2.5, 2.5)] + [
    (shift, float(rise)) for rise in range(9, 52, 6) for shift in (0.0, 5.0, -5.0, 9.0, -9.0)
]
_ADJACENT = 5  # a label that is further from its peak is joined to it by a line


class LabelLayout(Artist):
    """Places the labels whenever the axes are drawn, so they suit any size, zoom and format.

    Earlier labels get the better places, and one that finds no room is hidden.
    """

    zorder = -1  # before the labels are drawn

    def __init__(self, ax: Axes, labels: Sequence[Annotation], tips: Floats) -> None:
        super().__init__()
        self._ax, self._labels, self._tips = ax, labels, tips
        self._leaders = LineCollection([], linewidths=0.4, alpha=0.6, zorder=1)
        ax.add_collection(self._leaders, autolim=False)
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        point, to_pixels = renderer.points_to_pixels(1.0), self._ax.transData
        peaks = _boxes(to_pixels.transform(self._tips * (1, 0)), to_pixels.transform(self._tips))
        legend = self._ax.get_legend()
        taken = np.array([legend.get_window_extent(renderer).extents if legend else np.zeros(4)])
        leaders, colours = [], []
        for label in self._labels:
            tip = to_pixels.transform(label.xy)
            for offset, box in self._places(label, renderer):
                is_far = abs(offset[1]) > _ADJACENT
                line = tip + np.array([np.sign(offset) * (0, 1), offset]) * point
                claimed = [box, _boxes(*line)] if is_far else [box]
                if not _touches(box, peaks) and not any(_touches(one, taken) for one in claimed):
                    label.xyann, taken = tuple(offset), np.vstack([taken, *claimed])
                    if is_far:
                        leaders.append(to_pixels.inverted().transform(line))
                        colours.append(label.get_color())
                    break
            else:
                label.set_visible(False)
        self._leaders.set(segments=leaders, color=colours)

    def _places(self, label: Annotation, renderer: Any) -> Iterator[tuple[Floats, Floats]]:
        """The offsets at which a label lies within the axes, each with the box that it covers."""
        if not self._ax.bbox.contains(*self._ax.transData.transform(label.xy)):
            return
        label.set_visible(True)
        label.xyann = (0, 0)
        point, frame = renderer.points_to_pixels(1.0), self._ax.bbox.extents
        margins = np.array([-1, -1, 1, 1]) * _MARGIN * point
        at_tip = label.get_window_extent(renderer).extents + margins
        direction = 1 if label.get_verticalalignment() == "bottom" else -1
        for offset in np.array(_OFFSETS) * (1, direction):
            box = at_tip + np.tile(offset * point, 2)
            if (box[:2] >= frame[:2]).all() and (box[2:] <= frame[2:]).all():
                yield offset, box


def _boxes(corners: Floats, opposite: Floats) -> Floats:
    """Left, bottom, right and top."""
    return np.hstack([np.minimum(corners, opposite), np.maximum(corners, opposite)])


def _touches(box: Floats, others: Floats) -> bool:
    return bool(((others[:, :2] < box[2:]) & (others[:, 2:] > box[:2])).all(axis=1).any())
