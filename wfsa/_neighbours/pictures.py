"""Pictures of automata and of Cayley graphs, through Graphviz."""

import os
from pathlib import Path
from typing import Any

from semiring import BOOLEAN, Monoid

from .._core import WFSA, WFST, machine_of
from .._drawing import digraph, is_too_large, rendered, summary_graph
from .._formats import destination

_FORMATS = {".svg": "svg", ".png": "png", ".pdf": "pdf", ".dot": None, ".gv": None}


def draw(
    a: WFSA | WFST | Monoid,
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
    if not isinstance(a, WFSA | WFST | Monoid):
        raise TypeError(f"draw takes a WFSA, a WFST or a Monoid, not {type(a).__name__}")
    if residuals and not hasattr(a, "residuals"):
        raise ValueError("only a result of determinize has residuals to show")
    shown = _cayley_automaton(a) if isinstance(a, Monoid) and len(a) <= max_states else a
    if isinstance(shown, Monoid) or is_too_large(shown.num_states, shown.num_arcs, max_states):
        graph = summary_graph(repr(a))
    else:
        machine = machine_of(shown, "draw", transducers=True, backoff=True)
        graph = digraph(machine, getattr(a, "residuals", None) if residuals else None)
    if path is not None:
        if (suffix := Path(path).suffix.lower()) not in _FORMATS:
            raise ValueError(f"draw writes {', '.join(_FORMATS)} files, not {suffix or path!r}")
        data = rendered(graph, _FORMATS[suffix])
        with destination(path) as write:
            write([data])
    return graph


def _cayley_automaton(monoid: Monoid) -> WFSA:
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
