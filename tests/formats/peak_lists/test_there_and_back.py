"""What came from MSP or MGF returns under its own keys, as matchms reads them."""

import re

import pytest
from legacy_support import load, pairs, peak_columns, warned
from support import ROOT, files

import mzspeclib_h5 as mh
from mzspeclib_h5.model.facts import FACTS

CASES = ROOT / "tests" / "cases"
importing = pytest.importorskip("matchms.importing")


def back(tmp_path, source, format=None):
    format = format or ("mgf" if source.suffix == ".mgf" else "msp")
    warned(mh.convert, source, tmp_path / "a.h5", force=True)
    warnings = warned(mh.convert, tmp_path / "a.h5", tmp_path / f"back.{format}", force=True)[1]
    return tmp_path / f"back.{format}", warnings


def metadata(path):
    """Of the first spectra that matchms reads, with spellings of one meaning made one."""

    def plain(key, value):
        if key == "ionmode":
            return {"p": "positive", "n": "negative"}.get(value, value)
        if key == "peak_comments":  # whose annotations become mzPAF
            return [mz for mz, text in value.items() if text]
        return re.sub(r"Mods=\S*| (?=eV)", "", value) if isinstance(value, str) else value

    found = []
    read = importing.load_from_mgf if path.suffix == ".mgf" else importing.load_from_msp
    try:
        for spectrum, _ in zip(read(str(path)), range(40), strict=False):
            found.append({key: plain(key, value) for key, value in spectrum.metadata.items()})
    except Exception:  # some samples are broken on purpose
        pass
    return found


def meaning(spectra):
    def own(spectrum):
        others = [v for k, v in pairs(spectrum.attributes) if "Mods" not in k + v]
        return sorted(others), spectrum.annotations, peak_columns(spectrum), spectrum.mz.tolist()

    facts = [name for name in FACTS if name != "name"]
    return [([getattr(one, name) for name in facts], own(one)) for one in spectra]


def check(tmp_path, path):
    target, warnings = back(tmp_path, path)
    assert [text for text in warnings if not re.search("colons|cut off", text)] == [], path.name
    theirs, ours = metadata(path), metadata(target)
    # The first gets NIST's name. matchms misreads the annotations of the others, which lack quotes.
    if path.name not in ("metamorpheus_loss.msp", "ms2pip_site.msp", "test_ms2pip.msp"):
        for our, their in zip(ours[: len(theirs)], theirs, strict=True):
            assert our == their or "unread_line" in our, path.name  # a peak that is broken
    first, second = (warned(load, tmp_path, one)[0][:150] for one in (path, target))
    assert meaning(second) == meaning(first), path.name
    return len(theirs)


@pytest.mark.parametrize("path", files(CASES, "*/*.m[sg][pfl]"), ids=lambda path: path.name)
def test_cases(tmp_path, path):
    check(tmp_path, path)
    assert len(metadata(tmp_path / f"back{path.suffix.replace('msl', 'msp')}")) == 1


def test_samples(tmp_path, samples):
    paths = files(samples, "[lo]*/*.[mM][sgS][pfP]")
    assert sum(check(tmp_path, path) > 0 for path in paths) >= len(paths) - 3


@pytest.mark.parametrize("name", ["name_scans.mgf", "title_then_NAME.mgf", "charge_zero.mgf"])
def test_mgf_returns_line_for_line(tmp_path, name):
    source = CASES / "compounds" / name
    lines = back(tmp_path, source)[0].read_text().replace(".0\n", "\n").split()
    assert lines == source.read_text().split()


def test_mgf_parameters_intensities_and_fragment_charges_return(tmp_path):
    text = "COM=run 1\nBEGIN IONS\nPEPMASS=500.5 1e4\nCHARGE=2-\n1.5 2.5 1+\n3.5 4.5\nEND IONS\n\n"
    (tmp_path / "in.mgf").write_text(text)
    target, warnings = back(tmp_path, tmp_path / "in.mgf")
    assert (target.read_text(), warnings) == (text, [])


@pytest.mark.parametrize("format", ["msp", "mgf"])
@pytest.mark.parametrize(
    "text",
    [
        "Name: a\nCE: 20\n1 2\n\nName: b\nNCE: 30\n1 2\n",
        "Name: a\nIM: 0.9\n1 2\n\nName: b\nDriftTime: 2.5\n1 2\n",
        "Name: AM(O)DK/2\nComment: CE=30 iRT=3\n1 2\n",
        "Name: a\nRT: 5 s\nCharge: 1\nIon_mode: N\nCE: NCE 35\n1 2\n",
        "BEGIN IONS\nTITLE=a\nCOMMENT=Decoy=1 Formula=CO RT=5 Seq=AGK\n1 2\nEND IONS\n",
        "CompoundName,Q3,Intensity\nAK/2,1,2\n",
    ],
)
def test_no_fact_is_gained_or_turned_into_another(tmp_path, text, format):
    (tmp_path / "in").write_text(text)
    paths = tmp_path / "in", back(tmp_path, tmp_path / "in", format)[0]
    first, second = (
        [[getattr(one, name) for name in FACTS] for one in load(tmp_path, path)] for path in paths
    )
    assert second == first


def test_a_value_that_was_changed_outranks_the_field_that_was_kept(tmp_path):
    mh.convert(CASES / "compounds" / "nist_synon.msp", tmp_path / "in.txt")
    text = (tmp_path / "in.txt").read_text().replace("collision energy=20", "collision energy=27")
    (tmp_path / "in.txt").write_text(text)
    assert load(tmp_path, back(tmp_path, tmp_path / "in.txt")[0])[0].collision_energy == 27


@pytest.mark.parametrize(
    ("case", "name", "mods"),
    [
        ("name_no_slash.mzspeclib.txt", "TSEAGLVK/2", "0"),
        ("ms2pip_site.msp", "ASSAGLVK/2", "1/1,S,Phospho"),
        ("metamorpheus_loss.msp", "TSEAGLVK/2", "1/1,S,Phospho"),
        ("oktoberfest_tmt.msp", "TSEAGLVK/2", "2/0,T,TMTpro/7,K,TMTpro"),
        ("diann_im.tsv", "TCEAGLVK/2", "1/1,C,Carbamidomethyl"),
    ],
)
def test_peptides_are_written_as_nist_writes_them(tmp_path, case, name, mods):
    text = back(tmp_path, CASES / "peptides" / case, "msp")[0].read_text()
    assert text.startswith(f"Name: {name}\n")
    assert re.findall(r"(?m)^Comment: .*\bMods=(\S+)", text) == [mods]
    assert "\nNum peaks: " in text


@pytest.mark.parametrize("format", ["msp", "mgf"])
@pytest.mark.parametrize("column", ["ModifiedPeptide", "ProForma"])
def test_a_modification_that_is_not_understood_is_written_as_it_came(tmp_path, column, format):
    (tmp_path / "in.csv").write_text(f"{column},Charge,Q3,Intensity\nAK[odd]R,2,1,2\n")
    target, warnings = back(tmp_path, tmp_path / "in.csv", format)
    assert re.search(r"(Name: |SEQ=)AK\[odd\]R", target.read_text())
    assert "as the source spells it" in warnings[0]


@pytest.mark.parametrize("format", ["msp", "mgf"])
@pytest.mark.parametrize("path", files(CASES, "[pc]*/*"), ids=lambda path: path.name)
def test_the_facts_survive_any_peak_list(tmp_path, path, format):
    names = [name for name in FACTS if name != "name" and "retention_time_unit" not in name]
    first, second = (
        warned(load, tmp_path, one)[0] for one in (path, back(tmp_path, path, format)[0])
    )
    assert [[getattr(one, name) for name in names] for one in second] == [
        [getattr(one, name) for name in names] for one in first
    ]
