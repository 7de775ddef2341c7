"""Mohri's algorithm for transducers, on dicts. It specifies `kernels/transducers.py`.

A member of a vector is a state together with the output that it still owes, and has a residual
weight as in an acceptor. Reading a letter appends the arcs' outputs. The longest common prefix of
the results can be written at once, and the rest stays pending.

An arc is silent here if it reads nothing, whatever it writes. The step follows those as it goes.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from semiring._algebra import WorkingForm, alike
from semiring._orbits import DiscoveryTree, Vector
from semiring._runtime import Array, Limits, Weight
from wfsa._algorithms.epsilon import END
from wfsa._core import Arcs, Machine

from .._guard import plain_form
from .algorithm import DictTable, Pruning, Start
from .factoring import split
from .kernels.chains import Written, spelled_out
from .kernels.strings import EMPTY, packed

String: TypeAlias = tuple[int, ...]
Member: TypeAlias = tuple[int, String]
Residuals: TypeAlias = dict[Member, Weight]
_Reached: TypeAlias = dict[int, dict[String, Weight]]
_Move: TypeAlias = tuple[String, int, Weight]  # an arc's output, target and weight

_STEPS_PER_ARC = 3  # of an acceptor's, which take as long
_STEPS_PER_STATE = 15  # to load one of the input, or to close a vector
_LETTERS_PER_STEP = 8  # of a pending output
_MEMBER_BYTES = 200  # beside its letters


class Source(NamedTuple):
    """The arrays of a trim transducer, with one more state: `END` leads from final states to `end`.

    A hub is a state that stays in a vector with its silent arcs not yet followed, until that vector
    is expanded. Otherwise each word of a lexicon would walk to the beginnings of all the others.
    """

    arcs: Arcs
    initial: Array
    final: Array
    inputs: Array  # by label
    outputs: Array  # by label
    silent: Array  # by state: how many of its arcs are; they come first
    is_hub: Array  # by state
    order: Array  # the states, such that only silent arcs on a cycle lead back
    rank: Array  # by state: its position in `order`
    has_silent_cycles: bool
    has_hubs: bool
    end: int
    keeps_best: bool
    tolerance: float  # within which residuals are equal
    ties: float  # within which two paths are equally good


class Transducer(NamedTuple):
    """A transducer that is ready for the step."""

    machine: Machine
    source: Source
    defers_clashes: bool = False  # whether a state may hold two outputs, which may yet cancel

    def stepper(self, limits: Limits) -> TransducerStepper:
        """A stepper on the transducer's own weights."""
        form = plain_form(self.machine.ring, self.source.tolerance)
        return TransducerStepper(self, form, limits)


class TransducerDictTable(DictTable):
    """An acceptor's table whose members are numbered, and whose arcs also write a string.

    A member with no pending output has the number of its state.
    """

    def __init__(self, t: Transducer, limits: Limits, pruning: Pruning) -> None:
        self._limits, self._plain = limits, t.source.end + 1
        self._numbers: dict[Member, int] = {}
        self._members: list[Member] = []
        self._written: list[String] = []
        super().__init__(
            t.machine, Start(t.machine.ring.zero, {}), t.source.tolerance, limits, pruning
        )
        self._stepper = TransducerStepper(t, self.form, limits)
        if start := self._stepper.start():
            weight, residuals = self._stepper.split(start)
            self.initial_weight = self.form.lift(weight)
            self.add([self._numbered(residuals)])

    def expand(self, state: int) -> None:
        """The step. Output at the end of a word goes on an arc that reads `END`."""
        ring, final = self.form.ring, self.form.ring.zero
        for letter, reached in self._successors(state):
            written, rest = factored(self._pruned(reached))
            if not rest:
                continue
            weight, following = split(ring, self._numbered(rest), self._tolerance)
            if letter == END and not written:
                [final] = rest.values()
                continue
            self._limits.claim(8 * len(written))
            self._written.append(written)
            self._add_arc(letter, weight, self._index.number(following))
        self._end_row(final)

    def _successors(self, state: int) -> Iterator[tuple[int, Residuals]]:
        vector = {self._member(m): w for m, w in self._index.vectors[state].items()}
        try:
            yield from self._stepper.successors(vector)
        except Clash as clash:
            if not self._agenda:
                clash.prefix = DiscoveryTree(*self.graph()).word(state)
            raise

    def _numbered(self, vector: Residuals) -> Vector:
        for member in vector:
            if member[1] and member not in self._numbers:
                self._limits.claim(_MEMBER_BYTES + 8 * len(member[1]))
                self._numbers[member] = self._plain + len(self._members)
                self._members.append(member)
        return {self._numbers.get(member, member[0]): w for member, w in vector.items()}

    def _member(self, number: int) -> Member:
        return (number, ()) if number < self._plain else self._members[number - self._plain]

    @property
    def work(self) -> int:
        return self._stepper.work

    def vector(self, number: int) -> Vector:
        """Each input state with its pending output and its weight."""
        entries = ((self._member(m), weight) for m, weight in super().vector(number).items())
        return {state: (pending, weight) for (state, pending), weight in entries}

    def delay(self) -> int:
        """The length of the newest state's longest pending output."""
        return max(len(self._member(member)[1]) for member in self._index.vectors[-1])

    def result(self) -> Machine:
        if not self.num_states:
            return self._a.emptied()
        pairs, of_arcs = [*range(letters := len(self._a.sides[1].letters))], []
        for string in self._written:
            self._limits.check()
            of_arcs.append(string[0] if string else EMPTY)
            for letter in string[1:]:
                pairs.append(packed(of_arcs[-1], letter))
                of_arcs[-1] = len(pairs) - 1
        columns = np.array(of_arcs, np.int32), np.array(pairs, np.int64)
        return spelled_out(super().result(), Written(*columns, len(pairs) > letters), self._limits)


class Clash(ValueError):
    """One word leads to one state with two pending outputs.

    The compiled step gives no particulars: reading the word again on dicts finds them.
    """

    def __init__(self, state: int = 0, outputs: Iterable[String] = ()) -> None:
        self.state, self.outputs = state, list(outputs)[:2]
        self.prefix: list[int] = []  # the word that leads to the vector being expanded
        self.letters: list[int] = []  # the letter that was being read, if any


class TransducerStepper:
    """Reads letters in a transducer. Weights belong to `ring`, a working form of its semifield."""

    def __init__(self, t: Transducer, form: WorkingForm, limits: Limits) -> None:
        self.ring, self._lower, self._limits = form.ring, form.lower, limits
        self._t, self.source = t, t.source
        self._loaded: dict[int, tuple[list[_Move], dict[int, list[_Move]]]] = {}
        self.work, self.has_added = 0, False

    def start(self) -> Residuals:
        """The vector of the empty word."""
        reached: _Reached = {q: {(): self._lower(w)} for q, w in self._t.machine.start.items()}
        return self._closed(reached, stops_at_hubs=True)

    def successors(self, vector: Residuals) -> Iterator[tuple[int, Residuals]]:
        """`END` and each letter, in order, with the vector that it leads to, unless that is 0."""
        by_letter: dict[int, _Reached] = {}
        for member, residual in self._past_hubs(vector):
            for letter, moves in self._moves(member[0])[1].items():
                self._follow(by_letter.setdefault(letter, {}), member[1], residual, moves)
        for letter in sorted(by_letter):
            if following := self._after(letter, by_letter[letter]):
                yield letter, following

    def read(self, vector: Residuals, letter: int) -> Residuals:
        """The vector that one letter leads to."""
        reached: _Reached = {}
        for (state, pending), residual in self._past_hubs(vector):
            self._follow(reached, pending, residual, self._moves(state)[1].get(letter, []))
        return self._after(letter, reached)

    def walk(self, word: Iterable[int]) -> tuple[list[int], Residuals]:
        """What can be written after a word, and the vector that is left, up to a factor."""
        written, vector = list[int](), self.start()
        for letter in word:
            common, vector = factored(self.read(vector, letter))
            written += common
            vector = self.split(vector)[1] if vector else vector
        return written, vector

    def split(self, vector: Residuals) -> tuple[Weight, Residuals]:
        """A vector's weight, and its residuals."""
        factor, weights = split(self.ring, dict(enumerate(vector.values())), self.source.tolerance)
        return factor, dict(zip(vector, weights.values(), strict=True))

    def _past_hubs(self, vector: Residuals) -> list[tuple[Member, Weight]]:
        """The entries of a vector, with each hub replaced by what its silent arcs reach."""
        hubs: _Reached = {}
        others = []
        for (state, pending), residual in vector.items():
            if self.source.is_hub[state]:
                self._add(hubs, state, pending, residual)
            else:
                others.append(((state, pending), residual))
        return [*self._closed(hubs, stops_at_hubs=False).items(), *others]

    def _after(self, letter: int, reached: _Reached) -> Residuals:
        try:
            vector = self._closed(reached, stops_at_hubs=True)
            if letter == END and len(vector) > 1:
                raise Clash(self.source.end, (pending for _, pending in vector))
        except Clash as clash:
            clash.letters = [letter] * (letter != END)
            raise
        return vector

    def _closed(self, reached: _Reached, *, stops_at_hubs: bool) -> Residuals:
        """Follow the silent arcs in topological order, and keep only the members."""
        source, size = self.source, len(self.source.order)
        waiting = {state for state in reached if goes_on(source, state, stops_at_hubs)}
        agenda = sorted(source.rank.item(state) for state in waiting)
        self._limits.check()
        self.work += _STEPS_PER_STATE
        while agenda and agenda[0] // size <= len(reached):  # no best path needs more sweeps
            now = heapq.heappop(agenda)
            waiting.remove(state := source.order.item(now % size))
            for pending, weight in self._outputs(state, reached[state]):
                for target in self._follow(reached, pending, weight, self._moves(state)[0]):
                    if target not in waiting and goes_on(source, target, stops_at_hubs):
                        waiting.add(target)
                        heapq.heappush(agenda, next_turn(source, now, target))
                self._limits.check()
            if not (source.has_silent_cycles or is_member(source, state)):
                del reached[state]  # or a long chain would hold every prefix of its output
        return {
            (state, pending): weight
            for state, outputs in reached.items()
            if is_member(source, state) or not goes_on(source, state, stops_at_hubs)
            for pending, weight in self._outputs(state, outputs)
        }

    def _outputs(
        self, state: int, outputs: dict[String, Weight]
    ) -> Iterable[tuple[String, Weight]]:
        """Those of a state's outputs that have not cancelled."""
        outputs = {pending: w for pending, w in outputs.items() if w != self.ring.zero}
        if len(outputs) > 1 and not self._t.defers_clashes:
            raise Clash(state, outputs)
        return outputs.items()

    def _follow(
        self, reached: _Reached, pending: String, residual: Weight, moves: list[_Move]
    ) -> list[int]:
        """Take some arcs. Returns the targets that they changed."""
        self.work += len(moves) * (_STEPS_PER_ARC + len(pending) // _LETTERS_PER_STEP)
        return [
            target
            for output, target, weight in moves
            if self._add(reached, target, pending + output, self.ring.times(residual, weight))
        ]

    def _add(self, reached: _Reached, state: int, pending: String, weight: Weight) -> bool:
        """Add a path to those that reach a state, and say whether that matters."""
        ring, tolerance, outputs = self.ring, self.source.ties, reached.setdefault(state, {})
        if pending in outputs:
            self.has_added = True
            outputs[pending] = total = ring.plus(known := outputs[pending], weight)
            return not alike(ring, total, known, tolerance)
        if not (outputs and self.source.keeps_best):
            outputs[pending] = weight
            return True
        rival, known = outputs.popitem()
        total = ring.plus(known, weight)
        if alike(ring, known, weight, tolerance):
            wins = (len(pending), pending) < (len(rival), rival)
        elif not (wins := total == weight) and total != known:
            raise TypeError(
                f'keep="best" needs a plus that picks one of its arguments, and in {ring} '
                f"neither {known} nor {weight} is the better."
            )
        outputs[pending if wins else rival] = total
        return wins

    def _moves(self, state: int) -> tuple[list[_Move], dict[int, list[_Move]]]:
        """A state's silent arcs, and its others by letter. Its final weight is one for `END`."""
        if state not in self._loaded:
            source, by_letter = self.source, dict[int, list[_Move]]()
            self.work += _STEPS_PER_STATE
            span = slice(*source.arcs.first[state : state + 2])
            labels, targets, weights = (column[span] for column in source.arcs[1:])
            columns = source.inputs[labels], source.outputs[labels], targets, weights
            for x, y, target, weight in zip(*(column.tolist() for column in columns), strict=True):
                by_letter.setdefault(x, []).append(((y,) if y else (), target, self._lower(weight)))
            silent = by_letter.pop(0, [])
            if (final := source.final.item(state)) != self._t.machine.ring.zero:
                by_letter[END] = [((), source.end, self._lower(final))]
            self._loaded[state] = silent, by_letter
        return self._loaded[state]


def factored(vector: Residuals) -> tuple[String, Residuals]:
    """The longest common prefix of the pending outputs, and the vector without it."""
    least, greatest = (pick((pending for _, pending in vector), default=()) for pick in (min, max))
    length = next((i for i, letter in enumerate(least) if letter != greatest[i]), len(least))
    return least[:length], {(q, pending[length:]): w for (q, pending), w in vector.items()}


def goes_on(source: Source, state: int, stops_at_hubs: bool) -> bool:
    """Whether a state has silent arcs to be followed now."""
    return bool(source.silent[state] > 0 and not (stops_at_hubs and source.is_hub[state]))


def is_member(source: Source, state: int) -> bool:
    """Whether a state stays in a vector after its silent arcs have been followed."""
    silent = source.silent[state]
    return bool(silent == 0 or source.arcs.first[state] + silent < source.arcs.first[state + 1])


def next_turn(source: Source, now: int, state: int) -> int:
    """When a state is next visited, by sweeps over `order` that take one turn for each state."""
    size = len(source.order)
    turn = now - now % size + int(source.rank[state])
    return turn if turn > now else turn + size
