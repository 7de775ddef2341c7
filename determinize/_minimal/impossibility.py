"""Proofs that no deterministic equivalent exists.

That Mohri's algorithm never ends says nothing of the kind, except on two forms of automaton:

- *Reduced*, over an exact field. There distinct vectors have distinct futures, so a deterministic
  automaton needs a state for each.
- *Trim and unambiguous*, where plus picks the better weight. There the algorithm ends whenever a
  deterministic equivalent exists (Mohri).
"""

import math

import numpy as np

from semiring._runtime import Limits
from wfsa._algorithms.reduce import reduced
from wfsa._core import Machine, Size, spell

from .._guard import NonTerminating
from .disambiguation import disambiguated
from .runs import Budget, Runs


class NotDeterminizable(NonTerminating):
    """No deterministic automaton is equivalent to this one.

    After `prefix`, each repetition of `loop` leads to a future that is no multiple of an earlier
    one. `pair` and `rates` are about the automaton's `reduce` over a field, and otherwise about
    its `disambiguate`.
    """

    __module__ = "determinize"

    def __init__(self, proof: NonTerminating, a: Machine, form: Machine, tolerance: float) -> None:
        vars(self).update(vars(proof))
        self._derivation = a, form, tolerance
        self.args = (
            f"No deterministic automaton is equivalent to this one: after {spell(self.prefix)}, "
            f"every repetition of {spell(self.loop)} changes how the words that follow weigh "
            "against each other, and so needs a new state. Keep it nondeterministic, or build only "
            "a part with `lazy`.",
        )

    def verify(self, *, max_memory: Size = None, timeout: float | None = None) -> bool:
        """Derive the reduced or unambiguous form again, and check `prefix` and `loop` on it."""
        a, form, tolerance = self._derivation
        again = _decisive_form(
            a, math.inf, Runs(tolerance, Limits(max_memory, timeout, "The check"))
        )
        return are_identical(again, form) and super().verify(max_memory=max_memory, timeout=timeout)


def decided(a: Machine, budget: Budget, runs: Runs) -> Machine:
    """A deterministic equivalent by way of a form on which divergence proves that there is none."""
    form = _decisive_form(a, budget, runs)
    try:
        return runs.determinized(form, budget)
    except NonTerminating as proof:
        raise NotDeterminizable(proof, a, form, runs.tolerance) from None


def _decisive_form(a: Machine, budget: Budget, runs: Runs) -> Machine:
    return reduced(a, runs.limits) if a.ring.is_field else disambiguated(a, budget, runs)


def are_identical(a: Machine, b: Machine) -> bool:
    """Whether two machines on one alphabet differ in their states' names at most."""
    return all(map(np.array_equal, (*a.arcs, a.initial, a.final), (*b.arcs, b.initial, b.final)))
