"""The machine instructions that `primitives` compile to."""

# mypy: disable-error-code="misc, untyped-decorator"

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from ... import primitives
from .calling import leaves


def _instruction(primitive: Any, signature: Any) -> Callable[[Any], None]:
    """Compile calls of a one-argument primitive to what the decorated function emits."""

    def register(emit: Any) -> None:
        extending.type_callable(primitive)(lambda context: lambda value: signature)
        extending.lower_builtin(primitive, *signature.args)(
            lambda context, builder, signature, args: emit(builder, *args)
        )

    return register


@_instruction(primitives.lowest_bit, types.int64(types.int64))
def _lowest_bit(builder: Any, word: Any) -> Any:
    return builder.cttz(word, cgutils.true_bit)


@_instruction(primitives.bit_count, types.int64(types.int64))
def _bit_count(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@_instruction(primitives.float_bits, types.int64(types.float64))
def _float_bits(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, ir.IntType(64))


@_instruction(primitives.scramble, types.int64(types.int64))
def _scramble(builder: Any, word: Any) -> Any:
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(word, wide), wide(primitives.MULTIPLIER))
    return builder.trunc(builder.xor(product, builder.lshr(product, wide(64))), word.type)


extending.type_callable(primitives.is_float)(lambda context: lambda x: types.boolean)
extending.type_callable(primitives.prefetch)(lambda context: lambda array, index: types.void)


@extending.lower_builtin(primitives.is_float, types.Any)
def _is_float(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.get_constant(types.boolean, isinstance(signature.args[0], types.Float))


@extending.type_callable(primitives.floats_of)
def _floats_type(context: Any) -> Any:
    def count(kind: Any) -> int:
        return sum(map(count, kind)) if isinstance(kind, types.BaseTuple) else 1

    return lambda x: types.UniTuple(types.float64, count(x))


@extending.lower_builtin(primitives.floats_of, types.Any)
def _floats_of(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    floats = [
        context.cast(builder, *leaf, types.float64)
        for leaf in leaves(builder, args[0], signature.args[0])
    ]
    return context.make_tuple(builder, signature.return_type, floats)


@extending.lower_builtin(primitives.prefetch, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
    int32 = cgutils.int32_t
    kind = ir.FunctionType(ir.VoidType(), [address.type, int32, int32, int32])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(hint, [address, int32(0), int32(3), int32(1)])  # read, keep in all caches, data
    return context.get_dummy_value()
