"""The dialects and the plain table. tests/consumers loads them in the programs."""

import io

import pyarrow.parquet as pq
import pytest
from export_support import cells, exported, library_of, peptide, rows_of, said
from hypothesis import given, settings
from hypothesis import strategies as st
from legacy_support import load, warned
from mzspeclib_h5_cli.main import app
from support import EXAMPLE, ROOT

import mzspeclib_h5 as mh
from benchmarks import workloads

CASES = ROOT / "tests/cases/peptides"
# For each table its options, and its columns of peptide, mobility and proteins.
TABLES = {
    "plain": ({}, "ModifiedPeptideSequence", "PrecursorIonMobility", "ProteinId"),
    "openswath": (
        {"dialect": "openswath"},
        "ModifiedPeptideSequence",
        "PrecursorIonMobility",
        "ProteinId",
    ),
    "diann": ({"dialect": "diann"}, "ModifiedPeptide", "IonMobility", "UniprotId"),
    "diann 2": (
        {"dialect": "diann", "suffix": "parquet"},
        "Modified.Sequence",
        "IM",
        "Protein.Ids",
    ),
}
each_table = pytest.mark.parametrize("table", TABLES)
each_dialect = pytest.mark.parametrize("dialect", ["openswath", "diann"])


@each_table
def test_a_label_arrives(tmp_path, table):
    options, modified, _, _ = TABLES[table]
    rows, _ = exported(tmp_path, CASES / "oktoberfest_tmt.msp", **options)
    assert cells(rows, modified) == ["(UniMod:2016)TSEAGLVK(UniMod:2016)"]


@each_table
def test_mobility_arrives(tmp_path, samples, table):
    options, _, mobility, _ = TABLES[table]
    for name in ("diann_im.tsv", "openswath_im.tsv", "skyline.blib"):
        rows, _ = exported(tmp_path, samples.parent / "cases/peptides" / name, **options)
        assert {round(float(cell), 6) for cell in cells(rows, mobility)} == {0.91}


@each_table
def test_every_protein_arrives(tmp_path, samples, table):
    options, _, _, proteins = TABLES[table]
    for name, expected in {
        "peptides/openswath_names.tsv": "P99901",
        "peptides/spectronaut_cam.tsv": "P99901",
        "peptides/nist_protein.msp": "P99901",
        "peptides/encyclopedia.dlib": "P99901;P99902",
        "queries/two_proteins.mzSpecLib.txt": "P11111;P22222",
    }.items():
        rows, _ = exported(tmp_path, samples.parent / "cases" / name, **options)
        assert rows[0][proteins] == expected


def test_the_flags_of_each_transition_come_back_for_openswath(tmp_path):
    flags = "Decoy", "DetectingTransition", "IdentifyingTransition", "QuantifyingTransition"
    source = CASES / "openswath_ipf.tsv"
    for dialect in (None, "openswath"):
        rows, _ = exported(tmp_path, source, dialect=dialect)
        assert cells(rows, *flags) == cells(rows_of(source), *flags)
    rows, warnings = exported(tmp_path, source, dialect="diann")
    assert cells(rows, "FragmentSeriesNumber", "decoy") == [("1", "0")]
    assert "transitions that are not for detection (2)" in said(warnings, "cannot hold")


@each_dialect
def test_losses_and_decoys_arrive(tmp_path, dialect):
    rows, _ = exported(tmp_path, CASES / "skyline_loss_decoy.csv", dialect=dialect)
    found = cells(rows, "FragmentLossType", "decoy" if dialect == "diann" else "Decoy")
    assert found == [("noloss", "0"), ("H2O", "0"), ("noloss", "1")]


def test_dia_nn_2_gets_its_own_file_back(samples, tmp_path):
    source = samples / "other/diann2_lib.parquet"
    rows, _ = exported(tmp_path, source, "parquet", dialect="diann")
    assert rows == rows_of(source)
    ours, theirs = (pq.read_schema(path) for path in (tmp_path / "out.parquet", source))
    assert ours.names == theirs.names
    assert list(map(str, ours.types)) == [str(one).removeprefix("large_") for one in theirs.types]


def test_dia_nn_gets_the_cells_of_its_own_table_back(samples, tmp_path):
    source = samples / "legacy/phl004_canonical_sall_pv_plasma.head.diann.tsv"
    rows, _ = exported(tmp_path, source, dialect="diann")
    shared = rows[0].keys() - {"ProteinId", "UniprotId"}

    def values(table):
        return [
            {"True": "1", "False": "0"}.get(row[name], row[name]).removesuffix(".0")
            for row in table
            for name in shared
        ]

    assert len(shared) > 15
    assert values(rows) == values(rows_of(source))


def test_dia_nn_has_only_b_and_y_and_each_ion_once(tmp_path):
    ions = ["a2", "c2", "z2^2", "y2-H2O", "y2-H2O"]
    spectrum = peptide("AAAK/2", ions, intensity=[1, 2, 8, 1, 4])
    rows, _ = exported(tmp_path, [spectrum], "parquet", dialect="diann")
    assert cells(rows, "Fragment.Type", "Fragment.Loss.Type", "Relative.Intensity", "Flags") == [
        ("y", "other", 1, 17),
        ("y", "H2O", 0.5, 1),
        ("b", "other", 0.25, 1),
        ("b", "CO", 0.125, 1),
    ]


def test_the_best_time(tmp_path):
    times = [
        {"retention time": (1.5, "minute"), "normalized retention time": -12.5},
        {"retention time": (1.5, "minute")},
        {"retention time": (30, "second")},
        {"retention time": 7},
        {"normalized retention time": 3},
        {},
    ]
    spectra = [peptide(f"AK/{charge}", attributes=one) for charge, one in enumerate(times, 1)]
    for dialect, column, expected in (
        (None, "RetentionTime", ["90.0", "90.0", "30", "7", "3", ""]),
        ("openswath", "NormalizedRetentionTime", ["-12.5", "90.0", "30", "7", "3", "0"]),
        ("diann", "Tr_recalibrated", ["-12.5", "1.5", "0.5", "7", "3", "0"]),
    ):
        rows, warnings = exported(tmp_path, spectra, dialect=dialect)
        assert cells(rows, column) == expected
    assert "so 0 is written (spectrum 6)" in said(warnings, "no retention time")
    assert "2 measured, 2 normalized, 1 of no stated unit" in said(warnings, "one scale")


def test_what_a_program_cannot_search_for_is_left_out_and_counted(tmp_path):
    spectra = [
        peptide("TSEAGLVK/2", precursor_mz=None),
        peptide(None, ["x"], name="2,4-D\n", analyte={"MS:1000866": "C8H6Cl2O3"}),
        peptide(None, precursor_mz=None),
        peptide("AK"),
        peptide("AK/2", []),
        peptide("TSEAGLVK/2"),
    ]
    rows, warnings = exported(tmp_path, spectra, "csv", dialect="openswath")
    assert cells(rows, "TransitionGroupId", "CompoundName") == [
        ("1", ""),
        ("2", "2 4-D "),
        ("4", ""),
        ("6", ""),
    ]
    assert float(rows[0]["PrecursorMz"]) == pytest.approx(402.72672, abs=1e-4)
    assert "(spectrum 3)" in said(warnings, "no precursor m/z")
    rows, warnings = exported(tmp_path, spectra, dialect="diann")
    assert cells(rows, "transition_group_id") == ["TSEAGLVK2"] * 2
    assert "(2 times, first at spectrum 2)" in said(warnings, "has no peptide")
    assert "(spectrum 4)" in said(warnings, "no positive charge")
    assert "(spectrum 5)" in said(warnings, "no fragment")
    assert "(1 in all)" in said(warnings, "DIA-NN pools")


@each_dialect
def test_no_column_is_empty_though_only_the_last_spectrum_of_a_stream_fills_it(tmp_path, dialect):
    last = "<Spectrum=0>\n<Analyte=1>\nMS:1003270|ion=AK/2\nMS:1000934|gene name=LAST\n<Peaks>\n"
    text = b"".join(workloads.library("predicted", 6000))  # which is more than one batch
    for peaks in ("147.1128\t1\n", ""):  # without them it has no row
        source = io.BytesIO(text + f"{last}{peaks}".encode())
        warned(mh.convert, source, target := io.BytesIO(), to="tsv", dialect=dialect)
        names, *lines = target.getvalue().decode().splitlines()
        assert ("Gene" in names) == bool(peaks) == ("LAST" in lines[-1])
        columns = list(zip(*(line.split("\t") for line in (lines[0], lines[-1])), strict=True))
        assert len(columns) == len(names.split("\t"))
        assert all(map(any, columns))


@each_dialect
@pytest.mark.parametrize("suffix", ["tsv", "csv", "parquet"])
def test_we_read_a_dialect_as_it_was_meant(tmp_path, dialect, suffix):
    def meaning(spectrum):
        ions = {text.partition("/")[0] for text in spectrum.annotations if text[0] == "y"}
        facts = spectrum.peptide, spectrum.precursor_charge, spectrum.is_decoy, spectrum.proteins
        return *facts, ions, round(spectrum.precursor_mz, 2)

    exported(tmp_path, EXAMPLE, suffix, dialect=dialect)
    back = load(tmp_path, tmp_path / f"out.{suffix}")
    assert list(map(meaning, back)) == [meaning(s) for s in load(tmp_path, EXAMPLE) if s.peptide]


@each_dialect
def test_an_empty_library_is_a_header(tmp_path, dialect):
    assert exported(tmp_path, [], dialect=dialect) == ([], [])
    assert "PrecursorMz" in (tmp_path / "out.tsv").read_text()
    assert exported(tmp_path, [], "parquet", dialect=dialect) == ([], [])


@each_dialect
def test_a_formula_stays_text(tmp_path, dialect):
    spectrum = peptide("AK/2", analyte={"MS:1000934": "=SUM(A1)"})
    (row,), _ = exported(tmp_path, [spectrum], dialect=dialect)
    assert "'=SUM(A1)" in row.values()


@pytest.mark.parametrize("command", ["convert {} {}", "subset {} {} --charge 2", "merge {} -o {}"])
def test_each_command_that_writes_takes_a_dialect_and_a_tolerance(tmp_path, command):
    source, target = library_of(tmp_path, [peptide("AK/2", mz=[147.2])]), tmp_path / "out.tsv"
    for flags, count in (("", 0), ("--fragment-ppm 900", 1), ("--fragment-tolerance 0.1", 1)):
        words = f"{command} --force --dialect DIA-NN {flags}".split()
        paths = iter([str(source), str(target)])
        warned(
            app, [next(paths) if word == "{}" else word for word in words], standalone_mode=False
        )
        assert cells(rows_of(target), "FragmentType") == ["y"] * count


TEXTS = st.lists(st.sampled_from([*"\n\r\t \"',;=é1", "1e999", "True"]), max_size=3).map("".join)
PEPTIDES = st.sampled_from(
    [None, "", "K/1", "AK/2", "AK/9999", "AX[+5]K/-2", "A[+999999999]K/2", "<13C>AK/2", "AK/2+CK/3"]
)
LABELS = st.sampled_from(["", "?", "y1", "b1-H2O^2/3", "y99999999999", "y1-[Hex]", "y1-999999H2O"])
KEYS = st.sampled_from(["QValue", "Decoy", "N.Term", "Peptidoforms", "ModifiedPeptide", "Mods"])
PEAKS = st.lists(st.tuples(st.floats(), st.floats(), LABELS), min_size=1, max_size=3)


@settings(max_examples=40)
@given(
    st.sampled_from(["openswath", "diann"]),
    st.sampled_from(["tsv", "csv", "parquet"]),
    st.lists(st.tuples(PEPTIDES, KEYS, TEXTS, PEAKS), min_size=1, max_size=3),
)
def test_whatever_a_library_holds_a_line_is_one_of_its_peaks(tmp_path, dialect, suffix, drawn):
    spectra = []
    for text, key, value, rows in drawn:
        mz, intensity, labels = zip(*rows, strict=True)
        pair = [mh.Attribute.of("MS:1003275", key, 1), mh.Attribute.of("MS:1003276", value, 1)]
        attributes = [*pair, ("retention time", value), ("gene name", value)]
        own = {"mz": mz, "intensity": intensity, "annotations": labels, "name": value}
        spectra.append(peptide(text, attributes=attributes, **own))
    rows, _ = exported(tmp_path, spectra, suffix, dialect=dialect)
    assert len(rows) <= sum(len(spectrum.mz) for spectrum in spectra)
    if suffix != "parquet":
        lines = (tmp_path / f"out.{suffix}").read_text("utf-8").split("\n")[:-1]
        assert len({line.count("\t" if suffix == "tsv" else ",") for line in lines}) == 1
        assert len(lines) == len(rows) + 1
        assert set(map(float, cells(rows, "ProductMz"))) <= {mz for s in spectra for mz in s.mz}
