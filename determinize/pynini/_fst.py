"""pynini's mutable `Fst`, as a variable that holds an immutable transducer.

Unions, concatenations and closures are only written down, as an expression. It is built when an
operation needs the states, so a copy costs nothing and a long sum is laid out once.
"""

from __future__ import annotations

import contextlib
import io
import itertools
import os
from collections.abc import Iterator
from types import EllipsisType
from typing import Any, Literal, NoReturn, Self, TypeAlias

import numpy as np

import determinize
import wfsa
from semiring import BOOLEAN, TROPICAL, DivergentSum
from semiring._runtime import Array, Limits
from wfsa import EPSILON, WFSA, WFST, Path
from wfsa._algorithms.expressions import Chain, Concat, Expression, Repeat, Union, built
from wfsa._algorithms.sides import is_identity, with_sides
from wfsa._core import Machine, Side, is_acyclic, machine_of, wrapped

from .._optimize import is_unweighted, optimized
from ._errors import FstIOError, FstOpError, not_offered, require_option
from ._strings import TokenType, Weight, WeightLike, cost_of, labels_of, text_of

NO_STATE_ID = -1
FileName: TypeAlias = str | os.PathLike[str]

_BYTES = Side((EPSILON, *range(1, 256)), np.zeros(1, np.int32))
_MODEL = with_sides(machine_of(WFSA(TROPICAL), "Fst"), _BYTES, _BYTES)
"""All transducers over bytes share its letters, which therefore need no merging."""


class Fst:
    """A mutable transducer with tropical weights. A new one accepts nothing.

    A method that changes it returns it. The function of the same name changes a copy.
    """

    def __init__(self, arc_type: str = "standard") -> None:
        require_option("arc_type", arc_type, "standard")
        self.expression: Expression = Union(())
        self._is_optimized = False

    @classmethod
    def of(cls, value: Expression | WFSA[float] | WFST[float]) -> Self:
        """The `Fst` of an automaton over TROPICAL whose labels are positive ints. Not in pynini."""
        return cls.__new__(cls)._set(value)

    def to_wfst(self) -> WFST[float]:
        """The transducer as it is now, for the functions of `wfsa`. Not in pynini."""
        t: WFST[float] = wrapped(self.machine())
        return t

    def machine(self) -> Machine:
        """The expression, built."""
        if not isinstance(value := self.expression, Machine):
            with Limits(stage="Building a transducer") as limits:
                value = self.expression = built(value, _MODEL, limits)
        return value

    def _set(self, value: Expression | WFSA[float] | WFST[float]) -> Self:
        if isinstance(value, WFSA | WFST):
            a = machine_of(value, "Fst", transducers=True)
            a = a if a.is_transducer else with_sides(a, *a.sides)
            weights, initial, final = map(_rounded, (a.arcs.weights, a.initial, a.final))
            a = a.replace(arcs=a.arcs._replace(weights=weights), initial=initial, final=final)
            value = a.replace(states=range(a.num_states), tolerance=_MODEL.tolerance)
        self.expression, self._is_optimized = value, False
        return self

    def copy(self) -> Fst:
        """A copy that changes on its own."""
        return Fst.of(self.expression)

    def union(self, *fsts2: FstLike) -> Self:
        """Accept what the others do as well. Also `|=`."""
        return self._set(Union((self.expression, *map(expression_of, fsts2))))

    def concat(self, fst2: FstLike) -> Self:
        """Go on with another. Also `+=`."""
        return self._set(Concat((self.expression, expression_of(fst2))))

    def closure(self, lower: int = 0, upper: int = 0) -> Self:
        """Repeat from `lower` to `upper` times. An `upper` of 0 is no bound."""
        if lower < 0 or upper < 0 or 0 < upper < lower:
            raise FstOpError(f"closure cannot repeat from {lower} to {upper} times")
        return self._set(Repeat(self.expression, lower, upper or None))

    @property
    def star(self) -> Fst:
        """A copy that repeats any number of times."""
        return self.copy().closure()

    @property
    def plus(self) -> Fst:
        """A copy that repeats at least once."""
        return self.copy().closure(1)

    @property
    def ques(self) -> Fst:
        """A copy that may be left out."""
        return self.copy().closure(0, 1)

    def invert(self) -> Self:
        """Exchange inputs and outputs."""
        return self._set(wfsa.invert(self.to_wfst()))

    def project(self, project_type: Literal["input", "output"]) -> Self:
        """Keep one side."""
        require_option("project_type", project_type, "input", "output")
        return self._set(wfsa.project(self.to_wfst(), project_type))

    def optimize(self, compute_props: bool = False) -> Self:
        """Remove ε-arcs, determinize and minimize, over labels and weights together."""
        if not self._is_optimized:
            with Limits(stage="Optimization") as limits:
                self._set(wrapped(optimized(self.machine(), limits, move_weights=False)))
            self._is_optimized = True
        return self

    def rmepsilon(self, *, connect: bool = True) -> Self:
        """Remove the arcs that neither read nor write."""
        self._set(wfsa.remove_epsilon(self.to_wfst()))
        return self.connect() if connect else self

    def connect(self) -> Self:
        """Remove the states that lie on no accepting path."""
        return self._set(wfsa.trim(self.to_wfst()))

    def arcsort(self, sort_type: Literal["ilabel", "olabel"] = "ilabel") -> Self:
        """Do nothing, since no operation here needs sorted arcs."""
        require_option("sort_type", sort_type, "ilabel", "olabel")
        return self

    def num_states(self) -> int:
        """How many states there are."""
        return self.machine().num_states

    def start(self) -> int:
        """A start state, or `NO_STATE_ID` if there is none."""
        return next(iter(self.machine().start), NO_STATE_ID)

    def arc_type(self) -> str:
        """Always "standard"."""
        return "standard"

    def weight_type(self) -> str:
        """Always "tropical"."""
        return "tropical"

    def paths(
        self, input_token_type: TokenType = None, output_token_type: TokenType = None
    ) -> Paths:
        """The paths of an acyclic transducer, best first."""
        a = self.copy().connect().machine()
        if not is_acyclic(a.arcs.first, a.arcs.targets):
            raise FstOpError("paths cannot list the endlessly many paths of a cyclic Fst")
        return Paths(wrapped(a), input_token_type, output_token_type)

    def string(self, token_type: TokenType = None) -> str:
        """The output of the only path."""
        if isinstance(self.expression, Chain) and self.expression.weight != float("inf"):
            return text_of([x for x in self.expression.output if x is not EPSILON], token_type)
        try:
            paths = list(itertools.islice(wfsa.shortest_paths(self.to_wfst()), 2))
        except DivergentSum:
            raise FstOpError("string needs an Fst with one path, not with a cycle") from None
        if len(paths) != 1:
            raise FstOpError(
                f"string needs an Fst with one path, not {'more' if paths else 'none'}"
            )
        return text_of(paths[0].output or (), token_type)

    @classmethod
    def read(cls, filename: FileName) -> Self:
        """Read one of OpenFst's binary files."""
        return cls._read(filename)

    @classmethod
    def read_from_string(cls, state: bytes) -> Self:
        """The inverse of `write_to_string`."""
        return cls._read(io.BytesIO(state))

    @classmethod
    def _read(cls, file: FileName | io.BytesIO) -> Self:
        with file_errors():
            return cls.of(from_file(wfsa.read_transducer(file, format="openfst")))

    def write(self, filename: FileName) -> None:
        """Write a binary file that OpenFst reads."""
        with file_errors():
            wfsa.write(self.to_wfst(), filename, format="openfst")

    def write_to_string(self) -> bytes:
        """The contents of the file that `write` makes."""
        wfsa.write(self.to_wfst(), file := io.BytesIO(), format="openfst")
        return file.getvalue()

    def __or__(self, other: FstLike) -> Fst:
        return Fst.of(Union((self.expression, expression_of(other))))

    def __ror__(self, other: FstLike) -> Fst:
        return fst_of(other) | self

    def __ior__(self, other: FstLike) -> Self:
        return self.union(other)

    def __add__(self, other: FstLike) -> Fst:
        return Fst.of(Concat((self.expression, expression_of(other))))

    def __radd__(self, other: FstLike) -> Fst:
        return fst_of(other) + self

    def __iadd__(self, other: FstLike) -> Self:
        return self.concat(other)

    def __matmul__(self, other: FstLike) -> Fst:
        return compose(self, other)

    def __rmatmul__(self, other: FstLike) -> Fst:
        return compose(other, self)

    def __sub__(self, other: FstLike) -> Fst:
        return difference(self, other)

    def __rsub__(self, other: FstLike) -> Fst:
        return difference(other, self)

    def __pow__(self, times: int | tuple[int, int | EllipsisType]) -> Fst:
        lower, upper = times if isinstance(times, tuple) else (times, times)
        return self.copy().closure(lower, 0 if isinstance(upper, EllipsisType) else upper)

    def __eq__(self, other: object) -> bool:
        """Whether two have the same states and arcs."""
        if not isinstance(other, Fst | str):
            return NotImplemented
        a, b = self.to_wfst(), fst_of(other).to_wfst()
        return (a.initial, a.final, set(a.arcs())) == (b.initial, b.final, set(b.arcs()))

    __hash__ = None  # type: ignore[assignment]

    def __copy__(self) -> Fst:
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        return Fst.of, (self.to_wfst(),)

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(not_offered(f"Fst.{name}"))

    def __repr__(self) -> str:
        return f"<Fst of {self.to_wfst()!r}>"

    def __str__(self) -> str:
        wfsa.write(self.to_wfst(), file := io.BytesIO(), format="att")
        return file.getvalue().decode()


FstLike: TypeAlias = Fst | str


def _rounded(costs: Array) -> Array:
    """pynini's weights are 32-bit floats. Their rounding decides some ties."""
    return costs.astype(np.float32).astype(float)


def accep(
    astring: str,
    weight: WeightLike | None = None,
    arc_type: str | None = None,
    token_type: TokenType = None,
) -> Fst:
    """The acceptor of one string. `[65]` in it is a label's number, and `[name]` a new label."""
    require_option("arc_type", arc_type, "standard", None)
    labels = labels_of(astring, token_type)
    return Fst.of(Chain(labels, labels, None if weight is None else cost_of(weight)))


def compose(
    ifst1: FstLike, ifst2: FstLike, compose_filter: str = "auto", connect: bool = True
) -> Fst:
    """Feed the outputs of one to another. Also `@`. The result is always connected."""
    require_option("compose_filter", compose_filter, "auto", "sequence", "alt_sequence", "match")
    return Fst.of(wfsa.compose(fst_of(ifst1).to_wfst(), fst_of(ifst2).to_wfst()))


def difference(
    ifst1: FstLike, ifst2: FstLike, compose_filter: str = "auto", connect: bool = True
) -> Fst:
    """The strings of an acceptor that another, which has no weights, rejects. Also `-`."""
    require_option("compose_filter", compose_filter, "auto", "sequence", "alt_sequence", "match")
    kept, removed = acceptor_of(ifst1, "difference"), unweighted_acceptor_of(ifst2, "difference")
    return Fst.of(determinize.difference(kept, removed))


def expression_of(operand: FstLike) -> Expression:
    """The present value of an operand."""
    if isinstance(operand, Fst):
        return operand.expression
    labels = labels_of(operand)
    return Chain(labels, labels)


def fst_of(operand: FstLike) -> Fst:
    """An `Fst` itself, or that of a string."""
    return operand if isinstance(operand, Fst) else accep(operand)


def acceptor_of(operand: FstLike, function: str) -> WFSA[float]:
    """An operand whose arcs must all write what they read."""
    t = fst_of(operand).to_wfst()
    if not is_identity(machine_of(t, function, transducers=True)):
        raise FstOpError(f"{function} needs an acceptor. `project` keeps one side of a transducer.")
    return wfsa.project(t, "input")


def unweighted_acceptor_of(operand: FstLike, function: str) -> WFSA[bool]:
    """Such an operand that must have no weights either."""
    a = acceptor_of(operand, function)
    if not is_unweighted(machine_of(a, function)):
        raise FstOpError(
            f'{function} needs an unweighted acceptor: use arcmap(map_type="rmweight")'
        )
    return wfsa.convert(a, BOOLEAN)


@contextlib.contextmanager
def file_errors() -> Iterator[None]:
    """Raise what goes wrong with a file as pynini's error."""
    try:
        yield
    except (OSError, wfsa.FormatError) as error:
        raise FstIOError(str(error)) from error


def from_file(t: WFST[float]) -> WFST[float]:
    """A transducer that was read, with the file's numbers as labels though it has symbol tables."""
    a = machine_of(t, "read", transducers=True)
    require_option("arc_type", "standard" if t.semiring is TROPICAL else "log", "standard")
    inputs, outputs = ({x: key or EPSILON for x, key in (ids or {}).items()} for ids in a.symbols)
    return wfsa.relabel(wrapped(a.replace(symbols=_MODEL.symbols)), input=inputs, output=outputs)


class Paths:
    """A cursor on the paths of a transducer. The plural methods list the paths that remain."""

    def __init__(self, t: WFST[float], input_type: TokenType, output_type: TokenType) -> None:
        self._transducer, self._input_type, self._output_type = t, input_type, output_type
        self.reset()

    def reset(self) -> None:
        """Go back to the first path."""
        self._rest = wfsa.shortest_paths(self._transducer)
        self.next()

    def next(self) -> None:
        """Go on to the next path."""
        self._current = next(self._rest, None)

    def done(self) -> bool:
        """Whether all paths have been passed."""
        return self._current is None

    def _path(self) -> Path[float]:
        if self._current is None:
            raise FstOpError("there are no more paths")
        return self._current

    def ilabels(self) -> list[int]:
        """The input of each arc of this path, with 0 for ε."""
        return [0 if arc[1] is EPSILON else arc[1] for arc in self._path().arcs]

    def olabels(self) -> list[int]:
        """The output of each arc of this path, with 0 for ε."""
        return [0 if arc[2] is EPSILON else arc[2] for arc in self._path().arcs]

    def istring(self) -> str:
        """What this path reads."""
        return text_of(self._path().word, self._input_type)

    def ostring(self) -> str:
        """What this path writes."""
        return text_of(self._path().output or (), self._output_type)

    def weight(self) -> Weight:
        """The weight of this path."""
        return Weight("tropical", self._path().weight)

    def items(self) -> Iterator[tuple[str, str, Weight]]:
        """The input, output and weight of each path."""
        return ((self.istring(), self.ostring(), self.weight()) for _ in self._steps())

    def istrings(self) -> Iterator[str]:
        """What each path reads."""
        return (self.istring() for _ in self._steps())

    def ostrings(self) -> Iterator[str]:
        """What each path writes."""
        return (self.ostring() for _ in self._steps())

    def weights(self) -> Iterator[Weight]:
        """The weight of each path."""
        return (self.weight() for _ in self._steps())

    def _steps(self) -> Iterator[None]:
        while not self.done():
            yield
            self.next()
