"""The two sides of a transducer: cross, invert, project and relabel."""

from .building import transducer_from_arcs, transducer_from_pairs
from .public import cross, invert, project, relabel

__all__ = ["cross", "invert", "project", "relabel", "transducer_from_arcs", "transducer_from_pairs"]
