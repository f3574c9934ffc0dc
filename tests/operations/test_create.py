"""Writing from Python."""

import os

import numpy as np
import pytest
from support import EXAMPLE, HEAD, archive, as_text, parse, read

import mzspeclib_h5 as mh


def test_a_spectrum_built_by_hand(tmp_path):
    spectrum = mh.Spectrum(
        name="PEK/2",
        precursor_mz=np.float64(187.1),
        precursor_charge=2,
        attributes={
            "collision energy": (30, "electronvolt"),
            "MS:1000044": "beam-type collision-induced dissociation",
            "MY:1|mine": True,
        },
        analytes={"stripped peptide sequence": "PEK"},
        interpretations=[mh.Interpretation(3, [("MS:1003163", [1])], {1: {"MS:1003166": 0.5}})],
        mz=[147.1, 98],
        intensity=[1, 2],
        annotations=["y1", None],
        peak_columns=[[0.5, None]],
    )
    assert (spectrum.precursor_mz, spectrum.precursor_charge) == (187.1, 2)
    with mh.create(tmp_path / "a.h5", attributes={"library name": "mine"}) as writer:
        assert writer.write(spectrum) == 1
        writer.write(mh.Cluster(attributes={"MS:1003268": [1]}))
    assert parse(as_text(tmp_path / "a.h5")) == parse(f"""{HEAD}MS:1003188|library name=mine
<Cluster=1>
MS:1003268|spectrum cluster member spectrum keys=1
<Spectrum=1>
MS:1003061|library spectrum name=PEK/2
MS:1000744|selected ion m/z=187.1
[1]MS:1000045|collision energy=30
[1]UO:0000000|unit=UO:0000266|electronvolt
MS:1000044|dissociation method=MS:1000422|beam-type collision-induced dissociation
MY:1|mine=true
<Analyte=1>
MS:1000041|charge state=2
MS:1000888|stripped peptide sequence=PEK
<Interpretation=3>
MS:1003163|analyte mixture members=1
<InterpretationMember=1>
MS:1003166|assigned intensity fraction=0.5
<Peaks>
147.1\t1\ty1\t0.5
98\t2\t\t
""")


def test_a_copy_keeps_what_each_spectrum_means(tmp_path):
    with mh.open(archive(tmp_path, EXAMPLE.read_bytes())) as library:
        header = {"attributes": library.attributes, "attribute_sets": library.attribute_sets}
        with (
            mh.create(tmp_path / "same.h5", **header) as same,
            mh.create(tmp_path / "bare.h5") as bare,
        ):
            for entry in (*library.clusters, *library):
                same.write(entry)
                bare.write(entry)
    assert parse(as_text(tmp_path / "same.h5")) == read(EXAMPLE)
    with mh.open(tmp_path / "bare.h5") as library:
        assert library.find(where={"MS:1003072": "MS:1003195"}).tolist() == [5]
        assert library[5].attributes.own["collision energy"] == 30


def test_matrices_as_a_predictor_gives_them(tmp_path):
    intensity = np.array([[0.1, -1, 1], [-1, -1, -1], [1, 0.3, -1]], np.float32)
    with mh.create(tmp_path / "a.h5") as writer:
        writer.write(mh.Spectrum(key=7))
        keys = writer.write_arrays(
            np.arange(9).reshape(3, 3) + 100.5,
            intensity,
            mask=intensity > 0,
            annotations=["y1", "", "y3"],
            attributes={
                "selected ion m/z": np.array([400.25, 500.5, 600.0]),
                "retention time": (np.array([1.5, np.nan, 3.0], np.float32), "minute"),
                "spectrum origin type": "predicted spectrum",
            },
            analyte={
                "MS:1003270": np.array(["AK/2", "CK/3", "DK/2"]),
                "MS:1000885": ["a", None, 3],
            },
        )
        writer.write(mh.Spectrum())
    with mh.open(tmp_path / "a.h5") as library:
        assert (keys.tolist(), library.keys().tolist()) == ([8, 9, 10], [7, 8, 9, 10, 11])
        assert (library[10].mz.tolist(), library[10].annotations) == ([106.5, 107.5], ["y1", ""])
        assert library[8].intensity.tolist() == intensity[0, ::2].tolist()
        table = library.table(["protein accession"]).slice(1, 3).to_pydict()
        assert table["precursor_mz"] == [400.25, 500.5, 600.0]
        assert table["retention_time_unit"] == ["minute", None, "minute"]
        assert table["protein accession"] == ["a", None, "3"]
        assert library.find(charge=2, where={"MS:1003072": "MS:1003074"}).tolist() == [8, 10]


def test_flat_arrays_over_several_batches(tmp_path):
    rng = np.random.default_rng(1)
    offsets = np.cumsum([0, *rng.integers(0, 60, 12_000)])
    mz, intensity = rng.random((2, offsets[-1]))
    keys = rng.permutation(12_000)
    with mh.create(tmp_path / "a.h5") as writer:
        writer.write_arrays(
            mz, intensity, offsets=offsets, keys=keys, attributes={"MS:1003061": keys}
        )
    with mh.open(tmp_path / "a.h5") as library:
        batch = library.peak_batch(keys)
        assert library.table()["name"].to_pylist() == list(map(str, keys))
    for found, given in ((batch.offsets, offsets), (batch.mz, mz), (batch.intensity, intensity)):
        assert np.array_equal(found, given)


def test_what_is_refused_leaves_the_writer_as_it_was(tmp_path):
    ones = np.ones((2, 2))
    with mh.create(tmp_path / "a.h5") as writer:
        writer.write(mh.Spectrum(key=5))
        for cause, attempt in {
            "5 is used twice": lambda: writer.write(mh.Spectrum(key=5)),
            "6 is used twice": lambda: writer.write_arrays(ones, ones, keys=[6, 6]),
            "2 integers": lambda: writer.write_arrays(ones, ones, keys=[6.5, 7]),
            "shape": lambda: writer.write_arrays(ones, ones[0]),
            "rise from 0 to 2": lambda: writer.write_arrays(ones[0], ones[0], offsets=[0, 3]),
            "3 values for 2": lambda: writer.write_arrays(
                ones, ones, analyte={"MS:1000041": [1] * 3}
            ),
            "spectrum 6: .*NUL": lambda: writer.write(mh.Spectrum(name="a\0")),
            "64 bits": lambda: writer.write(mh.Spectrum(key=2**63)),
            "no accession": lambda: writer.write(
                mh.Spectrum(attributes=[mh.Attribute("a", "b", "")])
            ),
            "check its spelling": lambda: mh.Spectrum(attributes={"colision energy": 1}),
            "equally long": lambda: mh.Spectrum(mz=[1], intensity=[]),
            "holds a tab": lambda: mh.Spectrum(mz=[1], intensity=[1], annotations=["a\tb"]),
        }.items():
            with pytest.raises(mh.MzSpecLibError, match=cause):
                attempt()
        writer.write(mh.Spectrum(key=2))
    with pytest.raises(mh.ClosedError):
        writer.write(mh.Spectrum())
    assert as_text(tmp_path / "a.h5") == f"{HEAD}\n<Spectrum=5>\n\n<Spectrum=2>\n\n"


def test_an_error_in_the_block_leaves_no_file(tmp_path):
    with pytest.raises(OSError, match=r"^mine$"), mh.create(tmp_path / "a.h5") as writer:
        writer.write(mh.Spectrum())
        raise OSError("mine")
    assert os.listdir(tmp_path) == []
    with pytest.raises(mh.ClosedError, match="was not written"):
        writer.close()
    with pytest.raises(mh.UsageError, match="convert"):
        mh.create(tmp_path / "a.json")


@pytest.mark.parametrize(
    "huge",
    [{"attributes": {"MS:1003061": ["a", "b" * 1000]}}, {"annotations": [["a"], ["b" * 1000]]}],
)
def test_arrays_are_held_to_the_limit_of_an_entry(tmp_path, monkeypatch, huge):
    monkeypatch.setattr("mzspeclib_h5.limits.ENTRY_BYTES", 1000)
    with mh.create(tmp_path / "a.h5") as writer:
        with pytest.raises(mh.FormatError, match="spectrum 2: the entry is past the limit"):
            writer.write_arrays([[1], [2]], [[3], [4]], **huge)
        assert writer.write_arrays([[1], [2]], [[3], [4]]).tolist() == [1, 2]


def test_unsigned_keys(tmp_path):
    keys = np.array([2**63 - 1, 5], np.uint64)
    with mh.create(tmp_path / "a.h5") as writer:
        writer.write_arrays([[1], [2]], [[3], [4]], keys=keys)
    with mh.open(tmp_path / "a.h5") as library:
        for given in (keys, [keys[0], 5]):  # numpy would make floats of the second
            assert library.peak_batch(given).mz.tolist() == [1, 2]
        with pytest.raises(KeyError, match=str(2**63)):
            library.peak_batch(keys + np.uint64(1))
