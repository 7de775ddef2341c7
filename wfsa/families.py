"""Families of automata with known behaviour, for experiments and tests.

States are numbered from 0. All but `random` are Boolean; `convert` gives them another semiring.
"""

import itertools
import numbers
import operator
import string
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from semiring import BOOLEAN, Semiring
from semiring._algebra import Traits, traits_of

from ._core import WFSA

__all__ = [
    "bounded_tree_width",
    "commuting",
    "coprime_cycles",
    "indecomposable",
    "kth_from_end",
    "moore",
    "random",
    "wielandt",
]


def moore(n: int) -> WFSA[bool]:
    """Moore's automaton: n states over a and b, from which every subset can be reached.

    It determinizes to 2ⁿ - 1 states, or 2ⁿ with the empty subset.

    >>> from determinize import determinize
    >>> from wfsa import families
    >>> determinize(families.moore(4)).num_states
    15
    """
    _at_least(2, n=n)
    arcs = [(0, "b", 0), (0, "a", 1), (n - 1, "a", 0), (n - 1, "a", 1)]
    arcs += [(q, letter, q + 1) for q in range(1, n - 1) for letter in "ab"]
    return WFSA(BOOLEAN, arcs, [0], [n - 1])


def kth_from_end(k: int) -> WFSA[bool]:
    """The words over a and b whose k-th letter from the end is a: k + 1 states that become 2ᵏ.

    >>> from wfsa import families
    >>> families.kth_from_end(3).weights(["abb", "bab"])
    [True, False]
    """
    _at_least(1, k=k)
    arcs = [(0, "a", 0), (0, "b", 0), (0, "a", 1)]
    arcs += [(q, letter, q + 1) for q in range(1, k) for letter in "ab"]
    return WFSA(BOOLEAN, arcs, [0], [k])


def wielandt(n: int) -> WFSA[bool]:
    """One letter, with cycles of lengths n and n - 1: the largest possible index, n² - 2n + 2.

    >>> from semiring import index_and_period
    >>> from wfsa import families
    >>> index_and_period(families.wielandt(10).matrix("a"))
    (82, 1)
    """
    _at_least(2, n=n)
    arcs = [(q, "a", (q + 1) % n) for q in range(n)]
    return WFSA(BOOLEAN, [*arcs, (n - 1, "a", 1)], [0], [n - 1])


def coprime_cycles(lengths: Iterable[int]) -> WFSA[bool]:
    """One letter on disjoint cycles, each with one state both initial and final.

    It determinizes to as many states as the least common multiple of the lengths.

    >>> from determinize import determinize
    >>> from wfsa import families
    >>> determinize(families.coprime_cycles([2, 3, 5])).num_states
    30
    """
    arcs: list[tuple[int, str, int]] = []
    starts = []
    for length in lengths:
        _at_least(1, length=length)
        starts.append(start := len(arcs))
        arcs += [(start + q, "a", start + (q + 1) % length) for q in range(length)]
    return WFSA(BOOLEAN, arcs, starts, starts)


def commuting(n: int, letters: int = 2) -> WFSA[bool]:
    """n states on a circle, whose letters commute and are irreducible.

    Letter number i, counted from 0, moves 1 or i + 2 steps on.

    >>> from wfsa import families
    >>> a = families.commuting(5)
    >>> a.matrix("a") @ a.matrix("b") == a.matrix("b") @ a.matrix("a")
    True
    """
    _at_least(1, n=n, letters=letters)
    arcs = [
        (q, letter, (q + step) % n)
        for i, letter in enumerate(_letters(letters))
        for q in range(n)
        for step in (1, i + 2)
    ]
    return WFSA(BOOLEAN, arcs, [0], [0])


def indecomposable(n: int, r: int, letters: int = 2, *, seed: int = 0) -> WFSA[bool]:
    """n states, where every letter is r-indecomposable and no more.

    A letter is a band of r + 1 cyclic diagonals, with its rows and columns shuffled. The same
    `seed` gives the same automaton.

    >>> from semiring import indecomposability
    >>> from wfsa import families
    >>> indecomposability(families.indecomposable(10, 3).matrix("a"))
    3
    """
    _at_least(0, r=r)
    _at_least(r + 1, n=n)
    _at_least(1, letters=letters)
    generator, arcs = np.random.default_rng(seed), []
    for letter in _letters(letters):
        rows, columns = generator.permutation(n).tolist(), generator.permutation(n).tolist()
        arcs += [(rows[q], letter, columns[(q + d) % n]) for q in range(n) for d in range(r + 1)]
    return WFSA(BOOLEAN, arcs, [0], [n - 1])


def bounded_tree_width(n: int, k: int) -> WFSA[bool]:
    """n states of tree width k, which determinize to 1 + C(n-1, 1) + ... + C(n-1, k) states.

    >>> from determinize import determinize
    >>> from wfsa import families
    >>> determinize(families.bounded_tree_width(6, 2)).num_states
    16
    """
    _at_least(1, k=k)
    _at_least(max(3, k + 1), n=n)
    arcs = [(0, "a", q) for q in range(1, k + 1)]
    arcs += [(q, "a", q % (n - 1) + 1) for q in range(1, n)]
    arcs += [(q, "b", q + 1 if q < n - 1 else 2) for q in range(2, n)]
    return WFSA(BOOLEAN, arcs, [0], [1])


def random(
    n: int,
    density: float,
    letters: int = 2,
    *,
    semiring: Semiring[Any] = BOOLEAN,
    seed: int = 0,
    weight: "Callable[[np.random.Generator], Any] | None" = None,
) -> WFSA[Any]:
    """n states, where each letter has `density`·n² arcs between uniformly drawn pairs.

    State 0 is initial, and a random half of the states is final. `weight` draws an arc's weight
    from a NumPy generator. By default costs are 0 to 4, and factors are small positive fractions.
    The same `seed` gives the same automaton.

    >>> from semiring import TROPICAL
    >>> from wfsa import families
    >>> families.random(10, 0.2, semiring=TROPICAL, seed=1).num_arcs
    40
    """
    _at_least(1, n=n, letters=letters)
    if not 0 <= density <= 1:
        raise ValueError(f"density must be from 0 to 1, not {density!r}")
    generator, count = np.random.default_rng(seed), round(density * n * n)
    names = _letters(letters)
    pairs = np.concatenate([generator.choice(n * n, count, replace=False) for _ in names])
    final = generator.choice(n, (n + 1) // 2, replace=False)
    if weight is None:
        choices = _some_weights(traits_of(semiring))
        weights = [choices[i] for i in generator.integers(len(choices), size=len(pairs))]
    else:
        weights = [weight(generator) for _ in pairs]
    labels = [name for name in names for _ in range(count)]
    arcs = zip((pairs // n).tolist(), labels, (pairs % n).tolist(), weights, strict=True)
    return WFSA(semiring, arcs, [0], final, states=range(n), alphabet=names)


def _some_weights(ring: Traits) -> Sequence[Any]:
    if ring.size is not None and ring.is_builtin:
        return range(1, min(ring.size, 2**31))
    if ring.is_additive and ring.zero not in range(5):
        return range(5)
    if not ring.is_semifield or ring.size is not None or not isinstance(ring.one, numbers.Real):
        return [x for x in itertools.accumulate([ring.one] * 4, ring.plus) if x != ring.zero]
    if ring.one != 1:
        raise TypeError("this semiring has no default weights; pass a function as `weight`")
    return [Fraction(k, 4) for k in range(1, 5)] + list(getattr(ring.given, "symbols", ()))


def _letters(count: int) -> Sequence[Any]:
    return string.ascii_lowercase[:count] if count <= 26 else range(1, count + 1)


def _at_least(least: int, **arguments: int) -> None:
    for name, value in arguments.items():
        if operator.index(value) < least:
            raise ValueError(f"{name} must be at least {least}, not {value}")
