"""New automata and transducers from old ones."""

from collections.abc import Callable
from typing import Any, Literal

from semiring import Semiring
from semiring._algebra import require_commuting, traits_of
from semiring._runtime import Weight

from .._core import COPY_BYTES, trimmed
from .._operations import (
    concatenated,
    converted,
    minimized,
    mirrored,
    pushed,
    reduced,
    starred,
    united,
)
from .._paths import without_epsilon
from .acceptor import WFSA, acceptor
from .automaton import Automaton, Size, machine_of, opened
from .transducer import Either, like


def trim(a: Either, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """The automaton without its useless states. The others keep their names. Linear time."""
    with opened(a, "trim", "Trimming", max_memory, timeout, transducers=True) as (machine, limits):
        return like(a, trimmed(machine, limits))


def remove_epsilon(a: Either, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """An automaton without ε-arcs that gives every word the same weight.

    States keep their names. If there were ε-arcs, the states that are now useless are left out.

    Raises:
        DivergentSum: The ε-cycles on some accepting path have no sum.
        BudgetExceeded: A limit fired. The result can have quadratically many arcs.
    """
    with opened(a, "remove_epsilon", "ε-removal", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return like(a, without_epsilon(machine, limits) if machine.has_epsilon else machine)


def push(
    a: Either,
    *,
    toward: Literal["initial", "final"] = "initial",
    max_memory: Size = None,
    timeout: float | None = None,
) -> Either:
    """An equivalent trim automaton with its weights as early, or as late, as they can be.

    Toward the initial states, the weights of each state's arcs and its final weight add up to
    one. Toward the final states, the same holds for the arcs into it and its initial weight.
    Where signed weights add up to zero, they stay so.

    Raises:
        DivergentSum: The sum over the paths from, or to, some state has no value.
    """
    with opened(a, "push", "Pushing", max_memory, timeout, transducers=True) as (machine, limits):
        return like(a, pushed(machine, toward, limits))


def minimize(
    a: Either,
    *,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Either:
    """The equivalent deterministic automaton with the fewest states, in O(m log n) time.

    `a` must be deterministic, over a semifield. The result has no dead state, and its states are
    numbered from 0. Float weights that agree within `tolerance` count as equal.

    A transducer is minimized as an automaton over pairs of labels: its outputs stay on their arcs.
    """
    with opened(a, "minimize", "Minimization", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return like(a, minimized(machine, machine.checked_tolerance(tolerance), limits))


def reduce(a: WFSA, *, max_memory: Size = None, timeout: float | None = None) -> WFSA:
    """An equivalent automaton with as few states as possible, over an exact field.

    The result is seldom deterministic. Its size is the rank of the Hankel matrix, and it takes
    O(s·n³) operations on weights for s letters.
    """
    with opened(a, "reduce", "Reduction", max_memory, timeout) as (machine, limits):
        return acceptor(reduced(machine, limits))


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


def convert(
    a: Either,
    semiring: Semiring[Any],
    weight: Callable[[Weight], Any] | None = None,
    *,
    max_memory: Size = None,
    timeout: float | None = None,
) -> Either:
    """The same states and arcs over another semiring.

    `weight` maps each non-zero weight. By default a weight keeps its meaning:

    - To or from BOOLEAN, every non-zero weight becomes one.
    - Costs (TROPICAL, LOG, EXACT_TROPICAL) keep their values among themselves, and so do
      numbers that multiply (REAL, VITERBI, RATIONAL, COUNTING).
    - A cost c is the score -c in MAX_PLUS, and the probability e^-c.
    - A float becomes the exact number that it prints as.
    """
    with opened(
        a, "convert", "Conversion", max_memory, timeout, transducers=True, backoff=True
    ) as (machine, limits):
        return like(a, converted(machine, traits_of(semiring), weight, limits))
