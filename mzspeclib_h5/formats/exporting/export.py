"""A library on its way to a format that holds less: batch by batch, with one account of it all."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from ...errors import Notes
from ...model import batch_sets
from ...model.batch import Batch, Stream
from ...model.inheritance import Kind
from ...model.ragged import Array
from ...system.threads import ordered_map
from .account import PLAIN, Losses, described, header_losses
from .flat import Flat

Printed = TypeVar("Printed")
_Result = tuple[Printed | None, Losses, list[tuple[str, str, int]], Array]


def exported(
    stream: Stream,
    notes: Notes,
    target: str,
    printer: Callable[[Flat], Printed],
    keeps_keys: bool = True,
) -> Iterator[Printed]:
    """Each batch of spectra, printed on any thread. At the end one warning says what is lost.

    A target that does not keep the keys loses those that are not the spectra's positions from 1.
    """

    def export(batch: Batch) -> _Result[Printed]:
        if batch.kind != Kind.SPECTRUM or not len(batch):
            return None, Losses({(PLAIN, "clusters"): len(batch)}), [], batch.keys[:0]
        flat = Flat(batch_sets.with_inherited(batch, stream.header))
        return printer(flat), flat.losses(), flat.notes, batch.keys

    lost, count = header_losses(stream.header), 0
    for printed, losses, noted, keys in ordered_map(export, stream.batches):
        lost.update(losses)
        for note in noted:
            notes.add(*note)
        if not keeps_keys:
            lost[PLAIN, "spectrum keys"] += int((keys != np.arange(len(keys)) + count + 1).sum())
        count += len(keys)
        if printed is not None:
            yield printed
    if lost := +lost:
        notes.add(f"{target} cannot hold, and so leaves out: {described(lost)}")
