"""Semirings as users write them: none inherits from the library, and each breaks some habit."""

import functools
import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import mpmath
import numpy as np

from semiring import (
    BOOLEAN,
    COUNTING,
    LOG,
    MAX_MIN,
    REAL,
    TROPICAL,
    VITERBI,
    DivergentSum,
    expectation,
    finite_field,
    k_best,
    lexicographic,
    product,
)
from tests.support import Languages


def geometric(size, value):
    if size >= 1:
        raise DivergentSum
    return value()


class Numbers:
    """The field of any type of number."""

    def __init__(self, kind):
        self.zero, self.one = kind(0), kind(1)

    def __repr__(self):
        return f"Numbers({type(self.one).__name__})"

    def plus(self, x, y):
        return x + y

    def times(self, x, y):
        return x * y

    def inverse(self, x):
        return self.one / x

    def negate(self, x):
        return -x

    def star(self, x):
        return geometric(abs(x), lambda: self.one / (self.one - x))


class Probabilities:
    """No division, and ints for zero and one."""

    zero, one = 0, 1
    plus, times = Numbers.plus, Numbers.times

    def star(self, x):
        return geometric(x, lambda: 1 / (1 - x))


class Log10:
    zero, one = -math.inf, 0.0

    def plus(self, x, y):
        return max(x, y) + math.log10(1 + 10 ** -abs(x - y)) if max(x, y) > -math.inf else x

    def times(self, x, y):
        return x + y

    def inverse(self, x):
        return -x

    def star(self, x):
        return geometric(10**x, lambda: -math.log10(1 - 10**x))

    def cost(self, x):
        return -x * math.log(10)

    def __repr__(self):
        return type(self).__name__


class Bits(Log10):
    """Compiled costs, whose `cost` is not in nats."""

    dtype, zero = float, math.inf

    def plus(self, x, y):
        return min(x, y) - math.log2(1 + 2.0 ** -abs(x - y)) if min(x, y) < math.inf else x

    def star(self, x):
        return geometric(2**-x, lambda: math.log2(1 - 2**-x))

    def cost(self, x):
        return x


class Expectation:
    zero, one = (0.0, 0.0), (1.0, 0.0)

    def plus(self, x, y):
        return x[0] + y[0], x[1] + y[1]

    def times(self, x, y):
        return x[0] * y[0], x[0] * y[1] + x[1] * y[0]

    def inverse(self, x):
        return 1 / x[0], -x[1] / x[0] ** 2

    def star(self, x):
        return geometric(x[0], lambda: (1 / (1 - x[0]), x[1] / (1 - x[0]) ** 2))


class Lexicographic:
    zero, one = (math.inf, math.inf), (0.0, 0.0)

    def plus(self, x, y):
        return min(x, y)

    def times(self, x, y):
        return x[0] + y[0], x[1] + y[1]

    def inverse(self, x):
        return -x[0], -x[1]


class Compiled:
    dtype = (float, float)


class CompiledExpectation(Compiled, Expectation): ...


class CompiledLexicographic(Compiled, Lexicographic): ...


class Quantized(Lexicographic):
    def quantize(self, x, tolerance):
        return tuple(round(part / tolerance) for part in x)


class TwoBest:
    """The two least distinct costs."""

    zero, one = (), (0,)

    def plus(self, x, y):
        return tuple(sorted({*x, *y})[:2])

    def times(self, x, y):
        return tuple(sorted({a + b for a in x for b in y})[:2])

    def star(self, x):
        return self.plus(self.one, x)


class Quaternion(NamedTuple):
    a: float
    b: float
    c: float
    d: float


class Quaternions:
    def __init__(self, kind):
        self.zero, self.one = (Quaternion(kind(a), *[kind(0)] * 3) for a in (0, 1))

    def __repr__(self):
        return f"Quaternions({type(self.one.a).__name__})"

    def plus(self, x, y):
        return Quaternion(*(p + q for p, q in zip(x, y, strict=True)))

    def times(self, x, y):
        return Quaternion(
            x.a * y.a - x.b * y.b - x.c * y.c - x.d * y.d,
            x.a * y.b + x.b * y.a + x.c * y.d - x.d * y.c,
            x.a * y.c - x.b * y.d + x.c * y.a + x.d * y.b,
            x.a * y.d + x.b * y.c - x.c * y.b + x.d * y.a,
        )

    def negate(self, x):
        return Quaternion(*(-p for p in x))

    def inverse(self, x):
        norm = sum(p * p for p in x)
        return Quaternion(x.a / norm, -x.b / norm, -x.c / norm, -x.d / norm)

    def star(self, x):
        rest = self.plus(self.one, self.negate(x))
        return geometric(sum(p * p for p in x), lambda: self.inverse(rest))


class Relations:
    """2 × 2 Boolean matrices in the bits of an int. Non-zero ones can multiply to zero."""

    dtype, zero, one = int, 0, 0b1001

    def plus(self, x, y):
        return x | y

    def times(self, x, y):
        top, bottom = y & 3, y >> 2
        first = (top if x & 1 else 0) | (bottom if x & 2 else 0)
        return first | ((top if x & 4 else 0) | (bottom if x & 8 else 0)) << 2

    def star(self, x):
        return x | self.one


class Sentinel:
    """Int costs, where -1 stands for no path and only `plus` expects it."""

    dtype, zero, one = int, -1, 0

    def plus(self, x, y):
        return max(x, y) if min(x, y) < 0 else min(x, y)

    def times(self, x, y):
        return x + y


class Nothing:
    """Int costs of both signs, with None for no path."""

    zero, one = None, 0

    def plus(self, x, y):
        return y if x is None else x if y is None else min(x, y)

    def times(self, x, y):
        return x + y

    def inverse(self, x):
        return -x


class Affine:
    """The maps t ↦ a·t + b, the least first: an ordered group that does not commute."""

    zero, one = None, (Fraction(1), Fraction(0))
    plus = Nothing.plus

    def times(self, x, y):
        return x[0] * y[0], x[0] * y[1] + x[1]

    def inverse(self, x):
        return 1 / x[0], -x[1] / x[0]


class Widest:
    zero, one = 0.0, math.inf
    plus, times = staticmethod(max), staticmethod(min)


class Lukasiewicz:
    """Two weak weights multiply to zero."""

    dtype, zero, one = float, 0.0, 1.0

    def plus(self, x, y):
        return max(x, y)

    def times(self, x, y):
        return max(0.0, x + y - 1)


@dataclass(frozen=True, slots=True)
class Mod:
    size: int
    zero: int = 0
    one: int = 1

    def plus(self, x, y):
        return (x + y) % self.size

    def times(self, x, y):
        return x * y % self.size

    def negate(self, x):
        return -x % self.size

    def inverse(self, x):
        return pow(x, -1, self.size)


class WideMod(Mod):
    """Its products do not fit 64 bits."""

    dtype = int


@dataclass(frozen=True)
class Length:
    metres: float


class Euclidean:
    """Weights are objects of the user's own class."""

    zero, one = Length(0.0), Length(1.0)

    def plus(self, x, y):
        return Length(math.hypot(x.metres, y.metres))

    def times(self, x, y):
        return Length(x.metres * y.metres)

    def inverse(self, x):
        return Length(1 / x.metres)

    def star(self, x):
        return geometric(x.metres, lambda: Length((1 - x.metres**2) ** -0.5))


class Pareto:
    """The pairs of costs that no other beats in both: a partial order, and no `star`."""

    zero, one = frozenset(), frozenset([(0, 0)])

    def plus(self, x, y):
        return self.front(x | y)

    def times(self, x, y):
        return self.front({(a + c, b + d) for a, b in x for c, d in y})

    def front(self, points):
        kept = []
        for point in sorted(points):
            if not kept or point[1] < kept[-1][1]:
                kept.append(point)
        return frozenset(kept)


class Divisors:
    """A sum divides its terms, though no weight but one has an inverse."""

    zero, one = 0, 1
    plus, times = staticmethod(math.gcd), Numbers.times

    def divide(self, x, y):
        return x // y


class Animal(NamedTuple):
    """A semiring, some weights whose cycles have a sum, and what is true of it."""

    ring: object
    weights: list
    has: str

    def __str__(self):
        name = type(self.ring).__name__
        return repr(self.ring) if "__repr__" in vars(type(self.ring)) else name

    def sum(self, weights):
        return functools.reduce(self.ring.plus, weights, self.ring.zero)

    def product(self, *weights):
        zero, times = self.ring.zero, self.ring.times
        return functools.reduce(lambda x, y: zero if zero in (x, y) else times(x, y), weights)


def quaternions(kind):
    parts = [(1, 2, 0, 0), (0, 0, 2, 1), (-1, 0, 0, 2)]
    return [Quaternion(*(kind(p) / 20 for p in weight)) for weight in parts]


SMALL = ["0.1", "0.07", "-0.03"]
FIELD = "inverse negate commuting cycles"
ZOO = [
    Animal(Numbers(Decimal), [*map(Decimal, SMALL)], FIELD),
    Animal(Numbers(mpmath.mpf), [*map(mpmath.mpf, SMALL)], FIELD),
    Animal(Numbers(np.float32), [*map(np.float32, SMALL)], FIELD),
    Animal(Numbers(complex), [0.1j, 0.07 + 0.02j, -0.03 + 0j], FIELD),
    Animal(Numbers(Fraction), [*map(Fraction, SMALL)], f"{FIELD} exact"),
    Animal(Mod(7), [2, 3, 6], "inverse negate commuting exact"),
    Animal(Probabilities(), [0.1, 0.07, 0.03], "commuting cycles probabilities"),
    Animal(Log10(), [-1.0, -1.3, -2.1], "inverse commuting cycles probabilities"),
    Animal(Bits(), [3.5, 4.1, 6.0], "inverse commuting cycles probabilities"),
    Animal(Expectation(), [(0.1, 0.3), (0.07, -0.2), (0.03, 0.0)], "inverse commuting cycles"),
    Animal(Euclidean(), [Length(0.1), Length(0.07), Length(0.2)], "inverse commuting cycles"),
    Animal(
        Lexicographic(), [(1.0, 0.1), (1.0, -0.7), (0.0, 0.3)], "inverse order commuting cycles"
    ),
    Animal(Quantized(), [(1.0, 0.1), (2.0, -0.7), (0.0, 0.3)], "inverse order commuting cycles"),
    Animal(TwoBest(), [(1,), (2, 3), (4,)], "commuting cycles exact"),
    Animal(Languages(), [frozenset("x"), frozenset("yz"), frozenset(["", "x"])], "exact"),
    Animal(Quaternions(float), quaternions(float), "inverse negate cycles"),
    Animal(Quaternions(Fraction), quaternions(Fraction), "inverse negate cycles exact"),
    Animal(Relations(), [0b0010, 0b0100, 0b0110, 0b1011], "cycles exact"),
    Animal(Sentinel(), [0, 1, 5], "order commuting cycles exact"),
    Animal(Nothing(), [0, 1, 5], "inverse order commuting cycles exact"),
    Animal(
        Affine(),
        [(Fraction(a), Fraction(b)) for a, b in [(2, 0), (1, 1), (3, -1)]],
        "inverse order cycles exact",
    ),
    Animal(Widest(), [1.0, 2.5, 7.0], "order commuting cycles"),
    Animal(Lukasiewicz(), [0.5, 0.75, 1.0], "order commuting cycles"),
]


ZOO += [
    *(x._replace(ring=CompiledExpectation()) for x in ZOO if type(x.ring) is Expectation),
    *(x._replace(ring=CompiledLexicographic()) for x in ZOO if type(x.ring) is Lexicographic),
    Animal(WideMod(2**61 - 1), [2**60, 3, 2**45 + 1], "inverse negate commuting exact"),
]


def _pairs(first, second):
    return list(zip(first, second, strict=True))


COSTS = [1.0, 2.5, 0.25]
ZOO += [
    Animal(Pareto(), [frozenset([x]) for x in [(1, 3), (2, 1), (0, 4)]], "commuting cycles exact"),
    Animal(Divisors(), [2, 6, 15], "divide commuting cycles exact"),
    Animal(MAX_MIN, [0.25, 0.5, 1.0], "divide order commuting cycles exact"),
    Animal(k_best(3), [(1.0,), (0.5, 2.0), (1.0, 1.0)], "divide commuting cycles"),
    Animal(
        expectation(), [(0.1, 0.3), (0.07, -0.2), (0.03, 0.0)], "divide negate commuting cycles"
    ),
    Animal(
        expectation(order=2),
        [(p, p * v, p * w, p * v * w) for p, v, w in [(0.1, 3, 1), (0.07, -2, 2), (0.03, 0, 5)]],
        "divide negate commuting cycles",
    ),
    Animal(product(TROPICAL, REAL), _pairs(COSTS, [0.1, 0.0, -0.03]), "divide commuting cycles"),
    Animal(
        product(COUNTING, product(k_best(2), Affine())),
        _pairs(
            [2, 6, 1],
            _pairs([(1.0,), (), (0.5, 2.0)], [(Fraction(2), Fraction(b)) for b in range(3)]),
        ),
        "divide",
    ),
    Animal(
        product(BOOLEAN, lexicographic(TROPICAL, Bits()), finite_field(5)),
        [(True, (1.0, 3.5), 2), (False, (1.0, 4.1), 3), (True, (0.0, 6.0), 0)],
        "divide commuting",
    ),
    Animal(
        lexicographic(TROPICAL, VITERBI),
        _pairs([1.0, 1.0, 0.0], [0.5, 0.25, 0.125]),
        "inverse order commuting cycles",
    ),
    Animal(
        lexicographic(Nothing(), LOG), _pairs([0, 0, 1], [3.5, 4.1, 6]), "inverse commuting cycles"
    ),
    Animal(
        lexicographic(TROPICAL, COUNTING),
        _pairs([1.0, 1.0, 2.0], [1, 2, 6]),
        "divide commuting cycles",
    ),
]
