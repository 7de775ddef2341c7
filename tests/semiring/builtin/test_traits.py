"""What is known of a user's operations is proved, so that no short cut changes their meaning."""

import math
import operator
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from semiring import LOG, check_laws
from semiring._algebra import computes, traits_of
from tests.support import att
from tests.zoo import Bits, Log10, Lukasiewicz, Numbers, Probabilities, Sentinel, Widest
from wfsa import WFSA, convert, shortest_distance, shortest_path, total_weight, words

INF = math.inf


def semiring(zero, one, plus, times, **members):
    operations = {"plus": plus, "times": times} | members
    members = {name: staticmethod(x) if callable(x) else x for name, x in operations.items()}
    return type("Own", (), {"zero": zero, "one": one} | members)()


def swallowing(x, y):
    try:
        return min(x + y, 1e200)
    except TypeError:
        return x + y


@pytest.mark.parametrize(
    "times",
    [
        operator.add,
        np.add,
        lambda x, y: y + x,
        lambda x, y: sum([x, y]),
        lambda x, y: math.fsum([x, y]),
        lambda x, y: float(x) + float(y),
        lambda x, y: INF if INF in (x, y) else x + y,
        lambda x, y: INF if math.isinf(x) or np.isinf(y) else x + y,
        lambda x, y: y if x == 0 else x if not y else x + y,
        lambda x, y: x + y if x < y else y + x,
    ],
)
def test_addition_is_recognized_however_it_is_written(times):
    assert computes(times, operator.add, INF, 0.0)


@pytest.mark.parametrize(
    "times",
    [
        operator.mul,
        swallowing,
        lambda x, y: x + y if x + y < 1e200 else INF,
        lambda x, y: x + y if x < 1e200 else x,
        lambda x, y: x + y if x != 12345.678 else 0.0,
        lambda x, y: x + y if not 7 < y < 7.0001 else 7.0,
        lambda x, y: round(x + y, 12),
        lambda x, y: x + y + 1e-300,
        lambda x, y: float(np.float32(x + y)),
        lambda x, y: x + y if type(x) is not float else x,
    ],
)
def test_what_is_only_nearly_addition_is_not(times):
    assert not computes(times, operator.add, INF, 0.0)


def test_traits_that_follow():
    assert all(traits_of(Numbers(kind)).is_arithmetic for kind in (Decimal, Fraction, complex))
    assert traits_of(semiring(0.0, 1.0, max, lambda x, y: x * y if x > 0 < y else 0.0)).multiplies
    assert traits_of(Bits()).nats == pytest.approx(math.log(2))
    assert traits_of(Log10()).nats == pytest.approx(-math.log(10))
    assert traits_of(Widest()).is_locally_finite
    assert not traits_of(Lukasiewicz()).is_locally_finite

    def hasty(x, y):
        return min(x, y) if abs(x - y) > 20 else LOG.plus(x, y)

    assert traits_of(semiring(INF, 0.0, hasty, operator.add)).nats is None


def test_a_floor_under_products_holds(each_mode):
    ring = semiring(0.0, 1.0, max, lambda x, y: max(x * y, 1e-100), dtype=float)
    assert WFSA(ring, [(0, "a", 0, 0.1)], [0], [0]).weights(["a" * 150, "a" * 900]) == [1e-100] * 2


@pytest.mark.parametrize("size", [2, 20])
def test_a_cap_on_sums_holds_in_sparse_and_dense_models(size, each_mode):
    ring = semiring(0.0, 1.0, lambda x, y: min(x + y, 1e99), operator.mul, dtype=float)
    a = WFSA(ring, [(p, "a", q, 1.0) for p in range(size) for q in range(size)], [0], [0])
    assert a.weight("a" * (700 // size)) <= 1e99
    assert a.weight("a" * 400) == 1e99


@pytest.mark.parametrize("cap", [40, 50, 1e6])
@pytest.mark.parametrize("is_pair", [False, True])
def test_a_cap_on_costs_is_no_overflow(cap, is_pair, interpreted):
    ring = semiring(INF, 0.0, min, lambda x, y: x + y if x + y <= cap else INF)
    wrap = (lambda x: (x, x)) if is_pair else float
    if is_pair:
        times = ring.times
        ring = semiring(wrap(INF), wrap(0.0), min, lambda x, y: wrap(times(x[0], y[0])))
    a = convert(att(f"0 1 a {0.6 * cap}; 1 2 b {0.6 * cap}; 0 2 c 1; 2"), ring, wrap)
    assert list(words(a & a)) == [("c",)]
    assert shortest_path(a & a).weight == total_weight(a & a) == wrap(2.0)
    assert a.weight("ab") == ring.zero


def test_a_subclass_of_a_built_in_is_a_users_semiring():
    class Capped(type(LOG)):
        def times(self, x, y):
            return min(x + y, 50.0)

    assert not traits_of(Capped()).is_builtin
    assert total_weight(att("0 1 a 30; 1 2 b 30; 2", Capped())) == 50


def test_underflow_is_told_from_a_zero_that_is_meant(interpreted):
    def chain(times):
        ring = semiring(0.0, 1.0, max, times)
        return WFSA(ring, [(0, "a", 1, 1e-200), (1, "a", 2, 1e-200)], [0], [2])

    assert shortest_distance(chain(lambda x, y: x * y if x * y > 1e-250 else 0.0))[2] == 0
    for times in lambda x, y: abs(x * y), lambda x, y: math.exp(math.log(x) + math.log(y)):
        for operation in shortest_distance, lambda a: a.weight("aa"):
            with pytest.raises(FloatingPointError, match="underflows"):
                operation(chain(times))


def test_operations_that_cannot_be_traced_keep_their_abilities(interpreted):
    ring = semiring(0.0, 1.0, lambda x, y: abs(x + y), lambda x, y: abs(x * y))
    a = WFSA(ring, [(0, "a", 0, 0.999), (0, "b", 1, 0.001)], [0], [1])
    assert not traits_of(ring).is_arithmetic
    assert total_weight(a) == pytest.approx(1, rel=1e-11)
    assert traits_of(ring).may_be_probabilities


def test_operations_are_traced_through_their_helpers(interpreted):
    def exact(x, *, kind=None):
        return kind or Fraction(x)

    plus, times = (lambda x, y: exact(x + y)), (lambda x, y: exact(x * y))
    members = {"inverse": lambda x: 1 / x, "negate": operator.neg}
    ring = semiring(Fraction(0), Fraction(1), plus, times, **members)
    assert total_weight(WFSA(ring, [(0, "a", 0, Fraction(1, 3))], [0], [0])) == Fraction(3, 2)


def test_check_laws_never_passes_zero_to_times():
    assert check_laws(Sentinel(), [0, 1, 5]) is None


def test_arrays_are_no_weights():
    with pytest.raises(TypeError, match="must be hashable"):
        check_laws(semiring(np.zeros(2), np.ones(2), np.add, np.multiply), [np.ones(2)])
    for attempt in check_laws, lambda ring, x: WFSA(ring, [(0, "a", 1, x[0])], [0], [1]):
        with pytest.raises(TypeError, match="must be hashable"):
            attempt(Probabilities(), [np.ones(2)])
