"""Pictures of automata and of Cayley graphs, through Graphviz."""

import os
from collections import defaultdict
from pathlib import Path
from typing import Any

from semiring import BOOLEAN, Monoid
from semiring._protocols import Weight

from ._automaton import WFSA
from ._formats.writing import destination
from ._names import State

_NO_DOT = (
    "drawing needs Graphviz's `dot` program: `apt install graphviz`, `brew install graphviz`, or "
    "see graphviz.org. A .dot file can be written without it."
)
_FORMATS = {".svg": "svg", ".png": "png", ".pdf": "pdf", ".dot": None, ".gv": None}
_ARCS_PER_STATE = 4
_MAX_TEXT = 200  # characters of one line of a label


def draw(
    a: WFSA | Monoid,
    path: str | os.PathLike[str] | None = None,
    *,
    residuals: bool = False,
    max_states: int = 100,
) -> Any:
    """Draw an automaton, or a monoid's Cayley graph, and return the `graphviz.Digraph`.

    Args:
        path: A .svg, .png, .pdf or .dot file to write.
        residuals: Show what each state of a determinized automaton stands for.
        max_states: Anything with more states, or four times as many arcs, is only summarized.
    """
    import graphviz

    if not isinstance(a, WFSA | Monoid):
        raise TypeError(f"draw takes a WFSA or a Monoid, not {type(a).__name__}")
    if residuals and not hasattr(a, "residuals"):
        raise ValueError("only a result of determinize has residuals to show")
    font = {"fontname": "Helvetica", "fontsize": "11"}
    graph = graphviz.Digraph(graph_attr={"rankdir": "LR"}, node_attr=font, edge_attr=font)
    if _is_too_large(a, max_states):
        graph.node("summary", _text(repr(a), "too large to draw: raise max_states"), shape="note")
    else:
        _add_automaton(graph, _cayley_automaton(a) if isinstance(a, Monoid) else a, residuals)
    if path is not None:
        if (suffix := Path(path).suffix.lower()) not in _FORMATS:
            raise ValueError(f"draw writes {', '.join(_FORMATS)} files, not {suffix or path!r}")
        data = _rendered(graph, _FORMATS[suffix])
        with destination(path) as write:
            write([data])
    return graph


def notebook_view(a: WFSA) -> dict[str, str]:
    """What Jupyter shows: a picture where that is possible, and otherwise a line of text."""
    if _is_too_large(a, 50):
        return {"text/plain": repr(a)}
    try:
        return {"text/plain": repr(a), "image/svg+xml": _rendered(draw(a), "svg").decode()}
    except RuntimeError as error:
        return {"text/plain": f"{a!r}\n({error})"}


def _is_too_large(a: WFSA | Monoid, max_states: int) -> bool:
    states, arcs = (a.num_states, a.num_arcs) if isinstance(a, WFSA) else (len(a), len(a._graph[2]))
    return states > max_states or arcs > _ARCS_PER_STATE * max_states


def _cayley_automaton(monoid: Monoid) -> WFSA:
    """Each element is named by its shortest word."""
    names = [_Name(" ".join(map(str, monoid._word(i))) or "ε") for i in range(len(monoid))]
    arcs = [(names[i], label, names[j]) for i, label, j in monoid.cayley_graph()]
    final = [names[monoid.index(element)] for element in getattr(monoid, "accepting", ())]
    return WFSA(BOOLEAN, arcs, names[:1], final, states=names)


class _Name:
    """A state that is distinct from any other, whatever it prints as."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text


def _add_automaton(graph: Any, a: Any, residuals: bool) -> None:
    def weighted(name: object, weight: Weight) -> str:
        return str(name) if weight == a.semiring.one else f"{name}/{_number(weight)}"

    node: dict[State, str] = {state: str(number) for number, state in enumerate(a.states)}
    for state in a.states:
        lines = [weighted(state, a.final.get(state, a.semiring.one))]
        if residuals:
            lines.append(f"{{{', '.join(weighted(*item) for item in a.residuals(state).items())}}}")
        shape = "circle" if max(map(len, lines)) <= 4 else "ellipse"
        graph.node(node[state], _text(*lines), shape=shape, peripheries=str(1 + (state in a.final)))
    for state, weight in a.initial.items():
        graph.node(f"start{node[state]}", "", shape="none", width="0", height="0")
        label = "" if weight == a.semiring.one else _number(weight)
        graph.edge(f"start{node[state]}", node[state], _text(label))
    labels: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for source, label, target, weight in a.arcs():
        labels[node[source], node[target]].append(weighted(label, weight))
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


def _rendered(graph: Any, format: str | None) -> bytes:
    import graphviz

    try:
        data: bytes = graph.source.encode() if format is None else graph.pipe(format=format)
    except graphviz.ExecutableNotFound:
        raise RuntimeError(_NO_DOT) from None
    return data
