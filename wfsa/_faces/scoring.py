"""An automaton as a probability distribution over its accepting paths."""

import operator
from typing import Any, overload

from .._core import Word
from .._scoring import expected_counts, sampled
from .acceptor import WFSA
from .automaton import Size, opened
from .transducer import WFST, Either, like


def posteriors(a: Either, *, max_memory: Size = None, timeout: float | None = None) -> Either:
    """The same states and arcs over REAL, each arc weighing how often a random path takes it.

    A path is as likely as its share of the total weight, where a cost c stands for e^-c, also in
    TROPICAL. The initial and final weights are the probabilities of beginning and ending there.
    An arc on no accepting path has the count zero, and so is left out.

    Raises:
        DivergentSum: The total weight has no value.
        ValueError: No word is accepted, or a weight is a negative probability.
    """
    with opened(a, "posteriors", "Summing over paths", max_memory, timeout, transducers=True) as (
        machine,
        limits,
    ):
        return like(a, expected_counts(machine, limits))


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
