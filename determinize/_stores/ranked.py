"""The best words of a pushed automaton: `ranked_objects` as a compiled loop.

States are expanded when a word first reaches them. The words so far form a tree of points, and each
point waits in a heap with its best untried choice. A word takes the best of those, and then follows
the input's best path to the end. Ties fall as they do on objects.
"""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from semiring._algebra import Traits, better, is_sound
from semiring._orbits import Vector
from semiring._runtime import (
    Array,
    Heap,
    Limits,
    Weight,
    allocate,
    empty_heap,
    grown,
    grown_heap,
    heap_pop,
    heap_push,
    kernel,
    seek,
)
from wfsa._core import Machine, Word

from .numbers import OUT_OF_RANGE, PAUSED, WAITING, NumberStore, Task, expand_alone, has_room
from .ranked_objects import Wish
from .step import fan_out
from .workspace import Rows, Vectors, Workspace

# A choice is the place of an arc in its row, or one of these: to end the word, and none yet.
_STOP, _OPEN = -1, -2
_POINT = [  # and the weight of the word so far
    ("parent", np.int32),
    ("label", np.int32),  # read since the parent
    ("depth", np.int32),
    ("state", np.int32),
    ("member", np.int32),  # the input state whose best path the word follows
    ("taken", np.int32),  # the choice that does so
    ("rank", np.int64),  # of the best untried choice
]
_MOST_WORDS = 2**62
_POINTS, _WAITING_POINTS, _WORDS = range(3)  # what `counts` counts


class _Search(NamedTuple):
    onward: Array  # by input state: the first arc of its best path, or a negative number
    row: Array  # by state, or WAITING
    choices: Heap  # each row's from `first[row] + row` on: a heap, then the ranked ones, best last
    unranked: Array  # by row: the size of that heap
    points: Array
    heap: Heap
    words: Vectors  # with letters for members, and one weight each
    counts: Array
    wanted: int


class RankedNumberStore(NumberStore):
    """A `NumberStore` that expands only the states on the best words."""

    def __init__(
        self, a: Machine, start: Vector, tolerance: float, limits: Limits, wish: Wish
    ) -> None:
        super().__init__(a, start, tolerance, limits)
        self._letters, dtype = a.labels, a.final.dtype
        size = len(self._space.rows.final)
        self._search = _Search(
            wish.tree.arrival,
            row=allocate(size, np.int32, limits),
            choices=empty_heap(size + len(self._space.rows.labels), dtype, limits),
            unranked=allocate(size, np.int32, limits),
            points=allocate(size, _point_type(dtype), limits),
            heap=empty_heap(size, dtype, limits),
            words=Vectors(*[np.empty(size, kind) for kind in (np.int64, np.int32, dtype)]),
            counts=np.array([1, 0, 0]),
            wanted=min(wish.n, _MOST_WORDS),
        )
        self._search.row[0], self._search.words.start[0] = WAITING, 0
        self._search.points[0] = -1, 0, 0, 0, -1, _OPEN, 0, wish.factor

    @property
    def is_finished(self) -> bool:
        return _is_done(self._search)

    def words(self) -> list[tuple[Word, Weight]]:
        """The words found, best first."""
        count, (start, labels, weights) = self._search.counts.item(_WORDS), self._search.words
        self._limits.claim(200 * count + 24 * start.item(count))
        letters = tuple([self._letters[label] for label in labels[: start[count]].tolist()])
        words = [letters[low:high] for low, high in itertools.pairwise(start[: count + 1].tolist())]
        return list(zip(words, weights[:count].tolist(), strict=True))

    def want(self, n: int) -> None:
        """Let the search go on until it has so many words."""
        self._search = self._search._replace(wanted=min(n, _MOST_WORDS))

    def _explore(self, task: Task) -> tuple[int, int, int]:
        return best_first_words.compiled(
            self._ring, self._space, self._search, task, limits=self._limits
        )

    def _make_room(self, arcs: int) -> None:
        super()._make_room(arcs)
        search, rows, limits = self._search, self._space.rows, self._limits
        points, waiting, words = search.counts.tolist()
        start, letters, weights = search.words
        if points >= 2**31 - 2:
            raise limits.exceeded("max_memory", "its words fork in more than 2³¹ places.")
        spelled, choices = start.item(words), self.num_arcs + self.num_expanded
        more_choices = len(rows.final) + len(rows.labels) - choices
        self._search = search._replace(
            row=grown(search.row, self.num_states, len(rows.final), limits),
            choices=grown_heap(search.choices, choices, more_choices, limits),
            unranked=grown(search.unranked, self.num_expanded, len(rows.final), limits),
            points=grown(search.points, points, points + 2, limits),
            heap=grown_heap(search.heap, waiting, 1, limits),
            words=Vectors(
                grown(start, words + 1, words + 2, limits),
                grown(letters, spelled, spelled + points, limits),
                grown(weights, words, words + 2, limits),
            ),
        )


@functools.cache
def _point_type(weight: np.dtype[Any]) -> np.dtype[Any]:
    return np.dtype([*_POINT, ("weight", weight)], align=True)


def _is_done(search: _Search) -> bool:
    counts = search.counts
    is_open = search.points[counts[_POINTS] - 1]["taken"] == _OPEN
    return bool(counts[_WORDS] == search.wanted or not (is_open or counts[_WAITING_POINTS]))


def _has_room(search: _Search, depth: int) -> bool:
    counts, words = search.counts, search.words
    return bool(
        counts[_POINTS] + 2 <= len(search.points)
        and counts[_WAITING_POINTS] < len(search.heap.items)
        and counts[_WORDS] + 2 <= len(words.start)
        and words.start[counts[_WORDS]] + depth <= len(words.members)
    )


@kernel
def best_first_words(
    ring: Traits, space: Workspace, search: _Search, task: Task
) -> tuple[int, int, int]:
    """Extend the newest point, or else the best waiting one. Returns what `breadth_first` does."""
    row, found, _, work = task
    while work > 0 and not _is_done(search):
        number = search.counts[_POINTS] - 1
        is_open = search.points[number].taken == _OPEN
        number = number if is_open else search.heap.items[0]
        point = search.points[number]
        is_new = search.row[point.state] == WAITING
        arcs = fan_out(ring, space, point.state, point.state + 1) if is_new else 0
        if not (has_room(space, found, row, arcs) and _has_room(search, point.depth)):
            return found, row, arcs
        if is_new:
            found, sound = expand_alone(ring, space, search.row, point.state, row, found, ring.zero)
            if not sound:
                return found, row, OUT_OF_RANGE
            _list_choices(ring, space.rows, search, row)
            row += 1
        choice = _follow(ring, space, search, number) if is_open else _deviate(ring, space, search)
        if not _take(ring, space.rows, search, number, choice):
            return found, row, OUT_OF_RANGE
        work -= arcs + 20 + point.depth * (choice == _STOP)
    return found, row, PAUSED


def _weight_of(rows: Rows, row: int, choice: int) -> Weight:
    return rows.final[row] if choice == _STOP else rows.weights[rows.first[row] + choice]


def _choices_of(rows: Rows, search: _Search, row: int) -> Heap:
    low, high = rows.first[row] + row, rows.first[row + 1] + row + 1
    return Heap(search.choices.weights[low:high], search.choices.items[low:high])


def _list_choices(ring: Traits, rows: Rows, search: _Search, row: int) -> None:
    choices = _choices_of(rows, search, row)
    for size in range(len(choices.items)):
        heap_push(ring, choices, size, _weight_of(rows, row, _STOP + size), _STOP + size)
    search.unranked[row] = len(choices.items)


def _ranked(ring: Traits, rows: Rows, search: _Search, row: int, rank: int) -> int:
    """A row's choice of this rank, or _OPEN beyond the last. A wide row is seldom sorted far."""
    choices = _choices_of(rows, search, row)
    place = len(choices.items) - 1 - rank
    if place < 0:
        return _OPEN
    while search.unranked[row] > place:
        size = search.unranked[row]
        choices.items[size - 1] = heap_pop(ring, choices, size)
        search.unranked[row] = size - 1
    return int(choices.items[place])


def _follow(ring: Traits, space: Workspace, search: _Search, number: int) -> int:
    """Give an open point the choice that is best from its member, and let it wait with the rest."""
    point, arcs, rows = search.points[number], space.source.arcs, space.rows
    if point.member < 0:
        point.member = _best_member(ring, space.states, point.state)
    row, arc = search.row[point.state], search.onward[point.member]
    while arc >= 0 and arcs.labels[arc] == 0:
        arc = search.onward[arcs.targets[arc]]
    first, end = rows.first[row], rows.first[row + 1]
    point.taken, point.rank = _STOP, 0
    if arc >= 0:
        point.member = arcs.targets[arc]
        point.taken = seek(rows.labels, first, end, arcs.labels[arc]) - first
    _offer(ring, rows, search, number)
    return int(point.taken)


def _deviate(ring: Traits, space: Workspace, search: _Search) -> int:
    """Take the best waiting point's choice. A copy of the point waits with its next one."""
    counts = search.counts
    point = search.points[heap_pop(ring, search.heap, counts[_WAITING_POINTS])]
    copy, point.member = counts[_POINTS], -1
    counts[_POINTS] += 1
    counts[_WAITING_POINTS] -= 1
    search.points[copy] = point
    search.points[copy].rank += 1
    _offer(ring, space.rows, search, copy)
    return _ranked(ring, space.rows, search, search.row[point.state], point.rank)


def _best_member(ring: Traits, states: Vectors, state: int) -> int:
    best = states.start[state]
    for entry in range(best, states.start[state + 1]):
        best = entry if better(ring, states.weights[entry], states.weights[best]) else best
    return int(states.members[best])


def _offer(ring: Traits, rows: Rows, search: _Search, number: int) -> None:
    point = search.points[number]
    row = search.row[point.state]
    choice = _ranked(ring, rows, search, row, point.rank)
    if choice == point.taken:
        point.rank += 1
        choice = _ranked(ring, rows, search, row, point.rank)
    step = ring.zero if choice == _OPEN else _weight_of(rows, row, choice)
    if step != ring.zero:
        priority = ring.times(point.weight, step)
        heap_push(ring, search.heap, search.counts[_WAITING_POINTS], priority, number)
        search.counts[_WAITING_POINTS] += 1


def _take(ring: Traits, rows: Rows, search: _Search, number: int, choice: int) -> bool:
    """End a word at a point, or open the next point. Returns whether the weight is in range."""
    point, counts, words = search.points[number], search.counts, search.words
    row = search.row[point.state]
    weight = ring.times(point.weight, _weight_of(rows, row, choice))
    if choice != _STOP:
        child, arc = search.points[counts[_POINTS]], rows.first[row] + choice
        child.parent, child.label, child.depth = number, rows.labels[arc], point.depth + 1
        child.state, child.member, child.taken = rows.targets[arc], point.member, _OPEN
        child.weight = weight
        counts[_POINTS] += 1
        return True
    word = counts[_WORDS]
    is_early = word and better(ring, weight, words.weights[word - 1])  # by rounding
    words.weights[word] = words.weights[word - 1] if is_early else weight
    words.start[word + 1] = words.start[word] + point.depth
    while point.depth:
        words.members[words.start[word] + point.depth - 1] = point.label
        point = search.points[point.parent]
    counts[_WORDS] += 1
    return is_sound(ring, weight)
