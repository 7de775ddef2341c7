"""Decide whether a loop is interpreted or compiled, without importing the compiler.

A kernel is a function in the subset of Python that Numba compiles. It may call plain functions
written in the same subset. If its first parameter is named `ring`, that is a semiring, and
`ring.plus(x, y)` means the same in both modes.

Loading Numba takes half a second and compiling takes seconds, so a kernel is interpreted until it
has done enough work to have paid for that. Tiny calls never count, so they never wait.
"""

import threading
from collections import Counter
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from .identity import code_key
from .limits import Limits
from .types import Ring

if TYPE_CHECKING:
    from .backend import MachineCode

R = TypeVar("R")

TINY = 200
"""Steps that are always interpreted. A step is about one arc visited, or a microsecond."""
SMALL = 5_000
"""Steps that never load the compiler, however often they are repeated."""
PATIENCE = 250_000
"""Steps that a kernel is interpreted for, in all, before it is compiled."""
SLICE = 2_000_000
"""Steps after which a compiled loop returns, to let limits and Ctrl-C through."""

on_compile: list[Callable[[], None]] = []
"""Called before each compilation that the disk cache does not spare."""

_lock = threading.Lock()
_in_use = threading.Event()  # Numba is loaded, so whatever is cached on disk costs next to nothing


class Kernel(Generic[R]):
    """A loop with an interpreted form, and a compiled form for each class of semirings."""

    _all_interpreted = 0  # steps of all kernels together

    def __init__(self, function: Callable[..., R]) -> None:
        self.function = function
        self._takes_ring = function.__code__.co_varnames[0] == "ring"
        self._interpreted: Counter[Hashable] = Counter()
        self._code: dict[Hashable, MachineCode] = {}
        self.__doc__ = function.__doc__

    def __call__(self, *args: Any, work: float, limits: Limits | None = None) -> R:
        """Run in the form that suits about `work` steps."""
        ring = args[0] if self._takes_ring else None
        if work > self.patience(ring):
            return self.compiled(*args, limits=limits)
        self.record(ring, work)
        with np.errstate(all="ignore"):
            return self.function(*args)

    def patience(self, ring: Ring = None) -> float:
        """How many steps are better interpreted than compiled, as things stand."""
        if ring is not None and not ring.compiles:
            return np.inf
        if _in_use.is_set() and self._machine_code(ring).is_at_hand:
            return TINY
        return max(_negligible(), PATIENCE - self._interpreted[code_key(ring)])

    def trial(self, ring: Ring = None) -> float:
        """`patience` for a run of unknown length. After long preparations it looks on the disk."""
        patience = self.patience(ring)
        if TINY < patience < np.inf and Kernel._all_interpreted > PATIENCE:
            return TINY if self._machine_code(ring).is_at_hand else patience
        return patience

    def record(self, ring: Ring, work: float) -> None:
        """Count steps that were interpreted."""
        if work > _negligible() and (ring is None or ring.compiles):
            self._interpreted[code_key(ring)] += int(work)
            Kernel._all_interpreted += int(work)

    def compiled(self, *args: Any, limits: Limits | None = None) -> R:
        """Run as machine code, with the GIL released. A timeout holds while it compiles."""
        ring = args[0] if self._takes_ring else None
        code = self._code.get(code_key(ring))
        if code is None or not code.is_loaded:

            def load() -> None:
                self._machine_code(ring).load(args, announce=on_compile)
                _in_use.set()

            _wait_for(load, limits) if limits and limits.timeout is not None else load()
        result: R = (code or self._machine_code(ring))(*args)
        return result

    def _machine_code(self, ring: Ring) -> "MachineCode":
        if (key := code_key(ring)) not in self._code:
            from .backend import MachineCode

            with _lock:
                self._code.setdefault(key, MachineCode(self.function, ring))
        return self._code[key]


def _negligible() -> int:
    return TINY if _in_use.is_set() else SMALL


def _wait_for(task: Callable[[], None], limits: Limits) -> None:
    """Run a task in a thread, and leave it to finish there if the time runs out."""
    executor = ThreadPoolExecutor(1)
    future = executor.submit(task)
    executor.shutdown(wait=False)
    while not wait([future], timeout=0.05).done:
        limits.check()
    future.result()


def kernel(function: Callable[..., R]) -> Kernel[R]:
    """Mark a loop. It must work in the arrays that it is given: compiled, it cannot allocate."""
    return Kernel(function)
