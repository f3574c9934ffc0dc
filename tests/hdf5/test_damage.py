"""Damage is never silent, `verify` names it, and salvage gets round it."""

import io
import random
import re
import warnings

import h5py
import hdf5plugin  # noqa: F401
import pytest
from support import EXAMPLE, archive, generated, read, run

import mzspeclib_h5 as mh
from mzspeclib_h5.formats import source
from mzspeclib_h5.hdf5.scanning import Scanner

TEXT = generated(0, range(2, 6002, 2))


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK_BYTES", 200_000)
        return archive(tmp_path_factory.mktemp("sound"), TEXT)


@pytest.fixture
def copy(sound, tmp_path):
    (tmp_path / "copy.h5").write_bytes(sound.read_bytes())
    return tmp_path / "copy.h5"


def everything(data):
    with mh.open(io.BytesIO(data), cache_bytes=0) as library:
        found = library.find(peptide="LVNELTEFAK", precursor_mz=(0, 999)).tolist()
        return (
            library.attributes,
            library.attribute_sets,
            list(library.clusters),
            list(library),
            found,
        )


@pytest.mark.parametrize("portable", [False, True])
def test_a_flipped_bit_or_a_cut_gives_the_same_data_or_an_error(tmp_path, portable):
    data = archive(tmp_path, EXAMPLE.read_bytes(), portable=portable).read_bytes()
    expected, rng, refused = everything(data), random.Random(1), 0
    for at in [*range(48), *rng.sample(range(len(data)), 300)]:
        flipped = bytearray(data)
        flipped[at] ^= 1 << rng.randrange(8)
        try:
            assert everything(flipped) == expected
        except mh.MzSpecLibError:
            refused += 1
    assert refused > 200
    for size in (0, 7, 30, 1000, len(data) // 2, len(data) - 1):
        with pytest.raises(mh.MzSpecLibError):
            everything(data[:size])


def flip(path, table, chunk, at=lambda size: size // 2):
    with h5py.File(path) as file:
        info = file[table].id.get_chunk_info(chunk)
    data = bytearray(path.read_bytes())
    data[info.byte_offset + at(info.size)] ^= 4
    path.write_bytes(data)


def salvaged(path):
    """The keys recovered, each checked against the source, and the warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        mh.convert(path, path.with_name("saved.txt"), salvage=True)
    path.with_name("source.txt").write_text(TEXT)
    saved, whole = read(path.with_name("saved.txt")), read(path.with_name("source.txt"))
    keys = [int(lines[0][10:-1]) for lines in saved["Spectrum"]]
    assert saved == whole | {"Spectrum": [whole["Spectrum"][key // 2 - 1] for key in keys]}
    return keys, " ".join(str(one.message) for one in caught)


@pytest.mark.parametrize(
    "table", ["peaks/mz", "peaks/cells", "peaks/lists", "spectra/values", "spectra/entries"]
)
def test_verify_names_exactly_the_spectra_that_salvage_loses(copy, table):
    flip(copy, table, 1)
    unreadable = []
    with mh.open(copy) as library:
        for key in range(2, 6002, 2):
            try:
                library[key]
            except mh.DamagedFileError:
                unreadable.append(key)
    result = mh.verify(copy)
    assert not result
    assert result.damaged_keys == unreadable
    assert 0 < len(unreadable) < 1100
    keys, message = salvaged(copy)
    assert sorted(keys + unreadable) == list(range(2, 6002, 2))
    assert f"lost {len(unreadable):,} spectra: keys {unreadable[0]}, " in message


def test_the_commands_on_a_damaged_file(copy):
    flip(copy, "peaks/intensity", 0)
    assert re.search(r"keys 2, .*\n.*peaks/intensity", run("verify", copy, status=1).stdout)
    assert "--salvage" in run("convert", copy, copy.with_name("a.txt"), status=1).stderr
    assert "lost" in run("convert", copy, copy.with_name("a.h5"), "--salvage").stderr
    assert "is sound" in run("verify", copy.with_name("a.h5")).stdout


def test_a_damaged_index_costs_no_spectrum(copy):
    flip(copy, "index/text", 0)
    assert "index/text" in mh.verify(copy).problems[0]
    assert len(salvaged(copy)[0]) == 3000


def test_verify_minds_the_checksum_that_only_other_readers_use(copy):
    flip(copy, "peaks/mz", 5, at=lambda size: size - 1)
    assert not mh.verify(copy)
    assert len(salvaged(copy)[0]) == 3000


def test_the_start_of_a_file_that_is_cut_short_is_salvaged(copy):
    copy.write_bytes(copy.read_bytes()[: copy.stat().st_size * 4 // 5])
    with pytest.raises(mh.DamagedFileError, match="cut off"):
        mh.open(copy)
    keys, message = salvaged(copy)
    assert 1000 < len(keys) < 3000
    assert "cut off" in message


@pytest.mark.parametrize(
    ("table", "field", "value", "problem"),
    [
        ("peaks/lists", "peak", 2**40, "can't read"),
        ("peaks/lists", "peak", -5, "can't read"),
        ("spectra/entries", "value", 3, "can't read"),
        ("spectra/entries", "key", 2, "used twice"),
        ("spectra/sections", "attributes", 99, "can't read"),
        ("spectra/sections", "kind", 77, "can't read"),
        ("spectra/attributes", "term", 999, "can't read"),
        ("spectra/attributes", "value", 999, "can't read"),
        ("peaks/cells", "error", 60_000, "can't read"),
        ("peaks/cells", "ion", 1, "can't read"),
        ("index/spectra", "position", 7, "index/spectra does not agree"),
        ("index/precursor", "charge", 9, "index/precursor does not agree"),
        ("index/text", "position", 2**31, "index/text does not agree"),
        ("peaks/intensity", None, 1, "CRC-32 differs"),
    ],
)
def test_a_wrong_row_under_a_good_checksum(copy, table, field, value, problem):
    with h5py.File(copy, "r+") as file:
        row = file[table][50:51]
        (row[field] if field else row)[:] = value
        file[table][50:51] = row
    assert any(problem in one for one in mh.verify(copy).problems)
    try:
        with mh.open(copy) as library:
            assert all(repr(s) and s.annotations is not None for s in library.iloc[:60])
    except mh.DamagedFileError:
        assert problem == "can't read"


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("110.0711\t2230.0", "110.0711\t2230.1", "spectrum 17: the archive has other peaks"),
        ("IH/-1.5ppm", "IH/-1.50ppm", "other annotations"),
        ("IH/-1.5ppm", "IH/-1.5ppm\t", "other peak columns"),
        ("=1330.8", "=1330.80", "other attributes"),
        (
            "[1]MS:1000894|retention time=1330",
            "[2]MS:1000894|retention time=1330",
            "other attributes",
        ),
        ("<Spectrum=17>", "<Spectrum=16>\n<Spectrum=17>", "spectrum 16: not in the archive"),
        (
            "<Spectrum=17>",
            "<Analyte=2>\n<Spectrum=17>",
            "spectrum 5: the archive has other sections",
        ),
        ("size=2", "size=3", "cluster 1: the archive has other attributes"),
        ("name=example", "name=other", "library attributes differ"),
        ("energy=30", "energy=35", "attribute sets differ"),
    ],
)
def test_against_a_source_that_differs(tmp_path, old, new, problem):
    (tmp_path / "other.txt").write_text(EXAMPLE.read_text().replace(old, new))
    (found,) = mh.verify(
        archive(tmp_path, EXAMPLE.read_bytes()), against=tmp_path / "other.txt"
    ).problems
    assert problem in found


def test_against_minds_order_and_refuses_the_archive_itself(tmp_path):
    path = archive(tmp_path, "<mzSpecLib>\n<Spectrum=1>\n<Spectrum=2>\n")
    (found,) = mh.verify(
        path, against=io.BytesIO(b"<mzSpecLib>\n<Spectrum=2>\n<Spectrum=1>")
    ).problems
    assert "out of order" in found
    with pytest.raises(mh.UsageError):
        mh.verify(path, against=path)


def test_lost_words_are_not_searched_for_by_bisection(copy, monkeypatch):
    """Two scans for every lost spectrum would take hours on a real library."""
    scans, scan = [], Scanner.read
    monkeypatch.setattr(Scanner, "read", lambda self, run: scans.append(run) or scan(self, run))
    flip(copy, "strings/words", 0)
    assert len(mh.verify(copy).damaged_keys) == 3000
    assert len(scans) < 10


def test_neither_ctrl_c_nor_a_closed_file_is_called_damage(sound, monkeypatch):
    file = io.BytesIO(sound.read_bytes())
    with mh.open(file) as library:
        file.close()
        with pytest.raises(mh.StorageError, match="closed file"):
            library[3000]

    def interrupted(*_, **__):
        raise SystemError("as h5py leaves an interrupted callback") from KeyboardInterrupt()

    monkeypatch.setattr(h5py.h5o, "open", interrupted)
    with pytest.raises(KeyboardInterrupt):
        mh.verify(sound)


def test_peaks_that_belong_to_no_spectrum(copy):
    with h5py.File(copy, "r+") as file:
        row = file["peaks/lists"][:1]
        row["peak"] = 1
        file["peaks/lists"][:1] = row
    assert "peaks/lists has offsets that do not start at 0" in mh.verify(copy).problems


def test_a_character_that_is_split_between_two_strings(tmp_path):
    """Side by side, the two would be UTF-8 again."""
    path = archive(tmp_path, "<mzSpecLib>\n<Spectrum=1>\nT:1|a=é1\n<Spectrum=2>\nT:1|a=é2\n")
    with mh.open(path) as library:
        assert library.find(where={"T:1": "é2"}).tolist() == [2]
    with h5py.File(path, "r+") as file:
        assert file["spectra/values"][:].tobytes() == "é1\0é2\0".encode()
        file["spectra/values"][:] = list(b"ab\xc3\0\xa9cd\0")
    with mh.open(path) as library, pytest.raises(mh.DamagedFileError, match="is not UTF-8"):
        library.find(where={"T:1": "é2"})
