"""`table`, `fragments` and `iloc` for chosen spectra, and the names that imports once kept."""

import json
import random

import numpy as np
import pyarrow as pa
import pytest
from support import EXAMPLE, HEAD, archive, generated

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import scanning
from mzspeclib_h5.model.facts import FACTS


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    keys = (np.random.default_rng(3).permutation(1500) * 2).tolist()
    with mh.open(archive(tmp_path_factory.mktemp("tables"), generated(0, keys, (0, 5)))) as opened:
        yield opened


@pytest.mark.parametrize("count", [0, 1, 3, 40, 2000])
def test_rows_follow_the_keys(library, monkeypatch, count):
    monkeypatch.setattr(scanning, "BATCH_BYTES", 50_000)
    monkeypatch.setattr(scanning, "_GAP", 10)
    keys = random.Random(count).choices(library.keys().tolist(), k=count)
    spectra = [library[key] for key in keys]
    table = library.table(keys=keys, columns=["key", *FACTS, "mz"])
    assert table.column_names == ["key", *FACTS, "mz"]
    for name in ("key", *FACTS):
        assert table[name].to_pylist() == [getattr(s, name) for s in spectra]
    assert table["mz"].to_pylist() == [s.mz.tolist() for s in spectra]
    fragments = library.fragments(keys).to_pydict()
    assert fragments["key"] == [s.key for s in spectra for _ in s.mz]
    assert fragments["intensity"] == [one for s in spectra for one in s.intensity]
    assert fragments["ordinal"] == [a[0].position for s in spectra for a in s.parsed_annotations]


def test_columns_terms_and_peaks_go_together(library):
    table = library.table(["unit"], keys=[2], columns=["MS:1000894", "intensity"], peaks=True)
    assert table.column_names == ["MS:1000894", "intensity", "unit", "mz"]
    assert table["MS:1000894"].to_pylist() == [library[2].retention_time]
    with pytest.raises(KeyError, match="the key 1"):
        library.table(keys=[2, 1])
    with pytest.raises(TypeError, match="mask"):
        library.table(keys=library.keys() > 5)
    with pytest.raises(mh.UsageError, match="at least one column"):
        library.table(columns=[])


def test_fragments(tmp_path):
    described = {
        "y7-H2O^2/1.2ppm,b3": ("y", 7, 2, "-H2O"),
        "b12{PEM[+16]K}-NH3+CO/0.01*0.5": ("b", 12, 1, "-NH3+CO"),
        "p-[a/b]^3": (None, None, 3, "-[a/b]"),
        "m2:4": (None, None, 1, None),
        "?": (None,) * 4,
        "a5-iTRAQ^3/8.2ppm": (None,) * 4,
        "y5/junk": (None,) * 4,
        "": (None,) * 4,
    }
    peaks = "".join(f"100\t1\t{text}\n" for text in described)
    with mh.open(archive(tmp_path, f"{HEAD}<Spectrum=3>\n<Peaks>\n{peaks}200\t2\n")) as library:
        table, spectrum = library.fragments(), library[3]
        assert library.fragments([]).schema == table.schema
    assert " ".join(table.column_names) == "key mz intensity annotation series ordinal charge loss"
    assert [tuple(row.values()) for row in table.to_pylist()] == [
        *((3, 100, 1, text or None, *parts) for text, parts in described.items()),
        (3, 200, 2, *[None] * 5),
    ]
    assert list(map(len, spectrum.parse_annotations(lenient=True))) == [2, 1, 1, 1, 1, 0, 0, 0, 0]
    with pytest.raises(mh.AnnotationError):
        spectrum.parse_annotations()


def test_iloc_takes_lists_and_masks(tmp_path):
    with mh.open(archive(tmp_path, EXAMPLE.read_bytes())) as library:
        for given in ([5, 0, -1], np.array([5, 0, -1]), pa.array([5, 0, -1])):
            assert [s.key for s in library.iloc[given]] == [17, 1, 17]
        assert [s.key for s in library.iloc[library.keys() > 4]] == [5, 17]
        assert (library.iloc[[]], library.iloc[np.array(1)].key) == ([], 2)
        for wrong in ([0, 6], [True, False]):
            with pytest.raises(IndexError):
                library.iloc[wrong]


FOREIGN = {
    "a.tsv": "PrecursorMz\tProductMz\tLibraryIntensity\tIonMobility\tProteinGroup\n"
    "500\t147.1\t1\t0.850\tP11111\n600\t147.1\t1\t0\tP22222;P33333\n700\t147.1\t1\t25.5\tP44444\n",
    "b.tsv": "PrecursorMz\tProductMz\tLibraryIntensity\tIM\tMoleculeName\tproteins\n"
    "500\t147.1\t1\t1.10\tExamplin\tP11111\n600\t147.1\t1\t-1\tOtherin\tP22222\n",
    "c.tsv": "PrecursorMz\tProductMz\tLibraryIntensity\tProteinGroup\tProteinId\tion_mobility\n"
    "500\t147.1\t1\tP11111\tP11111;P22222\t0.90\n600\t147.1\t1\tP33333\tP44444\t1.0\n700\t147.1\t1\tP55555\tP55555\t1.2\n",
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_key_that_gained_a_term_answers_as_in_the_first_release(first_release, tmp_path, name):
    (tmp_path / name).write_text(FOREIGN[name])
    keys = [key for key in FOREIGN[name].split("\n")[0].split("\t")[3:] if key != "ProteinId"]
    asking = f"""
mh.convert({str(tmp_path / name)!r}, {str(tmp_path / "a.h5")!r}, force=True)
with mh.open({str(tmp_path / "a.h5")!r}) as library:
    table = library.table({keys!r}).select({keys!r})
    answers = [str(table.schema), table.to_pydict()] + [
        library.find(where={{key: value}}).tolist()
        for key, values in table.to_pydict().items()
        for value in [*values, None]
    ]
"""
    then = json.loads(first_release(f"{asking}import json; print(json.dumps(answers))"))
    exec(asking, now := {"mh": mh})
    assert now["answers"] == then
    with mh.open(tmp_path / "a.h5") as library:
        assert library[1].ion_mobility is not None
