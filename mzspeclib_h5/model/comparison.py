"""Where two batches of the same entries differ."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from . import strings
from .batch import Batch


def differences(first: Batch, second: Batch) -> Iterator[tuple[int, str]]:
    """Each entry that differs, with the part in which it does. Halving finds them."""
    parts = zip(_parts(first), _parts(second), strict=True)
    what = next((name for (name, mine), (_, theirs) in parts if mine != theirs), None)
    if what and len(first) == 1:
        yield 0, what
    elif what:
        for half in np.array_split(np.arange(len(first)), 2):
            for entry, part in differences(first.take(half), second.take(half)):
                yield int(half[entry]), part


def _parts(batch: Batch) -> Iterator[tuple[str, Any]]:
    """Values that are equal for two batches exactly if that part of them is."""
    sections, attributes, peaks = batch.sections, batch.attributes, batch.peaks

    def integers(*arrays: Any) -> list[bytes]:
        return [array.astype(np.int64).tobytes() for array in arrays]

    yield "sections", integers(batch.keys, sections.offsets, sections.kind, sections.id)
    terms = strings.take(
        strings.from_list(["|".join(term) for term in attributes.terms]), attributes.term
    )
    yield "attributes", (integers(attributes.offsets, attributes.group), terms, attributes.text)
    yield "peaks", (integers(peaks.offsets), peaks.mz.tobytes(), peaks.intensity.tobytes())
    yield "annotations", peaks.annotations
    yield "peak columns", peaks.columns
