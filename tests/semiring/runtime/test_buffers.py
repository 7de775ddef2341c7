import numpy as np
import pytest

from semiring._runtime import buffers
from semiring._runtime.buffers import fitted, grown
from semiring._runtime.limits import Limits


@pytest.mark.parametrize("reserve", [0, 1 << 23, 1 << 27])
def test_parallel_arrays_keep_their_entries_and_one_length(monkeypatch, reserve):
    monkeypatch.setattr(buffers, "_RESERVE", reserve)
    limits, used = Limits(), 0
    arrays = [np.empty(0, dtype) for dtype in (np.int8, np.int32, np.float64)]
    while used < 3_000_000:
        arrays = [grown(array, used, used + 1000, limits) for array in arrays]
        [length] = {len(array) for array in arrays}
        for array in arrays:
            array[used : length - 7] = np.arange(used, length - 7) % 101
        used = length - 7
    assert all((array[:used] == np.arange(used) % 101).all() for array in arrays)
    assert limits.memory == sum(array.nbytes for array in arrays)


def test_a_short_result_lets_go_of_its_long_array():
    array = np.arange(1000)
    assert fitted(array, 10).tolist() == list(range(10))
    assert not np.shares_memory(fitted(array, 10), array)
    assert np.shares_memory(fitted(array, 900), array)
