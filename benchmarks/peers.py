"""Ways to hold a library for random access, behind one interface.

python -m benchmarks.peers NAME PATH KEY...    opens, looks up and scans, for its peak memory
"""

import sqlite3
import sys
import zlib
from collections.abc import Iterator
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import h5py
import numpy as np

import mzspeclib_h5 as mh

Peaks = tuple[Any, Any]


class Arrays(NamedTuple):
    """What the peers that hold only peaks are made from."""

    keys: Any
    precursor_mz: Any
    offsets: Any
    mz: Any
    intensity: Any

    @classmethod
    def of(cls, path: Path) -> "Arrays":
        with mh.open(path) as library:
            batch = library.peak_batch(library.keys())
            precursor_mz = library.table()["precursor_mz"].to_numpy()
        return cls(batch.keys, precursor_mz, batch.offsets, batch.mz, batch.intensity)

    def spectra(self) -> Iterator[tuple[int, float, Any, Any]]:
        spans = pairwise(self.offsets.tolist())
        for key, mz, (a, b) in zip(
            self.keys.tolist(), self.precursor_mz.tolist(), spans, strict=True
        ):
            yield key, mz, self.mz[a:b], self.intensity[a:b]


def whole_table(path: Path) -> Any:
    """A library as Arrow: a row for each spectrum, a column for each term, and lists for the peaks.

    A term that a spectrum repeats keeps one value, and further peak columns are left out.
    """
    import pyarrow as pa

    with mh.open(path) as library:
        names = list(dict.fromkeys(name for _, name in library._reader.lexicon.terms))
        table = library.table(names, columns=["key"], peaks=True)
        offsets = library.peak_batch(keys := library.keys()).offsets
        labels = library.fragments(keys)["annotation"].combine_chunks()
    return table.append_column("annotations", pa.LargeListArray.from_arrays(offsets, labels))


class Peer:
    """Opens a file. One that is `slow` is given only the first part of the library."""

    name: ClassVar[str]
    slow: ClassVar[bool] = False
    keys: Any

    def __init__(self, path: Path) -> None:
        raise NotImplementedError

    @staticmethod
    def write(path: Path, arrays: Arrays) -> None:
        raise NotImplementedError

    def peaks(self, key: int) -> Peaks:
        raise NotImplementedError

    def batch(self, keys: list[int]) -> Any:
        return [self.peaks(key) for key in keys]

    def scan(self) -> float:
        """The sum of all intensities."""
        return float(sum(self.peaks(key)[1].sum(dtype=float) for key in self.keys))


class Ours(Peer):
    name = "mzspeclib-h5, 1 MiB cache"
    options: ClassVar[dict[str, int]] = {"cache_bytes": 1 << 20}

    def __init__(self, path: Path) -> None:
        self.library = mh.open(path, **self.options)

    def peaks(self, key: int) -> Peaks:
        return self.library.peaks(key)

    def spectrum(self, key: int) -> Any:
        spectrum = self.library[key]
        sections = spectrum, *spectrum.analytes.values(), *spectrum.interpretations.values()
        values = [[attribute.value for attribute in section.attributes] for section in sections]
        return values, spectrum.mz, spectrum.intensity, spectrum.annotations, spectrum.peak_columns

    def batch(self, keys: list[int]) -> Any:
        return self.library.peak_batch(keys)

    def window(self, low: float, high: float) -> Any:
        return self.library.find(precursor_mz=(low, high))

    def scan(self) -> float:
        return float(sum(batch.intensity.sum() for batch in self.library.peak_batches(2000)))


class OursCached(Ours):
    name = "mzspeclib-h5, default cache, warm"
    options: ClassVar[dict[str, int]] = {}


class SQLite(Peer):
    """As BiblioSpec stores peaks: zlib blobs of float64 m/z and float32 intensity."""

    name = "SQLite, as BiblioSpec"

    def __init__(self, path: Path) -> None:
        self.connection = sqlite3.connect(path)
        self.execute = self.connection.execute

    @staticmethod
    def write(path: Path, arrays: Arrays) -> None:
        rows = (
            (key, precursor, zlib.compress(mz), zlib.compress(intensity.astype("f4")))
            for key, precursor, mz, intensity in arrays.spectra()
        )
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("CREATE TABLE s (id INTEGER PRIMARY KEY, p REAL, mz BLOB, i BLOB)")
            database.executemany("INSERT INTO s VALUES (?, ?, ?, ?)", rows)
            database.execute("CREATE INDEX by_precursor ON s (p)")

    def peaks(self, key: int) -> Peaks:
        mz, intensity = self.execute("SELECT mz, i FROM s WHERE id = ?", (key,)).fetchone()
        return np.frombuffer(zlib.decompress(mz)), np.frombuffer(zlib.decompress(intensity), "f4")

    def window(self, low: float, high: float) -> Any:
        return [
            key for (key,) in self.execute("SELECT id FROM s WHERE p BETWEEN ? AND ?", (low, high))
        ]

    def peaks_in(self, window: tuple[float, float]) -> list[Peaks]:
        return [
            (np.frombuffer(zlib.decompress(mz)), np.frombuffer(zlib.decompress(intensity), "f4"))
            for _, mz, intensity in self.execute(
                "SELECT id, mz, i FROM s WHERE p BETWEEN ? AND ?", window
            )
        ]

    @classmethod
    def first_peaks(cls, path: Path, key: int) -> Peaks:
        with closing((opened := cls(path)).connection):
            return opened.peaks(key)

    def scan(self) -> float:
        rows = self.execute("SELECT mz, i FROM s")
        pairs = ((zlib.decompress(mz), zlib.decompress(i)) for mz, i in rows)
        return float(sum(np.frombuffer(intensity, "f4").sum(dtype=float) for _, intensity in pairs))


class GroupPerSpectrum(Peer):
    name = "HDF5, a group per spectrum"
    slow = True

    def __init__(self, path: Path) -> None:
        self.keys = self.file = h5py.File(path)

    @staticmethod
    def write(path: Path, arrays: Arrays) -> None:
        with h5py.File(path, "w") as file:
            for key, _, mz, intensity in arrays.spectra():
                file.create_group(str(key)).update(mz=mz, intensity=intensity)

    def peaks(self, key: int) -> Peaks:
        group = self.file[str(key)]
        return group["mz"][:], group["intensity"][:]


class Flat(Peer):
    """Columns of peaks. Those with a value for each spectrum are loaded on opening."""

    def load(self, columns: Any) -> None:
        self.mz, self.intensity = columns["mz"], columns["intensity"]
        self.keys, self.offsets = columns["keys"][:], columns["offsets"][:]
        self.precursor_mz, self.order = columns["precursor_mz"][:], columns["order"][:]
        self.sorted_keys = columns["sorted_keys"][:]

    @staticmethod
    def columns(arrays: Arrays) -> dict[str, Any]:
        order = np.argsort(arrays.keys)
        return arrays._asdict() | {"order": order, "sorted_keys": arrays.keys[order]}

    def position(self, key: int) -> int:
        return self.order[self.sorted_keys.searchsorted(key)]

    def peaks(self, key: int) -> Peaks:
        position = self.position(key)
        start, stop = self.offsets[position : position + 2].tolist()
        return self.mz[start:stop], self.intensity[start:stop]

    def batch(self, keys: list[int]) -> Any:
        """In file order, so that a chunk is decoded once."""
        found = {key: self.peaks(key) for key in sorted(keys, key=self.position)}
        return [found[key] for key in keys]

    def window(self, low: float, high: float) -> Any:
        return self.keys[(self.precursor_mz >= low) & (self.precursor_mz <= high)]

    def scan(self) -> float:
        runs = (slice(start, start + 2**20) for start in range(0, len(self.mz), 2**20))
        pairs = ((self.mz[run].sum(), self.intensity[run].sum()) for run in runs)
        return float(sum(intensity for _, intensity in pairs))


class FlatLzf(Flat):
    name = "HDF5, flat LZF, as alphabase"

    def __init__(self, path: Path) -> None:
        self.load(h5py.File(path))

    @staticmethod
    def write(path: Path, arrays: Arrays) -> None:
        with h5py.File(path, "w") as file:
            for name, column in Flat.columns(arrays).items():
                file.create_dataset(name, data=column, compression="lzf", shuffle=True, chunks=True)


class Mapped(Flat):
    name = "Memory-mapped arrays"

    def __init__(self, path: Path) -> None:
        self.load({file.stem: np.asarray(np.load(file, mmap_mode="r")) for file in path.iterdir()})

    @staticmethod
    def write(path: Path, arrays: Arrays) -> None:
        path.mkdir()
        for name, column in Flat.columns(arrays).items():
            np.save(path / name, column)


class Parquet(Flat):
    """A row for each spectrum, in row groups small enough for look-ups to be worth trying."""

    name = "Parquet, zstd"
    GROUP = 500

    def __init__(self, path: Path) -> None:
        import pyarrow.parquet as pq

        self.file = pq.ParquetFile(path)
        self.keys, self.precursor_mz = (c.to_numpy() for c in self.file.read(["key", "p"]).columns)
        self.order = np.argsort(self.keys)
        self.sorted_keys = self.keys[self.order]

    @staticmethod
    def write(path: Path, arrays: Arrays) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        lists = [pa.LargeListArray.from_arrays(arrays.offsets, a) for a in arrays[-2:]]
        table = pa.table([arrays.keys, arrays.precursor_mz, *lists], ["key", "p", "mz", "i"])
        pq.write_table(table, path, Parquet.GROUP, compression="zstd", use_dictionary=False)

    def peaks(self, key: int) -> Peaks:
        return self.batch([key])[0]

    def batch(self, keys: list[int]) -> Any:
        groups, rows = np.divmod([self.position(key) for key in keys], self.GROUP)
        read = {
            g: self.file.read_row_group(g, ["mz", "i"], False).columns for g in set(groups.tolist())
        }
        return [
            tuple(column[row].values.to_numpy() for column in read[group])
            for group, row in zip(groups.tolist(), rows.tolist(), strict=True)
        ]

    def scan(self) -> float:
        batches = self.file.iter_batches(columns=["mz", "i"], batch_size=2000)
        return float(sum(batch["i"].flatten().to_numpy().sum() for batch in batches))


class ReferenceText(Peer):
    name = "mzspeclib, text"
    slow = True

    def __init__(self, path: Path) -> None:
        from . import reference

        self.library = reference.open_library(path)

    def spectrum(self, key: int) -> Any:
        return self.library.get_spectrum(spectrum_number=key)

    def peaks(self, key: int) -> Peaks:
        rows = self.spectrum(key).peak_list
        return np.array([row[0] for row in rows]), np.array([row[1] for row in rows])

    def scan(self) -> float:
        return float(sum(row[1] for spectrum in self.library for row in spectrum.peak_list))


class ReferenceJson(ReferenceText):
    name = "mzspeclib, JSON"


PEAKS_ONLY = (SQLite, GroupPerSpectrum, FlatLzf, Parquet, Mapped)
ALL = (Ours, OursCached, ReferenceText, ReferenceJson, *PEAKS_ONLY)

if __name__ == "__main__":
    peer = next(kind for kind in ALL if kind.name == sys.argv[1])(Path(sys.argv[2]))
    for wanted in sys.argv[3:]:
        peer.peaks(int(wanted))
    peer.scan()
