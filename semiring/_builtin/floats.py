"""The semirings over float64. Numba compiles their methods as they stand."""

import math
from decimal import Decimal
from typing import Any

from .._algebra import parse_fraction
from .whole import Builtin


class Floats(Builtin):
    """A semiring whose weights are `zero` and the floats strictly between `lowest` and +inf."""

    dtype = float
    zero: float
    lowest = -math.inf
    carrier: str

    def admits(self, x: Any) -> Any:
        """Whether a float, or each float of an array, is a weight."""
        return (x == self.zero) | ((self.lowest < x) & (x < math.inf))

    def coerce(self, value: Any) -> float:
        x = float(value)
        if x in (0.0, math.inf, -math.inf) and x != value and not _is_exactly(value, x):
            raise ValueError("it is beyond the range of a float")
        if not self.admits(x):
            raise ValueError(f"weights are {self.carrier}")
        return x

    def parse(self, text: str) -> float:
        if "/" in text:
            return self.coerce(parse_fraction(text))
        try:
            x = float(text)
            return self.coerce(x if 0 < abs(x) < math.inf else Decimal(text))
        except ArithmeticError:
            raise ValueError("it is beyond the range of a float") from None

    def format(self, x: float) -> str:
        return repr(float(x)).replace("inf", "Infinity")


def _is_exactly(value: Any, x: float) -> bool:
    """Equality by order, since SymPy's integers are unequal to every float."""
    return bool(x <= value <= x)


class Semifield(Floats):
    """Machine code finds `common_factor` and `divide` here, as it does not go through `Traits`."""

    plus: Any
    times: Any
    inverse: Any

    def common_factor(self, x: float, y: float) -> float:
        total: float = self.plus(x, y)
        return total

    def divide(self, x: float, y: float) -> float:
        quotient: float = self.times(self.inverse(y), x)
        return quotient


class Costs(Semifield):
    """Weights that add along a path."""

    zero = math.inf
    one = 0.0
    carrier = "finite numbers or +inf"

    def times(self, x: float, y: float) -> float:
        return x + y

    def inverse(self, x: float) -> float:
        return 0.0 - x

    def cost(self, x: float) -> float:
        return x


class Tropical(Costs):
    """Costs with min and +: a word weighs as much as its cheapest path."""

    name = "TROPICAL"

    def plus(self, x: float, y: float) -> float:
        return x if x < y else y

    def star(self, x: float) -> float:
        if x < 0:
            raise self._diverges(x)
        return 0.0


class MaxPlus(Costs):
    """Scores with max and +: a word weighs as much as its highest-scoring path."""

    name = "MAX_PLUS"
    zero = -math.inf
    carrier = "finite numbers or -inf"

    def plus(self, x: float, y: float) -> float:
        return x if x > y else y

    def star(self, x: float) -> float:
        if x > 0:
            raise self._diverges(x)
        return 0.0

    def cost(self, x: float) -> float:
        return -x


class Log(Costs):
    """Probabilities written as costs, -ln p: a word weighs the sum of its paths."""

    name = "LOG"

    def plus(self, x: float, y: float) -> float:
        low, high = (x, y) if x < y else (y, x)
        if high >= low + 40:  # e^-40 is below the precision of the probability
            return low
        return low - math.log1p(math.exp(low - high))

    def star(self, x: float) -> float:
        if x <= 0:
            raise self._diverges(x)
        return math.log(-math.expm1(-x))


class Factors(Semifield):
    """Weights that multiply along a path."""

    zero = 0.0
    one = 1.0

    def times(self, x: float, y: float) -> float:
        return x * y

    def inverse(self, x: float) -> float:
        return 1.0 / x

    def cost(self, x: float) -> float:
        return -math.log(abs(x)) if x else math.inf


class Real(Factors):
    """Signed floats with + and ×."""

    name = "REAL"
    carrier = "finite numbers"

    def plus(self, x: float, y: float) -> float:
        return x + y

    def negate(self, x: float) -> float:
        return 0.0 - x

    def star(self, x: float) -> float:
        if abs(x) >= 1:
            raise self._diverges(x)
        return 1.0 / (1.0 - x)


class Viterbi(Factors):
    """Non-negative floats with max and ×: a word weighs as much as its likeliest path."""

    name = "VITERBI"
    lowest = 0.0
    carrier = "finite, non-negative numbers"

    def plus(self, x: float, y: float) -> float:
        return x if x > y else y

    def star(self, x: float) -> float:
        if x > 1:
            raise self._diverges(x)
        return 1.0


class MaxMin(Floats):
    """Bottlenecks and fuzzy truth, with max and min: a path is as good as its worst arc."""

    name = "MAX_MIN"
    zero = 0.0
    one = math.inf
    exact = True  # no operation rounds
    carrier = "non-negative numbers or +inf"

    def admits(self, x: Any) -> Any:
        return x >= 0

    def plus(self, x: float, y: float) -> float:
        return x if x > y else y

    common_factor = plus

    def times(self, x: float, y: float) -> float:
        return x if x < y else y

    def divide(self, x: float, y: float) -> float:
        """The greatest weight that y cuts down to x."""
        return x if x < y or x == 0 else math.inf

    def star(self, x: float) -> float:
        return math.inf


MAX_MIN = MaxMin()
TROPICAL = Tropical()
MAX_PLUS = MaxPlus()
LOG = Log()
REAL = Real()
VITERBI = Viterbi()
