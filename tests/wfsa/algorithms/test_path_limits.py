"""A timeout ends the long stages of pruning, ε-removal and the search for a negative cycle."""

import time

import pytest

from semiring import TROPICAL, BudgetExceeded, Semifield
from wfsa import EPSILON, WFSA, NegativeCycle, prune, remove_epsilon, shortest_path

SIZE = 400


class Stalling(Semifield):
    """Costs, whose products become slow after so many."""

    zero, one = TROPICAL.zero, TROPICAL.one
    calls, quick_calls = 0, float("inf")

    def plus(self, x, y):
        return min(x, y)

    def times(self, x, y):
        Stalling.calls += 1
        if Stalling.calls > Stalling.quick_calls:
            time.sleep(0.05)
        return x + y

    def inverse(self, x):
        return -x


def cycle(label, cost):
    arcs = [(q, label, (q + 1) % SIZE, cost) for q in range(SIZE)]
    return WFSA(Stalling(), arcs, [0], [SIZE - 1])


def name_negative_cycle(a, **limits):
    with pytest.raises(NegativeCycle):
        shortest_path(a, **limits)


@pytest.mark.parametrize(
    ("call", "label", "cost"),
    [
        (lambda a, **limits: prune(a, 1.0, **limits), "a", 1.0),
        (remove_epsilon, EPSILON, 1.0),
        (name_negative_cycle, "a", -1.0),
    ],
    ids=["prune", "remove_epsilon", "negative_cycle"],
)
def test_a_timeout_holds_in_the_last_stage(call, label, cost, monkeypatch):
    a = cycle(label, cost)
    call(a)  # what is derived once for a semiring must not be counted
    monkeypatch.setattr(Stalling, "calls", 0)
    call(a)
    total, Stalling.calls = Stalling.calls, 0
    monkeypatch.setattr(Stalling, "quick_calls", total - SIZE // 2)
    with pytest.raises(BudgetExceeded, match="timeout"):
        call(a, timeout=0.3)
    assert Stalling.calls < total - SIZE // 4
