"""The public functions."""

import operator
from typing import Any, overload

from ..._core import WFSA, WFST, Size, Word, opened
from .sampling import sampled


@overload
def sample(
    a: WFSA, n: int, *, seed: Any = None, max_memory: Size = None, timeout: float | None = None
) -> list[Word]: ...


@overload
def sample(
    a: WFST, n: int, *, seed: Any = None, max_memory: Size = None, timeout: float | None = None
) -> list[tuple[Word, Word]]: ...


def sample(
    a: Any, n: int, *, seed: Any = None, max_memory: Size = None, timeout: float | None = None
) -> list[Any]:
    """`n` independent random words, or pairs `(input, output)` of a transducer.

    They are those of random paths, as in `posteriors`, and the errors are the same. `seed` is
    whatever `numpy.random.default_rng` takes; the same seed gives the same words.
    """
    if operator.index(n) < 0:
        raise ValueError(f"n must be a number of words, not {n}")
    with opened(a, "sample", "Sampling", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return sampled(machine, min(int(n), 2**62), seed, limits)
