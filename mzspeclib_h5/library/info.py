"""What `info` shows."""

from typing import Any

from ..errors import DamagedFileError, Notes
from ..hdf5.container import Container
from ..hdf5.reader import Reader
from ..model.inheritance import SET_KINDS
from ..standards import terms
from .summary import summarize

_PARTS = {
    "m/z": ("peaks/mz",),
    "intensity": ("peaks/intensity",),
    "annotations and further peak columns": ("peaks/cells", "peaks/text"),
    "attributes": ("header/", "/sections", "/attributes", "/values"),
    "terms and words": ("strings/",),
    "offsets and indexes": ("/entries", "peaks/lists", "index/"),
}


def describe(
    container: Container, is_converted: bool, sample: int | None, notes: Notes
) -> dict[str, Any]:
    """The counts, the header and the summary; and of a file that is HDF5 itself, its storage."""
    reader = Reader(container)
    header = reader.header
    facts: dict[str, Any] = {
        "file": container.name,
        "name": header.stated(terms.LIBRARY_NAME),
        "spectra": reader.spectra.count,
        "peaks": reader.peaks.mz.rows,
        "clusters": reader.clusters.count,
        "attribute_sets": {kind.noun: list(header.sets_of(kind)) for kind in SET_KINDS},
        "attributes": [attribute._asdict() for attribute in header.attributes],
        "summary": None,
    }
    try:
        facts["summary"] = summarize(reader, sample)
    except DamagedFileError as error:  # the rest may help to tell what the file was
        notes.add(f"there is no summary, as {error}")
    if is_converted:
        return facts
    sizes = dict.fromkeys(_PARTS, 0)
    for name, table in container.tables.items():
        part = next(part for part, marks in _PARTS.items() if any(mark in name for mark in marks))
        sizes[part] += table.stored_bytes
    sizes["HDF5 structure"] = container.file.size - sum(sizes.values())
    return facts | {
        "layout_version": container.version,
        "profile": container.profile,
        "software": container.software,
        "bytes": container.file.size,
        "bytes_by_part": sizes,
    }
