"""`decode`: prepare the graph, feed it the frames, and make a transducer of what survives."""

import math
import numbers
import reprlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from semiring import TROPICAL
from semiring._algebra import Traits, filled, least, range_error, traits_of
from semiring._runtime import SLICE, Array, Limits, W, allocate, grown, slices

from ..._core import (
    BACKOFF,
    COPY_BYTES,
    EPSILON,
    MAX_STATES,
    WFST,
    Automaton,
    Label,
    LazyNames,
    Machine,
    Pairs,
    Selection,
    Size,
    State,
    checked_scores,
    numbering,
    once_per_machine,
    opened,
    picked,
    selected_arcs,
    sorted_arcs,
    wrapped,
)
from ..compose import as_right_operand
from ..convert import converted, converted_weights
from ..prune import by_best_path
from ..shortest_distance import shortest_path_tree
from .trellis import (
    COUNTS,
    FRAME,
    FULL,
    LATEST,
    LINKS,
    TOKENS,
    Beams,
    Graph,
    Links,
    Tokens,
    Trellis,
    advance,
    collect,
)

_BLOCK = 1 << 16  # scores that become costs together
_FIRST_TOKENS = 1 << 10
_SPARSITY = 8  # the arrays grow if a collection leaves more than one part in so many
_EDGE = 1e-9  # a path on the very edge of the lattice beam stays, however it was rounded


def decode(
    graph: Automaton[W],
    scores: Any,
    labels: Iterable[Label],
    *,
    beam: float = 16,
    max_active: float | None = 7000,
    lattice_beam: float = 0,
    max_memory: Size = None,
    timeout: float | None = None,
) -> WFST[W]:
    """The best path of a graph for a sequence of frames, or a lattice of the best, by beam search.

    The search is approximate: after each frame it drops the paths that are far behind, though one
    of them might have won in the end. With no limit on the beams and on `max_active`, the result is
    that of composing `WFSA.from_scores` with the graph.

    The result reads one label for each frame and writes the graph's outputs. Its weights are the
    graph's times the frames', and its states are `(frames read, state of the graph)`.

    >>> import numpy as np
    >>> from semiring import TROPICAL
    >>> from wfsa import EPSILON, WFST, decode, shortest_path
    >>> arcs = [(0, "n", "no", 1), (1, "o", EPSILON, 2), (2, "o", EPSILON, 2)]
    >>> arcs += [(0, "o", "on", 3), (3, "n", EPSILON, 4), (4, "n", EPSILON, 4)]
    >>> graph = WFST(TROPICAL, arcs, initial=[0], final=[2, 4])
    >>> scores = np.log([[0.6, 0.4], [0.3, 0.7], [0.1, 0.9]])
    >>> best = shortest_path(decode(graph, scores, ["n", "o"]))
    >>> best.word, best.output
    (('n', 'o', 'o'), ('no',))

    Args:
        graph: Over TROPICAL, or else LOG, MAX_PLUS, VITERBI or REAL, where each path is judged by
            its own weight. It may have ε-arcs and `BACKOFF` arcs. The first call prepares it.
        scores: Natural log-probabilities, with a row for each frame: any two-dimensional array.
        labels: The input label of the graph that each column stands for.
        beam: How much more than the best a path may cost after each frame, in nats.
        max_active: How many states may go on from each frame. None or `math.inf` is any number.
        lattice_beam: Keep the arcs of all surviving paths that cost at most so much more than the
            best. With 0, the result is one path.
        max_memory: The most memory that the call may take, in bytes or as text like "2G".
        timeout: The most seconds that it may take.

    Raises:
        ValueError: No path to a final state survives, or the scores do not fit the labels.
        NegativeCycle: A cycle that reads nothing improves a path without end.
    """
    beams = _checked_beams(beam, max_active, lattice_beam)
    kinds = {"transducers": True, "backoff": True}
    with opened(graph, "decode", "Decoding", max_memory, timeout, **kinds) as (given, limits):
        table, columns = checked_scores(scores, labels, limits)
        _check_labels(columns)
        ring = _result_semiring(given.ring)
        a = as_right_operand("decode", given, columns, limits)
        search = _Search(prepared := _prepared(a, limits), beams, limits)
        if not search.run(table, columns):
            raise _no_path(prepared, columns, search.frames, len(table), beams)
        result: WFST[W] = wrapped(_lattice(a, ring, prepared, search.trellis, limits))
        return result


def _checked_beams(beam: float, max_active: float | None, lattice_beam: float) -> Beams:
    for name, value in ("beam", beam), ("lattice_beam", lattice_beam):
        if not (isinstance(value, numbers.Real) and value >= 0):
            raise ValueError(f"{name} must be a number that is at least 0, not {value!r}")
    if max_active is None or max_active == math.inf:
        max_active = MAX_STATES
    if not (isinstance(max_active, numbers.Real) and max_active >= 1 and max_active % 1 == 0):
        raise ValueError(f"max_active must be a positive whole number or None, not {max_active!r}")
    width = float(lattice_beam) + _EDGE if lattice_beam else 0.0
    return Beams(float(beam), min(int(max_active), MAX_STATES), width)


def _check_labels(labels: Sequence[Label]) -> None:
    if any(label is EPSILON or label is BACKOFF for label in labels):
        raise ValueError(
            "decode reads a letter for each frame, so no column can be EPSILON or BACKOFF. Give a "
            "blank a label of its own, and let the graph read it."
        )


def _result_semiring(ring: Traits) -> Traits:
    if ring.is_boolean:
        return traits_of(TROPICAL)
    if not (ring.is_builtin and ring.is_float and ring.has_cost):
        raise TypeError(
            f"decode adds log-probabilities to the graph's costs, and the weights of {ring} are "
            "neither costs nor probabilities in floats. `convert` the graph to TROPICAL."
        )
    return ring


class _Prepared(NamedTuple):
    """A graph with a new start and a new end, as its last two states.

    Their arcs carry the initial and the final weights and read one more letter, the `mark`. So the
    search begins and ends by reading a frame like any other, and backs off at the end as it should.
    """

    graph: Graph
    labels: Array  # by arc: its label in the machine
    numbers: dict[Label, int]  # of the letters
    mark: int


@once_per_machine
def _prepared(a: Machine, limits: Limits) -> _Prepared:
    limits.claim(2 * COPY_BYTES * a.size)
    judged = a if a.ring.is_boolean else by_best_path(a, "decode")
    costs = converted(judged, traits_of(TROPICAL), None, limits)
    (first, labels, targets, weights), (alphabet, column) = costs.arcs, a.sides[0]
    letters, size, mark = column[labels], a.num_states, len(alphabet)
    silent = selected_arcs(costs.arcs, letters == 0)
    if least(silent.weights) < 0:  # raises NegativeCycle
        shortest_path_tree(
            costs.replace(arcs=silent, initial=np.zeros(size)), "decode", limits=limits
        )
    [starts], [ends] = (np.nonzero(x < math.inf) for x in (costs.initial, costs.final))
    epsilons = np.append(np.diff(silent.first), [0, 0])
    counts = np.append(np.diff(first) + (costs.final < math.inf), [len(starts), 0])
    bounds = np.append(0, np.column_stack([epsilons, counts - epsilons]).cumsum())
    places = np.append(first[ends] + epsilons[ends], np.full(len(starts), a.num_arcs))
    graph = Graph(
        bounds,
        np.insert(letters, places, mark),
        np.insert(targets, places, np.append(np.full(len(ends), size + 1), starts)),
        np.insert(weights, places, np.append(costs.final[ends], costs.initial[starts])),
        mark - 1 if alphabet[-1] is BACKOFF else -1,
    )
    return _Prepared(graph, np.insert(labels, places, 0), numbering(alphabet), mark)


class _Search:
    """A trellis, and the loop that feeds it and keeps it small."""

    def __init__(self, prepared: _Prepared, beams: Beams, limits: Limits) -> None:
        self._prepared, self._beams, self._limits = prepared, beams, limits
        size = len(prepared.graph.bounds) // 2

        def columns(*kinds: type) -> list[Array]:
            return [allocate(_FIRST_TOKENS, kind, limits, zeros=True) for kind in kinds]

        self.trellis = Trellis(
            Tokens(*columns(np.int32, np.int32, float, bool, np.int32, float)),
            Links(*columns(np.int32, np.int32, np.int64, float)),
            np.zeros(COUNTS, np.int64),
            allocate(size, np.int32, limits, zeros=True),
            allocate(prepared.mark + 1, np.int64, limits, zeros=True),
        )
        self.trellis.tokens.states[0], self.trellis.counts[TOKENS] = size - 2, 1

    @property
    def frames(self) -> int:
        """How many frames have been read, beside the first mark."""
        return int(self.trellis.counts[FRAME]) - 1

    def run(self, scores: Array, labels: Sequence[Label]) -> bool:
        """Read all frames between two marks. Says whether a path has survived."""
        numbers, width = self._prepared.numbers, self._prepared.mark + 1
        columns = [column for column, label in enumerate(labels) if label in numbers]
        letters = [numbers[labels[column]] for column in columns]
        mark, step = np.full((1, width), math.inf), 1 + _BLOCK // width
        mark[0, -1] = 0.0
        if not self._read(mark, self._beams):
            return False
        for low in range(0, len(scores), step):
            block = scores[low : low + step, columns]
            rows = np.full((len(block), width), math.inf)
            rows[:, letters] = 0.0 - block
            if not self._read(rows, self._beams):
                return False
        if not self._read(mark, self._beams._replace(beam=math.inf, max_active=MAX_STATES)):
            return False
        self._collect()
        return True

    def _read(self, rows: Array, beams: Beams) -> bool:
        graph, counts, limits, stalls = self._prepared.graph, self.trellis.counts, self._limits, 0
        for share in slices(limits, len(rows) * int(counts[TOKENS] - counts[LATEST])):
            work = share << stalls
            status, done = advance(graph, self.trellis, beams, rows, work, work=work, limits=limits)
            if not len(rows := rows[done:]) or counts[LATEST] == counts[TOKENS]:
                break
            if status == FULL:
                self._make_space(must_grow=not done)
            elif not done and share == SLICE:  # one frame takes more than any slice
                stalls += 1
        return bool(counts[LATEST] < counts[TOKENS])

    def _make_space(self, *, must_grow: bool) -> None:
        self._collect()
        tokens, links, counts, *rest = self.trellis
        used, size, limits = int(max(counts[TOKENS], counts[LINKS])), len(links.arcs), self._limits
        if must_grow or _SPARSITY * used > size:
            if 2 * size > MAX_STATES:
                raise limits.exceeded("max_memory", "it has too many tokens. Narrow the beams.")
            tokens = Tokens(*[grown(column, used, size + 1, limits) for column in tokens])
            links = Links(*[grown(column, used, size + 1, limits) for column in links])
            self.trellis = Trellis(tokens, links, counts, *rest)

    def _collect(self) -> None:
        counts, limits = self.trellis.counts, self._limits
        collect(self.trellis, self._beams.lattice_beam, work=int(counts[LINKS]), limits=limits)
        limits.states, limits.arcs = int(counts[TOKENS]), int(counts[LINKS])


def _no_path(
    prepared: _Prepared, labels: Sequence[Label], read: int, frames: int, beams: Beams
) -> ValueError:
    where = f"reads frame {read - 1}" if 0 < read <= frames else "ends in a final state"
    advice = [
        f"Check that the graph accepts some word of {frames:,} labels whose scores are finite."
    ]
    if beams.beam < math.inf or beams.max_active < MAX_STATES:
        advice.insert(0, f"Raise beam (now {beams.beam:g}) and max_active.")
    named = {EPSILON, BACKOFF, *labels}
    if missing := [letter for letter in prepared.numbers if letter not in named]:
        advice.append(f"The graph reads {reprlib.repr(missing)}, but `labels` has no such column.")
    return ValueError(f"decode has no path left that {where}. {' '.join(advice)}")


def _lattice(
    a: Machine, ring: Traits, prepared: _Prepared, trellis: Trellis, limits: Limits
) -> Machine:
    """The tokens but the first and the last, whose links become initial and final weights."""
    size, count = int(trellis.counts[TOKENS]) - 2, int(trellis.counts[LINKS])
    limits.claim(2 * COPY_BYTES * (size + count))
    sources, targets, arcs, costs = (column[:count] for column in trellis.links)
    tropical, is_first, is_last = traits_of(TROPICAL), sources == 0, targets == size + 1
    if not math.isfinite(trellis.tokens.costs[size + 1]):
        raise range_error(tropical, "The cost of the best path")
    weights = converted_weights(tropical, ring, costs, lambda _: "an arc of the lattice")
    initial, final = filled(ring, size, ring.zero), filled(ring, size, ring.zero)
    initial[targets[is_first] - 1], final[sources[is_last] - 1] = (
        weights[is_first],
        weights[is_last],
    )
    columns = sources - 1, prepared.labels[arcs], targets - 1, weights
    states, frames = (column[1 : size + 1] for column in trellis.tokens[:2])
    return a.replace(
        ring=ring,
        arcs=sorted_arcs(ring, size, *(column[~(is_first | is_last)] for column in columns)),
        initial=initial,
        final=final,
        labels=a.labels if a.is_transducer else Pairs(*a.sides),
        states=_Names(frames - 1, Selection(a.states, states.copy())),
    )


class _Names(LazyNames):
    """`(frames read, state of the graph)`."""

    def __init__(self, frames: Array, states: Sequence[State]) -> None:
        self._frames, self._states = frames, states

    def __len__(self) -> int:
        return len(self._frames)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Names(self._frames[index], self._states[index])
        return self._frames.item(index), self._states[index]

    def pick(self, numbers: Array) -> list[State]:
        return [*zip(self._frames[numbers].tolist(), picked(self._states, numbers), strict=True)]
