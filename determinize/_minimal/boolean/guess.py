"""A guess at the smallest automaton, and the search that corrects it.

Each state of the guess has a subset of its own, and a tree of suffixes tells those apart (Kearns
and Vazirani). A suffix is held as the row of the input's states that accept it. So any subset can
be sifted down the tree to a state, and the guess never has more states than it must.

The search explores subsets, and expects each letter to lead to the same state from all that sift
alike. Where it does not, that letter and a suffix make a new suffix, which splits a state. A subset
is skipped if it lies between explored ones: above one of them, and within their union (Nicol and
Frohme). If those all accept the same words, so does it. So a search that ends without a split has
proved the guess, by induction on the length of a word.
"""

from math import inf
from typing import NamedTuple

from semiring._algebra import Traits
from semiring._runtime import Array, kernel

from ..._unweighted import (
    NONE,
    Closure,
    Graph,
    Images,
    Nodes,
    add,
    close,
    dequeue,
    enqueue,
    has,
    has_room,
    include,
    is_covered,
    keep,
    meets,
    part,
    span,
    spread,
)

_LATER = 2.0**32
"""Added to the key of a subset that brings no new state to the union."""


class Guess(NamedTuple):
    """A complete deterministic automaton, whose start is state 0.

    The fork that made state h asks for `suffixes[h]`, and goes on to `branches[2 * h]` for no and
    the next entry for yes. Entry 0 is the root. A branch is a fork, or minus a state.
    """

    size: Array
    own: Array  # by state: the node of its own subset
    targets: Array  # by state and letter
    unions: Array  # by state: the row of all that its explored subsets hold or simulate
    suffixes: Array  # row 0, which no fork asks for, is that of the empty word
    branches: Array


class ByLetter(NamedTuple):
    """The input's arcs, sorted by letter."""

    first: Array
    sources: Array
    targets: Array


class Workspace(NamedTuple):
    """All that the search reads or overwrites, besides the guess and the subsets."""

    arcs: ByLetter
    graph: Graph
    images: Images
    closure: Closure


@kernel
def correct(ring: Traits, space: Workspace, guess: Guess, nodes: Nodes, until: int) -> None:
    """Explore subsets until there are none, no room, or `until` steps have been taken in all."""
    letters, most = len(space.arcs.first), len(space.arcs.targets)
    while nodes.waiting[0] and nodes.work[0] < until and guess.size[0] < len(guess.own):
        if not has_room(nodes, letters, letters + most):
            return
        is_within_union = nodes.queue.weights[0] >= _LATER
        node = dequeue(ring, nodes)
        members = nodes.members[span(nodes, node)]
        nodes.work[0] += close(space.graph, space.closure, members)
        if is_within_union and is_covered(nodes, space.closure, nodes.owner[node], inf):
            continue
        state = -guess.branches[_sift(guess, nodes, node)]
        if state != nodes.owner[node]:
            _offer(ring, space.closure, guess, nodes, node, state)
        elif _agrees(ring, space, guess, nodes, node):
            keep(nodes, node)


def _agrees(ring: Traits, space: Workspace, guess: Guess, nodes: Nodes, node: int) -> bool:
    """Expand a subset. If it does not behave like its state's own, split that state instead."""
    arcs, graph, images, closure = space
    state, suffix = nodes.owner[node], guess.suffixes[guess.size[0]]
    own, final = guess.own[state], guess.suffixes[0]
    if meets(nodes, node, final) != meets(nodes, own, final):
        for column in range(len(suffix)):
            suffix[column] = final[column]
        return not _split(ring, guess, nodes, node)
    nodes.work[0] += spread(graph, images, nodes.members[span(nodes, node)])
    for letter in range(1, len(arcs.first) - 1):
        image = images.targets[part(images, letter)]
        nodes.work[0] += close(graph, closure, image)
        expected = guess.targets[state, letter]
        if node != own and _lies_between(closure, guess, nodes, expected):
            continue
        child = add(nodes, closure, NONE)
        target = -guess.branches[_sift(guess, nodes, child)]
        if node != own and target != expected:
            fork = _parting(guess, nodes, child, guess.own[expected])
            nodes.work[0] += _prefix(arcs, letter, guess.suffixes[fork], suffix)
            if _split(ring, guess, nodes, node):  # or else the arc is older than that fork
                return False
        guess.targets[state, letter] = target
        _offer(ring, closure, guess, nodes, child, target)
    return True


def _offer(
    ring: Traits, closure: Closure, guess: Guess, nodes: Nodes, node: int, state: int
) -> None:
    """Queue a subset. A state's own goes first, then those that add to a union, then small ones."""
    key, union = float(closure.size[0]), guess.unions[state]
    if _is_within(closure, union):
        key += _LATER
    for member in closure.states[: closure.size[0]]:
        include(union, member)
    nodes.owner[node] = state
    enqueue(ring, nodes, node, 0.0 if node == guess.own[state] else key)


def _lies_between(closure: Closure, guess: Guess, nodes: Nodes, state: int) -> bool:
    return _is_within(closure, guess.unions[state]) and is_covered(nodes, closure, state, inf)


def _is_within(closure: Closure, row: Array) -> bool:
    position = 0
    while position < closure.size[0] and has(row, closure.states[position]):
        position += 1
    return bool(position == closure.size[0])


def _sift(guess: Guess, nodes: Nodes, node: int) -> int:
    """The place in `branches` of the state that a subset belongs to."""
    place, depth = 0, 1
    while guess.branches[place] > 0:
        fork = guess.branches[place]
        place, depth = 2 * fork + meets(nodes, node, guess.suffixes[fork]), depth + 1
    nodes.work[0] += depth * (1 + (nodes.stop[node] - nodes.start[node]) // 2)
    return place


def _parting(guess: Guess, nodes: Nodes, node: int, other: int) -> int:
    """The fork at which two subsets of different states part."""
    fork: int = guess.branches[0]
    while True:
        accepts = meets(nodes, node, guess.suffixes[fork])
        if accepts != meets(nodes, other, guess.suffixes[fork]):
            return fork
        fork = guess.branches[2 * fork + accepts]


def _prefix(arcs: ByLetter, letter: int, suffix: Array, longer: Array) -> int:
    """Write the row of a letter followed by a suffix. Returns the steps taken."""
    longer[:] = 0
    for arc in range(arcs.first[letter], arcs.first[letter + 1]):
        if has(suffix, arcs.targets[arc]):
            include(longer, arcs.sources[arc])
    return int(arcs.first[letter + 1] - arcs.first[letter])


def _split(ring: Traits, guess: Guess, nodes: Nodes, node: int) -> bool:
    """Give a subset a new state, if the first unused row of `suffixes` tells it from its own."""
    new, place, suffix = guess.size[0], _sift(guess, nodes, node), guess.suffixes[guess.size[0]]
    state, accepts = -guess.branches[place], meets(nodes, node, suffix)
    if accepts == meets(nodes, guess.own[state], suffix):
        return False
    guess.branches[2 * new + accepts], guess.branches[2 * new + 1 - accepts] = -new, -state
    guess.branches[place], guess.own[new] = new, node
    guess.unions[new][:] = 0
    guess.size[0] += 1
    enqueue(ring, nodes, node, 0)
    return True
