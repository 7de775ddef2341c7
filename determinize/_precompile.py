"""Compile the kernels of `_kernels.txt`: into the package when it is built, or into the cache."""

import functools
import pkgutil
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import semiring
from semiring._algebra import traits_of
from semiring._builtin import MAX_MIN, FiniteField
from semiring._runtime import Variant, fill_cache, ship

from ._mohri import BEST_AND_SUM

LIST = Path(__file__).with_name("_kernels.txt")
SHIPPED: dict[str, tuple[Any, ...]] = {
    "-": (None,),
    "bool": (semiring.BOOLEAN,),
    "float": (semiring.TROPICAL, semiring.LOG, semiring.REAL),
    "ordered": (semiring.TROPICAL,),
    "pair": (BEST_AND_SUM,),  # for a beam over LOG or REAL
}
"""The semirings that each kind of weights in the list stands for."""
ON_REQUEST: dict[str, tuple[Any, ...]] = {
    "float": (semiring.VITERBI, semiring.MAX_PLUS, MAX_MIN),
    "ordered": (semiring.VITERBI, semiring.MAX_PLUS, MAX_MIN),
    "int": (FiniteField(2),),  # all small fields share their code
}
"""And those that it also stands for in `determinize --compile`."""


class Line(NamedTuple):
    """A line of the list."""

    kernel: str
    weights: str
    signature: str

    def __str__(self) -> str:
        return " ".join(self)


def listed() -> list[Line]:
    """The kernels that the library asks for, with the types of their arguments."""
    text = (pkgutil.get_data(__package__, LIST.name) or b"").decode()
    return [Line(*line.split(maxsplit=2)) for line in text.splitlines() if line[:1] not in "#"]


def variants(lines: Iterable[Line], *tables: dict[str, tuple[Any, ...]]) -> Iterator[Variant]:
    """What there is to compile. A kernel that is gone is left out."""
    for name, weights, signature in lines:
        if function := function_of(name):
            for given in (given for table in tables for given in table.get(weights, ())):
                yield Variant(function, given and traits_of(given), signature)


@functools.cache
def function_of(name: str) -> Any:
    """The function of the kernel with a full name, or None."""
    try:
        found = pkgutil.resolve_name(":".join(name.rsplit(".", 1)))
    except (ImportError, AttributeError):
        return None
    return getattr(found, "function", found)  # other kernels may call it under its own name


def precompile(announce: Callable[[str], None]) -> Path:
    """Fill the cache for all built-in semirings, announce each step, and return the folder.

    Raises `OSError` if there is no folder to write to, or Numba cannot be used.
    """
    return fill_cache(variants(listed(), SHIPPED, ON_REQUEST), announce)


def build(announce: Callable[[str], None]) -> Path:
    """Put machine code into the package, and return its file."""
    home = LIST.absolute().parents[1]
    sources = (
        p for name in ("semiring", "wfsa", "determinize") for p in home.glob(f"{name}/**/*.py")
    )
    return ship([*variants(listed(), SHIPPED)], sorted(sources), announce)


if __name__ == "__main__":
    print(build(lambda name: print(f"compiled {name}", file=sys.stderr)))
