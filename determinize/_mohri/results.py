"""The results of `determinize`, which can tell what their states stand for.

They keep no residuals. Those are found by reading a word again, along the path that first led to
the state, and the vectors on the way are kept for the next call.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from semiring._algebra import Traits, as_fractions, is_nonzero, weight_bytes
from semiring._runtime import Limits, W, Weight
from wfsa._core import WFSA, WFST, Machine, Size, State, Word, opened, search_tree, source_of

from .._guard import plain_stepper
from .preparation import prepared, prepared_transducer
from .transducers import Residuals, TransducerStepper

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
            number = d.state_number(state)
            if "_reader" not in vars(self):
                self._reader = _AcceptorReader(d, *self._origin, limits)
            return self._reader.residuals(number, limits)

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
        opening = opened(self, "residuals", _STAGE, max_memory, timeout, transducers=True)
        with opening as (d, limits):
            number = d.state_number(state)
            if "_reader" not in vars(self):
                self._reader = _TransducerReader(d, *self._origin, limits)
            return self._reader.residuals(number, limits)

    def __getstate__(self) -> Any:
        return super().__getstate__() | {"_origin": self._origin}


_Vector = dict[Any, Weight]


class _Reader:
    """A path to each state of a result, and the vectors that are known so far."""

    def __init__(self, d: Machine, start: _Vector, limits: Limits) -> None:
        tree = search_tree(d.arcs.first, d.arcs.targets, is_nonzero(d.ring, d.initial), limits)
        self._d, self._arrival, self._vectors = d, tree.arrival, {0: start}

    def _vector(
        self, state: int, after: Callable[[_Vector, int], _Vector], limits: Limits
    ) -> _Vector:
        """That of a state, given the one `after` a vector and an arc."""
        arcs, path = self._d.arcs, []
        while state not in self._vectors:
            limits.check()
            path.append(arc := self._arrival.item(state))
            state = source_of(arcs.first, arc)
        vector = self._vectors[state]
        for arc in reversed(path):
            limits.check()
            vector = after(vector, arc)
            limits.claim(sum(100 + weight_bytes(m) + weight_bytes(w) for m, w in vector.items()))
            self._vectors[arcs.targets.item(arc)] = vector
        return vector


class _AcceptorReader(_Reader):
    def __init__(
        self, d: Machine, a: Machine, tolerance: float, trim: bool, limits: Limits
    ) -> None:
        a = prepared(a, limits, trim=trim, share=False)
        self._names, self._stepper = a.states, plain_stepper(a, tolerance)
        super().__init__(d, _divided(a.ring, a.start, d.initial.item(0)), limits)

    def residuals(self, state: int, limits: Limits) -> dict[State, Weight]:
        vector = self._vector(state, self._after, limits)
        return {self._names[q]: vector[q] for q in sorted(vector)}

    def _after(self, vector: _Vector, arc: int) -> _Vector:
        reached = self._stepper.step(vector, self._d.arcs.labels.item(arc))
        return _divided(self._stepper.ring, reached, self._d.arcs.weights.item(arc))


class _TransducerReader(_Reader):
    def __init__(
        self,
        d: Machine,
        t: Machine,
        keeps_best: bool,
        tolerance: float,
        chains: int,
        limits: Limits,
    ) -> None:
        self._t = prepared_transducer(t, keeps_best, tolerance, limits)._replace(
            defers_clashes=True
        )
        self._first_link, self._is_exact = d.arcs.first[chains], self._t.machine.ring is not t.ring
        super().__init__(
            d, self._divided(self._t.stepper(limits).start(), d.initial.item(0)), limits
        )

    def residuals(self, state: int, limits: Limits) -> dict[State, tuple[Word, Weight]]:
        vector = self._vector(
            state, functools.partial(self._after, self._t.stepper(limits)), limits
        )
        names, letters = self._t.machine.states, self._d.sides[1].letters
        return {
            names[q]: (tuple(letters[y] for y in pending), float(w) if self._is_exact else w)
            for (q, pending), w in sorted(vector.items())
            if q != self._t.source.end
        }

    def _after(self, stepper: TransducerStepper, vector: Residuals, arc: int) -> Residuals:
        """A link of a chain reads nothing. What an arc writes is no longer owed."""
        arcs = self._d.arcs
        x, y = (side.column.item(arcs.labels[arc]) for side in self._d.sides)
        if arc < self._first_link:
            vector = self._divided(stepper.read(vector, x), arcs.weights.item(arc))
        if not y:
            return vector
        return {(q, pending[1:]): w for (q, pending), w in vector.items() if pending[:1] == (y,)}

    def _divided(self, vector: Residuals, factor: Weight) -> Residuals:
        factor = as_fractions(np.array([factor])).item() if self._is_exact else factor
        return _divided(self._t.machine.ring, vector, factor)


def _divided(ring: Traits, vector: _Vector, factor: Weight) -> _Vector:
    """A float over itself is exactly one. A user's object may be more than its value."""
    if not ring.is_semifield:
        return {m: ring.divide(w, factor) for m, w in vector.items()} if ring.can_divide else vector
    scale, is_plain = ring.inverse(factor), ring.is_builtin or ring.compiles
    return {
        member: ring.one if is_plain and w == factor else ring.times(scale, w)
        for member, w in vector.items()
    }
