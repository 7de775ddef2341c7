"""The most probable words of speech lattices, and a beam over their summed weights."""

import copy
from collections.abc import Callable
from pathlib import Path
from typing import Any

from determinize import best_words, determinize
from semiring import LOG, TROPICAL
from wfsa import WFSA, convert, read

from .measure import Table, in_turns, measure, milliseconds, warm_up

_WORDS, _BEAM, _ACOUSTIC_SCALE = 10, 8, 0.1


def probable_words(corpus: Path | None) -> None:
    """No peer ranks summed words, so the same calls over TROPICAL stand beside them."""

    def side(operation: Callable[[WFSA[float]], Any], a: WFSA[float]) -> Callable[[], Any]:
        warm_up(lambda: operation(copy.copy(a)))
        return lambda: measure(lambda: operation(copy.copy(a)), lambda _: None)

    operations = lambda a: best_words(a, _WORDS), lambda a: determinize(a, beam=_BEAM)
    tasks = f"{_WORDS} words", f"beam {_BEAM}"
    columns = [f"{task}, {ring}, ms" for task in tasks for ring in ("log", "tropical")]
    table = Table("The most probable words, ε included", "lattice", "arcs", *columns)
    for path in sorted(corpus.glob("lattices/*.slf*")) if corpus else []:
        a = read(path, LOG, acoustic_scale=_ACOUSTIC_SCALE)
        sides = [side(operation, b) for operation in operations for b in (a, convert(a, TROPICAL))]
        name = path.name.partition(".slf")[0]
        table.row(name, f"{a.num_arcs:,}", *map(milliseconds, in_turns(*sides)))
    table.close()


TABLES = (probable_words,)
