"""The viewer on a large library: from the command to the first spectrum, and on to the next."""

import time
from collections import defaultdict
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page

import mzspeclib_h5 as mh

from . import scaling
from .browser import chromium, viewing
from .measuring import convert
from .report import Target, table
from .run import Results, Run

STEPS = 60  # which is more than a page of the list

FIRST = "From the command to the first spectrum"
SUMMARY = "From the command to the summary"
NEXT = "The next spectrum"
SLOWEST = "The slowest of those"
BUSY = "The next spectrum, while the whole library is summarized"
BUSY_SLOWEST = "The slowest meanwhile"
FAR = "The last spectrum, which nothing has fetched ahead"
FLOORS = {FIRST: 2000, NEXT: 100, BUSY: 100, FAR: 100}

_SIGNS = {FIRST: "#plot[data-key]", SUMMARY: "#summary > :not(.working)"}
_APPEARS = """async (selector) => {
  do await new Promise(requestAnimationFrame); while (!document.querySelector(selector));
}"""
# The milliseconds from each press of a key until a frame with another spectrum has been drawn.
_PRESS = """async ([key, times]) => {
  const [plot, spent] = [document.getElementById("plot"), []];
  while (spent.length < times) {
    const [before, start] = [plot.dataset.key, performance.now()];
    dispatchEvent(new KeyboardEvent("keydown", { key }));
    do await new Promise(requestAnimationFrame); while (plot.dataset.key === before);
    await new Promise((resolve) => setTimeout(resolve));
    spent.push(performance.now() - start);
  }
  return spent;
}"""


def part(run: Run) -> Results:
    path, rounds = _library(run), defaultdict(list)
    with chromium() as browser:
        for _ in range(run.rounds(3)):
            for figure, milliseconds in _visit(browser, path).items():
                rounds[figure].append(milliseconds)
    figures = {figure: median(times) for figure, times in rounds.items()}
    with mh.open(path) as library:
        yield "viewer", table([f"{len(library):,} spectra", "ms"], list(figures.items()))
    name = "yours" if run.library else "predicted"
    for figure, floor in FLOORS.items():
        if figure in figures:
            yield Target(f"{figure}, ms", name, figures[figure], {"predicted": [floor]})


def _library(run: Run) -> Path:
    """That of the part `scale`, if it has been run."""
    count = int(scaling.SCALE[-1] * run.fraction)
    path = run.scratch / ("viewed.h5" if run.library else f"{count}.h5")
    if not path.exists():
        convert(run.library or scaling.compressed_text(run.scratch, count), path)
    return path


def _visit(browser: Browser, path: Path) -> dict[str, float]:
    """The browser is already running, as a user's is."""
    with browser.new_page(viewport={"width": 1440, "height": 860}) as page:
        page.set_default_timeout(600_000)
        start = time.perf_counter()
        with viewing(path) as address:
            page.goto(address, wait_until="commit")
            figures = {}
            for figure, selector in _SIGNS.items():
                page.evaluate(_APPEARS, selector)
                figures[figure] = (time.perf_counter() - start) * 1e3
            page.wait_for_selector(".histograms", timeout=1000)  # and not a failure
            return figures | _steps(page, path)


def _steps(page: Page, path: Path) -> dict[str, float]:
    with mh.open(path) as library:
        steps = min(STEPS, (len(library) - 2) // 2)
    quiet = page.evaluate(_PRESS, ["ArrowDown", steps])
    figures = {NEXT: median(quiet), SLOWEST: max(quiet)}
    if (count_all := page.get_by_role("button", name="Count them all")).count():
        figures[FAR] = page.evaluate(_PRESS, ["End", 1])[0]
        count_all.click()
        busy = page.evaluate(_PRESS, ["ArrowUp", steps])
        figures |= {BUSY: median(busy), BUSY_SLOWEST: max(busy)}
    return figures
