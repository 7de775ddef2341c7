"""Prove that a user's operation is + or ×, or picks an argument, by running it on symbols.

Sample weights prove nothing: a product that is capped at 1e-100 looks like × on all ordinary ones.
So the operation is given two symbols, which record what is done to them. They can be added and
multiplied, and compared with each other or with a constant. Anything else ends the proof.

The constants cut the number line into intervals, within which all comparisons come out alike. Two
numbers from each interval, and the constants themselves, therefore reach every branch. The proof
holds if each branch gives the expected formula. It is about finite numbers.
"""

import itertools
import math
import numbers
import operator
from collections.abc import Callable
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .anatomy import is_number

Operation = Callable[[Any, Any], Any]
_IDENTITIES = {operator.add: 0, operator.mul: 1}
_MOST_CONSTANTS = 6


def computes(operation: Operation, model: Operation, zero: Any, one: Any) -> bool:
    """Whether an operation is `operator.add` or `operator.mul` on all non-zero weights."""

    def is_weight(x: float) -> bool:  # a negative number that breaks the identity law is none
        return x > 0 or zero != 0 or _keeps(operation, x, _IDENTITIES[model])

    return _always(operation, lambda x, y: [model(x, y)], zero, one, is_weight)


def picks(operation: Operation, zero: Any, one: Any) -> bool:
    """Whether an operation gives one of its arguments, for all non-zero weights."""
    return _always(operation, lambda x, y: [x, y], zero, one, lambda _: True)


def _always(
    operation: Operation,
    allowed: Callable[[Any, Any], list[Any]],
    zero: Any,
    one: Any,
    is_weight: Callable[[float], bool],
) -> bool:
    """Whether every branch gives one of the `allowed` formulas."""
    proof, known = _Proof(zero), None
    try:
        traced = _for_symbols(operation, type(one))
        while known != proof.constants:
            known = set(proof.constants)
            values = [x for x in _representatives(known) if x != zero and is_weight(x)]
            for first, second in itertools.product(values, repeat=2):
                x, y = proof.symbol("x", first, known), proof.symbol("y", second, known)
                formulas = [_formula(result) for result in allowed(x, y)]
                if _formula(traced(x, y)) not in formulas or proof.has_failed:
                    return False
        # Code can tell a symbol from a number by its `type`, which goes unrecorded.
        samples = (one + 2, one + 3) if is_number(one) else (one, one)
        return bool(operation(*samples) in allowed(*samples))
    except Exception:
        return False


def _keeps(operation: Operation, x: float, identity: int) -> bool:
    try:
        return bool(operation(x, identity) == x)
    except TypeError:  # it takes no floats, which says nothing of its negative numbers
        return True
    except (ArithmeticError, ValueError, AssertionError):
        return False


def _representatives(constants: set[float]) -> list[float]:
    ordered = sorted(constants)
    bounds = [ordered[0] - abs(ordered[0]) - 3, *ordered, ordered[-1] + abs(ordered[-1]) + 3]
    thirds = [
        low + (high - low) / 3 * k for low, high in itertools.pairwise(bounds) for k in (1, 2)
    ]
    return ordered + thirds


class _Proof:
    """What the symbols of one proof have met."""

    def __init__(self, zero: Any) -> None:
        self.zero, self.constants = zero, {0.0}
        self.has_failed = False  # also if the operation catches the exception

    def symbol(self, name: str, value: float, constants: set[float]) -> "_Symbol":
        return _Symbol(self, value if value in constants else name, value)

    def fail(self) -> Exception:
        self.has_failed = True
        return TypeError("this is beyond a symbol")

    def constant(self, number: Any) -> float:
        """Note a number that an argument is compared with."""
        value = complex(number).real
        if abs(value) < math.inf:
            self.constants.add(value)
        if value != number or len(self.constants) > _MOST_CONSTANTS:
            raise self.fail()
        return value


def _formula(x: Any) -> Any:
    return x.formula if type(x) is _Symbol else x


def _arithmetic(model: Operation) -> Operation:
    def apply(x: "_Symbol", y: Any) -> "_Symbol":
        terms = [term for term in (x.formula, _formula(y)) if term != _IDENTITIES[model]]
        if all(isinstance(term, numbers.Number) for term in terms):
            return _Symbol(x.proof, model(x.formula, _formula(y)), None)
        return _Symbol(x.proof, terms[0] if len(terms) == 1 else (model, frozenset(terms)), None)

    return apply


def _comparison(compare: Operation) -> Operation:
    def apply(x: "_Symbol", y: Any) -> Any:
        if type(y) is _Symbol:
            return compare(x.argument(), y.argument())
        if not isinstance(y, numbers.Number) and y == x.proof.zero:  # such as None
            return compare(x.argument(), y)
        return compare(x.argument(), x.proof.constant(y))

    return apply


class _Symbol:
    """An argument, with a number that decides its comparisons; or a formula in the arguments."""

    def __init__(self, proof: _Proof, formula: Any, value: float | None) -> None:
        self.proof, self.formula, self._value = proof, formula, value

    def argument(self) -> float:
        if self._value is None:
            raise self.proof.fail()
        return self._value

    def __bool__(self) -> bool:
        return bool(self.argument())

    def _refuse(self, *_: object) -> Any:
        raise self.proof.fail()

    __add__ = __radd__ = _arithmetic(operator.add)
    __mul__ = __rmul__ = _arithmetic(operator.mul)
    __lt__, __le__, __gt__, __ge__ = (
        _comparison(getattr(operator, name)) for name in ("lt", "le", "gt", "ge")
    )
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    __float__ = __hash__ = __repr__ = __abs__ = __round__ = _refuse


def _for_symbols(operation: Any, number: type) -> Callable[..., Any]:
    """A function in which `float`, `math.isinf` and their like take symbols, in its helpers too."""
    substitutes: dict[Any, Any] = {math.fsum: sum, float: _same, np.float64: _same}
    substitutes |= {} if issubclass(number, int) else {number: _same}
    for name in "isinf", "isnan", "isfinite":
        for test in getattr(math, name), getattr(np, name):
            substitutes[test] = lambda x, test=test: test(x.argument())

    def substitute(value: Any) -> Any:
        if value is math or value is np:
            module = ModuleType(value.__name__)
            vars(module)["__getattr__"] = lambda name: substitute(getattr(value, name))
            return module
        if isinstance(value, FunctionType) and not vars(value):  # a helper, which may call itself
            return lambda *args, **options: _for_symbols(value, number)(*args, **options)
        return next((new for old, new in substitutes.items() if old is value), value)

    if isinstance(operation, MethodType):
        return MethodType(_for_symbols(operation.__func__, number), operation.__self__)
    function: Operation = getattr(operation, "py_func", operation)  # under Numba's decorator
    if not isinstance(function, FunctionType):
        return function
    code, variables = function.__code__, {"float": float} | function.__globals__
    variables |= {name: substitute(variables[name]) for name in code.co_names if name in variables}
    cells = tuple(CellType(substitute(cell.cell_contents)) for cell in function.__closure__ or ())
    traced = FunctionType(code, variables, None, function.__defaults__, cells)
    traced.__kwdefaults__ = function.__kwdefaults__
    return traced


def _same(x: Any) -> Any:
    return x if type(x) is _Symbol else float(x)
