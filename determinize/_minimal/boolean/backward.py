"""The search from the final states for a word that a guess accepts in error.

It runs on the product of the guess and the input, so that the states which accept a suffix are
only those that occur with one state of the guess. That makes the sets far smaller and fewer.
"""

import numpy as np

from semiring._runtime import Array, Limits
from wfsa._core import Arcs, Machine, arc_sources, reversed_arcs, unweighted

from ..._unweighted import SMALLEST, Search, entries, graph_of, ranges

_BYTES_PER_ARC = 48


def backward_search(
    a: Machine, guess: Machine, own: list[Array], unions: Array, limits: Limits
) -> Search:
    """A search for a word that a state of the guess accepts, and its own subset does not.

    Arcs must lead from each union into the next. A label of the search stands for an arc of the
    guess: it is the source times the number of labels, plus the label.
    """
    size, letters = a.num_states + 1, len(a.labels)
    states, members = entries(unions)
    pairs, first = states * size + members, np.append(a.arcs.first, a.num_arcs)
    degrees = np.diff(first)[members]
    limits.claim(_BYTES_PER_ARC * int(degrees.sum()))
    arcs, sources = ranges(first[members], degrees), states.repeat(degrees)
    following = guess.arcs.targets[guess.arcs.first[sources] + a.arcs.labels[arcs] - 1]
    targets = pairs.searchsorted(following.astype(np.int64) * size + a.arcs.targets[arcs])

    # The states of the guess come after the pairs.
    sources = np.append(sources, arc_sources(guess.arcs.first))
    labels = sources * letters + np.append(a.arcs.labels[arcs], guess.arcs.labels)
    targets = np.append(targets, guess.arcs.targets + len(pairs))
    first = np.cumsum(np.concatenate([[0], degrees, np.diff(guess.arcs.first)]))
    forward = Arcs(
        first, labels.astype(np.int32), targets.astype(np.int32), unweighted(len(labels))
    )
    own_pairs = np.concatenate([subset + np.int64(h * size) for h, subset in enumerate(own)])
    goals = np.append(np.isin(pairs, own_pairs), np.ones(guess.num_states, bool))
    both = a.replace(
        arcs=reversed_arcs(forward, limits)[0],
        final=goals,
        labels=range(guess.num_states * letters),
    )
    ends = np.flatnonzero(np.append(a.final, False)[members])
    ends_of = np.split(ends, states[ends].searchsorted(np.arange(1, guess.num_states)))
    claims = [(np.array([len(pairs) + h]), ends_of[h]) for h in guess.ends]
    return Search(both, graph_of(both), claims, SMALLEST, limits)
