"""Semirings built from parts. The zoo runs every operation over some of them."""

import collections
import heapq
import math
import operator
import pickle
import random
from fractions import Fraction

import numpy as np
import pytest

from semiring import (
    BOOLEAN,
    COUNTING,
    EXACT_TROPICAL,
    LOG,
    MAX_MIN,
    RATIONAL,
    REAL,
    TROPICAL,
    VITERBI,
    BudgetExceeded,
    DivergentSum,
    Matrix,
    check_laws,
    expectation,
    finite_field,
    k_best,
    lexicographic,
    product,
)
from semiring._algebra import alike, traits_of, weight_array
from semiring._orbits import normalize
from semiring._runtime import kernel
from tests.support import Languages, Likeliest
from tests.zoo import Affine, Divisors, Lukasiewicz, Nothing, Numbers, Pareto, Sentinel, Widest
from wfsa import EPSILON, WFSA, convert, shortest_distance, total_weight

INF = math.inf
PAIR = lexicographic(TROPICAL, TROPICAL)
THIRD = Fraction(1, 3)
SAMPLES = {
    MAX_MIN: [0.25, 0.5, 7.0],
    product(TROPICAL): [(1.0,), (-2.0,)],
    product(REAL, REAL): [(1.0, 2.0), (-1.0, 0.0), (0.0, 0.3)],
    product(RATIONAL, finite_field(5)): [(THIRD, 2), (-THIRD, 0), (0, 3)],
    product(BOOLEAN, product(LOG, MAX_MIN)): [(True, (1.0, 0.0)), (False, (INF, 0.5))],
    product(COUNTING, expectation()): [(4, (0.5, 1.0)), (6, (-0.5, 2.0)), (0, (0.0, 1.0))],
    lexicographic(PAIR, VITERBI): [((1.0, 2.0), 0.5), ((1.0, 2.0), 0.25), ((1.0, -1.0), 2.0)],
    lexicographic(EXACT_TROPICAL, REAL): [(THIRD, 0.5), (THIRD, -0.5), (0, 0.0)],
    lexicographic(TROPICAL, TROPICAL, k_best(2)): [(1.0, 1.0, (2.0,)), (1.0, 1.0, (0.0, 3.0))],
    expectation(order=2): [(0.5, 1.0, -2.0, 3.0), (-0.5, 0.0, 1.0, 1.0), (0.0, 1.0, 0.0, 0.0)],
    k_best(1): [(1.0,), (2.0,)],
    k_best(4): [(1.0, 1.0), (0.0, 0.5, 2.0, 7.0), (-1.0,)],
}


@pytest.mark.parametrize("ring", SAMPLES, ids=str)
def test_laws_pickling_and_text(ring):
    check_laws(ring, SAMPLES[ring])
    assert pickle.loads(pickle.dumps(ring)) == ring
    for weight in map(ring.coerce, [*SAMPLES[ring], ring.zero, ring.one]):
        assert ring.parse(ring.format(weight)) == weight
        assert " " not in ring.format(weight)


def test_they_print_and_compare_as_their_calls():
    ring = product(lexicographic(Likeliest(), LOG), expectation(order=2), k_best(3))
    assert repr(ring) == "product(lexicographic(Likeliest, LOG), expectation(order=2), k_best(3))"
    assert ring == pickle.loads(pickle.dumps(ring))
    different = [product(TROPICAL, TROPICAL), PAIR, product(TROPICAL, LOG), k_best(2), k_best(3)]
    assert len({*different, expectation(), expectation(order=2), expectation()}) == 7


@pytest.mark.parametrize(
    ("ring", "abilities"),
    [
        (product(TROPICAL, LOG), "divide star"),
        (product(REAL, RATIONAL), "divide negate star"),
        (product(Divisors(), MAX_MIN), "divide"),
        (product(TROPICAL, Widest()), ""),
        (PAIR, "cost divide inverse star"),
        (lexicographic(TROPICAL, LOG), "cost inverse star"),
        (lexicographic(TROPICAL, REAL), "cost star"),
        (lexicographic(Sentinel(), Nothing()), ""),
        (expectation(), "divide negate star"),
        (k_best(2), "star"),
    ],
    ids=str,
)
def test_abilities_are_those_of_the_parts(ring, abilities):
    names = "cost", "divide", "inverse", "negate", "star"
    assert [name for name in names if hasattr(ring, name)] == abilities.split()


def test_traits_are_those_of_the_parts():
    assert traits_of(product(TROPICAL, Affine())).is_commutative is None
    assert traits_of(product(BOOLEAN, Widest(), MAX_MIN)).is_locally_finite
    assert traits_of(product(BOOLEAN, finite_field(3))).size == 6
    assert traits_of(product(PAIR, Lukasiewicz())).compiles
    assert not traits_of(product(PAIR, COUNTING)).compiles


@pytest.mark.parametrize("part", [LOG, COUNTING, MAX_MIN, Lukasiewicz(), product(TROPICAL, PAIR)])
def test_lexicographic_refuses_what_breaks_the_axioms(part):
    with pytest.raises(TypeError, match="Put that part last"):
        lexicographic(part, TROPICAL)
    assert lexicographic(TROPICAL, part).one == (0.0, part.one)


@pytest.mark.parametrize(
    "build",
    [product, lambda: product("LOG"), lambda: k_best(0), lambda: expectation(order=3)],
)
def test_bad_arguments(build):
    with pytest.raises((TypeError, ValueError), match=r"semiring|must be"):
        build()


@pytest.mark.parametrize(
    ("ring", "value"),
    [
        *((PAIR, x) for x in (1.0, (1.0,), (1.0, "2"), (1.0, math.nan), (INF, 1.0), (1.0, INF))),
        *((k_best(2), x) for x in (1.0, (2.0, 1.0), (1.0, 2.0, 3.0), (INF,))),
        (expectation(), (INF, 0.0)),
        (product(VITERBI, COUNTING), (0.5, -1)),
        (MAX_MIN, -1.0),
    ],
)
def test_a_bad_weight_names_its_arc(ring, value):
    with pytest.raises((ValueError, TypeError), match=r"arc \('x', 'a', 'y'\)"):
        WFSA(ring, [("x", "a", "y", value)])


def test_each_part_keeps_its_own_tolerance_and_range():
    ring = product(Numbers(Fraction), REAL, REAL)
    a = WFSA(ring, [(0, "a", 0, (THIRD, 1e-200, 1.0))], [0], [0])
    traits = a._machine.ring
    assert alike(traits, (THIRD, 1e-30, 1.0), (THIRD, 1e-30, 1 + 1e-12), 1e-9)
    assert not alike(traits, (THIRD, 1e-30, 1.0), (THIRD, 2e-30, 1.0), 1e-9)
    assert not alike(traits, (THIRD, 1.0, 1.0), (THIRD + Fraction(1, 10**20), 1.0, 1.0), 1e-9)
    with pytest.raises(FloatingPointError):
        a.weight("aa")


def test_one_part_may_cancel_without_the_other():
    weights = [(1e17, 1.0), (3.0, 2.0), (-1e17, 3.0)]
    arcs = [(0, "a", i, weight) for i, weight in enumerate(weights, 1)]
    assert WFSA(product(REAL, TROPICAL), arcs, [0], [1, 2, 3]).weight("a") == (3.0, 1.0)


@pytest.mark.parametrize("ring", [*SAMPLES, COUNTING, product(TROPICAL, Widest())], ids=str)
def test_a_normalized_vector_multiplies_back(ring):
    weights = SAMPLES.get(ring) or ([4, 6] if ring is COUNTING else [(1.0, 2.0), (3.0, 0.5)])
    traits = traits_of(ring)
    for chosen in weights, weights[:1], weights[-1:]:
        vector = dict(enumerate(map(ring.coerce, chosen)))
        factor, residuals = normalize(traits, vector)
        assert all(
            alike(traits, traits.times(factor, residuals[i]), x, 1e-9) for i, x in vector.items()
        )
    assert normalize(traits_of(COUNTING), {0: 4, 1: 6}) == (2, {0: 2, 1: 3})


def graph(size, seed=0):
    """A cycle through all states, with two random chords from each, and costs from 1 to 9."""
    draw = random.Random(seed)
    targets = [[(q + 1) % size, *draw.choices(range(size), k=2)] for q in range(size)]
    return [
        (q, label, target, draw.randint(1, 9))
        for q in range(size)
        for label, target in zip("abc", targets[q], strict=True)
    ]


def weighted(ring, arcs, weight):
    return WFSA(ring, [(*arc[:3], weight(arc[3])) for arc in arcs], [0], [1])


def cheapest_walks(arcs, k):
    leaving, costs, heap = collections.defaultdict(list), collections.defaultdict(list), [(0, 0)]
    for source, _, target, cost in arcs:
        leaving[source].append((cost, target))
    while heap:
        cost, state = heapq.heappop(heap)
        if len(costs[state]) < k:
            costs[state].append(cost)
            for more, target in leaving[state]:
                heapq.heappush(heap, (cost + more, target))
    return {state: tuple(found) for state, found in costs.items()}


@pytest.mark.parametrize("size", [6, 150])
def test_the_best_costs_and_their_number_on_cycles(size):
    arcs = graph(size)
    walks = cheapest_walks(arcs, 20)
    five = shortest_distance(weighted(k_best(5), arcs, lambda cost: (cost,)))
    assert dict(five) == {state: costs[:5] for state, costs in walks.items()}
    counted = weighted(lexicographic(TROPICAL, COUNTING), arcs, lambda cost: (cost, 1))
    assert dict(shortest_distance(counted)) == {q: (x[0], x.count(x[0])) for q, x in walks.items()}


@pytest.mark.parametrize("size", [6, 150])
def test_expectations_on_cycles_against_a_dense_solve(size):
    arcs = graph(size)
    p, r, s, t = matrices = np.zeros((4, size, size))

    def weight(cost):
        return tuple(0.3 * x for x in (1, cost - 5, cost, (cost - 5) * cost))

    for source, _, target, cost in arcs:
        matrices[:, source, target] += weight(cost)
    star = np.linalg.inv(np.eye(size) - p)
    terms = [star, *(star @ x @ star for x in (r, s, t + r @ star @ s + s @ star @ r))]
    a, expected = weighted(expectation(order=2), arcs, weight), [x[0, 1] for x in terms]
    assert total_weight(a) == pytest.approx(expected)
    assert shortest_distance(a, reverse=True)[0] == pytest.approx(expected)
    first = convert(a, expectation(), operator.itemgetter(0, 1))
    assert total_weight(first) == pytest.approx(expected[:2])


def test_a_negligible_term_of_an_expectation_may_underflow():
    tiny = 1e-200, 1e-200
    arcs = [(0, "a", 2, (0.5, 1.0)), (0, "b", 1, tiny), (1, "b", 2, tiny)]
    assert total_weight(WFSA(expectation(), arcs, [0], [2])) == (0.5, 1.0)


@pytest.mark.parametrize("size", [6, 150])
def test_a_product_sums_each_part_on_cycles(size):
    arcs, parts = graph(size), (TROPICAL, LOG, MAX_MIN, Nothing())
    alone = [total_weight(weighted(part, arcs, lambda cost: cost + 1)) for part in parts]
    a = weighted(product(*parts), arcs, lambda cost: (cost + 1,) * 4)
    assert total_weight(a) == pytest.approx(tuple(alone))


def test_each_part_of_a_sum_is_as_precise_as_by_itself():
    ring = product(TROPICAL, REAL)
    chain = [(q, "a", q + 1, (cost, 1.0)) for q, cost in enumerate([1e30, 1.0, -1e30])]
    assert total_weight(WFSA(ring, chain, [0], [3])) == (1.0, 1.0)
    cycle = [(q, "a", (q + 1) % 3, (cost, 0.5)) for q, cost in enumerate([0.3, -0.1, -0.2])]
    assert total_weight(WFSA(ring, cycle, [0], [0])) == pytest.approx((0, 8 / 7))


def test_a_series_of_fractions_is_left_to_elimination():
    a = weighted(lexicographic(TROPICAL, RATIONAL), graph(70), lambda _: (0, Fraction(1, 5)))
    assert total_weight(a, timeout=60) == (0, total_weight(convert(a, RATIONAL, lambda x: x[1])))


def test_a_part_that_nothing_enters_need_not_converge():
    arcs = [(0, "a", 1, (0.5, 0)), (1, "a", 1, (0.5, 2))]
    assert total_weight(WFSA(product(REAL, COUNTING), arcs, [0], [1])) == (1.0, 0)


@pytest.mark.parametrize("size", [6, 150])
@pytest.mark.parametrize(
    ("ring", "weight"),
    [
        (k_best(2), (-1.0,)),
        (expectation(), (0.5, 1.0)),
        (product(TROPICAL, TROPICAL), (1.0, -1.0)),
        (lexicographic(TROPICAL, COUNTING), (0.0, 1)),
    ],
    ids=str,
)
def test_cycles_that_have_no_sum(ring, weight, size):
    with pytest.raises(DivergentSum, match="cycle"):
        total_weight(weighted(ring, graph(size), lambda _: weight), timeout=60)


@pytest.mark.parametrize("size", [6, 80])
def test_pareto_fronts_need_no_star(size):
    """Heights make some arcs negative, but no cycle."""
    ring, draw = Pareto(), random.Random(1)
    height = [draw.randrange(9) for _ in range(size)]
    arcs = [
        (p, x, q, frozenset([(cost + height[q] - height[p], 10 - cost)]))
        for p, x, q, cost in graph(size)
    ]
    fronts, before = dict.fromkeys(range(size), ring.zero) | {0: ring.one}, None
    while fronts != before:
        before = dict(fronts)
        for p, _, q, weight in arcs:
            fronts[q] = ring.plus(fronts[q], ring.times(fronts[p], weight))
    assert dict(shortest_distance(WFSA(ring, arcs, [0], [1]))) == fronts
    silent = WFSA(ring, [(p, EPSILON, q, weight) for p, _, q, weight in arcs], [0], [1])
    assert silent.weight("") == fronts[1]


@pytest.mark.parametrize("size", [6, 150])
@pytest.mark.parametrize(
    ("ring", "weight"), [(Pareto(), frozenset([(1, -1)])), (Languages(), frozenset("x"))]
)
def test_powers_that_never_settle_are_refused_promptly(ring, weight, size):
    with pytest.raises(TypeError, match=r"no `star`.*do not settle"):
        total_weight(weighted(ring, graph(size), lambda _: weight), timeout=60)


def test_a_sum_that_levels_off_needs_no_star():
    class Capped:
        zero, one, plus = -1, 0, staticmethod(max)

        def times(self, x, y):
            return min(x + y, 1000)

    assert Matrix(Capped(), [[3]]).star()[0, 0] == 1000


def test_limits_hold_in_the_worklist():
    a = weighted(k_best(300), graph(2000), lambda cost: (cost,))
    with pytest.raises(BudgetExceeded, match="timeout"):
        total_weight(a, timeout=0.3)
    with pytest.raises(BudgetExceeded, match="max_memory"):
        total_weight(a, max_memory="5M")


@kernel
def _operate(ring, x, y, results):
    results[0], results[1] = ring.plus(x[0], y[0]), ring.times(x[0], y[0])
    results[2] = ring.common_factor(x[0], y[0])
    results[3] = ring.divide(x[0], results[2])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("ring", "x", "y"),
    [
        (lexicographic(TROPICAL, VITERBI, LOG), (1.0, 0.5, 2.0), (1.0, 0.5, 3.0)),
        (
            product(BOOLEAN, REAL, product(MAX_MIN, expectation()), Lukasiewicz()),
            (True, 2.0, (0.5, (0.5, 1.0)), 0.75),
            (False, -2.0, (0.7, (0.25, 3.0)), 0.5),
        ),
    ],
    ids=["lexicographic", "product"],
)
def test_operations_are_machine_code_throughout(ring, x, y, compiled):
    """The interpreter, which machine code asks when in doubt, has no operations here."""
    traits = traits_of(ring)
    factor = traits.common_factor(x, y)
    expected = [traits.plus(x, y), traits.times(x, y), factor, traits.divide(x, factor)]
    arrays = [weight_array(traits, weights) for weights in ([x], [y], [x] * 4)]
    _operate(traits.replace(**dict.fromkeys(traits.operations)), *arrays, work=1)
    assert arrays[-1].tolist() == expected
