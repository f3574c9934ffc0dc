"""Nothing is lost between text and HDF5."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import EXAMPLE, HEAD, archive, as_text, files, generated, parse, read

import mzspeclib_h5 as mh
from mzspeclib_h5.formats import source
from mzspeclib_h5.formats.printing import print_numbers
from mzspeclib_h5.hdf5 import layout, scanning, words
from mzspeclib_h5.kernels import codings as numbers


@pytest.mark.parametrize("portable", [False, True])
def test_every_text_sample(samples, tmp_path, portable):
    paths = files(samples / "mzspeclib", "*.txt")
    assert len(paths) == 10
    for path in paths:
        target = archive(tmp_path, path.read_bytes(), portable=portable)
        assert parse(as_text(target)) == read(path), path.name
        assert mh.verify(target, against=path), path.name


def test_the_example_comes_back_byte_for_byte(tmp_path):
    assert as_text(archive(tmp_path, EXAMPLE.read_bytes())) == EXAMPLE.read_bytes().decode()


def texts(exclude):
    letters = st.characters(exclude_categories=["Cs"], exclude_characters="\0\r\n" + exclude)
    return st.text(letters, max_size=8) | st.sampled_from(["007", "a=b", "?", "y1/1.0ppm", "#"])


doubles = st.one_of(
    st.floats(allow_nan=False),
    st.floats(width=32, allow_nan=False),
    st.builds(lambda n, e: float(f"{n}e-{e}"), st.integers(-9, 10**10), st.integers(0, 14)),
)
attributes = st.lists(
    st.builds(
        "{}{}={}".format,
        st.sampled_from(["", "", "[0]", "[1]", "[70000]"]),
        st.sampled_from(["MS:1000041|charge state", "MS:1000744|m/z", 'X:y|"a=b"', "X:2|é|"]),
        texts("").map(lambda text: text.lstrip(" \t")),
    ),
    max_size=4,
)
ids = st.lists(st.integers(0, 2**63 - 1), unique=True, max_size=2)
keys = st.lists(st.integers(-5, 2**63 - 1) | st.integers(0, 9), unique=True, max_size=6)
rows = st.builds(
    lambda mz, intensity, cells: "\t".join([repr(mz), repr(intensity), *cells]),
    doubles,
    doubles,
    st.lists(texts("\t"), max_size=3),
)


@st.composite
def libraries(draw):
    lines = ["<mzSpecLib>", *draw(attributes)]
    for kind in draw(st.sets(st.sampled_from(["Spectrum", "Analyte", "Cluster"]))):
        lines += [f"<AttributeSet {kind}=all>", *draw(attributes)]
    entries = [[f"<Cluster={key}>", *draw(attributes)] for key in draw(keys)]
    for key in draw(keys):
        entry = [f"<Spectrum={key}>", *draw(attributes)]
        for number in draw(ids):
            entry += [f"<Analyte={number}>", *draw(attributes)]
        for number in draw(ids):
            entry += [f"<Interpretation={number}>", *draw(attributes)]
            for member in draw(ids):
                entry += [f"<InterpretationMember={member}>", *draw(attributes)]
        if draw(st.booleans()):
            entry += ["<Peaks>", *draw(st.lists(rows, max_size=6))]
        entries.append(entry)
    return "\n".join(lines + [line for entry in draw(st.permutations(entries)) for line in entry])


@settings(max_examples=60)
@given(libraries(), st.integers(50, 2000), st.booleans())
def test_generated_libraries_across_block_and_chunk_boundaries(tmp_path_factory, text, size, tiny):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(source, "BLOCK_BYTES", size)
        patch.setattr(scanning, "BATCH_BYTES", size)
        for name, table in layout.TABLES.items() if tiny else ():
            patch.setitem(layout.TABLES, name, table._replace(chunk_rows=7))
        folder = tmp_path_factory.mktemp("generated")
        target = archive(folder, text, portable=tiny)
        assert parse(as_text(target)) == parse(text)
        assert mh.verify(target, against=folder / "library.txt")
    with mh.open(target) as library:
        for spectrum, lines in zip(library, parse(text)["Spectrum"], strict=True):
            peaks = [line for line in lines if isinstance(line, tuple)]
            assert library[spectrum.key] == spectrum
            pairs = zip(spectrum.mz, spectrum.intensity, strict=True)
            assert [struct.pack("dd", *pair) for pair in pairs] == [peak[0] for peak in peaks]
            assert spectrum.annotations == [(*peak, "")[1] for peak in peaks]


def test_many_blocks_and_chunks_with_words_that_run_out(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 100_000)
    monkeypatch.setattr(words, "WORDS_BYTES", 60)
    text = generated(3000)
    target = archive(tmp_path, text)
    assert parse(as_text(target)) == parse(text)
    with mh.open(target) as library:
        for spectrum, lines in zip(library, parse(text)["Spectrum"], strict=True):
            assert spectrum.annotations == [line[1] for line in lines if isinstance(line, tuple)]


@pytest.mark.parametrize(
    ("values", "coding"),
    [
        ([100.5, 200.25, 200.25], numbers.DIFFERENCES + 2),
        ([200.0, 100.125], numbers.DECIMAL + 3),
        ([1.0, 2.0, 3.0, 4.0, 5.0, 6.00001], numbers.DIFFERENCES + 5),
        ([-1.5, 0.0], numbers.DECIMAL + 1),
        ([float(np.float32(427.22995)), 500.0], numbers.FLOAT32),
        ([-0.0, np.inf], numbers.FLOAT32),
        ([0.1 + 0.2, 1.0], numbers.FLOAT64),
        ([1e300], numbers.FLOAT64),
    ],
)
def test_each_spectrum_takes_the_smallest_exact_coding(values, coding):
    both, offsets = np.array([7.5, *values]), np.array([0, 1, 1, 1 + len(values)])
    coded, codings = numbers.encode(both, offsets, differences=True)
    assert codings[[0, 2]].tolist() == [numbers.DIFFERENCES + 1, coding]
    assert numbers.decode(coded, offsets, codings).tobytes() == both.tobytes()
    assert numbers.decode_one(coded[1:].tobytes(), coding).tobytes() == both[1:].tobytes()


@given(st.lists(st.lists(doubles | st.just(float("nan")), max_size=5), max_size=5))
def test_codings_and_printing_keep_every_double(spectra):
    values = np.array([value for spectrum in spectra for value in spectrum], float)
    offsets = np.cumsum([0, *map(len, spectra)])
    coded, codings = numbers.encode(values, offsets, differences=True)
    assert numbers.decode(coded, offsets, codings).tobytes() == values.tobytes()
    printed = [float(text) for text in print_numbers(values).to_pylist()]
    assert np.array(printed).tobytes() == values.tobytes()


def test_a_line_break_in_a_value_never_starts_a_line(tmp_path):
    with mh.create(tmp_path / "a.h5", attributes={"library name": "a\n<Spectrum=9>"}) as writer:
        writer.write(mh.Spectrum(name="b\r\n<Peaks>"))
    with pytest.warns(mh.MzSpecLibWarning, match="line break.*2 times, first at the header"):
        text = as_text(tmp_path / "a.h5")
    assert text == (
        f"{HEAD}MS:1003188|library name=a <Spectrum=9>\n\n"
        "<Spectrum=1>\nMS:1003061|library spectrum name=b <Peaks>\n\n"
    )
