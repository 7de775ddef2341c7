"""One kernel's machine code for one semiring: shipped, cached, on order, or not to be had."""

import functools
import os
import pickle
import threading
import warnings
from collections.abc import Callable
from types import FunctionType
from typing import Any

from ..caching import cached_property
from ..types import Ring
from . import cache, shipped
from .linking import LLVM_ERRORS, Entry, Target, host, link
from .orders import Order
from .recipes import Job, Reader, Recipe, described, stand_in
from .signatures import classes_of, signature_of

_SLOWER = "so large inputs are interpreted, with the same results but far more slowly."
_ADVICE = "Keep them to arithmetic, `math`, attributes and plain functions, or remove `dtype`."

_builtin_stand_in = functools.cache(stand_in)
_codes: dict[tuple[FunctionType, str], "MachineCode"] = {}
_warned: set[object] = set()
_library = Reader("lean")  # the library's code never changes, so it is read once
_lock = threading.RLock()
if os.name == "posix":
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def machine_code(function: Any, ring: Ring) -> "MachineCode":
    """The code of a kernel for a semiring as it is now, or for None if it takes none."""
    key = function, described(ring).digest if ring else ""
    if key not in _codes:
        with _lock:
            _codes.setdefault(key, MachineCode(function, ring))
    return _codes[key]


def is_disabled() -> bool:
    """Whether the user has asked for no machine code."""
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


class MachineCode:
    """It has a variant for each combination of the arguments' classes that has been met."""

    def __init__(self, function: FunctionType, ring: Ring) -> None:
        self._function = function
        self._ring = described(ring).recipe if ring else None
        self._ring_name, self._ring_class = repr(ring), type(ring and ring.given)
        result = function.__annotations__.get("return")  # a class, or its name
        self._named = getattr(function.__globals__.get(str(result), result), "_make", None)
        self._shipped = shipped.variants_of(function, ring)
        self._variants: list[tuple[Entry, tuple[Any, ...]]] = []
        self._entries: dict[str, Entry | None] = {}  # by signature; None while it is missing
        self._orders: dict[str, Order] = {}
        self._steps = self._unsaved_steps = 0.0
        self._earlier_steps: int | None = None  # of other processes
        self._is_overdue = self.has_failed = False
        self.is_loaded = bool(self._shipped)
        if is_disabled():
            self._fail("NUMBA_DISABLE_JIT is set")

    def is_at_hand(self) -> bool:
        """Whether a call will find its code, as far as can be told without its arguments."""
        if self.is_loaded or not self._orders:
            return self.is_loaded or self._was_cached
        return any(map(self._entry, [*self._orders]))

    def run(self, args: tuple[Any, ...]) -> Any:
        """The kernel's result, or `NotImplemented` if that would take the compiler."""
        passed = args
        if self._ring:
            passed = (_builtin_stand_in if args[0].is_builtin else stand_in)(args[0]), *args[1:]
        for entry, classes in self._variants:
            if (result := entry(passed, classes)) is not NotImplemented:
                break
        else:
            if not (found := self._entry(self.signature_of(args))):
                return NotImplemented
            self._variants.append((found, classes := tuple(classes_of(passed))))
            result = found(passed, classes)
        if type(result) is bytes:
            kind, details, _ = pickle.loads(result)
            raise kind(*details or ())
        return self._named(result) if self._named else result

    def has_earned(self, steps: float, threshold: float) -> bool:
        """Count interpreted steps. Returns whether all processes together have taken enough."""
        self._steps += steps
        self._unsaved_steps += steps
        if self._unsaved_steps >= cache.STEPS_PER_BYTE:
            before = cache.add_to_tally(self._group, int(self._unsaved_steps))
            self._unsaved_steps %= cache.STEPS_PER_BYTE
            if self._earlier_steps is None:
                self._earlier_steps, self._is_overdue = before, before >= threshold
        return self._steps + (self._earlier_steps or 0) > threshold

    def order(self, args: tuple[Any, ...], waiting: Callable[[], None] | None = None) -> None:
        """Have a variant compiled. Given a function to call while `waiting`, wait for it."""
        if self._entry(signature := self.signature_of(args)) or self.has_failed:
            return
        job = self.job(signature, host())
        order = self._orders.setdefault(signature, Order(job, is_overdue=self._is_overdue))
        if waiting:
            order.is_overdue = False  # if a limit ends this wait, it is not taken up again at exit
            order.wait(waiting)
        self._entry(signature)

    def signature_of(self, args: tuple[Any, ...]) -> str:
        """The types of the arguments, apart from the semiring."""
        return signature_of(args[1:] if self._ring else args)

    def job(self, signature: str, target: Target) -> Job:
        """What the compiler is told."""
        return Job(self._group, self._recipe, self._ring, signature, target)

    def is_shipped(self, signature: str) -> bool:
        """Whether a variant came with the package."""
        return signature in self._shipped

    @cached_property
    def _recipe(self) -> Recipe:
        with _lock:
            return _library.function(self._function)

    @cached_property
    def _group(self) -> str:
        return cache.group_of(self._function.__name__, self._recipe, self._ring)

    @cached_property
    def _was_cached(self) -> bool:
        return cache.has(self._group)

    def _entry(self, signature: str) -> Entry | None:
        with _lock:
            if not (self._entries.get(signature) or self.has_failed):
                try:
                    is_new = signature not in self._entries
                    code = self._stored(signature) if is_new else self._delivered(signature)
                    self._entries[signature] = link(code) if code else None
                    self.is_loaded |= bool(code)
                except LLVM_ERRORS as error:
                    self._fail(repr(error))
            return self._entries.get(signature)

    def _stored(self, signature: str) -> bytes | None:
        try:
            if self.is_shipped(signature):
                return self._shipped[signature]
            return cache.read(cache.file_of(self._group, signature, host()))
        except cache.Damaged as path:
            text = f"wfsa's cache is damaged, at {path}. That code will be compiled anew."
            _warn_once("cache", text)
        return None

    def _delivered(self, signature: str) -> bytes | None:
        if not ((order := self._orders.get(signature)) and order.is_done() and order.reply):
            return None
        code, trouble, blames_ring = order.reply
        if not code:
            self._fail(trouble, blames_ring)
        elif trouble:
            text = "wfsa cannot adjust this version of Numba, so its loops are a little slower."
            _warn_once("compiler", f"{text} The cause: {trouble}")
        return code

    def _fail(self, cause: str | None, blames_ring: bool = False) -> None:
        self.has_failed = True
        if blames_ring:
            text = f"{self._ring_name} sets `dtype`, but its operations do not compile, {_SLOWER}"
            _warn_once(self._ring_class, f"{text} {_ADVICE} The cause: {cause}")
        else:
            _warn_once("compiler", f"wfsa cannot use Numba, {_SLOWER} The cause: {cause}")


def _warn_once(subject: object, message: str) -> None:
    if subject not in _warned:
        _warned.add(subject)
        warnings.warn(message, RuntimeWarning, stacklevel=2)
