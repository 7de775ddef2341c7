"""What the determinizations of one call share."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from semiring._runtime import Limits
from wfsa._core import Machine

from .._guard import StateTable
from .._mohri import determinized

Budget: TypeAlias = float | None


class Runs(NamedTuple):
    """A call's tolerance, limits and progress bar."""

    tolerance: float
    limits: Limits
    report: Callable[[int], None] = lambda states: None

    def determinized(self, a: Machine, budget: Budget, **options: Any) -> Machine:
        """One run of Mohri's algorithm under the guard."""
        return determinized(a, budget, self.tolerance, self.limits, report=self.watch, **options)

    def watch(self, table: StateTable) -> None:
        """Show how far a run has got."""
        self.report(table.num_states)


@contextlib.contextmanager
def counter(name: str, shown: bool) -> Iterator[Callable[[int], None]]:
    """A function that shows how many states the route at work has found."""
    if not shown:
        yield lambda states: None
        return
    from tqdm import tqdm

    with tqdm(desc=name, unit=" states", unit_scale=True, leave=False) as bar:

        def report(states: int) -> None:
            bar.update(states - bar.n)

        yield report
