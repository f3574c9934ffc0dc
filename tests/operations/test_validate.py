"""Each rule, on a clean library with one thing changed."""

import io
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mzspeclib_h5 as mh
from mzspeclib_h5.formats import source
from mzspeclib_h5.hdf5 import writer
from mzspeclib_h5.model.batch import Stream
from mzspeclib_h5.model.building import BatchBuilder
from mzspeclib_h5.model.inheritance import Header, Kind
from mzspeclib_h5.operations.validate.rules import Rule
from mzspeclib_h5.standards import vocabulary

ROOT = Path(__file__).resolve().parents[2]

VERSION = "MS:1003186|library format version=1.0"
NAME = "MS:1003061|library spectrum name=first"
FORMAT = "MS:1003103|ion annotation format=MS:1003104|mzPAF peptide ion annotation format"
GLYCANS = "MS:1003103|ion annotation format=MS:1003106|glycan ion annotation format"
FREQUENCY = "[1]MS:1003254|peak attribute=MS:1003279|observation frequency of peak"
CLAIM = "MS:1003212|library attribute set name="
ION = "MS:1003270|proforma peptidoform ion notation="
MIXTURE = "MS:1003163|analyte mixture members="
SCORE = "MS:1002357|PSM-level probability="
SHARE = "MS:1003166|assigned intensity fraction="
USI = "MS:1003063|universal spectrum identifier="
ACTION = "MS:1000543|data processing action=MS:1000033|deisotoping"
OBSOLETE = next(t for t in vocabulary.bundled() if t.obsolete and t.accession.startswith("MS:"))

CLEAN = f"""\
<mzSpecLib>
{VERSION}
<AttributeSet Spectrum=all>
{FORMAT}
<AttributeSet Spectrum=merged>
{FREQUENCY}
<AttributeSet Interpretation=pair>
{MIXTURE}1,2
<Cluster=1>
MS:1003268|spectrum cluster member spectrum keys=1,2
<Spectrum=1>
{NAME}
{CLAIM}merged
MS:1003059|number of peaks=2
<Analyte=1>
{ION}PEPK/2
<Interpretation=1>
{SCORE}0.9
<Peaks>
100.5\t10\ty1/1.5ppm\t0.5
200.5\t20
<Spectrum=2>
MS:1003263|similar spectrum keys=1
<Analyte=1>
{ION}AAAK/2
<Analyte=2>
{ION}GGGR/2
<Interpretation=1>
{CLAIM}pair
{SCORE}0.8
<InterpretationMember=2>
{SHARE}0.4
<Interpretation=2>
{MIXTURE}1
{SCORE}0.7
<Peaks>
300.5\t30\t1@y2/0.1,2@b2
400.5\t40\t?
"""


def changed(old, new):
    assert CLEAN.count(old) == 1
    return CLEAN.replace(old, new)


def added(*lines, after=NAME):
    return changed(after, "\n".join([after, *lines]))


def validate(text, **options):
    return mh.validate(io.BytesIO(text.encode()), **options)


def rules(text, **options):
    return [finding.rule for finding in validate(text, **options).findings]


# The rule, a library that breaks only that, and the spectra that do.
ERRORS = [
    (
        "unreadable",
        changed("<Interpretation=1>\n" + SCORE, "<InterpretationMember=1>\n" + SCORE),
        (),
    ),
    ("format-version", changed(VERSION, "MS:1003188|library name=x\n" + VERSION), ()),
    ("format-version", changed(VERSION, ""), ()),
    ("format-version", changed("version=1.0", "version="), ()),
    ("duplicate-key", CLEAN + "<Spectrum=1>\n", (1,)),
    ("duplicate-key", CLEAN + "<Cluster=1>\n", ()),
    ("cluster-key", changed("<Cluster=1>", "<Cluster=0>"), ()),
    ("term-unknown", added("MS:12|short=1"), (1,)),
    ("term-unknown", added("MS:1999999|ms level=2"), (1,)),
    ("term-name", added("MS:1000511|MS level=2"), (1,)),
    ("term-name", added("UO:0000000|unit=UO:0000010|minute"), (1,)),
    ("term-name", added("MY:1|mine=UO:0000010|minute"), (1,)),
    ("term-name", added("MS:1003188|name=x", after=VERSION), ()),
    ("value-type", added("MS:1000511|ms level=2.0"), (1,)),
    ("value-type", added("MS:1000511|ms level=1,2"), (1,)),
    ("value-type", added("MS:1000744|selected ion m/z=500,25"), (1,)),
    ("value-type", added("MS:1000744|selected ion m/z=1,500.25"), (1,)),
    ("value-type", added("MS:1003259|related spectrum keys=1, 2"), (1,)),
    ("value-type", added("MS:1001026|SEQUEST:NormalizeXCorrValues=yes"), (1,)),
    ("value-type", added("MS:1000044|dissociation method=HCD"), (1,)),
    ("value-type", added("UO:0000000|unit=second"), (1,)),
    ("value-type", added("MS:1001017|release date=2020-13-01", after=VERSION), ()),
    ("value-type", added("MS:1000511|ms level=two", after=FORMAT), ()),
    ("term-misplaced", added(ION + "PEPK/2"), (1,)),
    ("term-misplaced", added(SCORE + "1", after=FORMAT), ()),
    ("set-nested", added(CLAIM + "merged", after=FORMAT), ()),
    ("mixture-missing", changed(CLAIM + "pair", ""), (2,)),
    ("mixture-analyte", changed(MIXTURE + "1\n", MIXTURE + "1,3\n"), (2,)),
    ("mixture-analyte", changed(MIXTURE + "1,2", MIXTURE + "3,2"), (2,)),
    ("member-analyte", added("<InterpretationMember=2>", SHARE + "1", after=SCORE + "0.7"), (2,)),
    ("member-analyte", added("<InterpretationMember=2>", SHARE + "1", after=SCORE + "0.9"), (1,)),
    ("peak-columns", changed(CLAIM + "merged", ""), (1,)),
    ("peak-columns", changed("\t0.5", "\t\t0.5"), (1,)),
    ("peak-attribute", added("MS:1003254|peak attribute=MS:1000511|ms level"), (1,)),
    ("peak-attribute", added("MS:1003254|peak attribute=MY:1|mine"), (1,)),
    ("mzpaf", changed("y1/1.5ppm", "y1-17/1.5ppm"), (1,)),
    ("mzpaf", changed("y1/1.5ppm", "y1/1.5.5ppm"), (1,)),
    ("prefix-analyte", changed("2@b2", "3@b2"), (2,)),
    ("prefix-analyte", changed("y1/1.5ppm", "b2,&2@y1"), (1,)),
    ("prefix-missing", changed("2@b2", "b2"), (2,)),
    ("usi", added(USI + "PXD000001:run:scan:1"), (1,)),
    ("usi", added(USI + "mzspec:PXD000001:run"), (1,)),
    ("usi", added("MS:1003264|similar spectrum USI=mzspec:PXD000001:run:scan:x"), (1,)),
]
WARNINGS = [
    ("second-library", CLEAN + f"<mzSpecLib>\n{VERSION}\n<Spectrum=3>\n", ()),
    ("spectrum-key", CLEAN + "<Spectrum=0>\n<Spectrum=-4>\n", (-4, 0)),
    ("first-key", f"<mzSpecLib>\n{VERSION}\n<Spectrum=9>\n<Spectrum=5>\n", (5,)),
    ("reference", changed("keys=1\n", "keys=1,7\n"), (2,)),
    ("reference", changed("keys=1,2", "keys=1,7"), ()),
    ("reference", added("MS:1003259|related spectrum keys=7", after=FREQUENCY), (1,)),
    ("term-newer", added("MS:1999999|of the future=1"), (1,)),
    ("term-newer", added("MS:1003254|peak attribute=MS:1999999|of the future"), (1,)),
    ("term-synonym", added("MS:1001117|theoretical mass=469.25", after="PEPK/2"), (1,)),
    ("term-obsolete", added(f"{OBSOLETE.accession}|{OBSOLETE.name}="), (1,)),
    ("value-unrelated", added("MS:1000465|scan polarity=MS:1001251|Trypsin"), (1,)),
    ("term-repeated", added(NAME), (1,)),
    ("term-scattered", added(ACTION, "MS:1000511|ms level=2", ACTION), (1,)),
    ("set-name", CLEAN.replace("merged", "two words"), ()),
    ("set-unknown", added(CLAIM + "merged", after="PEPK/2"), (1,)),
    ("first-id", changed(f"<Analyte=1>\n{ION}PEPK", f"<Analyte=4>\n{ION}PEPK"), (1,)),
    ("first-id", changed(f"<Interpretation=1>\n{SCORE}", f"<Interpretation=0>\n{SCORE}"), (1,)),
    ("spectrum-charge", added("MS:1000041|charge state=2"), (1,)),
    ("proforma-ion", changed(ION + "PEPK/2", "MS:1000888|stripped peptide sequence=PEPK"), (1,)),
    ("precursor-mass", added("MS:1000744|selected ion m/z=243.63"), (1,)),
    ("mixture-needless", added(MIXTURE + "1", after=SCORE + "0.9"), (1,)),
    ("no-analyte", changed(f"<Analyte=1>\n{ION}PEPK/2", ""), (1,)),
    ("no-confidence", changed(SCORE + "0.7", ""), (2,)),
    ("member-empty", changed(SHARE + "0.4", ""), (2,)),
    ("peak-generic", added("MS:1003254|peak attribute=MS:1003254|peak attribute"), (1,)),
    ("peak-count", changed("peaks=2", "peaks=3"), (1,)),
    ("peak-number", changed("200.5\t20", "200.5\tnan"), (1,)),
    ("annotation-format", changed(FORMAT, ""), (1, 2)),
    ("prefix-needless", changed("y1/1.5ppm", "1@y1"), (1,)),
]
BROKEN = [(*case, "error") for case in ERRORS] + [(*case, "warning") for case in WARNINGS]
ALLOWED = [
    CLEAN,
    f"<mzSpecLib>\n{VERSION}\n",
    changed(f"<mzSpecLib>\n{VERSION}", "<mzSpecLib 1.0>"),
    added("MS:1000511|ms level=", "MS:1000044|dissociation method=", USI),
    added("MS:1000744|selected ion m/z=2.3563E2", "MS:1000511|ms level=+2 "),
    added("MS:1001017|release date=2020-06-01", after=VERSION),
    added("MY:1|mine=anything", "MS:1000031|instrument model=MY:2|a prototype"),
    added("MS:1003295|summary statistics of replicates=MS:1000894|retention time"),
    added("[1]MS:1000744|selected ion m/z=1", "[2]MS:1000744|selected ion m/z=236", ACTION, ACTION),
    added(USI + "mzspec:PXD000001:[day1]run:a:scan:1:PEPK/2"),
    added(CLAIM + "all", after=CLAIM + "merged"),
    added(GLYCANS, after=CLAIM + "merged").replace("y1/1.5ppm", "7@Y1 core"),
    added(GLYCANS, after=FORMAT).replace("y1/1.5ppm", "Y1 core"),
    changed("y1/1.5ppm", "0@y1{K},_{a@b/1,c}*0.5"),
    changed("2@b2", "IK,0@b2{LL},?17"),
    changed("\t0.5", "\t0.5\t\t"),
    changed(SCORE + "0.8", ""),  # its member has a metric
]


@pytest.mark.parametrize(("rule", "text", "keys", "level"), BROKEN, ids=[c[0] for c in BROKEN])
def test_a_broken_rule_is_the_only_finding(rule, text, keys, level):
    report = validate(text)
    assert [(f.rule, f.level, f.keys) for f in report.findings] == [(rule, level, keys)]
    assert bool(report) is report.ok is (level == "warning")


@pytest.mark.parametrize("text", ALLOWED, ids=range(len(ALLOWED)))
def test_what_the_standard_allows_is_no_finding(text):
    assert validate(text).findings == ()


def test_every_rule_is_tested_and_documented():
    levels = {rule.id: rule.level for rule in Rule}
    assert {rule: level for rule, _, _, level in BROKEN} == levels
    page = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    assert dict(re.findall(r"^\| `([a-z-]+)` \| (\w+) \|", page, re.MULTILINE)) == levels


def test_our_example_breaks_no_must():
    report = mh.validate(ROOT / "examples" / "example.mzSpecLib.txt")
    assert [finding for finding in report.findings if finding.level == "error"] == []


def test_a_finding_says_where_and_how_often():
    text = changed("keys=1,2", "keys=8,1,9").replace("keys=1\n", "keys=7\n")
    report = validate(text.replace("y1/1.5ppm", "y0/1.5ppm"))
    mzpaf, reference = report.findings
    assert mzpaf.example.startswith("line 11, spectrum 1: at m/z 100.5, 'y0/1.5ppm' is not mzPAF")
    assert (reference.count, reference.keys, reference.cluster_keys) == (3, (2,), (1,))
    assert (report.spectra, report.clusters) == (2, 1)


def test_a_term_in_a_set_counts_once_and_is_placed_there():
    (finding,) = validate(added("MS:1000511|level=2", after=FORMAT)).findings
    assert finding.count == 1
    assert finding.example.startswith("spectrum attribute set 'all': 'MS:1000511|level=2'")


def test_a_joined_library_inherits_from_its_own_sets():
    second = f"<mzSpecLib>\n{VERSION}\n<AttributeSet Spectrum=all>\n{GLYCANS}\n"
    text = f"{CLEAN}{second}<Spectrum=2>\n{CLAIM}merged\n<Peaks>\n1\t1\tY1 core\n"
    assert rules(text) == ["duplicate-key", "second-library", "set-unknown"]


def test_an_archive_has_the_findings_of_its_text(tmp_path):
    text = changed("2@b2", "3@b2").replace("keys=1,2", "keys=1,7").replace("=0.9", "=high")
    mh.convert(io.BytesIO(text.encode()), tmp_path / "a.h5")
    stored, written = (
        [(f.rule, f.count, f.keys, f.cluster_keys) for f in report.findings]
        for report in (mh.validate(tmp_path / "a.h5"), validate(text))
    )
    assert stored == written
    assert len(stored) == 3

    data = (tmp_path / "a.h5").read_bytes()
    assert [f.rule for f in mh.validate(io.BytesIO(data[:-200])).findings] == ["unreadable"]


def test_an_archive_whose_member_has_no_interpretation_is_not_valid(tmp_path):
    builder = BatchBuilder()
    builder.add(1, [(Kind.SPECTRUM, 0, []), (Kind.ANALYTE, 1, []), (Kind.MEMBER, 1, [])])
    header = Header([mh.Attribute.of("library format version", "1.0")])
    with open(tmp_path / "a.h5", "w+b") as file:
        writer.write(Stream(header, iter([builder.finish()])), file, False)
    assert not mh.validate(tmp_path / "a.h5")


def test_a_refusal_keeps_the_findings_so_far(monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 1 << 10)
    filler = "".join(f"<Spectrum={key}>\n{NAME}\n" for key in [3, *range(3, 3000)])
    text = changed("y1/", "y0/").replace("keys=1,2", "keys=5001") + filler
    text += "<Spectrum=5000>\n<InterpretationMember=1>\n<Spectrum=5001>\n"
    report = validate(text)
    assert [f.rule for f in report.findings] == ["unreadable", "duplicate-key", "mzpaf"]
    line = text.count("\n") - 1
    assert report.findings[0].example.startswith(f"line {line}, spectrum 5000: ")


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.integers(1, 30), st.lists(st.integers(1, 40), max_size=4), st.booleans()),
        max_size=40,
    ),
    st.sampled_from([64, 300, 1 << 20]),
)
def test_counts_and_keys_do_not_depend_on_the_batches(spectra, block_bytes):
    text = f"<mzSpecLib>\n{VERSION}\n"
    for key, named, mistyped in spectra:
        text += f"<Spectrum={key}>\nMS:1000511|ms level={'x' if mistyped else 2}\n"
        text += f"MS:1003259|related spectrum keys={','.join(map(str, named))}\n"
    keys = sorted(key for key, _, _ in spectra)
    culprits = {
        "duplicate-key": [key for at, key in enumerate(keys) if key in keys[:at]],
        "value-type": [key for key, _, mistyped in spectra if mistyped],
        "first-key": [key for key in keys[:1] if key > 1],
        "reference": [key for key, named, _ in spectra for other in named if other not in keys],
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK_BYTES", block_bytes)
        found = {f.rule: (f.count, f.keys) for f in validate(text).findings}
    assert found == {
        rule: (len(keys), tuple(dict.fromkeys(keys))[:5]) for rule, keys in culprits.items() if keys
    }


@settings(max_examples=80)
@given(st.lists(st.sampled_from(sorted({x for c in BROKEN for x in c[1].splitlines()[1:]}))))
def test_any_shuffle_of_lines_gives_a_report(lines):
    report = validate("\n".join(["<mzSpecLib>", VERSION, "<Spectrum=1>", *lines]))
    assert all(finding.count > 0 and finding.example for finding in report.findings)


@pytest.fixture
def newer_cv(tmp_path):
    path = tmp_path / "newer.obo"
    path.write_text(
        "data-version: 9.0\nontology: ms\n\n[Term]\nid: MS:1999999\nname: of the future\n"
        "relationship: has_value_type xsd:int\n"
    )
    return path


def test_a_newer_vocabulary_judges_its_terms(newer_cv):
    assert rules(added("MS:1999999|of the future=1"), cv=newer_cv) == []
    assert rules(added("MS:1999999|of the future=x"), cv=newer_cv) == ["value-type"]
    assert validate(CLEAN, cv=newer_cv).vocabularies["MS"] == "9.0"


def test_what_is_not_the_librarys_fault_is_raised(tmp_path):
    with pytest.raises(mh.StorageError):
        mh.validate(tmp_path / "absent.txt")
    with pytest.raises(mh.FormatError, match="not an OBO"):
        validate(CLEAN, cv=__file__)


def run(text, *options, encoding="utf-8"):
    command = [sys.executable, "-m", "mzspeclib_h5_cli", "validate", "-", *map(str, options)]
    done = subprocess.run(command, input=text.encode(encoding), capture_output=True)
    assert done.stderr == b""
    return done.returncode, done.stdout.decode().replace("\r\n", "\n")


def test_the_command_exits_0_on_warnings(newer_cv):
    text = added("MS:1999999|of the future=1", "MY:1|имя=").replace("peaks=2", "peaks=3")
    assert run(text, "--cv", newer_cv, "--encoding", "cp1251", encoding="cp1251") == (
        0,
        "warning [peak-count] the stated number of peaks differs from the rows\n"
        "    once; first spectra: 1\n"
        "    line 11, spectrum 1: 'MS:1003059|number of peaks=3': it has 2\n"
        "standard input is valid (errors: 0, warnings: 1, spectra: 2, clusters: 1)\n",
    )


def test_the_command_exits_1_and_does_not_drive_the_terminal():
    code, output = run(added("MS:\x1b[2J|x=1", "MS:1999999|\x1b[2J\u202e=1"))
    assert code == 1
    assert "NOT valid" in output
    assert output.replace("\n", "").isprintable()


def test_a_refusal_is_json_too():
    code, output = run("<html>", "--json")
    report = json.loads(output)
    assert (code, report["ok"], report["file"]) == (1, False, "standard input")
    (finding,) = report["findings"]
    assert list(finding) == ["rule", "level", "message", "count", "keys", "cluster_keys", "example"]
    assert "HTML page" in finding["example"]
