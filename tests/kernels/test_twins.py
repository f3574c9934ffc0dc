"""Each compiled kernel gives what its plain twin gives, and follows no offset out of bounds."""

import os
import zlib
from contextlib import nullcontext
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from conftest import require
from hypothesis import given, settings
from hypothesis import strategies as st

from mzspeclib_h5 import kernels
from mzspeclib_h5.hdf5.cache import Cache, Shelf
from mzspeclib_h5.kernels import checksums, chunks, codings, planes, rows, spectra, text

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
peak_lists = st.lists(
    st.lists(doubles, max_size=3)
    | st.lists(short, max_size=9)
    | st.lists(short, max_size=9).map(sorted)
    | st.lists(st.floats(1, 4096, width=32), max_size=9),
    max_size=6,
)
words = st.lists(st.integers(-(2**63), 2**63 - 1), max_size=9)
codes = st.lists(st.integers(-1, 3)).map(lambda some: np.array(some, np.int32))
coding = st.sampled_from([0, 1, 32, 37, 54, 64, 69, 86])
strings = few(b"ab\0", 3) | few(b"ab", 2).map(lambda end: b"a long common start " * 2 + end)
spans = st.lists(st.tuples(*[st.integers(-1, 99)] * 2))
numerals = few(b"0123456789" * 3 + b"...-e ", 17)


@st.composite
def blocks(draw):
    shape = draw(st.tuples(st.integers(0, 3), *[st.sampled_from([1, 6, 8, 13, 32, 33, 70])] * 2))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    return rng.integers(0, 256, shape, np.uint8) * (rng.random((shape[1], 1)) < 0.7)


@st.composite
def stretches(draw, data, width):
    """These rows among others, in chunks so small that runs and strings straddle them."""
    count, start = draw(st.sampled_from([1, 3, 7, 40, 150])), width * draw(st.integers(0, 8))
    whole = b"\xff" * start + data
    whole += b"\xff" * (-len(whole) % (count * width))
    stored = np.frombuffer(whole, np.uint8).reshape(-1, count, width)
    is_shuffled = draw(st.booleans())
    pieces = [(chunk.T if is_shuffled else chunk).tobytes() for chunk in stored]
    return planes.Stretch(
        pieces, count * width, width if is_shuffled else 1, start, start + len(data)
    )


@st.composite
def attributes(draw):
    row = st.tuples(st.just(0xFFFF), st.just(1), st.integers(0, 3), st.sampled_from([1, 1, 2, 257]))
    runs = draw(st.lists(st.lists(row, max_size=5), max_size=6))
    flags = draw(st.lists(st.booleans(), min_size=4, max_size=4))
    return draw(stretches(flat(runs, "<u2").tobytes(), 8)), offsets_of(runs), np.array(flags)


@st.composite
def heaps(draw):
    entries = draw(st.lists(st.lists(few(b"ab", 40), max_size=4), max_size=5))
    parts = [b"".join(string + b"\0" for string in entry) for entry in entries]
    wanted = [number for number in range(sum(map(len, entries))) if draw(st.booleans())]
    heap = draw(stretches(b"".join(parts), 1))
    return heap, offsets_of(parts), offsets_of(entries), np.array(wanted, np.int64)


@st.composite
def parts(draw):
    count, found = draw(st.integers(1, 9)), []
    for pool in draw(st.lists(st.lists(strings, min_size=1), min_size=1, max_size=3)):
        size = draw(st.sampled_from([1, count]))
        picks = draw(st.lists(st.integers(0, len(pool) - 1), min_size=size, max_size=size))
        found.append(text.Part(b"".join(pool), offsets_of(pool, np.int32), np.array(picks)))
    return found, count


ARGUMENTS = {
    "encode": st.builds(lambda s, d: (flat(s, float), offsets_of(s), d), peak_lists, st.booleans()),
    "decode": st.lists(st.tuples(words, coding), max_size=5).map(
        lambda pairs: (
            flat([run for run, _ in pairs], np.int64),
            offsets_of([run for run, _ in pairs]),
            np.array([code for _, code in pairs], np.uint8),
        )
    ),
    "shuffled": st.tuples(blocks()),
    "unshuffled": st.tuples(blocks().flatmap(lambda b: stretches(b.tobytes(), b.shape[2]))),
    "with_fletcher32": st.tuples(st.lists(st.binary() | few(b"\xff\0", 9), max_size=4)),
    "crc32": st.tuples(
        st.builds(bytes.__mul__, st.binary(), st.integers(1, 70)), st.integers(0, 2**32 - 1)
    ),
    "owners": st.builds(
        lambda lengths, first: (np.cumsum([first, *lengths]),),
        st.lists(st.integers(0, 3), max_size=9),
        st.integers(0, 2),
    ),
    "in_spans": st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)).map(sorted)).map(
        lambda spans: (
            np.arange(9, dtype=np.int32) * 7,
            *np.array(spans, np.int64).reshape(-1, 2).T,
        )
    ),
    "counts_of": st.tuples(codes, st.integers(4, 6)),
    "recoded": st.tuples(codes, st.lists(st.integers(0, 0xFFFF), min_size=4).map(np.array)),
    "wanted_rows": attributes(),
    "heap_strings": heaps(),
    "filled_lines": st.tuples(
        st.tuples(few(b"\n\nab", 30), st.integers(1, 30)).map(lambda p: p[0] * p[1])
    ),
    "line_ends": st.tuples(few(b"\n\nab", 300)),
    "first_in": ranges(few(b"ab=", 40)).map(lambda given: (*given, ord("="))),
    "leading_cells": ranges(st.lists(numerals, max_size=5).map(b"\t".join)).map(
        lambda given: (*given, ord("\t"))
    ),
    "heads_and_tails": ranges(few(b"aab=", 3) | strings).map(lambda given: (*given, ord("="))),
    "distinct": ranges(strings),
    "short_decimals": ranges(numerals),
    "cut": ranges(strings),
    "joined": parts(),
    "crc32s": st.builds(
        lambda given, seed: (*given, seed), ranges(st.binary()), st.integers(0, 2**32 - 1)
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
    assert {*ARGUMENTS, "Pages", "ChunkList", "Chunks", "Spectra"} == set(kernels.PLAIN)
    for name, plain in kernels.PLAIN.items():
        modules = {
            module.__name__: module
            for module in (checksums, chunks, codings, planes, rows, spectra, text)
        }
        module = modules[plain.__module__]
        assert getattr(module, name) is getattr(kernels.compiled, name)


@pytest.mark.parametrize("name", ARGUMENTS)
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_twins_agree(name, data):
    assert agree(name, *data.draw(ARGUMENTS[name]))


@settings(max_examples=EXAMPLES)
@given(st.sampled_from([1, 6, 8]), st.booleans(), st.sampled_from([0, 1200, 2**70]), spans)
def test_pages_agree(width, is_shuffled, room, ranges):
    def chunk(number):
        return np.random.default_rng(number).bytes(20 * width)

    def reads(kind, chunk):
        shelf = Shelf(Cache(room), 20 * width)
        pages = kind(rows.Shape(90, 50, 20, width, is_shuffled), shelf, chunk, IndexError)
        for start, stop in [(0, 50), *ranges]:
            try:
                yield pages.read(start, stop), dict(shelf.kept)
            except IndexError as error:
                yield error.args

    assert list(reads(rows.Pages, chunk)) == list(reads(kernels.PLAIN["Pages"], chunk))
    with pytest.raises(ValueError, match="out of bounds"):
        next(reads(rows.Pages, lambda number: chunk(number)[1:]))


def spectra_of(twins, lists, words):
    """Over tables in chunks of three rows, with the kernels of these names."""

    def pages(table):
        size = 3 * table.itemsize
        data = table.tobytes() + bytes(size)
        shape = rows.Shape(len(table), 9, 3, table.itemsize, False)
        return twins["Pages"](
            shape, Shelf(Cache(0), size), lambda n: data[n * size :][:size], IndexError
        )

    lists = np.array(lists, "<i8,<i8,u1,u1")
    return twins["Spectra"](pages(lists), pages(words), pages(~words), NotImplementedError)


@settings(max_examples=EXAMPLES)
@given(st.lists(st.tuples(words, coding, coding), min_size=1, max_size=5), st.data())
def test_spectra_agree_also_where_an_offset_or_a_position_is_wrong(stored, data):
    runs, *codes = zip(*stored, ([], 0, 0), strict=True)
    offsets = offsets_of(runs)[:-1]
    positions = np.array(data.draw(st.lists(st.integers(0, len(stored) - 1), min_size=1)))
    if is_spoiled := data.draw(st.booleans()):
        offsets, positions = (spoiled(one, data.draw) for one in (offsets, positions))
    lists = list(zip(offsets, offsets, *codes, strict=False))

    def results(twins):
        found = spectra_of(twins, lists, flat(runs, "<i8"))
        calls = [(found.one, position) for position in positions.tolist()]
        for call, argument in calls and [*calls, (found.several, positions.tolist())]:
            try:
                with np.errstate(invalid="ignore"):
                    yield exactly(call(argument))
            except IndexError as refusal:
                assert is_spoiled
                yield refusal.args

    assert list(results(vars(kernels.compiled))) == list(results(kernels.PLAIN))


@pytest.mark.parametrize("is_listed", [False, True])
@pytest.mark.parametrize("header", [None, b"h"])
def test_chunks_take_the_same_way_with_either_twin(is_listed, header):
    file = b"h1x2h!"

    def decompress(data):
        if b"!" in data:
            raise ValueError(data)
        return "zstd", data

    def refuse(number, error):
        raise IndexError(number, *error.args)

    for twins in (vars(kernels.compiled), kernels.PLAIN):
        found = twins["Chunks"](
            lambda size, address: file[address : address + size],
            SimpleNamespace(decompress=decompress),
            lambda number: ("looked up", file[2 * number : 2 * number + 2]),
            lambda skipped, data: (skipped, data),
            refuse,
        )
        found.header, found.listed = header, twins["ChunkList"](1, 6) if is_listed else None
        for number in range(3 * is_listed):
            found.listed.add(((number,), 0, 2 * number, 2))
        way = 0 if is_listed else "looked up"
        assert [found.content(0), found.content(1)] == [
            ("zstd" if header else way, b"h1"),
            (way, b"x2"),
        ]
        with pytest.raises(IndexError, match="2, b'h!'") if header else nullcontext():
            found.content(2)


@settings(max_examples=EXAMPLES)
@given(st.lists(st.tuples(st.integers(0, 1), few(b"hhhhx", 4)), max_size=8), st.data())
def test_chunk_lists_agree(stored, data):
    file, starts, stops = ranged([(b"-" * gap, chunk) for gap, chunk in stored])
    described = [((5 * n,), 0, int(starts[n]), len(chunk)) for n, (_, chunk) in enumerate(stored)]
    numbers = [number for number in range(len(stored)) if data.draw(st.booleans())]
    header, cut = data.draw(st.sampled_from([b"", b"h"])), data.draw(st.sampled_from([None, -1]))
    refused = [((5 * len(stored) + 5,), 0, 0, 0), ((5 * len(stored),), 1, 0, 0)]
    refused.append(((5 * len(stored),), 0, len(file), 1))

    def read(kind):
        listed, calls = kind(5, len(file)), []

        def read_at(size, address):
            calls.append((size, address))
            return file[:cut][address : address + size]

        assert list(map(listed.add, described + refused)) == [None] * len(stored) + [True] * 3
        return listed.read(numbers, read_at, header), calls, listed.addresses, listed.sizes

    assert read(chunks.ChunkList) == read(kernels.PLAIN["ChunkList"])
    wanted = [stored[number][1] for number in numbers]
    is_whole = all(stops[n] <= len(file[:cut]) or starts[n] == stops[n] for n in numbers)
    found = read(chunks.ChunkList)[0]
    assert (found is not None) == (is_whole and all(one.startswith(header) for one in wanted))
    if found:
        places = np.frombuffer(found[1], np.int64).reshape(-1, 2)
        assert [found[0][start : start + size] for start, size in places] == wanted
    with pytest.raises(ValueError, match="out of bounds"):
        chunks.ChunkList(5, 9).read([0], None, b"")


def test_twins_agree_on_large_inputs():
    rng = np.random.default_rng(1)
    assert agree("with_fletcher32", [b"\xff" * 5_000_001, rng.bytes(3_000_000)])
    assert agree("crc32", rng.bytes(3_000_001), 7)
    numbers = [b"%.*f" % (n % 9, n / 7) for n in rng.integers(0, 30_000, 50_000).tolist()]
    data, starts, stops = ranged([(b"\t", number) for number in numbers])
    assert agree("distinct", data, starts, stops)
    assert agree("heads_and_tails", data, starts, stops, ord("."))
    assert text.short_decimals(data, starts, stops).tolist() == list(map(float, numbers))
    values = np.array([float(number) for number in sorted(numbers, key=len)])
    assert agree("encode", values, np.arange(0, len(values) + 1, 2), True)
    assert text.crc32s(data, starts, stops, 2).tolist() == [zlib.crc32(one, 2) for one in numbers]


@pytest.mark.parametrize("unknown", [2, 31, 55, 63, 87, 96, 255])
def test_an_unknown_coding_is_named(unknown):
    many = np.zeros(1, np.int64), np.array([0, 1]), np.array([unknown], np.uint8)
    for twins in (vars(kernels.compiled), kernels.PLAIN):
        with pytest.raises(KeyError, match=f"^{unknown}$"):
            twins["decode"](*many)
        for codes in ((unknown, 0), (0, unknown)):
            with pytest.raises(NotImplementedError, match=f"^{unknown}$"):
                spectra_of(twins, [(0, 0, *codes), (1, 0, 0, 0)], many[0]).one(0)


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
        ("leading_cells", (b"abc", [0], [4], 0)),
        ("heads_and_tails", (b"abc", [0], [4], 0)),
        ("distinct", (b"abc", [-1], [2])),
        ("short_decimals", (b"123", [2], [1])),
        ("cut", (b"abc", [3], [4])),
        ("crc32s", (b"abc", [0], [9], 1)),
        ("joined", ([(b"abc", [0, 3], [1])], 1)),
        ("joined", ([(b"abc", [0, 4], [0])], 1)),
        ("joined", ([(b"", [0, 0], [0])], -1)),
        ("joined", ([(b"", [0, 0], [0])], 2**62)),
        ("encode", (np.zeros(2), [0, 3, 2], True)),
        ("decode", (np.zeros(2, int), [0, 3], np.zeros(1, "u1"))),
        ("in_spans", ([1, 2], [1], [3])),
        ("in_spans", ([1, 2], [1], [0])),
        ("counts_of", ([2], 2)),
        ("recoded", ([-1], [])),
        ("recoded", ([-2], [1, 2])),
        ("owners", ([0, 2, 1],)),
        ("unshuffled", (([b"ab", b"a"], 2, 1, 0, 2),)),
        ("unshuffled", (([b"ab"], 2, 1, 0, 3),)),
        ("wanted_rows", (([bytes(4) + b"\2\0\1\0"], 8, 1, 0, 8), [0, 1], np.ones(2, bool))),
        ("wanted_rows", (([bytes(8)], 8, 1, 0, 8), [0, 2], np.ones(2, bool))),
    ],
)
def test_what_is_out_of_bounds_is_refused(name, arguments):
    with pytest.raises(ValueError, match="out of bounds"):
        getattr(kernels.compiled, name)(*arguments)


@settings(max_examples=4 * EXAMPLES)
@given(few(b"a\0", 6), st.data())
def test_twins_refuse_the_same_heaps(heap, data):
    """Which is each whose runs do not hold just their strings."""
    runs = data.draw(st.integers(1, 3))
    cuts = [data.draw(st.integers(0, len(heap))) for _ in range(runs - 1)]
    offsets = np.array([0, *sorted(cuts), len(heap)])
    counts = [data.draw(st.integers(0, 2)) for _ in range(runs)]
    pieces = [heap[start:stop].split(b"\0") for start, stop in pairwise(offsets)]
    fits = [(len(piece) - 1, piece[-1]) for piece in pieces] == [(count, b"") for count in counts]
    arguments = data.draw(stretches(heap, 1)), offsets, np.cumsum([0, *counts]), np.zeros(0, int)
    for twin in (text.heap_strings, kernels.PLAIN["heap_strings"]):
        with nullcontext() if fits else pytest.raises(ValueError, match=r"bounds|not fit"):
            twin(*arguments)
