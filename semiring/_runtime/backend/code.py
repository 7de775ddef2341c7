"""Compile a kernel and the functions that it calls, or read its code from the disk."""

# mypy: disable-error-code="misc"

import contextlib
import os
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import numba
from numba import extending
from numba.core import errors, event

from ..identity import code_key
from ..types import Ring
from .instructions import has_instruction
from .lowering import INLINED, LEAN, PLAIN
from .rings import register_methods, stand_in

_SOURCES = {str(path) for path in Path(__file__).parent.glob("*.py")}
_known: set[FunctionType] = set()  # the functions that Numba has been told about


class MachineCode:
    """A kernel compiled for one class of semirings, or for None if it takes no semiring."""

    def __init__(self, function: Any, ring: Ring) -> None:
        self._ring = ring
        self._is_ours = ring is None or ring.is_builtin
        methods = [] if ring is None else register_methods(ring)
        helpers = _register_helpers([function], LEAN) | _register_helpers(methods, PLAIN)
        sources = _SOURCES | {helper.__code__.co_filename for helper in helpers}
        # Numba notices edits to the kernel's own file only, so the name carries the others' dates.
        stamp = _stamp(sorted(sources)) if self._is_ours else 0
        twin = FunctionType(function.__code__, function.__globals__, function.__name__)
        twin.__qualname__ = f"{function.__name__}_{code_key(ring)[0].__name__}_{stamp:x}"
        self._dispatcher = numba.njit(twin, nogil=True, _nrt=False, **LEAN)
        self.is_loaded = self.is_at_hand = False
        if self._is_ours:  # a user's code may change unseen, so it is never cached
            with contextlib.suppress(RuntimeError):  # no folder is writable
                self._dispatcher.enable_caching()
                folder = Path(self._dispatcher.stats.cache_path)
                self.is_at_hand = any(folder.glob(f"*.{twin.__qualname__}-*.nbi"))

    def __call__(self, *args: Any) -> Any:
        return self._dispatcher(*self._typed(args))

    def load(self, args: tuple[Any, ...], announce: Iterable[Callable[[], None]]) -> None:
        """Compile for the types of these arguments, or read the result from the disk."""
        try:
            with event.install_listener("numba:compile", _Announcer(announce)):
                self._dispatcher.compile(tuple(map(numba.typeof, self._typed(args))))
        except errors.NumbaError as error:
            if self._is_ours:
                raise
            raise TypeError(
                f"{self._ring} sets `dtype`, but Numba cannot compile its operations. "
                "Keep them to arithmetic, `math` and numeric attributes, or remove `dtype`. "
                f"Numba says: {error}"
            ) from None
        self.is_loaded = self.is_at_hand = True

    def _typed(self, args: tuple[Any, ...]) -> tuple[Any, ...]:
        return args if self._ring is None else (stand_in(args[0]), *args[1:])


def _stamp(paths: list[str]) -> int:
    return zlib.crc32(repr([os.stat(path).st_mtime for path in paths]).encode())


class _Announcer(event.Listener):
    def __init__(self, callbacks: Iterable[Callable[[], None]]) -> None:
        self._waiting = list(callbacks)

    def on_start(self, _: object) -> None:
        while self._waiting:
            self._waiting.pop()()

    def on_end(self, _: object) -> None:
        pass


def _register_helpers(roots: list[FunctionType], options: dict[str, Any]) -> set[FunctionType]:
    """Make the roots, and every plain function that they lead to, callable when compiled."""
    found: set[FunctionType] = set()
    waiting: list[object] = list(roots)
    while waiting:
        function = waiting.pop()
        is_numpy = str(getattr(function, "__module__", "")).startswith("numpy")
        if isinstance(function, FunctionType) and function not in found and not is_numpy:
            found.add(function)
            waiting += _mentioned(function)
            if function not in _known and not has_instruction(function):
                _known.add(function)
                extending.register_jitable(**options, **INLINED)(function)
    return found


def _mentioned(function: FunctionType) -> list[object]:
    def names(code: CodeType) -> list[str]:
        nested = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        return [*code.co_names, *(name for inner in nested for name in names(inner))]

    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [*map(function.__globals__.get, names(function.__code__)), *enclosed]
