"""Importing this module teaches the reference implementation, `mzspeclib`, to read and write HDF5.

It finds the two classes below by their base classes. They need none of its vocabularies, which it
would fetch from the network.
"""

import os
import warnings
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import Any, ClassVar

from ..errors import ClosedError, MissingKeyError, UsageError, excerpt, import_extra, on_failure
from ..hdf5.files import File
from ..hdf5.layout import MAGIC
from ..library import library
from ..library.keys import position_of
from ..model import entries, sections
from ..model.attributes import Attribute, Attributes, spell
from ..model.inheritance import SET_KINDS, Kind, Sets
from ..operations.create import Writer, create
from ..standards import terms
from .reference_attributes import own_attributes

import_extra("mzspeclib", "mzspeclib", "the mzspeclib backend")

from mzspeclib import annotation, attributes  # noqa: E402
from mzspeclib.analyte import Analyte, Interpretation, InterpretationMember  # noqa: E402
from mzspeclib.backends import SpectralLibraryBackendBase, SpectralLibraryWriterBase  # noqa: E402
from mzspeclib.backends.utils import try_cast  # noqa: E402
from mzspeclib.cluster import SpectrumCluster  # noqa: E402
from mzspeclib.index.base import IndexBase  # noqa: E402
from mzspeclib.index.memory import ClusterIndexRecord, IndexRecord  # noqa: E402
from mzspeclib.spectrum import Spectrum  # noqa: E402

__all__ = ["HDF5SpectralLibrary", "HDF5SpectralLibraryWriter"]

_SUFFIXES = ["mzSpecLib.h5", "mzspeclib.h5", "mzlib.h5", "mzSpecLib.hdf5"]


class _Index(IndexBase):
    """The file's own indexes. As in the reference, `index[i]` is by position, `search` by key."""

    def __init__(self, opened: library.Library) -> None:
        self._library = opened

    def __len__(self) -> int:
        return len(self._library)

    def __getitem__(self, index: int | slice) -> Any:
        positions = range(len(self))[index]
        return self._at(positions) if isinstance(positions, int) else list(map(self._at, positions))

    def search(self, i: Any, **_: object) -> Any:
        if isinstance(i, slice):
            keys = sorted(self._library.keys().tolist())
            low, high = (keys[0], keys[-1] + 1) if keys else (0, 0)
            wanted = range(low if i.start is None else i.start, high if i.stop is None else i.stop)
            return [self.search(key) for key in keys if key in wanted]
        if not isinstance(i, str):
            return self._at(position_of(self._library._reader, i))
        records = [self.search(key) for key in self._library.find(name=i)]
        if not records:
            raise MissingKeyError(i, f"{self._library!r} has no spectrum named {excerpt(i)}")
        return records if len(records) > 1 else records[0]

    def search_clusters(self, i: Any = None, **_: object) -> Any:
        return ClusterIndexRecord(self._library.clusters[i].key, None)

    def iter_clusters(self) -> Iterator[Any]:
        return (ClusterIndexRecord(key, None) for key in self._library.clusters.keys().tolist())

    def _at(self, position: int) -> Any:
        spectrum = self._library.iloc[position]
        return IndexRecord(spectrum.key, None, spectrum.name, None, position)


class HDF5SpectralLibrary(SpectralLibraryBackendBase):
    """Reads an HDF5 library lazily. It has its indexes, so options about them are ignored."""

    file_format: ClassVar = _SUFFIXES
    format_name = "hdf5"

    @classmethod
    def guess_from_header(cls, filename: Any) -> bool:
        if not isinstance(filename, str | os.PathLike):
            return False
        with File(filename) as file:
            return file.read_at(len(MAGIC), 0) == MAGIC

    def __init__(self, filename: Any, index_type: object = None, **_: object) -> None:
        super().__init__(filename)
        self._library = library.open(filename)
        self.index = _Index(self._library)
        self.read_header()

    def read_header(self) -> bool:
        self.attributes = attributes.AttributeManager(_theirs(self._library.attributes, {}))
        self._sets = self._library.attribute_sets
        for noun, sets in self._sets.items():
            for name, own in sets.items():
                made = attributes.AttributeSet(name, _theirs(own, {}))
                getattr(self, f"{noun}_attribute_sets")[name] = made
        return True

    def create_index(self) -> int:
        return len(self)

    def get_spectrum(
        self, spectrum_number: int | None = None, spectrum_name: str | None = None
    ) -> Any:
        if (spectrum_number is None) == (spectrum_name is None):
            raise UsageError("give one of spectrum_number and spectrum_name")
        if spectrum_number is None:
            return self._spectrum(self.index.record_for(spectrum_name).index)
        return self._spectrum(position_of(self._library._reader, spectrum_number))

    def get_cluster(self, cluster_number: int) -> Any:
        own = _theirs(self._library.clusters[cluster_number].attributes, self._sets["cluster"])
        cluster = SpectrumCluster(own)
        cluster.key = int(cluster_number)
        return cluster

    def __iter__(self) -> Iterator[Any]:
        return map(self._spectrum, range(len(self)))

    def read(self) -> Iterator[Any]:
        yield from self
        yield from map(self.get_cluster, self._library.clusters.keys().tolist())

    def close(self) -> None:
        self._library.close()

    def _spectrum(self, position: int) -> Any:
        ours = self._library.iloc[position]
        spectrum = Spectrum(_theirs(ours.attributes, self._sets["spectrum"]), _peak_list(ours))
        spectrum.index, spectrum.key = position, ours.key
        for one in ours.analytes.values():
            spectrum.add_analyte(Analyte(one.id, _theirs(one.attributes, self._sets["analyte"])))
        for meaning in ours.interpretations.values():
            spectrum.add_interpretation(self._interpretation(meaning, spectrum.analytes))
        return spectrum

    def _interpretation(self, ours: sections.Interpretation, analytes: Mapping[str, Any]) -> Any:
        mixture = spell("", ours.attributes.get(terms.MIXTURE_MEMBERS)).split(",")
        return Interpretation(
            ours.id,
            _theirs(ours.attributes, self._sets["interpretation"]),
            {id: analyte for id, analyte in analytes.items() if id in mixture or mixture == [""]},
            {
                str(member.id): InterpretationMember(member.id, _theirs(member.attributes, {}))
                for member in ours.members.values()
            },
        )


def _theirs(ours: Attributes, sets: Mapping[str, Attributes]) -> list[Any]:
    """An inherited attribute names its set, so that the reference's writers don't repeat it."""
    claimed = ["all", *(a.text.strip() for a in ours.own if a.accession == terms.SET_NAME)]
    owners = {original[:3]: name for name in claimed for original in sets.get(name, ())}
    inherited = len(ours) - len(ours.own)
    return [
        attributes.Attribute(
            f"{a.accession}|{a.name}",
            a.text if a.value_accession else a.value,
            None if a.group is None else str(a.group),
            owners.get(a[:3]) if position < inherited else None,
        )
        for position, a in enumerate(ours)
    ]


def _peak_list(spectrum: entries.Spectrum) -> list[list[Any]]:
    columns = spectrum.mz.tolist(), spectrum.intensity.tolist(), spectrum.annotations
    peaks = []
    for mz, intensity, text, *cells in zip(*columns, *spectrum.peak_columns, strict=True):
        while cells and not cells[-1]:
            cells.pop()
        peaks.append([mz, intensity, _parsed(text), list(map(try_cast, cells))])
    return peaks


def _parsed(text: str) -> list[Any]:
    try:
        return annotation.parse_annotation(text, wrap_errors=True)
    except Exception as error:  # it fails on some valid mzPAF, such as r[TMT126]
        return [annotation.InvalidAnnotation(text, str(error))]


class HDF5SpectralLibraryWriter(SpectralLibraryWriterBase):
    """Writes an HDF5 library, which appears when the writer is closed without an earlier error."""

    file_format: ClassVar = _SUFFIXES
    format_name = "hdf5"

    _writer: Writer | None = None  # also if the constructor fails
    _is_closed = False

    def __init__(
        self, filename: Any, *, force: bool = False, portable: bool = False, smallest: bool = False
    ) -> None:
        if not isinstance(filename, str | os.PathLike):
            raise UsageError("HDF5 is written to a path, and not to an open file")
        super().__init__(filename)
        self._force, self._portable, self._smallest = force, portable, smallest
        self._sets: dict[str, Sets] = {kind.noun: {} for kind in SET_KINDS}

    def write_library(self, library: Any) -> None:
        with on_failure(self._abandon):
            super().write_library(library)

    def write_header(self, library: Any) -> None:
        if self._writer is not None:
            raise UsageError("the header is written once, before any spectrum")
        with on_failure(self._abandon):
            for noun in self._sets:
                sets = getattr(library, f"{noun}_attribute_sets")
                self._sets[noun] = {
                    name: own_attributes(one.attributes)
                    for name, one in sets.items()
                    if name != "all" or one.attributes  # it adds an empty `all` to every library
                }
            self._started(own_attributes(library.attributes))

    def write_spectrum(self, spectrum: Any) -> None:
        with on_failure(self._abandon):
            self._started().write(self._ours(spectrum))

    def write_cluster(self, cluster: Any) -> None:
        with on_failure(self._abandon):
            own = self._own(Kind.CLUSTER, cluster)
            self._started().write(sections.Cluster(_key(cluster), own))

    def close(self) -> None:
        """The reference closes a writer more than once."""
        was_closed, self._is_closed = self._is_closed, True
        if self._writer is not None and not was_closed:
            self._writer.close()

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close() if error is None else self._abandon(error)

    def __del__(self) -> None:
        """The reference would finish the file here, though its caller may have failed midway."""
        if self._writer is not None and not self._is_closed:
            self._writer = None  # as garbage it abandons its file, and waits for no lock to do so
            warnings.warn(f"{self.filename} was not written: close its writer", stacklevel=1)

    def _started(self, header: list[Attribute] | None = None) -> Writer:
        if self._is_closed:
            raise ClosedError(f"the writer of {self.filename} is closed")
        if self._writer is None:
            self._writer = create(
                self.filename,
                attributes=header,
                attribute_sets=self._sets,
                force=self._force,
                portable=self._portable,
                smallest=self._smallest,
            )
        return self._writer

    def _abandon(self, error: BaseException) -> None:
        self._is_closed = True
        if self._writer is not None:
            self._writer.__exit__(type(error), error, error.__traceback__)

    def _own(self, kind: Kind, section: Any) -> list[Attribute]:
        return own_attributes(section.attributes, self._sets.get(kind.noun))

    def _ours(self, spectrum: Any) -> entries.Spectrum:
        peaks = spectrum.peak_list
        further = [list(peak[3] or ()) if len(peak) > 3 else [] for peak in peaks]
        return entries.Spectrum(
            key=_key(spectrum),
            mz=[peak[0] for peak in peaks],
            intensity=[peak[1] for peak in peaks],
            annotations=[spell("", peak[2]) if len(peak) > 2 else None for peak in peaks],
            peak_columns=zip_longest(*further),
            attributes=self._own(Kind.SPECTRUM, spectrum),
            analytes=[
                sections.Analyte(int(one.id), self._own(Kind.ANALYTE, one))
                for one in spectrum.analytes.values()
            ],
            interpretations=[
                sections.Interpretation(
                    int(one.id),
                    self._own(Kind.INTERPRETATION, one),
                    [
                        sections.InterpretationMember(
                            int(member.id), self._own(Kind.MEMBER, member)
                        )
                        for member in one.member_interpretations.values()
                    ],
                )
                for one in spectrum.interpretations.values()
            ],
        )


def _key(entry: Any) -> int | None:
    return None if entry.key is None else int(entry.key)
