"""The `where` of a query: a vectorised scan of the attributes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..hdf5.reader import Reader
from ..hdf5.scanning import Scanner
from ..model import batch_sets
from ..model.batch import Batch
from ..model.ragged import Array
from ..model.selectors import Selector
from ..system.threads import ordered_map


def matching(reader: Reader, where: Mapping[str, Any], among: Array | None) -> Array:
    """The positions, among some or all, of the spectra that meet every condition."""
    conditions = [(Selector(term), wanted) for term, wanted in where.items()]

    def meets_all(batch: Batch) -> Array:
        batch = batch_sets.with_inherited(batch, reader.header)
        return np.all([selector.holds(batch, wanted) for selector, wanted in conditions], axis=0)

    flags = ordered_map(meets_all, Scanner(reader, peaks=False).batches(among))
    found = np.flatnonzero(np.concatenate([np.zeros(0, bool), *flags]))
    if among is not None:
        return among[found]
    for selector, _ in conditions:
        selector.check_is_real()
    return found
