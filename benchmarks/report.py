"""Results as Markdown tables and a chart."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple


class Target(NamedTuple):
    """A figure, as a rule a ratio to a peer, with the floor that must hold and the aim."""

    figure: str
    library: str
    ratio: float
    bounds: Mapping[str, Sequence[float]]  # by library
    higher_is_better: bool = False

    def cell(self) -> str:
        bounds = self.bounds.get(self.library, ())
        sign = "≥" if self.higher_is_better else "≤"
        notes = [
            f"{word} {sign} {bound:g}" + ("" if self.meets(bound) else " **missed**")
            for word, bound in zip(("floor", "aim"), bounds, strict=False)
            if math.isfinite(bound)
        ]
        return number(self.ratio) + (f" ({', '.join(notes)})" if notes else "")

    def meets(self, bound: float) -> bool:
        return self.ratio >= bound if self.higher_is_better else self.ratio <= bound


def number(value: float | None) -> str:
    """About three digits."""
    if value is None:
        return ""
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"


def table(head: Sequence[str], rows: Sequence[Sequence[str | float | None]]) -> str:
    cells = [[c if isinstance(c, str) else number(c) for c in row] for row in rows]
    is_text = [index == 0 or name == "Peer" for index, name in enumerate(head)]
    rule = ["---" if text else "--:" for text in is_text]
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, rule, *cells))


def targets_table(targets: Sequence[Target], with_bounds: bool = True) -> str:
    targets = targets if with_bounds else [target._replace(bounds={}) for target in targets]
    libraries = list(dict.fromkeys(target.library for target in targets))
    cells = {(target.figure, target.library): target.cell() for target in targets}
    figures = dict.fromkeys(target.figure for target in targets)
    rows = [[figure, *(cells.get((figure, name), "") for name in libraries)] for figure in figures]
    return table(["Figure", *(f"`{name}`" for name in libraries)], rows)


def fill(page: Path, sections: Mapping[str, str]) -> None:
    """Put each section between its two markers in the page, or at its end."""
    text = page.read_text("utf-8") if page.exists() else ""
    for name, content in sections.items():
        block = f"<!-- {name} -->\n{content.strip()}\n<!-- /{name} -->"
        old = re.search(rf"(?s)<!-- {name} -->.*?<!-- /{name} -->", text)
        text = text.replace(old[0], block) if old else f"{text}\n{block}\n"
    page.write_text(text, "utf-8")


def chart(path: Path, libraries: Mapping[str, Mapping[str, Mapping[str, float]]]) -> None:
    """A row of panels for each library, each with a bar for every contender."""
    from matplotlib.figure import Figure

    columns = len(next(iter(libraries.values())))
    figure = Figure(figsize=(5.5 * columns, 3.1 * len(libraries)), layout="constrained")
    grid = figure.subplots(len(libraries), columns, squeeze=False)
    for row, (library, panels) in zip(grid, libraries.items(), strict=True):
        for axes, (title, values) in zip(row, panels.items(), strict=True):
            names = sorted(values, key=values.__getitem__, reverse=True)
            colours = [
                "#1f6fb4" if name.startswith("mzspeclib-h5") else "#b8bec4" for name in names
            ]
            bars = axes.barh(names, [values[name] for name in names], color=colours, log=True)
            axes.bar_label(bars, [number(values[name]) for name in names], padding=3, fontsize=8)
            axes.set_xlim(min(values.values()) / 2, max(values.values()) * 2.5)
            axes.set_title(f"{library}: {title}", fontsize=10, loc="left")
            axes.tick_params(labelsize=8, left=False)
            axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)
