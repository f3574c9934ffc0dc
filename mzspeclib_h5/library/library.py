"""What `open` returns."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NoReturn, SupportsIndex

import numpy as np

from ..errors import FileChangedError, MzSpecLibError, UsageError
from ..hdf5.container import DEFAULT_CACHE_BYTES, Container
from ..hdf5.reader import Reader
from ..model.attributes import Attributes
from ..model.entries import Spectrum, spectrum_of
from ..model.inheritance import SET_KINDS
from ..model.peak_cells import Floats
from ..system.locations import Location, StorageOptions, with_options
from . import find
from .keys import Integers, ascending, located, position_of
from .peak_batch import PeakBatch
from .values import Between
from .views import Clusters, Positions

if TYPE_CHECKING:
    import pyarrow

    from .summary import Summary

Texts = str | Iterable[str]


def open(
    source: Location,
    *,
    cache_bytes: int = DEFAULT_CACHE_BYTES,
    storage_options: StorageOptions = None,
) -> Library:
    """Open an HDF5 library for reading.

    Args:
        source: A path, a URL (with the extra `remote`), or a seekable binary file.
        cache_bytes: The most memory to spend on decoded data. The indexes are not counted.
        storage_options: fsspec's options for a URL, such as headers or keys. They are never shown.
    """
    if cache_bytes < 0:
        raise UsageError(f"cache_bytes can't be negative, and is {cache_bytes}")
    return Library(Container(with_options(source, storage_options), cache_bytes))


class Library:
    """An open library, as `open` returns it. Use it in a `with` block, or close it.

    `library[key]` gives a spectrum or raises `KeyError`. `len(library)`, `key in library` and a
    loop over the spectra work too. Threads and forked processes may share a library, and it
    pickles as the address of its file.
    """

    def __init__(self, container: Container) -> None:
        self._container = container
        self._reader = Reader(container)
        self._keys, self._peaks_at = self._reader.spectrum_keys, self._reader.peaks.one

    def close(self) -> None:
        """Close the file. Spectra that have been read stay usable."""
        self._container.close()

    def __enter__(self) -> Library:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._keys.count

    def __contains__(self, key: object) -> bool:
        return (
            isinstance(key, int | np.integer)
            and self._open_reader().spectrum_keys.position(int(key)) >= 0
        )

    def __getitem__(self, key: SupportsIndex) -> Spectrum:
        return self._spectrum(position_of(self._reader, key))

    def __iter__(self) -> Iterator[Spectrum]:
        return iter(self.iloc)

    def __reversed__(self) -> Iterator[Spectrum]:
        return reversed(self.iloc)

    def __repr__(self) -> str:
        state = "closed" if self._container.file.closed else f"{len(self):,} spectra"
        return f"<Library {self._container.name!r}, {state}>"

    def _repr_html_(self) -> str | None:
        from .notebook import library_html

        return None if self._container.file.closed else library_html(self._reader)

    def __reduce__(self) -> tuple[Any, ...]:
        container = self._open_reader().container
        if container.file.address is None:
            raise UsageError("a library opened from a file object can't be pickled: open its path")
        return _reopen, (container.file.address, container.cache.limit, container.identity)

    @property
    def iloc(self) -> Positions:
        """The spectra as a sequence, by position. A slice, a list or a mask gives a list."""
        return Positions(self)

    @property
    def clusters(self) -> Clusters:
        """The clusters. `clusters[key]` gives one, and a loop gives them all."""
        return Clusters(self)

    @property
    def attributes(self) -> Attributes:
        """The attributes of the library as a whole, such as its name."""
        return Attributes(self._reader.header.attributes)

    @property
    def attribute_sets(self) -> dict[str, dict[str, Attributes]]:
        """The sets by kind ("spectrum", "analyte", "interpretation" or "cluster") and name."""
        header = self._reader.header
        return {
            kind.noun: {name: Attributes(own) for name, own in header.sets_of(kind).items()}
            for kind in SET_KINDS
        }

    def keys(self) -> Integers:
        """The key of every spectrum, in file order."""
        return self._keys.all()

    def peaks(self, key: SupportsIndex) -> tuple[Floats, Floats]:
        """The m/z and the intensities of a spectrum. Nothing else of it is read."""
        first = self._keys.first  # if keys are consecutive, two calls can be spared
        if first is not None and type(key) is int and 0 <= key - first < self._keys.count:
            return self._peaks_at(key - first)
        return self._peaks_at(position_of(self._reader, key))

    def peak_batch(self, keys: Iterable[SupportsIndex]) -> PeakBatch:
        """The peaks of any keys, in the order given, as a `PeakBatch` of flat arrays."""
        wanted, positions = located(self._open_reader(), keys)
        return PeakBatch(wanted, *self._reader.peaks.gathered(positions))

    def peak_batches(self, size: int = 10_000) -> Iterator[PeakBatch]:
        """The peaks of the whole library in file order, `size` spectra at a time."""
        if size < 1:
            raise UsageError(f"size must be at least 1, not {size}")
        runs = (range(start, min(start + size, len(self))) for start in range(0, len(self), size))
        return (
            PeakBatch(self._keys.of(np.arange(run.start, run.stop)), *self._reader.peaks.run(run))
            for run in runs
        )

    def find(
        self,
        *,
        precursor_mz: float | Between | Iterable[Any] | None = None,
        ppm: float | None = None,
        tolerance: float | None = None,
        charge: int | Between | Iterable[int | Between] | None = None,
        name: Texts | None = None,
        peptide: Texts | None = None,
        usi: Texts | None = None,
        protein: Texts | None = None,
        decoy: bool | Iterable[bool] | None = None,
        inchikey: Texts | None = None,
        formula: Texts | None = None,
        adduct: Texts | None = None,
        polarity: Texts | None = None,
        text: Texts | None = None,
        where: Mapping[str, Any] | None = None,
        exclude: Mapping[str, Any] | None = None,
    ) -> Integers:
        """The keys, in file order, of the spectra that meet every criterion.

        Inherited values count. A list is met by any of its values, so an empty one finds nothing.
        The criteria up to `usi` use an index. The others read through the remaining spectra.

        Args:
            precursor_mz: A range, or a value with `ppm` or `tolerance` around it (10 ppm if
                neither is given). The ends are included. Two bare numbers are a range.
            ppm: A tolerance in parts per million of `precursor_mz`.
            tolerance: A tolerance in m/z.
            charge: The precursor's charge, or a range made by `between`.
            name: The spectrum's whole name.
            peptide: A stripped sequence, which finds all its forms; or a modified one, which finds
                that form however either is spelled, at any charge unless it gives one.
            usi: The USI of the spectrum or of a replicate, or one that points into this library.
            protein: The whole accession of one of the spectrum's `proteins`.
            decoy: True for the decoys, and False for the rest.
            inchikey: A whole InChIKey, or its first block.
            formula: A molecular formula, with its elements in any order.
            adduct: An adduct such as `[M+H]+`, which also finds `[M+H]1+`.
            polarity: "positive" or "negative".
            text: Part of the name or of a synonym, in any case.
            where: Terms or facts, each with a value, a range made by `between`, a list of those,
                or None for any value. All must hold.
            exclude: Conditions like those of `where`. A spectrum that meets any is left out.
        """
        found = find.positions(
            self._open_reader(),
            precursor_mz=precursor_mz,
            ppm=ppm,
            tolerance=tolerance,
            charge=charge,
            name=name,
            peptide=peptide,
            usi=usi,
            protein=protein,
            decoy=decoy,
            inchikey=inchikey,
            formula=formula,
            adduct=adduct,
            polarity=polarity,
            text=text,
            where=where,
            exclude=exclude,
        )
        return self._keys.of(found)

    def table(
        self,
        terms: Sequence[str] = (),
        *,
        peaks: bool = False,
        keys: Iterable[SupportsIndex] | None = None,
        columns: Sequence[str] | None = None,
    ) -> pyarrow.Table:
        """An Arrow table with a row for each spectrum.

        Args:
            terms: Further columns: accessions, names, or the names of "other attributes".
            peaks: Add the list columns `mz` and `intensity`.
            keys: Only these spectra, in this order.
            columns: The columns to give in place of the default ones. Choose among `key`,
                `number_of_peaks`, `mz`, `intensity`, the facts, and any terms.
        """
        from .table import Tabulator, taken

        tabulator = Tabulator(self._open_reader(), columns, terms, peaks)
        positions, order = ascending(self._reader, keys)
        table = tabulator.whole(positions)
        tabulator.check_names()
        return table if order is None else taken(table, order)

    def fragments(self, keys: Iterable[SupportsIndex] | None = None) -> pyarrow.Table:
        """An Arrow table with a row for each peak of these spectra, in their order, or of all.

        The columns are `key`, `mz`, `intensity` and `annotation`, and of a peak's first annotation
        the `series`, `ordinal`, `charge` and `loss`. Those are null where it is not mzPAF.
        """
        from .fragments import fragments

        return fragments(self._open_reader(), *ascending(self._reader, keys))

    def summary(self, *, sample: int | None = None) -> Summary:
        """What the library holds, as a dict that JSON can take and that prints as a report.

        Args:
            sample: Look at no more than this many spectra, from all parts of the file. The counts
                are then those of the sample, whose size is the entry `examined`.
        """
        from .summary import summarize

        return summarize(self._open_reader(), sample)

    def _spectrum(self, position: int) -> Spectrum:
        return spectrum_of(*self._reader.spectrum(position), self._reader.sets)

    def _open_reader(self) -> Reader:
        self._container.check_open()
        return self._reader


class _Unusable(Library):
    """Stands in for a library that could not be opened again, and says why at its first use."""

    def __init__(self, error: MzSpecLibError) -> None:
        self._error = error

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(name) if name.startswith("__") else self._error


def _reopen(address: str, cache_bytes: int, identity: object) -> Library:
    try:
        library = open(address, cache_bytes=cache_bytes)
        if library._container.identity != identity:
            library.close()
            raise FileChangedError(
                f"{library._container.name} has changed since it was opened: open it again"
            )
    except MzSpecLibError as error:
        # A pool's worker that fails while unpickling its task dies, and the pool waits for ever.
        multiprocessing = sys.modules.get("multiprocessing")
        if multiprocessing and multiprocessing.parent_process():
            return _Unusable(error)
        raise
    return library
