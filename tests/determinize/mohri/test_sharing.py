"""Results and lazy runs among threads, forks and other libraries' arrays."""

import contextlib
import os
import random
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from determinize import BudgetExceeded, determinize, lazy
from determinize._mohri.kernels import two_cores
from semiring import EXACT_TROPICAL, LOG, TROPICAL
from tests.determinize.mohri.test_large_runs import weighted_shift_register
from wfsa import WFSA, WFST, convert


@pytest.fixture
def restless():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.parametrize(("ring", "cache"), [(EXACT_TROPICAL, 100_000), (LOG, 50)], ids=str)
def test_threads_share_a_lazy_run_on_dicts(ring, cache, restless):
    a = convert(weighted_shift_register(8), ring)
    words = [random.Random(i).choices("ab", k=30) + ["a"] * 8 for i in range(32)]
    d, expected = lazy(a, cache=cache), pytest.approx([a.weight(word) for word in words])
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(d.weight, words)) == expected
    assert list(map(d.weight, words)) == expected


def test_threads_share_the_residuals_of_a_result(restless):
    pairs = [(f"{i:03}", f"{i * 7:04}") for i in range(60)]
    for a in WFST.from_pairs(LOG, pairs), weighted_shift_register(6):
        d, alone = determinize(a), determinize(a)
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(d.residuals, d.states)) == list(map(alone.residuals, d.states))


def test_a_step_in_another_thread_holds_up_neither_a_timeout_nor_a_fork():
    entered, release = threading.Event(), threading.Event()

    class Stalling:
        zero, one = 0, 1

        def plus(self, x, y):
            return x + y

        def times(self, x, y):
            if threading.current_thread().name == "stalled" and not release.is_set():
                entered.set()
                release.wait()
            return x * y

    d = lazy(WFSA(Stalling(), [(0, "a", 1, 2)], [0], [1]), timeout=0.2)

    def stall():
        with contextlib.suppress(BudgetExceeded):
            d.weight("a")

    thread = threading.Thread(target=stall, name="stalled")
    thread.start()
    try:
        entered.wait()
        with pytest.raises(BudgetExceeded, match="timeout"):
            d.weight("a")
        if hasattr(os, "fork"):
            if not (child := os.fork()):
                try:
                    os._exit(d.weight("a"))
                finally:
                    os._exit(1)
            assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2
    finally:
        release.set()
        thread.join()


def test_a_long_run_needs_no_second_thread(compiled, monkeypatch, request):
    monkeypatch.setattr(two_cores, "spare_core", lambda: True)
    monkeypatch.setattr(two_cores, "LONG_RUN", 0)
    a = weighted_shift_register(14)
    expected = determinize(a).num_arcs
    request.getfixturevalue("no_threads")
    assert determinize(a, progress=True, timeout=60).num_arcs == expected


def test_progress_needs_no_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert determinize(weighted_shift_register(3), progress=True).num_states == 8


def test_a_transducers_residuals_take_the_limits():
    d = determinize(WFST.from_pairs(TROPICAL, [("a" * 300, "x")]))
    for limit in {"timeout": 0}, {"max_memory": 100}:
        with pytest.raises(BudgetExceeded, match=next(iter(limit))):
            d.residuals(300, **limit)
    assert list(d.residuals(0, timeout=60).values()) == [((), 0)]


def test_a_lazy_run_takes_arrays_as_words():
    d = lazy(WFSA.from_words(TROPICAL, {(1, 2): 3}))
    assert d.weight(np.array([1, 2])) == 3
    torch = pytest.importorskip("torch")
    assert d.weight(torch.tensor([1, 2])) == 3
    assert d.step(d.start, torch.tensor(1)) is not None


@pytest.mark.parametrize("run", [determinize, lazy])
def test_weights_that_equal_others_keep_their_gradients(run):
    torch = pytest.importorskip("torch")

    class Tensors:
        zero, one = torch.tensor(0.0), torch.tensor(1.0)

        def plus(self, x, y):
            return x + y

        def times(self, x, y):
            return x * y

        def inverse(self, x):
            return 1 / x

    moves = [(0, "a", 1), (0, "a", 2), (1, "b", 3), (2, "b", 3), (0, "c", 1), (0, "c", 2)]
    for word, expected in (
        ("ab", [0.1, 0.2, 0.25, 0.75, 0, 0]),
        ("cb", [0, 0, 0.25, 0.75, 0.1, 0.2]),
    ):
        weights = [torch.tensor(x, requires_grad=True) for x in (0.25, 0.75, 0.1, 0.2, 0.25, 0.75)]
        d = run(WFSA(Tensors(), [(*m, w) for m, w in zip(moves, weights, strict=True)], [0], [3]))
        d.weight("ab")
        d.weight(word).backward()
        assert [0 if w.grad is None else float(w.grad) for w in weights] == pytest.approx(
            expected, abs=1e-6
        )
