"""To and from other libraries, which are imported on first use."""

from .libraries import from_networkx, from_pynini, to_networkx, to_pynini
from .pictures import draw

__all__ = ["draw", "from_networkx", "from_pynini", "to_networkx", "to_pynini"]
