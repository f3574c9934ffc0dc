"""Each compiled kernel gives what its plain twin gives, and follows no offset out of bounds."""

import os
import zlib
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from conftest import require
from hypothesis import given, settings
from hypothesis import strategies as st

from mzspeclib_h5 import kernels
from mzspeclib_h5.kernels import codings, planes, rows, text

pytestmark = pytest.mark.skipif(
    bool(os.environ.get("MZSPECLIB_H5_NO_EXTENSION")), reason="the extension is switched off"
)
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 60))


@pytest.fixture(autouse=True, scope="module")
def _built():
    require(kernels.compiled, f"the extension ({kernels.IN_USE})")


def offsets_of(runs, dtype=np.int64):
    return np.cumsum([0, *map(len, runs)]).astype(dtype)


def flat(runs, dtype):
    return np.array([item for run in runs for item in run], dtype)


def ranged(pieces):
    """The pieces with something between them, and where each starts and stops."""
    data = b"".join(gap + piece for gap, piece in pieces)
    bounds = offsets_of([part for pair in pieces for part in pair], np.int32)
    return data, bounds[1::2], bounds[2::2]


def few(letters, most):
    return st.lists(st.sampled_from(letters), max_size=most).map(bytes)


def ranges(pieces):
    return st.lists(st.tuples(few(b"1=a", 3), pieces), max_size=30).map(ranged)


doubles = st.one_of(
    st.floats(),
    st.floats(width=32),
    st.builds(lambda n, e: n / 10**e, st.integers(-9, 2**49), st.integers(0, 14)),
)
short = st.builds(lambda n, e: n / 10**e, st.integers(0, 10**6), st.integers(0, 5))
spectra = st.lists(
    st.lists(doubles, max_size=3)
    | st.lists(short, max_size=9)
    | st.lists(short, max_size=9).map(sorted)
    | st.lists(st.floats(1, 4096, width=32), max_size=9),
    max_size=6,
)
words = st.lists(st.integers(-(2**63), 2**63 - 1), max_size=9)
coding = st.sampled_from([0, 1, 32, 37, 54, 64, 69, 86])
strings = few(b"ab\0", 3) | few(b"ab", 2).map(lambda end: b"a long common start " * 2 + end)
numerals = few(b"0123456789" * 3 + b"...-e ", 17)


@st.composite
def chunks(draw):
    shape = draw(st.tuples(st.integers(0, 3), *[st.sampled_from([1, 6, 8, 13, 70])] * 2))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    return (rng.integers(0, 256, shape, np.uint8) * (rng.random((shape[1], 1)) < 0.7),)


@st.composite
def heaps(draw):
    entries = draw(st.lists(st.lists(st.sampled_from([0, 1, 1, 2]), max_size=5), max_size=5))
    parts = [b"".join(draw(few(b"ab", 40)) + b"\0" for code in e if code == 1) for e in entries]
    codes = np.repeat(flat(entries, np.uint16), 2)[::2]  # as a field of rows, it has a stride
    wanted = [row for row in np.flatnonzero(codes == 1) if draw(st.booleans())]
    heap = np.frombuffer(b"".join(parts), np.uint8)
    return codes, offsets_of(entries), heap, offsets_of(parts), np.array(wanted, np.int64)


@st.composite
def parts(draw):
    count, found = draw(st.integers(1, 9)), []
    for pool in draw(st.lists(st.lists(strings, min_size=1), min_size=1, max_size=3)):
        size = draw(st.sampled_from([1, count]))
        picks = draw(st.lists(st.integers(0, len(pool) - 1), min_size=size, max_size=size))
        found.append(text.Part(b"".join(pool), offsets_of(pool, np.int32), np.array(picks)))
    return found, count


ARGUMENTS = {
    "encode": st.builds(lambda s, d: (flat(s, float), offsets_of(s), d), spectra, st.booleans()),
    "decode_one": st.tuples(words.map(lambda run: flat([run], "<i8").tobytes()), coding),
    "decode": st.lists(st.tuples(words, coding), max_size=5).map(
        lambda pairs: (
            flat([run for run, _ in pairs], np.int64),
            offsets_of([run for run, _ in pairs]),
            np.array([code for _, code in pairs], np.uint8),
        )
    ),
    "shuffled": chunks(),
    "unshuffled": chunks(),
    "with_fletcher32": st.tuples(st.lists(st.binary() | few(b"\xff\0", 9), max_size=4)),
    "wanted_rows": st.builds(
        lambda runs, flags: (flat(runs, np.uint16), offsets_of(runs), np.array(flags)),
        st.lists(st.lists(st.integers(0, 3), max_size=5), max_size=5),
        st.lists(st.booleans(), min_size=4, max_size=4),
    ),
    "heap_ranges": heaps(),
    "filled_lines": st.tuples(
        st.tuples(few(b"\n\nab", 30), st.integers(1, 30)).map(lambda p: p[0] * p[1])
    ),
    "first_in": ranges(few(b"ab=", 40)).map(lambda given: (*given, ord("="))),
    "distinct": ranges(strings),
    "short_decimals": ranges(numerals),
    "cut": ranges(strings),
    "joined": parts(),
    "crc32s": st.builds(
        lambda texts, seed: (b"".join(texts), offsets_of(texts, np.int32), seed),
        st.lists(st.binary()),
        st.integers(0, 2**32 - 1),
    ),
}


def exactly(result):
    if isinstance(result, tuple | list):
        return list(map(exactly, result))
    return (result.dtype, result.shape, result.tobytes()) if hasattr(result, "dtype") else result


def agree(name, *arguments):
    compiled, plain = getattr(kernels.compiled, name), kernels.PLAIN[name]
    with np.errstate(invalid="ignore"):
        return exactly(compiled(*arguments)) == exactly(plain(*arguments))


def test_every_kernel_is_compiled_and_tried():
    assert {*ARGUMENTS, "Pages"} == set(kernels.PLAIN)
    for name, plain in kernels.PLAIN.items():
        (module,) = [m for m in (codings, planes, rows, text) if m.__name__ == plain.__module__]
        assert getattr(module, name) is getattr(kernels.compiled, name)


@pytest.mark.parametrize("name", ARGUMENTS)
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_twins_agree(name, data):
    assert agree(name, *data.draw(ARGUMENTS[name]))


@settings(max_examples=EXAMPLES)
@given(st.sampled_from([1, 6, 8]), st.booleans(), st.lists(st.tuples(*[st.integers(-1, 99)] * 2)))
def test_pages_agree(width, is_shuffled, ranges):
    def chunk(number):
        return np.random.default_rng(number).bytes(20 * width)

    def reads(kind, chunk):
        kept = {}
        shelf = SimpleNamespace(kept=kept, keep=kept.__setitem__, wants=lambda number: number % 2)
        pages = kind(rows.Shape(90, 50, 20, width, is_shuffled), shelf, chunk, IndexError)
        for start, stop in [(0, 50), *ranges]:
            try:
                yield pages.read(start, stop), dict(kept)
            except IndexError as error:
                yield error.args

    assert list(reads(rows.Pages, chunk)) == list(reads(kernels.PLAIN["Pages"], chunk))
    with pytest.raises(ValueError, match="out of bounds"):
        next(reads(rows.Pages, lambda number: chunk(number)[1:]))


def test_twins_agree_on_large_inputs():
    rng = np.random.default_rng(1)
    assert agree("with_fletcher32", [b"\xff" * 5_000_001, rng.bytes(3_000_000)])
    numbers = [b"%.*f" % (n % 9, n / 7) for n in rng.integers(0, 30_000, 50_000).tolist()]
    data, starts, stops = ranged([(b"\t", number) for number in numbers])
    assert agree("distinct", data, starts, stops)
    assert text.short_decimals(data, starts, stops).tolist() == list(map(float, numbers))
    offsets = np.append(starts, len(data))
    expected = [zlib.crc32(data[a:b], 2) for a, b in pairwise(offsets)]
    assert text.crc32s(data, offsets, 2).tolist() == expected


@pytest.mark.parametrize("unknown", [2, 31, 55, 63, 87, 96, 255])
def test_an_unknown_coding_is_named(unknown):
    many = np.zeros(1, np.int64), np.array([0, 1]), np.array([unknown], np.uint8)
    for name, arguments in (("decode", many), ("decode_one", (bytes(8), unknown))):
        for twin in (getattr(kernels.compiled, name), kernels.PLAIN[name]):
            with pytest.raises(KeyError, match=f"^{unknown}$"):
                twin(*arguments)


def spoiled(value, draw):
    """The same with one thing wrong: a number, or a length."""
    wild = st.integers(-2, 99) | st.sampled_from([2**31 - 1, -(2**31), 2**32, 2**62, -(2**63)])
    if isinstance(value, int):
        return draw(wild)
    if not len(value):
        return value
    at = draw(st.integers(0, len(value) - 1))
    if isinstance(value, tuple | list):
        return [*value[:at], spoiled(value[at], draw), *value[at + 1 :]]
    if isinstance(value, bytes):
        return value[:at]
    if draw(st.booleans()):
        return value[:at].copy()
    value = value.copy()
    value[at] = np.array(draw(wild)).astype(value.dtype)
    return value


@pytest.mark.parametrize("name", ARGUMENTS)
@settings(max_examples=EXAMPLES // 2)
@given(data=st.data())
def test_wrong_arguments_give_an_error_or_the_same_result_twice(name, data):
    """Memory that a kernel does not own would differ, or crash. Under a sanitizer it is certain."""
    arguments = spoiled(data.draw(ARGUMENTS[name]), data.draw)
    compiled = getattr(kernels.compiled, name)
    try:
        first = compiled(*arguments)
    except (ValueError, KeyError, OverflowError, MemoryError):
        return
    assert exactly(first) == exactly(compiled(*arguments))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("first_in", (b"abc", [0], [4], 0)),
        ("distinct", (b"abc", [-1], [2])),
        ("short_decimals", (b"123", [2], [1])),
        ("cut", (b"abc", [3], [4])),
        ("crc32s", (b"abc", [0, 9], 1)),
        ("joined", ([(b"abc", [0, 3], [1])], 1)),
        ("joined", ([(b"abc", [0, 4], [0])], 1)),
        ("decode_one", (bytes(9), 0)),
        ("encode", (np.zeros(2), [0, 3, 2], True)),
        ("decode", (np.zeros(2, int), [0, 3], np.zeros(1, "u1"))),
        ("wanted_rows", (np.array([2], "u2"), [0, 1], np.ones(2, bool))),
        ("heap_ranges", (np.ones(1, "u2"), [0, 1], b"ab", [0, 2], [0])),
        ("heap_ranges", (np.ones(1, "u2"), [0, 1], b"a\0b\0", [0, 4], [0])),
    ],
)
def test_what_is_out_of_bounds_is_refused(name, arguments):
    with pytest.raises(ValueError, match="out of bounds"):
        getattr(kernels.compiled, name)(*arguments)
