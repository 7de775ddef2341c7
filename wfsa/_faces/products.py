"""Products of two automata, and the sides of a transducer."""

from typing import Any, Literal, overload

from .._products import composed, intersected
from .._transducers import Renaming, crossed, inverted, projected, renamed, renamed_sides
from .acceptor import WFSA, acceptor
from .automaton import Automaton, Size, machine_of, opened, wrapped
from .transducer import WFST, Either, like


def intersect(
    a: WFSA, b: WFSA, *, beam: Any = None, max_memory: Size = None, timeout: float | None = None
) -> WFSA:
    """The automaton in which a word weighs the product of its two weights. Also `a & b`.

    Either side may have ε-arcs and `BACKOFF` arcs. The result is trim and has no `BACKOFF` arc.
    Its states are pairs `(p, q)`; where `p` has ε-arcs that must wait for the next letter,
    `(p, q, EPSILON)`. Numbers replace the names of an operand that are deeply nested already.

    Args:
        beam: Build only what `prune` would keep with this beam. Every word within it of the best
            word keeps its exact weight.

    Raises:
        TypeError: A weight of `a` does not commute with one of `b`.
        BudgetExceeded: A limit fired. The product can be as large as both sizes multiplied.
    """
    with opened(a, "intersect", "Intersection", max_memory, timeout, backoff=True) as (
        left,
        limits,
    ):
        return acceptor(intersected(left, machine_of(b, "intersect", backoff=True), limits, beam))


def compose(
    t: Automaton,
    u: Automaton,
    *,
    beam: Any = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFST:
    """The transducer that feeds the outputs of `t` to `u`. Also `t @ u`.

    The pair (x, z) weighs the sum, over all words y, of t(x, y) times u(y, z). A `WFSA` stands for
    its identity. Labels match by name, ε may be anywhere, and `u` may read `BACKOFF`. The states,
    the beam and the errors are those of `intersect`.
    """
    kinds = {"transducers": True, "backoff": True}
    with opened(t, "compose", "Composition", max_memory, timeout, **kinds) as (left, limits):
        result: WFST = wrapped(composed(left, machine_of(u, "compose", **kinds), limits, beam))
        return result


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
