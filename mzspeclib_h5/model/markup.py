"""HTML for notebooks. Every text is escaped here, and nothing else writes a tag."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from .ragged import Array

_LONGEST = 200  # characters in a cell
_WIDTH, _HEIGHT = 600, 120


def text(value: object) -> str:
    """Notebooks would take what stands between dollar signs for mathematics."""
    items = value if isinstance(value, list) else [value]
    shown = ", ".join(str(item) for item in items if item is not None)
    shown = shown if len(shown) <= _LONGEST else shown[: _LONGEST - 1] + "…"
    return escape(shown).replace("$", "<span>$</span>")


def table(rows: Iterable[Sequence[object]], head: Sequence[str] = ()) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        inner = "".join(f'<{tag} style="text-align:left">{text(c)}</{tag}>' for c in cells)
        return f"<tr>{inner}</tr>" if cells else ""

    return f"<table>{row(head, 'th')}{''.join(row(cells, 'td') for cells in rows)}</table>"


def folded(title: str, html: str) -> str:
    return f"<details><summary>{text(title)}</summary>{html}</details>"


def card(title: str, *html: str) -> str:
    return f"<div><p><strong>{text(title)}</strong></p>{''.join(html)}</div>"


def sticks(mz: Array, intensity: Array) -> str:
    """A sketch of a spectrum, with the highest peak in each column of pixels."""
    is_drawn = np.isfinite(mz) & np.isfinite(intensity) & (intensity > 0)
    mz, intensity = mz[is_drawn], intensity[is_drawn]
    if not len(mz):
        return ""
    low, high = mz.min(), mz.max()
    shares = (mz / 2 - low / 2) / ((high / 2 - low / 2) or 1)  # halves can't overflow
    heights = np.zeros(_WIDTH)
    np.maximum.at(heights, (shares * (_WIDTH - 3)).astype(int) + 1, intensity / intensity.max())
    path = "".join(f"M{x}.5 {_HEIGHT}v-{heights[x] * _HEIGHT:.1f}" for x in np.flatnonzero(heights))
    label = f'y="{_HEIGHT + 14}" font-size="11" fill="currentColor"'
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT + 18}" width="{_WIDTH}" style="max-width:100%">'
        f'<path d="M0 {_HEIGHT}h{_WIDTH}{path}" stroke="currentColor" fill="none"/>'
        f"<text {label}>m/z {low:.6g}</text>"
        f'<text x="{_WIDTH}" text-anchor="end" {label}>{high:.6g}</text></svg>'
    )
