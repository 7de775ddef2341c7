import numpy as np

from semiring._runtime import kernel


def last_plus_first(values, index):
    return values[-1] + values[index]


def test_a_constant_index_may_count_from_the_end():
    assert kernel(last_plus_first).compiled(np.array([1, 2, 40]), 0) == 41
