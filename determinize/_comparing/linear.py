"""Compare two automata over a field without determinizing them.

Words are tried breadth first, and one is extended only if its vector of state weights lies outside
the span of those before it. Whatever holds on these at most n words and their extensions by one
letter holds, by linearity, on all.

Floats cannot decide a rank. They are exact binary fractions, though, so the span is taken exactly,
modulo a large prime, and only the final comparison is made within the tolerance.
"""

from collections import deque
from types import SimpleNamespace
from typing import Any

from semiring._algebra import NOISE, WorkingForm, in_range, range_error, traits_of, weight_bytes
from semiring._matrices import Span
from semiring._orbits import Vector
from semiring._runtime import Limits
from wfsa._core import Machine
from wfsa._operations import united
from wfsa._stepping import Stepper, read_letter

_PRIME = 10**30 + 57  # 2 has a huge order modulo it, so no two floats' exponents collide


def by_linear_algebra(a: Machine, b: Machine, tolerance: float, limits: Limits) -> list[int] | None:
    """The labels of a shortest word on which two ε-free automata differ, or None."""
    ring, both = a.ring, united([a, b])
    final = both.final.copy()
    for state in range(a.num_states, both.num_states):
        final[state] = ring.negate(final.item(state))
    difference = both.replace(final=final)
    exact = Stepper(difference, _modular_form() if not ring.is_exact else ring.working_form)
    floats = _FloatTest(difference, tolerance) if not ring.is_exact else None
    span = Span(exact.ring, limits)
    # A word is a linked list, last letter first. `approximate` is its vector in floats.
    queue: deque[tuple[Any, int, Vector, Vector]] = deque()
    queue.append((None, 0, exact.start, floats.start if floats else {}))
    while queue:
        limits.check()
        word, length, vector, approximate = queue.popleft()
        if exact.final_weight(vector) != exact.ring.zero and (
            floats is None or floats.is_nonzero(approximate, length)
        ):
            return _spelled(word)
        if span.grows_by(vector):
            for label, reached in exact.successors(vector):
                following = floats.step(approximate, label) if floats else approximate
                queue.append(((label, word), length + 1, reached, following))
    return None


def _spelled(word: Any) -> list[int]:
    labels = []
    while word is not None:
        label, word = word
        labels.append(label)
    return labels[::-1]


def _modular_form() -> WorkingForm:
    field = SimpleNamespace(
        zero=0,
        one=1,
        plus=lambda x, y: (x + y) % _PRIME,
        times=lambda x, y: x * y % _PRIME,
        negate=lambda x: -x % _PRIME,
        inverse=lambda x: pow(x, -1, _PRIME),
    )

    def lower(x: float) -> int:
        numerator, denominator = float(x).as_integer_ratio()
        return numerator * pow(denominator, -1, _PRIME) % _PRIME

    return WorkingForm(traits_of(field), lower, float, weight_bytes)


class _FloatTest:
    """Whether the terms of a word's weight cancel, judged against the sum of their sizes.

    An entry is a complex number: the weight, and as imaginary part the sum of its paths' sizes.
    Vectors are rescaled at each step, since only that ratio matters.
    """

    def __init__(self, difference: Machine, tolerance: float) -> None:
        self._a, self._tolerance = difference, max(tolerance, NOISE)
        self.start = {state: complex(w, abs(w)) for state, w in difference.start.items()}

    def step(self, vector: Vector, label: int) -> Vector:
        reached = read_letter(self, self._a.arcs, vector, label)
        scale = max(entry.imag for entry in reached.values())
        return {state: entry / scale for state, entry in reached.items()}

    def is_nonzero(self, vector: Vector, length: int) -> bool:
        finals = ((entry, self._a.final.item(state)) for state, entry in vector.items())
        total = sum(self.times(entry, final) for entry, final in finals if final)
        return abs(total.real) > self._tolerance * (length + 1) * total.imag

    def plus(self, x: complex, y: complex) -> complex:
        return x + y

    def times(self, x: complex, weight: float) -> complex:
        size = x.imag * abs(weight)
        if not in_range(self._a.ring, size):
            raise range_error(self._a.ring, "A product of weights")
        return complex(x.real * weight, size)
