"""Run grammars that were written for pynini, without pynini.

Call `install()` before the grammar is imported, or import this module in pynini's place:

>>> from determinize import pynini
>>> digits = pynini.string_map([("1", "one"), ("2", "two")])
>>> pynini.shortestpath("12" @ (digits + pynini.cross("", " ") + digits)).string()
'one two'

It offers the part of pynini that text normalizers use, with tropical weights. Each function only
translates to operations of `wfsa` and `determinize`. Any other name raises an `AttributeError`.
"""

import importlib
import pkgutil
import sys
from typing import NoReturn

from ._errors import (
    FstArgError,
    FstBadWeightError,
    FstIOError,
    FstOpError,
    FstStringCompilationError,
    not_offered,
)
from ._far import Far
from ._fst import NO_STATE_ID, Fst, FstLike, accep, compose, difference
from ._functions import (
    arcmap,
    arcsort,
    cdrewrite,
    closure,
    concat,
    connect,
    cross,
    intersect,
    invert,
    optimize,
    project,
    reverse,
    rmepsilon,
    shortestpath,
    string_file,
    string_map,
    union,
)
from ._strings import SymbolTable, Weight, WeightLike, default_token_type, escape

__all__ = [
    "NO_STATE_ID",
    "Far",
    "Fst",
    "FstArgError",
    "FstBadWeightError",
    "FstIOError",
    "FstLike",
    "FstOpError",
    "FstStringCompilationError",
    "SymbolTable",
    "Weight",
    "WeightLike",
    "accep",
    "arcmap",
    "arcsort",
    "cdrewrite",
    "closure",
    "compose",
    "concat",
    "connect",
    "cross",
    "default_token_type",
    "difference",
    "escape",
    "install",
    "intersect",
    "invert",
    "optimize",
    "project",
    "reverse",
    "rmepsilon",
    "shortestpath",
    "string_file",
    "string_map",
    "union",
]


def install() -> None:
    """Make `import pynini` give this module from now on, even if pynini is installed.

    Modules that have imported the real one before keep it, and its objects do not mix with these.
    """
    for name in [name for name in sys.modules if name.partition(".")[0] == "pynini"]:
        del sys.modules[name]
    inner = (module.name for module in pkgutil.walk_packages(__path__, f"{__name__}."))
    for name in __name__, *inner:
        sys.modules["pynini" + name.removeprefix(__name__)] = importlib.import_module(name)


def __getattr__(name: str) -> NoReturn:
    raise AttributeError(not_offered(f"pynini.{name}"))
