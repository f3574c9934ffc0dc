"""A library as a Dask DataFrame."""

import os

import numpy as np
import pytest
from interop_support import converted, offline  # noqa: F401
from support import EXAMPLE

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5.peaks import PeakReader


def test_it_is_the_table_in_partitions(tmp_path):
    from dask.dataframe.utils import assert_eq

    terms = ["spectrum origin type", "number of peaks"]
    with mh.open(converted(EXAMPLE, tmp_path)) as library:
        frame = mh.to_dask(library, terms, peaks=False, partition_size=4)
        table = library.table(terms)
    assert (frame.npartitions, frame.divisions) == (2, (0, 4, 5))
    assert frame.compute().to_dict("list") == table.to_pydict()
    assert_eq(frame, frame.compute())  # checks each partition against the meta and the divisions


def test_types_do_not_depend_on_what_a_partition_lacks(tmp_path):
    with mh.create(tmp_path / "a.h5") as writer:
        writer.write(mh.Spectrum(name="a", precursor_charge=2, mz=[1], intensity=[2]))
        writer.write(mh.Spectrum())
    frame = mh.to_dask(tmp_path / "a.h5", ["ms level"], partition_size=1)
    for part in frame.partitions:
        assert part.compute().dtypes.to_dict() == frame.dtypes.to_dict()
    assert [mz.tolist() for mz in frame["mz"].compute()] == [[1], []]


def test_peaks_are_read_only_when_they_are_used(tmp_path, monkeypatch):
    frame = mh.to_dask(converted(EXAMPLE, tmp_path))
    monkeypatch.delattr(PeakReader, "gathered")
    assert frame["key"].max().compute() == 17


def test_it_goes_to_parquet_with_its_peaks(tmp_path):
    import pyarrow.parquet as pq

    with mh.open(converted(EXAMPLE, tmp_path)) as library:
        frame, rows = mh.to_dask(library, partition_size=2), library.table(peaks=True).to_pylist()
    frame.to_parquet(tmp_path / "all", write_index=False)
    assert pq.read_table(tmp_path / "all").to_pylist() == rows
    frame[frame["key"] == 17][["mz"]].to_parquet(tmp_path / "one")  # with empty partitions
    assert pq.read_table(tmp_path / "one")["mz"].to_pylist() == [
        row["mz"] for row in rows if row["key"] == 17
    ]


def test_an_empty_library_and_a_wrong_size(tmp_path):
    mh.create(tmp_path / "a.h5").close()
    empty = mh.to_dask(tmp_path / "a.h5").compute()
    assert (len(empty), empty.columns[0], empty.columns[-1]) == (0, "key", "intensity")
    with pytest.raises(mh.UsageError, match="partition_size"):
        mh.to_dask(tmp_path / "a.h5", partition_size=0)


class TestOnACluster:
    @pytest.fixture
    def offline(self):
        """The workers are reached over loopback."""

    def test_two_workers_read_it_and_notice_a_changed_file(self, tmp_path):
        from distributed import Client, LocalCluster

        path = converted(EXAMPLE, tmp_path)
        frame = mh.to_dask(path, partition_size=1)
        cluster = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            local_directory=tmp_path,
        )
        with cluster, Client(cluster) as client:
            assert len(set(client.run(os.getpid).values()) - {os.getpid()}) == 2
            rows = frame.compute()
            with mh.open(path) as library:
                for spectrum, mz in zip(library, rows["mz"], strict=True):
                    assert isinstance(mz, np.ndarray) and np.array_equal(mz, spectrum.mz)
            mh.create(path, force=True).close()
            with pytest.raises(mh.FileChangedError):
                frame["key"].sum().compute()
