"""What a class must offer to serve as a semiring or a semifield."""

from typing import Protocol, runtime_checkable

from .._runtime import Error, W


@runtime_checkable
class Semiring(Protocol[W]):
    """Plain, hashable values with a sum and a product.

    Any object with these four members is a semiring; it need not inherit from this class.
    Further abilities are optional. An algorithm that needs one says so when it is missing:

    `dtype`
        `float` or `int`: weights are stored as 64-bit numbers and the operations are compiled.
    `star(x)`
        The sum of all powers of `x`, or `DivergentSum`.
    `divide(x, y)`
        A z with `times(y, z) == x`, where y is a sum that has x as a term. It lets
        determinization normalize where there is no `inverse`.
    `negate(x)`
        The additive inverse, which makes a semifield a field.
    `cost(x)`
        The weight as a cost: lower is better and products add, as with -ln |x| for probabilities.
    `size`
        The number of weights, if it is finite.
    `coerce(value)`
        The weight that a value stands for, or `ValueError`.
    `parse(text)`, `format(x)`
        Weights in text files.
    `quantize(x, tolerance)`
        A hashable key, shared by weights that count as equal. Numbers and tuples need none.
    `commutative`, `exact`
        Whether `times` commutes, and whether weights are free of rounding. Where they are not
        declared, the weights at hand are examined.

    >>> from semiring import Semiring
    >>> class Parity:
    ...     zero, one = 0, 1
    ...     def plus(self, x, y): return x ^ y
    ...     def times(self, x, y): return x & y
    >>> isinstance(Parity(), Semiring)
    True
    """

    @property
    def zero(self) -> W:
        """The identity of `plus`, and the weight of a rejected word."""

    @property
    def one(self) -> W:
        """The identity of `times`."""

    def plus(self, x: W, y: W, /) -> W:
        """Combine the weights of alternative paths."""

    def times(self, x: W, y: W, /) -> W:
        """Combine the weights along one path."""


@runtime_checkable
class Semifield(Semiring[W], Protocol[W]):
    """A semiring whose non-zero weights form a group under `times`.

    >>> from semiring import COUNTING, TROPICAL, Semifield
    >>> isinstance(TROPICAL, Semifield), isinstance(COUNTING, Semifield)
    (True, False)
    """

    def inverse(self, x: W, /) -> W:
        """The weight whose product with the non-zero `x` is one."""


class DivergentSum(Error, ArithmeticError):
    """A sum over infinitely many paths has no value in the semiring.

    >>> from semiring import REAL
    >>> REAL.star(2.0)
    Traceback (most recent call last):
    semiring.DivergentSum: the powers of 2.0 have no sum in REAL
    """


Semiring.__module__ = Semifield.__module__ = DivergentSum.__module__ = "semiring"
