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

from ..native.linking import ENTRY
from ..native.recipes import Items
from ..native.signatures import ArrayOf, Signature
from .calling import Python
from .values import numba_type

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


def entry_module(kernel: Any, arguments: tuple[Signature, ...]) -> Any:
    """An LLVM module with the entry point of a compiled kernel."""
    context, signature = kernel.target_context, kernel.signature
    module = context.create_module("entry")
    function = ir.Function(module, ir.FunctionType(_POINTER, [_POINTER, _POINTER]), ENTRY)
    builder = ir.IRBuilder(function.append_basic_block())
    python, (boxed, classes) = _Unpacker(context, builder), function.args
    values = python.unpack_all(arguments, boxed, classes)
    api = python.api
    with cgutils.if_unlikely(builder, api.c_api_error()):  # an int of more than 64 bits
        builder.ret(api.get_null_object())
    for position, kind in enumerate(signature.args):
        if kind != numba_type(arguments[position]):  # a semiring, passed as a tuple
            fields = cgutils.unpack_tuple(builder, values[position], len(kind.fields))
            values[position] = cgutils.make_anonymous_struct(builder, fields)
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
    def unpack_all(self, arguments: tuple[Signature, ...], boxed: Any, classes: Any) -> list[Any]:
        """The arguments' values, in the order of `classes_of`."""
        self._expected = (self.api.tuple_getitem(classes, n) for n in itertools.count())
        self._mismatch = self.builder.append_basic_block()
        with self.builder.goto_block(self._mismatch):
            self.api.incref(answer := self.api.get_c_object("_Py_NotImplementedStruct"))
            self.builder.ret(answer)
        values = self._unpack(Items(None, arguments), boxed)
        return list(cgutils.unpack_tuple(self.builder, values, len(arguments)))

    def _require(self, actual: Any, expected: Any) -> None:
        rest = self.builder.append_basic_block()
        self.builder.cbranch(
            self.builder.icmp_unsigned("==", actual, expected), rest, self._mismatch
        )
        self.builder.position_at_end(rest)

    def _unpack(self, signature: Signature, boxed: Any) -> Any:
        builder, kind = self.builder, numba_type(signature)
        header = builder.bitcast(boxed, _HEADER.as_pointer())
        actual = builder.load(cgutils.gep_inbounds(builder, header, 0, _HEADER.count - 1))
        self._require(actual, next(self._expected))
        if isinstance(signature, ArrayOf):
            return self._unpack_array(signature, kind, boxed)
        if not isinstance(signature, Items):
            return self.unbox(kind, boxed)
        self._require(self.api.tuple_size(boxed), _SIZE(len(kind)))
        items = [
            self._unpack(item, self.api.tuple_getitem(boxed, position))
            for position, item in enumerate(signature.items)
        ]
        return self.context.make_tuple(builder, kind, items)

    def _unpack_array(self, signature: ArrayOf, kind: types.Array, boxed: Any) -> Any:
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
        self._require(is_contiguous, _INT(int(signature.is_contiguous)))
        array = self.context.make_array(kind)(self.context, builder)
        data = builder.bitcast(field("data"), array.data.type)
        itemsize = _SIZE(signature.dtype.itemsize)
        populate_array(array, data, sizes("shape"), sizes("strides"), itemsize, meminfo=None)
        return array._getvalue()
