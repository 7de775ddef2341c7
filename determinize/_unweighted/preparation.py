"""Remove ε-arcs without holding up the other routes."""

import math

from semiring._runtime import BudgetExceeded, Limits
from wfsa._algorithms.epsilon import without_epsilon
from wfsa._core import Machine

from .race import Route

_FIRST_ATTEMPT, _LONGER = 0.02, 4  # seconds, and the factor from one attempt to the next


def epsilon_free(a: Machine, limits: Limits) -> Route[Machine]:
    """`without_epsilon` of a trim machine. That may take quadratic time, and cannot be resumed."""
    seconds = _FIRST_ATTEMPT
    while a.has_epsilon:
        left = math.inf if limits.timeout is None else max(0, limits.timeout - limits.seconds)
        attempt = Limits(
            None if limits.spare == math.inf else max(1, int(limits.spare)),
            min(seconds, left),
            limits.stage,
        )
        try:
            a = without_epsilon(a, attempt)
            limits.claim(attempt.memory)
        except BudgetExceeded as error:
            if error.limit != "timeout":
                raise
            limits.check()
        seconds *= _LONGER
        yield
    return a
