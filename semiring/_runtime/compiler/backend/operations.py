"""Run an operation of a user's semiring as machine code, or by the interpreter when in doubt.

There is doubt when it raises, as `checking` makes it do where an int would wrap around; when it
gives NaN or a new infinity, for which Python may raise; and when a float stands for an int.
"""

# mypy: disable-error-code="untyped-decorator"

import functools
import math
import platform
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from .calling import Python, compile_function

EXACT = 2.0**53
"""Up to here, floats and ints stand for each other."""
_CONVENTION = "preserve_allcc" if platform.machine() == "x86_64" else ""  # LLVM lacks it on some


class Uncompilable(BaseException):
    """It passes by Numba, which would try each call that leads to the operation in several ways."""


def attempted(name: str, function: Any, given: Any) -> Any:
    """An intrinsic of a semiring, any one of its weights, and a tuple of operands."""

    @extending.intrinsic
    def operation(_: Any, ring: Any, weight: Any, operands: Any) -> Any:
        try:
            compiled = compile_function(function, [given, *[weight] * len(operands)])
        except Exception as error:
            raise Uncompilable from error

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            python, struct = Python(context, builder), args[0]
            items = zip(cgutils.unpack_tuple(builder, args[2]), operands, strict=True)
            values = [context.cast(builder, value, kind, weight) for value, kind in items]
            context.add_linking_libs([compiled.library])
            status, raw = context.call_internal_no_propagate(
                builder, compiled.fndesc, compiled.signature, [struct, *values]
            )
            kind = compiled.signature.return_type
            is_sure = builder.and_(status.is_ok, _is_sure(python, raw, kind, weight, values))
            result = cgutils.alloca_once_value(builder, context.cast(builder, raw, kind, weight))
            with cgutils.if_unlikely(builder, builder.not_(is_sure)):
                traits = builder.extract_value(struct, len(ring.fields) - 1)
                builder.store(_ask(python, traits, name, weight, values), result)
            return builder.load(result)

        return weight(ring, weight, operands), emit

    return operation


def _is_sure(python: Python, value: Any, kind: Any, weight: Any, operands: list[Any]) -> Any:
    """Whether a result of this `kind` is beyond doubt as a `weight`."""
    builder, kind = python.builder, types.unliteral(kind)
    if isinstance(weight, types.BaseTuple) and isinstance(kind, types.BaseTuple):
        parts = (cgutils.unpack_tuple(builder, whole) for whole in (value, *operands))
        verdicts = [
            _is_sure(python, part, part_kind, part_weight, others)
            for part_kind, part_weight, part, *others in zip(kind, weight, *parts, strict=True)
        ]
        return functools.reduce(builder.and_, verdicts)
    if kind == weight == types.float64:
        verdict = cgutils.alloca_once_value(builder, is_below(builder, value, math.inf))
        with cgutils.if_unlikely(builder, builder.not_(builder.load(verdict))):
            is_old = [builder.fcmp_ordered("==", value, operand) for operand in operands]
            builder.store(functools.reduce(builder.or_, is_old), verdict)
        return builder.load(verdict)
    if (kind, weight) == (types.float64, types.int64):
        is_whole = builder.fcmp_ordered("==", _apply(builder, "floor", value), value)
        return builder.and_(is_whole, is_below(builder, value, EXACT))
    if kind in (weight, types.boolean) or (kind, weight) == (types.int64, types.float64):
        return cgutils.true_bit
    raise TypeError(f"an operation returns {kind}, but weights are {weight}")


def is_below(builder: Any, value: Any, bound: float) -> Any:
    """Whether a float is smaller in size than a bound. NaN is not."""
    return builder.fcmp_ordered("<", _apply(builder, "fabs", value), value.type(bound))


def _apply(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(value.type, [value.type])
    return builder.call(
        builder.module.declare_intrinsic(f"llvm.{name}", [value.type], kind), [value]
    )


def _ask(python: Python, traits: Any, name: str, weight: Any, operands: list[Any]) -> Any:
    """Take the GIL and call the operation of the traits, which return a weight or raise.

    That is done in a function which saves all registers itself. Inline, the mere chance of a call
    would keep the variables of every loop in memory, which makes a kernel half again as slow.
    """
    builder = python.builder
    result = cgutils.alloca_once(builder, operands[0].type)
    has_raised = cgutils.alloca_once_value(builder, cgutils.true_bit)
    arguments = [result, has_raised, traits, *operands]
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    function = ir.Function(builder.module, kind, builder.module.get_unique_name(f"ask_{name}"))
    function.linkage, function.calling_convention = "internal", _CONVENTION
    function.attributes.add("noinline")
    function.attributes.add("cold")
    inner = Python(python.context, ir.IRBuilder(function.append_basic_block()))
    _call_method(inner, name, weight, *function.args)
    builder.call(function, arguments, cconv=_CONVENTION)
    with cgutils.if_unlikely(builder, builder.load(has_raised)):
        python.context.call_conv.return_exc(builder)
    return builder.load(result)


def _call_method(
    python: Python,
    name: str,
    weight: Any,
    result: Any,
    has_raised: Any,
    traits: Any,
    *operands: Any,
) -> None:
    api, builder = python.api, python.builder
    state = _call(builder, "PyGILState_Ensure", cgutils.int32_t)  # Numba's would need its library
    boxed = [python.box(weight, operand) for operand in operands]
    arguments = api.tuple_pack(boxed)  # a lone tuple would be taken for the list of arguments
    answer = api.call_method(traits, name, [arguments])
    for operand in *boxed, arguments:
        api.decref(operand)
    with builder.if_then(cgutils.is_not_null(builder, answer)):
        builder.store(python.unbox(weight, answer), result)
        builder.store(cgutils.false_bit, has_raised)
        api.decref(answer)
    _call(builder, "PyGILState_Release", ir.VoidType(), state)
    builder.ret_void()


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)
