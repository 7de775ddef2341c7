"""The old place of `supervised`."""

from .._runtime import supervised

__all__ = ["supervised"]
