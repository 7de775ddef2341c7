"""Sums over cycles, on both sides of each size at which the method changes."""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from semiring import LOG, RATIONAL, REAL, BudgetExceeded, DivergentSum, Matrix, rational_functions
from semiring._algebra import traits_of
from semiring._matrices.series import summed_series
from semiring._runtime import Limits
from tests.zoo import CompiledExpectation, Expectation, Log10, Numbers
from wfsa import EPSILON, WFSA, convert, push, shortest_distance, total_weight

SIZES = [5, 60, 61, 300]


def cycle(ring, weights, final=0):
    arcs = [(q, "a", (q + 1) % len(weights), w) for q, w in enumerate(weights)]
    return WFSA(ring, arcs, [0], [final])


def random_graph(n, weight, seed=0):
    """Three arcs of one weight leave each state, and what they leave to one is final."""
    states = np.arange(n)
    chords = np.random.default_rng(seed).integers(n, size=2 * n)
    columns = np.tile(states, 3), np.repeat([1, 2, 3], n), np.append((states + 1) % n, chords)
    final = dict.fromkeys(range(n), max(1 - 3 * weight, 1e-9))
    return WFSA.from_arrays(REAL, *columns, np.full(3 * n, weight), initial=[0], final=final)


def walk(n, up, ring=REAL):
    arcs = [(q, "u", q + 1, up) for q in range(n - 1)]
    arcs += [(q, "d", max(q - 1, 0), 1 - up) for q in range(n)]
    return convert(WFSA(REAL, arcs, [0], {n - 1: up}), ring)


def reweighted(a, span):
    potential = np.random.default_rng(1).uniform(0, span, a.num_states)
    arcs = [(p, x, q, w + potential[q] - potential[p]) for p, x, q, w in a.arcs()]
    final = {q: w - potential[q] for q, w in a.final.items()}
    return WFSA(LOG, arcs, {0: potential[0]}, final)


@pytest.mark.parametrize("n", SIZES)
def test_logarithms_to_another_base(n):
    a = cycle(Log10(), [math.log10(0.5)] * n, final=1)
    assert total_weight(a) == pytest.approx(math.log10(0.5 / (1 - 0.5**n)))


@pytest.mark.parametrize("n", [1, 2, 24, 25, 61])
@pytest.mark.parametrize("kind", [Decimal, float, complex, Fraction])
def test_negate_does_not_make_star_needless(kind, n):
    for sign in 1, -1:
        with pytest.raises(DivergentSum):
            total_weight(cycle(Numbers(kind), [kind(2 * sign)] + [kind(1)] * (n - 1)))
        total = total_weight(cycle(Numbers(kind), [kind(sign) / 2] + [kind(1)] * (n - 1)))
        assert complex(total) == pytest.approx(1 / (1 - sign / 2))


@pytest.mark.parametrize("n", SIZES)
def test_a_star_that_gives_a_divergent_sum_a_value_wins(n):
    class Formal(Numbers):
        def star(self, x):
            return 1 / (1 - x)

    assert total_weight(cycle(Formal(float), [2.0] + [1.0] * (n - 1))) == pytest.approx(-1)


@pytest.mark.parametrize("ring", [REAL, LOG], ids=str)
@pytest.mark.parametrize(("n", "up"), [(60, 0.25), (61, 0.25), (400, 0.3), (400, 0.5)])
def test_a_walk_that_ends_after_astronomically_many_steps(ring, n, up):
    a = walk(n, up, ring)
    assert total_weight(a) == pytest.approx(ring.one, abs=1e-9)
    assert shortest_distance(a, reverse=True)[n // 2] == pytest.approx(ring.one, abs=1e-9)


def test_a_sum_that_rounding_decides_is_not_called_divergent():
    with pytest.raises(FloatingPointError, match="ill-conditioned"):
        total_weight(reweighted(walk(70, 0.25, LOG), 5))


@pytest.mark.parametrize("n", [1, 2, 20])
def test_rationals_on_the_edge_of_convergence(n):
    loop = Fraction(1, 10**14) - 1
    assert total_weight(cycle(RATIONAL, [loop] + [1] * (n - 1))) == 1 / (1 - loop)
    huge = [10**400, Fraction(-1, 2 * 10**400)] + [1] * (n - 1)
    assert total_weight(cycle(RATIONAL, huge)) == Fraction(2, 3)
    with pytest.raises(DivergentSum):
        total_weight(cycle(RATIONAL, [-1] + [1] * (n - 1)))


@pytest.mark.parametrize("n", [30, 70, 400])
@pytest.mark.parametrize("weight", [0.01, 0.3, 0.33333])
def test_random_graphs_against_a_dense_solve(n, weight, each_mode):
    a = random_graph(n, weight)
    matrix = sum(a.matrix(letter).to_numpy() for letter in a.alphabet)
    expected = np.linalg.inv(np.eye(n) - matrix)[0]
    assert np.allclose(list(shortest_distance(a).values()), expected, rtol=1e-8, atol=1e-15)
    assert total_weight(reweighted(convert(a, LOG), 2000)) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("n", [30, 400, 20_000])
@pytest.mark.parametrize("weight", [1 / 3, 0.34, 1e60])
def test_random_graphs_that_diverge(n, weight):
    with pytest.raises(DivergentSum, match="through states 0, 1"):
        total_weight(convert(random_graph(n, weight), LOG), timeout=100)


def test_a_large_random_graph():
    a = random_graph(20_000, 0.3)
    assert total_weight(a, timeout=100) == pytest.approx(1, rel=1e-11)
    assert push(convert(a, LOG), timeout=100).initial[0] == pytest.approx(0, abs=1e-11)
    silent = [(p, EPSILON, q, w) for p, _, q, w in a.arcs()]
    assert convert(WFSA(REAL, silent, [0], a.final), LOG).weight("") == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("n", [10, 70, 300])
@pytest.mark.parametrize("size", [0.3, 0.45])  # the second does not converge absolutely
def test_signed_weights_against_a_dense_solve(n, size):
    signs = np.random.default_rng(0)
    arcs = [(*arc[:3], size * signs.choice([-1, 1])) for arc in random_graph(n, 0.1).arcs()]
    a = WFSA(REAL, arcs, [0], [0])
    matrix = sum(a.matrix(letter).to_numpy() for letter in a.alphabet)
    assert max(abs(np.linalg.eigvals(matrix))) < 1
    assert np.allclose(list(shortest_distance(a).values()), np.linalg.inv(np.eye(n) - matrix)[0])
    with pytest.raises(DivergentSum):
        Matrix(REAL, 4 * matrix).star()


def test_numbers_among_rational_functions_must_converge():
    with pytest.raises(DivergentSum):
        total_weight(cycle(rational_functions("p"), [2, 1]))


def test_many_small_components():
    arcs = [(q, "a", q + step, 0.5) for q in range(500) for step in (0, 1)]
    assert total_weight(WFSA(REAL, arcs, [0], [500])) == pytest.approx(1)
    with pytest.raises(DivergentSum, match="through state 77 "):
        total_weight(WFSA(REAL, [*arcs, (77, "b", 77, 0.5)], [0], [500]))


def grid_walk(side):
    cell = np.arange(side * side).reshape(side, side)
    steps = [(cell[:, :-1], cell[:, 1:]), (cell[:-1], cell[1:])]
    steps += [(there, here) for here, there in steps]
    sources, targets = (np.concatenate([step[i].ravel() for step in steps]) for i in range(2))
    final = {q: 1 - degree / 4 for q, degree in enumerate(np.bincount(sources))}
    weights = np.full(len(sources), 0.25)
    return WFSA.from_arrays(REAL, sources, targets * 0, targets, weights, initial=[0], final=final)


@pytest.mark.parametrize("side", [30, 60])
def test_a_grid_that_mixes_slowly(side):
    assert total_weight(grid_walk(side)) == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize(("limit", "value"), [("max_memory", "2M"), ("timeout", 0.05)])
def test_limits_hold_while_solving(limit, value):
    with pytest.raises(BudgetExceeded) as caught:
        total_weight(grid_walk(300), **{limit: value})
    assert caught.value.limit == limit


@pytest.mark.parametrize("n", [40, 300])
def test_weights_that_are_no_floats_on_a_graph_that_fills_up(n):
    a = random_graph(n, 0.1)
    for ring in Expectation(), CompiledExpectation():
        assert total_weight(convert(a, ring, lambda p: (p, p))) == pytest.approx((1, 1 + 1 / 0.7))
    turning = convert(a, Numbers(complex), lambda p: p * 1j)
    assert total_weight(turning) == pytest.approx(1j * 0.7j / (1 - 0.3j))  # the start turns too
    assert total_weight(reweighted(convert(a, LOG), 1e10)) == pytest.approx(0, abs=1e-4)


def test_a_series_that_swings_has_not_settled():
    ring = traits_of(Numbers(complex))
    assert summed_series(ring, [{0: -1 + 0j}], [{0: 1 + 0j}], Limits()) is None
    [row] = summed_series(ring, [{0: -0.5 + 0j}], [{0: 1 + 0j}], Limits())
    assert row[0] == pytest.approx(2 / 3)


def test_a_total_is_found_though_the_sums_on_the_way_underflow():
    assert total_weight(walk(1000, 0.25)) == pytest.approx(1)
