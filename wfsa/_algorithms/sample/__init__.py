"""Draw paths by their probability."""

from .public import sample

__all__ = ["sample"]
