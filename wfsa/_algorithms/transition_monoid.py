"""The transition monoid: the matrices of all words, or a word that shows them to be endless."""

import contextlib
import functools
import itertools
from typing import Any

import numpy as np

from semiring import BudgetExceeded, Matrix, Monoid
from semiring._algebra import filled
from semiring._matrices import matrix_of
from semiring._runtime import Limits, cached_property, checked_budget, share_of

from .._core import WFSA, Arcs, Machine, Size, Word, label_matrices, opened, spell
from .epsilon import Stepper, without_epsilon
from .pumping import cannot_cancel, never_repeats
from .rational import united

_SMALL = 300  # elements. A monoid with more is suspected of being infinite.
_WORDS_TRIED = 200
_SECONDS_TO_PROVE, _BYTES_TO_PROVE = 2.0, 200 << 20


class InfiniteMonoid(BudgetExceeded):
    """A transition monoid is provably infinite.

    Attributes:
        word: A word whose powers all have different matrices. If the monoid is projective, they
            differ by more than a factor.
    """

    __module__ = "wfsa"

    def __init__(self, message: str, word: Word) -> None:
        super().__init__(message)
        self.word = word


class TransitionMonoid(Monoid):
    """A `Monoid` whose generators are the matrices of an automaton's letters."""

    __module__ = "wfsa"

    def __init__(
        self,
        a: Machine,
        budget: float | None,
        tolerance: float,
        limits: Limits,
        *,
        projective: bool,
    ) -> None:
        limits.claim(100 * a.num_states * len(a.labels) + 120 * a.num_arcs)
        matrices = label_matrices(a, list(range(1, len(a.labels))))
        generators = dict(zip(a.labels[1:], matrices, strict=True))
        super().__init__(
            a.ring, a.num_states, generators, budget, tolerance, limits, projective=projective
        )
        self._automaton = a

    @cached_property
    def accepting(self) -> frozenset[Matrix[Any]]:
        """The elements whose words the automaton accepts: those of non-zero weight."""
        a, size = self._automaton, self._size
        initial, final = matrix_of(a.ring, [a.start], size), a.final.tolist()
        return frozenset(m for m in self if (initial @ m @ final)[0] != a.ring.zero)


def transition_monoid(
    a: WFSA[Any],
    *,
    budget: float | None = None,
    projective: bool = False,
    tolerance: float | None = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> TransitionMonoid:
    """The monoid that the letters' matrices generate, with its `accepting` subset.

    The options are those of `semiring.generate_monoid`. ε-arcs are removed first. For the Boolean
    monoid of a weighted automaton, pass `convert(a, BOOLEAN)`.

    >>> from wfsa import families, transition_monoid
    >>> monoid = transition_monoid(families.moore(3))
    >>> len(monoid), monoid.element("aa") in monoid.accepting
    (65, True)

    Raises:
        BudgetExceeded: The monoid is infinite, or larger than a limit allows. If it is provably
            infinite, the error's `word` is one whose powers all differ.
    """
    stage = "Enumerating the monoid"
    with opened(a, "transition_monoid", stage, max_memory, timeout) as (machine, limits):
        tolerance = machine.checked_tolerance(tolerance)
        b = without_epsilon(machine, limits, trim=False)
        if b.ring.size is None and (b.ring.is_exact or cannot_cancel(b)):
            few = _SMALL if budget is None else min(_SMALL, checked_budget(budget))
            try:
                with limits.temporarily():
                    return TransitionMonoid(b, few, tolerance, limits, projective=projective)
            except BudgetExceeded as error:
                if error.limit != "budget":
                    raise
            _refute_finiteness(b, projective, tolerance, limits)
        return TransitionMonoid(b, budget, tolerance, limits, projective=projective)


def _refute_finiteness(a: Machine, projective: bool, tolerance: float, limits: Limits) -> None:
    """Raise `InfiniteMonoid` if a short search finds a word whose powers all differ."""
    letters = np.unique(a.arcs.labels).tolist()
    words = (word for n in range(1, 9) for word in itertools.product(letters, repeat=n))
    found = None
    share = share_of(limits, seconds=_SECONDS_TO_PROVE, memory=_BYTES_TO_PROVE)
    with contextlib.suppress(BudgetExceeded, FloatingPointError), share:
        share.claim(50 * a.num_states * a.size)
        rows = _rows(a, anchored=not projective)
        candidates = itertools.islice(words, _WORDS_TRIED)
        found = next((v for v in candidates if _powers_differ(rows, [*v], tolerance, share)), None)
    if found is not None:
        word = tuple(a.labels[label] for label in found)
        raise InfiniteMonoid(
            f"The transition monoid is infinite: the powers of {spell(word)} all have different "
            f"matrices{', even up to a factor' * projective}. The monoid of `convert(a, BOOLEAN)`, "
            "which ignores weights, is finite.",
            word,
        )


def _rows(a: Machine, *, anchored: bool) -> Machine:
    """A copy of the automaton for each start state, so that its vector after a word is the matrix.

    If `anchored`, one more state always weighs one, so that vectors differ when their factors do.
    """
    ring, one = a.ring, filled(a.ring, 1, a.ring.one)
    copies = [a.replace(initial=filled(ring, a.num_states, ring.zero)) for _ in a.states]
    for state, copy in enumerate(copies):
        copy.initial[state] = one[0]
    if anchored:
        letters = np.arange(1, len(a.labels), dtype=np.int32)
        loops = Arcs(np.array([0, len(letters)]), letters, 0 * letters, one.repeat(len(letters)))
        copies.append(a.replace(arcs=loops, initial=one, final=one, states=range(1)))
    return united(copies)


def _powers_differ(rows: Machine, word: list[int], tolerance: float, limits: Limits) -> bool:
    """Read the word until the non-zero entries recur, and then ask whether their weights can."""
    form = rows.ring.working_form
    stepper, seen = Stepper(rows, form), dict[frozenset[int], int]()
    vector = stepper.start
    while (support := frozenset(vector)) not in seen:
        limits.check()
        seen[support] = len(seen)
        vector = functools.reduce(stepper.step, word, vector)
    vector, period = {q: form.lift(x) for q, x in vector.items()}, len(seen) - seen[support]
    return bool(vector) and never_repeats(rows, vector, word * period, tolerance, limits)
