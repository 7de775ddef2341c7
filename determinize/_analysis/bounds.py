"""The bounds of Baburin and Cotterell's analysis, in the forms that hold at the edges.

Each function takes a trim automaton with at least one state, whose ε-cycles are summed. It returns
its bound, or None if that does not apply. One that would take too long raises `BudgetExceeded`.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from semiring import BudgetExceeded
from semiring._algebra import commute
from semiring._matrices import indecomposability_of, index_of, period_of
from semiring._runtime import Array, Limits
from wfsa._algorithms.ambiguity import Square, bounded_width
from wfsa._algorithms.pumping import cannot_cancel
from wfsa._algorithms.transition_monoid import TransitionMonoid
from wfsa._core import Machine, arc_sources, components, is_acyclic

_MAX_DENSE = 400  # states for which matrix powers and flows are tried
MAX_PRODUCT = 100_000  # arcs
_MAX_ELEMENTS = 20_000  # of a monoid, or vectors of path counts
_MAX_MONOID_STATES = 100
_THROUGH_EPSILON = "powerset", "deterministic", "acyclic"  # the checks that need no matrices


class Bound(NamedTuple):
    """A number of states, the name of the argument for it, and that argument in a sentence."""

    name: str
    value: int
    reason: str

    def __repr__(self) -> str:
        return f"<{self.name}: {readable(self.value)}; {self.reason}>"


Bound.__module__ = "determinize"


def readable(count: int) -> str:
    """A count in full, or a long one in three digits."""
    if count < 10**15:
        return f"{count:,}"
    exponent, fraction = divmod(math.log10(count), 1)
    return f"{10**fraction:.2f}e{exponent:.0f}"


def powerset(a: Machine, limits: Limits) -> Bound | None:
    size, n = a.ring.size, a.num_states
    if size is None:
        return None
    if not a.ring.is_semifield:
        return Bound("powerset", size**n, f"every state is a vector of {n:,} weights out of {size}")
    reason = f"every state is a subset of {n:,} states"
    if size > 2:
        reason = (
            f"every state is a vector of {n:,} weights, of which there are {size}, up to a factor"
        )
    return Bound("powerset", 1 + (size**n - 1) // (size - 1), reason)


def deterministic(a: Machine, limits: Limits) -> Bound | None:
    bound = Bound("deterministic", a.num_states, "the input is deterministic already")
    return bound if a.is_deterministic and a.ring.is_semifield else None


def acyclic(a: Machine, limits: Limits) -> Bound | None:
    first, _, targets, _ = a.arcs
    if not is_acyclic(first, targets, limits):
        return None
    onward = np.zeros(a.num_states, object)  # paths from each state, the empty one included
    for state in np.argsort(components(first, targets, limits)[1])[::-1].tolist():
        limits.check()
        onward[state] = paths = 1 + sum(onward[targets[first[state] : first[state + 1]]])
        limits.claim(paths.bit_length() // 8)
    paths = 1 + sum(onward[state] - 1 for state in a.start)
    return Bound("acyclic", paths, "there is no cycle, and every state ends a path of the input")


def one_letter(a: Machine, limits: Limits) -> Bound | None:
    if len(_used_labels(a)) != 1:
        return None
    size, reason = _cyclic_monoid_bound(next(_letter_matrices(a)), limits)
    return Bound("one-letter", size, f"the one letter's matrix {reason}")


def commutative(a: Machine, limits: Limits) -> Bound | None:
    if len(_used_labels(a)) < 2:
        return None
    matrices: list[Any] = []
    for x in _letter_matrices(a):
        for y in matrices:
            limits.check()
            with limits.temporarily():
                limits.claim(
                    20 * sum(int(m.sum(axis=0) @ n.sum(axis=1)) for m, n in ((x, y), (y, x)))
                )
                if (x @ y != y @ x).nnz:
                    return None
        matrices.append(x)
    sizes = [_cyclic_monoid_bound(matrix, limits)[0] for matrix in matrices]
    reason = f"the {len(sizes)} letters commute, and none has over {readable(max(sizes))} powers"
    return Bound("commutative", math.prod(sizes), reason)


def indecomposable(a: Machine, limits: Limits) -> Bound | None:
    n, letters = a.num_states, len(_used_labels(a))
    if n < 2 or not letters or a.num_arcs < 2 * n * letters:  # r >= 1 needs two entries per row
        return None
    if n > _MAX_DENSE:
        raise limits.exceeded("budget", f"it is tried on {_MAX_DENSE} states at most.")
    r = n
    for matrix in _letter_matrices(a):
        if (r := min(r, indecomposability_of(matrix.toarray(), limits))) < 1:
            return None
    length = math.ceil((n - 1) / r)
    reason = f"every letter is {r}-indecomposable, so words of {length} letters reach all states"
    return Bound("r-indecomposable", 1 + sum(letters**i for i in range(length)), reason)


def tree_width(a: Machine, limits: Limits) -> Bound | None:
    if not a.is_deterministic and Square(a, limits, MAX_PRODUCT).growth != "bounded":
        return None
    width = 1 if a.is_deterministic else bounded_width(a, _MAX_ELEMENTS, limits)
    if width >= a.num_states:
        subsets = 2**a.num_states
    else:
        subsets = binomial = 1
        for i in range(width):
            limits.check()
            binomial = binomial * (a.num_states - i) // (i + 1)
            subsets += binomial
    reason = f"no word has over {readable(width)} paths, so no subset has more states"
    return Bound("tree width", subsets, reason)


def monoid(a: Machine, limits: Limits) -> Bound | None:
    ring = a.ring
    if a.num_states > _MAX_MONOID_STATES and (a.num_arcs > 2_000 or a.num_states > 1_000):
        raise limits.exceeded("budget", "the matrices are too large.")
    if not (ring.is_exact or cannot_cancel(a)):
        return None  # cancellation can make floats that count as equal act differently
    if ring.can_divide and not ring.is_semifield:
        return None  # `divide` may give one vector several forms
    weights, projective = [a.initial, a.arcs.weights], ring.is_semifield
    if projective and not commute(ring, weights, weights, limits):
        return None  # a factor of a matrix is then no factor of the vectors that it gives
    size = len(TransitionMonoid(a, _MAX_ELEMENTS, ring.noise, limits, projective=projective))
    kind = "projective " * (projective and not ring.is_boolean) + "transition monoid"
    return Bound("monoid", size, f"every state is the start times an element of the {kind}")


Check = Callable[[Machine, Limits], Bound | None]


def checks_for(a: Machine) -> dict[str, Check]:
    """The checks that suit the semiring, by name, cheapest first."""
    checks: dict[str, Check] = {
        "powerset": powerset,
        "deterministic": deterministic,
        "acyclic": acyclic,
    }
    if a.ring.is_boolean:  # these say nothing about a weighted run on the same graph
        checks["one-letter"], checks["commutative"] = one_letter, commutative
        checks["r-indecomposable"], checks["tree width"] = indecomposable, tree_width
    checks["monoid"] = monoid
    if a.has_epsilon:
        checks |= {name: _without_matrices for name in checks if name not in _THROUGH_EPSILON}
    return checks


def _without_matrices(a: Machine, limits: Limits) -> None:
    raise limits.exceeded("budget", "its matrices are too large without ε-arcs.")


def dense_estimate(a: Machine) -> Bound | None:
    """What holds with high probability if each letter has n²/d arcs, placed at random."""
    n, letters = a.num_states, len(_used_labels(a))
    if not a.ring.is_boolean or a.has_epsilon or letters < 2 or n < 2:
        return None
    d = n * n / np.bincount(a.arcs.labels)[_used_labels(a)].min()
    if n / (d * math.log(n)) < 2:  # too sparse for even 1-indecomposability to be likely
        return None
    reason = f"probabilistic, not a guarantee: typical of random letters with n²/{d:.3g} arcs"
    return Bound("dense estimate", 2 * letters ** math.ceil(d * math.log(n)), reason)


def _used_labels(a: Machine) -> Array:
    return np.flatnonzero(np.bincount(a.arcs.labels))


def _letter_matrices(a: Machine) -> Iterator[Any]:
    from scipy.sparse import csr_array

    sources, shape = arc_sources(a.arcs.first), (a.num_states, a.num_states)
    for label in _used_labels(a):
        arcs = np.flatnonzero(a.arcs.labels == label)
        yield csr_array((np.ones(len(arcs), bool), (sources[arcs], a.arcs.targets[arcs])), shape)


def _cyclic_monoid_bound(matrix: Any, limits: Limits) -> tuple[int, str]:
    """A bound on the number of a matrix's powers, the identity included, and its reason."""
    n, period = matrix.shape[0], period_of(matrix)
    index, text = n * n - 2 * n + 2, "at most n² - 2n + 2"
    if n <= _MAX_DENSE:
        with contextlib.suppress(BudgetExceeded):
            index = index_of(matrix.toarray(), period, limits)
            text = f"{index:,}"
    return index + period, f"has index {text} and period {readable(period)}"
