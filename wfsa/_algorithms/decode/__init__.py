"""Frame-synchronous beam search."""

from .decoder import decode

__all__ = ["decode"]
