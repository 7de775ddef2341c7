"""Turn a finished store into a transducer, which remembers what its states stand for."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semiring._algebra import filled, is_nonzero
from semiring._runtime import Array, Limits, Weight
from wfsa import WFST
from wfsa._core import Arcs, Machine, Side, State, Word, paired, search_tree, source_of

from .source import Source
from .stepper import Residuals, Stepper, String, factored, plain_stepper
from .stores import NumberOutputStore, ObjectOutputStore

_BYTES_PER_ARC = 48  # at the peak of assembly


def assembled(
    t: Machine, store: ObjectOutputStore | NumberOutputStore, factor: Weight, limits: Limits
) -> Machine:
    """The result. An arc writes one letter, and a chain of new states writes any others."""
    (first, inputs, targets), (weights, final) = store.graph(), store.weights()
    ring, (lengths, letters) = t.ring, store.written()
    writing = np.flatnonzero(lengths)
    links, lengths = len(letters) - len(writing), lengths[writing]
    limits.claim(_BYTES_PER_ARC * (len(inputs) + links))
    heads, size = np.cumsum(lengths) - lengths, len(final) + links
    outputs = np.zeros(len(inputs) + links, np.int32)
    outputs[writing], outputs[len(inputs) :] = letters[heads], np.delete(letters, heads)
    if links:
        long, extra = writing[lengths > 1], lengths[lengths > 1] - 1
        onward, ends = np.arange(len(final) + 1, size + 1, dtype=np.int32), np.cumsum(extra)
        onward[ends - 1] = targets[long]
        first = np.append(first, first[-1] + np.arange(1, links + 1))
        inputs, targets = np.append(inputs, np.zeros(links, np.int32)), np.append(targets, onward)
        targets[long] = len(final) + ends - extra
        weights = np.append(weights, filled(ring, links, ring.one))
        final = np.append(final, filled(ring, links, ring.zero))
    pairs, labels = paired(Side(t.sides[0].letters, inputs), Side(t.sides[1].letters, outputs))
    initial = filled(ring, size, ring.zero)
    initial[0] = factor
    arcs = Arcs(first, labels, targets, weights)
    return t.replace(arcs=arcs, initial=initial, final=final, labels=pairs, states=range(size))


class _Owed(NamedTuple):
    """What a state of the result stands for."""

    chain: String  # what it writes before it reads on
    vector: Residuals


class DeterminizedTransducer(WFST):
    """A deterministic `WFST` with states numbered from 0, its start."""

    __module__ = "determinize"

    def __init__(self, machine: Machine, t: Machine, source: Source) -> None:
        """`t` is the transducer that was determinized."""
        self._machine, self._t, self._source = machine, t, source

    def residuals(self, state: int) -> Mapping[State, tuple[Word, Weight]]:
        """The input's states that a state stands for, each with the output and weight it owes.

        States that a word only passes through on ε-input arcs are left out. Residuals are not
        kept: they are found by reading a word again.
        """
        d, number, path = self._machine, self._machine.state_number(state), []
        while number not in self._known:
            path.append(arc := self._arrival.item(number))
            number = source_of(d.arcs.first, arc)
        owed = self._known[number]
        for arc in reversed(path):
            owed = self._known[d.arcs.targets.item(arc)] = self._after(owed, arc)
        letters = d.sides[1].letters
        return {
            self._t.states[q]: (tuple(letters[y] for y in owed.chain + pending), weight)
            for (q, pending), weight in sorted(owed.vector.items(), key=lambda entry: entry[0])
            if q != self._source.end
        }

    def _after(self, owed: _Owed, arc: int) -> _Owed:
        d = self._machine
        if owed.chain:
            return owed._replace(chain=owed.chain[1:])
        letter = d.sides[0].column.item(d.arcs.labels[arc])
        written, vector = factored(self._stepper.read(owed.vector, letter))
        return _Owed(written[1:], self._divided(vector, d.arcs.weights.item(arc)))

    @cached_property
    def _stepper(self) -> Stepper:
        return plain_stepper(self._t, self._source, Limits(), patient=True)

    @cached_property
    def _known(self) -> dict[int, _Owed]:
        return {0: _Owed((), self._divided(self._stepper.start(), self._machine.initial.item(0)))}

    @cached_property
    def _arrival(self) -> Array:
        roots = is_nonzero(self._machine.ring, self._machine.initial)
        return search_tree(self._machine.arcs.first, self._machine.arcs.targets, roots).arrival

    def _divided(self, vector: Residuals, factor: Weight) -> Residuals:
        ring, scale = self._machine.ring, self._machine.ring.inverse(factor)
        return {m: ring.one if w == factor else ring.times(scale, w) for m, w in vector.items()}

    def __getstate__(self) -> Any:
        return super().__getstate__() | {"_t": self._t, "_source": self._source}
