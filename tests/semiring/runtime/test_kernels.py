"""A kernel gives the same in either mode, and obeys its limits."""

import signal
import threading
import time
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

from semiring import BudgetExceeded
from semiring._algebra import traits_of
from semiring._runtime import Limits, aside, kernel, slices
from semiring._runtime.child import Child


class Space(NamedTuple):
    matrix: np.ndarray
    records: np.ndarray
    index: int


class Outcome(NamedTuple):
    total: float
    flags: tuple


@kernel
def survey(space, values, scale, nothing) -> Outcome:
    if space.index < 0:
        raise ValueError("a negative index")
    space.records[0]["count"] += 1
    total = space.matrix[0, space.index] + values[-1] * scale
    return Outcome(total, (nothing is None, space.records[0]["count"]))


def space(index):
    records = np.zeros(1, [("count", np.int32), ("size", float)])
    return Space(np.arange(6).reshape(2, 3).T, records, index)


def test_arguments_and_results_of_every_kind(each_mode):
    values = np.array([1.0, 2.0, 4.0])
    frozen = np.frombuffer(values.tobytes())
    for index, array in (1, values), (np.int32(1), frozen), (1, values[::2]):
        outcome = survey(space(index), array, 0.5, None, work=1)
        assert (outcome.total, outcome.flags) == (5.0, (True, 1))
    with pytest.raises(ValueError, match="a negative index"):
        survey(space(-1), values, 0.5, None, work=1)


def test_an_int_beyond_64_bits_is_not_cut_short():
    with pytest.raises(OverflowError):
        survey.compiled(space(2**64 + 1), np.ones(1), 0.5, None)


class Sluggish:
    zero, one = 0, 1

    def plus(self, x, y):
        return x + y

    def times(self, x, y):
        try:
            time.sleep(0.001)
        except Exception:
            pytest.fail("a user's handler has caught the interruption")
        return x * y


@kernel
def endless(ring):
    while True:
        ring.times(ring.one, ring.one)


def test_a_timeout_ends_an_interpreted_kernel():
    with pytest.raises(BudgetExceeded, match="timeout"):
        endless(traits_of(Sluggish()), work=1, limits=Limits(timeout=0.01))


def test_long_machine_code_is_left_behind_when_the_time_is_up():
    released = threading.Event()
    with pytest.raises(BudgetExceeded, match="timeout"):
        aside(Limits(timeout=0.01), 10**9, released.wait)
    released.set()
    assert aside(Limits(), 10**9, divmod, 7, 2) == (3, 1)
    with pytest.raises(ZeroDivisionError):
        aside(None, 10**9, divmod, 7, 0)


def never_cached():
    """A kernel that has to be compiled."""
    salt = time.time_ns()
    return kernel(lambda x: x + salt), salt


def test_a_timeout_and_ctrl_c_end_the_wait_for_the_compiler(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    shifted, salt = never_cached()
    held_up = mock.patch.object(Child, "has_answered", return_value=False)
    held_up.start()
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(BudgetExceeded, match="timeout"):
            shifted.compiled(1, limits=Limits(timeout=0.01))
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            shifted.compiled(1)
    finally:
        signal.signal(signal.SIGINT, previous)
        held_up.stop()
    assert shifted.compiled(1) == salt + 1


def test_slices_grow_and_check_the_limits():
    sizes = slices(Limits(), 1000)
    assert [next(sizes) for _ in range(3)] == [1000, 2000, 4000]
    with pytest.raises(BudgetExceeded):
        list(slices(Limits(timeout=0)))
