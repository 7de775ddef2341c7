"""To and from the objects of OpenFst and NetworkX, which are imported only here and on demand."""

import contextlib
import io
from collections.abc import Iterator
from typing import Any, Literal

from semiring import TROPICAL, Semiring
from semiring._runtime import W

from ._core import EPSILON, WFSA, WFST, Ends, machine_of, wrapped
from ._formats import Options, only_entry, write


def from_pynini(
    fst: Any,
    semiring: Semiring[Any] | None = None,
    *,
    project: Literal["input", "output"] | None = None,
    transducer: bool | None = None,
) -> Any:
    """The automaton of a `pynini.Fst` or `pywrapfst.Fst`, as its file would be read.

    That is a `WFST` if some arc has two different labels, and else a `WFSA`. With `transducer=True`
    it is always a `WFST`, and with False a transducer is refused. `project` keeps one side, and
    with `semiring` the weights are converted.

    >>> import pynini
    >>> from wfsa import from_pynini
    >>> from_pynini(pynini.accep("ab", weight=2)).weight(b"ab")
    2.0
    """
    if not hasattr(fst, "write_to_string"):
        raise TypeError(f"from_pynini takes an Fst, not {type(fst).__name__}")
    options = Options.of(semiring=semiring, project=project, transducer=transducer)
    return wrapped(only_entry(io.BytesIO(fst.write_to_string()), options))


def to_pynini(a: WFSA[Any] | WFST[Any], *, arc_type: str | None = None) -> Any:
    """A `pynini.Fst`, which is a `pywrapfst.Fst` too, with the content that `write` gives it.

    `arc_type` is "standard", "log" or "log64", as for `write`.

    >>> from wfsa import regex, to_pynini
    >>> to_pynini(regex("ab", utf8=True)).string()
    'ab'
    """
    with _optional("openfst"):
        import pynini
    write(a, data := io.BytesIO(), format="openfst", arc_type=arc_type)
    return pynini.Fst.read_from_string(data.getvalue())


def from_networkx(
    graph: Any,
    semiring: Semiring[W] | None = None,
    *,
    initial: Ends | None = None,
    final: Ends | None = None,
    label: str = "label",
    weight: str = "weight",
) -> WFSA[W]:
    """The automaton of a NetworkX graph. An undirected edge is an arc each way.

    `label` and `weight` name edge attributes. An edge without the one is an ε-arc, and without
    the other it weighs one. `semiring`, `initial` and `final` are by default what `to_networkx`
    stores in a graph. A graph that names no semiring is taken to be over TROPICAL.

    >>> import networkx
    >>> from wfsa import from_networkx, total_weight
    >>> graph = networkx.Graph([("A", "B", {"weight": 2}), ("C", "B", {"weight": 3})])
    >>> total_weight(from_networkx(graph, initial=["A"], final=["C"]))
    5.0
    """
    ring = graph.graph.get("semiring", TROPICAL) if semiring is None else semiring
    edges = (graph if graph.is_directed() else graph.to_directed(as_view=True)).edges(data=True)
    arcs = [(p, data.get(label, EPSILON), q, data.get(weight, ring.one)) for p, q, data in edges]

    def ends(given: Ends | None, role: str) -> Ends:
        if given is None:
            return {node: data[role] for node, data in graph.nodes(data=True) if role in data}
        return given

    a = WFSA(ring, arcs, ends(initial, "initial"), ends(final, "final"), states=graph.nodes)
    if strays := [state for state in a.states if state not in graph]:
        raise ValueError(f"the graph has no node {strays[0]!r}")
    return a


def to_networkx(a: WFSA[Any]) -> Any:
    """A `MultiDiGraph`. Edges have `label` and `weight`; nodes may have `initial` and `final`.

    >>> from semiring import TROPICAL
    >>> from wfsa import WFSA, to_networkx
    >>> graph = to_networkx(WFSA(TROPICAL, [(0, "a", 1, 0.5)], initial=[0], final=[1]))
    >>> list(graph.edges(data=True))
    [(0, 1, {'label': 'a', 'weight': 0.5})]
    """
    machine_of(a, "to_networkx")
    with _optional("networkx"):
        import networkx
    graph: Any = networkx.MultiDiGraph(semiring=a.semiring)
    graph.add_nodes_from((state, {}) for state in a.states)
    for role, ends in ("initial", a.initial), ("final", a.final):
        graph.add_nodes_from((state, {role: weight}) for state, weight in ends.items())
    graph.add_edges_from((p, q, {"label": x, "weight": w}) for p, x, q, w in a.arcs())
    return graph


@contextlib.contextmanager
def _optional(extra: str) -> Iterator[None]:
    try:
        yield
    except ImportError as error:
        raise ImportError(f"this needs {error.name}: install it, or the extra `{extra}`") from error
