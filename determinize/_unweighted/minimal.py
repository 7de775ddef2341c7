"""The smallest deterministic automaton of a language, by strategies that take turns.

Each gives a deterministic automaton numbered breadth first. Minimizing keeps that order, so the
result bears no trace of the strategy. Letters that label the same arcs are followed only once.
"""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from semiring._runtime import Array, Limits, race
from wfsa._algorithms.minimize import minimized
from wfsa._core import (
    Machine,
    arc_sources,
    first_arcs,
    selected_arcs,
    sorted_arcs,
    trimmed,
    unweighted,
)

from .learning import by_learning
from .subsets import by_reversal, by_subsets

STRATEGIES = {by_subsets: 2, by_learning: 1, by_reversal: 1}
"""Each with its share of the time. With half of it, plain subsets are at worst twice as slow."""


def minimal_dfa(
    a: Machine, budget: float, limits: Limits, report: Callable[[int], None] = lambda states: None
) -> Machine:
    """The smallest deterministic equivalent of a Boolean machine, without a dead state.

    A strategy gives up when it has more than `budget` states. `report` is told how many there are.
    """
    classes = _letter_classes(a)
    source = trimmed(_over_classes(a, classes), limits)
    if not source.num_states:
        return a.emptied()
    strategies = [
        (partial(strategy, source, budget), share) for strategy, share in STRATEGIES.items()
    ]
    d = minimized(race(strategies, source.num_arcs, limits, report), a.tolerance, limits)
    return _over_letters(d, classes, a)


def _letter_classes(a: Machine) -> Array:
    """The class of each label, numbered in order of appearance. Class 0 is ε and unused letters."""
    first, labels, targets, _ = a.arcs
    order = np.argsort(labels.astype(np.min_scalar_type(len(a.labels))), kind="stable")
    ends = np.column_stack([arc_sources(first)[order], targets[order]])
    spans = itertools.pairwise(first_arcs(labels, len(a.labels))[1:].tolist())
    classes = {b"": 0}
    found = [classes.setdefault(ends[low:high].tobytes(), len(classes)) for low, high in spans]
    return np.array([0, *found], np.int32)


def _over_classes(a: Machine, classes: Array) -> Machine:
    """The automaton in which the first letter of each class stands for all."""
    leads = np.diff(np.maximum.accumulate(classes), prepend=-1) > 0
    if leads.all():
        return a
    arcs = selected_arcs(a.arcs, leads[a.arcs.labels])
    labels = tuple(itertools.compress(a.labels, leads.tolist()))
    return a.replace(arcs=arcs._replace(labels=classes[arcs.labels]), labels=labels)


def _over_letters(d: Machine, classes: Array, a: Machine) -> Machine:
    """An automaton over classes, with its arcs copied for the letters of `a`."""
    if len(d.labels) == len(a.labels):
        return d
    first, labels, targets, _ = d.arcs
    letters, bounds = np.argsort(classes, kind="stable"), first_arcs(classes, len(d.labels))
    copies = np.diff(bounds)[labels]
    places = (bounds[labels + 1] - np.cumsum(copies)).repeat(copies) + np.arange(copies.sum())
    columns = arc_sources(first).repeat(copies), letters[places], targets.repeat(copies)
    arcs = sorted_arcs(d.ring, d.num_states, *columns, unweighted(len(places)))
    return d.replace(arcs=arcs, labels=a.labels)
