"""Compile a user's code so that it raises wherever the machine might differ from Python.

`operations` then asks the interpreter. So `x * y % p` is right for any p, and fast for a small one.
Only what is listed here is trusted to the machine: `round(x, 2)`, for one, is left to Python.
"""

# mypy: disable-error-code="misc, untyped-decorator"

import math
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, lowering
from numba.core import ir as numba_ir

from ... import primitives
from .calling import OPTIONS, leaves
from .lowering import pipeline_with
from .operations import EXACT, is_below

_INT, _FLOAT = types.int64, types.float64
_DOUBT = cgutils.false_bit  # a condition that never holds

_COMPARISONS = {operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge}
_TESTS = {operator.not_, bool, math.isnan, math.isinf, math.isfinite, np.isnan, np.isinf}
_SAME: set[Any] = {*_COMPARISONS, *_TESTS, operator.and_, operator.or_, operator.xor}
_SAME |= {len, range, zip, enumerate, int, float, math.floor, math.ceil, math.trunc, math.fabs}
_SAME |= {slice, np.isfinite, math.copysign, primitives.is_float, primitives.floats_of}
"""These mean the same for all operands, as long as ints and floats stand for each other."""

_CHOICES = {min, max, np.minimum, np.maximum, operator.contains}
"""These do unless an operand is NaN."""

_CARRYING = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
_NEGATING = {operator.neg, abs, np.abs, operator.floordiv, operator.mod, math.gcd}
_ARITHMETIC = {*_CARRYING, *_NEGATING, operator.truediv, operator.pos, operator.invert}
"""These do for floats, and for ints that stay within 64 bits."""

_POWERS = {operator.pow, pow, math.pow}
_OF_THE_C_LIBRARY: set[Any] = {math.exp, math.expm1, math.log, math.log1p, math.log2, math.log10}
_OF_THE_C_LIBRARY |= {math.sin, math.cos, math.tan, math.atan, math.tanh, math.sqrt}
_OF_THE_C_LIBRARY |= {np.sqrt, np.logaddexp}
"""Python calls the same code for these, but raises where that gives NaN or a new infinity."""


class _CheckedLower(lowering.Lower):
    def lower_assign(self, kind: Any, statement: Any) -> Any:
        source = statement.value
        if isinstance(source, numba_ir.Var) and kind != self.typeof(source.name):
            for value, _ in self._numbers([source], types.Integer):  # it may become a float
                self._require(self._is_exact(value, _INT))
        return super().lower_assign(kind, statement)

    def lower_expr(self, result: Any, expr: Any) -> Any:
        if isinstance(result, types.Integer) and types.unliteral(result) != _INT:
            raise TypeError(f"it computes with {result}, and not with Python's ints")
        if (call := self._call_in(expr)) is None:
            return super().lower_expr(result, expr)
        function, operands = call
        if isinstance(result, types.BaseTuple) and function in (operator.add, tuple):
            return super().lower_expr(result, expr)  # it only moves numbers about
        for condition in self._conditions(function, operands, result):
            self._require(condition)
        if function in _POWERS and result == _FLOAT:
            value = self._power(operands)
        else:
            value = super().lower_expr(result, expr)
        if result == _FLOAT:
            self._check_float(function, operands, value)
        return value

    def _require(self, condition: Any) -> None:
        with cgutils.if_unlikely(self.builder, self.builder.not_(condition)):
            self.return_exception(ArithmeticError)

    def _call_in(self, expr: Any) -> tuple[Any, list[Any]] | None:
        """The function and operands of an expression, unless it is none or checks itself."""
        if expr.op in ("binop", "inplace_binop"):
            return expr.fn if expr.op == "binop" else expr.immutable_fn, [expr.lhs, expr.rhs]
        if expr.op == "unary":
            return expr.fn, [expr.value]
        if expr.op != "call":
            return None
        callee = self.typeof(expr.func.name)
        function = getattr(callee, "typing_key", None)
        is_users = hasattr(function, "options") or hasattr(getattr(callee, "this", 0), "members")
        if is_users or isinstance(callee, types.ExceptionClass | types.NamedTupleClass):
            return None
        return function, [*expr.args, *(value for _, value in expr.kws)]

    def _conditions(self, function: Any, operands: list[Any], result: Any) -> Iterator[Any]:
        """What must hold beforehand for the machine to agree with Python."""
        builder, numbers = self.builder, self._numbers(operands, types.Number | types.Boolean)
        kinds = {kind for _, kind in numbers}
        if any(isinstance(kind, types.Integer) and not kind.signed for kind in kinds):
            raise TypeError("it computes with an int of more than 63 bits")
        if not kinds <= {_INT, _FLOAT, types.boolean}:
            yield _DOUBT
            return
        gives_int = isinstance(result, types.Integer)
        if _FLOAT in (result, *kinds):
            converted = (number for number in numbers if gives_int or number[1] == _INT)
            yield from (self._is_exact(*number) for number in converted)
        if function in _CHOICES:
            yield from (builder.fcmp_ordered("==", x, x) for x, kind in numbers if kind == _FLOAT)
        elif function in (operator.is_, operator.is_not):
            yield cgutils.true_bit if _is_singleton(self.typeof(operands[1].name)) else _DOUBT
        elif function in _SAME or (function is round and len(operands) == 1):
            pass
        elif kinds == {types.boolean}:  # NumPy's own do not add as Python's do
            yield _DOUBT
        elif gives_int:
            ints = [self.context.cast(builder, *number, _INT) for number in numbers]
            yield from self._int_conditions(function, operands, ints)
        elif function in _POWERS:
            yield cgutils.true_bit if result == _FLOAT else _DOUBT
        elif function not in _ARITHMETIC | _OF_THE_C_LIBRARY:
            yield _DOUBT

    def _int_conditions(self, function: Any, operands: list[Any], ints: list[Any]) -> Iterator[Any]:
        builder = self.builder
        if function in _CARRYING:
            carrying = getattr(builder, f"{_CARRYING[function]}_with_overflow")
            yield builder.not_(builder.extract_value(carrying(*ints), 1))
        elif function in _NEGATING:
            yield from (builder.icmp_signed("!=", x, x.type(-(2**63))) for x in ints)
        elif function in (operator.lshift, operator.rshift):
            x, count = ints
            yield builder.icmp_unsigned("<", count, count.type(64))
            if function is operator.lshift:
                yield builder.icmp_signed("==", builder.ashr(builder.shl(x, count), count), x)
        elif function in _POWERS and len(ints) == 2:
            yield builder.icmp_signed(">=", ints[1], ints[1].type(0))
            yield is_below(builder, self._power(operands), EXACT)  # some Numbas go through a float
        elif function not in _ARITHMETIC:
            yield _DOUBT

    def _check_float(self, function: Any, operands: list[Any], value: Any) -> None:
        builder = self.builder
        takes_ints = any(isinstance(kind, types.Integer) for kind in self.fndesc.argtypes)
        if function in _OF_THE_C_LIBRARY | _POWERS | {operator.floordiv, operator.mod}:
            bound = math.inf
        elif function in _CARRYING and takes_ints:  # Python may have an int here, as in min(x, inf)
            bound = EXACT
        else:
            return
        is_sure = is_below(builder, value, bound)
        for operand, _ in self._numbers(operands, types.Float):
            is_sure = builder.or_(is_sure, builder.fcmp_ordered("==", value, operand))
        self._require(is_sure)

    def _power(self, operands: list[Any]) -> Any:
        """C's `pow`. Numba and LLVM would use products and roots, which round otherwise."""
        numbers = self._numbers(operands, types.Number | types.Boolean)
        floats = [self.context.cast(self.builder, *number, _FLOAT) for number in numbers]
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 2)
        function = cgutils.get_or_insert_function(self.module, kind, "pow")
        function.attributes.add("nobuiltin")
        return self.builder.call(function, floats)

    def _is_exact(self, value: Any, kind: Any) -> Any:
        return is_below(self.builder, self.context.cast(self.builder, value, kind, _FLOAT), EXACT)

    def _numbers(self, variables: list[Any], wanted: Any) -> list[tuple[Any, Any]]:
        """The values and types of the numbers in some variables, which may be tuples."""
        return [
            (value, types.unliteral(kind))
            for variable in variables
            for value, kind in leaves(
                self.builder, self.loadvar(variable.name), self.typeof(variable.name)
            )
            if isinstance(kind, wanted)
        ]


def _is_singleton(kind: Any) -> bool:
    return isinstance(kind, types.NoneType | types.Boolean)


# Calls that are common in semirings, and that Numba does not know.


def _are(wanted: Any, *kinds: Any) -> bool:
    return all(isinstance(kind, wanted) for kind in kinds)


@extending.overload(min, strict=False, jit_options=OPTIONS)
def _least_tuple(x: Any, y: Any) -> Any:
    return (lambda x, y: y if y < x else x) if _are(types.BaseTuple, x, y) else None


@extending.overload(max, strict=False, jit_options=OPTIONS)
def _greatest_tuple(x: Any, y: Any) -> Any:
    return (lambda x, y: y if y > x else x) if _are(types.BaseTuple, x, y) else None


@extending.overload(pow, strict=False, jit_options=OPTIONS)
def _modular_power(x: Any, exponent: Any, modulus: Any) -> Any:
    """Only its type is needed: the call itself is left to the interpreter."""
    return (lambda x, exponent, modulus: 0) if _are(types.Integer, x, exponent, modulus) else None


CHECKED = {
    "pipeline_class": pipeline_with(_CheckedLower),
    "error_model": "python",
    "boundscheck": True,
}
"""Numba's options for a user's code."""
