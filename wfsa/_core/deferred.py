"""Unions and concatenations that wait until they are needed.

`a = a | b` in a loop would copy all that came before each time. So the operators only note their
operands, and a chain of one operator is carried out in one step.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from .machine import Machine

Operation: TypeAlias = Callable[[Sequence[Machine]], Machine]


class Deferred(NamedTuple):
    """An operation on two operands, of which at most one waits in its turn."""

    operation: Operation
    left: Machine | Deferred
    right: Machine | Deferred
    sample: Machine  # an operand, whose semiring all share

    def __call__(self) -> Machine:
        before, after = list[Machine](), list[Machine]()
        rest: Machine | Deferred = self
        while isinstance(rest, Deferred):
            _, left, right, _ = rest
            if isinstance(right, Machine):
                after.append(right)
                rest = left
            elif isinstance(left, Machine):
                before.append(left)
                rest = right
        return self.operation([*before, rest, *reversed(after)])
