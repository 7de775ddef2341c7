"""One step of Mohri's algorithm for transducers, on dicts. It specifies the compiled one.

A member of a vector is a state together with the output that it still owes, and has a residual
weight as in an acceptor. Reading a letter appends the arcs' outputs. The longest common prefix of
the results can be written at once, and the rest stays pending.
"""

import heapq
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from semiring._algebra import WorkingForm, alike
from semiring._runtime import Limits, Weight
from wfsa._core import Machine

from ..._stores import plain_form, split
from .source import END, NO_HUB, Source, is_member, next_turn

String: TypeAlias = tuple[int, ...]
Member: TypeAlias = tuple[int, String]
Residuals: TypeAlias = dict[Member, Weight]
_Reached: TypeAlias = dict[int, dict[String, Weight]]
_Move: TypeAlias = tuple[String, int, Weight]  # an arc's output, target and weight

_STEPS_PER_ARC = 3  # of an acceptor's, which take as long
_STEPS_PER_STATE = 15  # to load one of the input, or to close a vector
_LETTERS_PER_STEP = 8  # of a pending output


class Clash(Exception):
    """One word leads to one state with two pending outputs.

    The compiled step gives no particulars: reading the word again on dicts finds them.
    """

    def __init__(self, state: int = 0, outputs: Iterable[String] = ()) -> None:
        self.state, self.outputs = state, list(outputs)[:2]
        self.letters: list[int] = []  # the letter that was being read, if any


class Stepper:
    """Reads letters in a transducer. Weights belong to `ring`, a working form of its semifield.

    A `patient` one lets a state hold several outputs until the word ends: they may yet cancel.
    """

    def __init__(
        self, t: Machine, source: Source, form: WorkingForm, limits: Limits, patient: bool = False
    ) -> None:
        self.ring, self._lower, self.transducer = form.ring, form.lower, t
        self.source, self._limits, self._is_patient = source, limits, patient
        self._loaded: dict[int, tuple[list[_Move], dict[int, list[_Move]]]] = {}
        self.work, self.has_added = 0, False

    def start(self) -> Residuals:
        """The vector of the empty word."""
        return self._closed(
            {q: {(): self._lower(w)} for q, w in self.transducer.start.items()}, self.source.hub
        )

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
            if self.source.silent[state] >= self.source.hub:
                self._add(hubs, state, pending, residual)
            else:
                others.append(((state, pending), residual))
        return [*self._closed(hubs, NO_HUB).items(), *others]

    def _after(self, letter: int, reached: _Reached) -> Residuals:
        try:
            vector = self._closed(reached, self.source.hub)
            if letter == END and len(vector) > 1:
                raise Clash(self.source.end, (pending for _, pending in vector))
        except Clash as clash:
            clash.letters = [letter] * (letter != END)
            raise
        return vector

    def _closed(self, reached: _Reached, hub: int) -> Residuals:
        """Follow the silent arcs of states that have fewer than `hub`, in topological order."""
        source, size = self.source, len(self.source.order)
        waiting = {state for state in reached if 0 < source.silent[state] < hub}
        agenda = sorted(source.rank.item(state) for state in waiting)
        self._limits.check()
        self.work += _STEPS_PER_STATE
        while agenda and agenda[0] // size <= len(reached):  # no best path needs more sweeps
            now = heapq.heappop(agenda)
            waiting.remove(state := source.order.item(now % size))
            for pending, weight in self._outputs(state, reached[state]):
                for target in self._follow(reached, pending, weight, self._moves(state)[0]):
                    if target not in waiting and 0 < source.silent[target] < hub:
                        waiting.add(target)
                        heapq.heappush(agenda, next_turn(source, now, target))
                self._limits.check()
            if not (source.has_silent_cycles or is_member(source, state)):
                del reached[state]  # or a long chain would hold every prefix of its output
        return {
            (state, pending): weight
            for state, outputs in reached.items()
            if is_member(source, state) or source.silent[state] >= hub
            for pending, weight in self._outputs(state, outputs)
        }

    def _outputs(
        self, state: int, outputs: dict[String, Weight]
    ) -> Iterable[tuple[String, Weight]]:
        """Those of a state's outputs that have not cancelled."""
        outputs = {pending: w for pending, w in outputs.items() if w != self.ring.zero}
        if len(outputs) > 1 and not self._is_patient:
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
        ring, tolerance, outputs = self.ring, self.source.tolerance, reached.setdefault(state, {})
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
            self._loaded[state] = by_letter.pop(0, []), by_letter
            if (final := source.final.item(state)) != self.transducer.ring.zero:
                by_letter[END] = [((), source.end, self._lower(final))]
        return self._loaded[state]


def factored(vector: Residuals) -> tuple[String, Residuals]:
    """The longest common prefix of the pending outputs, and the vector without it."""
    least, greatest = (pick((pending for _, pending in vector), default=()) for pick in (min, max))
    length = next((i for i, letter in enumerate(least) if letter != greatest[i]), len(least))
    return least[:length], {(q, pending[length:]): w for (q, pending), w in vector.items()}


def plain_stepper(t: Machine, source: Source, limits: Limits, *, patient: bool = False) -> Stepper:
    """A stepper on the transducer's own weights."""
    return Stepper(t, source, plain_form(t.ring, source.tolerance), limits, patient)
