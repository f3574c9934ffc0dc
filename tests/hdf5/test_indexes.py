"""The indexes against `spec/`: its vectors, its patterns, and release 1.0.0, which fixed them."""

import json
import random
import re

import h5py
import hdf5plugin  # noqa: F401
import plain_indexes as plain
import pytest
from conftest import SHARED, require
from support import HEAD, ROOT, archive, files, generated

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import index_rules, layout, missing_peptides, text_index, writer
from mzspeclib_h5.hdf5.container import Container
from mzspeclib_h5.hdf5.reader import Reader
from mzspeclib_h5.model.batch import Stream
from mzspeclib_h5.model.building import BatchBuilder
from mzspeclib_h5.model.inheritance import Header, Kind
from mzspeclib_h5.standards import proforma

VECTORS = json.loads((ROOT / "spec" / "vectors.json").read_text("utf-8"))
LIBRARY = ROOT / "spec" / "vectors.mzSpecLib.txt"
TERMS = {
    "mz": "MS:1000744",
    "charge": "MS:1000041",
    "proforma_charge": "MS:1003270",
    "peptide": "MS:1003270",
    "usi": "MS:1003063",
}
INF = float("inf")


def holding(path, values):
    """A library with a spectrum for each term and value, even one that text could not hold."""
    builder = BatchBuilder(Kind.SPECTRUM)
    for key, (term, value) in enumerate(values):
        builder.add(key, [(Kind.SPECTRUM, 0, [mh.Attribute(term, "name", value)])])
    with open(path, "w+b") as file:
        writer.write(Stream(Header(), iter([builder.finish()])), file, portable=False)
    return path


def rows_of(path):
    with h5py.File(path) as file:
        return {f"index/{name}": table[:].tolist() for name, table in file["index"].items()}


def by_the_document(path):
    with mh.open(path) as library:
        return plain.indexes(library)


def precursors(tmp_path, kind):
    path = holding(tmp_path / "a.h5", [(TERMS[kind], value) for value, _ in VECTORS[kind]])
    return sorted(rows_of(path)["index/precursor"], key=lambda row: row[1])


def test_the_vectors_of_mz(tmp_path):
    for (value, mz), row in zip(VECTORS["mz"], precursors(tmp_path, "mz"), strict=True):
        assert plain.mz(value) == (mz and float(mz)), value
        assert row[0] == (INF if mz is None else float(mz)), value


def test_precursors_are_in_the_order_of_mz_and_then_of_position(tmp_path):
    values = ["0", "-0", "-2.5", "-1e-40", "1e-40", "-1e99", "1e99", "none", "500.25", "7"] * 9
    random.Random(1).shuffle(values)
    path = holding(tmp_path / "a.h5", [(TERMS["mz"], value) for value in values])
    rows = rows_of(path)["index/precursor"]
    assert rows == sorted(rows) == by_the_document(path)["index/precursor"]


@pytest.mark.parametrize("kind", ["charge", "proforma_charge"])
def test_the_vectors_of_charges(tmp_path, kind):
    for (value, charge), row in zip(VECTORS[kind], precursors(tmp_path, kind), strict=True):
        assert getattr(plain, kind)(value) == charge, value
        assert row[2] == (-32768 if charge is None else charge), value


@pytest.mark.parametrize(
    ("kind", "start", "ours"),
    [("peptide", 2, index_rules.residues), ("usi", 3, index_rules.identifier)],
)
def test_the_vectors_of_texts(tmp_path, kind, start, ours):
    texts, further = [], []
    for position, (value, text, *more) in enumerate(VECTORS[kind]):
        assert getattr(plain, kind)(value) == ours(value) == text
        texts.append((text, start, position))
        for peptides in more:
            assert plain.further(value) == peptides
            further += [(peptide, start, position) for peptide in peptides]
    rows = rows_of(holding(tmp_path / "a.h5", [(TERMS[kind], case[0]) for case in VECTORS[kind]]))
    assert rows["index/text"] == plain.by_hash(texts)
    assert rows["index/peptides"] == plain.by_hash(further)


def test_the_vectors_of_hashes():
    for text, start, rows, stored in VECTORS["hash"]:
        assert plain.stored(text, start, rows) == stored
        assert plain.stored(text, start, 2**32) >> layout.hash_shift(rows) == stored


def test_the_library_of_the_vectors(tmp_path):
    path = archive(tmp_path, LIBRARY.read_bytes())
    expected = {
        name: [tuple(INF if field == "inf" else field for field in row) for row in rows]
        for name, rows in VECTORS["library"].items()
    }
    assert rows_of(path) == by_the_document(path) == expected


def test_the_samples_and_the_edges(samples, tmp_path):
    edges = SHARED / "cases" / "queries" / "index_edges.mzSpecLib.txt"
    require(edges.exists(), "../shared/cases")
    with pytest.warns(mh.MzSpecLibWarning, match="missing"):
        paths = [archive(tmp_path, edges.read_bytes(), name="edges")]
    for sample in files(samples / "mzspeclib", "*.txt"):
        paths.append(archive(tmp_path, sample.read_bytes(), name=sample.stem))
    for path in paths:
        assert rows_of(path) == by_the_document(path), path.name


def mangled(rng, count):
    """The vectors' values, each with a few pieces put in, cut out or taken from another."""
    pieces = [*"[]{}<>()/+-.:, \t\n\r0e9aKé", "(>", "//", ":scan:1", "/2"]
    for _ in range(count):
        kind = rng.choice(list(TERMS))
        value = rng.choice(VECTORS[kind])[0]
        for _ in range(rng.randint(0, 3)):
            at, piece = rng.randint(0, len(value)), rng.choice([*pieces, "", value])
            value = value[:at] + piece + value[at + rng.randint(0, 2) :]
        yield TERMS[kind], value


def test_the_document_this_release_and_the_first_agree_on_odd_values(tmp_path, first_release):
    values = [(term, case[0]) for kind, term in TERMS.items() for case in VECTORS[kind]]
    odd = holding(tmp_path / "odd.h5", [*values, *mangled(random.Random(1), 6000)])
    assert rows_of(odd) == by_the_document(odd)
    assert len(rows_of(odd)["index/peptides"]) > 300
    paths = [str(odd), str(archive(tmp_path, LIBRARY.read_bytes()))]
    assert first_release(f"print([mh.verify(path).problems for path in {paths}])") == "[[], []]\n"


def random_proforma(rng):
    """Valid ProForma, and the residues of its peptides."""

    def maybe(*choices):
        return rng.choice(choices) if rng.random() < 0.3 else ""

    tags = "[Oxidation]", "[+15.99]", "[Formula:[13C2]H4]", "[Gln->pyro-Glu]", "[INFO:a+b//c(>d]"
    text = maybe("(>>>all)") + maybe("<13C>", "<[Gln->pyro-Glu]@Q>", "<[+57.02]@C,N-term>")
    peptides = ["".join(rng.choices("ACDEK", k=4)) for _ in range(rng.choice([1, 1, 2, 3]))]
    for number, residues in enumerate(peptides, 1):
        text += maybe("(>Trypsin)", "(>Na+/K+ (pump))") + maybe("[Phospho]?", "[Phospho]^2?")
        text += maybe("{Glycan:Hex}") + maybe("[Acetyl]-")
        body = "".join(letter + maybe(*tags) for letter in residues)
        text += rng.choice([body, body, f"({body})[+1]", f"(?{body})"]) + maybe("-[Amidated]")
        charge = maybe("/2", "/+2", "/-1", "/2[+2Na+]", "/[Na:z+1]")
        text += charge if number == len(peptides) else rng.choice([f"{charge}+", "//"])
    return text, peptides


def test_every_peptide_that_the_package_reads_in_proforma_is_indexed():
    rng = random.Random(2)
    for text, peptides in (random_proforma(rng) for _ in range(3000)):
        assert set(plain.further(text)) == set(peptides) - {plain.peptide(text)}, text
        assert proforma.sequences(text) == peptides, text


@pytest.mark.parametrize("text", ["AAK//[Acetyl]-CCR", "AAK//(CCR)[+1]", "AAK+[Phospho]^2?CCR"])
def test_a_further_peptide_that_starts_with_a_sign(text):
    assert proforma.sequences(text) == plain.further(text)


def proposed(path, peptides):
    reader = Reader(Container(path))
    return [text_index.with_residues(reader, peptide).tolist() for peptide in peptides]


def as_layout_1_0(path):
    with h5py.File(path, "r+") as file:
        del file["index/peptides"]
        file.attrs.modify("version", b"1.0")
        file.attrs["crc32"] = file.attrs["crc32"][:23]
    return path


def test_further_peptides_are_proposed_in_both_layouts(tmp_path):
    rng = random.Random(3)
    for text, peptides in (random_proforma(rng) for _ in range(40)):
        path = holding(tmp_path / "a.h5", [("MS:1003061", "other"), ("MS:1003169", text)])
        assert all(1 in found for found in proposed(path, peptides)), text
        assert all(1 in found for found in proposed(as_layout_1_0(path), peptides)), text


NOTATION = "MS:1003270|proforma peptidoform ion notation"
CHIMERA = f"{NOTATION}=WWWK/2+(>second)YYYR/3\n"
HIDING_PLACES = {
    "heap": (generated(300) + f"<Spectrum=900>\n<Analyte=1>\n{CHIMERA}", [900]),
    "words": (HEAD + "".join(f"<Spectrum={n}>\n{CHIMERA}" for n in range(20)), [*range(20)]),
    "header": (
        f"{HEAD}<AttributeSet Analyte=all>\n{CHIMERA}<Spectrum=1>\n<Spectrum=2>\n<Analyte=1>\n",
        [2],
    ),
}


@pytest.mark.parametrize("place", HIDING_PLACES)
def test_a_chimera_is_found_in_a_file_of_either_release(tmp_path, first_release, place):
    text, keys = HIDING_PLACES[place]
    new, old = archive(tmp_path, text), tmp_path / "old.h5"
    first_release(f"mh.convert({str(new)!r}, {str(old)!r})")
    for path, version in (new, "1.1"), (old, "1.0"):
        assert Container(path).version == version
        assert mh.verify(path, against=tmp_path / "library.txt")
        with mh.open(path) as library:
            for peptide in "WWWK", "YYYR":
                assert library.find(peptide=peptide).tolist() == keys
            assert library.find(peptide="WWWR").tolist() == []


def test_a_string_that_lies_across_two_slices_of_a_heap(tmp_path):
    padding = ("MS:1003061", "x" * ((1 << 20) - 7))
    path = holding(tmp_path / "a.h5", [padding, ("MS:1003270", "AAAK//CCCR")])
    assert 1 in proposed(as_layout_1_0(path), ["CCCR"])[0]


def test_an_ordinary_file_of_layout_1_0_is_not_scanned(tmp_path, monkeypatch):
    values = [
        ("MS:1003270", "[+42.01]-AAM[+15.99]K/2[+2Na+]"),
        ("MS:1003270", "<13C>CCCK/+2"),
        ("MS:1003191", "https://example.org/library"),
        ("MS:1001088", "Na+/K+ ATPase <fragment>"),
        ("MS:1002813", "[M+H]+"),
    ]
    path = as_layout_1_0(holding(tmp_path / "a.h5", values))
    monkeypatch.setattr(missing_peptides, "_scanned", None)
    assert proposed(path, ["AAMK", "CCCK"]) == [[0], [1]]


@pytest.mark.parametrize("options", [{}, {"portable": True}, {"smallest": True}], ids=str)
def test_the_first_release_reads_queries_and_verifies_layout_1_1(tmp_path, first_release, options):
    path = archive(tmp_path, HIDING_PLACES["heap"][0], **options)
    with mh.open(path) as library:
        name = library[7].name
        queries = [{"name": name}, {"peptide": re.sub("/.*", "", name)}, {"charge": 3}]
        queries += [{"precursor_mz": (405, 410)}, {"usi": "mzspec:PXD000001:run:scan:9"}]
        expected = [library.find(**query).tolist() for query in queries]
    assert all(expected)
    printed = first_release(
        f"assert mh.verify({str(path)!r}, against={str(tmp_path / 'library.txt')!r})\n"
        f"print([mh.open({str(path)!r}).find(**query).tolist() for query in {queries}])"
    )
    assert json.loads(printed) == expected
