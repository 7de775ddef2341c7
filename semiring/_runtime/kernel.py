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
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from .limits import Limits
from .tuples import for_interpreter
from .types import Ring
from .watchdog import aside, watched

if TYPE_CHECKING:
    from .native import MachineCode

R = TypeVar("R")

TINY = 200
"""Steps that are not worth setting up arrays for. A step is about one arc, or a microsecond."""
SMALL = 5_000
"""Steps of all kernels before the cache is looked at; and of one, before it is worth compiling."""
LARGE = 250_000
"""Steps of all kernels before the compiler is started."""
PATIENCE = 1_000_000
"""Steps of one call, beyond which it waits for the compiler."""
SLICE = 2_000_000
"""Steps after which a compiled loop returns, to let limits and Ctrl-C through."""

_CALL = 4  # steps that take as long as a call of machine code
_TINY_SHARE = 0.05  # tiny calls count for little, so that only a great many start the compiler

on_compile: list[Callable[[], None]] = []
"""Called again and again while a call waits for the compiler."""

_insists = contextvars.ContextVar("insists", default=False)
_rehearsal: contextvars.ContextVar["tuple[Kernel[Any], bool] | None"]
_rehearsal = contextvars.ContextVar("rehearsal", default=None)


class _Rehearsed(BaseException):
    """The arguments of a kernel are known, which is all that a rehearsal is for."""


class Kernel(Generic[R]):
    """A loop with an interpreted form, and a compiled form for each semiring."""

    _all_work = 0.0  # the steps that all kernels have been interpreted for

    def __init__(self, function: Callable[..., R]) -> None:
        self.function = function
        self._takes_ring = function.__code__.co_varnames[0] == "ring"
        self._work: defaultdict[type, float] = defaultdict(float)  # by the class of the semiring
        self._fixed: dict[Ring, MachineCode] = {}  # for built-in semirings, which never change
        self.__doc__ = function.__doc__

    def __call__(self, *args: Any, work: float, limits: Limits | None = None) -> R:
        """Run in the form that suits about `work` steps. The limits hold in either form."""
        ring = args[0] if self._takes_ring else None
        if Kernel._all_work <= SMALL < work:  # this call alone pays for a look at the cache
            Kernel._all_work = SMALL + 1
        if work > (patience := self.patience(ring)):
            if patience <= 0 or work > _longest(ring):
                return self.compiled(*args, limits=limits, work=work)
            result: R = self._run(ring, args, limits)
            if result is not NotImplemented:
                return result
        if patience < math.inf and self.record(ring, work):
            self._code(ring).order(args)
        return self._interpret(for_interpreter(args) if ring and ring.has_parts else args, limits)

    def compiled(self, *args: Any, limits: Limits | None = None, work: float = 0) -> R:
        """Run as machine code, with the GIL released, unless that cannot be had by waiting."""
        ring = args[0] if self._takes_ring else None
        if (rehearsal := _rehearsal.get()) and rehearsal[0] is self:
            self._code(ring).order(args, _waiting(limits) if rehearsal[1] else None)
            raise _Rehearsed
        result: R = aside(limits, work, self._run, ring, args, limits)
        if result is NotImplemented:
            self._code(ring).order(args, _waiting(limits))
            result = aside(limits, work, self._run, ring, args, limits)
        if result is NotImplemented and _insists.get():
            raise OSError(f"Numba cannot compile {self.function.__name__}")
        if result is NotImplemented:
            result = self._interpret(for_interpreter(args), limits)
        return result

    def patience(self, ring: Ring = None) -> float:
        """How many steps of one call are better interpreted than compiled, as things stand.

        With 0 or less, even the shortest call waits for its machine code.
        """
        if ring is not None and not ring.compiles:
            return math.inf
        if _insists.get():
            return -1
        if Kernel._all_work <= SMALL:
            return _longest(ring)
        code = self._fixed.get(ring) or self._code(ring)
        is_at_hand = code.has_run or code.is_at_hand()
        return math.inf if code.has_failed else _CALL if is_at_hand else _longest(ring)

    def is_ready(self, ring: Ring = None) -> bool:
        """Whether machine code is at hand, so that a call need not wait for the compiler."""
        return self.patience(ring) <= TINY

    def has_run(self, ring: Ring) -> bool:
        """Whether this process has run machine code of the kernel for this semiring."""
        return self._code(ring).has_run

    def record(self, ring: Ring, work: float) -> bool:
        """Count interpreted steps. Returns whether the kernel has earned its compilation."""
        work = min(work, PATIENCE) if work > TINY else work * _TINY_SHARE
        Kernel._all_work += work
        self._work[kind := type(ring and ring.given)] += work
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
        if (code := self._fixed.get(ring)) is None:
            code = _finder()(self.function, ring)
            if ring is None or ring.is_builtin:
                self._fixed[ring] = code
        return code

    def _run(self, ring: Ring, args: tuple[Any, ...], limits: Limits | None) -> Any:
        if (code := self._fixed.get(ring)) is not None:
            return code.run(args)
        return watched(limits, self._code(ring).run, args)  # it may call a user's slow Python code

    def _interpret(self, args: tuple[Any, ...], limits: Limits | None) -> R:
        with np.errstate(all="ignore"):
            return watched(limits, self.function, *args)


def _longest(ring: Ring) -> float:
    """`PATIENCE`, or less for tuples, which the interpreter is slower with."""
    return PATIENCE / 4 if ring and ring.has_parts else PATIENCE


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


@contextlib.contextmanager
def insisting() -> Iterator[None]:
    """Let every kernel in a block run as machine code, however small its input, or raise."""
    token = _insists.set(True)
    try:
        yield
    finally:
        _insists.reset(token)


def cache_folder() -> Path:
    """The folder that new machine code is kept in. Raises `OSError` if none can be written to."""
    from .native import writable_folder

    return writable_folder()


def kernel(function: Callable[..., R]) -> Kernel[R]:
    """Mark a loop. It must work in the arrays that it is given: compiled, it cannot allocate."""
    return Kernel(function)
