"""Fill the cache of machine code for the built-in semirings, by using each of them a little."""

import contextlib
import functools
import multiprocessing
import signal
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import semiring
import wfsa
from semiring._runtime import Error, cache_folder, cores, insisting
from wfsa import EPSILON, WFSA, families

from ._comparing import equivalent, includes
from ._guard import twins
from ._minimal import minimal
from ._mohri import best_words, determinize, lazy

_CYCLE, _BUDGET = 100, 200  # states
_LARGE = 18  # 2^18 states are enough for a second core
_SEMIRINGS = (
    *(semiring.BOOLEAN, semiring.TROPICAL, semiring.LOG, semiring.REAL),
    *(semiring.VITERBI, semiring.MAX_PLUS, semiring.finite_field(7)),  # all fields share code
)


def precompile(announce: Callable[[str], None]) -> Path:
    """Compile on all cores, announce each semiring that is done, and return the cache's folder.

    Raises `OSError` if there is no folder to write to, or Numba cannot be used.
    """
    folder, context = cache_folder(), multiprocessing.get_context("spawn")
    deaf = signal.SIGINT, signal.SIG_IGN  # Ctrl-C ends the pool, and with it the workers
    with context.Pool(min(cores(), len(_SEMIRINGS)), signal.signal, deaf) as pool:
        for name in pool.imap_unordered(_compile_for, _SEMIRINGS):
            announce(name)
    return folder


def _compile_for(ring: Any) -> str:
    with insisting():
        for use in uses(ring):
            with contextlib.suppress(TypeError, ValueError, Error):  # it is not for this semiring
                use()
    return repr(ring)


def uses(ring: Any) -> Iterator[Callable[[], object]]:
    """Calls that reach every kernel, with each type of argument that it is commonly given."""
    for a in _examples(ring):
        for operation in _OPERATIONS:
            yield functools.partial(operation, a)
    yield lambda: determinize(wfsa.convert(families.kth_from_end(_LARGE), ring))
    if ring is semiring.BOOLEAN:  # large enough for each method to get its turn
        yield lambda: minimal(wfsa.union(families.moore(18), wfsa.regex("[ab]*")))
        yield lambda: includes(families.kth_from_end(12), wfsa.regex("[ab]*aa[ab]{11}"))


def _examples(ring: Any) -> Iterator[WFSA]:
    """Acyclic, with ε, and with a large cycle; with weights worse than one, and better."""
    fork = [(0, "a", 1), (0, "a", 1), (0, "a", 2), (1, "b", 3), (2, "b", 3), (0, "c", 4)]
    cycle = [(q, "a", (q + 1) % _CYCLE) for q in range(_CYCLE)]
    for arcs in fork, [*fork, (1, EPSILON, 2)], [*fork, (3, "a", 0)], cycle:
        for cost in 2.0, -2.0:
            costs = [(*arc, cost if arc == arcs[0] else 3.0) for arc in arcs]
            a = WFSA(semiring.TROPICAL, costs, [0], [3])
            yield wfsa.convert(a, ring, (lambda _: 2) if hasattr(ring, "p") else None)


def _written_and_read(a: WFSA) -> None:
    for format in "att", "openfst":
        with tempfile.TemporaryDirectory() as folder:
            wfsa.write(a, path := Path(folder, "a"), format=format)
            wfsa.read(path, a.semiring, format=format)


def _transducer(a: WFSA) -> wfsa.WFST:
    return wfsa.relabel(wfsa.compose(a, a), output={"a": EPSILON})


def _width(a: WFSA) -> Any:
    return a.semiring.one


_OPERATIONS: tuple[Callable[[WFSA], object], ...] = (
    *(wfsa.trim, wfsa.reverse, wfsa.remove_epsilon, wfsa.push, wfsa.total_weight),
    *(wfsa.shortest_distance, wfsa.shortest_path, twins, wfsa.posteriors, _written_and_read),
    lambda a: wfsa.minimize(determinize(a, budget=_BUDGET)),
    lambda a: determinize(a, beam=_width(a), budget=_BUDGET),
    lambda a: best_words(a, 2),
    lambda a: lazy(a).weight("a"),
    lambda a: equivalent(a, wfsa.push(a)),
    lambda a: a.weights([["a", "b"]]),
    lambda a: wfsa.sample(a, 1, seed=0),
    lambda a: wfsa.compose(t := _transducer(a), wfsa.invert(t)),
    lambda a: _transducer(a).apply("ab").num_states,
    lambda a: determinize(_transducer(a), budget=_BUDGET),
    lambda a: determinize(_transducer(a), keep="best", budget=_BUDGET),
    lambda a: determinize(wfsa.WFST.from_pairs(a.semiring, [("a", "xy")])),
    lambda a: wfsa.prune(a, _width(a)),
    lambda a: wfsa.intersect(a, a),
    lambda a: wfsa.intersect(a, a, beam=_width(a)),
)
