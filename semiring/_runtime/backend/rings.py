"""Teach Numba about semirings.

A semiring reaches machine code as a struct of its numeric attributes. The struct's type names the
semiring's class, so `ring.plus` resolves at compile time to that class's own method, inlined.
"""

# mypy: disable-error-code="misc, untyped-decorator"

import functools
import inspect
import itertools
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate

from ..identity import code_key
from ..types import Ring
from .lowering import INLINED, PLAIN

_methods: dict[tuple[str, str], FunctionType] = {}  # by the tag of a class and a method's name
_overloaded: set[str] = set()  # the method names that Numba has been told about
_serial = itertools.count()
_TRAITS = "is_additive", "is_idempotent", "watches_range"  # those that kernels may read


class RingType(types.Type):
    """The Numba type of one class of semirings. Zero, one and the traits are constants of it.

    Kernels see a semiring through its traits, whose `times` is guarded and may be turned around.
    Its own methods see it as `given`: the same struct, under a type with no `view`.
    """

    def __init__(
        self, tag: str, fields: dict[str, Any], constants: dict[str, Any], view: str | None
    ) -> None:
        self.tag, self.fields, self.constants, self.view = tag, fields, constants, view
        super().__init__(f"{tag}({fields}, {constants}, {view})")


class _StandIn:
    """A semiring's numeric attributes, in the form that a compiled kernel accepts."""

    def __init__(
        self,
        tag: str,
        values: tuple[tuple[str, type, Any], ...],
        traits: tuple[tuple[str, Any], ...],
        view: str | None,
    ) -> None:
        vars(self).update({name: value for name, _, value in values})
        fields = {name: numba.typeof(value) for name, _, value in values}
        constants = {name: getattr(self, name).item() for name in ("zero", "one")}
        self._numba_type_ = RingType(tag, fields, constants | dict(traits), view)


_cached_stand_in = functools.lru_cache(maxsize=256)(_StandIn)


def stand_in(ring: Ring) -> _StandIn:
    """What a compiled kernel takes in place of a semiring."""
    return _builtin_stand_in(ring) if ring.is_builtin else _current_stand_in(ring)


def _current_stand_in(ring: Ring) -> _StandIn:
    given = ring.given
    kind: Any = type(given)
    values = {name: getattr(given, name, None) for name in _attribute_names(kind)}
    values |= getattr(given, "__dict__", {})
    as_weight = ring.dtype.type
    values |= {"zero": as_weight(ring.zero), "one": as_weight(ring.one)}
    numeric: Any = (int, float, np.number, np.bool_)
    fields: Any = tuple((name, type(v), v) for name, v in values.items() if isinstance(v, numeric))
    traits = tuple((name, getattr(ring, name)) for name in _TRAITS)
    view = None if ring.is_builtin else "opposite" if ring.is_opposite else "guarded"
    return _cached_stand_in(_tag(code_key(ring)), fields, traits, view)


_builtin_stand_in = functools.cache(_current_stand_in)


@functools.cache
def _attribute_names(kind: type) -> list[str]:
    return [n for n in dir(kind) if not n.startswith("__") and not callable(getattr(kind, n))]


@functools.cache
def _tag(key: tuple[Any, ...]) -> str:
    """A name for a `code_key`: stable across processes for ours, unique in this one for others."""
    return key[0].__name__ if len(key) == 1 else f"user{next(_serial)}"


def register_methods(ring: Ring) -> list[FunctionType]:
    """Make the semiring's operations, and the methods they call on `self`, compilable."""
    waiting = ["plus", "times", "inverse", "negate"]
    found: dict[str, FunctionType] = {}
    while waiting:
        name = waiting.pop()
        if name in found or not callable(bound := getattr(ring.given, name, None)):
            continue
        found[name] = _methods[_tag(code_key(ring)), name] = _as_method(bound)
        waiting += found[name].__code__.co_names
        if name not in _overloaded:
            _overloaded.add(name)
            _overload_method(name)
    return list(found.values())


def _as_method(bound: Any) -> Any:
    if inspect.ismethod(bound):
        return bound.__func__
    return lambda self, *args: bound(*args)  # a static method, or a builtin such as max


def _overload_method(name: str) -> None:
    @extending.overload_method(RingType, name, strict=False, jit_options=PLAIN | INLINED)
    def implementation(ring: RingType, *args: Any) -> Any:
        method: Any = _methods.get((ring.tag, name))
        if ring.view is None:
            return method and (lambda ring, *args: method(ring, *args))
        if name != "times":
            return method and (lambda ring, *args: method(ring.given, *args))
        left, right = (1, 0) if ring.view == "opposite" else (0, 1)

        def times(ring: Any, *args: Any) -> Any:
            if args[0] == ring.zero or args[1] == ring.zero:
                return ring.zero
            return method(ring.given, args[left], args[right])

        return times


@extending.register_model(RingType)
class _RingModel(extending.models.StructModel):
    def __init__(self, manager: Any, kind: RingType) -> None:
        super().__init__(manager, kind, list(kind.fields.items()))


@extending.infer_getattr
class _RingAttributes(AttributeTemplate):
    key = RingType

    def generic_resolve(self, kind: RingType, name: str) -> Any:
        if name == "given":
            return RingType(kind.tag, kind.fields, kind.constants, None)
        return types.boolean if name in _TRAITS else kind.fields.get(name)


@extending.lower_getattr_generic(RingType)
def _get_attribute(context: Any, builder: Any, kind: RingType, value: Any, name: str) -> Any:
    if name == "given":
        return value
    if name in kind.constants:
        return context.get_constant(kind.fields.get(name, types.boolean), kind.constants[name])
    return builder.extract_value(value, list(kind.fields).index(name))


@extending.unbox(RingType)
def _unbox(kind: RingType, value: Any, c: Any) -> Any:
    members = []
    for name, member_type in kind.fields.items():
        boxed = c.pyapi.object_getattr_string(value, name)
        members.append(c.unbox(member_type, boxed).value)
        c.pyapi.decref(boxed)
    return extending.NativeValue(cgutils.make_anonymous_struct(c.builder, members))
