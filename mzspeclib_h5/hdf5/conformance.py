"""The layout's rules that a file can break and still be read here. Other readers may need them."""

from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from ..errors import excerpt
from ..model import ragged
from ..model.batch import Batch
from ..model.ragged import Array
from . import chunks, layout
from .reader import Reader

_BUILT_IN = {chunks.SHUFFLE, chunks.DEFLATE, chunks.FLETCHER32}
_NAMED = 3


class Conformance:
    """Is shown every batch of spectra in order, and then says what is amiss."""

    def __init__(self, reader: Reader) -> None:
        self._reader, self._container = reader, reader.container
        self._count = 0
        self._in_peaks: dict[tuple[str, str], None] = {}

    def add(self, batch: Batch) -> None:
        lists = self._reader.lists.slice(self._count, self._count + len(batch))
        self._count += len(batch)
        for field in ("mz", "intensity"):
            name, coding = f"peaks/{field}", lists[f"{field}_coding"]
            if self._container.tables[name].dtype == layout.PLAIN and coding.any():
                self._in_peaks["a table of f8 must be in coding 0", name] = None
            if _is_past_2_to_the_53(getattr(batch.peaks, field), batch.peaks.offsets, coding):
                self._in_peaks["a coded integer must be less than 2^53", name] = None

    def breaches(self) -> list[str]:
        """Each rule that is broken, with the first few places."""
        stored = self._container.inspect(lambda file: list(self._in_storage(file)))
        places: dict[str, list[str]] = {}
        for rule, place in (*(stored or ()), *self._in_profile(), *self._in_peaks):
            places.setdefault(rule, []).append(place)
        return [f"{rule} ({_listed(found)})" for rule, found in places.items()]

    def _in_storage(self, file: Any) -> Iterator[tuple[str, str]]:
        for name in ("profile", "software"):
            if name not in file.attrs:
                yield "the root must have all of its attributes", name
        for place in _of_variable_length(file):
            yield "no type may be of variable length, since nothing checks it", excerpt(place)
        for name, table in self._container.tables.items():
            if chunks.FLETCHER32 in table.skipped_filters:
                yield "no chunk may skip the checksum Fletcher-32", name
            properties = file[name].id.get_create_plist()
            filters = [properties.get_filter(at)[0] for at in range(properties.get_nfilters())]
            if filters[-1:] != [chunks.FLETCHER32]:
                yield "the filters of a table must end with the checksum Fletcher-32", name
            if self._container.profile == "portable" and not _BUILT_IN.issuperset(filters):
                yield "the portable profile may use only shuffle, deflate and Fletcher-32", name

    def _in_profile(self) -> Iterator[tuple[str, str]]:
        profile, tables = self._container.profile, self._container.tables
        if profile not in ("compact", "portable", ""):
            yield "the profile must be compact or portable", excerpt(profile)
        if profile == "portable":
            for name in ("peaks/mz", "peaks/intensity"):
                if tables[name].dtype != layout.PLAIN:
                    yield "the portable profile must hold peaks as f8", name
            if any(map(any, self._reader.lexicon.words.values())):
                yield "the portable profile may have no words", layout.WORDS


def _is_past_2_to_the_53(values: Array, offsets: Array, coding: Array) -> bool:
    family, exponent = np.divmod(coding, 32)  # 32 + e and 64 + e are the codings of integers
    largest = ragged.reduce_runs(np.fmax, np.abs(values), offsets, 0)
    return bool(((family > 0) & (largest > 2.0**53 / 10.0 ** exponent.astype(float))).any())


def _of_variable_length(file: Any) -> Iterator[str]:
    """The datasets and attributes, ours or not."""
    members = [file]
    file.visititems(lambda _, member: members.append(member))
    for member in members:
        if isinstance(member, h5py.Dataset) and member.dtype.hasobject:
            yield member.name
        for name in member.attrs:
            if member.attrs.get_id(name).dtype.hasobject:
                yield f"{member.name.rstrip('/')}/{name}"


def _listed(places: list[str]) -> str:
    return ", ".join(places[:_NAMED]) + f" and {len(places) - _NAMED} more" * (len(places) > _NAMED)
