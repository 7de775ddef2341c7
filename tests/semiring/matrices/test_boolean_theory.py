import itertools
import math

import numpy as np
import pytest

from semiring import TROPICAL, Matrix, indecomposability, index_and_period, is_irreducible
from wfsa import families


def samples():
    for n in 1, 2, 3:
        yield from (np.reshape(bits, (n, n)) for bits in itertools.product([0, 1], repeat=n * n))
    generator = np.random.default_rng(0)
    for _ in range(300):
        n = generator.integers(4, 10)
        yield (generator.random((n, n)) < generator.uniform(0.1, 0.9)).astype(int)


def by_powering(m):
    seen, power = {}, m
    while (key := power.tobytes()) not in seen:
        seen[key] = len(seen) + 1
        power = np.minimum(power @ m, 1)
    return seen[key], len(seen) + 1 - seen[key]


def by_kims_condition(m):
    n, vectors = len(m), np.array(list(itertools.product([0, 1], repeat=len(m)))[1:])
    before, after = vectors.sum(axis=1), (vectors @ m > 0).sum(axis=1)
    return max(r for r in range(-n, n) if (after >= np.minimum(n, before + r)).all())


def test_against_the_definitions():
    for m in samples():
        assert index_and_period(m) == by_powering(m), m
        assert indecomposability(m) == by_kims_condition(m), m
        reach = np.linalg.matrix_power(m + np.eye(len(m)), len(m))
        assert is_irreducible(m) == reach.all(), m


def test_a_small_cut_between_dense_halves():
    m = np.eye(40, dtype=bool)
    m[:21, :21] = m[18:, 18:] = True
    order = np.random.default_rng(0).permutation(40)
    assert indecomposability(m[order][:, order[::-1]]) == 3


def test_irreducible_does_not_imply_a_perfect_matching():
    path = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    assert is_irreducible(path)
    assert indecomposability(path) == -1


def test_flows_run_both_ways():
    assert indecomposability([[1, 0], [1, 1]]) == 0


@pytest.mark.parametrize("n", [2, 5, 60])
def test_wielandts_matrix_attains_the_largest_index(n):
    assert index_and_period(families.wielandt(n).matrix("a")) == (n * n - 2 * n + 2, 1)


def test_an_astronomical_period():
    primes = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53]
    assert index_and_period(families.coprime_cycles(primes).matrix("a")) == (1, math.prod(primes))


@pytest.mark.parametrize("r", [2, 8])
def test_three_hundred_states(r):
    assert indecomposability(families.indecomposable(300, r, 1).matrix("a")) == r


def test_a_weighted_matrix_counts_by_its_non_zero_entries():
    assert is_irreducible(Matrix(TROPICAL, [[np.inf, 0], [0, np.inf]]))
    with pytest.raises(ValueError, match="square"):
        is_irreducible([[1, 0]])
