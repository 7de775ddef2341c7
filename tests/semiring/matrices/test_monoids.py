import functools
import operator
import pickle

import numpy as np
import pytest

from semiring import (
    BOOLEAN,
    COUNTING,
    RATIONAL,
    REAL,
    TROPICAL,
    BudgetExceeded,
    Matrix,
    finite_field,
    generate_monoid,
)
from tests.support import words


def random_generators(seed, size):
    generator = np.random.default_rng(seed)
    return [generator.random((size, size)) < 1.4 / size for _ in range(2)]


@pytest.mark.parametrize("size", [3, 5, 6, 9])
def test_sizes_agree_with_libsemigroups(size, each_mode):
    peer = pytest.importorskip("libsemigroups_pybind11")
    peer.ReportGuard(False)
    for seed in range(8):
        arrays = [*random_generators(seed, size), np.eye(size, dtype=bool)]
        theirs = peer.FroidurePin(
            [peer.Matrix(peer.MatrixKind.Boolean, m.astype(int).tolist()) for m in arrays]
        )
        assert len(generate_monoid(Matrix(BOOLEAN, m) for m in arrays[:2])) == theirs.size()


@pytest.mark.parametrize("seed", range(5))
def test_words_elements_and_the_cayley_graph(seed, each_mode):
    generators = dict(
        zip("ab", (Matrix(BOOLEAN, m) for m in random_generators(seed, 4)), strict=True)
    )
    monoid = pickle.loads(pickle.dumps(generate_monoid(generators)))
    shortest = {}
    for word in words("ab", 6):
        product = functools.reduce(operator.matmul, map(generators.get, word), monoid[0])
        assert monoid.element(word) == product
        assert monoid.word(product) == shortest.setdefault(product, word)
    assert len(set(monoid)) == len(monoid)
    assert all(monoid[i] @ generators[x] == monoid[j] for i, x, j in monoid.cayley_graph())
    for m in random_generators(seed + 100, 4):
        assert (Matrix(BOOLEAN, m) in monoid) == (Matrix(BOOLEAN, m) in set(monoid))


def test_the_orders_of_known_groups():
    shears = [[1, 1], [0, 1]], [[1, 0], [1, 1]]
    generators = [Matrix(finite_field(5), m) for m in shears]
    assert len(generate_monoid(generators)) == 120  # SL(2, 5)
    assert len(generate_monoid(generators, projective=True)) == 60


def test_floats_are_equal_within_the_tolerance():
    c, s = np.cos(2 * np.pi / 7), np.sin(2 * np.pi / 7)
    monoid = generate_monoid([Matrix(REAL, [[c, -s], [s, c]])])
    assert len(monoid) == 7
    assert Matrix(REAL, [[c + 1e-12, -s], [s, c]]) in monoid
    assert Matrix(REAL, [[c + 1e-6, -s], [s, c]]) not in monoid


@pytest.mark.parametrize(
    ("ring", "weight"),
    [(TROPICAL, 1), (REAL, 0.5), (RATIONAL, 2), (RATIONAL, 10**50), (COUNTING, 10**50)],
)
def test_an_infinite_monoid_stops_by_default(ring, weight):
    with pytest.raises(BudgetExceeded, match="monoid") as caught:
        generate_monoid([Matrix(ring, [[weight]])])
    assert caught.value.limit == "budget"


def test_a_projective_monoid_ignores_factors():
    monoid = generate_monoid([Matrix(TROPICAL, [[1]])], projective=True)
    assert len(monoid) == 1
    assert Matrix(TROPICAL, [[7]]) in monoid


def test_the_budget_is_exact(each_mode):
    cycle = [Matrix(BOOLEAN, np.roll(np.eye(9), 1, axis=1))]
    assert len(generate_monoid(cycle, budget=9)) == 9
    with pytest.raises(BudgetExceeded, match="more than 8 elements"):
        generate_monoid(cycle, budget=8)
