"""Make functions, constants and types for Numba out of recipes and signatures."""

# mypy: disable-error-code="misc"

import ast
import collections
import functools
import importlib
import marshal
import pickle
from types import CellType, FunctionType
from typing import Any

import numba
import numpy as np
from numba import extending, types
from numba.core import datamodel

from .. import recipes
from ..recipes import RingRecipe
from . import instructions  # noqa: F401  (it registers them)
from .calling import OPTIONS
from .objects import Constant, Linked, Method, ObjectType, StandIn

_SHAPE = "has_parts", "is_boolean", "is_float"  # the traits under which code may have other types
_SCALARS = {
    "bool": types.boolean,
    "uint64": types.uint64,
    "int": types.int64,
    "float": types.float64,
    "None": types.none,
    "object": types.voidptr,
}


class Workshop:
    """Builds each function once, so that kernels share the work of compiling their helpers."""

    def __init__(self, is_tailored: bool) -> None:
        self._is_tailored = is_tailored
        self._functions: dict[str, FunctionType] = {}

    def build(self, recipe: recipes.Recipe) -> Any:
        """The value that a recipe describes."""
        match recipe:
            case recipes.Pickled(data):
                return pickle.loads(data)
            case recipes.Imported(name):
                return importlib.import_module(name)
            case recipes.Record():
                return _class_of(recipe)
            case recipes.Items(record, items):
                values = tuple(map(self.build, items))
                return _class_of(record)(*values) if record else values
            case recipes.Object():
                return StandIn(self._object_type(recipe))
        if recipe.digest not in self._functions:
            self._functions[recipe.digest] = self._function(recipe)
        return self._functions[recipe.digest]

    def _function(self, recipe: recipes.Function) -> FunctionType:
        variables = {name: self.build(value) for name, value in recipe.variables.items()}
        function = FunctionType(
            marshal.loads(recipe.code),
            {"__name__": __name__, **variables},
            argdefs=tuple(map(self.build, recipe.defaults)) or None,
            closure=tuple(CellType(self.build(cell)) for cell in recipe.cells),
        )
        options = OPTIONS | self._options(recipe.style)
        vars(function).update(has_long_loops=recipe.has_long_loops, options=options)
        extending.register_jitable(**options)(function)
        return function

    def _options(self, style: recipes.Style) -> dict[str, Any]:
        if style == "checked":
            from .checking import CHECKED

            return CHECKED
        if self._is_tailored:
            from .lowering import LEAN, PLAIN

            return LEAN if style == "lean" else PLAIN
        return {}

    def _object_type(
        self, recipe: recipes.Object, fields: tuple[Any, ...] = (), given: ObjectType | None = None
    ) -> ObjectType:
        def member(part: Any) -> Any:
            if isinstance(part, recipes.Method):
                return Method(self.build(part.function), given)
            return part if isinstance(part, recipes.Field) else Constant(self.build(part))

        members = {name: member(part) for name, part in recipe.members.items()}
        return ObjectType(recipes.digest(recipe, given, self._is_tailored), members, fields)

    def ring_type(self, recipe: RingRecipe) -> ObjectType:
        """The type of a semiring. It is passed as a tuple: its fields, and then its traits."""
        passed = tuple(numba_type(recipe.signature))
        given = self._object_type(recipe.given, passed) if recipe.given else None
        return self._object_type(recipe.traits, passed, given)

    def interface(self, recipe: RingRecipe) -> ObjectType:
        """The type that stands for all semirings of floats whose members are linked in."""
        whole = self.ring_type(recipe)

        def member(name: str, arity: int) -> Any:
            if arity:
                return Linked(types.float64, arity)
            found = whole.members[name]
            return found if name in _SHAPE else Linked(numba.typeof(found.value), 0)

        members = {name: member(name, arity) for name, arity in recipe.linked.items()}
        return ObjectType(recipes.digest(members, self._is_tailored), members, whole.fields)


@functools.cache
def _class_of(record: recipes.Record) -> Any:
    return collections.namedtuple(record.name, record.fields)


def numba_type(signature: str) -> Any:
    """The type that `signatures` has written."""
    return _value_type(ast.parse(signature, mode="eval").body)


def _value_type(node: ast.expr) -> Any:
    match node:
        case ast.Subscript(item, axes):
            return types.Array(_item_type(item), len(getattr(axes, "elts", [axes])), "C")
        case ast.Call(ast.Name("strided"), [array]):
            return _value_type(array).copy(layout="A")
        case ast.Call(ast.Name(name), [], fields):
            record = recipes.Record(name, tuple(str(field.arg) for field in fields))
            kinds = [_value_type(field.value) for field in fields]
            return types.BaseTuple.from_types(kinds, _class_of(record))
        case ast.Tuple(items):
            return types.BaseTuple.from_types([_value_type(item) for item in items])
    return _SCALARS[ast.unparse(node)]


def _item_type(node: Any) -> Any:
    if isinstance(node, ast.Name):
        return numba.from_dtype(np.dtype(node.id))
    fields = {
        field.arg: {"type": _item_type(field.value.left), "offset": field.value.right.value}
        for field in node.keywords
    }
    if "f0" in fields:  # NumPy's name for the first field that has none
        return types.BaseTuple.from_types([field["type"] for field in fields.values()])
    return _Record([*fields.items()], node.args[0].value, aligned=False)


class _Record(types.Record):
    """Numba's own cannot hold a tuple, only because it knows no dtype for one."""

    dtype = property(lambda self: np.dtype((np.void, self.size)))


extending.register_model(_Record)(datamodel.models.RecordModel)
