"""Show how far a run has got."""

import contextlib
from collections.abc import Callable, Iterator

from ..._stores import Store

Report = Callable[[Store], None]

_UNSEEN = contextlib.nullcontext(lambda store: None)


def progress_bar(shown: bool) -> contextlib.AbstractContextManager[Report]:
    """A function that shows how far a store has got."""
    return _bar() if shown else _UNSEEN


@contextlib.contextmanager
def _bar() -> Iterator[Report]:
    from tqdm import tqdm

    with tqdm(desc="determinize", unit=" states", unit_scale=True, leave=False) as bar:

        def report(store: Store) -> None:
            bar.total = store.num_states  # found so far; the bar shows the share expanded
            bar.update(store.num_expanded - bar.n)

        yield report
