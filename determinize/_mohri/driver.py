"""The driver: choose a state table, and advance it under the guard until it is finished.

A run begins on dicts, which need no compiler. If it turns out large and its semiring compiles, it
begins again on arrays. All tables number states alike and do float arithmetic in the same order,
so the choice never shows in the result.
"""

import contextlib
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

from semiring._orbits import Vector, explore_bits
from semiring._runtime import SLICE, TINY, Array, Kernel, Limits, turns
from wfsa._algorithms.epsilon import END
from wfsa._core import Machine

from .._guard import Guard
from .algorithm import DictTable, Pruning, Row, Start, normalized_start
from .beam import Beam
from .kernels import orders
from .kernels.tables import ArrayTable, BitTable, runs_compiled, suits_bits, suits_columns
from .kernels.transducers import TransducerArrayTable, transduce
from .transducers import Transducer, TransducerDictTable

Table: TypeAlias = DictTable | ArrayTable | BitTable
Report: TypeAlias = Callable[[Table], None]

_WORTH_A_LOOK = 20_000  # steps: two outputs often clash too soon to wait for the compiler


def explore(
    a: Machine | Transducer,
    guard: Guard,
    *,
    prune: Callable[[Vector], Vector] | None = None,
    gaps: Array | None = None,
    beam: Beam | None = None,
) -> Iterator[Table]:
    """Determinize a prepared automaton that has a start. The options are those of `Pruning`.

    The table is yielded after each slice of work, and last when it is finished.
    """
    for table in _tables(a, guard, Pruning(prune, gaps, beam)):
        guard.advance(table)
        yield table
        guard.inspect(table)


def _tables(a: Machine | Transducer, guard: Guard, pruning: Pruning) -> Iterator[Table]:
    """The table to advance next."""
    limits, beam = guard.limits, pruning.beam
    is_sharp = beam is None or beam.is_widened  # only dicts can forgive rounding at its edge
    if isinstance(a, Transducer):
        t = a.machine
        compiles = is_sharp and runs_compiled(t.ring, ranks=a.source.keeps_best)
        compiles &= not a.defers_clashes
        on_dicts: Callable[[], DictTable] = partial(TransducerDictTable, a, limits, pruning)
        on_arrays: Callable[[], Table] = partial(TransducerArrayTable, a, limits, pruning)
        work = min(t.num_arcs, _WORTH_A_LOOK)
        yield from _in_turn(t, guard, transduce if compiles else None, on_dicts, on_arrays, work)
        return
    arguments = a, normalized_start(a, guard.tolerance), guard.tolerance, limits, pruning
    on_dicts, on_arrays = partial(DictTable, *arguments), partial(ArrayTable, *arguments)
    if pruning.prune or not (is_sharp and runs_compiled(a.ring, ranks=pruning.gaps is not None)):
        yield from _in_turn(a, guard, None, on_dicts, on_arrays, 0)
        return
    loop: Kernel[Any] = orders.expand_states
    if not beam and suits_bits(a):
        loop, on_arrays = explore_bits, partial(BitTable, a, limits)
    before = limits.memory
    for table in _in_turn(a, guard, loop, on_dicts, on_arrays, a.num_arcs):
        yield table
        if not (beam or isinstance(table, DictTable)) and suits_columns(a, table):
            limits.release(limits.memory - before)
            on_arrays = partial(BitTable, a, limits, by_columns=True)
            yield from _in_turn(a, guard, explore_bits, on_dicts, on_arrays, SLICE)
            return


def _in_turn(
    a: Machine,
    guard: Guard,
    loop: Kernel[Any] | None,
    on_dicts: Callable[[], DictTable],
    on_arrays: Callable[[], Table],
    least_work: float,
) -> Iterator[Table]:
    """A table on dicts and then, if the run is long, one that `loop` advances."""

    def trial(max_work: float) -> DictTable:
        table = on_dicts()
        table.max_work = max_work
        return table

    return turns(
        loop,
        None if loop is explore_bits else a.ring,
        guard.limits,
        least_work=least_work,
        interpreted=trial,
        compiled=on_arrays,
        first_call=lambda table: table.advance(guard.max_states),
        before_compiling=guard.before_compiling,
    )


class OnDemand:
    """The driver of a run whose caller chooses the states to expand.

    It moves its states from dicts to arrays once that pays. They keep their numbers.
    """

    def __init__(
        self, a: Machine, tolerance: float, limits: Limits, *, compiles: bool, waits: bool
    ) -> None:
        """Unless it `waits` for the compiler, it only takes machine code that is at hand."""
        self._arguments = a, Start(a.ring.one, {}), tolerance
        self._a, self._limits, self._compiles, self._waits = a, limits, compiles, waits
        self._dicts = DictTable(*self._arguments, limits)
        self.table: DictTable | ArrayTable = self._dicts
        self._is_ordered = False

    def visit(self, state: int, letter: int, clock: Limits) -> Row:
        """A state's row for a letter, or for `ANY`, `END` or `ALL`."""
        if self._compiles and self.table is self._dicts and self._is_worth_moving():
            table = ArrayTable(*self._arguments, self._limits)
            table.add(map(dict, self._dicts.entries(0, self._dicts.num_states)))
            self._dicts.forget()
            self.table = table
        before = self._dicts.work
        row = self.table.visit(state, letter, clock)
        if self._compiles and self.table is self._dicts:
            self._order_code(self._dicts.work - before)
        return row

    def forget(self) -> None:
        """Begin again with no state."""
        self._dicts.forget()
        self.table = self._dicts

    def _is_worth_moving(self) -> bool:
        threshold = orders.visit.threshold(self._a.ring)
        if threshold > TINY and not self._waits:
            return False
        return threshold <= 0 or max(threshold, TINY) < self._a.num_arcs + self._dicts.work

    def _order_code(self, work: int) -> None:
        if orders.visit.record(self._a.ring, work) and not self._is_ordered:
            self._is_ordered = True
            with orders.visit.capturing_signature(wait=False):
                table = ArrayTable(*self._arguments, Limits())
                table.visit(table.add([{0: self._a.ring.one}])[0], END, Limits())


@contextlib.contextmanager
def progress_bar(name: str, shown: bool) -> Iterator[Callable[[int, int], None]]:
    """A function that shows how many states are expanded, and how many found."""
    if not shown or sys.stderr is None:  # as in an app without a console
        yield lambda expanded, found: None
        return
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[type-arg]
        monitor_interval = 0  # or it would start a thread, and warn if it cannot

    with Bar(desc=name, unit=" states", unit_scale=True, leave=False, miniters=1) as bar:

        def report(expanded: int, found: int) -> None:
            bar.total = found
            bar.update(expanded - bar.n)

        yield report
