"""Weight pushing."""

from .public import push
from .pushing import reweighted

__all__ = ["push", "reweighted"]
