"""The error that algebra alone can raise."""

from .._runtime import Error


class DivergentSum(Error, ArithmeticError):
    """A sum over infinitely many paths has no value in the semiring."""

    __module__ = "semiring"
