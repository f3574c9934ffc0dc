import numpy as np
import pytest
from servers import scripted
from support import EXAMPLE, archive

import mzspeclib_h5 as mh
from mzspeclib_h5.system import urls


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves `tmp_path`, which has the example as library.txt and library.h5."""
    monkeypatch.setattr(urls, "PAUSES", (0.001,) * len(urls.PAUSES))
    archive(tmp_path, EXAMPLE.read_bytes())
    with scripted(tmp_path) as running:
        yield running


@pytest.fixture(scope="session")
def large_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("large") / "large.h5"
    mz, intensity = np.random.default_rng(1).random((2, 22_000, 100))
    with mh.create(path) as writer:
        keys = np.arange(22_000) * 2
        writer.write_arrays(mz, intensity, keys=keys, attributes={"MS:1003061": "a"})
    assert path.stat().st_size > 30e6
    return path, mz


@pytest.fixture
def large(large_file, tmp_path):
    """The m/z of large.h5, which has even keys, and is served too."""
    (tmp_path / "large.h5").hardlink_to(large_file[0])
    return large_file[1]
