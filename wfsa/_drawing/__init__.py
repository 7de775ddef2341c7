"""Machines as Graphviz graphs."""

from .graphs import digraph, is_too_large, notebook_view, rendered, summary_graph

__all__ = ["digraph", "is_too_large", "notebook_view", "rendered", "summary_graph"]
