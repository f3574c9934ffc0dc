"""Reads a spectrum with plain h5py, following README.md in this folder and nothing else."""

from collections.abc import Iterator
from typing import Any

import h5py
import hdf5plugin  # noqa: F401 - the compact profile needs its Zstandard filter


def strings(heap: Any) -> list[str]:
    return heap.tobytes().decode().split("\0")[:-1]


def numbers(rows: Any, coding: int) -> Any:
    if coding == 0:
        return rows.view("<f8")
    if coding == 1:
        return rows.view("<f4")[::2].astype("f8")
    if coding // 32 not in (1, 2) or coding % 32 > 22:
        raise ValueError(f"unknown coding {coding}")
    return (rows.cumsum() if coding >= 64 else rows) / float(10 ** (coding % 32))


def read_spectrum(file: h5py.File, key: int) -> dict[str, Any]:
    if file.attrs["format"] != b"mzSpecLib-HDF5" or not file.attrs["version"].startswith(b"1."):
        raise ValueError("this is not layout 1")
    terms = [term.split("|", 1) for term in strings(file["strings/terms"][:]) if term]
    tagged = strings(file["strings/words"][:])
    words = {tag: [None, None, *(w[1:] for w in tagged if w[:1] == tag)] for tag in "viec"}

    def string(tag: str, code: int, heap: Iterator[str]) -> str | None:
        return next(heap) if code == 1 else words[tag][code]

    entries, index = file["spectra/entries"], file["index/spectra"][:]
    position = index["position"][index["key"] == key] if len(index) else [key - entries[0]["key"]]
    if not len(position) or not 0 <= (at := int(position[0])) < len(entries) - 1:
        raise KeyError(key)

    def part(offsets: str, field: str, table: str) -> Any:
        start, stop = file[offsets][at : at + 2][field]
        return file[table][start:stop]

    heap = iter(strings(part("spectra/entries", "value", "spectra/values")))
    attributes = (
        (*terms[term], string("v", value, heap), None if group == -1 else group)
        for group, term, value in part(
            "spectra/entries", "attribute", "spectra/attributes"
        ).tolist()
    )
    sections = [
        (kind, number, [next(attributes) for _ in range(count)])
        for number, count, kind in part("spectra/entries", "section", "spectra/sections").tolist()
    ]
    heap = iter(strings(part("peaks/lists", "text", "peaks/text")))
    cells = [
        [string(tag, code, heap) for tag, code in zip("iec", row, strict=True)]
        for row in part("peaks/lists", "peak", "peaks/cells").tolist()
    ]
    _, _, mz_coding, intensity_coding = file["peaks/lists"][at].tolist()
    return {
        "sections": sections,
        "mz": numbers(part("peaks/lists", "peak", "peaks/mz"), mz_coding),
        "intensity": numbers(part("peaks/lists", "peak", "peaks/intensity"), intensity_coding),
        "annotations": [None if ion is None else ion + (error or "") for ion, error, _ in cells],
        "columns": [(columns or "").split("\t")[1:] for _, _, columns in cells],
    }
