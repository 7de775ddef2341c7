"""The results of `determinize`, which can tell what their states stand for.

They keep no residuals. Those are found by reading a word again, along the path that first led to
the state, and the vectors on the way are kept for the next call.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from semiring._algebra import Traits, as_fractions, is_nonzero, weight_bytes
from semiring._runtime import Array, Limits, W, Weight
from wfsa._core import WFSA, WFST, Machine, Size, State, Word, opened, search_tree, source_of

from .._guard import plain_stepper
from .preparation import prepared, prepared_transducer
from .transducers import Residuals

_STAGE = "Finding residuals"


class Determinized(WFSA[W]):
    """A deterministic `WFSA` with states numbered from 0, its start. `determinize` returns it.

    >>> from determinize import determinize
    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA
    >>> determinize(WFSA.from_words(TROPICAL, ["ab", "ac"])).is_deterministic
    True
    """

    __module__ = "determinize"

    def __init__(self, machine: Machine, source: Machine, tolerance: float, trim: bool) -> None:
        """`source` is the automaton that was determinized, with these options."""
        self._machine, self._origin = machine, (source, tolerance, trim)

    def residuals(
        self, state: int, *, max_memory: Size = None, timeout: float | None = None
    ) -> Mapping[State, W]:
        """The input's states that a state stands for, each with the weight it still owes.

        A word's weight up to this state, times a residual, is the sum of the input's paths that
        read the word and end in that state; ε-arcs from there on are still owed. Residuals are
        found by reading a word again, within `max_memory` and `timeout`.

        >>> from determinize import determinize
        >>> from semiring import TROPICAL
        >>> from wfsa import WFSA
        >>> a = WFSA(TROPICAL, [(0, "a", "p", 1), (0, "a", "q", 3)], [0], ["p", "q"])
        >>> determinize(a).residuals(1)
        {'p': 0.0, 'q': 2.0}
        """
        with opened(self, "residuals", _STAGE, max_memory, timeout) as (d, limits):
            number, (source, tolerance, trim) = d.state_number(state), self._origin
            if "_reading" not in vars(self):
                a = prepared(source, limits, trim=trim, share=False)
                start = _divided(a.ring, a.start, d.initial.item(0))
                self._reading = plain_stepper(a, tolerance), a.states, _paths(d, start, limits)
            stepper, names, paths = self._reading

            def after(vector: _Vector, arc: int) -> _Vector:
                reached = stepper.step(vector, d.arcs.labels.item(arc))
                return _divided(stepper.ring, reached, d.arcs.weights.item(arc))

            vector = paths.vector(number, after, limits)
            return {names[q]: vector[q] for q in sorted(vector)}

    def __getstate__(self) -> Any:
        return super().__getstate__() | {"_origin": self._origin}


class DeterminizedTransducer(WFST[W]):
    """A deterministic `WFST` with states numbered from 0, its start. `determinize` returns it.

    >>> from determinize import determinize
    >>> from semiring import TROPICAL
    >>> from wfsa import WFST
    >>> determinize(WFST.from_pairs(TROPICAL, [("ab", "x"), ("ac", "y")])).is_deterministic
    True
    """

    __module__ = "determinize"

    def __init__(
        self, machine: Machine, source: Machine, keeps_best: bool, tolerance: float, chains: int
    ) -> None:
        """The states from `chains` on only spell out what an arc writes."""
        self._machine, self._origin = machine, (source, keeps_best, tolerance, chains)

    def residuals(
        self, state: int, *, max_memory: Size = None, timeout: float | None = None
    ) -> Mapping[State, tuple[Word, W]]:
        """The input's states that a state stands for, each with the output and weight it owes.

        States that a word only passes through on ε-input arcs are left out. Residuals are found by
        reading a word again, within `max_memory` and `timeout`.

        >>> from determinize import determinize
        >>> from semiring import TROPICAL
        >>> from wfsa import WFST
        >>> arcs = [(0, "a", "x", "p", 1), (0, "a", "y", "q", 3), ("q", "b", "z", "p", 0)]
        >>> determinize(WFST(TROPICAL, arcs, [0], ["p"])).residuals(1)
        {'p': (('x',), 0.0), 'q': (('y',), 2.0)}
        """
        with opened(self, "residuals", _STAGE, max_memory, timeout, transducers=True) as (
            d,
            limits,
        ):
            number, (source, keeps_best, tolerance, chains) = d.state_number(state), self._origin

            def divided(vector: Residuals, factor: Weight) -> Residuals:
                is_exact = t.machine.ring is not source.ring  # the run was on fractions
                factor = as_fractions(np.array([factor])).item() if is_exact else factor
                return _divided(t.machine.ring, vector, factor)

            def after(vector: Residuals, arc: int) -> Residuals:
                x, y = (side.column.item(d.arcs.labels[arc]) for side in d.sides)
                if arc < d.arcs.first[chains]:
                    vector = divided(stepper.read(vector, x), d.arcs.weights.item(arc))
                if not y:
                    return vector
                return {(q, rest[1:]): w for (q, rest), w in vector.items() if rest[:1] == (y,)}

            if "_reading" not in vars(self):
                t = prepared_transducer(source, keeps_best, tolerance, limits)
                t = t._replace(defers_clashes=True)
                start = divided(t.stepper(limits).start(), d.initial.item(0))
                self._reading = t, _paths(d, start, limits)
            t, paths = self._reading
            stepper, letters = t.stepper(limits), d.sides[1].letters
            vector = paths.vector(number, after, limits)
            return {
                t.machine.states[q]: (
                    tuple(letters[y] for y in pending),
                    vector[q, pending]
                    if t.machine.ring is source.ring
                    else float(vector[q, pending]),
                )
                for q, pending in sorted(vector)
                if q != t.source.end
            }

    def __getstate__(self) -> Any:
        return super().__getstate__() | {"_origin": self._origin}


_Vector = dict[Any, Weight]


class _Paths(NamedTuple):
    """A path to each state of a result, and the vectors that are known so far."""

    d: Machine
    arrival: Array
    vectors: dict[int, _Vector]

    def vector(
        self, state: int, after: Callable[[_Vector, int], _Vector], limits: Limits
    ) -> _Vector:
        """That of a state, given the one `after` a vector and an arc."""
        arcs, path = self.d.arcs, []
        while state not in self.vectors:
            limits.check()
            path.append(arc := self.arrival.item(state))
            state = source_of(arcs.first, arc)
        vector = self.vectors[state]
        for arc in reversed(path):
            limits.check()
            vector = after(vector, arc)
            limits.claim(sum(100 + weight_bytes(m) + weight_bytes(w) for m, w in vector.items()))
            self.vectors[arcs.targets.item(arc)] = vector
        return vector


def _paths(d: Machine, start: _Vector, limits: Limits) -> _Paths:
    tree = search_tree(d.arcs.first, d.arcs.targets, is_nonzero(d.ring, d.initial), limits)
    return _Paths(d, tree.arrival, {0: start})


def _divided(ring: Traits, vector: _Vector, factor: Weight) -> _Vector:
    """A float over itself is exactly one. A user's object may be more than its value."""
    if not ring.is_semifield:
        return {m: ring.divide(w, factor) for m, w in vector.items()} if ring.can_divide else vector
    scale, is_plain = ring.inverse(factor), ring.is_builtin or ring.compiles
    return {
        member: ring.one if is_plain and w == factor else ring.times(scale, w)
        for member, w in vector.items()
    }
