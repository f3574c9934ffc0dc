"""A scan of some terms says of them what a scan of all does."""

import random
from itertools import chain

import pytest
from support import HEAD, archive

import mzspeclib_h5 as mh
from mzspeclib_h5.hdf5 import layout, scanning
from mzspeclib_h5.hdf5.scanning import Scanner
from mzspeclib_h5.model.batch_sets import with_inherited

UNIT, CLAIM, NAME, VALUE = "UO:0000000", "MS:1003212", "MS:1003275", "MS:1003276"
TERMS = ["T:1", "T:2", "T:3", "T:4", UNIT, NAME, VALUE]


def random_library(rng):
    def lines(terms, most):
        for _ in range(rng.randint(0, most)):
            term, group = rng.choice(terms), rng.choice(["", "[1]", "[2]"])
            values = ["a", "b"] if term in (CLAIM, NAME) else ["a recurring word", "é", "", "7"]
            yield f"{group}{term}|x={rng.choice(values)}\n"

    text = [HEAD]
    for kind in ("Spectrum", "Analyte"):
        for name in ("all", "a", "b"):
            text += [f"<AttributeSet {kind}={name}>\n", *lines(rng.sample(TERMS, 2), 2)]
    for key in range(150):
        text += [f"<Spectrum={key}>\n", *lines([*TERMS, CLAIM], 6)]
        text += ["<Analyte=1>\n", *lines([*TERMS, CLAIM], 4)]
    return "".join(text)


def said(reader, wanted, **options):
    """For each section the wanted attributes, with groups numbered as they appear."""
    for batch in Scanner(reader, peaks=False, **options).batches():
        batch = with_inherited(batch, reader.header)
        for section in range(len(batch.sections.kind)):
            found = [a for a in batch.attributes.objects(section) if a.accession in wanted]
            groups = list(dict.fromkeys([None, *(a.group for a in found)]))
            yield [a._replace(group=groups.index(a.group)) for a in found]


@pytest.mark.parametrize("seed", range(12))
def test_some_terms_inherit_as_among_all(tmp_path, seed):
    rng = random.Random(seed)
    with mh.open(archive(tmp_path, random_library(rng))) as library:
        for wanted in ({"T:1"}, {"T:2", UNIT}, {UNIT}, {VALUE}, {NAME, VALUE}, set()):
            expected = list(said(library._reader, wanted))
            assert list(said(library._reader, wanted, accessions=wanted)) == expected
            assert any(expected) == bool(wanted)


def test_other_terms_are_not_built(tmp_path):
    text = f"{HEAD}<Spectrum=1>\nT:1|a=x\nT:2|b=y\n<Analyte=1>\nT:1|a=z\n"
    with mh.open(archive(tmp_path, text)) as library:
        (batch,) = Scanner(library._reader, peaks=False, accessions={"T:2"}).batches()
    assert batch.attributes.text.to_pylist() == ["y"]
    assert batch.attributes.offsets.tolist() == [0, 1, 1]


def test_batches_are_bounded_however_uneven_the_entries(tmp_path, monkeypatch):
    lengths = [3] * 400 + [50_000] + [3] * 90 + [900] * 100
    entries = (f"<Spectrum={n}>\nT:1|a={n:0{length}}\n" for n, length in enumerate(lengths))
    monkeypatch.setattr(scanning, "BATCH_BYTES", 10_000)
    with mh.open(archive(tmp_path, HEAD + "".join(entries))) as library:
        runs = list(Scanner(library._reader).plan(5, len(lengths)))
    assert list(chain(*runs)) == list(range(5, len(lengths)))
    assert [run for run in runs if sum(lengths[run.start : run.stop]) > 12_000] == [range(400, 401)]
    assert len(runs) < 50


def test_only_a_scan_of_some_terms_is_shared_out_by_threads(tmp_path, monkeypatch):
    text = HEAD + "".join(f"<Spectrum={key}>\nT:1|a={key}\n" for key in range(120))
    monkeypatch.setattr(scanning, "_SHARED_ROWS", 30)
    with mh.open(archive(tmp_path, text)) as library:
        for threads, expected in (1, [120]), (3, [40] * 3), (9, [30] * 4):
            monkeypatch.setenv("MZSPECLIB_H5_THREADS", str(threads))
            some = Scanner(library._reader, accessions={"T:1"})
            assert list(map(len, some.plan(0, 120))) == expected
            assert list(Scanner(library._reader).plan(0, 120)) == [range(120)]
            assert library.find(where={"T:1": [7, "119"]}).tolist() == [7, 119]


def test_the_limit_of_one_entry_is_not_put_on_a_batch(tmp_path, monkeypatch):
    word = "w" * 200
    path = archive(tmp_path, HEAD + "".join(f"<Spectrum={n}>\nT:1|a={word}\n" for n in range(1999)))
    monkeypatch.setattr(layout, "SPAN_BYTES", 40_000)
    with mh.open(path) as library:
        assert word in library._reader.lexicon.words[layout.VALUE_TAG]
        assert len(library.find(where={"T:1": word})) == 1999


def test_an_entry_whose_words_pass_the_limit_is_refused_among_others(tmp_path, monkeypatch):
    line = f"T:1|a={'w' * 200}\n"
    text = "".join(f"<Spectrum={n}>\n{line * (201 if n == 5 else 1)}" for n in range(9))
    path = archive(tmp_path, HEAD + text)
    monkeypatch.setattr(layout, "SPAN_BYTES", 40_000)
    with (
        mh.open(path) as library,
        pytest.raises(mh.DamagedFileError, match="text is past the limit"),
    ):
        library.find(where={"T:1": "w"})
