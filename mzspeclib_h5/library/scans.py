"""Work on the spectra at some positions, batch by batch and on threads."""

from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

import numpy as np

from ..hdf5.reader import Reader
from ..hdf5.scanning import Scanner
from ..model import batch_editing, batch_sets
from ..model.batch import Batch
from ..model.ragged import Array
from ..system.threads import ordered_map

Result = TypeVar("Result")

_FEW = 512  # spectra, on which any work costs about as much as on one
_SAMPLED_RUNS = 20


def scan(
    reader: Reader,
    positions: range | Array,
    accessions: Collection[str] | None,
    work: Callable[[Batch, Array], Result],
    peaks: bool = False,
) -> Iterator[Result]:
    """What `work` makes of each batch and its positions, which are ascending and distinct.

    A batch has its inherited attributes, and only these terms can be relied on in it.
    """
    scanner = Scanner(reader, peaks=peaks, accessions=accessions)
    inherits = accessions is None or reader.header.may_give(accessions)

    def job(groups: list[Array]) -> Result:
        batch = batch_editing.joined([scanner.pick(group) for group in groups])
        if inherits:
            batch = batch_sets.with_inherited(batch, reader.header)
        return work(batch, np.concatenate(groups))

    return ordered_map(job, _bundled(scanner.groups(positions)))


def _bundled(groups: Iterator[Array]) -> Iterator[list[Array]]:
    """Small groups together, so that scattered spectra share the fixed cost of a batch."""
    bundle: list[Array] = []
    count = 0
    for group in groups:
        if bundle and count + len(group) > _FEW:
            yield bundle
            bundle, count = [], 0
        bundle.append(group)
        count += len(group)
    if bundle:
        yield bundle


def sampled(count: int, size: int | None, runs: int = _SAMPLED_RUNS) -> range | Array:
    """At most `size` of `count` positions, in runs that are spread from the first to the last."""
    if size is None or size >= count:
        return range(count)
    runs = min(runs, size)
    ranks = np.arange(size)
    return ranks + ranks * runs // size * (count - size) // max(runs - 1, 1)
