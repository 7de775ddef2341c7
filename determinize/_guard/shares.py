"""Limits for an attempt that may fail without ending the call that makes it."""

import math

from semiring._runtime import Limits

_GRACE = 0.1  # seconds beyond the call's timeout, since a proof is better than that error


def share_of(limits: Limits, *, seconds: float = math.inf, memory: float = math.inf) -> Limits:
    """At most so much, and no more than the call has left."""
    if limits.timeout is not None:
        seconds = max(0.0, min(seconds, limits.timeout - limits.seconds + _GRACE))
    memory = max(1, min(memory, limits.spare))
    return Limits(None if memory == math.inf else int(memory), seconds, limits.stage)
