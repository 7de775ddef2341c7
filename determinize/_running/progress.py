"""Show how far a run has got."""

import contextlib
from collections.abc import Callable, Iterator

from .._stores import Store

Report = Callable[[Store], None]


@contextlib.contextmanager
def progress_bar(shown: bool) -> Iterator[Report]:
    """A function that shows how far a store has got."""
    if not shown:
        yield lambda store: None
        return
    from tqdm import tqdm

    with tqdm(desc="determinize", unit=" states", unit_scale=True, leave=False) as bar:

        def report(store: Store) -> None:
            bar.total = store.num_states  # found so far; the bar shows the share expanded
            bar.update(store.num_expanded - bar.n)

        yield report
