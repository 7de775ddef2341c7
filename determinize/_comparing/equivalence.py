"""Whether two automata give every word the same weight, and if not, a shortest word to show it."""

import contextlib
import math
import numbers
from decimal import Decimal
from functools import partial
from typing import Literal, NamedTuple

from semiring import BudgetExceeded, DivergentSum
from semiring._algebra import alike
from semiring._runtime import (
    Limits,
    Steps,
    Strategy,
    W,
    attempt,
    checked_budget,
    finish,
    race,
)
from wfsa._algorithms.compose import pair_weight
from wfsa._algorithms.rational import united
from wfsa._algorithms.rounding import finer_parts
from wfsa._algorithms.sides import projected
from wfsa._core import (
    Automaton,
    Machine,
    Size,
    Word,
    is_acyclic,
    machine_of,
    on_one_alphabet,
    opened,
    spell,
    trimmed,
)

from .._guard import about_divide
from .._minimal import can_check, guessing_budget, two_outputs, within_range
from .._mohri import NotFunctional
from .._unweighted import first_difference, same_language
from .quotients import by_quotient
from .rounding import MATERIAL, cancellation, coarseness, extremes, paying_last
from .shapes import are_identical, differ_by_potentials
from .side_by_side import Budget, path_by_path, side_by_side

_TRIAL_STATES, _TRIAL_GROWTH = 2_000, 10


def equivalent(
    a: Automaton[W],
    b: Automaton[W],
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
) -> bool:
    """Whether every word has the same weight in both automata.

    It has the methods, options and errors of `counterexample`, but may decide without finding a
    shortest word, which is often far quicker.

    >>> from determinize import equivalent
    >>> from wfsa import regex
    >>> equivalent(regex("(ab)*a"), regex("a(ba)*"))
    True
    """
    return _compared("equivalent", a, b, budget, max_memory, timeout, tolerance) is None


def counterexample(
    a: Automaton[W],
    b: Automaton[W],
    *,
    budget: float | Literal["monoid"] | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
    tolerance: float | None = None,
) -> Word | None:
    """A shortest word that the automata weigh differently, or None. The empty word is `()`.

    Over exact fields, and where weights are numbers, this is linear algebra in polynomial time.
    Boolean automata are compared by antichains. Over other semirings both are determinized side by
    side until a difference shows. Where plus picks the better weight, the comparison also ends if
    one of the two has a deterministic equivalent.

    For transducers the word is an input with different outputs or weights, perhaps not a shortest.

    Args:
        a: An automaton or a transducer.
        b: Another over the same semiring.
        budget: The most states that each search may find, as in `determinize`.
        max_memory: Bytes, or a size like "2G". By default half of the free memory.
        timeout: Seconds.
        tolerance: Rounded weights may differ by twice this for each letter, and large costs by
            their own rounding too.

    Raises:
        BudgetExceeded: The search found no difference, and did not end.
        NotFunctional: Transducers that are not functional show no difference, nor the same paths.
        FloatingPointError: Rounding or the range of floats could hide a difference.

    >>> from determinize import counterexample
    >>> from wfsa import regex
    >>> counterexample(regex("a*b*"), regex("(a|b)*"))
    ('b', 'a')
    """
    return _compared("counterexample", a, b, budget, max_memory, timeout, tolerance)


class _Question(NamedTuple):
    """The options of a comparison."""

    wants_word: bool  # a shortest one. Otherwise any list of labels stands for a difference
    budget: Budget
    tolerance: float
    limits: Limits

    @property
    def max_states(self) -> float:
        return math.inf if self.budget in (None, "monoid") else checked_budget(self.budget)


def _compared(
    function: str,
    a: Automaton[W],
    b: Automaton[W],
    budget: Budget,
    max_memory: Size,
    timeout: float | None,
    tolerance: float | None,
) -> Word | None:
    """A word that tells two automata apart, or for `equivalent` perhaps just `()`."""
    with opened(a, function, "The comparison", max_memory, timeout, transducers=True) as (
        x,
        limits,
    ):
        sides = on_one_alphabet(function, [x, machine_of(b, function, transducers=True)])
        x, y = (trimmed(side, limits) for side in sides)
        if budget not in (None, "monoid"):
            checked_budget(budget)
        question = _Question(
            function != "equivalent", budget, x.checked_tolerance(tolerance), limits
        )
        return (_of_transducers if x.is_transducer else _of_acceptors)(x, y, question)


def _of_acceptors(a: Machine, b: Machine, question: _Question) -> Word | None:
    wants_word, budget, tolerance, limits = question
    if are_identical(a, b):
        return None
    if a.ring.is_boolean:
        arguments = (
            a,
            b,
            question.max_states,
            limits,
            partial(side_by_side, a, b, budget, tolerance),
        )
        if not wants_word:  # deciding is often far cheaper than a shortest word
            return None if same_language(*arguments) else ()
        labels = first_difference(*arguments)
    else:
        labels = _weighted_difference(a, b, question)
        for x, y, finer in finer_parts(a, b, tolerance, limits):  # where a file has rounded them
            if labels is None and not are_identical(x, y):
                labels = _weighted_difference(x, y, question._replace(tolerance=finer))
    return None if labels is None else tuple(a.labels[label] for label in labels)


def _of_transducers(a: Machine, b: Machine, question: _Question) -> Word | None:
    """An input for which two transducers differ.

    If no input has two outputs in their union, only the weights of the inputs are left to compare.
    Otherwise the question is undecidable in general, and only some answers can be given.
    """
    tolerance, limits = question.tolerance, question.limits

    def differ_on(word: Word, output: Word) -> bool:
        x, y = (pair_weight(t, word, output, limits) for t in (a, b))
        return not alike(a.ring, x, y, 2 * (len(word) + len(output) + 1) * tolerance)

    if are_identical(a, b):
        return None
    inputs = projected(a, "input"), projected(b, "input")
    if (clash := two_outputs(united([a, b]), limits)) is None:
        return _of_acceptors(*inputs, question)
    word, outputs = clash
    if any(differ_on(word, output) for output in outputs):
        return word
    with attempt(limits):
        names = range(len(a.labels))
        by_pairs = question._replace(wants_word=True)
        path = _of_acceptors(a.replace(labels=names), b.replace(labels=names), by_pairs)
        if path is None:
            return None
        x, y = (
            tuple(letters[i] for i in column[list(path)].tolist() if i)
            for letters, column in a.sides
        )
        if differ_on(x, y):
            return x
    with attempt(limits), contextlib.suppress(DivergentSum):
        if (x_or_none := _of_acceptors(*inputs, question)) is not None:
            return x_or_none
    error = NotFunctional(word, outputs)
    error.args = (
        f"No method decides whether two transducers are equivalent unless they are functional, and "
        f"here {spell(word)} gives both {spell(outputs[0])} and {spell(outputs[1])}. No difference "
        "was found, but they align input and output differently. Compare `apply` of both on the "
        "inputs at hand instead.",
    )
    raise error


def _weighted_difference(a: Machine, b: Machine, question: _Question) -> list[int] | None:
    ring, (_, _, tolerance, limits) = a.ring, question
    if not (ring.is_semifield and differ_by_potentials(a, b, tolerance, limits)):
        is_linear = (ring.is_field and ring.is_exact) or (_has_numbers(a) and _has_numbers(b))
        if (labels := (_by_algebra if is_linear else _by_search)(a, b, question)) is not None:
            return labels
    if max(cancellation(a), cancellation(b)) > MATERIAL:
        raise FloatingPointError(
            f"No word shows a difference, but some weights in {ring} are so far better than one "
            "that rounding could hide it. Use an exact semiring, such as EXACT_TROPICAL."
        )
    return None


def _has_numbers(a: Machine) -> bool:
    """Whether the weights are fractions or rounded numbers, with their own + and ×."""
    kinds = numbers.Rational if a.ring.is_exact else numbers.Complex | Decimal
    return a.ring.is_arithmetic and all(isinstance(weight, kinds) for weight in extremes(a))


def _by_algebra(a: Machine, b: Machine, question: _Question) -> list[int] | None:
    from .linear import by_algebra  # gmpy2 is slow to import

    return by_algebra(a, b, question.tolerance, question.limits)


def _by_search(a: Machine, b: Machine, question: _Question) -> list[int] | None:
    """Determinize both, which is compiled and mostly quick. If that has no end, try what might."""
    ring, (_, budget, tolerance, limits) = a.ring, question
    if ring.is_semifield:
        a, b = paying_last(a), paying_last(b)
    trial = budget
    if not all(is_acyclic(m.arcs.first, m.arcs.targets, limits) for m in (a, b)):
        trial = min(question.max_states, _TRIAL_STATES + _TRIAL_GROWTH * (a.size + b.size))
    with attempt(limits), contextlib.suppress(FloatingPointError):
        return finish(side_by_side(a, b, trial, tolerance, limits))
    if ring.nats is not None:
        with contextlib.suppress(FloatingPointError):
            return _by_algebra(a, b, question)
    coarse = tolerance + coarseness(a) + coarseness(b)  # residuals may drift by rounding alone
    strategies: list[Strategy[list[int] | None]] = [
        partial(side_by_side, a, b, budget, tolerance, certify=False),
        partial(path_by_path, a, b, budget, coarse),
    ]
    is_ordered = ring.is_idempotent and ring.is_semifield and a.start and b.start
    if is_ordered and can_check(united([a, b]), limits):
        orders = [(x, y) for x, y in [(a, b), (b, a)] if y.is_deterministic] or [(a, b), (b, a)]
        strategies[:0] = [partial(_by_quotient, x, y, question, coarse) for x, y in orders]
    try:
        return race([(within_range(strategy), 1) for strategy in strategies], a.num_arcs, limits)
    except BudgetExceeded as error:
        if error.limit != "budget":
            raise
    raise limits.exceeded(
        "budget",
        f"it passed its budget, and no word so far shows a difference. In {ring} no method "
        "decides every pair of automata; a larger `budget` tries longer words."
        + about_divide(ring),
    )


def _by_quotient(
    a: Machine, b: Machine, question: _Question, tolerance: float, limits: Limits
) -> Steps[list[int] | None]:
    """It finds no shortest word, so where one is wanted it leaves a difference to the others."""
    budget = guessing_budget(
        b, None if question.budget in (None, "monoid") else question.max_states
    )
    if (yield from by_quotient(a, b, budget, tolerance, limits)):
        return None
    if question.wants_word:
        raise limits.exceeded("budget", "they differ.")
    return []
