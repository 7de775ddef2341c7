"""The public functions."""

from ..._core import Either, Size, like, opened
from .posteriors import expected_counts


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
