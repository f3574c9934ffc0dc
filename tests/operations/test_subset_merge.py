"""Libraries made from other libraries."""

import warnings

import pytest
from support import EXAMPLE, HEAD, archive, files, generated, read

import mzspeclib_h5 as mh


def meaning(path):
    """For each spectrum and analyte, what it says once the sets are resolved, keys aside."""
    with mh.open(path) as library:
        return [
            [a for a in section.attributes if a.accession not in ("MS:1003212", "MS:1003259")]
            for spectrum in library
            for section in (spectrum, *spectrum.analytes.values())
        ]


def write(folder, **texts):
    for name, text in texts.items():
        (folder / name).write_text(HEAD + text)
    return [folder / name for name in texts]


def test_a_subset_keeps_keys_order_and_header(tmp_path):
    source = archive(tmp_path, generated(0, range(9000, 0, -3)))
    whole = read(tmp_path / "library.txt")
    assert mh.subset(source, tmp_path / "a.txt", keys=[3, 9000, 3, 4500]) == 3
    assert read(tmp_path / "a.txt") == whole | {
        "Spectrum": [whole["Spectrum"][i] for i in (0, 1500, -1)]
    }
    mh.subset(tmp_path / "library.txt", tmp_path / "b.h5", keys=range(3, 900, 3), charge=2)
    with mh.open(source) as library, mh.open(tmp_path / "b.h5") as part:
        assert list(part) == [s for s in library if s.key < 900 and s.precursor_charge == 2]
    with pytest.raises(KeyError, match="no spectrum with the key 4"):
        mh.subset(source, tmp_path / "c.h5", keys=[3, 4])
    assert not (tmp_path / "c.h5").exists()


def test_a_subset_reports_what_happens_to_clusters(tmp_path):
    with pytest.warns(mh.MzSpecLibWarning, match="not in the result.*cluster 1 names 2"):
        mh.subset(EXAMPLE, tmp_path / "a.txt", keys=[1])
    with pytest.warns(mh.MzSpecLibWarning, match="no member in the subset"):
        mh.subset(EXAMPLE, tmp_path / "b.txt", keys=[3])
    assert [len(read(tmp_path / name)["Cluster"]) for name in ("a.txt", "b.txt")] == [1, 0]


CLAIM = "MS:1003212|library attribute set name"


@pytest.mark.filterwarnings("ignore:a claimed attribute set")
def test_a_merge_keeps_what_each_spectrum_means(tmp_path):
    def spectra(key):
        claims = f"{CLAIM}=x\n{CLAIM}=same\n{CLAIM}=only\n<Analyte=1>\n[2]{CLAIM}=all\n"
        return f"<Spectrum={key}>\n{claims}<Spectrum={key + 1}>\n<Analyte=1>\n"

    def sets(**values):
        return "".join(f"<AttributeSet Spectrum={n}>\n[1]T:{n}|t={v}\n" for n, v in values.items())

    analyte = "<AttributeSet Analyte=all>\nT:1|t=everywhere\n"
    sources = write(
        tmp_path,
        a="MS:1003188|library name=a\n" + sets(all=1, x=1, same=0) + analyte + spectra(1),
        b="MS:1003188|library name=b\n" + sets(all=2, x=2, same=0, only=2) + analyte + spectra(3),
        c=sets(x_1=3, x=2) + analyte + spectra(5),
    )
    mh.merge(sources, tmp_path / "merged.h5")
    expected = [one for path in sources for one in meaning(archive(tmp_path, path.read_text()))]
    assert meaning(tmp_path / "merged.h5") == expected
    with mh.open(tmp_path / "merged.h5") as library:
        assert library.attributes.get_all("library name") == ["a", "b"]
        assert library.attributes.get_all("library format version") == ["1.0"]
        assert list(library.attribute_sets["analyte"]) == ["all"]


def test_every_sample_merged(samples, tmp_path):
    paths = files(samples / "mzspeclib", "*.txt")
    paths = [path for path in paths if not path.name.startswith("clusters")]
    mh.merge(paths, tmp_path / "merged.h5", renumber=True)
    expected = [one for path in paths for one in meaning(archive(tmp_path, path.read_bytes()))]
    assert meaning(tmp_path / "merged.h5") == expected


def linked(first, second, related):
    return (
        f"<Cluster=1>\nMS:1003268|m={second},{first}\nMS:1003322|best={second}\n"
        f"<Spectrum={first}>\nMS:1003237|key={first}\nMS:1003259|r={related}\n<Spectrum={second}>\n"
    )


@pytest.mark.parametrize("joined", [False, True])
def test_clashing_keys_are_refused_unless_renumbered(tmp_path, joined):
    sources = write(tmp_path, a=linked(8, 7, related=7), b=linked(7, 9, related=9))
    (tmp_path / "both").write_text("".join(path.read_text() for path in sources))

    def combine(**options):
        if joined:
            return mh.convert(tmp_path / "both", tmp_path / "out.txt", **options)
        return mh.merge(sources, tmp_path / "out.txt", **options)

    with pytest.raises(mh.DuplicateKeyError, match="--renumber"):
        combine()
    combine(renumber=True)
    (expected,) = write(
        tmp_path, c=linked(1, 2, 2) + linked(3, 4, 4).replace("Cluster=1", "Cluster=2")
    )
    assert read(tmp_path / "out.txt") == read(expected)


def test_a_dangling_reference_never_comes_to_name_another_spectrum(tmp_path):
    sources = write(tmp_path, a=linked(8, 7, related=1), b="<Spectrum=1>\n")
    with pytest.warns(mh.MzSpecLibWarning, match="not in the result.*spectrum 8 names 1"):
        mh.merge(sources, tmp_path / "new.txt", renumber=True)
    assert "MS:1003259|r=4" in read(tmp_path / "new.txt")["Spectrum"][0]
    with pytest.warns(mh.MzSpecLibWarning, match="now names a spectrum of another"):
        mh.merge(sources, tmp_path / "kept.txt")


def test_joined_libraries_with_other_headers(tmp_path):
    (path,) = write(tmp_path, a=f"<Spectrum=1>\n{HEAD}T:1|t=1\n<Spectrum=2>\n")
    with pytest.warns(mh.MzSpecLibWarning, match="several libraries joined.*line 4"):
        mh.convert(path, tmp_path / "a.h5")
    with warnings.catch_warnings(action="ignore"):
        assert not mh.verify(tmp_path / "a.h5", against=path)

    (path,) = write(
        tmp_path, a=f"<Spectrum=1>\n{HEAD}<AttributeSet Spectrum=all>\nT:1|t=1\n<Spectrum=2>"
    )
    with pytest.raises(mh.FormatError, match=r"line 4: .*other attribute sets"):
        mh.convert(path, tmp_path / "b.h5")
    mh.convert(path, tmp_path / "b.h5", renumber=True)
    assert meaning(tmp_path / "b.h5") == [[], [mh.Attribute("T:1", "t", "1")]]
