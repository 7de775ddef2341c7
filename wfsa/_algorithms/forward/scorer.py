"""The weights of words, never spoiled by underflow, overflow or cancellation.

The forward algorithm multiplies the start vector by one matrix for each letter. A `_Reader` does
that in the semiring's own numbers: on dicts, compiled, or by dense matrix products. A word for
which those numbers did not suffice, which is rare, is read again with far more digits.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Self

import numpy as np

from semiring._algebra import (
    LARGE_COST,
    PrecisionLost,
    Traits,
    WorkingForm,
    agree,
    cost_size,
    is_intact,
    is_large,
    is_lost,
    is_nonzero,
    narrowed,
    range_error,
    wide_form,
)
from semiring._orbits import checked_form, vector_bytes
from semiring._runtime import (
    TINY,
    Array,
    BudgetExceeded,
    Limits,
    Weight,
    cached_property,
    limits_in_force,
    turns,
)

from ..._core import BACKOFF, Label, Machine, costs_cancel, plain_pieces, warn_of_kind
from ..compose import applied
from ..epsilon import Stepper, with_cycles_summed
from ..shortest_distance import total
from .compiled import CompiledReading, Workspace, empty_workspace, read_words
from .dense import DenseModel

_FOREIGN = -1  # the number of every letter outside the alphabet
_BATCH = 2048  # words
_PIECE = 1 << 16  # letters
_MAX_GROWTH = 32  # of ε-cycles, beyond which they are summed anew for each word
_OBJECT_SLICE = 300  # steps
_FEW_ARCS = 1000
_CLOSING = 20  # steps for a letter, at least, where ε-arcs or back-off arcs are followed
_SUSPICIOUS = 0.5  # the share of a term below which a sum is worth computing again
_JITTER = 2.0**-28
_MAX_CONDITION = 1e5  # times a float's error, that is still far below the tolerance
_WHAT = "The weight of this word"


class Scorer:
    """Weighs words in an acceptor, which may have ε-arcs and back-off arcs."""

    def __init__(self, a: Machine, *, has_cycles_summed: bool = False) -> None:
        self._a, self._has_cycles_summed = a, has_cycles_summed
        self._readers: list[_Reader] | None = None  # of the machine, and perhaps its jittered twin

    @cached_property
    def _numbers(self) -> dict[Label, int]:
        return self._a.label_numbers | {BACKOFF: _FOREIGN}

    def numbered(self, word: Iterable[Label]) -> list[int]:
        """The numbers of a word's letters, without ε, within the limits that are in force."""
        if isinstance(word, (str, bytes, list, tuple)) and len(word) < _PIECE:
            try:
                return [*filter(None, map(self._numbers.__getitem__, word))]
            except (KeyError, TypeError):  # only a letter that is not known needs a closer look
                pass
        warn_of_kind(word, self._a.kinds[0])
        numbers: list[int] = []
        for piece in plain_pieces(word):
            known = [*filter(None, map(self._numbers.get, piece, itertools.repeat(_FOREIGN)))]
            if len(piece) >= _PIECE and (limits := limits_in_force()):
                limits.claim(20 * len(known))
            numbers += known
        return numbers

    def weights(self, words: Iterable[list[int]], limits: Limits) -> list[Weight]:
        """The weight of each of some `numbered` words."""
        if (readers := self._readers) is None:
            readers = self._readers = self._prepared(limits)
        if not readers:
            return [self._total_of_paths(word, limits) for word in words]
        weights, words, before = [], iter(words), limits.memory
        while batch := list(itertools.islice(words, _BATCH)):
            weights += _checked_weights(readers, batch, limits)
            limits.release(limits.memory - before)
            limits.claim(32 * len(weights))
            limits.check()
        return weights

    def _prepared(self, limits: Limits) -> list[_Reader] | None:
        """No readers if the ε-cycles cannot be summed, since a word need not pass those.

        None if it is only this call that lacks the memory.
        """
        before = limits.memory
        try:
            a = (
                self._a
                if self._has_cycles_summed
                else with_cycles_summed(self._a, limits, max_growth=_MAX_GROWTH)
            )
        except (ArithmeticError, TypeError, BudgetExceeded) as error:
            limits.check()
            limits.release(limits.memory - before)
            return None if isinstance(error, BudgetExceeded) else []
        return [_Reader(b, limits) for b in (a, _jittered(a)) if b is not None]

    def _total_of_paths(self, word: list[int], limits: Limits) -> Weight:
        if _FOREIGN in word:
            return self._a.ring.zero
        with limits.temporarily():
            paths = applied(self._a, [self._a.labels[letter] for letter in word], limits)
            return total(paths.replace(states=[state for _, state in paths.states]), limits)


class _Reader:
    """Keeps what reading words in a machine takes, so that a short word costs little."""

    def __init__(self, a: Machine, limits: Limits) -> None:
        self.machine, self._dense = a, DenseModel.of(a, limits)
        self._workspaces: list[Workspace] = []  # clean, and in no thread's use

    @cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self.machine, _watchful_form(self.machine.ring, _SUSPICIOUS))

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
            return _ObjectReading(self._stepper, words).finished(limits).weights

        def compiled() -> CompiledReading:
            try:
                return CompiledReading(a.ring, self._workspaces.pop(), words)
            except IndexError:
                return CompiledReading(a.ring, empty_workspace(a, limits), words)

        task: _ObjectReading | CompiledReading
        steps = sum(map(len, words)) + len(words) * len(a.start)
        steps *= _CLOSING if a.has_epsilon or a.has_backoff else 1
        if self._workspaces or a.size > _FEW_ARCS:
            steps += TINY  # objects would only spare a workspace, and one step can be long
        try:
            for task in turns(
                read_words,
                a.ring,
                limits,
                least_work=steps,
                interpreted=lambda _: _ObjectReading(self._stepper, words),
                compiled=compiled,
                first_call=lambda task: task.advance(limits),
            ):
                task.advance(limits)
        except (OverflowError, FloatingPointError):  # in a user's operation, on some word
            return _ObjectReading(self._stepper, words).finished(limits).weights
        if isinstance(task, CompiledReading):
            self._workspaces.append(task.workspace)
        return task.weights


class _ObjectReading:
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


# Precision


def _checked_weights(
    readers: list[_Reader], words: list[list[int]], limits: Limits
) -> list[Weight]:
    a = readers[0].machine
    weights, *twin = (reader.weights(words, limits) for reader in readers)
    for i, (word, weight) in enumerate(zip(words, weights, strict=True)):
        if _is_spoiled(a.ring, weight) or (
            twin and not _is_stable(a.ring, weight, twin[0][i], len(word))
        ):
            weights[i] = _read_again(a, word, limits)
        elif a.ring.multiplies and not isinstance(weight, float):
            weights[i] = narrowed(a.ring, weight, _WHAT)
    return weights


def _is_spoiled(ring: Traits, weight: Weight) -> bool:
    return isinstance(weight, ArithmeticError) or not is_intact(ring, weight)


def _read_again(a: Machine, word: list[int], limits: Limits) -> Weight:
    """With wide numbers or, if the semiring's operations do not take those, with care."""

    def read(form: WorkingForm) -> Weight:
        [weight] = _ObjectReading(Stepper(a, form), [word]).finished(limits).weights
        if isinstance(weight, ArithmeticError):
            raise weight
        if not is_intact(a.ring, weight):
            raise range_error(a.ring, _WHAT)
        return weight

    try:
        with wide_form(a.ring) as form:
            weight = read(form)
    except (TypeError, AttributeError, ArithmeticError):
        return read(_watchful_form(a.ring, 1 / LARGE_COST))
    return narrowed(a.ring, weight, _WHAT)


def _jittered(a: Machine) -> Machine | None:
    """A machine of plain floats with each weight changed a little, if signs can cancel in it.

    How far that moves a word's weight shows how far rounding errors can.
    """
    ring, columns = a.ring, (a.arcs.weights, a.initial, a.final)
    is_signed = ring.multiplies and min(c.min(initial=0) for c in columns) < 0
    if not (is_signed or costs_cancel(a)):
        return None
    random = np.random.default_rng(0)

    def shaken(weights: Array) -> Array:
        factors = 1 - _JITTER * random.random(len(weights))
        return np.where(is_nonzero(ring, weights), weights * factors, weights)

    weights, initial, final = map(shaken, columns)
    return a.replace(arcs=a.arcs._replace(weights=weights), initial=initial, final=final)


def _is_stable(ring: Traits, weight: Weight, moved: Weight, length: int) -> bool:
    """Whether a word of this length has moved little enough in the `_jittered` machine."""
    return not _is_spoiled(ring, moved) and agree(
        ring, weight, moved, _JITTER * (_MAX_CONDITION + length)
    )


def _watchful_form(ring: Traits, share: float) -> WorkingForm:
    """A form that raises `FloatingPointError` when a product leaves its range.

    Unless weights are plain floats, it also does when signs leave less than this share of a term.
    """
    form = ring.working_form
    if ring.is_exact:
        return form
    if ring.is_float:
        return form._replace(ring=ring.replace(times=checked_form(ring, 0.0).times))
    cancelled = (
        f"Weights of opposite signs cancel, and leave too few digits in {ring}. "
        "Use exact numbers in its weights."
    )

    def plus(x: Weight, y: Weight) -> Weight:
        if (total := ring.plus(x, y)) not in (x, y) and is_lost(ring, total, y, share):
            raise PrecisionLost(cancelled)
        return total

    def times(x: Weight, y: Weight) -> Weight:
        product, size = ring.times(x, y), cost_size(ring, y)
        if is_large(size) and cost_size(ring, product) < share * size:
            raise PrecisionLost(cancelled)
        return product

    return form._replace(ring=ring.replace(plus=plus, times=times))
