"""The priority union, which grammars import from this example under its private name."""

from .. import Fst, project


def _priority_union(q: Fst, r: Fst, sigma: Fst) -> Fst:
    """`q`, and `r` for those strings of `sigma` that `q` does not read."""
    return q | ((sigma - project(q, "input")) @ r)
