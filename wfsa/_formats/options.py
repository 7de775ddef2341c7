"""The options of `read` and `write`, as the module of a format sees them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from semiring._algebra import Traits, traits_of
from semiring._runtime import Limits

from .._core import EPSILON, Ends, Label, Machine
from .source import Access
from .symbols import Spelling, SymbolTable, read_symbols

Entries: TypeAlias = Iterator[tuple[str, Machine]]
"""The keys and automata of a file. Each is read when it is asked for."""
WrittenEntries: TypeAlias = Iterator[tuple[str, Iterator[bytes]]]
"""Keys, each with the bytes of its automaton."""


@dataclass(frozen=True)
class Options:
    """See `wfsa.read`. None stands for the format's own default."""

    access: Access
    transducer: bool | None = False  # what is wanted; None for whichever the file holds
    format: str | None = None  # only if the user named it
    semiring: Traits | None = None
    symbols: SymbolTable | None = None
    input_symbols: SymbolTable | None = None
    output_symbols: SymbolTable | None = None
    acceptor: bool | None = None
    project: str | None = None
    epsilon: Label = None
    keep_special: bool | None = None
    initial: Ends | None = None
    final: Ends | None = None
    acoustic_scale: float | None = None
    lm_scale: float | None = None
    pronunciation_scale: float | None = None
    word_penalty: float | None = None
    scales: Mapping[str, float] | None = None
    bits: Sequence[str] | None = None
    whole_lattices: bool = False  # read Kaldi's lattices so that they can be written back

    @classmethod
    def of(cls, **given: Any) -> Options:
        """From a user's arguments. Symbol tables are read here."""
        if (project := given.get("project")) not in (None, "input", "output"):
            raise ValueError(f'project must be "input" or "output", not {project!r}')
        access = Access(*(given.pop(name, None) for name in Access._fields[:-1]))
        for name, value in given.items():
            if name.endswith("symbols") and value is not None:
                given[name] = read_symbols(value, access._replace(max_bytes=None))
                access = access._replace(has_bytes=access.has_bytes or given[name].has_bytes)
        if given.get("semiring") is not None:
            given["semiring"] = traits_of(given["semiring"])
        given["keep_special"] = given.get("keep_special") or None
        return cls(access, **given)

    @property
    def sides(self) -> tuple[int, ...]:
        """The sides that are wanted: 0 for the input, and 1 for the output."""
        return {None: (0, 1), "input": (0,), "output": (1,)}[self.project]

    def epsilon_names(self, *default: str) -> set[str]:
        """The names that stand for ε, given the format's own."""
        if self.epsilon is None:
            return set(default)
        return set() if self.epsilon is EPSILON else {str(self.epsilon)}

    def table(self, side: int) -> SymbolTable | None:
        """The user's symbol table for a side."""
        own = self.output_symbols if side else self.input_symbols
        return self.symbols if own is None else own


class WriteOptions(NamedTuple):
    """See `wfsa.write`."""

    format: str
    acceptor: bool
    arc_type: str | None
    spellings: Sequence[Spelling]  # of both sides, for the formats that have symbol tables
    limits: Limits
