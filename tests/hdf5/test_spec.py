"""The files that we write, read by what we didn't write, and held against `spec/`."""

import json
import os
import re
import runpy
import shutil
import subprocess
import zlib
from contextlib import nullcontext

import h5py
import hdf5plugin
import numpy as np
import pytest
from conftest import require
from support import EXAMPLE, ROOT, archive, as_text, files, generated, parse, read

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import layout

SPEC = (ROOT / "spec" / "README.md").read_text()
FROZEN = files(ROOT / "tests" / "frozen", "*/*.h5")
read_spectrum = runpy.run_path(str(ROOT / "spec" / "reader.py"))["read_spectrum"]


def tree():
    """Each table's type, as the document shows it."""
    tables = {}
    for line in SPEC.split("```")[1].splitlines()[2:]:
        name, *rest = line.split()
        if name.endswith("/"):
            group = name
        elif fields := re.findall(r"(\w+) ([iuf]\d)[,}]", line):
            tables[group + name] = np.dtype([(field, f"<{kind}") for field, kind in fields])
        else:
            tables[group + name] = np.dtype(f"<{rest[0]}")
    return tables


@pytest.mark.parametrize("portable", [False, True])
def test_the_raw_file_is_as_the_document_says(tmp_path, portable):
    expected = tree() | dict.fromkeys(["peaks/mz", "peaks/intensity"] * portable, np.dtype("<f8"))
    assert f"All {len(expected)} tables" in SPEC
    with h5py.File(archive(tmp_path, generated(400), portable=portable)) as file:
        assert {f"{group}/{name}" for group in file for name in file[group]} == set(expected)
        assert set(file.attrs) == set(
            re.findall(r"^\| `(\w+)` \| (?:string|`u4)", SPEC, re.MULTILINE)
        )
        assert file.attrs["software"].decode() == f"mzspeclib-h5 {mh.__version__}"
        for (name, dtype), crc in zip(expected.items(), file.attrs["crc32"], strict=True):
            properties = file[name].id.get_create_plist()
            filters = [properties.get_filter(i)[0] for i in range(properties.get_nfilters())]
            assert filters[-2:] == [1 if portable else 32015, 3]
            assert file[name].dtype == dtype
            is_coded = name in ("peaks/mz", "peaks/intensity") and not portable
            assert set(file[name].attrs) == {"description", *["codings"] * is_coded}
            for text in file[name].attrs.values():
                assert re.fullmatch(rb"[ -~]{20,}", text)
            assert zlib.crc32(file[name][:].tobytes()) == crc


def test_the_indexes_are_as_the_document_says(tmp_path):
    path = archive(tmp_path, generated(0, range(900, 0, -3)))
    with h5py.File(path) as file, mh.open(path) as library:
        shift = 32 - (len(file["index/text"]).bit_length() + 2)
        hashes, precursors = [], []
        for position, s in enumerate(library):
            texts = s.name, s.name.split("/")[0], s.attributes["MS:1003063"]
            hashes += [
                (zlib.crc32(t.encode(), n) >> shift, position) for n, t in enumerate(texts, 1)
            ]
            precursors.append(
                (float(np.float32(s.precursor_mz or np.inf)), position, s.precursor_charge)
            )
        assert file["index/text"][:].tolist() == sorted(hashes)
        assert file["index/precursor"][:].tolist() == sorted(precursors)
        assert file["index/spectra"][:].tolist() == sorted(
            (k, n) for n, k in enumerate(library.keys())
        )


def shown(table):
    """The rows of a table, as the worked example writes them."""
    if table.dtype == "u1":
        return [json.dumps(text) for text in table[:].tobytes().decode().split("\0") if text]
    if not table.dtype.names:
        return list(map(str, table[:]))
    return [f"({', '.join(map(str, row))})" for row in table[:]]


def test_the_worked_example_shows_every_row(tmp_path):
    page = (ROOT / "spec" / "example.md").read_text("utf-8")
    source, rows = re.findall(r"(?ms)^```text\n(.*?)^```", page)
    hashes = re.findall(r"(?m)^\| `(.*)` \| `(.*)` \| (\d) \| 0x(\w+) \| (\d+) \|$", page)
    with h5py.File(archive(tmp_path, source)) as file:
        expected = [word for name in tree() for word in (name, *(shown(file[name]) or ["none"]))]
        assert rows.split() == " ".join(expected).split()
        assert len(hashes) == len(file["index/text"]) + len(file["index/peptides"])
        for table, text, start, crc, stored in hashes:
            assert zlib.crc32(text.encode(), int(start)) == int(crc, 16)
            assert int(crc, 16) >> 30 - len(file[table]).bit_length() == int(stored)
            assert (int(stored), 0) in file[table][:].tolist()


def check_against_the_plain_reader(path):
    with h5py.File(path) as file, mh.open(path) as library:
        for spectrum in library.iloc[:: len(library) // 25 + 1]:
            plain = read_spectrum(file, spectrum.key)
            ours = {(1, 0): spectrum} | {(2, n): a for n, a in spectrum.analytes.items()}
            ours |= {(3, n): one for n, one in spectrum.interpretations.items()}
            theirs = {(kind, n): rows for kind, n, rows in plain["sections"] if kind <= 3}
            assert theirs == {key: list(section.attributes.own) for key, section in ours.items()}
            assert plain["mz"].tobytes() == spectrum.mz.tobytes()
            assert plain["intensity"].tobytes() == spectrum.intensity.tobytes()
            assert [text or "" for text in plain["annotations"]] == spectrum.annotations
            for number, column in enumerate(spectrum.peak_columns):
                assert ["".join(row[number : number + 1]) for row in plain["columns"]] == column
        with pytest.raises(KeyError):
            read_spectrum(file, 123456)


def test_the_plain_reader_on_the_samples(samples, tmp_path):
    for path in files(samples / "mzspeclib", "*.txt"):
        check_against_the_plain_reader(archive(tmp_path, path.read_bytes()))


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_every_frozen_file_still_opens_whole(path, tmp_path):
    expected = path.with_name(f"{path.name.split('.')[0]}.txt")
    assert parse(as_text(shutil.copy(path, tmp_path))) == read(expected)
    assert mh.verify(path, against=expected)
    check_against_the_plain_reader(path)


def test_the_current_layout_is_frozen_with_every_feature():
    folder = ROOT / "tests" / "frozen" / f"{layout.MAJOR}.{layout.MINOR}"
    assert {"features.compact.h5", "features.portable.h5"} <= set(os.listdir(folder))
    with h5py.File(folder / "features.compact.h5") as file:
        assert all(len(file[name]) for name in layout.TABLES)
        assert {c if c < 32 else c // 32 * 32 for c in file["peaks/lists"]["mz_coding"]} == {
            0,
            1,
            32,
            64,
        }
        assert {*file["spectra/sections"]["kind"]} == {1, 2, 3, 4, 6}
        assert {*file["header/sections"]["kind"]} == {0, 1, 2, 3, 5}
        assert all({0, 1, 2} <= {*file["peaks/cells"][field]} for field in layout.CELLS.names)
        assert {1, 2} <= {*file["spectra/attributes"]["value"]}
    with mh.open(folder / "features.compact.h5") as library:
        assert library.find(peptide="PEMK", precursor_mz=260.1, charge=2).tolist() == [7]
        assert library.find(name="naïve = 名前").tolist() == [5000000000]
        assert library.find(usi="mzspec:PXD000000:run:scan:9").tolist() == [7]
        assert library.find(peptide="AANSIPYQVSLNS").tolist() == [40]
        assert library.find(peptide="ELVISLIVER").tolist() == [41]


def tool(name, *arguments):
    require(shutil.which(name), "hdf5-tools")
    env = os.environ | {"HDF5_PLUGIN_PATH": hdf5plugin.PLUGIN_PATH}
    return subprocess.run(
        [name, *map(str, arguments)], check=True, capture_output=True, text=True, env=env
    )


@pytest.mark.parametrize(("portable", "first"), [(False, "1200811"), (True, "120.081")])
def test_h5dump_reads_both_profiles(tmp_path, portable, first):
    done = tool("h5dump", archive(tmp_path, EXAMPLE.read_bytes(), portable=portable))
    assert done.stderr == ""
    assert re.search(rf'(?s)DATASET "mz".*?DATA {{\s*\(0\): {first}, ', done.stdout)


@pytest.mark.parametrize("portable", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        "",
        "-f GZIP=9",
        "-f NONE",
        "-f FLET -f SHUF -f GZIP=1",
        "-l CHUNK=100",
        "-f NONE -l CONTI",
        "-f peaks/mz:SZIP=8,NN",
    ],
)
def test_a_file_that_h5repack_has_changed(tmp_path, portable, options):
    path = archive(tmp_path, generated(0, range(600, 0, -2)), portable=portable)
    tool("h5repack", *options.split(), path, tmp_path / "repacked.h5")
    with mh.open(path) as library, mh.open(tmp_path / "repacked.h5") as repacked:
        assert list(repacked) == list(library)
        assert np.array_equal(repacked.peak_batch([8, 500]).mz, library.peak_batch([8, 500]).mz)
        assert np.array_equal(
            repacked.find(precursor_mz=(405, 410)), library.find(precursor_mz=(405, 410))
        )
    keeps_checksums = "-f" not in options
    with nullcontext() if keeps_checksums else pytest.warns(mh.MzSpecLibWarning, match="Fletcher"):
        assert mh.verify(tmp_path / "repacked.h5", against=tmp_path / "library.txt")
