"""Describe a kernel or a semiring, and all that it refers to, as plain data.

The compiler runs in another process and sees nothing but such a recipe. So the recipe's digest is
a complete key for the cache: no edit can change the machine code without changing the key, and no
path, date or line number is part of it.
"""

import hashlib
import marshal
import opcode
import pickle
import weakref
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .. import primitives
from ..types import Ring
from .linking import Target
from .signatures import signature_of

Style: TypeAlias = Literal["lean", "plain", "checked"]
"""How a function is compiled: as a kernel's, a built-in semiring's, or a user's."""

_PLAIN_DATA = type(None), bool, int, float, complex, str, bytes, np.generic, np.ndarray, np.dtype
_KNOWN_TO_NUMBA = {"builtins", "math", "cmath", "operator", "_operator", "numpy"}
_LOAD_GLOBAL = opcode.opmap["LOAD_GLOBAL"]
_ABSENT = object()


class Pickled(NamedTuple):
    """Data, or the name of a function that the compiler knows."""

    data: bytes


class Imported(NamedTuple):
    """A module that the compiler knows."""

    name: str


class Record(NamedTuple):
    """A class of named tuples."""

    name: str
    fields: tuple[str, ...]


class Items(NamedTuple):
    """A tuple, which may be named."""

    record: Record | None
    items: tuple[Any, ...]


class Function(NamedTuple):
    """Python code, with a recipe for each value that it takes from outside."""

    digest: str
    code: bytes
    variables: dict[str, "Recipe"]
    cells: tuple["Recipe", ...]
    defaults: tuple["Recipe", ...]
    style: Style
    has_long_loops: bool
    mentions: frozenset[str]  # the attributes that it, or a function that it calls, may read

    def __repr__(self) -> str:
        return self.digest


class Method(NamedTuple):
    """A member that is called with its object."""

    function: "Recipe"


class Field(NamedTuple):
    """A member that is not compiled in, but passed with each call."""

    position: int


class Object(NamedTuple):
    """Any other object or module, as those of its members that the code mentions."""

    members: dict[str, "Recipe | Method | Field"]


Recipe: TypeAlias = Pickled | Imported | Record | Items | Function | Object
_UNUSABLE = Object({})


class RingRecipe(NamedTuple):
    """A semiring as kernels see it. The methods of a user's are called with what was `given`."""

    traits: Object
    given: Object | None
    signature: str  # of its `stand_in`
    linked: dict[str, int]  # the members that are added after Numba is done, and their arities


class Job(NamedTuple):
    """What to compile, and the group of the cache that it belongs to."""

    group: str
    kernel: Recipe
    ring: RingRecipe | None
    signature: str
    target: Target


class MissingOperation(Exception):
    """A kernel needs an operation that its semiring lacks."""


class Description(NamedTuple):
    """A semiring's recipe, with what is needed to use it and to keep it current."""

    recipe: RingRecipe
    digest: str
    fields: tuple[Any, ...]  # numeric attributes, so that Mod(5) and Mod(7) share their code
    reader: "Reader"


_descriptions: "weakref.WeakKeyDictionary[Any, Description]" = weakref.WeakKeyDictionary()


def described(ring: Ring) -> Description:
    """The description of a semiring as it is now."""
    known = _descriptions.get(ring)
    if known is None or not (ring.is_builtin or known.reader.is_current()):
        known = _descriptions[ring] = _describe(ring)
    return known


def stand_in(ring: Ring) -> tuple[Any, ...]:
    """What machine code takes in place of a semiring that has just been `described`."""
    return *_descriptions[ring].fields, ring


def _describe(ring: Ring) -> Description:
    reader = Reader("plain" if ring.is_builtin else "checked")
    fields: list[Any] = []
    given = reader.object(ring.given, [*ring.operations, "quotient"], fields)
    members = given.members if ring.is_builtin else {}
    members |= {name: reader.read(value) for name, value in ring.constants.items()}
    for name in "zero", "one":
        weight = np.array(getattr(ring, name), ring.dtype).item()
        members[name] = given.members[name] = reader.read(weight)
    if not ring.is_builtin:
        members |= {name: Method(reader.read(f)) for name, f in ring.operations.items()}
    linked = dict.fromkeys(("zero", "one", *ring.constants), 0)
    linked |= {name: f.__code__.co_argcount - 1 for name, f in ring.operations.items()}
    recipe = RingRecipe(
        Object(members),
        None if ring.is_builtin else given,
        signature_of((*fields, ring)),
        linked if ring.is_builtin and ring.is_float else {},
    )
    return Description(recipe, digest(recipe), tuple(fields), reader)


def digest(*parts: object) -> str:
    """A name for some plain data."""
    return hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()


class Reader:
    """Makes recipes, and can tell later whether what it has read is still the same."""

    def __init__(self, style: Style) -> None:
        self._style = style
        self._functions: dict[FunctionType, Recipe] = {}
        self._open: set[int] = set()  # the objects that are being read
        self._seen: list[tuple[Any, str, Any]] = []

    def is_current(self) -> bool:
        """Whether every variable and attribute that was read has kept its value."""
        for owner, name, old in self._seen:
            if (new := _look_up(owner, name)) is not old and not _is_same(new, old):
                return False
        return True

    def read(self, value: Any, mentions: Iterable[str] = ()) -> Recipe:
        """The recipe of a value, for code that mentions these attributes."""
        value = getattr(value, "py_func", value)  # a function under Numba's decorator
        if isinstance(value, ModuleType) and value.__name__ in _KNOWN_TO_NUMBA:
            return Imported(value.__name__)
        if isinstance(value, int) and type(value) is not bool:
            value = int(value)  # an enum's member
        if isinstance(value, _PLAIN_DATA) or _is_known(value):
            return Pickled(pickle.dumps(value))
        if isinstance(value, tuple):
            return Items(_record_of(type(value)), tuple(self.read(v, mentions) for v in value))
        if isinstance(value, type) and issubclass(value, BaseException):
            return self.read(Exception)  # the interpreter is left to raise the real one
        if isinstance(value, type) and (record := _record_of(value)):
            return record
        if isinstance(value, MethodType):
            value = _bound(value.__func__, value.__self__)
        if isinstance(value, FunctionType):
            return self.function(value)
        return self.object(value, mentions)

    def function(self, function: FunctionType) -> Recipe:
        """The recipe of a function. One that calls itself cannot be compiled."""
        if function not in self._functions:
            self._functions[function] = _UNUSABLE
            if not function.__code__.co_exceptiontable:  # a handler would hide a failed check
                self._functions[function] = self._read_function(function)
        return self._functions[function]

    def _read_function(self, function: FunctionType) -> Function:
        code, namespace = self._get(function, "__code__"), function.__globals__
        mentions = {name for part in _parts(code) for name in part.co_names}

        def read(value: Any) -> Recipe:
            recipe = self.read(value, mentions)
            mentions.update(recipe.mentions if isinstance(recipe, Function) else ())
            return recipe

        used = sorted(_globals_of(code) & namespace.keys())
        content = (
            {name: read(self._get(namespace, name)) for name in used},
            tuple(read(self._get(cell, "cell_contents")) for cell in function.__closure__ or ()),
            tuple(map(read, function.__defaults__ or ())),
            self._style,
            hasattr(function, "has_long_loops"),
        )
        name = digest([_meaning(part) for part in _parts(code)], content)
        return Function(name, marshal.dumps(code), *content, frozenset(mentions))

    def object(
        self, owner: Any, mentions: Iterable[str], fields: list[Any] | None = None
    ) -> Object:
        """The recipe of an object. Given a list of `fields`, its numbers are added to that."""
        if id(owner) in self._open:
            return _UNUSABLE
        self._open.add(id(owner))
        members: dict[str, Recipe | Method | Field] = {}
        wanted, done = set(mentions), set[str]()
        while name := min(wanted - done, default=None):
            done.add(name)
            if (value := self._get(owner, name)) is _ABSENT:
                continue
            if isinstance(value, MethodType) and value.__self__ is owner:
                members[name] = Method(function := self.read(value.__func__))
                wanted |= function.mentions if isinstance(function, Function) else set()
            elif fields is not None and _is_machine_number(value):
                members[name] = Field(len(fields))
                fields.append(value)
            else:
                members[name] = self.read(value, wanted)
        self._open.remove(id(owner))
        return Object(members)

    def _get(self, owner: Any, name: str) -> Any:
        if (value := _look_up(owner, name)) is not _ABSENT:
            self._seen.append((owner, name, value))
        return value


def _record_of(kind: Any) -> Record | None:
    """The recipe of a class of tuples, if they are named."""
    if not hasattr(kind, "_fields"):
        return None
    return Record(kind.__name__, kind._fields)


def _look_up(owner: Any, name: str) -> Any:
    return owner.get(name, _ABSENT) if type(owner) is dict else getattr(owner, name, _ABSENT)


def _is_same(x: Any, y: Any) -> bool:
    return type(x) is type(y) and isinstance(x, (MethodType, int, float)) and x == y


def _is_known(value: Any) -> bool:
    module = str(getattr(value, "__module__", ""))
    is_listed = module.partition(".")[0] in _KNOWN_TO_NUMBA or module == primitives.__name__
    return isinstance(value, np.ufunc) or (is_listed and callable(value))


def _is_machine_number(value: Any) -> bool:
    return isinstance(value, float | np.number) or (isinstance(value, int) and abs(value) < 2**63)


def _bound(function: Any, owner: Any) -> Any:
    return lambda *args: function(owner, *args)


def _parts(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _parts(constant)


def _globals_of(code: CodeType) -> set[str]:
    """What `dis` would find, in a thirtieth of its time."""
    found = set()
    for part in _parts(code):
        instructions, high_bits = part.co_code, 0
        for operation, argument in zip(instructions[::2], instructions[1::2], strict=True):
            if operation == _LOAD_GLOBAL:
                found.add(part.co_names[(high_bits | argument) >> 1])
            high_bits = (high_bits | argument) << 8 if operation == opcode.EXTENDED_ARG else 0
    return found


def _meaning(code: CodeType) -> tuple[Any, ...]:
    constants = [None if isinstance(c, CodeType) else c for c in code.co_consts]
    arguments = code.co_argcount, code.co_kwonlyargcount, code.co_flags
    return code.co_code, constants, code.co_names, code.co_varnames, code.co_freevars, arguments
