"""The public functions."""

from typing import Any, Literal, overload

from ..._core import WFSA, WFST, Automaton, Either, acceptor, like, machine_of, wrapped
from .building import crossed
from .sides import Renaming, inverted, projected, renamed, renamed_sides


def cross(a: WFSA, b: WFSA) -> WFST:
    """The transducer from every word of `a` to every word of `b`, with their weights' product."""
    t: WFST = wrapped(crossed(machine_of(a, "cross"), machine_of(b, "cross")))
    return t


def invert(t: Either) -> Either:
    """The transducer with its inputs and outputs exchanged. A `WFSA` is its own inverse."""
    return like(t, inverted(machine_of(t, "invert", transducers=True, backoff=True)))


def project(t: Automaton, side: Literal["input", "output"]) -> WFSA:
    """The automaton of a transducer's inputs, or of its outputs.

    A word weighs the sum over all pairs that have it on that side.
    """
    return acceptor(projected(machine_of(t, "project", transducers=True, backoff=True), side))


@overload
def relabel(a: Either, mapping: Renaming) -> Either: ...


@overload
def relabel(
    a: Automaton, *, input: Renaming | None = None, output: Renaming | None = None
) -> WFST: ...


def relabel(
    a: Automaton,
    mapping: Renaming | None = None,
    *,
    input: Renaming | None = None,
    output: Renaming | None = None,
) -> Any:
    """The same states and arcs with other labels. The new label `EPSILON` deletes a letter.

    A mapping leaves alone the labels that it lacks, and may have `EPSILON` and `BACKOFF` as keys.
    A function is called once for each letter, and never for those two. Arcs that become alike
    are added up.

    Args:
        mapping: For a `WFSA`, or for both sides of a `WFST`.
        input: For the input side only. The result is a `WFST`, also if `a` is a `WFSA`.
        output: Likewise for the output side.

    Raises:
        ValueError: Letters would be merged or deleted beside `BACKOFF` arcs that remain.
    """
    machine = machine_of(a, "relabel", transducers=True, backoff=True)
    if (mapping is None) == (input is None and output is None):
        raise TypeError("relabel takes either one mapping, or `input=` and `output=`")
    if mapping is not None:
        return wrapped(renamed(machine, mapping))
    return wrapped(renamed_sides(machine, *({} if x is None else x for x in (input, output))))
