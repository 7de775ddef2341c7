"""Schützenberger's reduction: the fewest states that any automaton over a field can have."""

from semiring._abilities import name_of, require, working_form
from semiring._limits import Limits
from semiring._matrices.span import Span
from semiring._protocols import Weight
from semiring._tolerance import is_inexact

from .._automaton import WFSA, check_automaton
from .._paths.epsilon import without_epsilon
from .._stepping import Stepper
from .rational import reverse


def reduce(a: WFSA, *, max_memory: int | str | None = None, timeout: float | None = None) -> WFSA:
    """An equivalent automaton with as few states as possible, over an exact field.

    The result is seldom deterministic. Its size is the rank of the Hankel matrix, and it takes
    O(s·n³) operations on weights for s letters.
    """
    check_automaton(a, "reduce")
    require(a._ring, "inverse", "reduce")
    require(a._ring, "negate", "reduce")
    if is_inexact(a._ring):
        raise TypeError(
            f"reduce needs exact weights to decide a rank, and those of {name_of(a._ring)} are "
            "floats. Convert the automaton to RATIONAL first."
        )
    limits = Limits(max_memory, timeout, "Reduction")
    backward = _on_reachable_span(reverse(without_epsilon(a, limits)), limits)
    return _on_reachable_span(reverse(backward), limits)


def _on_reachable_span(a: WFSA, limits: Limits) -> WFSA:
    """The automaton whose states are a basis of the vectors that words lead to."""
    form = working_form(a._ring)
    stepper, span = Stepper(a, form), Span(form.ring, limits)
    initial = {state: form.lift(weight) for state, weight in span.express(stepper.start).items()}
    arcs: list[tuple[int, object, int, Weight]] = []
    final = {}
    for state, vector in enumerate(span.basis):  # which grows meanwhile
        final[state] = form.lift(stepper.final_weight(vector))
        for label, reached in stepper.successors(vector):
            coordinates = span.express(reached).items()
            arcs += [(state, a._labels[label], t, form.lift(weight)) for t, weight in coordinates]
    return WFSA(a._ring, arcs, initial, final, alphabet=a.alphabet)
