import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy

from semiring import (
    BOOLEAN,
    COUNTING,
    EXACT_TROPICAL,
    LOG,
    MAX_PLUS,
    RATIONAL,
    REAL,
    TROPICAL,
    VITERBI,
    DivergentSum,
    Semifield,
    Semiring,
    check_laws,
    finite_field,
    rational_functions,
)
from tests.support import SAMPLES, SEMIRINGS, Languages, Likeliest, P, Q
from wfsa import WFSA

FUNCTIONS = rational_functions("p", "q")


def entered(ring, value):
    return WFSA(ring, [("x", "a", "y", value)], ["x"], ["y"]).weight("a")


@pytest.mark.parametrize("ring", SEMIRINGS, ids=str)
def test_laws_pickling_and_text(ring):
    check_laws(ring, SAMPLES[ring])
    assert pickle.loads(pickle.dumps(ring)) is ring
    assert isinstance(ring, Semiring)
    assert isinstance(ring, Semifield) == (ring is not COUNTING)
    for weight in map(ring.coerce, SAMPLES[ring]):
        assert ring.parse(ring.format(weight)) == weight


@pytest.mark.parametrize(
    ("ring", "value"),
    [
        *((ring, value) for ring in SEMIRINGS for value in (math.nan, "1", None, [1])),
        (TROPICAL, -math.inf),
        (LOG, -math.inf),
        (MAX_PLUS, math.inf),
        (REAL, math.inf),
        (REAL, 1j),
        (REAL, Fraction(1, 10**400)),
        (TROPICAL, 10**400),
        (VITERBI, -0.5),
        (BOOLEAN, 2),
        (COUNTING, -1),
        (COUNTING, 1.5),
        (RATIONAL, 1 / 3),
        (RATIONAL, 0.1 + 0.2),
        (RATIONAL, sympy.sqrt(2)),
        (RATIONAL, math.inf),
        (EXACT_TROPICAL, -sympy.oo),
        (finite_field(5), Fraction(1, 5)),
        (FUNCTIONS, sympy.Symbol("r")),
        (FUNCTIONS, sympy.sin(P)),
        (Likeliest(), "0.5"),
        (Likeliest(), math.nan),
    ],
)
def test_a_bad_weight_names_its_arc(ring, value):
    with pytest.raises((ValueError, TypeError), match=r"arc \('x', 'a', 'y'\)"):
        entered(ring, value)


@pytest.mark.parametrize("ring", [RATIONAL, EXACT_TROPICAL, FUNCTIONS], ids=str)
@pytest.mark.parametrize(
    "tenth",
    [
        0.1,
        np.float32(0.1),
        Fraction(1, 10),
        Decimal("0.1"),
        sympy.Rational(1, 10),
        sympy.Float(0.1),
    ],
)
def test_a_tenth_stays_a_tenth(ring, tenth):
    weight = entered(ring, tenth)
    assert isinstance(weight, sympy.Rational)
    assert (weight.p, weight.q) == (1, 10)


def test_zeros_are_accepted_in_every_spelling():
    assert entered(EXACT_TROPICAL, math.inf) == entered(EXACT_TROPICAL, sympy.oo) == sympy.oo
    assert entered(REAL, sympy.Integer(0)) == 0.0
    assert entered(TROPICAL, sympy.oo) == math.inf


def test_functions_are_canonical():
    assert FUNCTIONS.coerce((P**2 - Q**2) / (P - Q)) == FUNCTIONS.coerce(P + Q)
    assert FUNCTIONS.coerce(1 / (1 - P)) == FUNCTIONS.coerce(-2 / (2 * P - 2))
    assert FUNCTIONS.coerce(0.1 * sympy.Symbol("p", positive=True)) == P / 10


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "p.real",
        "p**p",
        "(p+q+1)**900",
        "9**9**9",
        "((9**999)**999)**999",
        "1/0",
    ],
)
def test_formulas_are_not_evaluated_and_stay_small(text):
    with pytest.raises(ValueError, match="it "):
        FUNCTIONS.parse(text)


@pytest.mark.parametrize("p", [2, 101, 2**31 - 1, 2**61 - 1])
def test_finite_field_inverses(p):
    for x in {1, p - 1, p // 2}:
        assert finite_field(p).inverse(x) == pow(x, -1, p)


@pytest.mark.parametrize("p", [-3, 0, 1, 4, 561])
def test_finite_field_needs_a_prime(p):
    with pytest.raises(ValueError, match="prime"):
        finite_field(p)


@pytest.mark.parametrize(
    ("ring", "x"),
    [(TROPICAL, -1), (LOG, 0), (REAL, -1), (VITERBI, 2), (RATIONAL, 2), (COUNTING, 1)],
)
def test_divergent_stars(ring, x):
    with pytest.raises(DivergentSum):
        ring.star(ring.coerce(x))


def test_check_laws_names_the_axiom_and_the_values():
    class Averaging(Likeliest):
        def plus(self, x, y):
            return (x + y) / 2 if x and y else x + y

    with pytest.raises(ValueError, match=r"associativity of plus.*x = 2.0, y = 2.0, z = 3.0"):
        check_laws(Averaging(), [2.0, 3.0])


def test_check_laws_accepts_rounding_and_noncommutative_products():
    assert check_laws(REAL, [0.1, 0.2, -0.3, 1e-30, 7.0]) is None
    assert check_laws(Languages(), [frozenset("a"), frozenset(["b", "ab"])]) is None


def test_what_is_no_semiring_is_explained():
    with pytest.raises(TypeError, match=r"pass Likeliest\(\)"):
        WFSA(Likeliest)
    with pytest.raises(TypeError, match="has no zero, one, plus, times"):
        WFSA("tropical")
