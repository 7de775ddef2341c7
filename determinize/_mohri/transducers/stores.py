"""The acceptors' two stores, with numbered members in their vectors and a string on each arc.

To the guard, `vector` shows each state with its pending output and its weight.
"""

from typing import NamedTuple

import numpy as np

from semiring._orbits import Vector
from semiring._runtime import Array, Limits, Weight, allocate, grown
from wfsa._core import Machine

from ..._stores import PAUSED, NumberStore, ObjectStore, Task, split
from .closure import CLASH
from .scratch import Scratch, hand_on, scratch_for
from .source import END, Source
from .step import transduce
from .stepper import Clash, Member, Residuals, Stepper, String, factored, plain_stepper
from .strings import EMPTY, Strings, packed, sides, spell_out, strings_with_room, with_room
from .terms import ARCS, Outputs

_MEMBER_BYTES = 200  # beside its letters


class Written(NamedTuple):
    """What the arcs of a result write."""

    of_arcs: Array  # the number of each arc's string; a single letter has its own
    pairs: Array  # by number: the string without its last letter, and that letter
    may_be_long: bool  # whether any string has several letters


class ObjectOutputStore(ObjectStore):
    """Members as tuples. One with no pending output has the number of its state."""

    def __init__(self, t: Machine, source: Source, limits: Limits, patient: bool) -> None:
        stepper = plain_stepper(t, source, limits, patient=patient)
        start = stepper.start()
        self.factor, start = stepper.split(start) if start else (t.ring.zero, start)
        self._limits, self._size, self._letters = limits, source.end + 1, len(t.sides[1].letters)
        self._numbers: dict[Member, int] = {}
        self._members: list[Member] = []
        self._written: list[String] = []
        super().__init__(t, self._numbered(start), source.tolerance, limits)
        self._reader = Stepper(t, source, self.form, limits, patient)

    def expand_next(self) -> None:
        ring, final = self.form.ring, self.form.ring.zero
        vector = {self._member(m): w for m, w in self.index.vectors[self.num_expanded].items()}
        for letter, reached in self._reader.successors(vector):
            written, rest = factored(reached)
            weight, following = split(ring, self._numbered(rest), self._tolerance)
            if letter == END and not written:
                final = weight
                continue
            self._limits.claim(8 * len(written))
            self._labels.append(letter)
            self._written.append(written)
            self._weights.append(weight)
            self._targets.append(self.index.number(following))
        self._final.append(final)
        self._first.append(len(self._targets))
        self.num_states, self.num_expanded = len(self.index.vectors), self.num_expanded + 1

    @property
    def work(self) -> int:
        return self._reader.work

    def vector(self, number: int) -> Vector:
        entries = ((self._member(m), weight) for m, weight in super().vector(number).items())
        return {state: (pending, weight) for (state, pending), weight in entries}

    def delay(self) -> int:
        """The length of the newest state's longest pending output."""
        return max(len(self._member(member)[1]) for member in self.index.vectors[-1])

    def written(self) -> Written:
        """The outputs of the arcs."""
        pairs, of_arcs = [*range(self._letters)], []
        for string in self._written:
            of_arcs.append(string[0] if string else EMPTY)
            for letter in string[1:]:
                pairs.append(packed(of_arcs[-1], letter))
                of_arcs[-1] = len(pairs) - 1
        columns = np.array(of_arcs, np.int32), np.array(pairs, np.int64)
        return Written(*columns, len(pairs) > self._letters)

    def _numbered(self, vector: Residuals) -> Vector:
        for member in vector:
            if member[1] and member not in self._numbers:
                self._limits.claim(_MEMBER_BYTES + 8 * len(member[1]))
                self._numbers[member] = self._size + len(self._members)
                self._members.append(member)
        return {self._numbers.get(member, member[0]): w for member, w in vector.items()}

    def _member(self, number: int) -> Member:
        return (number, ()) if number < self._size else self._members[number - self._size]


class NumberOutputStore(NumberStore):
    """Members and strings as numbers."""

    def __init__(self, t: Machine, source: Source, limits: Limits) -> None:
        scratch = scratch_for(t, source.tolerance, limits)
        super().__init__(t, {}, source.tolerance, limits, scratch.space)
        self._outputs = Outputs(source, *scratch.outputs)
        self._scratch: Scratch | None = scratch  # until it is outgrown

    @property
    def factor(self) -> Weight:
        """The weight that was divided out of the start."""
        return self._outputs.factor.item()

    def advance(self, max_states: int) -> None:
        super().advance(max_states)
        while not self.num_states and self._wanted != PAUSED:  # the start needs more room
            super().advance(max_states)

    @property
    def num_arcs(self) -> int:
        return int(self._outputs.counts.item(ARCS))

    def _explore(self, task: Task) -> tuple[int, int, int]:
        arguments = self._ring, self._space, self._outputs, task
        self.num_states, self.num_expanded, reason = transduce.compiled(
            *arguments, limits=self._limits
        )
        if reason == CLASH:
            raise Clash
        return self.num_states, self.num_expanded, reason

    def _make_room(self, arcs: int) -> None:
        self._scratch = None
        super()._make_room(arcs)
        space, outputs, limits = self._space, self._outputs, self._limits
        self._outputs = outputs._replace(
            strings=strings_with_room(outputs.strings, limits),
            members=with_room(outputs.members, limits),
            of_terms=grown(outputs.of_terms, 0, len(space.terms.targets), limits),
            of_arcs=grown(outputs.of_arcs, self.num_arcs, len(space.rows.targets), limits),
        )
        outputs.reached.fault[0] = 0  # what a step found without room counts for nothing
        self._fit_places()

    def _fit_places(self) -> None:
        space, size = self._space, len(self._outputs.members.pairs)
        if len(space.places.of) < size:
            self._limits.release(space.places.of.nbytes)
            places = allocate(size, np.int64, self._limits, zeros=True)
            self._space = space._replace(places=space.places._replace(of=places))

    def vector(self, number: int) -> Vector:
        weights = super().vector(number)
        pending, states = (side.tolist() for side in sides(self._outputs.members, [*weights]))
        spelled = {string: _spelled(self._outputs.strings, string) for string in set(pending)}
        entries = zip(states, pending, weights.values(), strict=True)
        return {state: (spelled[string], weight) for state, string, weight in entries}

    def delay(self) -> int:
        """The length of the newest state's longest pending output."""
        start, members, _ = self._space.states
        newest = members[start[self.num_states - 1] : start[self.num_states]]
        return int(self._outputs.strings.lengths[sides(self._outputs.members, newest)[0]].max())

    def written(self) -> Written:
        """The outputs of the arcs."""
        pairs, _, used, letters = self._outputs.strings.nodes
        return Written(self._outputs.of_arcs[: self.num_arcs], pairs, used.item() > letters)

    def close(self) -> None:
        """Give up the arrays of a finished run."""
        if self._scratch is not None:
            hand_on(self._scratch)


OutputStore = ObjectOutputStore | NumberOutputStore


def _spelled(strings: Strings, string: int) -> String:
    length = strings.lengths.item(string)
    spell_out(strings, string, length)
    return tuple(strings.letters[:length].tolist())
