"""Random transducers, and their pairs by following every path."""

import itertools
import math
from unittest import mock

from hypothesis import strategies as st

from determinize import BudgetExceeded, NotFunctional, determinize
from semiring import TROPICAL
from semiring._runtime import Kernel
from tests.support import SAMPLES, close, contents, words
from wfsa import EPSILON, WFST

BUFFERS = ["", "", "a", "b", "aa", "ab"]


def att(text, semiring=TROPICAL):
    """A transducer from AT&T lines joined by semicolons, with - for ε."""
    lines = [line.split() for line in text.split(";")]
    arcs, final = [], {}
    for fields in lines:
        weight = semiring.parse(fields[-1]) if len(fields) in (2, 5) else semiring.one
        if len(fields) > 2:
            labels = (EPSILON if x == "-" else x for x in fields[2:4])
            arcs.append((int(fields[0]), *labels, int(fields[1]), weight))
        else:
            final[int(fields[0])] = weight
    return WFST(semiring, arcs, [int(lines[0][0])], final)


@st.composite
def transducers(draw, semiring, *, cycles=False, weights=None):
    """Small transducers with many ε. Only with `cycles` may arcs that read nothing form one.

    Most arcs copy the input through a buffer that each state has, which keeps the transducer
    functional while its paths write at different times. A few others write anything.
    """
    buffers = ["", *draw(st.lists(st.sampled_from(BUFFERS), min_size=1, max_size=4))]
    states, sides = range(len(buffers)), ["a", "b", ""]
    every = itertools.product(states, sides, sides, states)
    every = [(p, x, y, q) for p, x, y, q in every if x or cycles or p < q]
    copying = [(p, x, y, q) for p, x, y, q in every if buffers[p] + x == y + buffers[q]]
    chosen = draw(st.lists(st.sampled_from(copying), min_size=len(states), max_size=10))
    chosen += draw(st.lists(st.sampled_from(every), max_size=draw(st.sampled_from([0, 2, 6]))))
    weight = st.sampled_from([semiring.one, *(weights or SAMPLES[semiring])])
    arcs = [(p, x or EPSILON, y or EPSILON, q, draw(weight)) for p, x, y, q in chosen]
    idle = st.sampled_from([state for state in states if not buffers[state]])
    initial = {0: draw(weight)} | draw(st.dictionaries(idle, weight, max_size=1))
    final = draw(st.dictionaries(idle, weight, min_size=1, max_size=2))
    return WFST(semiring, arcs, initial, final, states=states)


def arrivals(t, word):
    """The sum of the paths for a word, by last state and output. They skip ε-input cycles."""
    ring, sums = t.semiring, {}

    def extend(visited, rest, output, weight):
        if not rest:
            key = visited[-1], output
            sums[key] = ring.plus(sums.get(key, ring.zero), weight)
        for _, x, y, target, w in t.arcs(visited[-1]):
            onward = output + (y,) * (y is not EPSILON), ring.times(weight, w)
            if x is EPSILON and target not in visited:
                extend((*visited, target), rest, *onward)
            elif rest[:1] == (x,):
                extend((target,), rest[1:], *onward)

    for state, weight in t.initial.items():
        extend((state,), tuple(word), (), weight)
    return sums


def outputs(t, word):
    """The outputs of a word, with their weights."""
    ring, sums = t.semiring, {}
    for (state, output), weight in arrivals(t, word).items():
        if state in t.final:
            sums[output] = ring.plus(
                sums.get(output, ring.zero), ring.times(weight, t.final[state])
            )
    return {output: weight for output, weight in sums.items() if not close(weight, ring.zero)}


def best_output(t, word):
    """The best of `outputs`: the shortest and then the least of those with the best weight."""
    every = outputs(t, word)
    for output in sorted(every, key=lambda output: (len(output), output)):
        if all(close(t.semiring.plus(every[output], w), every[output]) for w in every.values()):
            return {output: every[output]}
    return {}


def assert_same_pairs(result, original, expected=outputs, length=3):
    assert result.is_deterministic
    for word in words(sorted(original.input_alphabet), length):
        found, wanted = outputs(result, word), expected(original, word)
        assert found.keys() == wanted.keys(), word
        assert all(close(found[output], wanted[output]) for output in found), word


def in_both_modes(t, **options):
    """The result, which interpreted and compiled runs must agree on to the last bit."""
    results, d = [], None
    for threshold in math.inf, -1:
        with mock.patch.object(Kernel, "threshold", lambda *_, threshold=threshold: threshold):
            try:
                results.append(contents(d := determinize(t, **options)))
            except NotFunctional as error:
                results.append(str(error))
            except BudgetExceeded:
                results.append(None)
    assert results[0] == results[1]
    return d
