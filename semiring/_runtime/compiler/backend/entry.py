"""The function that Python calls: it unpacks the arguments, and runs the kernel without the GIL.

Taking thirty arrays out of nested tuples costs a fraction of a microsecond here, and twenty in
Python. The function returns the kernel's result; or `NotImplemented`, if the arguments are not of
the expected classes; or the pickle of an exception that the kernel has raised.
"""

import itertools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.arrayobj import populate_array

from ..linking import ENTRY
from .calling import Python
from .objects import ObjectType

_POINTER, _INT, _SIZE = cgutils.voidptr_t, cgutils.int32_t, cgutils.intp_t
_HEADER = ir.ArrayType(_POINTER, object.__basicsize__ // (_SIZE.width // 8))  # the class is last
_NDARRAY = {  # NumPy's PyArrayObject_fields, which are part of its stable ABI
    "header": _HEADER,
    "data": _POINTER,
    "dimensions": _INT,
    "shape": _SIZE.as_pointer(),
    "strides": _SIZE.as_pointer(),
    "base": _POINTER,
    "dtype": _POINTER,
    "flags": _INT,
}
_C_CONTIGUOUS = 1
_EQUAL = 2  # Py_EQ


def entry_module(kernel: Any) -> Any:
    """An LLVM module with the entry point of a compiled kernel."""
    context, signature = kernel.target_context, kernel.signature
    module = context.create_module("entry")
    function = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER, _POINTER]), ENTRY)
    builder = ir.IRBuilder(function.append_basic_block())
    python, (boxed, classes) = _Unpacker(context, builder), function.args
    values = python.unpack_all(signature.args, boxed, classes)
    api = python.api
    with cgutils.if_unlikely(builder, api.c_api_error()):  # an int of more than 64 bits
        builder.ret(api.get_null_object())
    thread = api.save_thread()
    status, result = context.call_internal_no_propagate(builder, kernel.fndesc, signature, values)
    api.restore_thread(thread)
    with cgutils.if_unlikely(builder, status.is_user_exc):
        pickled, size = cgutils.unpack_tuple(builder, builder.load(status.excinfoptr), 2)
        builder.ret(api.bytes_from_string_and_size(pickled, builder.sext(size, _SIZE)))
    with cgutils.if_unlikely(builder, status.is_error):  # raised by a semiring's Python code
        builder.ret(api.get_null_object())
    builder.ret(python.box(signature.return_type, result))
    return module


class _Unpacker(Python):
    def unpack_all(self, kinds: tuple[Any, ...], boxed: Any, classes: Any) -> list[Any]:
        """The arguments' values, in the order of `classes_of`."""
        self._expected = (self.api.tuple_getitem(classes, n) for n in itertools.count())
        self._mismatch = self.builder.append_basic_block()
        with self.builder.goto_block(self._mismatch):
            self.api.incref(answer := self.api.get_c_object("_Py_NotImplementedStruct"))
            self.builder.ret(answer)
        self._require_class(boxed)
        return self._unpack_items(kinds, boxed)

    def _require(self, actual: Any, expected: Any) -> None:
        rest = self.builder.append_basic_block()
        self.builder.cbranch(
            self.builder.icmp_unsigned("==", actual, expected), rest, self._mismatch
        )
        self.builder.position_at_end(rest)

    def _require_class(self, boxed: Any) -> None:
        header = self.builder.bitcast(boxed, _HEADER.as_pointer())
        place = cgutils.gep_inbounds(self.builder, header, 0, _HEADER.count - 1)
        self._require(self.builder.load(place), next(self._expected))

    def _unpack(self, kind: Any, boxed: Any) -> Any:
        self._require_class(boxed)
        if isinstance(kind, types.Array):
            return self._unpack_array(kind, boxed)
        if isinstance(kind, ObjectType):  # a semiring, passed as a tuple
            fields = self._unpack_items(kind.fields, boxed)
            return cgutils.make_anonymous_struct(self.builder, fields)
        if isinstance(kind, types.BaseTuple):
            return self.context.make_tuple(self.builder, kind, self._unpack_items(kind, boxed))
        return self.unbox(kind, boxed)

    def _unpack_items(self, kinds: Any, boxed: Any) -> list[Any]:
        self._require(self.api.tuple_size(boxed), _SIZE(len(kinds)))
        return [
            self._unpack(kind, self.api.tuple_getitem(boxed, n)) for n, kind in enumerate(kinds)
        ]

    def _unpack_array(self, kind: types.Array, boxed: Any) -> Any:
        builder = self.builder
        struct = builder.bitcast(boxed, ir.LiteralStructType(_NDARRAY.values()).as_pointer())

        def field(name: str) -> Any:
            return builder.load(cgutils.gep_inbounds(builder, struct, 0, [*_NDARRAY].index(name)))

        def sizes(name: str) -> list[Any]:
            return [builder.load(builder.gep(field(name), [_INT(n)])) for n in range(kind.ndim)]

        comparing = ir.FunctionType(_INT, [_POINTER, _POINTER, _INT])
        equal = cgutils.get_or_insert_function(
            builder.module, comparing, "PyObject_RichCompareBool"
        )
        is_equal = builder.call(equal, [field("dtype"), next(self._expected), _INT(_EQUAL)])
        self._require(is_equal, _INT(1))
        self._require(field("dimensions"), _INT(kind.ndim))
        is_contiguous = builder.and_(field("flags"), _INT(_C_CONTIGUOUS))
        self._require(is_contiguous, _INT(int(kind.layout == "C")))
        array = self.context.make_array(kind)(self.context, builder)
        data = builder.bitcast(field("data"), array.data.type)
        itemsize = _SIZE(self.context.get_abi_sizeof(self.context.get_data_type(kind.dtype)))
        populate_array(array, data, sizes("shape"), sizes("strides"), itemsize, meminfo=None)
        return array._getvalue()
