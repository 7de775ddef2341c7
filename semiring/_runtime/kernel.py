"""Decide whether a loop is interpreted or compiled.

A kernel is a function in the subset of Python that Numba compiles. It may call plain functions
written in the same subset. If its first parameter is named `ring`, that is a semiring's traits,
and `ring.plus(x, y)` means the same in both modes.

Machine code from the cache takes a twentieth of a second to get going, and compiling takes
seconds. So a process looks at the cache once it has done a little work, orders what is missing
once it has done more, and goes on interpreting until that arrives. Only a call that is long by
itself waits for the compiler.
"""

import contextlib
import contextvars
import functools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from .limits import Limits
from .types import Ring
from .watchdog import watched

if TYPE_CHECKING:
    from .native import MachineCode

R = TypeVar("R")

TINY = 200
"""Steps that are always interpreted. A step is about one arc visited, or a microsecond."""
SMALL = 10_000
"""Steps of all kernels before the cache is looked at; and of one, before it is worth compiling."""
LARGE = 250_000
"""Steps of all kernels before the compiler is started."""
PATIENCE = 1_000_000
"""Steps of one call, beyond which it waits for the compiler."""
SLICE = 2_000_000
"""Steps after which a compiled loop returns, to let limits and Ctrl-C through."""

on_compile: list[Callable[[], None]] = []
"""Called again and again while a call waits for the compiler."""

_rehearsal: contextvars.ContextVar["tuple[Kernel[Any], bool] | None"]
_rehearsal = contextvars.ContextVar("rehearsal", default=None)


class _Rehearsed(BaseException):
    """The arguments of a kernel are known, which is all that a rehearsal is for."""


class Kernel(Generic[R]):
    """A loop with an interpreted form, and a compiled form for each semiring."""

    _all_work = 0.0  # the steps that all kernels have been asked for

    def __init__(self, function: Callable[..., R]) -> None:
        self.function = function
        self._takes_ring = function.__code__.co_varnames[0] == "ring"
        self._work: Counter[type] = Counter()  # by the class of the semiring
        self.__doc__ = function.__doc__

    def __call__(self, *args: Any, work: float, limits: Limits | None = None) -> R:
        """Run in the form that suits about `work` steps. The limits hold in either form."""
        ring = args[0] if self._takes_ring else None
        is_wanted, patience = self.record(ring, work), self.patience(ring)
        if work > patience and not TINY <= patience < work <= PATIENCE:
            return self.compiled(*args, limits=limits)
        result: R = self._run(ring, args, limits) if work > patience else NotImplemented
        if result is not NotImplemented:
            return result
        if is_wanted and patience < math.inf:
            self._code(ring).order(args)
        return self._interpret(args, limits)

    def compiled(self, *args: Any, limits: Limits | None = None) -> R:
        """Run as machine code, with the GIL released, unless that cannot be had by waiting."""
        ring = args[0] if self._takes_ring else None
        if (rehearsal := _rehearsal.get()) and rehearsal[0] is self:
            self._code(ring).order(args, _waiting(limits) if rehearsal[1] else None)
            raise _Rehearsed
        if (result := self._run(ring, args, limits)) is NotImplemented:
            self._code(ring).order(args, _waiting(limits))
            result = self._run(ring, args, limits)
        return self._interpret(args, limits) if result is NotImplemented else result

    def patience(self, ring: Ring = None) -> float:
        """How many steps of one call are better interpreted than compiled, as things stand."""
        if ring is not None and not ring.compiles:
            return math.inf
        if Kernel._all_work <= SMALL:
            return PATIENCE
        is_at_hand = (code := self._code(ring)).is_at_hand()
        return math.inf if code.has_failed else TINY if is_at_hand else PATIENCE

    def trial(self, ring: Ring = None) -> float:
        """`patience`, for a caller that counts its steps only at the end."""
        Kernel._all_work += SMALL // 4
        return self.patience(ring)

    def record(self, ring: Ring, work: float) -> bool:
        """Count some steps. Returns whether the kernel has earned its compilation."""
        if work <= TINY or not (ring is None or ring.compiles):
            return False
        Kernel._all_work += work
        self._work[kind := type(ring and ring.given)] += int(min(work, PATIENCE))
        return Kernel._all_work > LARGE and self._work[kind] > SMALL

    @contextlib.contextmanager
    def rehearsing(self, *, wait: bool) -> Iterator[None]:
        """Let a block run up to its first call of `compiled`, and order the code for that."""
        token = _rehearsal.set((self, wait))
        try:
            with contextlib.suppress(_Rehearsed):
                yield
        finally:
            _rehearsal.reset(token)

    def _code(self, ring: Ring) -> "MachineCode":
        return _finder()(self.function, ring)

    def _run(self, ring: Ring, args: tuple[Any, ...], limits: Limits | None) -> Any:
        is_ours = ring is None or ring.is_builtin  # a user's may fall back on slow Python code
        return watched(None if is_ours else limits, self._code(ring).run, args)

    def _interpret(self, args: tuple[Any, ...], limits: Limits | None) -> R:
        with np.errstate(all="ignore"):
            return watched(limits, self.function, *args)


@functools.cache
def _finder() -> Callable[[Any, Ring], "MachineCode"]:
    """Imported on first use, since most processes never need it."""
    from .native import machine_code

    return machine_code


def _waiting(limits: Limits | None) -> Callable[[], None]:
    def check() -> None:
        Kernel._all_work = math.inf  # the compiler is running anyway
        for callback in [*on_compile]:
            callback()
        if limits is not None:
            limits.check()

    return check


def kernel(function: Callable[..., R]) -> Kernel[R]:
    """Mark a loop. It must work in the arrays that it is given: compiled, it cannot allocate."""
    return Kernel(function)
