"""Many parts of texts at once, against Python's `in`."""

import random

import pytest

from mzspeclib_h5.library.substrings import Substrings
from mzspeclib_h5.model import strings


@pytest.mark.parametrize("seed", range(40))
def test_against_a_loop(seed):
    rng = random.Random(seed)

    def some(count, shortest, longest):
        lengths = [rng.randint(shortest, longest) for _ in range(count)]
        return ["".join(rng.choices("aab\0é名", k=length)) for length in lengths]

    texts = some(rng.choice([1, 2, 200]), 0, rng.choice([1, 20]))
    shortest = seed % 10
    joined = "".join(texts)  # so that some parts lie across two texts, and must not be found
    parts = [joined[at : at + shortest + at % 5] for at in range(0, len(joined) - 14, 97)]
    parts += some(rng.choice([0, 1, 30]), shortest, 12)
    found = Substrings(parts).are_in(strings.from_list(["ab", *texts])[1:])
    assert found.tolist() == [any(part in text for part in parts) for text in texts]


def test_no_texts():
    assert Substrings(["a", "abcdefghi"]).are_in(strings.EMPTY).tolist() == []
