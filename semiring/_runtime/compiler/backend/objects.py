"""Teach Numba about semirings, and about the other objects that their methods use.

An object reaches machine code as a struct of the few numbers that may vary. Its type holds all
else, so `ring.plus` resolves at compile time to that semiring's own method, inlined.
"""

# mypy: disable-error-code="misc, untyped-decorator"

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, registry
from numba.core.imputils import lower_constant
from numba.core.typing.templates import AttributeTemplate

from ..recipes import Field
from .calling import OPTIONS, compile_function
from .operations import attempted

LINKED = "wfsa_ring_"
"""How the name of the function begins that stands for a `Linked` member."""


class Constant(NamedTuple):
    """A member that is compiled in."""

    value: Any


class Method(NamedTuple):
    """A member that is called with its object."""

    function: Any
    given: Any  # for an operation of a user's semiring: the type as which it takes the object


class Linked(NamedTuple):
    """A member that is only declared, as a function whose result and operands are of this type."""

    kind: Any
    arity: int  # 0 for a constant


class ObjectType(types.Type):
    """The Numba type of the objects with one recipe."""

    def __init__(self, digest: str, members: dict[str, Any], fields: tuple[Any, ...]) -> None:
        self.members, self.fields = members, fields
        super().__init__(f"object_{digest}{list(fields)}")
        for name, member in members.items():
            if isinstance(member, Method):
                _overload_method(name)


class StandIn:
    """An object that is a constant altogether."""

    def __init__(self, kind: ObjectType) -> None:
        self._numba_type_ = kind


@functools.cache
def _overload_method(name: str) -> None:
    @extending.overload_method(ObjectType, name, strict=False, jit_options=OPTIONS)
    def implementation(owner: ObjectType, *args: Any) -> Any:
        match owner.members.get(name):
            case Method(function, None):
                return lambda owner, *args: function(owner, *args)
            case Method(function, given):
                operation = attempted(name, function, given)
                return lambda owner, *args: operation(owner, owner.one, args)
        return None


@extending.register_model(ObjectType)
class _ObjectModel(extending.models.StructModel):
    def __init__(self, manager: Any, kind: ObjectType) -> None:
        super().__init__(manager, kind, [(f"f{n}", field) for n, field in enumerate(kind.fields)])


@extending.infer_getattr
class _Attributes(AttributeTemplate):
    key = ObjectType

    def generic_resolve(self, kind: ObjectType, name: str) -> Any:
        match kind.members.get(name):
            case Constant(value):
                return self.context.resolve_value_type(value)
            case Field(position):
                return kind.fields[position]
            case Linked(value_type, 0):
                return value_type
            case Linked(weight, arity):
                return types.ExternalFunction(LINKED + name, weight(*[weight] * arity))
        return None


@extending.lower_getattr_generic(ObjectType)
def _get_attribute(context: Any, builder: Any, kind: ObjectType, value: Any, name: str) -> Any:
    member: Any = kind.members[name]
    if isinstance(member, Field):
        return builder.extract_value(value, member.position)
    if isinstance(member, Linked) and member.arity:
        return context.get_dummy_value()
    if isinstance(member, Linked):
        declared = ir.FunctionType(context.get_value_type(member.kind), [])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, declared, LINKED + name), []
        )
    member_type = context.typing_context.resolve_value_type(member.value)
    return context.get_constant_generic(builder, member_type, member.value)


@lower_constant(ObjectType)
def _constant(context: Any, builder: Any, kind: ObjectType, value: StandIn) -> Any:
    return cgutils.make_anonymous_struct(builder, [])


def definitions(interface: ObjectType, ring: ObjectType, symbols: list[str]) -> Iterator[str]:
    """LLVM modules that define a semiring's `Linked` members, as far as it has them."""
    context = registry.cpu_target.target_context
    module = context.create_module("ring")
    for symbol in symbols:
        name = symbol.removeprefix(LINKED)
        if (member := ring.members.get(name)) is None:
            continue
        kind, arity = interface.members[name]
        value_type = context.get_value_type(kind)
        function = ir.Function(module, ir.FunctionType(value_type, [value_type] * arity), symbol)
        function.attributes.add("alwaysinline")
        builder = ir.IRBuilder(function.append_basic_block())
        if arity:
            method = _compiled_method(member.function, ring, kind, arity)
            operands = [context.get_constant_null(ring), *function.args]
            _, value = context.call_internal_no_propagate(
                builder, method.fndesc, method.signature, operands
            )
            builder.ret(context.cast(builder, value, method.signature.return_type, kind))
            yield method.library.get_llvm_str()
        else:
            builder.ret(context.get_constant_generic(builder, kind, member.value))
    yield str(module)


@functools.cache
def _compiled_method(function: Any, ring: ObjectType, kind: Any, arity: int) -> Any:
    return compile_function(function, [ring, *[kind] * arity])
