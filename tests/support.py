"""Random automata, and a brute-force oracle that shares no code with the library's algorithms."""

import functools
import itertools
import math
import os
import subprocess
import sys
import textwrap
from fractions import Fraction
from pathlib import Path

import sympy
from hypothesis import strategies as st

from semiring import (
    BOOLEAN,
    COUNTING,
    EXACT_TROPICAL,
    LOG,
    MAX_PLUS,
    RATIONAL,
    REAL,
    TROPICAL,
    VITERBI,
    finite_field,
    rational_functions,
)
from wfsa import EPSILON, WFSA

ROOT = Path(__file__).parent.parent
P, Q = sympy.symbols("p q")
SAMPLES = {
    BOOLEAN: [True],
    TROPICAL: [0.0, 1.0, 2.5, 0.1, -1.0],
    LOG: [0.0, 1.0, 2.5, 0.1, -1.0],
    MAX_PLUS: [0.0, 1.0, -2.5, 0.1, -1.0],
    REAL: [1.0, 0.5, 2.0, -1.0, 0.3],
    VITERBI: [1.0, 0.5, 0.25, 2.0, 0.3],
    RATIONAL: [1, Fraction(1, 2), 2, -1, Fraction(-2, 3)],
    EXACT_TROPICAL: [0, 1, Fraction(5, 2), Fraction(1, 3), -1],
    finite_field(5): [1, 2, 3, 4],
    rational_functions("p", "q"): [1, P, 1 - P, Q, -1],
    COUNTING: [1, 2, 3],
}
SEMIRINGS = list(SAMPLES)
SEMIFIELDS = [semiring for semiring in SEMIRINGS if semiring is not COUNTING]
ORDERED = [TROPICAL, MAX_PLUS, VITERBI, EXACT_TROPICAL]


@st.composite
def automata(draw, semiring, *, max_states=4, acyclic=False, epsilon=False, weights=None):
    """Small automata over "ab". Their ε-arcs, if any, form no cycle."""
    size = draw(st.integers(1, max_states))
    state = st.integers(0, size - 1)
    weight = st.sampled_from(weights or SAMPLES[semiring])
    label = st.sampled_from(["a", "b", EPSILON] if epsilon else ["a", "b"])
    arcs = []
    for p, letter, q, w in draw(
        st.lists(st.tuples(state, label, state, weight), min_size=size, max_size=3 * size)
    ):
        if not (acyclic or letter is EPSILON):
            arcs.append((p, letter, q, w))
        elif p != q:
            arcs.append((min(p, q), letter, max(p, q), w))
    initial = {0: draw(weight)} | draw(st.dictionaries(state, weight, max_size=1))
    final = {size - 1: draw(weight)} | draw(st.dictionaries(state, weight, max_size=2))
    return WFSA(semiring, arcs, initial, final, states=range(size), alphabet="ab")


def words(alphabet="ab", length=4):
    """Every word up to a length, shortest first."""
    return [w for n in range(length + 1) for w in itertools.product(alphabet, repeat=n)]


def brute_weight(a, word):
    """The sum over every path that spells the word. The ε-arcs must form no cycle."""
    ring, arcs = a.semiring, list(a.arcs())

    def paths(state, rest, weight):
        if not rest and state in a.final:
            yield ring.times(weight, a.final[state])
        for source, label, target, w in arcs:
            if source == state and (label is EPSILON or rest[:1] == (label,)):
                yield from paths(target, rest[label is not EPSILON :], ring.times(weight, w))

    weights = [w for q, start in a.initial.items() for w in paths(q, tuple(word), start)]
    return functools.reduce(ring.plus, weights, ring.zero)


def close(x, y):
    if isinstance(x, float) or isinstance(y, float):
        return math.isclose(x, y, rel_tol=1e-7, abs_tol=1e-9)
    return x == y


def assert_same_weights(result, original, length=4):
    for word in words(sorted(original.alphabet), length):
        found, expected = result.weight(word), brute_weight(original, word)
        assert close(found, expected), (word, found, expected)


def att(text, semiring=TROPICAL):
    """An automaton from AT&T lines joined by semicolons. The first state named is the start."""
    lines = [line.split() for line in text.split(";")]
    arcs, final = [], {}
    for fields in lines:
        weight = semiring.parse(fields[-1]) if len(fields) in (2, 4) else semiring.one
        if len(fields) > 2:
            label = EPSILON if fields[2] == "<eps>" else fields[2]
            arcs.append((int(fields[0]), label, int(fields[1]), weight))
        else:
            final[int(fields[0])] = weight
    return WFSA(semiring, arcs, [int(lines[0][0])], final)


class Likeliest:
    """A user's semifield that inherits and declares nothing."""

    zero, one = 0.0, 1.0

    def plus(self, x, y):
        return max(x, y)

    def times(self, x, y):
        return x * y

    def inverse(self, x):
        return 1 / x


class Languages:
    """Finite sets of strings: idempotent, but neither commutative nor totally ordered."""

    zero, one = frozenset(), frozenset([""])

    def __repr__(self):
        return "Languages"

    def plus(self, x, y):
        return x | y

    def times(self, x, y):
        return frozenset(u + v for u in x for v in y)


def contents(a):
    """All that an automaton consists of, for comparing two arc by arc."""
    return list(a.states), list(a.arcs()), dict(a.initial), dict(a.final)


def all_paths(a):
    """The word, weight and states of every accepting path of an acyclic automaton."""
    ring = a.semiring

    def extend(word, weight, states):
        if states[-1] in a.final:
            yield word, ring.times(weight, a.final[states[-1]]), states
        for _, label, target, w in a.arcs(states[-1]):
            letters = () if label is EPSILON else (label,)
            yield from extend(word + letters, ring.times(weight, w), (*states, target))

    return [path for state, weight in a.initial.items() for path in extend((), weight, (state,))]


def run_python(code, **environment):
    """Run code in a fresh interpreter that can import the project, and return what it prints."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout
