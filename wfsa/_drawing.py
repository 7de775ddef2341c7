"""Pictures of automata and of Cayley graphs, through Graphviz. Users' text stays text."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from semiring import BOOLEAN, Monoid
from semiring._runtime import Weight

from ._core import WFSA, WFST, Machine, State, machine_of
from ._formats import save

Digraph: TypeAlias = Any  # graphviz has no types, and is imported on first use

_FORMATS = {".svg": "svg", ".png": "png", ".pdf": "pdf", ".dot": None, ".gv": None}
_NO_DOT = (
    "drawing needs Graphviz's `dot` program: `apt install graphviz`, `brew install graphviz`, or "
    "see graphviz.org. A .dot file can be written without it."
)
_ARCS_PER_STATE = 4
_MAX_TEXT = 200  # characters of one line of a label


def draw(
    a: WFSA[Any] | WFST[Any] | Monoid,
    path: str | os.PathLike[str] | None = None,
    *,
    residuals: bool = False,
    max_states: int = 100,
) -> Digraph:
    """Draw an automaton, or a monoid's Cayley graph, and return the `graphviz.Digraph`.

    Args:
        path: A .svg, .png, .pdf or .dot file to write.
        residuals: Show what each state of a determinized automaton stands for.
        max_states: Anything with more states, or four times as many arcs, is only summarized.

    >>> from wfsa import draw, regex
    >>> draw(regex("ab*")).source.startswith("digraph")
    True
    """
    if not isinstance(a, WFSA | WFST | Monoid):
        raise TypeError(f"draw takes a WFSA, a WFST or a Monoid, not {type(a).__name__}")
    if residuals and not hasattr(a, "residuals"):
        raise ValueError("only a result of determinize has residuals to show")
    shown = _cayley_automaton(a) if isinstance(a, Monoid) and len(a) <= max_states else a
    if isinstance(shown, Monoid) or _is_too_large(shown.num_states, shown.num_arcs, max_states):
        graph = _empty_graph()
        graph.node("summary", _text(repr(a), "too large to draw: raise max_states"), shape="note")
    else:
        machine = machine_of(shown, "draw", transducers=True, backoff=True)
        graph = _digraph(machine, getattr(a, "residuals", None) if residuals else None)
    if path is not None:
        if (suffix := Path(path).suffix.lower()) not in _FORMATS:
            raise ValueError(f"draw writes {', '.join(_FORMATS)} files, not {suffix or path!r}")
        save((path, [_rendered(graph, _FORMATS[suffix])]))
    return graph


def notebook_view(a: Machine, summary: str) -> dict[str, str]:
    """What Jupyter shows: a picture where that is possible, and otherwise a line of text."""
    if _is_too_large(a.num_states, a.num_arcs, 50):
        return {"text/plain": summary}
    try:
        return {"text/plain": summary, "image/svg+xml": _rendered(_digraph(a), "svg").decode()}
    except RuntimeError as error:
        return {"text/plain": f"{summary}\n({error})"}


def _is_too_large(states: int, arcs: int, max_states: int) -> bool:
    """Whether a picture would be of no use."""
    return states > max_states or arcs > _ARCS_PER_STATE * max_states


def _empty_graph() -> Digraph:
    import graphviz

    font = {"fontname": "Helvetica", "fontsize": "11"}
    return graphviz.Digraph(graph_attr={"rankdir": "LR"}, node_attr=font, edge_attr=font)


def _digraph(
    a: Machine, residuals: Callable[[State], Mapping[State, Weight]] | None = None
) -> Digraph:
    """The graph of a machine, with what each state stands for if that is given."""

    def weighted(name: object, weight: Weight) -> str:
        return str(name) if weight == a.ring.one else f"{name}/{_number(weight)}"

    def member(state: State, residual: Any) -> str:
        """A transducer's residual is its pending output and a weight."""
        pending, weight = residual if a.is_transducer else ((), residual)
        return weighted(f"{state}:{' '.join(map(str, pending))}" if pending else state, weight)

    graph = _empty_graph()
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
    return graph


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


def _rendered(graph: Digraph, format: str | None) -> bytes:
    """A picture in one of Graphviz's formats, or with None its DOT source."""
    import graphviz

    try:
        data: bytes = graph.source.encode() if format is None else graph.pipe(format=format)
    except graphviz.ExecutableNotFound:
        raise RuntimeError(_NO_DOT) from None
    return data


def _cayley_automaton(monoid: Monoid) -> WFSA[bool]:
    """Each element is named by its shortest word."""
    names = [_Name(" ".join(map(str, monoid.word(m))) or "ε") for m in monoid]
    arcs = [(names[i], label, names[j]) for i, label, j in monoid.cayley_graph()]
    final = [names[monoid.index(element)] for element in getattr(monoid, "accepting", ())]
    return WFSA(BOOLEAN, arcs, names[:1], final, states=names)


class _Name:
    """A state that is distinct from any other, whatever it prints as."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __str__(self) -> str:
        return self._text
