"""Schützenberger's reduction: the fewest states that any automaton over a field can have."""

from semiring._algebra import require
from semiring._matrices import Span
from semiring._runtime import Limits, W, Weight

from .._core import WFSA, Machine, Size, acceptor, machine_from_arcs, opened
from .epsilon import Stepper, without_epsilon
from .rational import mirrored


def reduce(a: WFSA[W], *, max_memory: Size = None, timeout: float | None = None) -> WFSA[W]:
    """An equivalent automaton with as few states as possible, over an exact field.

    The result is seldom deterministic. Its size is the rank of the Hankel matrix, and it takes
    O(s·n³) operations on weights for s letters.

    >>> from semiring import RATIONAL
    >>> from wfsa import WFSA, reduce
    >>> a = WFSA.from_words(RATIONAL, {"ax": 1, "bx": 2, "cx": 3})
    >>> a.num_states, reduce(a).num_states
    (7, 3)
    """
    with opened(a, "reduce", "Reduction", max_memory, timeout) as (machine, limits):
        return acceptor(reduced(machine, limits))


def reduced(a: Machine, limits: Limits) -> Machine:
    """An equivalent machine with as few states as possible, over an exact field."""
    require(a.ring, "inverse", "reduce")
    require(a.ring, "negate", "reduce")
    if not a.ring.is_exact:
        raise TypeError(
            f"reduce needs exact weights to decide a rank, and those of {a.ring} are "
            "rounded. Convert the automaton to RATIONAL first."
        )
    backward = mirrored(without_epsilon(a, limits)).replace(ring=a.ring.opposite)
    forward = mirrored(_on_reachable_span(backward, limits)).replace(ring=a.ring)
    return _on_reachable_span(forward, limits)


def _on_reachable_span(a: Machine, limits: Limits) -> Machine:
    """The automaton whose states are a basis of the vectors that words lead to."""
    form = a.ring.working_form
    stepper, span = Stepper(a, form), Span(form.ring, limits)
    initial = {state: form.lift(weight) for state, weight in span.express(stepper.start).items()}
    arcs: list[tuple[int, object, int, Weight]] = []
    final = {}
    for state, vector in enumerate(span.basis):  # which grows meanwhile
        final[state] = form.lift(stepper.final_weight(vector))
        for label, reached in stepper.successors(vector):
            coordinates = span.express(reached).items()
            arcs += [(state, a.labels[label], t, form.lift(weight)) for t, weight in coordinates]
    b = machine_from_arcs(a.ring, arcs, initial, final, (), a.labels)
    return b.replace(symbols=a.symbols)
