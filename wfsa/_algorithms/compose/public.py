"""The public functions."""

from typing import Any

from ..._core import WFSA, WFST, Automaton, Size, acceptor, machine_of, opened, wrapped
from .composition import composed, intersected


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
