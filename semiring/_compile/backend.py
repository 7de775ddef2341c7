"""Teach Numba about semirings, and compile kernels. Only this and `lowering` import Numba.

A semiring reaches machine code as a struct of its numeric attributes. The struct's type names the
semiring's class, so `ring.plus` resolves at compile time to that class's own method, inlined.
"""

# mypy: disable-error-code="misc, untyped-decorator"

import contextlib
import functools
import inspect
import itertools
import os
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, errors, event
from numba.core.typing.templates import AttributeTemplate

from .._abilities import name_of, storage_type
from .._protocols import Ring
from . import lowering, primitives
from .kernel import code_key, is_builtin

_PLAIN = {"error_model": "numpy", "no_cfunc_wrapper": True}
_LEAN = {**_PLAIN, "pipeline_class": lowering.LeanCompiler}
_INLINED = {"forceinline": True, "no_cpython_wrapper": True}
_methods: dict[tuple[str, str], FunctionType] = {}  # by the tag of a class and a method's name
_serial = itertools.count()
_known: set[object] = set()  # functions and method names that Numba has been told about


class MachineCode:
    """A kernel compiled for one class of semirings, or for None if it takes no semiring."""

    def __init__(self, function: Any, ring: Ring) -> None:
        self._ring = ring
        self._is_ours = ring is None or is_builtin(type(ring))
        methods = [] if ring is None else _register_methods(ring)
        helpers = _register_helpers([function], _LEAN) | _register_helpers(methods, _PLAIN)
        sources = {__file__, lowering.__file__, *(f.__code__.co_filename for f in helpers)}
        # Numba notices edits to the kernel's own file only, so the name carries the others' dates.
        stamp = _stamp(sorted(sources)) if self._is_ours else 0
        twin = FunctionType(function.__code__, function.__globals__, function.__name__)
        twin.__qualname__ = f"{function.__name__}_{type(ring).__name__}_{stamp:x}"
        self._dispatcher = numba.njit(twin, nogil=True, _nrt=False, **_LEAN)
        self.is_loaded = self.is_at_hand = False
        if self._is_ours:  # a user's code may change unseen, so it is never cached
            with contextlib.suppress(RuntimeError):  # no folder is writable
                self._dispatcher.enable_caching()
                folder = Path(self._dispatcher.stats.cache_path)
                self.is_at_hand = any(folder.glob(f"*.{twin.__qualname__}-*.nbi"))

    def __call__(self, *args: Any) -> Any:
        return self._dispatcher(*self._typed(args))

    def load(self, args: tuple[Any, ...], announce: Iterable[Callable[[], None]]) -> None:
        """Compile for the types of these arguments, or read the result from the disk."""
        try:
            with event.install_listener("numba:compile", _Announcer(announce)):
                self._dispatcher.compile(tuple(map(numba.typeof, self._typed(args))))
        except errors.NumbaError as error:
            if self._is_ours:
                raise
            raise TypeError(
                f"{name_of(self._ring)} sets `dtype`, but Numba cannot compile its operations. "
                "Keep them to arithmetic, `math` and numeric attributes, or remove `dtype`. "
                f"Numba says: {error}"
            ) from None
        self.is_loaded = self.is_at_hand = True

    def _typed(self, args: tuple[Any, ...]) -> tuple[Any, ...]:
        return args if self._ring is None else (_stand_in(args[0]), *args[1:])


def _stamp(paths: list[str]) -> int:
    return zlib.crc32(repr([os.stat(path).st_mtime for path in paths]).encode())


class _Announcer(event.Listener):
    def __init__(self, callbacks: Iterable[Callable[[], None]]) -> None:
        self._waiting = list(callbacks)

    def on_start(self, _: object) -> None:
        while self._waiting:
            self._waiting.pop()()

    def on_end(self, _: object) -> None:
        pass


# Functions that kernels call


def _register_helpers(roots: list[FunctionType], options: dict[str, Any]) -> set[FunctionType]:
    """Make the roots, and every plain function that they lead to, callable when compiled."""
    found: set[FunctionType] = set()
    waiting: list[object] = list(roots)
    while waiting:
        function = waiting.pop()
        is_numpy = str(getattr(function, "__module__", "")).startswith("numpy")
        if isinstance(function, FunctionType) and function not in found and not is_numpy:
            found.add(function)
            waiting += _mentioned(function)
            if function not in _known:
                _known.add(function)
                extending.register_jitable(**options, **_INLINED)(function)
    return found


def _mentioned(function: FunctionType) -> list[object]:
    def names(code: CodeType) -> list[str]:
        nested = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        return [*code.co_names, *(name for inner in nested for name in names(inner))]

    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [*map(function.__globals__.get, names(function.__code__)), *enclosed]


# Semirings


class RingType(types.Type):
    """The Numba type of one class of semirings. Zero and one are constants of the type."""

    def __init__(self, tag: str, fields: dict[str, Any], constants: dict[str, Any]) -> None:
        self.tag, self.fields, self.constants = tag, fields, constants
        super().__init__(f"{tag}({fields}, {constants})")


class _StandIn:
    """A semiring's numeric attributes, in the form that a compiled kernel accepts."""

    def __init__(self, tag: str, values: tuple[tuple[str, type, Any], ...]) -> None:
        vars(self).update({name: value for name, _, value in values})
        fields = {name: numba.typeof(value) for name, _, value in values}
        constants = {name: getattr(self, name).item() for name in ("zero", "one")}
        self._numba_type_ = RingType(tag, fields, constants)


_cached_stand_in = functools.lru_cache(maxsize=256)(_StandIn)


def _stand_in(ring: Ring) -> _StandIn:
    return _builtin_stand_in(ring) if is_builtin(type(ring)) else _current_stand_in(ring)


def _current_stand_in(ring: Ring) -> _StandIn:
    kind: Any = type(ring)
    values = {name: getattr(ring, name, None) for name in _attribute_names(kind)}
    values |= getattr(ring, "__dict__", {})
    as_weight = storage_type(ring).type
    values |= {"zero": as_weight(ring.zero), "one": as_weight(ring.one)}
    numeric: Any = (int, float, np.number, np.bool_)
    fields: Any = tuple((name, type(v), v) for name, v in values.items() if isinstance(v, numeric))
    return _cached_stand_in(_tag(code_key(ring)), fields)


_builtin_stand_in = functools.cache(_current_stand_in)


@functools.cache
def _attribute_names(kind: type) -> list[str]:
    return [n for n in dir(kind) if not n.startswith("__") and not callable(getattr(kind, n))]


@functools.cache
def _tag(key: tuple[Any, ...]) -> str:
    """A name for a `code_key`: stable across processes for ours, unique in this one for others."""
    return key[0].__name__ if is_builtin(key[0]) else f"user{next(_serial)}"


def _register_methods(ring: Ring) -> list[FunctionType]:
    """Make the semiring's operations, and the methods they call on `self`, compilable."""
    waiting = ["plus", "times", "inverse"]
    found: dict[str, FunctionType] = {}
    while waiting:
        name = waiting.pop()
        if name in found or not callable(bound := getattr(ring, name, None)):
            continue
        found[name] = _methods[_tag(code_key(ring)), name] = _as_method(bound)
        waiting += found[name].__code__.co_names
        if name not in _known:
            _known.add(name)
            _overload_method(name)
    return list(found.values())


def _as_method(bound: Any) -> Any:
    if inspect.ismethod(bound):
        return bound.__func__
    return lambda self, *args: bound(*args)  # a static method, or a builtin such as max


def _overload_method(name: str) -> None:
    @extending.overload_method(RingType, name, strict=False, jit_options=_PLAIN | _INLINED)
    def implementation(ring: RingType, *args: Any) -> Any:
        method: Any = _methods.get((ring.tag, name))
        return method and (lambda ring, *args: method(ring, *args))


@extending.register_model(RingType)
class _RingModel(extending.models.StructModel):
    def __init__(self, manager: Any, kind: RingType) -> None:
        super().__init__(manager, kind, list(kind.fields.items()))


@extending.infer_getattr
class _RingAttributes(AttributeTemplate):
    key = RingType

    def generic_resolve(self, kind: RingType, name: str) -> Any:
        return kind.fields.get(name)


@extending.lower_getattr_generic(RingType)
def _get_attribute(context: Any, builder: Any, kind: RingType, value: Any, name: str) -> Any:
    if name in kind.constants:
        return context.get_constant(kind.fields[name], kind.constants[name])
    return builder.extract_value(value, list(kind.fields).index(name))


@extending.unbox(RingType)
def _unbox(kind: RingType, stand_in: Any, c: Any) -> Any:
    members = []
    for name, member_type in kind.fields.items():
        boxed = c.pyapi.object_getattr_string(stand_in, name)
        members.append(c.unbox(member_type, boxed).value)
        c.pyapi.decref(boxed)
    return extending.NativeValue(cgutils.make_anonymous_struct(c.builder, members))


# Primitives


def _instruction(primitive: Any, signature: Any) -> Callable[[Any], None]:
    """Compile calls of a one-argument primitive to what the decorated function emits."""

    def register(emit: Any) -> None:
        _known.add(primitive)
        extending.type_callable(primitive)(lambda context: lambda value: signature)
        extending.lower_builtin(primitive, *signature.args)(
            lambda context, builder, signature, args: emit(builder, *args)
        )

    return register


@_instruction(primitives.lowest_bit, types.int64(types.int64))
def _lowest_bit(builder: Any, word: Any) -> Any:
    return builder.cttz(word, cgutils.true_bit)


@_instruction(primitives.float_bits, types.int64(types.float64))
def _float_bits(builder: Any, x: Any) -> Any:
    return builder.bitcast(x, ir.IntType(64))


@_instruction(primitives.scramble, types.int64(types.int64))
def _scramble(builder: Any, word: Any) -> Any:
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(word, wide), wide(primitives.MULTIPLIER))
    return builder.trunc(builder.xor(product, builder.lshr(product, wide(64))), word.type)


_known.update([primitives.is_float, primitives.prefetch])
extending.type_callable(primitives.is_float)(lambda context: lambda x: types.boolean)
extending.type_callable(primitives.prefetch)(lambda context: lambda array, index: types.void)


@extending.lower_builtin(primitives.is_float, types.Any)
def _is_float(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.get_constant(types.boolean, isinstance(signature.args[0], types.Float))


@extending.lower_builtin(primitives.prefetch, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
    int32 = cgutils.int32_t
    kind = ir.FunctionType(ir.VoidType(), [address.type, int32, int32, int32])
    hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(hint, [address, int32(0), int32(3), int32(1)])  # read, keep in all caches, data
    return context.get_dummy_value()
