"""Every form and every reader of a library, side by side."""

from . import reading, report, storing
from .bench import Bench
from .run import Results, Run


def part(run: Run) -> Results:
    panels = {}
    for name, text in run.libraries():
        bench = Bench(name, text, repeats=run.rounds(3))
        paths = reading.write_peers(bench)
        stored, figures = list(storing.stored(bench, paths)), reading.read(bench, paths)
        yield from reading.read_targets(name, figures)
        sizes = {row.name: row.size / 1e6 for row in stored}
        panels[name] = {"Size, MB": sizes, reading.PEAKS: figures[reading.PEAKS]}
        tables = storing.stored_table(stored), reading.read_table(figures)
        yield name, "\n".join([f"{len(bench.keys):,} spectra.\n", *tables])
    report.chart(run.page.with_suffix(".png"), panels)
