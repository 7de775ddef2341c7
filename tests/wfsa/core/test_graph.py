import networkx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from semiring import TROPICAL
from wfsa import WFSA, trim
from wfsa._core import is_acyclic, machine_of


@st.composite
def graphs(draw):
    """Sparse, and with many arcs for each state."""
    states = st.integers(0, draw(st.integers(0, 11)))
    edges = draw(st.lists(st.tuples(states, states), max_size=16))
    letters = range(draw(st.sampled_from([1, 12])))
    arcs = [(p, x, q, p + x) for p, q in edges for x in letters]
    return WFSA(
        TROPICAL, arcs, draw(st.sets(states, max_size=2)), draw(st.sets(states, max_size=2))
    )


def as_digraph(a):
    graph = networkx.DiGraph([(p, q) for p, _, q, _ in a.arcs()])
    graph.add_nodes_from(a.states)
    return graph


@given(a=graphs())
def test_trimming_against_networkx(a, each_mode):
    graph = as_digraph(a)
    reached = set(a.initial).union(*(networkx.descendants(graph, q) for q in a.initial))
    useful = reached & set(a.final).union(*(networkx.ancestors(graph, q) for q in a.final))
    assert set(trim(a).states) == useful
    assert list(trim(a).arcs()) == [arc for arc in a.arcs() if {arc[0], arc[2]} <= useful]


def test_trimming_a_path_that_zigzags(each_mode):
    order = np.random.default_rng(0).permutation(60).tolist()
    a = WFSA(TROPICAL, zip(order, "a" * 59, order[1:], strict=False), [order[5]], [order[50]])
    assert set(trim(a).states) == set(order[5:51])


@given(a=graphs())
def test_cycles_against_networkx(a):
    first, _, targets, _ = machine_of(a, "is_acyclic").arcs
    assert is_acyclic(first, targets) == networkx.is_directed_acyclic_graph(as_digraph(a))
