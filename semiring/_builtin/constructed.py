"""Semirings that are built from others: products, expectations and the k best costs.

Their weights are tuples. The operations of a product are closures around those of its parts, in
the subset of Python that compiles, so a product is machine code wherever its parts are.
"""

import functools
import math
import numbers
import operator
from collections.abc import Callable, Sequence
from typing import Any

from .._algebra import (
    LEAST_SUM,
    MOST_PARTS,
    SMALLEST,
    Declared,
    DivergentSum,
    Semiring,
    Traits,
    better,
    computes,
    leaves,
    parse_weight,
    range_error,
    same_semiring,
    traits_of,
    weight_checker,
)
from .._runtime import Weight, is_float
from .floats import REAL, TROPICAL

Tuple = tuple[Any, ...]
Binary = Callable[[Weight, Weight], Weight]


def product(*semirings: Semiring[Any]) -> Semiring[Tuple]:
    """The direct product: a weight is a tuple, and each semiring computes its own entry.

    The parts may be built in, constructed or your own. The product has `star`, `negate` and
    `divide`, commutes and compiles if all of them do. It is no semifield, since (zero, one) has no
    inverse, and its plus does not pick the better of two weights.

    >>> from semiring import COUNTING, TROPICAL, product
    >>> both = product(TROPICAL, COUNTING)
    >>> both.plus((2.0, 1), (3.0, 1))
    (2.0, 2)
    """
    return Product(semirings)


def lexicographic(*semirings: Semiring[Any]) -> Semiring[Tuple]:
    """Tuples that are ranked by their first entry, with ties left to the next.

    In all parts but the last, plus must pick the better weight, and times must keep different
    weights apart, as in `TROPICAL` or `VITERBI`. The last part is any semiring: it adds up what
    the best paths have in it. If it is ordered too, so is the whole. Floats tie only if they are
    equal to the last bit.

    Raises:
        TypeError: A part would break the axioms.

    >>> from semiring import COUNTING, TROPICAL, lexicographic
    >>> cheapest = lexicographic(TROPICAL, COUNTING)
    >>> cheapest.plus((2.0, 1), (3.0, 5)), cheapest.plus((2.0, 1), (2.0, 5))
    ((2.0, 1), (2.0, 6))
    """
    return Lexicographic(semirings)


def expectation(*, order: int = 1) -> Semiring[tuple[float, ...]]:
    """Probabilities that carry values, which add up along a path.

    An arc of probability p and value v weighs (p, p·v). A sum over paths is then their total
    probability, and that times their expected value. With `order=2` an arc has two values and
    weighs (p, p·v, p·w, p·v·w), which gives variances and covariances.

    >>> from semiring import expectation
    >>> expectation().times((0.5, 0.5 * 2), (0.5, 0.5 * 4))
    (0.25, 1.5)
    """
    if isinstance(order, bool) or order not in (1, 2):
        raise ValueError(f"order must be 1 or 2, not {order!r}")
    return Expectation() if order == 1 else SecondOrderExpectation()


def k_best(k: int) -> Semiring[tuple[float, ...]]:
    """The k least costs, as a sorted tuple. Paths of equal cost each count.

    An arc of cost c weighs `(c,)`, and zero is the empty tuple.

    >>> from semiring import k_best
    >>> k_best(3).times((0.0, 1.0), (2.0, 3.0))
    (2.0, 3.0, 3.0)
    """
    if isinstance(k, bool) or operator.index(k) < 1:
        raise ValueError(f"k must be a positive whole number, not {k!r}")
    return KBest(int(k))


CONSTRUCTORS: dict[str, Callable[..., Semiring[Tuple]]] = {
    function.__name__: function for function in (product, lexicographic, expectation, k_best)
}


class Constructed(Declared):
    """A semiring that prints, pickles and compares as the call that builds it."""

    is_builtin = False
    commutative: bool | None = True
    constructor: str
    arguments: Tuple = ()
    zero: Tuple
    one: Tuple

    @property
    def options(self) -> dict[str, Any]:
        return {}

    def __repr__(self) -> str:
        shown = map(traits_of, self.arguments) if self.parts else self.arguments
        options = (f"{name}={value}" for name, value in self.options.items())
        return f"{self.constructor}({', '.join([*map(repr, shown), *options])})"

    def __reduce__(self) -> Tuple:
        return functools.partial(CONSTRUCTORS[self.constructor], **self.options), self.arguments

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self) or len(self.arguments) != len(other.arguments):
            return False
        if self.parts:
            return all(map(same_semiring, self.parts, other.parts))
        return self.arguments == other.arguments

    def __hash__(self) -> int:
        return hash((type(self), len(self.arguments)))

    def _read_with(self, entries: Sequence[Traits]) -> None:
        """Take the semirings whose weights the entries of a tuple are."""
        self._entries, self._checkers = entries, [*map(weight_checker, entries)]
        if all(entry.parse or isinstance(entry.one, numbers.Real) for entry in entries):
            self.parse, self.format = self._parse, self._format

    def coerce(self, value: Any) -> Tuple:
        values = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(values, tuple | list) or len(values) != len(self._entries):
            raise TypeError(f"it is not a tuple of {len(self._entries)} weights")
        return tuple(map(operator.call, self._checkers, values))

    def _parse(self, text: str) -> Tuple:
        if len(fields := _fields(text)) != len(self._entries):
            raise ValueError(f"it is not a tuple of {len(self._entries)} weights")
        return self.coerce([*map(parse_weight, self._entries, fields)])

    def _format(self, x: Tuple) -> str:
        return f"({','.join(ring.format(y) for ring, y in zip(self._entries, x, strict=True))})"


def _fields(text: str) -> list[str]:
    """The entries of a tuple in brackets, which may hold brackets themselves."""
    if not (text.startswith("(") and text.endswith(")")):
        raise ValueError("it is not a tuple in brackets, such as (1,2)")
    fields, depth, start = [], 0, 1
    for position, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if character == "," and depth == 1:
            fields.append(text[start:position].strip())
            start = position + 1
    return [*fields, last] if (last := text[start:-1].strip()) else fields


# Products


class _OfParts(Constructed):
    """What direct and lexicographic products share: all but plus works entry by entry."""

    plus: Binary

    def __init__(self, semirings: Tuple) -> None:
        if not semirings:
            raise TypeError(f"{self.constructor} needs at least one semiring")
        self.arguments, self.parts = semirings, tuple(map(traits_of, semirings))
        parts = self.parts
        self._read_with(parts)
        self.zero, self.one = (tuple(_constant(p, name) for p in parts) for name in ("zero", "one"))
        self.times = _each([*map(_times, parts)])
        if any(part.can_divide for part in parts):
            self.common_factor = _each([*map(_common_factor, parts)])
            self.quotient = _each([*map(_quotient, parts)])
        if all(part.compiles for part in parts) and len(leaves(self.one)) <= MOST_PARTS:
            self.dtype = tuple(part.given.dtype for part in parts)
        verdicts = {part.is_commutative for part in parts}
        self.commutative = False if False in verdicts else None if None in verdicts else True
        self.locally_finite = all(part.is_locally_finite for part in parts)
        self.is_fixed = all(
            p.is_builtin or (isinstance(p.given, Constructed) and p.given.is_fixed) for p in parts
        )

    def _unary(self, name: str) -> Callable[[Tuple], Tuple]:
        each = _each([_ignoring_second(getattr(part.given, name)) for part in self.parts])
        return lambda x: each(x, x)


class Product(_OfParts):
    """The direct product."""

    constructor = "product"
    direct = True

    def __init__(self, semirings: Tuple) -> None:
        super().__init__(semirings)
        parts = self.parts
        self.plus = _each([part.given.plus for part in parts])
        self.selective = len(parts) == 1 and parts[0].is_selective
        if len(parts) == 1 and parts[0].is_semifield:
            self.inverse = self._unary("inverse")
        if all(part.abilities & {"inverse", "divide"} for part in parts):
            self.divide = self.quotient
        if all(part.subtracts for part in parts):
            self.negate = self._unary("negate")
        if all("star" in part.abilities for part in parts):
            self.star = self._star
        if all(sizes := [part.size or 0 for part in parts]):
            self.size = math.prod(sizes)

    def _star(self, x: Tuple) -> Tuple:
        return tuple(map(_star, self.parts, x))


class Lexicographic(_OfParts):
    """The lexicographic product. Its leading entries are all zero, or none is."""

    constructor = "lexicographic"

    def __init__(self, semirings: Tuple) -> None:
        super().__init__(semirings)
        *leading, last = self.parts
        for part in leading:
            _check_leading(part)
        self.plus = _ranking(self.parts)
        self.selective = last.is_selective
        # The last entry can become zero by itself, and so lose its inverse, if sums cancel in it.
        self._is_positive = last.is_semifield and bool(last.is_idempotent or last.nats)
        if self._is_positive and all(part.is_semifield for part in leading):
            self.inverse = self._unary("inverse")
            if last.is_idempotent:
                self.divide = self.quotient
        if "star" in last.abilities:
            self.star = self._star
        if self.parts[0].has_cost:
            self.cost = self._cost

    def coerce(self, value: Any) -> Tuple:
        x = super().coerce(value)
        checked = len(x) if self._is_positive else len(x) - 1
        if x != self.zero and any(map(operator.eq, x[:checked], self.zero)):
            raise ValueError(f"one entry is zero, so all must be, as in {self.zero}")
        return x

    def _star(self, x: Tuple) -> Tuple:
        for part, entry in zip(self.parts[:-1], x, strict=False):
            if better(part, entry, part.one):
                raise DivergentSum(f"the powers of {x} have no sum in {self}")
            if entry != part.one:
                return self.one
        return *self.one[:-1], _star(self.parts[-1], x[-1])

    def _cost(self, x: Tuple) -> Any:
        return self.parts[0].cost(x[0])


def _check_leading(part: Traits) -> None:
    """Distributivity needs an order that times keeps strictly."""
    is_partial = part.is_direct_product and len(part.parts) > 1
    if not part.is_idempotent or is_partial:
        raise TypeError(
            "In every part of lexicographic but the last, plus must pick the better weight, and "
            f"in {part} it does not. Put that part last, or use `product`."
        )
    if not _keeps_apart(part):
        raise TypeError(
            "In every part of lexicographic but the last, times must keep different weights "
            f"apart, as it does where there is an `inverse`, and {part} has none. Put that part "
            "last, or use `product`."
        )


def _keeps_apart(part: Traits) -> bool:
    if part.is_semifield or part.parts:
        return all(map(_keeps_apart, part.parts))
    models = operator.add, operator.mul
    return part.given == KBest(1) or any(
        computes(part.given.times, model, part.zero, part.one) for model in models
    )


def _constant(part: Traits, name: str) -> Weight:
    """Zero or one, in the type that the part's weights are stored in."""
    weight = getattr(part, name)
    return part.dtype.type(weight).item() if part.dtype.kind in "fib" else weight


def _star(part: Traits, x: Weight) -> Weight:
    return part.one if x == part.zero else part.star(x)


def _each(operations: Sequence[Binary], i: int = 0) -> Binary:
    """An operation on tuples, from entry i on. A loop over them would not compile."""
    operation = operations[i]
    if i == len(operations) - 1:
        return lambda x, y: (operation(x[i], y[i]),)
    rest = _each(operations, i + 1)
    return lambda x, y: (operation(x[i], y[i]),) + rest(x, y)  # noqa: RUF005


def _first(x: Weight, _: Weight) -> Weight:
    return x


def _ignoring_second(operation: Callable[[Weight], Weight]) -> Binary:
    return lambda x, _: operation(x)


def _ranking(parts: Sequence[Traits], i: int = 0) -> Binary:
    """The lexicographic plus, for tuples that are equal before entry i."""
    plus = parts[i].given.plus
    if i == len(parts) - 1:
        return _each([*[_first] * i, plus])
    rest = _ranking(parts, i + 1)
    unordered = f"lexicographic needs a plus that picks a weight, and that of {parts[i]} did not"

    def ranked(x: Tuple, y: Tuple) -> Any:
        if x[i] == y[i]:
            return rest(x, y)
        best = plus(x[i], y[i])
        if best == x[i]:
            return x
        if best == y[i]:
            return y
        raise TypeError(unordered)

    return ranked


def _times(part: Traits) -> Binary:
    """A part's times, which takes zero and checks its own range."""
    times, zero, watches = part.given.times, _constant(part, "zero"), part.watches_range
    least, out_of_range = 0.0 if part.is_additive else SMALLEST, str(range_error(part, "A product"))

    def guarded(x: Weight, y: Weight) -> Weight:
        return zero if x == zero or y == zero else times(x, y)

    def watched(x: Weight, y: Weight) -> Weight:
        if x == zero or y == zero:
            return zero
        result = times(x, y)
        if is_float(result) and not least <= abs(result) < math.inf:
            raise FloatingPointError(out_of_range)
        return result

    return watched if watches else guarded


def _common_factor(part: Traits) -> Binary:
    """A factor that is zero only if both weights are, even where their sum cancels."""
    plus, zero, one = part.given.plus, _constant(part, "zero"), _constant(part, "one")
    if not part.can_divide:
        return lambda x, y: one
    if "quotient" in part.abilities:
        own: Binary = part.given.common_factor
        return own
    if part.is_semifield and part.can_vanish:
        return lambda x, y: y if x == zero else x

    def sum_or_first(x: Weight, y: Weight) -> Weight:
        total = plus(x, y)
        return x if total == zero else total

    return sum_or_first


def _quotient(part: Traits) -> Binary:
    zero, one = _constant(part, "zero"), _constant(part, "one")
    if part.is_semifield:
        times, inverse = _times(part), part.given.inverse
        return lambda x, y: zero if x == zero else times(inverse(y), x)
    if not part.can_divide:
        return lambda x, y: one if x == y and x != zero else x
    divide = part.given.quotient if "quotient" in part.abilities else part.given.divide
    return lambda x, y: zero if x == zero else divide(x, y)


# Expectations


class Expectation(Constructed):
    """Pairs (p, r) that stand for p + r·ε, where ε² = 0. Those with p = 0 have no inverse."""

    constructor = "expectation"
    dtype: Tuple = float, float
    zero: Tuple = 0.0, 0.0
    one: Tuple = 1.0, 0.0

    def __init__(self) -> None:
        self._read_with([traits_of(REAL)] * len(self.one))
        self.terms = [[], [(0, 1)]]

    def plus(self, x: Tuple, y: Tuple) -> Tuple:
        return x[0] + y[0], x[1] + y[1]

    def times(self, x: Tuple, y: Tuple) -> Tuple:
        p, r = x[0] * y[0], x[0] * y[1] + x[1] * y[0]
        _check_expectation(x[0] != 0 and y[0] != 0, p, abs(r))
        return p, r

    def negate(self, x: Tuple) -> Tuple:
        return 0.0 - x[0], 0.0 - x[1]

    def divide(self, x: Tuple, y: Tuple) -> Tuple:
        if y[0] == 0 and x[0] == 0:
            return x[1] / y[1], 0.0
        p = x[0] / y[0]
        _check_expectation(x[0] != 0, p, 0.0)
        return p, (x[1] - p * y[1]) / y[0]

    def common_factor(self, x: Tuple, y: Tuple) -> Tuple:
        total = self.plus(x, y)
        if abs(total[0]) > LEAST_SUM * abs(x[0]):
            return total
        return x if x[0] != 0 else self.one

    def quotient(self, x: Tuple, y: Tuple) -> Tuple:
        return self.one if x == y else self.divide(x, y)

    def star(self, x: Tuple) -> Tuple:
        if abs(x[0]) >= 1:
            raise DivergentSum(f"the powers of {x} have no sum in {self}")
        return self.divide(self.one, self.plus(self.one, self.negate(x)))


class SecondOrderExpectation(Expectation):
    """Quadruples (p, r, s, t) that stand for p + r·ε + s·δ + t·ε·δ, where ε² = δ² = 0."""

    dtype = float, float, float, float
    zero, one = (0.0, 0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)

    def __init__(self) -> None:
        super().__init__()
        self.terms = [*self.terms, [(0, 2)], [(0, 3), (1, 2), (2, 1)]]

    @property
    def options(self) -> dict[str, Any]:
        return {"order": 2}

    def plus(self, x: Tuple, y: Tuple) -> Tuple:
        return x[0] + y[0], x[1] + y[1], x[2] + y[2], x[3] + y[3]

    def times(self, x: Tuple, y: Tuple) -> Tuple:
        p, r, s = x[0] * y[0], x[0] * y[1] + x[1] * y[0], x[0] * y[2] + x[2] * y[0]
        t = (x[0] * y[3] + x[3] * y[0]) + (x[1] * y[2] + x[2] * y[1])
        _check_expectation(x[0] != 0 and y[0] != 0, p, abs(r) + abs(s) + abs(t))
        return p, r, s, t

    def negate(self, x: Tuple) -> Tuple:
        return 0.0 - x[0], 0.0 - x[1], 0.0 - x[2], 0.0 - x[3]

    def divide(self, x: Tuple, y: Tuple) -> Tuple:
        p = x[0] / y[0]
        _check_expectation(x[0] != 0, p, 0.0)
        r, s = (x[1] - p * y[1]) / y[0], (x[2] - p * y[2]) / y[0]
        return p, r, s, (x[3] - p * y[3] - r * y[2] - s * y[1]) / y[0]


def _check_expectation(is_nonzero: bool, p: float, others: float) -> None:
    if is_float(p) and not (abs(p) + others < math.inf and (abs(p) >= SMALLEST or not is_nonzero)):
        raise FloatingPointError(
            "A product of expectations underflows or overflows a float. Scale the probabilities, "
            "so that their sums stay near one."
        )


# The k best


class KBest(Constructed):
    """Sorted tuples of up to k costs. Determinization takes out the least."""

    constructor = "k_best"
    zero, one = (), (0.0,)

    def __init__(self, k: int) -> None:
        self.arguments, self.k, self.selective = (k,), k, k == 1
        self._check_cost = weight_checker(traits_of(TROPICAL))

    def plus(self, x: Tuple, y: Tuple) -> Tuple:
        return tuple(sorted(x + y)[: self.k])

    def times(self, x: Tuple, y: Tuple) -> Tuple:
        """The sum of the i-th and the j-th cost has i·j - 1 others before it."""
        sums = sorted([a + b for i, a in enumerate(x, 1) for b in y[: self.k // i]])[: self.k]
        if sums and not -math.inf < sums[0] <= sums[-1] < math.inf:
            raise range_error(traits_of(TROPICAL), "A sum of costs")
        return tuple(sums)

    def common_factor(self, x: Tuple, y: Tuple) -> Tuple:
        return self.plus(x[:1], y[:1])[:1]

    def quotient(self, x: Tuple, y: Tuple) -> Tuple:
        return self.one if x == y else tuple([cost - y[0] for cost in x])

    def star(self, x: Tuple) -> Tuple:
        if x and x[0] < 0:
            raise DivergentSum(f"the powers of {x} have no sum in {self}")
        total, power = self.one, x
        for _ in range(self.k.bit_length()):  # no power from the k-th on is among the k best
            total, power = self.plus(total, self.times(power, total)), self.times(power, power)
        return total

    def coerce(self, value: Any) -> Tuple:
        values = value.tolist() if hasattr(value, "tolist") else value
        if not isinstance(values, tuple | list):
            raise TypeError(f"it is not a tuple of costs, such as ({value!r:.20},)")
        costs = [*map(self._check_cost, values)]
        if len(costs) > self.k or costs != sorted(costs) or math.inf in costs:
            raise ValueError(f"weights are sorted tuples of up to {self.k} finite costs")
        return tuple(costs)

    def parse(self, text: str) -> Tuple:
        return self.coerce([*map(TROPICAL.parse, _fields(text))])

    def format(self, x: Tuple) -> str:
        return f"({','.join(map(TROPICAL.format, x))})"
