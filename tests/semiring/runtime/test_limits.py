import pickle

import pytest

from semiring import BudgetExceeded
from semiring._runtime.buffers import allocate
from semiring._runtime.limits import Limits, parse_size


@pytest.mark.parametrize(
    ("text", "size"), [("2G", 2 << 30), ("1.5 MiB", 3 << 19), ("1e3", 1000), (7, 7)]
)
def test_sizes(text, size):
    assert parse_size(text) == size


@pytest.mark.parametrize("size", ["lots", "-1", 0, float("nan"), "0"])
def test_bad_sizes(size):
    with pytest.raises(ValueError, match="max_memory"):
        parse_size(size)


def test_a_claim_fails_before_the_allocation_and_survives_pickling():
    limits = Limits(max_memory="1M")
    limits.claim(1000)
    with pytest.raises(BudgetExceeded, match="max_memory is 1 MiB") as caught:
        allocate(10**15, float, limits)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.limit, copy.memory, str(copy)) == ("max_memory", 1000, str(caught.value))
