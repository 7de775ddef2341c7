import networkx
import pytest
from hypothesis import given

from semiring import RATIONAL
from tests.support import automata, contents
from wfsa import from_networkx, shortest_path, to_networkx


@given(automata(RATIONAL, epsilon=True))
def test_there_and_back(a):
    assert contents(from_networkx(to_networkx(a))) == contents(a)


def test_a_route_through_an_undirected_graph():
    graph = networkx.les_miserables_graph()
    route = shortest_path(from_networkx(graph, initial=["Gavroche"], final=["Napoleon"]))
    assert route.weight == networkx.shortest_path_length(graph, "Gavroche", "Napoleon", "weight")
    with pytest.raises(ValueError, match="no node 'Nobody'"):
        from_networkx(graph, initial=["Nobody"])
