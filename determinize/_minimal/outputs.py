"""The outputs of transducers: whether an input has two, and moving them toward the start.

Here a transducer is a `StringTransducer`, in which an arc writes any string. That is the form in
which it can be treated like an acceptor. `spelled_out` leads back to one letter for each arc.
"""

import contextlib
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from semiring._algebra import filled, is_nonzero, weight_array
from semiring._runtime import Array, Limits, Weight, attempt
from wfsa._algorithms.compose import product, start_pairs
from wfsa._algorithms.convert import unweighted_copy
from wfsa._core import (
    Arcs,
    Machine,
    Side,
    Word,
    ancestors,
    arc_sources,
    components,
    paired,
    search_tree,
    sorted_arcs,
    tree_path,
    trimmed,
)

from .._mohri import NotFunctional, determinized

String = tuple[int, ...]

END = -1
"""The target of an arc that stands for the end of the input. Its letter is ε."""

_MAX_LEAD = 100  # letters that output may run ahead or behind, or a long chain would be quadratic
_TRIAL_STATES, _TRIAL_GROWTH = 1_000, 4
_ARC_BYTES = 250


class StringArc(NamedTuple):
    """An arc that reads one letter, or ends the input."""

    letter: int
    output: String
    target: int
    weight: Weight


class StringTransducer(NamedTuple):
    """A transducer whose arcs write strings. It begins with arcs that read nothing."""

    starts: list[StringArc]
    arcs: list[list[StringArc]]  # by source


def spelled_out(
    t: StringTransducer,
    like: Machine,
    limits: Limits,
    may_owe: Sequence[int] | None = None,
    max_states: float = math.inf,
) -> Machine:
    """The transducer with at most one output letter on each arc, and the labels of `like`.

    An arc hands what it cannot write on to its target, which may owe so many letters. Any more, and
    all that is left at the end, go on arcs that read nothing.
    """
    ring, states = like.ring, list(dict.fromkeys((arc.target, arc.output) for arc in t.starts))
    numbers = {state: number for number, state in enumerate(states)}
    rows: list[tuple[int, int, int, int]] = []
    weights, finals = list[Weight](), dict[int, Weight]()
    for source, (state, owed) in enumerate(states):
        if state == END or len(owed) > (may_owe[state] if may_owe else 0):
            arcs = [StringArc(0, (), state, ring.one)]
        else:
            arcs = t.arcs[state]
        for letter, output, target, weight in arcs:
            output = owed + output
            if target == END and not output:
                finals[source] = weight
                continue
            if (key := (target, output[1:])) not in numbers:
                numbers[key] = len(states)
                states.append(key)
            rows.append((source, letter, output[0] if output else 0, numbers[key]))
            weights.append(weight)
        limits.check()
        limits.claim(_ARC_BYTES * (1 + len(arcs)))
        if len(states) > max_states:
            raise limits.exceeded("budget", "moving its output adds states.")
    sources, inputs, outputs, targets = np.array(rows, np.int32).reshape(-1, 4).T.copy()
    labels, column = paired(
        Side(like.sides[0].letters, inputs), Side(like.sides[1].letters, outputs)
    )
    initial, final = filled(ring, len(states), ring.zero), filled(ring, len(states), ring.zero)
    initial[: len(t.starts)] = weight_array(ring, [arc.weight for arc in t.starts])
    final[list(finals)] = weight_array(ring, list(finals.values()))
    packed = sorted_arcs(ring, len(states), sources, column, targets, weight_array(ring, weights))
    ends = {"initial": initial, "final": final}
    return like.replace(arcs=packed, labels=labels, states=range(len(states)), **ends)


def _rows(t: Machine, limits: Limits) -> list[list[StringArc]]:
    """The arcs of each state, with those that read nothing."""
    limits.claim(_ARC_BYTES * t.size)
    first, labels, targets, weights = t.arcs
    inputs, outputs = (side.column[labels].tolist() for side in t.sides)
    strings = ((y,) if y else () for y in outputs)
    arcs, rows = map(StringArc, inputs, strings, targets.tolist(), weights.tolist()), []
    for degree in np.diff(first).tolist():
        limits.check()
        rows.append(list(itertools.islice(arcs, degree)))
    return rows


def with_early_output(d: Machine, limits: Limits) -> Machine:
    """A trim deterministic transducer that writes each letter as soon as the input decides it.

    It gives up if that makes many more states, as it can where an arc has to hand output on.
    """
    t = _contracted(d, limits)
    component = components(d.arcs.first, d.arcs.targets, limits)[1]
    common = _common_prefixes(t, np.argsort(component).tolist(), limits)

    def advanced(arc: StringArc, written: int) -> StringArc:
        output = arc.output if arc.target == END else arc.output + common[arc.target]
        return StringArc(arc.letter, output[written:], arc.target, arc.weight)

    for state, arcs in enumerate(t.arcs):
        limits.check()
        arcs[:] = [advanced(arc, len(common[state])) for arc in arcs]
    t.starts[:] = [advanced(arc, 0) for arc in t.starts]
    may_owe = [_MAX_LEAD] * d.num_states
    is_inner = component[arc_sources(d.arcs.first)] == component[d.arcs.targets]
    for state in np.unique(d.arcs.targets[is_inner]).tolist():  # a cycle could pile up its debts
        may_owe[state] = len(common[state])
    return spelled_out(t, d, limits, may_owe, _TRIAL_STATES + _TRIAL_GROWTH * d.num_states)


def _contracted(d: Machine, limits: Limits) -> StringTransducer:
    """A deterministic transducer, with each chain of arcs that read nothing made one string."""
    times, rows, finals = d.ring.times, _rows(d, limits), d.ends

    def extended(arc: StringArc) -> StringArc:
        letter, output, state, weight = arc
        more: list[int] = []
        while len(rows[state]) == 1 and not rows[state][0].letter:
            limits.check()
            _, written, state, factor = rows[state][0]
            more += written
            weight = times(weight, factor)
        return StringArc(letter, (*output, *more), state, weight)

    def ending(arc: StringArc) -> StringArc:
        return arc._replace(target=END, weight=times(arc.weight, finals[arc.target]))

    arcs = []
    for state, row in enumerate(rows):
        limits.check()
        is_in_chain = len(row) == 1 and not row[0].letter
        longer = [] if is_in_chain else [extended(arc) for arc in row]
        arcs.append([arc if arc.letter else ending(arc) for arc in longer])
        if state in finals:
            arcs[-1].append(StringArc(0, (), END, finals[state]))
    return StringTransducer([extended(StringArc(0, (), *item)) for item in d.start.items()], arcs)


def _common_prefixes(t: StringTransducer, order: list[int], limits: Limits) -> list[String]:
    """What all outputs from each state begin with. `order` should follow the arcs where it can."""
    sources: list[list[int]] = [[] for _ in t.arcs]
    for state, arcs in enumerate(t.arcs):
        for arc in arcs:
            if arc.target != END:
                sources[arc.target].append(state)
    common: dict[int, String] = {END: ()}
    waiting = dict.fromkeys(order)
    while waiting:
        limits.check()
        state = waiting.popitem()[0]
        outputs = [arc.output + common[arc.target] for arc in t.arcs[state] if arc.target in common]
        if outputs:
            least, greatest = min(outputs), max(outputs)
            prefix = least[: min(_common_length(least, greatest), _MAX_LEAD)]
            if common.get(state) != prefix:
                common[state] = prefix
                limits.claim(8 * len(prefix))
                waiting.update(dict.fromkeys(sources[state]))
    return [common.get(state, ()) for state in range(len(t.arcs))]


def _common_length(x: String, y: String) -> int:
    if x == y:
        return len(x)
    differences = (i for i, (p, q) in enumerate(zip(x, y, strict=False)) if p != q)
    return next(differences, min(len(x), len(y)))


def outputs_from(t: Machine, states: Sequence[int], limits: Limits) -> list[dict[String, String]]:
    """For some states of a trim functional transducer: what it writes up to each letter and target.

    The end of the input is letter 0 with target `END`. All paths for one of these write the same.
    """
    rows, tables = _rows(t, limits), []
    for origin in states:
        table: dict[String, String] = {}
        reached, seen = [(origin, String())], {origin}
        for state, written in reached:
            limits.check()
            if state in t.ends:
                table[0, END] = written
            for letter, output, target, _ in rows[state]:
                if letter:
                    table[letter, target] = written + output
                elif target not in seen:
                    seen.add(target)
                    reached.append((target, written + output))
        limits.claim(sum(_ARC_BYTES + 8 * len(output) for output in table.values()))
        tables.append(table)
    return tables


def two_outputs(t: Machine, limits: Limits) -> tuple[Word, tuple[Word, Word]] | None:
    """An input for which the paths of a transducer write different outputs, with two of those.

    Determinizing tells quickly if it ends. Otherwise the square does, in quadratic time.
    """
    t = trimmed(unweighted_copy(t), limits)
    try:
        with attempt(limits), contextlib.suppress(FloatingPointError):
            determinized(t, _TRIAL_STATES + _TRIAL_GROWTH * t.size, t.tolerance, limits)
            return None
    except NotFunctional as error:
        return error.word, error.outputs
    with limits.temporarily():
        return _Square(t, limits).two_outputs()


class _Square:
    """The pairs of paths that read one input (Béal, Carton, Prieur and Sakarovitch).

    The *delay* of two paths is what each has written beyond their common prefix. In a functional
    transducer a pair of states that can still accept has one delay, and a final pair has none.
    """

    def __init__(self, t: Machine, limits: Limits) -> None:
        self._t, self._limits = t, limits
        first, labels, targets, weights = t.arcs
        inputs, outputs = (side.column[labels] for side in t.sides)
        order = np.lexsort((targets, inputs, arc_sources(first)))
        arcs = Arcs(first, inputs[order], targets[order], weights)
        starts = start_pairs(list(t.start), list(t.start), limits)
        self._pairs = pairs = product(arcs, arcs, starts, limits)
        limits.claim(_ARC_BYTES * len(pairs.pairs))
        self._is_start = np.arange(len(pairs.pairs)) < len(starts[0])
        is_final = is_nonzero(t.ring, t.final)
        self._is_final = is_final[pairs.left] & is_final[pairs.right]
        sides = [np.maximum(moves, -1) for moves in (pairs.left_arcs, pairs.right_arcs)]
        self._inputs: Array = np.append(arcs.labels, 0)[sides[0]]  # a side that waits has no arc
        self._outputs: list[Array] = [np.append(outputs[order], 0)[moves] for moves in sides]

    def two_outputs(self) -> tuple[Word, tuple[Word, Word]] | None:
        """What the function of that name gives."""
        pairs, limits = self._pairs, self._limits
        is_useful = ancestors(pairs.first, pairs.targets, self._is_final, limits)
        arrival, order = search_tree(pairs.first, pairs.targets, self._is_start, limits)
        delays = {pair: (String(), String()) for pair in np.flatnonzero(self._is_start).tolist()}
        for pair in order[is_useful[order]].tolist():
            limits.check()
            x, y = delays[pair]
            if (x and y) or (self._is_final[pair] and (x or y)):
                return self._witness([tree_path(pairs.first, arrival, pair)], pair)
            for arc in range(pairs.first.item(pair), pairs.first.item(pair + 1)):
                if not is_useful[target := pairs.targets.item(arc)]:
                    continue
                p, q = (side.item(arc) for side in self._outputs)
                u, v = (*x, p) if p else x, (*y, q) if q else y
                delay = (u[1:], v[1:]) if u and v and u[0] == v[0] else (u, v)
                limits.claim(8 * len(u + v) * (target not in delays))
                if delays.setdefault(target, delay) != delay:
                    paths = [tree_path(pairs.first, arrival, end) for end in (target, pair)]
                    return self._witness([paths[0], [*paths[1], arc]], target)
        return None

    def _witness(self, paths: list[list[int]], pair: int) -> tuple[Word, tuple[Word, Word]]:
        """Complete some paths to a pair. The two sides of one of them write different outputs."""
        first, targets = self._pairs.first, self._pairs.targets
        is_root = np.arange(len(self._is_final)) == pair
        arrival, order = search_tree(first, targets, is_root, self._limits)
        rest = tree_path(first, arrival, order.item(self._is_final[order].argmax()))
        inputs, outputs = (side.letters for side in self._t.sides)
        for path in ([*path, *rest] for path in paths):
            x, y = (tuple(outputs[i] for i in side[path].tolist() if i) for side in self._outputs)
            if x != y:
                break
        return tuple(inputs[i] for i in self._inputs[path].tolist() if i), (x, y)
