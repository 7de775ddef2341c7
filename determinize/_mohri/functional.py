"""Show that a transducer is not functional, by an input and two of its outputs."""

import itertools
from collections.abc import Iterable

import numpy as np

from semiring._algebra import is_nonzero
from semiring._orbits import exploring_form
from semiring._runtime import Array, Error, Limits
from wfsa._algorithms.compose import pair_weight
from wfsa._core import (
    UNREACHED,
    Machine,
    Word,
    first_arcs,
    reversed_arcs,
    search_tree,
    source_of,
    spell,
    tree_path,
)

from .transducers import Clash, Transducer, TransducerStepper

_TRIES = 8  # cycles, and turns around each, before giving up on weights that cancel


class NotFunctional(Error, ValueError):
    """A transducer gives some input two outputs, which a deterministic one cannot.

    Attributes:
        word: The input.
        outputs: Two of its outputs.

    >>> from determinize import NotFunctional, determinize
    >>> from semiring import TROPICAL
    >>> from wfsa import WFST
    >>> try:
    ...     determinize(WFST.from_pairs(TROPICAL, [("a", "x"), ("a", "y")]))
    ... except NotFunctional as error:
    ...     print(error.word, error.outputs)
    ('a',) (('x',), ('y',))
    """

    __module__ = "determinize"

    def __init__(self, word: Word, outputs: tuple[Word, Word]) -> None:
        self.word, self.outputs = word, outputs
        super().__init__(
            f"The transducer is not functional: {spell(word, 40)} gives both "
            f"{spell(outputs[0], 40)} and {spell(outputs[1], 40)}. If it holds a lexicon, add "
            "disambiguation symbols (#1, #2, ...) after each spelling that is shared or begins "
            'another. Or let keep="best" choose one output for each input, over an ordered '
            "semiring such as TROPICAL."
        )


def refuse_clash(prepared: Transducer, word: list[int], limits: Limits) -> None:
    """Raise `NotFunctional` for the clash in expanding a word's vector, unless it may cancel."""
    t, source, is_sure = prepared
    stepper = TransducerStepper(prepared, exploring_form(t.ring, source.tolerance), limits)
    written: list[int] = []
    try:
        written, vector = stepper.walk(word)
        list(stepper.successors(vector))
    except Clash as clash:
        if (path := _Paths(t, limits).finishing(clash.state)) is not None:
            inputs, outputs = _spelled(t, path)
            both = [[*written, *pending, *outputs] for pending in clash.outputs]
            _refuse(t, [*word, *clash.letters, *inputs], both, limits, is_sure=is_sure)


def refuse_writing_cycles(t: Machine, on_cycles: Array, limits: Limits) -> None:
    """Raise if one of the arcs on silent cycles writes: each turn gives another output."""
    is_writing = t.sides[1].column[t.arcs.labels[on_cycles]] != 0
    if not len(writing := on_cycles[is_writing]):
        return
    paths = _Paths(t, limits)
    for arc in writing[:_TRIES].tolist():
        state = source_of(t.arcs.first, arc)
        before, after = paths.arriving(state), paths.finishing(state) or []
        cycle = [arc, *paths.along(on_cycles, t.arcs.targets.item(arc), state)]
        outputs = (_spelled(t, before + cycle * turns + after)[1] for turns in range(_TRIES))
        _refuse(t, _spelled(t, before + after)[0], outputs, limits)
    raise ValueError(
        f"determinize cannot take the cycle through state {t.states[state]!r}, which writes "
        "without reading. Its outputs seem to cancel against those of other paths: remove both."
    )


def _refuse(
    t: Machine,
    word: list[int],
    outputs: Iterable[list[int]],
    limits: Limits,
    *,
    is_sure: bool = False,
) -> None:
    """Raise `NotFunctional` if two of these outputs, each that of some path, do not cancel."""
    input_letters, output_letters = (side.letters for side in t.sides)
    named = tuple(input_letters[x] for x in word)
    real = (tuple(output_letters[y] for y in output) for output in outputs)
    if not (is_sure or (t.ring.is_idempotent and t.ring.is_semifield)):
        real = (output for output in real if _has_weight(t, named, output, limits))
    if len(two := sorted(itertools.islice(real, 2), key=lambda x: list(map(str, x)))) == 2:
        raise NotFunctional(named, (two[0], two[1])) from None


def _has_weight(t: Machine, word: Word, output: Word, limits: Limits) -> bool:
    try:
        with limits.temporarily():
            return bool(pair_weight(t, word, output, limits) != t.ring.zero)
    except FloatingPointError:  # too small or too large, but not zero
        return True


def _spelled(t: Machine, path: list[int]) -> list[list[int]]:
    """What some arcs read, and what they write."""
    return [[x for x in side.column[t.arcs.labels[path]].tolist() if x] for side in t.sides]


class _Paths:
    """Paths with the fewest arcs."""

    def __init__(self, t: Machine, limits: Limits) -> None:
        self._t, self._limits = t, limits

    def arriving(self, state: int) -> list[int]:
        """From an initial state."""
        t = self._t
        return self._path(t.arcs.first, t.arcs.targets, is_nonzero(t.ring, t.initial), state) or []

    def finishing(self, state: int) -> list[int] | None:
        """To a final state. `end` is one."""
        t = self._t
        if state == t.num_states:
            return []
        backward, origins = reversed_arcs(t.arcs, self._limits)
        path = self._path(backward.first, backward.targets, is_nonzero(t.ring, t.final), state)
        return None if path is None else origins[path[::-1]].tolist()

    def along(self, arcs: Array, start: int, state: int) -> list[int]:
        """Between two states, by some arcs only."""
        size, sources = self._t.num_states, self._t.arcs.first.searchsorted(arcs, "right") - 1
        first, targets = first_arcs(sources, size), self._t.arcs.targets[arcs]
        path = self._path(first, targets, np.arange(size) == start, state) or []
        return [arcs.item(arc) for arc in path]

    def _path(self, first: Array, targets: Array, roots: Array, state: int) -> list[int] | None:
        arrival = search_tree(first, targets, roots, self._limits).arrival
        return None if arrival[state] == UNREACHED else tree_path(first, arrival, state)
