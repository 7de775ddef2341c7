"""The weights of words, by the forward algorithm."""

from .scorer import Scorer

__all__ = ["Scorer"]
