"""Predict whether a determinization ends, and how large it can get."""

from .analysis import analyze
from .report import Bound, Report

__all__ = ["Bound", "Report", "analyze"]
