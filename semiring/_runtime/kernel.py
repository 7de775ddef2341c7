"""Decide whether a loop is interpreted or runs as machine code.

A kernel is a function in the subset of Python that Numba compiles. It may call plain functions
written in the same subset. If its first parameter is named `ring`, that is a semiring's traits,
and `ring.plus(x, y)` means the same in both engines. The rule is:

1. Machine code that came with the package, or is in the cache, is used.
2. Any other kernel is interpreted. After `COMPILE_THRESHOLD` steps, counted across processes, it
   is compiled in the background.
3. Only a call of more than `LONG_CALL` steps waits for the compiler.

A step is about one arc, or a few microseconds of the interpreter.
"""

import contextlib
import contextvars
import math
import sys
from collections.abc import Callable, Iterator
from types import FrameType
from typing import Any, Generic, TypeVar

import numpy as np

from .compiler import MachineCode, machine_code
from .limits import Limits, frame_of_with, is_running, limits_in_force
from .tuples import for_interpreter
from .types import Ring
from .watchdog import aside, watched

R = TypeVar("R")

TINY = 200
"""Steps that are not worth setting up arrays for."""
COMPILE_THRESHOLD = 100_000
"""Interpreted steps that earn a kernel its compilation."""
LONG_CALL = 1_000_000
"""Steps that take about as long to interpret as a kernel takes to compile."""
SLICE = 2_000_000
"""Steps after which a compiled loop returns, to let limits and Ctrl-C through."""

on_compile: list[Callable[[], None]] = []
"""Called again and again while a call waits for the compiler."""

_capture: contextvars.ContextVar["tuple[Kernel[Any], bool, FrameType] | None"]
_capture = contextvars.ContextVar("capture", default=None)


class _Captured(BaseException):
    """The types of a kernel's arguments are known, which is all that a capture is for."""


class Kernel(Generic[R]):
    """A loop with an interpreted form, and a compiled form for each semiring."""

    def __init__(self, function: Callable[..., R]) -> None:
        self.function = function
        self._takes_ring = function.__code__.co_varnames[0] == "ring"
        self.__doc__ = function.__doc__

    def __call__(self, *args: Any, work: float, limits: Limits | None = None) -> R:
        """Run for about `work` steps, in the engine that the rule picks. The limits hold."""
        ring = args[0] if self._takes_ring else None
        if (threshold := self.threshold(ring)) < math.inf:
            if threshold <= 0 or work > long_call(ring):
                return self.compiled(*args, limits=limits, work=work)
            result: R = self._run(ring, args, limits) if threshold <= TINY else NotImplemented
            if result is not NotImplemented:
                return result
            if self._has_earned(ring, work):
                self._code(ring).order(args)
        return self._interpret(for_interpreter(args) if ring and ring.has_parts else args, limits)

    def compiled(self, *args: Any, limits: Limits | None = None, work: float = 0) -> R:
        """Run as machine code, with the GIL released, unless that cannot be had by waiting."""
        ring = args[0] if self._takes_ring else None
        capture = _capture.get()
        if capture and capture[0] is self and is_running(capture[2], sys._getframe()):
            self._code(ring).order(args, _waiting(limits) if capture[1] else None)
            raise _Captured
        result: R = aside(limits, work, self._run, ring, args, limits)
        if result is NotImplemented:
            self._code(ring).order(args, _waiting(limits))
            result = aside(limits, work, self._run, ring, args, limits)
        if result is NotImplemented:
            result = self._interpret(for_interpreter(args), limits)
        return result

    def threshold(self, ring: Ring = None) -> float:
        """How many steps of one task are better taken on Python objects than in this kernel."""
        if ring is not None and not ring.compiles:
            return math.inf
        code = self._code(ring)
        threshold = min(TINY if code.is_at_hand() else math.inf, long_call(ring))
        return math.inf if code.has_failed else threshold

    def is_ready(self, ring: Ring = None) -> bool:
        """Whether machine code is at hand, so that a call need not wait for the compiler."""
        return self.threshold(ring) <= TINY

    def is_loaded(self, ring: Ring) -> bool:
        """Whether machine code is shipped or loaded, so that no signature need be captured."""
        return self._code(ring).is_loaded

    def record(self, ring: Ring, work: float) -> bool:
        """Count steps taken for want of its code. Returns whether that should now be ordered."""
        return TINY < self.threshold(ring) < math.inf and self._has_earned(ring, work)

    @contextlib.contextmanager
    def capturing_signature(self, *, wait: bool) -> Iterator[None]:
        """Let a block run up to its first call of `compiled`, and order the code for that."""
        token = _capture.set((self, wait, frame_of_with(sys._getframe())))
        try:
            with contextlib.suppress(_Captured):
                yield
        finally:
            _capture.reset(token)

    def _code(self, ring: Ring) -> MachineCode:
        return machine_code(self.function, ring)

    def _has_earned(self, ring: Ring, work: float) -> bool:
        return self._code(ring).has_earned(min(work * _cost(ring), LONG_CALL), COMPILE_THRESHOLD)

    def _run(self, ring: Ring, args: tuple[Any, ...], limits: Limits | None) -> Any:
        if ring is None or ring.is_builtin:
            return self._code(ring).run(args)
        return watched(limits, self._code(ring).run, args)  # it may call a user's slow Python code

    def _interpret(self, args: tuple[Any, ...], limits: Limits | None) -> R:
        with np.errstate(all="ignore"):
            return watched(limits, self.function, *args)


def long_call(ring: Ring) -> float:
    """The steps beyond which a call waits for the compiler."""
    return LONG_CALL / _cost(ring)


def _cost(ring: Ring) -> int:
    """What a step counts for. The interpreter is that much slower with tuples."""
    return 10 if ring and ring.has_parts else 1


def _waiting(limits: Limits | None) -> Callable[[], None]:
    def check() -> None:
        for callback in [*on_compile]:
            callback()
        if in_force := limits or limits_in_force():
            in_force.check()

    return check


def kernel(function: Callable[..., R]) -> Kernel[R]:
    """Mark a loop. It must work in the arrays that it is given: compiled, it cannot allocate."""
    return Kernel(function)
