"""Compiled or not, a user's operations give what Python gives."""

import itertools
import math
import warnings
from fractions import Fraction

import numpy as np
import pytest

from determinize import determinize
from semiring import LOG, TROPICAL
from semiring._algebra import traits_of
from semiring._runtime import kernel
from wfsa import convert, families

LEAST, MOST = -(2**63), 2**63 - 1


@kernel
def added(ring, weights):
    weights[0] = ring.plus(weights[0], weights[1])


def compiled_sum(ring, x, y):
    weights = np.array([x, y], ring.dtype)
    added.compiled(ring, weights)
    return weights.item(0)


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except (ArithmeticError, ValueError, LookupError) as error:
        return type(error)


TABLE = np.array([5, 6, 7])


class Formulas:
    """No semiring: `plus` is one of several formulas, which share their machine code."""

    dtype, zero, one, formula = int, 0, 1, 0

    def times(self, x, y):
        return x * y

    def plus(self, x, y):
        if self.formula < 4:
            return (x * y % MOST, (x + y) // 2, (x - y) // 2, -x // 2)[self.formula]
        if self.formula == 4:
            return x // y // 2
        if self.formula == 5:
            return (x << y % 70) % 1009
        if self.formula == 6:
            return x >> y % 70
        if self.formula == 7:
            return x ** (y % 5) % 1009
        if self.formula == 8:
            return int(x / 3) // 2 + int(x == 2.0**62)
        return abs(x) // 2 if self.formula == 9 else int(TABLE[x % 5])


@pytest.mark.parametrize("formula", range(11))
def test_ints_do_not_wrap_around(formula):
    given = Formulas()
    ring, given.formula = traits_of(given), formula
    edges = [0, 1, -1, 3, -7, 64, 2**32 + 1, 2**53 + 1, 2**62 + 1, MOST, LEAST]
    for x, y in itertools.product(edges, repeat=2):
        assert outcome(compiled_sum, ring, x, y) == outcome(given.plus, x, y), (x, y)


@pytest.mark.parametrize("choice", [min, max])
def test_tuples_are_compared_as_in_python(choice):
    class Pairs:
        dtype, zero, one = (float, float), (math.inf, math.inf), (0.0, 0.0)

        def plus(self, x, y):
            return choice(x, y)

        def times(self, x, y):
            return x[0] + y[0], x[1] + y[1]

    ring, pairs = traits_of(Pairs()), itertools.product([-1.0, 2.0, math.inf], repeat=2)
    for x, y in itertools.product(pairs, repeat=2):
        assert compiled_sum(ring, x, y) == choice(x, y)


class Counts:
    dtype, zero, one = int, 0, 1

    def plus(self, x, y):
        return x + y if y != 3 else x / 2

    def times(self, x, y):
        return x * y


def test_a_result_that_is_no_weight_is_refused(each_mode):
    ring = traits_of(Counts())
    with pytest.raises(OverflowError, match=r"Counts has computed .* 64 bits"):
        added(ring, np.array([MOST, 1]), work=1)
    with pytest.raises(ValueError, match="not a whole number"):
        added(ring, np.array([1, 3]), work=1)


class Refusal(ArithmeticError):
    pass


log_sum = LOG.plus


class Borrowing:
    dtype, zero, one, inner = float, math.inf, 0, TROPICAL
    times = staticmethod(max)

    def plus(self, x, y):
        if x < -1:
            raise Refusal("too low")
        return self.inner.plus(log_sum(x, y), 5.0) + math.log(y + 1) + math.lgamma(self.times(x, 1))


def test_floats_fail_as_in_python():
    ring = traits_of(given := Borrowing())
    assert compiled_sum(ring, 0.5, 2.0) == given.plus(0.5, 2.0)
    assert outcome(compiled_sum, ring, -2.0, 1.0) is Refusal
    assert outcome(compiled_sum, ring, 1.0, -1.0) is ValueError


def test_a_semiring_that_cannot_be_compiled_works_at_every_size(monkeypatch):
    class Slow:
        dtype, zero, one = float, 0.0, 1.0

        def plus(self, x, y):
            return float(max(Fraction(x), Fraction(y)))

        def times(self, x, y):
            return x * y

        def inverse(self, x):
            return 1 / x

    monkeypatch.setitem(added.threshold.__globals__, "LONG_CALL", 500)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sizes = [determinize(convert(families.moore(n), Slow())).num_states for n in (3, 9, 10)]
    assert sizes == [7, 511, 1023]
    assert [str(w.message)[:20] for w in caught] == ["Slow sets `dtype`, b"]


class Doubtful:
    """No semiring: formulas for which Numba and Python disagree."""

    dtype, zero, one, formula = float, math.inf, 0.0, 0

    def times(self, x, y):
        return x + y

    def plus(self, x, y):
        if self.formula == 0:
            return round(x + y, 2)
        if self.formula == 1:
            return x**3 + y**0.5 + 2.0**x
        if self.formula == 2:
            return math.hypot(x, y)
        if self.formula == 3:
            return max(math.log(x), min(math.exp(y), 5.0))
        if self.formula == 4:
            return float(np.exp(-x) + np.logaddexp(x, y))
        if self.formula == 5:
            return min(x - y, 1.0) + max(2.0, x - y)
        return x % y + x // y


@pytest.mark.parametrize("formula", range(7))
def test_floats_round_and_fail_as_in_python(formula):
    given = Doubtful()
    ring, given.formula = traits_of(given), formula
    values = [
        0.0,
        2.675,
        0.1,
        800.0,
        math.inf,
        *np.random.default_rng(0).uniform(0, 9, 25).tolist(),
    ]
    for x, y in itertools.product(values, repeat=2):
        expected = outcome(given.plus, x, y)
        expected = expected if expected == expected else ValueError  # NaN is no weight
        assert outcome(compiled_sum, ring, x, y) == expected, (x, y)


def test_a_large_power_of_an_int_is_exact():
    class Powers:
        dtype, zero, one = int, 0, 1

        def plus(self, x, y):
            return x**y % 1_000_003 + int(min(x, math.inf) * 3**33 % 7)

        def times(self, x, y):
            return x * y

    given = Powers()
    for x, y in (3, 35), (3, 39), (7, 22), (2**31 - 1, 2), (5, 3):
        assert compiled_sum(traits_of(given), x, y) == given.plus(x, y)


def test_common_formulas_never_need_the_interpreter(monkeypatch):
    class Common:
        dtype, zero, one, cap = float, math.inf, 0.0, 50

        def plus(self, x, y):
            low = min(x, y, self.cap)
            return low - math.log1p(math.exp(-abs(x - y))) + math.sqrt(x**2) + round(y) % 3

        def times(self, x, y):
            return x + y

    ring = traits_of(given := Common())
    expected = given.plus(1.5, 2.25)
    monkeypatch.setitem(vars(ring), "plus", None)
    assert compiled_sum(ring, 1.5, 2.25) == expected


@kernel
def inverted(ring, weights):
    weights[1] = ring.inverse(weights[0])


def test_tuples_are_sliced_by_the_machine_and_rounded_by_python(monkeypatch):
    class Pairs:
        dtype, zero, one = (float, float), (math.inf, math.inf), (0.0, 0.0)

        def plus(self, x, y):
            return min(x[:1], y[:1]) + min(x[1:], y[1:])

        def times(self, x, y):
            return x[0] + y[0], x[1] + y[1]

        def inverse(self, x):
            return round(-x[0], 2), -x[1]

    ring = traits_of(Pairs())
    monkeypatch.setitem(vars(ring), "plus", None)
    assert compiled_sum(ring, (1.0, 4.0), (2.0, 3.0)) == (1.0, 3.0)
    inverted.compiled(ring, weights := np.array([(2.675, 1.0)] * 2, ring.dtype))
    assert weights.item(1) == (-2.67, -1.0)
