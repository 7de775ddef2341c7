"""The public functions."""

from semiring._algebra import require_commuting

from ..._core import COPY_BYTES, Automaton, Either, Size, like, machine_of, opened
from .rational import concatenated, mirrored, starred, united


def union(a: Either, *others: Automaton) -> Either:
    """The automaton in which a word weighs the sum of its weights in the operands. Also `a | b`."""
    return like(a, united([machine_of(b, "union", transducers=True) for b in (a, *others)]))


def concat(a: Either, *others: Automaton) -> Either:
    """The automaton that reads a word of each operand in turn. Also `a + b`.

    A word weighs the sum, over all ways to split it, of the product of its parts' weights.
    The operands are joined by ε-arcs through one new state each.
    """
    return like(a, concatenated([machine_of(b, "concat", transducers=True) for b in (a, *others)]))


def closure(a: Either) -> Either:
    """The Kleene star: any number of words of `a` in turn, with the product of their weights.

    If `a` accepts the empty word, the result has an ε-cycle, whose sum must exist.
    """
    return like(a, starred(machine_of(a, "closure", transducers=True)))


def reverse(a: Either, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """The automaton in which a word weighs what its mirror image weighs in `a`.

    Every arc is turned around, and the initial and final weights are exchanged. The weights must
    commute.
    """
    with opened(a, "reverse", "Reversal", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        weights = machine.arcs.weights, machine.initial, machine.final
        require_commuting(machine.ring, "reverse", weights, weights, limits)
        limits.claim(2 * COPY_BYTES * machine.size)
        return like(a, mirrored(machine))
