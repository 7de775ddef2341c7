"""Rational expressions over machines and words, and Thompson's construction for them.

A grammar is made of a great many small unions and concatenations. Carried out one by one, each
would copy its operands. Written down as an expression they cost nothing, and `built` then lays out
the whole in one pass, from the top down: an expression becomes the paths between two given states.
Those paths never return to the first state or go on from the second, so alternatives can share
both, and few ε-arcs are needed.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from semiring._algebra import filled, is_nonzero, weight_array
from semiring._runtime import Array, Limits, Weight

from .._core import (
    COPY_BYTES,
    EPSILON,
    Label,
    Machine,
    Side,
    arc_sources,
    label_names,
    numbered,
    numbering,
    paired,
    sorted_arcs,
)

_STEP_BYTES = 200  # for a part of an expression, or a letter of a chain


class Chain(NamedTuple):
    """One path that reads a word and writes another. The shorter is padded with ε at its end."""

    input: Sequence[Label]
    output: Sequence[Label]
    weight: Weight = None  # on an ε-arc after the words; None for no such arc


class Union(NamedTuple):
    """Any one of the parts."""

    parts: Sequence[Expression]


class Concat(NamedTuple):
    """Each of one or more parts in turn."""

    parts: Sequence[Expression]


class Repeat(NamedTuple):
    """A part from `least` to `most` times, where None is no bound."""

    part: Expression
    least: int
    most: int | None


Expression: TypeAlias = Machine | Chain | Union | Concat | Repeat
_Step: TypeAlias = tuple[Expression, int, int]  # and the states between which it goes
_EMPTY_WORD = Chain((), ())


def built(expression: Expression, model: Machine, limits: Limits) -> Machine:
    """The machine of an expression, which starts in state 0 and ends in state 1.

    It is an acceptor or a transducer as `model` is, and has its semiring and at least its letters.
    """
    layout, pending = _Layout(limits), [(expression, 0, 1)]
    while pending:
        limits.check()
        pending += layout.place(*pending.pop())
    return layout.machine(model)


def prefix_tree(chains: Sequence[Chain]) -> Union:
    """The union of some chains, in which inputs that begin alike share their first arcs.

    Each of those arcs writes the next letter of the output if all chains through it agree on that.
    """
    root: list[Expression] = []
    pending = [(chains, 0, 0, root)]
    while pending:
        group, read, written, alternatives = pending.pop()
        by_letter: dict[tuple[Label, ...], list[Chain]] = {}
        for chain in group:
            by_letter.setdefault(tuple(chain.input[read : read + 1]), []).append(chain)
        for letter, alike in by_letter.items():
            if not letter or len(alike) == 1:
                alternatives += [Chain(x[read:], y[written:], weight) for x, y, weight in alike]
                continue
            outputs = {tuple(chain.output[written : written + 1]) for chain in alike}
            output, rest = outputs.pop() if len(outputs) == 1 else (), list[Expression]()
            alternatives.append(Concat([Chain(letter, output), Union(rest)]))
            pending.append((alike, read + 1, written + len(output), rest))
    return Union(root)


class _Layout:
    """The arcs of an expression's chains, and the places where copies of its machines go."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._size = limits, 2
        self._sources: list[int] = []
        self._targets: list[int] = []
        self._inputs: list[Label] = []
        self._outputs: list[Label] = []
        self._weights: dict[int, Weight] = {}  # by arc, unless it weighs one
        self._copies: dict[Machine, list[tuple[int, int]]] = {}

    def place(self, expression: Expression, source: int, target: int) -> Sequence[_Step]:
        """Put an expression between two states. Returns the parts of it that are still to place."""
        if isinstance(expression, Chain):
            self._chain(expression, source, target)
        elif isinstance(expression, Concat):
            states = [source, *self._fresh(len(expression.parts) - 1), target]
            return list(zip(expression.parts, states, states[1:], strict=False))
        elif isinstance(expression, Union):
            self._limits.claim(_STEP_BYTES * len(expression.parts))
            return [(part, source, target) for part in expression.parts]
        elif isinstance(expression, Repeat):
            return list(self._repeat(expression, source, target))
        else:
            self._limits.claim(3 * COPY_BYTES * expression.size)
            self._copies.setdefault(expression, []).append((source, target))
        return ()

    def _chain(self, chain: Chain, source: int, target: int) -> None:
        input, output, weight = chain
        length = max(len(input), len(output)) + (weight is not None) or 1
        inner = self._fresh(length - 1)
        self._sources += source, *inner
        self._targets += *inner, target
        self._inputs += *input, *[EPSILON] * (length - len(input))
        self._outputs += *output, *[EPSILON] * (length - len(output))
        if weight is not None:
            self._weights[len(self._sources) - 1] = weight

    def _repeat(self, repeat: Repeat, source: int, target: int) -> Iterator[_Step]:
        """There is one way for each number of times, so that sums are right in any semiring."""
        part, least, most = repeat
        if most is not None:
            states = [source, *self._fresh(max(most - 1, 0)), target]
            yield from ((part, p, q) for p, q in itertools.pairwise(states[: most + 1]))
            yield from ((_EMPTY_WORD, state, target) for state in states[least:-1])
        elif least:
            *states, entry, last = source, *self._fresh(least + 1)
            yield from ((part, p, q) for p, q in [*itertools.pairwise(states), (entry, last)])
            for p, q in (states[-1], entry), (last, entry), (last, target):
                yield _EMPTY_WORD, p, q
        else:
            [hub] = self._fresh(1)
            yield from ((_EMPTY_WORD, source, hub), (part, hub, hub), (_EMPTY_WORD, hub, target))

    def _fresh(self, count: int) -> range:
        """The numbers of so many new states."""
        self._limits.claim(_STEP_BYTES * (count + 1))
        self._size += count
        return range(self._size - count, self._size)

    def machine(self, model: Machine) -> Machine:
        """All that was placed."""
        ring, (labels, numbers) = model.ring, self._labels(model)
        weights = filled(ring, len(self._sources), ring.one)
        weights[list(self._weights)] = weight_array(ring, list(self._weights.values()))
        sources, targets = np.array([self._sources, self._targets], np.int32)
        blocks = [(sources, numbers[0], targets, weights)]
        for (a, places), own in zip(self._copies.items(), numbers[1:], strict=True):
            self._limits.check()
            blocks.append(self._copied(a, own, np.array(places, np.int32)))
        columns = [np.concatenate(column) for column in zip(*blocks, strict=True)]
        del blocks
        initial, final = filled(ring, self._size, ring.zero), filled(ring, self._size, ring.zero)
        initial[0] = final[1] = ring.one
        arcs, states = sorted_arcs(ring, self._size, *columns), range(self._size)
        return model.replace(arcs=arcs, initial=initial, final=final, labels=labels, states=states)

    def _labels(self, model: Machine) -> tuple[Sequence[Label], list[Array]]:
        """The result's labels, and their numbers for the chains' arcs and for each machine."""

        def merged(index: int, of_chains: list[Label]) -> Side:
            letters, sides = model.sides[index].letters, [a.sides[index] for a in self._copies]
            others = [side.letters for side in sides if side.letters is not letters]
            if not set(letters).issuperset(itertools.chain(of_chains, *others)):
                letters = label_names(itertools.chain(letters, of_chains, *others))
            number = numbering(letters)
            columns = [x if own is letters else numbered(own, number)[x] for own, x in sides]
            return Side(letters, np.concatenate([numbered(of_chains, number), *columns]))

        labels, numbers = inputs = merged(0, self._inputs)
        if model.is_transducer:
            labels, numbers = paired(inputs, merged(1, self._outputs))
        ends = itertools.accumulate([0, len(self._inputs), *(len(a.labels) for a in self._copies)])
        return labels, [numbers[start:stop] for start, stop in itertools.pairwise(ends)]

    def _copied(
        self, a: Machine, numbers: Array, places: Array
    ) -> tuple[Array, Array, Array, Array]:
        """The arcs of a copy of a machine between each of some pairs of states.

        Its initial and final weights become ε-arcs. None is needed for a start that nothing enters,
        or an end that nothing leaves, if it weighs one: that state becomes one of the pair.
        """
        (first, labels, targets, weights), one = a.arcs, filled(a.ring, 1, a.ring.one)
        is_source = a.initial == one
        is_source[targets] = False
        is_target = (a.final == one) & (first[1:] == first[:-1]) & ~is_source
        is_inner = ~(is_source | is_target)
        [entered] = (is_nonzero(a.ring, a.initial) & ~is_source).nonzero()
        [left] = (is_nonzero(a.ring, a.final) & ~is_target).nonzero()
        inner = np.arange(len(places) * np.count_nonzero(is_inner), dtype=np.int32) + self._size
        self._size += len(inner)
        states = np.where(is_source, places[:, :1], places[:, 1:])  # a row for each copy
        states[:, is_inner] = inner.reshape(len(places), -1)
        sources = (
            states[:, arc_sources(first)],
            places[:, :1].repeat(len(entered), 1),
            states[:, left],
        )
        goals = states[:, targets], states[:, entered], places[:, 1:].repeat(len(left), 1)
        silent = np.zeros(len(entered) + len(left), np.int32)
        return (
            np.concatenate(sources, 1).ravel(),
            np.concatenate([numbers[labels], silent] * len(places)),
            np.concatenate(goals, 1).ravel(),
            np.concatenate([weights, a.initial[entered], a.final[left]] * len(places)),
        )
