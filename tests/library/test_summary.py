"""The summary, held against a loop over the spectra, and what notebooks show."""

import json
import warnings
from collections import Counter
from html.parser import HTMLParser

import pytest
from support import EXAMPLE, HEAD, archive, files, generated

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import scanning
from mzspeclib_h5.library.scans import sampled
from mzspeclib_h5.standards import proforma


def by_a_loop(spectra):
    def known(fact):
        return [value for s in spectra if (value := getattr(s, fact)) is not None]

    sections = [[a for _, own in s._built_parts().titled() for a in own] for s in spectra]
    forms = [proforma.parse(text) for text in known("proforma")]
    return {
        "decoys": sum(known("is_decoy")),
        "peptides": len(set(known("peptide"))),
        "proteins": len({one for own in known("proteins") for one in own}),
        "charges": Counter(known("precursor_charge")),
        "adducts": Counter(known("adduct")),
        **{
            fact: [min(known(fact)), max(known(fact))] if known(fact) else None
            for fact in ("precursor_mz", "retention_time", "ion_mobility")
        },
        "modifications": Counter(
            name
            for own in forms
            for name in {
                getattr(form.in_unimod(one), "name", one.label)
                for form in own
                for one in form.modifications
            }
        ),
        "terms": Counter(
            name
            for own in sections
            for name in {a.name for a in own if not a.name.startswith("other attribute")}
        ),
        "other_attributes": Counter(
            name
            for own in sections
            for name in {a.text for a in own if a.accession == "MS:1003275"}
        ),
    }


def check(path):
    with mh.open(path) as library:
        summary, expected = library.summary(), by_a_loop(list(library))
    assert {name: summary[name] for name in expected} == expected, path
    json.dumps(summary, allow_nan=False)
    return summary


def test_many_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(scanning, "BATCH_BYTES", 300_000)
    summary = check(archive(tmp_path, generated(2000, peaks=(0, 1))))
    assert (summary["kind"], summary["spectra"], summary["examined"]) == ("peptides", 2000, 2000)


def test_a_modification_counts_under_one_name(tmp_path):
    notations = "PEC[UNIMOD:4]C[+57.0215]K/2 <[Carbamidomethyl]@C>ACK [+42.011]-MM[Oxidation] AK[x]"
    text = "".join(
        f"<Spectrum={key}>\n<Analyte=1>\nMS:1003270|p={notation}\n"
        for key, notation in enumerate(notations.split())
    )
    summary = check(archive(tmp_path, HEAD + text))
    assert summary["modifications"] == {"Carbamidomethyl": 2, "Acetyl": 1, "Oxidation": 1, "x": 1}


def test_public_libraries(samples, tmp_path):
    kinds = {}
    for path in [*files(samples / "mzspeclib", "[cfIs]*.txt"), *files(samples / "legacy", "*.mgf")]:
        with warnings.catch_warnings(action="ignore"):
            mh.convert(path, tmp_path / "a.h5", force=True)
        kinds[path.name] = check(tmp_path / "a.h5")["kind"]
    assert kinds["gnps_cleaned.mgf"] == "compounds"
    assert kinds["fetal_brain_tiny.mzSpecLib.txt"] == "peptides"


@pytest.mark.parametrize(("count", "size"), [(100, 1), (100, 7), (100, 99), (10**9, 20_000)])
def test_a_sample_is_spread_over_the_file(count, size):
    positions = sampled(count, size).tolist()
    assert positions == sorted(set(positions))
    assert (len(positions), positions[0], positions[-1]) == (size, 0, count - 1 if size > 1 else 0)


def test_a_sample_says_so(tmp_path):
    with mh.open(archive(tmp_path, EXAMPLE.read_bytes())) as library:
        assert library.summary(sample=6) == library.summary()
        summary = library.summary(sample=2)
        with pytest.raises(mh.UsageError):
            library.summary(sample=0)
    assert (summary["examined"], summary["precursor_mz"]) == (2, [582.319, 653.3617])
    assert str(summary).startswith("In a sample of 2 of the 6 spectra")


def test_an_empty_library(tmp_path):
    path = archive(tmp_path, HEAD)
    assert check(path)["kind"] is None
    with mh.open(path) as library:
        assert "0 spectra" in library._repr_html_()
    assert library._repr_html_() is None


def test_in_a_notebook_text_stays_text(tmp_path):
    nasty = '<script>alert("&amp;")</script>'
    text = f"""{HEAD}MS:1003188|library name={nasty}
<Spectrum=1>
MS:1003061|library spectrum name={nasty}
MY:1|{nasty}=1
MS:1003259|related spectrum keys=1,1
[1]MS:1003275|other attribute name={nasty}
[1]MS:1003276|other attribute value={nasty}
<Analyte=1>
MS:1002813|adduct ion formula={nasty}
<Peaks>
100\t5\t{nasty}
nan\tinf
"""
    with mh.open(archive(tmp_path, text, name="&lt;")) as library:
        for shown in (library, library[1]):
            tags, texts, parser = set(), [], HTMLParser()
            parser.handle_starttag = lambda tag, _, tags=tags: tags.add(tag)
            parser.handle_data = texts.append
            parser.feed(shown._repr_html_())
            assert "table" in tags
            assert "script" not in tags
            assert nasty in texts
        assert "&amp;lt;" in library._repr_html_()


@pytest.mark.parametrize("time", ["", "MS:1000894|retention time=3\n"])
def test_a_normalized_time_is_shown_once(tmp_path, time):
    text = f"{HEAD}<Spectrum=1>\n{time}MS:1000896|normalized retention time=-12.5\n"
    with mh.open(archive(tmp_path, text)) as library:
        shown = " ".join(str(library.summary()).split())
    assert "normalized time -12.5 to -12.5" in shown
    assert shown.count("-12.5 to") == 1
    assert ("retention time 3 to 3" in shown) == bool(time)
