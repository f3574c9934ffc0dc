"""Long lists against single values, and the memory that sorting takes."""

import numpy as np

import mzspeclib_h5 as mh

from .measuring import MIB, OURS, in_turns, process
from .report import Target
from .run import Results, Run

VALUES = 5_000
_TERM = "stripped peptide sequence"


def part(run: Run) -> Results:
    for name, text in run.libraries():
        path = text.with_suffix(".h5")
        mh.convert(text, path)
        with mh.open(path) as library:
            ratios = _list_ratios(library, run.rounds(3))
        for figure, ratio in ratios.items():
            yield Target(figure, name, ratio, {})
        command = [*OURS, "subset", path, text.with_name("sorted.h5"), "--force"]
        plain = process(*command, "--no-decoy")
        ordered = process(*command, "--no-decoy", "--sort", "precursor_mz")
        yield Target("`--sort`, to the time without it", name, ordered.seconds / plain.seconds, {})
        yield Target("`--sort`, peak memory in MiB", name, ordered.memory / MIB, {})


def _list_ratios(library: mh.Library, rounds: int) -> dict[str, float]:
    keys = np.random.default_rng(0).permutation(library.keys())[:VALUES]
    known = library.table(keys=keys, columns=["peptide", "proteins"]).to_pydict()
    peptides = [one for one in known["peptide"] if one]
    proteins = [one for own in known["proteins"] for one in own]

    def ratio(find, values):
        turns = {"one": [lambda: find(values[:1])], "all": [lambda: find(values)]}
        times = in_turns({name: calls * rounds for name, calls in turns.items()})
        return times["all"] / times["one"]

    return {
        f"`where` with {VALUES:,} values, to one": ratio(
            lambda some: library.find(where={_TERM: some}), peptides
        ),
        f"`protein` with {VALUES:,} values, to one": ratio(
            lambda some: library.find(protein=some), proteins
        ),
    }
