import itertools
from unittest import mock

import pytest

from determinize._unweighted.subsets import epsilon_free
from semiring import BOOLEAN, BudgetExceeded
from semiring._runtime import Limits, finish, race
from tests.determinize.unweighted.languages import trim_machine
from wfsa import EPSILON, WFSA


@pytest.fixture
def log():
    """What the strategies did, under a clock by which every turn takes a second."""
    with mock.patch("time.perf_counter", itertools.count().__next__):
        yield []


def claiming(name, sizes, log):
    def strategy(limits):
        log.append(f"{name} starts")
        for size in sizes:
            limits.claim(size)
            limits.states += 1
            log.append(name)
            yield
        return name

    return strategy


def test_time_is_shared_as_asked(log):
    strategies = [(claiming("a", [0] * 99, log), 3), (claiming("b", [0] * 10, log), 1)]
    reports = []
    assert race(strategies, 0, Limits(), reports.append) == "b"
    assert log.count("a") == reports[-1] == 31


def test_a_strategy_out_of_memory_gives_way(log):
    strategies = [(claiming("a", [10] * 99, log), 1), (claiming("b", [1] * 90, log), 1)]
    limits = Limits(100)
    assert race(strategies, 0, limits) == "b"
    assert log.count("a") == 10
    assert limits.memory == 0


def test_the_first_strategy_can_have_all_the_memory(log):
    strategies = [(claiming("a", [10] * 10, log), 1), (claiming("b", [40] + [0] * 99, log), 1)]
    assert race(strategies, 0, Limits(100)) == "a"


def test_a_strategy_that_was_crowded_out_starts_again(log):
    strategies = [(claiming("a", [80, 0, 0, 80], log), 1), (claiming("b", [50], log), 1)]
    assert race(strategies, 0, Limits(100)) == "b"
    assert log == ["a starts", "a", "b starts", "a", "a", "b starts", "b"]


def test_the_error_when_every_strategy_is_out_of_memory(log):
    strategies = [(claiming(name, [30] * 4, log), 1) for name in "abc"]
    with pytest.raises(BudgetExceeded, match="max_memory is 100 bytes"):
        race(strategies, 0, Limits(100))


def test_a_slow_removal_of_epsilon_yields_and_keeps_the_timeout(monkeypatch):
    monkeypatch.setattr("semiring._runtime.scheduler._FIRST_ATTEMPT", 1e-9)
    a = trim_machine(
        WFSA(BOOLEAN, [(q, x, q + 1) for q in range(9) for x in ("a", EPSILON)], [0], [9])
    )
    assert len(list(epsilon_free(a, Limits()))) > 1
    assert finish(epsilon_free(a, Limits())).num_arcs == 45
    with pytest.raises(BudgetExceeded, match="timeout"):
        finish(epsilon_free(a, Limits(timeout=0)))
