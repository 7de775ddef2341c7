"""Draw paths by their probability.

Each arc is chosen by its share of all that can follow its source. Ending is one more arc, to a
state from which the next path begins, so the samples are the pieces of one random walk.
"""

import itertools
import operator
from typing import Any, NamedTuple, overload

import numpy as np

from semiring._runtime import Array, Limits, kernel, seek, slices

from .._core import WFSA, WFST, Automaton, Machine, Size, Word, arc_sources, first_arcs, opened
from .posteriors import as_distribution, probabilities
from .shortest_distance import distances, inner_product

_STOP = -1  # the label of ending
_MAX_STEPS = 200_000  # of a slice


@overload
def sample(
    a: WFSA[Any], n: int, *, seed: Any = None, max_memory: Size = None, timeout: float | None = None
) -> list[Word]: ...


@overload
def sample(
    a: WFST[Any], n: int, *, seed: Any = None, max_memory: Size = None, timeout: float | None = None
) -> list[tuple[Word, Word]]: ...


def sample(
    a: Automaton[Any],
    n: int,
    *,
    seed: Any = None,
    max_memory: Size = None,
    timeout: float | None = None,
) -> list[Any]:
    """`n` independent random words, or pairs `(input, output)` of a transducer.

    They are those of random paths, as in `posteriors`, and the errors are the same. `seed` is
    whatever `numpy.random.default_rng` takes; the same seed gives the same words.

    >>> from semiring import REAL
    >>> from wfsa import WFSA, sample
    >>> coin = WFSA.from_words(REAL, {"h": 0.9, "t": 0.1})
    >>> 850 < sample(coin, 1000, seed=0).count(("h",)) < 950
    True
    """
    if operator.index(n) < 0:
        raise ValueError(f"n must be a number of words, not {n}")
    with opened(a, "sample", "Sampling", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return sampled(machine, min(int(n), 2**62), seed, limits)


class _Chain(NamedTuple):
    """A Markov chain. Its last state is the one between paths."""

    first: Array
    labels: Array
    targets: Array
    bounds: Array  # the sum of the probabilities of the arcs before each, and of all


def sampled(a: Machine, count: int, seed: Any, limits: Limits) -> list[Any]:
    """The words of some random paths, or a transducer's pairs of words."""
    random, chain = (
        np.random.default_rng(seed),
        _chain(as_distribution(a, "sample", limits), limits),
    )
    pieces, state, remaining = [], a.num_states, count
    for work in slices(limits):
        uniform = random.random(min(work, _MAX_STEPS))
        labels = np.empty(len(uniform), np.int32)
        state, remaining, used = _walk(
            chain, uniform, labels, state, remaining, work=len(uniform), limits=limits
        )
        pieces.append(labels[:used].copy())
        limits.claim(40 * used + 120 * int((pieces[-1] == _STOP).sum()))
        if not remaining:
            break
    walk = np.concatenate(pieces)
    sides = [_words(walk, *side, limits) for side in a.sides[: 1 + a.is_transducer]]
    return list(zip(*sides, strict=True)) if a.is_transducer else sides[0]


def _chain(a: Machine, limits: Limits) -> _Chain:
    limits.claim(64 * a.size)
    onward = distances(a, limits, reverse=True)
    total = inner_product(a.ring, a.initial, onward)
    between, sources = a.num_states, arc_sources(a.arcs.first)
    starts, ends = (np.flatnonzero(costs < np.inf) for costs in (a.initial + onward, a.final))
    moves = (
        (sources, ends, [between] * len(starts)),
        (a.arcs.labels, [_STOP] * len(ends), [0] * len(starts)),
        (a.arcs.targets, [between] * len(ends), starts),
        (a.arcs.weights, a.final[ends], a.initial[starts]),
    )
    order = np.argsort(np.concatenate(moves[0]), kind="stable")
    sources, labels, targets, costs = (np.concatenate(column)[order] for column in moves)
    after, before = np.append(onward, 0.0)[targets], np.append(onward, total)[sources]
    bounds = np.append(0.0, np.cumsum(probabilities(costs, after, -before)))
    return _Chain(first_arcs(sources, between + 1), labels, targets, bounds)


@kernel
def _walk(
    chain: _Chain, uniform: Array, labels: Array, state: int, remaining: int
) -> tuple[int, int, int]:
    """Take a step for each number while paths remain, and note its label unless that is ε.

    Returns the state, how many paths remain, and how many labels were noted.
    """
    used = 0
    for number in uniform:
        if not remaining:
            break
        low, high = chain.first[state], chain.first[state + 1]
        point = chain.bounds[high] - number * (chain.bounds[high] - chain.bounds[low])
        arc = seek(chain.bounds, low + 1, high, point) - 1
        labels[used], state = chain.labels[arc], chain.targets[arc]
        used += int(chain.labels[arc] != 0)
        remaining -= int(chain.labels[arc] == _STOP)
    return state, remaining, used


def _words(walk: Array, letters: Any, column: Array, limits: Limits) -> list[Word]:
    """The words that a walk spells on one side."""
    numbers = np.where(walk == _STOP, _STOP, column[walk])
    numbers = numbers[numbers != 0]
    names = np.fromiter(letters, object, len(letters))[numbers].tolist()
    words = []
    for before, stop in itertools.pairwise([-1, *np.flatnonzero(numbers == _STOP).tolist()]):
        limits.check()
        words.append(tuple(names[before + 1 : stop]))
    return words
