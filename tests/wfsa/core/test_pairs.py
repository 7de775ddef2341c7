"""Tables of pairs of labels, against a sorted set."""

import numpy as np
import pytest

from semiring._runtime import Limits
from wfsa._core import code_type, coded_pairs


@pytest.mark.parametrize("rows", [0, 1, 500])
@pytest.mark.parametrize(
    ("height", "width"), [(1, 1), (3, 64), (64, 3), (255, 256), (300, 400), (50_000, 50_000)]
)
def test_codes_become_positions_among_the_distinct_pairs(each_mode, height, width, rows):
    inputs, outputs, random = range(height), range(width), np.random.default_rng(0)
    pairs = [
        *zip(*(random.integers(size, size=rows).tolist() for size in (height, width)), strict=True)
    ]
    pairs[-1:] = [(height - 1, width - 1)][:rows]
    codes = np.array([x * width + y for x, y in pairs], code_type(inputs, outputs))
    table, numbers = coded_pairs(inputs, outputs, codes, Limits())
    assert list(table) == sorted({(0, 0), *pairs})
    assert [table[number] for number in numbers.tolist()] == pairs
    assert numbers.dtype == np.int32
