"""Compile a function, and pass numbers and tuples of them between machine code and Python."""

from collections.abc import Iterator, Sequence
from typing import Any

import numba
from numba import types
from numba.core import cgutils

OPTIONS = {
    "_nrt": False,  # nothing is allocated
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}


def compile_function(function: Any, kinds: Sequence[Any]) -> Any:
    """Numba's result for a function that a `Workshop` has built."""
    dispatcher = numba.njit(**function.options)(function)
    dispatcher.compile(tuple(kinds))
    return dispatcher.overloads[tuple(kinds)]


def leaves(builder: Any, value: Any, kind: Any) -> Iterator[tuple[Any, Any]]:
    """The values and types in nested tuples."""
    if isinstance(kind, types.BaseTuple):
        for item in zip(cgutils.unpack_tuple(builder, value, len(kind)), kind, strict=True):
            yield from leaves(builder, *item)
    else:
        yield value, kind


class Python:
    """Emits calls of Python's C API, which need the GIL."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.builder, self.api = context, builder, context.get_python_api(builder)

    def box(self, kind: Any, value: Any) -> Any:
        """A new reference to an object with this value. A named tuple loses its names."""
        api, kind = self.api, types.unliteral(kind)
        if isinstance(kind, types.BaseTuple):
            items = cgutils.unpack_tuple(self.builder, value, len(kind))
            boxed = api.tuple_new(len(kind))
            for position, item in enumerate(map(self.box, kind, items)):
                api.tuple_setitem(boxed, position, item)
            return boxed
        if kind == types.none:
            return api.make_none()
        if not isinstance(kind, types.Boolean | types.Integer | types.Float):
            raise TypeError(f"a kernel returns numbers or tuples of them, not {kind}")
        return api.from_native_value(kind, value)

    def unbox(self, kind: Any, boxed: Any) -> Any:
        """The value of an object. If it has none of this type, Python's error is set."""
        api = self.api
        if isinstance(kind, types.BaseTuple):
            items = [self.unbox(item, api.tuple_getitem(boxed, i)) for i, item in enumerate(kind)]
            return self.context.make_tuple(self.builder, kind, items)
        if kind == types.none:
            return self.context.get_dummy_value()
        return boxed if kind == types.voidptr else api.to_native_value(kind, boxed).value
