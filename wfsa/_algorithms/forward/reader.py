"""Weigh words in one machine, by the fastest method that suits it and them."""

import functools
from collections.abc import Iterator, Sequence
from typing import Self

from semiring._orbits import vector_bytes
from semiring._runtime import TINY, Limits, Weight, turns

from ..._core import Machine
from ..epsilon import Stepper
from .dense import DenseModel
from .forward import CompiledReading, Room, empty_room, read_words
from .precision import watchful_form

_OBJECT_SLICE = 300  # steps
_FEW_ARCS = 1000
_CLOSING = 20  # steps for a letter, at least, where silent arcs are followed
_SUSPICIOUS = 0.5  # the share of a term below which a sum is worth computing again


class Reader:
    """Keeps what reading words in a tamed machine takes, so that a short word costs little."""

    def __init__(self, a: Machine, limits: Limits) -> None:
        self.machine, self._dense = a, DenseModel.of(a, limits)
        self._rooms: list[Room] = []  # clean, and in no thread's use

    @functools.cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self.machine, watchful_form(self.machine.ring, _SUSPICIOUS))

    def weights(self, words: Sequence[list[int]], limits: Limits) -> list[Weight]:
        """The weight of each word, or an `ArithmeticError` in place of one that is spoiled."""
        if self._dense is None:
            return self._sparsely(words, limits)
        weights = [self._dense.weight(word, limits) for word in words]
        failed = [i for i, weight in enumerate(weights) if weight is None]
        for i, weight in zip(
            failed, self._sparsely([words[i] for i in failed], limits), strict=True
        ):
            weights[i] = weight
        return weights

    def _sparsely(self, words: Sequence[list[int]], limits: Limits) -> list[Weight]:
        a = self.machine
        if not words or a.ring.dtype.kind not in "fib":
            return ObjectReading(self._stepper, words).finished(limits).weights

        def compiled() -> CompiledReading:
            try:
                return CompiledReading(a.ring, self._rooms.pop(), words)
            except IndexError:
                return CompiledReading(a.ring, empty_room(a, limits), words)

        task: ObjectReading | CompiledReading
        steps = sum(map(len, words)) + len(words) * len(a.start)
        steps *= _CLOSING if a.has_epsilon or a.has_backoff else 1
        if self._rooms or a.size > _FEW_ARCS:
            steps += TINY  # a trial on objects only spares making a room, and one step can be long
        try:
            for task in turns(
                read_words,
                a.ring,
                limits,
                least_work=steps,
                interpreted=lambda _: ObjectReading(self._stepper, words),
                compiled=compiled,
                rehearse=lambda task: task.advance(limits),
            ):
                task.advance(limits)
        except OverflowError:  # of an int, in some word
            return ObjectReading(self._stepper, words).finished(limits).weights
        if isinstance(task, CompiledReading):
            self._rooms.append(task.room)
        return task.weights


class ObjectReading:
    """The task of weighing some words on Python objects."""

    def __init__(self, stepper: Stepper, words: Sequence[list[int]]) -> None:
        self._stepper, self._before = stepper, stepper.work
        self._steps, self._count = self._read(words), len(words)
        self.weights: list[Weight] = []

    @property
    def is_finished(self) -> bool:
        return len(self.weights) == self._count

    @property
    def work(self) -> int:
        return self._stepper.work - self._before

    def advance(self, limits: Limits) -> None:
        limits.claim(size := next(self._steps, 0))
        limits.release(size)

    def finished(self, limits: Limits) -> Self:
        """The task, once it has advanced to its end."""
        while not self.is_finished:
            limits.check()
            self.advance(limits)
        return self

    def _read(self, words: Sequence[list[int]]) -> Iterator[int]:
        """After each slice of work, about how many bytes the vector takes."""
        stepper, pause = self._stepper, self._stepper.work + _OBJECT_SLICE
        for word in words:
            vector = stepper.start
            try:
                for letter in word:
                    vector = stepper.step(vector, letter)
                    if stepper.work > pause:
                        pause = stepper.work + _OBJECT_SLICE
                        yield vector_bytes(stepper.form, vector)
                self.weights.append(stepper.lifted(stepper.final_weight(vector)))
            except (FloatingPointError, OverflowError) as error:
                self.weights.append(error.with_traceback(None))
