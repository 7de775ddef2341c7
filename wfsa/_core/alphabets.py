"""Bring machines to common terms: one semiring, and the same numbers for the same labels."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from semiring._algebra import Traits, joined_traits, same_semiring
from semiring._runtime import Array, Limits

from .arcs import Arcs, arc_sources, sorted_arcs
from .machine import COPY_BYTES, Machine, Symbols, once_per_machine
from .names import Label, label_names, numbered, numbering
from .pairs import Side, paired


def common_ring(function: str, operands: Sequence[Machine]) -> Traits:
    """The traits for the weights of all operands, which must share a semiring."""
    ring = operands[0].ring
    for a in operands[1:]:
        if a.ring is not ring:
            if not same_semiring(a.ring, ring):
                raise ValueError(
                    f"{function} needs automata over one semiring, not {ring} and "
                    f"{'another ' * (ring.name == a.ring.name)}{a.ring}. `convert` changes an "
                    "automaton's semiring."
                )
            ring = joined_traits(ring, a.ring)
    return ring


def on_one_alphabet(function: str, operands: Sequence[Machine]) -> list[Machine]:
    """The operands with the same traits, labels, symbols and tolerance.

    Among transducers, an acceptor becomes its identity.
    """
    ring, tolerance = common_ring(function, operands), max(a.tolerance for a in operands)
    symbols = Symbols(*map(merged_ids, zip(*(a.symbols for a in operands), strict=True)))
    if any(a.labels is not operands[0].labels and a.labels != operands[0].labels for a in operands):
        labels, numbers = _merged_labels(operands)
        operands = [relabelled(a, labels, new) for a, new in zip(operands, numbers, strict=True)]
    return [
        a
        if (a.ring, a.symbols, a.tolerance) == (ring, symbols, tolerance)
        else a.replace(ring=ring, symbols=symbols, tolerance=tolerance)
        for a in operands
    ]


def relabelled(a: Machine, labels: Sequence[Label], numbers: Array) -> Machine:
    """The machine over other labels, given the new number of each old one."""
    first, old, targets, weights = a.arcs
    if (numbers[1:] > numbers[:-1]).all():  # the arcs stay sorted and distinct
        return a.replace(arcs=Arcs(first, numbers[old], targets, weights), labels=labels)
    arcs = sorted_arcs(a.ring, a.num_states, arc_sources(first), numbers[old], targets, weights)
    return a.replace(arcs=arcs, labels=labels)


@once_per_machine
def as_acceptor(t: Machine, limits: Limits) -> Machine | None:
    """The acceptor of a transducer's words, if every arc writes what it reads."""
    (inputs, read), (outputs, written) = t.sides
    limits.claim(COPY_BYTES * t.size)
    as_inputs = np.fromiter(map(numbering(inputs).get, outputs, itertools.repeat(-1)), np.int32)
    if (as_inputs[written] != read)[t.arcs.labels].any():
        limits.release(COPY_BYTES * t.size)
        return None
    return relabelled(t, inputs, read).replace(symbols=Symbols(t.symbols.input, t.symbols.input))


def merged_ids(tables: Iterable[Mapping[Label, int] | None]) -> Mapping[Label, int] | None:
    """One symbol table. Where they disagree about a label or an id, the earlier one wins."""
    merged = None
    for table in tables:
        if merged is None:
            merged = table
        elif table is not None and table is not merged and table != merged:
            taken = set(merged.values())
            merged = {x: key for x, key in table.items() if key not in taken} | dict(merged)
    return merged


def _merged_labels(operands: Sequence[Machine]) -> tuple[Sequence[Label], list[Array]]:
    def merged(sides: list[Side]) -> Side:
        letters = label_names(itertools.chain.from_iterable(side.letters for side in sides))
        number = numbering(letters)
        return Side(letters, np.concatenate([numbered(x, number)[column] for x, column in sides]))

    labels, numbers = inputs = merged([a.sides[0] for a in operands])
    if any(a.is_transducer for a in operands):
        labels, numbers = paired(inputs, merged([a.sides[1] for a in operands]))
    return labels, np.split(numbers, np.cumsum([len(a.labels) for a in operands[:-1]]))
