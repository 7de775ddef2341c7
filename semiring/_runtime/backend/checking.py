"""Compile a user's code so that it raises wherever 64-bit ints would differ from Python's.

`operations` then asks the interpreter. So `x * y % p` is right for any p, and fast for a small one.
"""

# mypy: disable-error-code="misc"

import math
import operator
from collections.abc import Iterator
from typing import Any

from numba import types
from numba.core import cgutils, lowering

from . import idioms  # noqa: F401  (it registers them)
from .lowering import pipeline_with
from .operations import EXACT, is_below

_INT, _FLOAT = types.int64, types.float64
_CARRYING = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}
_SAFE: set[Any] = {operator.and_, operator.or_, operator.xor, operator.invert, operator.pos}
_SAFE |= {min, max, len, int, math.floor, math.ceil, math.trunc}
_SAFE_BUT_FOR_THE_LEAST = {operator.neg, operator.floordiv, operator.mod, abs, math.gcd, round}


class _CheckedLower(lowering.Lower):
    def lower_expr(self, result: Any, expr: Any) -> Any:
        if isinstance(result, types.Integer) and types.unliteral(result) != _INT:
            raise TypeError(f"it computes with {result}, and not with Python's ints")
        if (call := self._call_in(expr)) is not None:
            function, variables = call
            operands = [(self.typeof(v.name), self.loadvar(v.name)) for v in variables]
            for condition in self._conditions(function, operands, result):
                with cgutils.if_unlikely(self.builder, self.builder.not_(condition)):
                    self.return_exception(OverflowError)
        return super().lower_expr(result, expr)

    def _call_in(self, expr: Any) -> tuple[Any, list[Any]] | None:
        """The function and operands of an expression, unless it is none or checks itself."""
        if expr.op in ("binop", "inplace_binop"):
            return expr.fn if expr.op == "binop" else expr.immutable_fn, [expr.lhs, expr.rhs]
        if expr.op == "unary":
            return expr.fn, [expr.value]
        if expr.op != "call" or isinstance(self.typeof(expr.func.name), types.BoundFunction):
            return None
        function = getattr(self.typeof(expr.func.name), "typing_key", None)
        return None if hasattr(function, "options") else (function, expr.args)

    def _conditions(self, function: Any, operands: list[Any], result: Any) -> Iterator[Any]:
        """What must hold for the machine to agree with Python."""
        builder, gives_int = self.builder, isinstance(result, types.Integer)
        kinds = [result, *(kind for kind, _ in operands)]
        if any(isinstance(kind, types.Integer) and not kind.signed for kind in kinds):
            raise TypeError("it computes with an int of more than 63 bits")
        ints = self._cast(operands, types.Integer | types.Boolean, _INT)
        if any(isinstance(kind, types.Float) for kind in kinds):
            converted = self._cast(operands, types.Number if gives_int else types.Integer, _FLOAT)
            yield from (is_below(builder, x, EXACT) for x in converted)
        if not gives_int or function in _SAFE:
            return
        if function in _CARRYING:
            carrying = getattr(builder, f"{_CARRYING[function]}_with_overflow")
            yield builder.not_(builder.extract_value(carrying(*ints), 1))
        elif function in _SAFE_BUT_FOR_THE_LEAST:
            yield from (builder.icmp_signed("!=", x, x.type(-(2**63))) for x in ints)
        elif function in (operator.lshift, operator.rshift):
            x, count = ints
            yield builder.icmp_unsigned("<", count, count.type(64))
            if function is operator.lshift:
                yield builder.icmp_signed("==", builder.ashr(builder.shl(x, count), count), x)
        elif function in (operator.pow, pow) and len(operands) == 2:
            yield builder.icmp_signed(">=", ints[1], ints[1].type(0))
            power = self.context.get_function(math.pow, _FLOAT(_FLOAT, _FLOAT))
            estimate = power(builder, self._cast(operands, types.Type, _FLOAT))
            yield is_below(builder, estimate, 2.0**62)
        else:
            yield cgutils.false_bit

    def _cast(self, operands: list[Any], wanted: Any, target: Any) -> list[Any]:
        chosen = [(kind, value) for kind, value in operands if isinstance(kind, wanted)]
        return [self.context.cast(self.builder, value, kind, target) for kind, value in chosen]


CHECKED = {
    "pipeline_class": pipeline_with(_CheckedLower),
    "error_model": "python",
    "boundscheck": True,
}
"""Numba's options for a user's code."""
