"""`find`, `get`, `info` and `subset`, called in this process."""

import inspect
import json
import sys

import h5py
import pytest
from mzspeclib_h5_cli import find, lists
from mzspeclib_h5_cli.main import app
from support import EXAMPLE, HEAD, ROOT, archive, parse

import mzspeclib_h5 as mh

CASES = ROOT / "tests" / "cases" / "queries"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    archive(tmp_path, EXAMPLE.read_bytes(), "a")
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        app(list(map(str, arguments)), standalone_mode=False)
        sys.stdout.flush()
        return capsys.readouterr().out

    return call


@pytest.fixture
def found(command):
    def keys(*flags, file="a.h5"):
        return list(map(int, command("find", file, "--columns", "key", *flags).split()[1:]))

    return keys


@pytest.mark.parametrize(
    ("flags", "keys"),
    [
        ("--peptide|AEFVEVTK|--peptide|YIC(UniMod:4)DNQDTISSK", [3, 4]),
        ("--peptide|AEFVEVTK,<[Carbamidomethyl]@C,M>YICDNQDTISSK", [3, 4]),
        ("--charge|3|--charge|4", [2]),
        ("--charge|1,3+", [2]),
        ("--charge|3-5", [2]),
        ("--charge|-2|--charge|2-", []),
        ("--precursor-mz|388.5484|--precursor-mz|582.319", [1, 2, 5]),
        ("--precursor-mz|700..|--precursor-mz|4e2:5e2", [3, 4]),
        ("--protein|P02769,P1|--limit|2", [1, 2]),
        ("--decoy", [5]),
        ("--no-decoy|--text|lk/", []),
        ("--text|vk/|--text|ssk", [4]),
        ("--name|@home|--name|AEFVEVTK/2", [3]),
        ("--where|retention time=1200..1400", [3, 17]),
        ("--where|retention time=..900|--where|retention time=1200-1300", [3, 4]),
        ("--exclude|protein accession|--exclude|charge state=3", [5]),
        ("--limit|0", []),
    ],
)
def test_flags(found, flags, keys):
    assert found(*flags.split("|")) == keys


def test_every_keyword_has_its_flag():
    keywords = set(inspect.signature(mh.Library.find).parameters) - {"self"}
    assert keywords < set(inspect.signature(find.find).parameters)


def test_criteria_from_files(found, tmp_path):
    (tmp_path / "list").write_text("# wanted\nAEFVEVTK\n\nLVNELTEFAK/3\n")
    (tmp_path / "table").write_text(',Stripped.Sequence,Charge\n0,"AEFVEVTK",3.0\n')
    (tmp_path / "empty").write_text("")
    assert found("--peptide", "@list", "--peptide", "HLVDEPQNLIK") == [2, 3, 17]
    assert (found("--peptide", "@table"), found("--charge", "@table")) == ([3], [2])
    assert found("--where", "stripped peptide sequence=@list") == [3]
    assert found("--protein", "@empty") == []


@pytest.mark.parametrize(
    "text",
    [
        "PEPTIDE\nAEK\n",
        "AEK\nPEPTIDE\n",
        "peptide\nAEK\nPEPTIDE\n",
        "n,PEPTIDE\n1,AEK\n2,PEPTIDE\n",
    ],
)
def test_a_value_that_looks_like_a_title_is_kept(tmp_path, text):
    (tmp_path / "list").write_text(text)
    assert sorted(lists.from_file(str(tmp_path / "list"), ["peptide"])) == ["AEK", "PEPTIDE"]


@pytest.mark.parametrize(
    ("name", "keys"),
    [("keys_pandas.tsv", [2, 4]), ("keys_pandas.csv", [2, 4]), ("keys_second.tsv", [4, 17])],
)
@pytest.mark.filterwarnings("ignore:a (cluster|reference)")
def test_keys_come_from_their_column(command, found, name, keys):
    command("subset", "a.h5", "b.h5", "--keys", f"@{CASES / name}")
    assert found(file="b.h5") == keys


@pytest.mark.parametrize(
    "text",
    [
        "2\n4",
        "2, 4\n",
        "Key\n2\n\n4\n",
        "2\tfirst\n4\tsecond\n",
        '\ufeffsep=;\r\n"n";" KEY "\r\n1;2\r\n3;4\r\n;\r\n',
        'My keys,,\nname,key,\n"a,\nb",2.0,\nc,4.0,\n',
        '"key"\t"name"\n"1"\t2\t"a"\n"3"\t4\t"b"\n',  # R, with its row names
        'name\tkey\n"open\t2\nname\tkey\nshut"\t4\n',
        "# key|name\n2|a\n4|b\n",
    ],
)
def test_keys_as_people_save_them(tmp_path, text):
    (tmp_path / "keys").write_bytes(text.encode())
    assert lists.keys([f"@{tmp_path / 'keys'}"], "--keys") == [2, 4]


@pytest.mark.parametrize(
    "text", ["\tid\n1\t2\n", "id\tname\n2\ta\n", "1,2\n3,4\n", ",0\n0,2\n", "a,key\n1,2\n1,5,4\n"]
)
def test_a_table_whose_keys_are_in_doubt_is_refused(tmp_path, text):
    (tmp_path / "keys").write_text(text)
    with pytest.raises(mh.UsageError, match=r"named key|more cells"):
        lists.keys([f"@{tmp_path / 'keys'}"], "--keys")


@pytest.mark.parametrize("name", ["protein_group.tsv", "two_proteins.mzSpecLib.txt"])
@pytest.mark.filterwarnings("ignore:a peptide", "ignore:a table cannot hold")
def test_both_proteins_everywhere(command, found, name):
    command("convert", CASES / name, "b.h5")
    for protein in ("P11111", "P22222"):
        assert found("--protein", protein, file="b.h5") == [1]
    assert command("find", "b.h5", "--columns", "proteins") == "proteins\nP11111;P22222\n"
    assert json.loads(command("info", "b.h5", "--json"))["summary"]["proteins"] == 2
    assert "P11111;P22222" in command("convert", "b.h5", "-", "--to", "tsv")


@pytest.mark.filterwarnings("ignore:a claimed attribute set")
def test_the_index_finds_what_each_spectrum_says(tmp_path):
    mh.convert(CASES / "index_edges.mzSpecLib.txt", tmp_path / "a.h5")
    with mh.open(tmp_path / "a.h5") as library:
        for s in library:
            stated = [
                ("name", s.name),
                ("peptide", s.peptide),
                ("peptide", s.proforma),
                ("charge", s.precursor_charge),
                ("precursor_mz", s.precursor_mz),
            ]
            for criterion, value in stated:
                assert value is None or s.key in library.find(**{criterion: value}), s
        assert library.find(peptide=["ELVISLIVER", "EMEVTKSESPEK"]).tolist() == [9, 10]


def test_columns(command):
    printed = command("find", "a.h5", "--decoy", "--columns", "is_decoy, collision energy,key")
    assert printed == "is_decoy\tcollision energy\tkey\nTrue\t30.0\t5\n"
    with pytest.raises(mh.UsageError, match="did you mean 'proforma'"):
        command("find", "a.h5", "--columns", "proform")


def test_a_terminal_gets_a_table_that_fits_and_suits(command, tmp_path, monkeypatch):
    text = (
        f"{HEAD}<Spectrum=1>\nMS:1003061|n={'Long名' * 30}\nMS:1000744|m=195.087652\n<Analyte=1>\n"
    )
    archive(tmp_path, f"{text}MS:1002813|a=[M+H]+\nMS:1000866|f=C8H10N4O2\n", "b")
    monkeypatch.setattr(find, "is_terminal", lambda _: True)
    monkeypatch.setenv("COLUMNS", "54")
    assert command("find", "b.h5").splitlines() == [
        "key  name                m/z  adduct  formula    peaks",
        "  1  Long名Long名…  195.0877  [M+H]+  C8H10N4O2      0",
    ]
    assert command("find", "b.h5", "--charge", 2) == ""


def test_get_takes_ranges(command):
    spectra = parse(EXAMPLE.read_text())["Spectrum"]
    assert parse(command("get", "a.h5", "17,2-4", 2))["Spectrum"] == [
        spectra[at] for at in (5, 1, 2, 3, 1)
    ]
    assert len(json.loads(command("get", "a.h5", "3-3", "--to", "json"))) == 1
    assert "mzs" in json.loads(command("get", "a.h5", "3", "--to", "json"))
    with pytest.raises(mh.UsageError, match="keys and ranges"):
        command("get", "a.h5", "AEFVEVTK")


def test_info_says_when_it_samples(command):
    assert "In all 6 spectra\n  kind" in command("info", "a.h5")
    printed = command("info", "a.h5", "--sample", 3)
    assert "In a sample of 3 of the 6 spectra" in printed
    assert "--whole" in printed
    summary = json.loads(command("info", "a.h5", "--sample", 3, "--whole", "--json"))["summary"]
    assert (summary["examined"], summary["charges"]) == (6, {"2": 5, "3": 1})


def test_info_on_a_damaged_file_shows_what_it_can(command, tmp_path):
    with h5py.File(tmp_path / "a.h5") as file:
        start = file["spectra/values"].id.get_chunk_info(0).byte_offset
    with open(tmp_path / "a.h5", "r+b") as file:
        file.seek(start + 20)
        file.write(b"damage")
    with pytest.warns(mh.MzSpecLibWarning, match="no summary.*is damaged"):
        facts = json.loads(command("info", "a.h5", "--json"))
    assert (facts["spectra"], facts["summary"]) == (6, None)


def test_subset(command):
    command("subset", "a.h5", "b.h5", "--no-decoy", "--top", 6, "--sort", "precursor_mz")
    printed = command("find", "b.h5", "--columns", "key,number of peaks,number_of_peaks")
    assert printed.splitlines()[1:] == [f"{key}\t6\t6" for key in (2, 3, 1, 17, 4)]


def test_no_cell_of_find_is_a_formula_and_its_file_is_read_back(command, found, tmp_path):
    names = ["=1+1", "(+)-Catechin", "-2.5", "@home", "'=x", "+Na", "'tis", '"=1+1"']
    entries = (
        f"<Spectrum={key}>\nMS:1003061|library spectrum name={name}\nMS:1000041|charge state=-1\n"
        for key, name in enumerate(names, 1)
    )
    archive(tmp_path, HEAD + "".join(entries), "b")
    printed = command("find", "b.h5", "--columns", "name,precursor_charge,key")
    cells, charges, _ = zip(*(line.split("\t") for line in printed.splitlines()[1:]), strict=True)
    assert cells == ("'=1+1", "(+)-Catechin", "-2.5", "'@home", "''=x", "'+Na", "'tis", '\'"=1+1"')
    assert set(charges) == {"-1"}
    (tmp_path / "found.tsv").write_text(printed)
    (tmp_path / "names").write_text("\n".join(cells))
    keys = list(range(1, len(names) + 1))
    assert lists.keys(["@found.tsv"], "--keys") == keys
    assert found("--name", "@found.tsv", file="b.h5") == keys
    assert found("--name", "@names", file="b.h5") == keys


@pytest.mark.parametrize("delimiter", ",\t")
@pytest.mark.parametrize("columns", [["proteins", "key"], ["key", "proteins", "number_of_peaks"]])
def test_lists_of_proteins_as_pandas_saves_them(found, tmp_path, delimiter, columns):
    groups = [[f"P{n:05}" for n in range(30)], [], ["P00029"], ["Q1"], ["Q2"]]
    with mh.create(tmp_path / "b.h5") as writer:
        for group in groups:
            writer.write(mh.Spectrum(analytes=[[("protein accession", one) for one in group]]))
    with mh.open(tmp_path / "b.h5") as library:
        table = library.table(keys=[1, 2, 4], columns=columns)
        for proteins in (table["proteins"], table.to_pandas()["proteins"]):
            assert library.find(protein=proteins).tolist() == [1, 3, 4]
    table.to_pandas().to_csv(tmp_path / "saved", sep=delimiter)  # with a cell of several lines
    assert found("--protein", "@saved", file="b.h5") == [1, 3, 4]
    assert lists.keys(["@saved"], "--keys") == [1, 2, 4]
