"""The automaton of a word's outputs, and the best of them."""

import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from semiring import BOOLEAN, MAX_PLUS, TROPICAL, VITERBI, BudgetExceeded
from tests.support import close, contents
from wfsa import EPSILON, WFSA, WFST, NegativeCycle, shortest_path, shortest_paths

from .oracle import transducers


def is_path_of(a, path):
    """Whether some arcs between the path's states spell its word and have its weight."""
    ring = a.semiring
    ways = {((), a.initial[path.states[0]])}
    for p, q in zip(path.states, path.states[1:], strict=False):
        arcs = [(() if x is EPSILON else (x,), w) for _, x, to, w in a.arcs(p) if to == q]
        ways = {(word + x, ring.times(weight, w)) for word, weight in ways for x, w in arcs}
    final = a.final[path.states[-1]]
    return any(word == path.word and ring.times(w, final) == path.weight for word, w in ways)


def check_best_output(t, word):
    outputs = t.apply(word)
    path, expected = shortest_path(outputs), shortest_path(WFSA.from_words(t.semiring, [word]) @ t)
    assert (path is None) == (expected is None)
    if path is not None:
        assert close(path.weight, expected.weight)
        assert is_path_of(outputs, path)
        assert shortest_path(outputs) == path


@pytest.mark.parametrize("ring", [BOOLEAN, TROPICAL, MAX_PLUS, VITERBI], ids=str)
@given(data=st.data(), word=st.lists(st.sampled_from(["a", "b", "?", EPSILON]), max_size=3))
def test_against_composition(ring, data, word, interpreted):
    check_best_output(data.draw(transducers(ring)), word)


@given(
    arcs=st.lists(
        st.tuples(
            st.sampled_from("pqrs"),
            st.sampled_from(["a", "b", EPSILON]),
            st.sampled_from(["x", "y", EPSILON]),
            st.sampled_from("pqrs"),
            st.integers(0, 4),
        ),
        min_size=6,
        max_size=16,
    ),
    heights=st.tuples(*[st.integers(0, 9)] * 4),
    word=st.text("ab", max_size=5),
)
def test_with_epsilon_cycles_and_negative_arcs(arcs, heights, word, each_mode):
    height = dict(zip("pqrs", heights, strict=True))
    arcs = [(p, x, y, q, cost + height[q] - height[p]) for p, x, y, q, cost in arcs]
    check_best_output(WFST(TROPICAL, arcs, {"p": 1, "q": 0}, {"r": 2, "s": 0}), word)


def test_a_negative_cycle_matters_only_on_an_accepting_path(each_mode):
    arcs = [(0, "a", "x", 1, 1), (0, "a", "y", 2, 0), (2, EPSILON, "z", 2, -1)]
    assert shortest_path(WFST(TROPICAL, arcs, [0], [1]).apply("a")).word == ("x",)
    outputs = WFST(TROPICAL, arcs, [0], [1, 2]).apply("a")
    assert outputs.num_states == 3
    with pytest.raises(NegativeCycle):
        shortest_path(outputs)


def test_an_underflow_is_still_reported():
    outputs = WFST(VITERBI, [(0, "a", "x", 0, 1e-200)], [0], [0]).apply("aa")
    with pytest.raises(FloatingPointError):
        shortest_path(outputs)


def test_a_long_word(compiled):
    length = 20_000
    arcs = [(0, "a", "x", 0, 1), (0, "a", "y", 1, 0), (1, "a", "y", 1, 2)]
    outputs = WFST(TROPICAL, arcs, [0], [0, 1]).apply("a" * length)
    assert shortest_path(outputs).word == ("x",) * (length - 1) + ("y",)


def test_the_outputs_are_an_ordinary_automaton():
    t = WFST.from_pairs(TROPICAL, [("tu", ["to"]), ("tu", ["two"])], weights=[1, 2])
    word = list("tu")
    outputs, whole = t.apply(word), t.apply("tu", max_memory="1M")
    word.clear()
    assert shortest_path(outputs) == shortest_path(whole)
    assert contents(pickle.loads(pickle.dumps(outputs))) == contents(whole)
    assert [path.word for path in shortest_paths(t.apply("tu"))] == [("to",), ("two",)]
    assert (t.apply("tu") + t.apply("tu") | t.apply("tu")).weight(["to", "two"]) == 3
    assert t.apply("t").weight([]) == math.inf
    with pytest.raises(BudgetExceeded):
        t.apply("tu", timeout=0)
