"""Writing a library from Python: spectra as objects, or whole arrays at once."""

from __future__ import annotations

import operator
import os
from array import array
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import ClosedError, DuplicateKeyError, FormatError, Notes, UsageError, on_failure
from ..formats.input_checks import note_oddities
from ..formats.matchms import from_matchms
from ..formats.registry import TARGETS
from ..hdf5.storage import Profile
from ..hdf5.writer import Hdf5Writer
from ..model.arrays import batches_from_arrays
from ..model.attributes import Attribute, AttributesLike, as_attributes
from ..model.batch import Batch
from ..model.building import BatchBuilder
from ..model.entries import Spectrum, content_for
from ..model.inheritance import SET_KINDS, Header, Kind
from ..model.sections import Cluster
from ..standards import terms
from ..system.locations import is_device, is_url, name_of
from ..system.safe_writing import replacing


def create(
    target: str | os.PathLike[str],
    *,
    attributes: AttributesLike | None = None,
    attribute_sets: Mapping[str, Mapping[str, AttributesLike]] | None = None,
    force: bool = False,
    portable: bool = False,
    smallest: bool = False,
) -> Writer:
    """Start an HDF5 library. It appears, whole, when the writer is closed without an error.

    Args:
        target: The path to write.
        attributes: The library's attributes. The format version is put first if it is missing.
        attribute_sets: Sets by kind and name, as `Library.attribute_sets` gives them.
        force: Replace the target if it exists.
        portable: Write deflate and plain float64 peaks, which need no plugin to read.
        smallest: Write for an archive: smaller, but slower to write and to look up in.
    """
    name = os.fspath(target)
    others = tuple(
        suffix for kind, row in TARGETS.items() if kind != "hdf5" for suffix in row.suffixes
    )
    if name == "-" or is_url(name) or is_device(name) or name.lower().endswith(others):
        raise UsageError(
            f"create writes a local HDF5 file, which {name_of(name)} is not: use convert after it"
        )
    own = as_attributes(attributes)
    if all(attribute.accession != terms.FORMAT_VERSION for attribute in own):
        own.insert(0, Attribute.of(terms.FORMAT_VERSION, "1.0"))
    header = Header(own, dict(_given_sets(attribute_sets or {})))
    return Writer(name, header, force, Profile(portable, smallest))


def _given_sets(
    given: Mapping[str, Mapping[str, AttributesLike]],
) -> Iterator[tuple[tuple[Kind, str], list[Attribute]]]:
    kinds = {kind.noun: kind for kind in SET_KINDS}
    for noun, sets in given.items():
        if noun not in kinds:
            raise UsageError(f"attribute sets go by kind, one of {', '.join(kinds)}; not {noun!r}")
        for name, attributes in sets.items():
            if not name or name != name.strip() or not name.isprintable():
                raise UsageError(f"{name!r} can't name an attribute set")
            yield (kinds[noun], name), as_attributes(attributes)


class Writer:
    """A library being written, as `create` returns it. After a refused entry, it can go on."""

    def __init__(self, name: str, header: Header, force: bool, profile: Profile) -> None:
        self._name, self._header, self._sets = name, header, header.active_sets()
        self._builders = {kind: BatchBuilder(kind) for kind in (Kind.SPECTRUM, Kind.CLUSTER)}
        self._keys = {kind: _UsedKeys(kind) for kind in self._builders}
        self._notes = Notes()
        self._is_abandoned = False
        with ExitStack() as stack:
            self._writer = Hdf5Writer(stack.enter_context(replacing(name, force)), header, profile)
            stack.callback(self._writer.close)
            self._stack: ExitStack | None = stack.pop_all()

    def write(self, entry: Spectrum | Cluster | Any) -> int:
        """Add a spectrum, a cluster or a matchms spectrum, and return its key."""
        self._check_open()
        if any(kind.__module__.startswith("matchms.") for kind in type(entry).__mro__):
            entry = from_matchms(entry)
        if not isinstance(entry, Spectrum | Cluster):
            raise TypeError(f"write takes one Spectrum or Cluster, not {type(entry).__name__}")
        kind = Kind.SPECTRUM if isinstance(entry, Spectrum) else Kind.CLUSTER
        key = self._keys[kind].next if entry.key is None else operator.index(entry.key)
        self._keys[kind].check([key])
        try:
            self._builders[kind].add(key, *content_for(entry, self._sets))
        except FormatError as error:
            raise FormatError(f"{kind.noun} {key}: {error}") from None
        self._keys[kind].add([key])
        if self._builders[kind].full:
            self._flush(kind)
        return key

    def write_arrays(
        self,
        mz: ArrayLike,
        intensity: ArrayLike,
        *,
        offsets: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        keys: ArrayLike | None = None,
        annotations: ArrayLike | None = None,
        attributes: Mapping[str, Any] | None = None,
        analyte: Mapping[str, Any] | None = None,
    ) -> NDArray[np.int64]:
        """Add many spectra at once, and return their keys.

        Args:
            mz: The peaks of all spectra: flat with `offsets`, or a matrix with a row for each.
            intensity: The intensities, in the shape of `mz`.
            offsets: The n + 1 places where the spectra start and stop in flat arrays.
            mask: In the shape of `mz`. It is False for padding, which is left out.
            keys: One for each spectrum. By default they go on from the highest so far.
            annotations: In the shape of `mz`, or one for each column of a matrix.
            attributes: Terms, each with an array of values (None or NaN leaves one out), with one
                value for all, or with `(values, "unit")`.
            analyte: The same, for one analyte of each spectrum.
        """
        self._check_open()
        used = self._keys[Kind.SPECTRUM]
        sections = {Kind.SPECTRUM: attributes or {}, Kind.ANALYTE: analyte or {}}
        all_keys, batches = batches_from_arrays(
            mz,
            intensity,
            offsets,
            mask,
            used.next if keys is None else np.asarray(keys),
            annotations,
            sections,
        )
        used.check(all_keys.tolist())
        self._flush(Kind.SPECTRUM)
        self._store(batches)
        used.add(all_keys.tolist())
        return all_keys

    def close(self) -> None:
        """Finish the library, which then appears under its name. A `with` block does this."""
        if self._is_abandoned:
            raise ClosedError(f"{self._name} was not written, because of an earlier error")
        if self._stack is not None:
            for kind in self._builders:
                self._flush(kind)
            with on_failure(self._abandon):
                self._writer.finish()
            stack, self._stack = self._stack, None
            stack.close()
            self._notes.warn()

    def __enter__(self) -> Writer:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            self.close()
        else:
            self._abandon(GeneratorExit())  # the error is the caller's, and not ours to reword

    def __repr__(self) -> str:
        state = "closed" if self._stack is None else f"{len(self._keys[Kind.SPECTRUM]):,} spectra"
        return f"<Writer {self._name!r}, {state}>"

    def _flush(self, kind: Kind) -> None:
        if len(builder := self._builders[kind]):
            self._builders[kind] = BatchBuilder(kind)
            self._store([builder.finish()])

    def _store(self, batches: Iterable[Batch]) -> None:
        def noted(batch: Batch) -> Batch:
            note_oddities(batch, self._header, self._name, self._notes)
            return batch

        with on_failure(self._abandon):
            self._writer.write(map(noted, batches))

    def _abandon(self, error: BaseException) -> None:
        """After a failure the file lacks entries, so it must never be finished."""
        stack, self._stack = self._stack, None
        if stack is not None:
            self._is_abandoned = True
            stack.__exit__(type(error), error, error.__traceback__)

    def _check_open(self) -> None:
        if self._stack is None:
            raise ClosedError(f"the writer of {self._name} is closed")


class _UsedKeys:
    """Keys that ascend need no set, and most do."""

    def __init__(self, kind: Kind) -> None:
        self._kind = kind
        self._keys: array[int] | set[int] = array("q")
        self.next = 1

    def __len__(self) -> int:
        return len(self._keys)

    def check(self, keys: list[int]) -> None:
        if not keys or (min(keys) >= self.next and len(set(keys)) == len(keys)):
            return
        self._keys = used = self._keys if isinstance(self._keys, set) else set(self._keys)
        fresh: set[int] = set()
        for key in keys:
            if key in used or key in fresh:
                raise DuplicateKeyError(
                    f"the {self._kind.noun} key {key} is used twice: give another, or none"
                )
            fresh.add(key)

    def add(self, keys: list[int]) -> None:
        (self._keys.update if isinstance(self._keys, set) else self._keys.extend)(keys)
        self.next = max(self.next, max(keys, default=0) + 1)
