"""Determinize a corpus in parallel."""

from .many import determinize_many

__all__ = ["determinize_many"]
