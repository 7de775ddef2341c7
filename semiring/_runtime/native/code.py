"""One kernel's machine code for one semiring: loaded, on the disk, on order, or not to be had."""

import functools
import os
import pickle
import threading
import warnings
from collections.abc import Callable
from types import FunctionType
from typing import Any

from ..types import Ring
from . import cache
from .linking import Entry, link
from .recipes import Reader, digest
from .rings import described, stand_in
from .signatures import classes_of, signature_of

_SLOWER = "so large inputs are interpreted, with the same results but far more slowly."
_ADVICE = "Keep them to arithmetic, `math`, attributes and plain functions, or remove `dtype`."
_LLVM_ERRORS = ImportError, OSError, RuntimeError, AttributeError, LookupError, TypeError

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


class MachineCode:
    """It has a variant for each combination of the arguments' classes that has been met."""

    def __init__(self, function: FunctionType, ring: Ring) -> None:
        self._kernel = _library.function(function)
        self._ring = described(ring).recipe if ring else None
        self._ring_name, self._ring_class = repr(ring), type(ring and ring.given)
        result = function.__annotations__.get("return")  # a class, or its name
        self._named = getattr(function.__globals__.get(str(result), result), "_make", None)
        self._variants: list[tuple[Entry, tuple[Any, ...]]] = []
        self._entries: dict[str, Entry | None] = {}  # by file name; None while it is missing
        self.has_run = self.has_failed = self._is_at_hand = False
        try:
            self._group = f"{function.__name__}-{digest(self._kernel, self._ring, _toolchain())}"
            self._is_at_hand = cache.has(self._group)
        except _LLVM_ERRORS as error:
            self._fail(repr(error))

    def is_at_hand(self) -> bool:
        """Whether some variant can run without a wait."""
        self._is_at_hand = self._is_at_hand or any(map(self._entry, [*self._entries]))
        return self._is_at_hand

    def run(self, args: tuple[Any, ...]) -> Any:
        """The kernel's result, or `NotImplemented` if that would take the compiler."""
        passed = self._passed(args)
        for entry, classes in self._variants:
            if (result := entry(passed, classes)) is not NotImplemented:
                break
        else:
            if self.has_failed or not (found := self._entry(self._name(passed))):
                return NotImplemented
            self._variants.append((found, classes := tuple(classes_of(passed))))
            self.has_run, result = True, found(passed, classes)
        if type(result) is bytes:
            kind, details, _ = pickle.loads(result)
            raise kind(*details or ())
        return self._named(result) if self._named else result

    def order(self, args: tuple[Any, ...], waiting: Callable[[], None] | None = None) -> None:
        """Have a variant compiled. Given a function to call while `waiting`, wait for it."""
        if self.has_failed or self._entry(name := self._name(passed := self._passed(args))):
            return
        from . import compiler

        job = compiler.Job(self._kernel, self._ring, tuple(map(signature_of, passed)))
        compiler.order(name, job, waiting)
        self._entry(name)

    def _passed(self, args: tuple[Any, ...]) -> tuple[Any, ...]:
        if not self._ring:
            return args
        return (_builtin_stand_in if args[0].is_builtin else stand_in)(args[0]), *args[1:]

    def _name(self, passed: tuple[Any, ...]) -> str:
        return f"{self._group}/{digest(signature_of(passed))}"

    def _entry(self, name: str) -> Entry | None:
        with _lock:
            if not self._entries.get(name):
                code = self._delivered(name) if name in self._entries else _from_disk(name)
                try:
                    self._entries[name] = link(code) if code else None
                except _LLVM_ERRORS as error:
                    self._fail(repr(error))
            return self._entries.get(name)

    def _delivered(self, name: str) -> bytes | None:
        from . import compiler

        if (reply := compiler.reply_to(name)) is None:
            return None
        code, trouble, blames_ring = reply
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


@functools.cache
def _toolchain() -> str:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        raise RuntimeError("NUMBA_DISABLE_JIT is set")
    return cache.toolchain()


def _from_disk(name: str) -> bytes | None:
    try:
        return cache.read(name)
    except cache.Damaged as path:
        _warn_once("cache", f"wfsa's cache is damaged, at {path}. That code will be compiled anew.")
        return None


def _warn_once(subject: object, message: str) -> None:
    if subject not in _warned:
        _warned.add(subject)
        warnings.warn(message, RuntimeWarning, stacklevel=2)
