"""Find words u and v to pump: candidates for a certificate, likeliest first."""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from semiring import BudgetExceeded
from semiring._orbits import DiscoveryTree, Vector
from semiring._runtime import Limits
from wfsa._core import Machine

from .._stores import Store
from .certificate import NonTerminating, certificate, find_drift, is_trusted, residuals_after
from .costs import has_costs
from .twins_property import Twins

_SHORT_LOOP = 100  # letters
_LONG_LOOP = 100_000
_LOOPS_PER_STATE = 8
_RECENT_STATES = 256


class _Candidate(NamedTuple):
    prefix: Callable[[], list[int]]  # it may be long, so it is spelled only for a proof
    residuals: Vector  # after the prefix
    loop: list[int]


class Search:
    """Remembers which loops failed on which sets of states, from one checkpoint to the next."""

    def __init__(self, a: Machine, tolerance: float) -> None:
        self._a, self._tolerance = a, tolerance
        self._failed: set[tuple[frozenset[int], tuple[int, ...]]] = set()

    def find(self, store: Store, limits: Limits, twins: Twins | None) -> NonTerminating | None:
        """A certificate, if one turns up before the timeout of `limits`."""
        a = self._a
        if a.ring.to_rational is None and not has_costs(a.ring):
            return None
        candidates = itertools.chain(self._from_twins(twins, limits), loops_of_run(store, limits))
        with contextlib.suppress(BudgetExceeded):
            for spell_prefix, residuals, loop in candidates:
                if (key := (frozenset(residuals), tuple(loop))) in self._failed:
                    continue
                with limits.temporarily():
                    drift = find_drift(a, residuals, loop, self._tolerance, limits)
                if drift is not None and is_trusted(a, prefix := spell_prefix(), Limits()):
                    return certificate(a, prefix, loop, drift, self._tolerance)
                self._failed.add(key)
        return None

    def _from_twins(self, twins: Twins | None, limits: Limits) -> Iterator[_Candidate]:
        """The witness of a failed twins test, pumped until the set of states repeats."""
        if twins is None or twins.prefix is None or twins.loop is None:
            return
        a = self._a
        prefix, loop = ([a.label_numbers[x] for x in word] for word in (twins.prefix, twins.loop))
        with contextlib.suppress(FloatingPointError):
            orbit = [residuals_after(a, a.start, prefix, limits)]
            for _ in range(_SHORT_LOOP):
                residuals = residuals_after(a, orbit[-1], loop, limits)
                for count, earlier in enumerate(orbit):
                    if earlier.keys() == residuals.keys():
                        word = prefix + loop * count
                        yield _Candidate(word.copy, earlier, loop * (len(orbit) - count))
                        return
                orbit.append(residuals)


def loops_of_run(store: Store, limits: Limits) -> Iterator[_Candidate]:
    """States of the run that have an ancestor with the same support.

    Early states give the shortest proofs, and the newest are the likeliest to be drifting.
    """
    if not store.num_states:
        return
    first, labels, targets = store.graph()
    state, newest = 1, min(store.num_expanded, store.num_states - 1)
    while state <= newest:
        # Only the arcs before a state lead to it; reading all could use up a checkpoint's time.
        tree = DiscoveryTree(first, labels, targets[: first[state]])
        yield from _loops_ending_at(store, tree, state, _SHORT_LOOP, limits)
        state += 1 + state // 2
    tree = DiscoveryTree(first, labels, targets)
    for state in range(newest, max(0, newest - _RECENT_STATES), -1):
        yield from _loops_ending_at(store, tree, state, _SHORT_LOOP, limits)
    yield from _loops_ending_at(store, tree, newest, _LONG_LOOP, limits)


def _loops_ending_at(
    store: Store, tree: DiscoveryTree, state: int, longest: int, limits: Limits
) -> Iterator[_Candidate]:
    support, backwards, count = store.vector(state).keys(), list[int](), 0
    while state and len(backwards) < longest and count < _LOOPS_PER_STATE:
        limits.check()
        state, label = tree.parent(state)
        backwards.append(label)
        if (residuals := store.vector(state)).keys() == support:
            count += 1
            yield _Candidate(partial(tree.word, state), residuals, backwards[::-1])
