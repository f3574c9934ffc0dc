"""HDF5 as a backend of the reference implementation."""

import gc

import pytest
from interop_support import converted, offline  # noqa: F401
from support import EXAMPLE

import mzspeclib_h5 as mh
from benchmarks.reference import mzspeclib, open_library, quiet
from mzspeclib_h5.interop.mzspeclib import HDF5SpectralLibrary, HDF5SpectralLibraryWriter

SpectrumLibrary = mzspeclib.SpectrumLibrary


@pytest.fixture
def library(tmp_path):
    opened = SpectrumLibrary(filename=str(converted(EXAMPLE, tmp_path)))
    yield opened
    opened.backend.close()


def meaning(spectrum):
    """Without group numbers, and the mixture term that the reference adds."""
    sections = [spectrum, *spectrum.analytes.values()]
    for one in spectrum.interpretations.values():
        sections += [one.attributes, *one.member_interpretations.values()]
    values = [
        {(a.key, str(a.value)) for a in section if not a.key.startswith("MS:1003163")}
        for section in sections
    ]
    return values, [(*peak[:2], str(peak[2]), peak[3]) for peak in spectrum.peak_list]


def test_it_reads_by_key_position_and_name(library):
    assert isinstance(library.backend, HDF5SpectralLibrary)
    assert [spectrum.key for spectrum in library] == [1, 2, 3, 4, 5, 17]
    assert (len(library), library[-1].key, library[5].index) == (6, 17, 5)
    assert [spectrum.key for spectrum in library[4:]] == [5, 17]
    assert [record.number for record in library.index.search(slice(4, None))] == [4, 5, 17]
    assert library.get_spectrum(17).name == "HLVDEPQNLIK/2"
    assert library.get_spectrum(spectrum_name="AEFVEVTK/2").key == 3
    assert library.get_spectrum(2).precursor_charge == 3
    assert 17 in library.index and 6 not in library.index
    for missing in ({"spectrum_number": 6}, {"spectrum_name": "none"}):
        with pytest.raises(KeyError):
            library.get_spectrum(**missing)


def test_it_has_the_header_and_the_clusters(library):
    with mh.open(library.filename) as ours:
        assert library.name == ours.attributes["library name"]
        assert library.get_cluster(1).size == len(ours.clusters[1].member_keys)
    assert list(library.spectrum_attribute_sets) == ["all", "decoy"]
    assert [type(entry).__name__ for entry in library.read()][-2:] == [
        "Spectrum",
        "SpectrumCluster",
    ]


def test_opening_reads_no_spectrum(tmp_path, monkeypatch):
    path = converted(EXAMPLE, tmp_path).rename(tmp_path / "any name")
    monkeypatch.delattr(mh.Library, "_spectrum")
    assert len(SpectrumLibrary(filename=path)) == 6


@pytest.mark.parametrize(
    "name",
    [
        "IARPA3_best_tissue_add_info.head.mzSpecLib.txt",
        "fetal_brain_tiny.mzSpecLib.txt",
        "complex_interpretations_with_members.mzspeclib.txt",
    ],
)
def test_the_reference_finds_what_it_finds_in_the_text(samples, tmp_path, name):
    source = samples / "mzspeclib" / name
    with quiet():
        text = open_library(source)
        with HDF5SpectralLibraryWriter(tmp_path / "written.h5") as writer:
            writer.write_library(text)
        expected = [meaning(spectrum) for spectrum in text.read()]
    assert expected
    for path in (converted(source, tmp_path), tmp_path / "written.h5"):
        assert [meaning(spectrum) for spectrum in SpectrumLibrary(filename=path)] == expected


def test_writing_keeps_sets_as_sets(library, tmp_path):
    library.write(tmp_path / "again.mzSpecLib.h5")

    def values(attributes):
        return [(a.accession, a.value) for a in attributes]

    with mh.open(library.filename) as before, mh.open(tmp_path / "again.mzSpecLib.h5") as after:
        for name, old in before.attribute_sets["spectrum"].items():
            assert values(after.attribute_sets["spectrum"][name]) == values(old)
        assert after.clusters[1] == before.clusters[1]
        for old, new in zip(before, after, strict=True):
            assert values(new.attributes.own) == values(old.attributes.own)
            assert (new.key, new.mz.tolist()) == (old.key, old.mz.tolist())


def test_a_changed_inherited_value_is_written(library, tmp_path):
    spectrum = library[0]
    inherited = next(a for a in spectrum if a.owner_id and a.group_id is None)
    spectrum.replace_attribute(inherited.key, "changed")
    with HDF5SpectralLibraryWriter(tmp_path / "new.h5") as writer:
        writer.write_header(library)
        writer.write_spectrum(spectrum)
    writer.close()
    with mh.open(tmp_path / "new.h5") as ours:
        assert ours[1].attributes[inherited.key] == "changed"


def test_annotations_that_the_reference_cannot_parse_survive(tmp_path):
    annotations = ["r[TMT126]", "free text", "", "y1,b2"]
    columns = [["0.5", "", "", ""], ["", "", "a", ""]]
    with mh.create(tmp_path / "a.h5") as writer:
        peaks = {"mz": [1, 2, 3, 4], "intensity": [1, 1, 1, 1]}
        writer.write(mh.Spectrum(key=0, **peaks, annotations=annotations, peak_columns=columns))
    SpectrumLibrary(filename=tmp_path / "a.h5").write(tmp_path / "b.h5", format="hdf5")
    with mh.open(tmp_path / "b.h5") as ours:
        assert (ours[0].annotations, ours[0].peak_columns) == (annotations, columns)


def test_a_failure_leaves_no_file(library, tmp_path, monkeypatch):
    def read():
        yield library[0]
        raise RuntimeError("midway")

    target = tmp_path / "out.mzSpecLib.h5"
    monkeypatch.setattr(library.backend, "read", read)
    with pytest.raises(RuntimeError):
        library.write(target)

    writer = HDF5SpectralLibraryWriter(target)
    with pytest.raises(RuntimeError):
        writer.write_library(library)
    writer.close()

    with pytest.raises(RuntimeError), HDF5SpectralLibraryWriter(target) as writer:
        for spectrum in read():
            writer.write_spectrum(spectrum)

    writer = HDF5SpectralLibraryWriter(target)
    writer.write_spectrum(library[0])
    with pytest.warns(UserWarning, match="close its writer"):
        del writer
        gc.collect()
    assert [path.name for path in tmp_path.iterdir()] == ["x.mzSpecLib.h5"]


def test_nothing_is_overwritten_without_force(library, tmp_path):
    target = tmp_path / "old.mzSpecLib.h5"
    target.write_text("old")
    with pytest.raises(FileExistsError):
        library.write(target)
    with pytest.raises(mh.MzSpecLibError):  # and not the reference's "could not guess"
        SpectrumLibrary(filename=target)
    library.write(target, force=True)
    assert len(SpectrumLibrary(filename=target)) == 6
