"""Predict whether a determinization ends, and how large it can get."""

from .analyze import Report, analyze
from .bounds import Bound

__all__ = ["Bound", "Report", "analyze"]
