"""Make functions, constants and types for Numba out of recipes and signatures."""

# mypy: disable-error-code="misc"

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

from ..native import recipes
from ..native.rings import RingRecipe
from ..native.signatures import ArrayOf, Signature
from ..tuples import is_tuple
from . import instructions  # noqa: F401  (it registers them)
from .calling import OPTIONS
from .objects import Constant, Method, ObjectType, StandIn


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

    def ring_type(self, recipe: RingRecipe, passed: Any) -> ObjectType:
        """The type of a semiring that is `passed` as a tuple: its fields, and then its traits."""
        given = self._object_type(recipe.given, tuple(passed)) if recipe.given else None
        return self._object_type(recipe.traits, tuple(passed), given)


@functools.cache
def _class_of(record: recipes.Record) -> Any:
    return collections.namedtuple(record.name, record.fields)


def numba_type(signature: Signature) -> Any:
    """Numba's name for a type."""
    match signature:
        case ArrayOf(dtype, dimensions, is_contiguous):
            return types.Array(_item_type(dtype), dimensions, "C" if is_contiguous else "A")
        case recipes.Items(record, items):
            kinds = [numba_type(item) for item in items]
            return types.BaseTuple.from_types(kinds, record and _class_of(record))
    return getattr(types, signature)


def _item_type(dtype: np.dtype[Any]) -> Any:
    if dtype.fields is None:
        return numba.from_dtype(dtype)
    fields = {n: {"type": _item_type(f[0]), "offset": f[1]} for n, f in dtype.fields.items()}
    if is_tuple(dtype):
        return types.BaseTuple.from_types([field["type"] for field in fields.values()])
    return _Record([*fields.items()], dtype.itemsize, dtype.isalignedstruct)


class _Record(types.Record):
    """Numba's own cannot hold a tuple, only because it knows no dtype for one."""

    dtype = property(lambda self: np.dtype((np.void, self.size)))


extending.register_model(_Record)(datamodel.models.RecordModel)
