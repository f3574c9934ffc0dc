"""A scan of some terms says of them what a scan of all does."""

import random

import pytest
from support import HEAD, archive

import mzspeclib_h5 as mh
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
