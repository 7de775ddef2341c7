"""Drop the states that lie on no accepting path."""

from .public import trim

__all__ = ["trim"]
