"""What is written once for both kinds of automata keeps a transducer's relation."""

import itertools
import pickle

import pytest
from hypothesis import given

import wfsa
from semiring import COUNTING, RATIONAL, TROPICAL
from tests.wfsa.algorithms.oracle import relation, summed, transducers
from wfsa import EPSILON, WFST


@given(transducers(RATIONAL, outputs="xy"))
def test_operations_that_keep_the_relation(t):
    expected, without = relation(t), wfsa.remove_epsilon(t)
    pushed = wfsa.push(t), wfsa.push(t, toward="final")
    for result in wfsa.trim(t), without, *pushed, pickle.loads(pickle.dumps(t)):
        assert type(result) is WFST
        assert relation(result) == expected
    assert (EPSILON, EPSILON) not in [arc[1:3] for arc in without.arcs()]
    assert wfsa.total_weight(t) == sum(expected.values())


@given(transducers(COUNTING, outputs="xy"), transducers(COUNTING, inputs="bc", outputs=None))
def test_rational_operations(t, a):
    for u, v in (t, a), (a, t), (t, wfsa.invert(t)):
        pairs = [*relation(u).items()], [*relation(v).items()]
        joined = (((x + s, y + z), m * n) for ((x, y), m), ((s, z), n) in itertools.product(*pairs))
        assert relation(wfsa.union(u, v)) == summed(COUNTING, pairs[0] + pairs[1])
        assert relation(wfsa.concat(u, v)) == summed(COUNTING, joined)
    assert relation(wfsa.reverse(t)) == {(x[::-1], y[::-1]): w for (x, y), w in relation(t).items()}
    assert relation(wfsa.convert(t, RATIONAL)) == relation(t)


def test_closure():
    t = wfsa.closure(WFST.from_pairs(COUNTING, {("a", "x"): 2, ("aa", "xx"): 3, ("", "y"): 5}))
    assert [t.weight("aa", y) for y in ("xx", "xyx", "x")] == [7, 20, 0]


@given(transducers(TROPICAL, outputs="xy", weights=[0, 1, 3, -1]))
def test_best_paths_have_their_outputs(t):
    expected, paths = relation(t), list(wfsa.shortest_paths(t))
    assert summed(TROPICAL, (((p.word, p.output), p.weight) for p in paths)) == expected
    if (best := wfsa.shortest_path(t)) is not None:
        assert expected[best.word, best.output] == best.weight == min(expected.values())
        near = {pair: weight for pair, weight in expected.items() if weight <= best.weight + 1}
        assert near.items() <= relation(wfsa.prune(t, 1)).items()


@pytest.mark.parametrize("name", ["reduce", "ambiguity", "tree_width", "transition_monoid"])
def test_what_cannot_take_a_transducer_says_so(name):
    with pytest.raises(TypeError, match=f"{name} takes a WFSA, not a WFST"):
        getattr(wfsa, name)(WFST(RATIONAL, [(0, "a", "b", 0)]))
