import contextlib
import itertools
import math
import pickle
import sys
import time

import pytest

from semiring import BudgetExceeded
from semiring._algebra import times_each, traits_of, weight_array
from semiring._runtime import aside, limits_in_force, watched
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


class SlowProducts:
    """Costs whose products count themselves, and take a while."""

    zero, one, products = math.inf, 0, 0

    def plus(self, x, y):
        return min(x, y)

    def times(self, x, y):
        self.products += 1
        time.sleep(0.005)
        return x + y


def test_limits_hold_for_a_kernel_that_is_given_none():
    ring = traits_of(semiring := SlowProducts())
    weights = weight_array(ring, [1] * 4000)
    with pytest.raises(BudgetExceeded, match="timeout"), Limits(timeout=0.1):
        times_each(ring, weights, weights)
    assert 0 < semiring.products < len(weights)
    assert times_each(ring, weights[:40], weights[:40]).tolist() == [2] * 40


def test_a_refused_allocation_is_a_limit():
    with pytest.raises(BudgetExceeded, match="no more memory") as caught, Limits():
        raise MemoryError
    assert caught.value.limit == "max_memory"


@contextlib.contextmanager
def wrapped(timeout):
    with Limits(timeout=timeout) as limits:
        yield limits


def short_call():
    with wrapped(0.04) as limits:
        assert limits_in_force() is limits
        watched(limits, int)


def interrupted_at(step):
    """Ctrl-C at some line of a short call. Returns the error, which keeps all frames alive."""
    steps = itertools.count()

    def trace(frame, event, argument):
        holds_lock = "watchdog" in frame.f_code.co_filename and event == "line"  # no signal lands
        if next(steps) >= step and event in ("call", "line") and not holds_lock:
            raise KeyboardInterrupt
        return None if "threading" in frame.f_code.co_filename else trace

    previous = sys.gettrace()
    sys.settrace(trace)
    try:
        short_call()
    except KeyboardInterrupt as error:
        return error
    except BudgetExceeded:  # on a busy machine
        return True
    finally:
        sys.settrace(previous)
    return None


def test_limits_do_not_outlive_a_call_wherever_ctrl_c_lands():
    errors = []
    while error := interrupted_at(len(errors)):
        errors.append(error)
        assert limits_in_force() is None
    assert len(errors) > 20
    for _ in range(20):  # the timeouts pass, and nothing interrupts this
        time.sleep(0.01)


def test_calls_run_where_no_thread_can_start(no_threads):
    assert watched(Limits(timeout=60), divmod, 7, 2) == (3, 1)
    assert aside(Limits(timeout=60), 10**9, divmod, 7, 2) == (3, 1)


def test_a_timeout_holds_even_if_its_first_interruption_is_lost():
    def stubborn():
        with contextlib.suppress(BaseException):  # as Python does in a finalizer
            while True:
                pass
        for _ in range(1000):
            time.sleep(0.01)

    with pytest.raises(BudgetExceeded, match="timeout"):
        watched(Limits(timeout=0.01), stubborn)
