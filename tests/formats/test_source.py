"""A source is held to its length, and HDF5 is known behind a user block."""

import gzip
import io
import os
import shutil
import subprocess

import h5py
import pytest
from conftest import require
from servers import scripted
from support import archive, as_text, generated

import mzspeclib_h5 as mh

TEXT = generated(900).encode()
CUT = TEXT.index(b"<Spectrum=700>")


@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["plain", "gzip"])
@pytest.mark.parametrize("change", ["shrinks", "grows"])
def test_a_file_that_changes_its_length_while_it_is_read(tmp_path, pack, change):
    """Either part ends with a whole spectrum, so nothing else would tell."""
    first, rest, path = pack(TEXT[:CUT]), pack(TEXT[CUT:]), tmp_path / "a.txt"
    path.write_bytes(first + rest * (change == "shrinks"))

    def progress(*_):
        path.write_bytes(first + rest * (change == "grows"))

    with pytest.raises(mh.FileChangedError, match="has changed while it was read"):
        mh.convert(path, tmp_path / "a.h5", progress=progress)
    assert os.listdir(tmp_path) == ["a.txt"]


def with_user_block(path, size, maker):
    target = path.with_name("blocked.h5")
    if maker == "h5py":
        with (
            h5py.File(path) as old,
            h5py.File(target, "w", userblock_size=size, libver="v110") as new,
        ):
            new.attrs.update(old.attrs)
            for name in old:
                old.copy(name, new)
    else:
        require(shutil.which("h5jam"), "h5jam")
        path.with_name("block").write_bytes(b"<mzSpecLib>\n".ljust(size))
        subprocess.run(
            ["h5jam", "-i", path, "-u", path.with_name("block"), "-o", target], check=True
        )
    return target


@pytest.mark.parametrize(("size", "maker"), [(512, "h5py"), (1 << 17, "h5py"), (2048, "h5jam")])
def test_a_user_block_is_skipped(tmp_path, size, maker):
    path = archive(tmp_path, TEXT, portable=True)
    blocked = with_user_block(path, size, maker)
    assert blocked.read_bytes()[size : size + 4] == b"\x89HDF"
    with scripted(tmp_path) as server, mh.open(path) as plain:
        for source in (io.BytesIO(blocked.read_bytes()), blocked, f"{server.url}/blocked.h5"):
            mh.convert(source, out := io.BytesIO(), to="text")
            assert out.getvalue().decode() == as_text(path)
            with mh.open(source, cache_bytes=0) as library:
                assert library.iloc[::7] == plain.iloc[::7]
            assert mh.verify(source)
    os.truncate(blocked, blocked.stat().st_size - 10)
    with pytest.raises(mh.DamagedFileError, match="cut off"):
        mh.open(blocked)
