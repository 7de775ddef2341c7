"""What the formats of model checkers, BA and Mata, share: no weights, and no special label 0."""

import dataclasses
import re
from collections.abc import Iterator
from typing import Any

from semiring import BOOLEAN
from semiring._algebra import traits_of

from .._algorithms.convert import unweighted_copy
from .._core import EPSILON, Machine, arc_sources
from .assembly import Columns, assemble, named_columns
from .options import Options
from .source import Source
from .symbols import check_tokens, used_letters
from .text import shown, typed_names


def from_tokens(
    source: Source,
    arcs: list[tuple[str, str, str]],
    ends: tuple[list[str], list[str]],
    other_states: list[str],
    epsilons: set[str],
    options: Options,
) -> Machine:
    """The automaton. States are ints if all their tokens are, and so are labels."""
    epsilons = options.epsilon_names(*epsilons)
    state = typed_names(
        [*ends[0], *ends[1], *other_states, *(q for p, _, t in arcs for q in (p, t))]
    )
    source.limits.check()
    label: dict[str, Any] = typed_names([x for _, x, _ in arcs if x not in epsilons])
    named = [(state[p], label.get(x, EPSILON), state[q]) for p, x, q in arcs]
    initial, final = (dict.fromkeys(map(state.get, tokens), True) for tokens in ends)
    states = list(state.values())
    source.limits.check()
    columns = named_columns(traits_of(BOOLEAN), named, None, initial, final, states)
    return assemble_unweighted(source, columns, options)


def assemble_unweighted(source: Source, columns: Columns, options: Options) -> Machine:
    """An arc that is listed twice counts once, whatever the semiring."""
    a = assemble(source, columns, dataclasses.replace(options, semiring=None))
    return a if options.semiring is None else unweighted_copy(a, options.semiring)


def to_tokens(
    a: Machine, what: str, forbidden: str, prefix: str, state: str
) -> tuple[list[str], list[str]]:
    """A token for each state and each label. No label may have the pattern `forbidden` in it.

    Unless all states match the pattern `state`, they get `prefix` and a number.
    """
    if a.is_transducer:
        raise ValueError(f"{what} cannot hold a transducer. `project` keeps one of its sides.")
    if not a.ring.is_boolean:
        raise ValueError(
            f"{what} has no weights, so it cannot hold {a.ring}. `convert` it to BOOLEAN."
        )
    if a.has_epsilon:
        raise ValueError(f"{what} has no ε-arcs. Call `remove_epsilon` first.")
    letters = used_letters(a, 0)
    texts = [str(letter) for letter in letters]
    check_tokens(texts, what, forbidden)
    if list(typed_names(texts).values()) != letters:
        raise ValueError(
            f"the labels {shown(letters)} would read back differently from {what}, which holds "
            "either ints or other strings. JSON holds any label."
        )
    states = list(a.states)
    if not all(isinstance(name, str) and re.fullmatch(state, name) for name in states):
        states = [f"{prefix}{number}" for number in range(len(states))]
    return states, [str(label) for label in a.labels]


def numbered_arcs(a: Machine) -> Iterator[tuple[int, int, int]]:
    """The source, label and target of each arc."""
    columns = arc_sources(a.arcs.first), a.arcs.labels, a.arcs.targets
    return zip(*(column.data for column in columns), strict=True)
