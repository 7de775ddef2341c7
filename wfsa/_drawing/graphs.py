"""A machine as a Graphviz graph, in which users' text stays text."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from semiring._runtime import Weight

from .._core import Machine, State

_NO_DOT = (
    "drawing needs Graphviz's `dot` program: `apt install graphviz`, `brew install graphviz`, or "
    "see graphviz.org. A .dot file can be written without it."
)
_ARCS_PER_STATE = 4
_MAX_TEXT = 200  # characters of one line of a label


def digraph(a: Machine, residuals: Callable[[State], Mapping[State, Weight]] | None = None) -> Any:
    """The `graphviz.Digraph` of a machine, with what each state stands for if that is given."""
    _add_automaton(graph := _empty_graph(), a, residuals)
    return graph


def summary_graph(summary: str) -> Any:
    """A note in place of a picture that would be too large."""
    graph = _empty_graph()
    graph.node("summary", _text(summary, "too large to draw: raise max_states"), shape="note")
    return graph


def notebook_view(a: Machine, summary: str) -> dict[str, str]:
    """What Jupyter shows: a picture where that is possible, and otherwise a line of text."""
    if is_too_large(a.num_states, a.num_arcs, 50):
        return {"text/plain": summary}
    try:
        return {"text/plain": summary, "image/svg+xml": rendered(digraph(a), "svg").decode()}
    except RuntimeError as error:
        return {"text/plain": f"{summary}\n({error})"}


def is_too_large(states: int, arcs: int, max_states: int) -> bool:
    """Whether a picture would be of no use."""
    return states > max_states or arcs > _ARCS_PER_STATE * max_states


def _empty_graph() -> Any:
    import graphviz

    font = {"fontname": "Helvetica", "fontsize": "11"}
    return graphviz.Digraph(graph_attr={"rankdir": "LR"}, node_attr=font, edge_attr=font)


def _add_automaton(graph: Any, a: Machine, residuals: Any) -> None:
    def weighted(name: object, weight: Weight) -> str:
        return str(name) if weight == a.ring.one else f"{name}/{_number(weight)}"

    def member(state: State, residual: Any) -> str:
        """A transducer's residual is its pending output and a weight."""
        pending, weight = residual if a.is_transducer else ((), residual)
        return weighted(f"{state}:{' '.join(map(str, pending))}" if pending else state, weight)

    node: dict[State, str] = {state: str(number) for number, state in enumerate(a.states)}
    for number, state in enumerate(a.states):
        lines = [weighted(state, a.ends.get(number, a.ring.one))]
        if residuals:
            lines.append(f"{{{', '.join(member(*item) for item in residuals(state).items())}}}")
        shape = "circle" if max(map(len, lines)) <= 4 else "ellipse"
        graph.node(node[state], _text(*lines), shape=shape, peripheries=str(1 + (number in a.ends)))
    for number, weight in a.start.items():
        graph.node(f"start{number}", "", shape="none", width="0", height="0")
        label = "" if weight == a.ring.one else _number(weight)
        graph.edge(f"start{number}", str(number), _text(label))
    labels: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for source, label, target, weight in a.arcs_between(0, a.num_arcs):
        name = ":".join(map(str, label)) if a.is_transducer else label
        labels[node[source], node[target]].append(weighted(name, weight))
    for (source, target), texts in labels.items():
        rows = (", ".join(texts[start : start + 4]) for start in range(0, len(texts), 4))
        graph.edge(source, target, _text(*rows))


def _number(weight: Weight) -> str:
    return f"{weight:.4g}" if isinstance(weight, float) else str(weight)


def _text(*lines: str) -> Any:
    """A label that Graphviz shows as it is: no escape, entity or HTML in it takes effect."""
    import graphviz

    def escaped(line: str) -> str:
        line = line if len(line) <= _MAX_TEXT else f"{line[:_MAX_TEXT]}…"
        visible = "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)
        return visible.replace("\\", "\\\\").replace("&", "&amp;").replace('"', "&quot;")

    return graphviz.nohtml("\\n".join(map(escaped, lines)))


def rendered(graph: Any, format: str | None) -> bytes:
    """A picture in one of Graphviz's formats, or with None its DOT source."""
    import graphviz

    try:
        data: bytes = graph.source.encode() if format is None else graph.pipe(format=format)
    except graphviz.ExecutableNotFound:
        raise RuntimeError(_NO_DOT) from None
    return data
