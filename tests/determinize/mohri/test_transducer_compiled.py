"""The compiled run's start and its arrays, against the interpreted run."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from determinize import NonTerminating, NotFunctional, determinize
from semiring import LOG, MAX_PLUS, REAL, TROPICAL
from semiring._runtime import Kernel
from semiring._runtime.tuples import for_interpreter
from tests.support import contents
from wfsa import EPSILON, WFST

from .transducers import att, in_both_modes, outputs, transducers


def run_kernels_as_python(patch):
    """There an index beyond an array is an error, and no semiring waits for the compiler."""

    def as_python(kernel, *args, **_):
        with np.errstate(all="ignore"):
            return kernel.function(*for_interpreter(args))

    patch.setattr(Kernel, "is_loaded", lambda *_: True)
    patch.setattr(Kernel, "compiled", as_python)


@pytest.fixture
def as_python(monkeypatch):
    run_kernels_as_python(monkeypatch)


def fanning(depth, fan=20):
    """Silent arcs from state 1 to a tree's leaves, too few at each state to make it a hub."""
    arcs, level, size = [], [1], 2
    for _ in range(depth):
        pairs = [(p, size + i * fan + k) for i, p in enumerate(level) for k in range(fan)]
        arcs += [(p, EPSILON, EPSILON, q) for p, q in pairs]
        level, size = [q for _, q in pairs], size + len(pairs)
    return arcs, level, size


@pytest.mark.parametrize("others", [1, 400, 3000])
def test_a_large_closure_leaves_room_for_the_next_letter(others):
    arcs, leaves, size = fanning(3)
    arcs += [(0, "a", "X", 1), *[(0, "b", "Y", size + k) for k in range(others)]]
    final = {q: q / 1024 for q in [*leaves, *range(size, size + others)]}
    d = in_both_modes(WFST(TROPICAL, arcs, [0], final))
    assert outputs(d, "a") == {("X",): leaves[0] / 1024}
    assert outputs(d, "b") == {("Y",): size / 1024}


@pytest.mark.parametrize("size", [3, 12_000])
def test_a_start_of_any_size_keeps_its_outputs_pending(size):
    arcs = [(q, EPSILON, q, size + q) for q in range(size)]
    arcs += [(size + q, EPSILON, "x", 2 * size + q) for q in range(size)]
    arcs += [(2 * size + q, q, EPSILON, 3 * size) for q in range(size)]
    d = in_both_modes(WFST(TROPICAL, arcs, {q: q + 1.0 for q in range(size)}, [3 * size]))
    assert outputs(d, [size - 1]) == {(size - 1, "x"): size}


@pytest.mark.parametrize("keep", ["all", "best"])
@given(data=st.data(), work=st.sampled_from([1, 30, 10**6]))
def test_the_step_stays_within_the_smallest_arrays(keep, data, work):
    t = data.draw(transducers(TROPICAL, cycles=keep == "best", weights=[0.1, 1.0, 2.5]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("determinize._mohri.kernels.workspace._FIRST_ARCS", 0)
        patch.setattr("determinize._mohri.kernels.tables.SLICE", work)
        patch.setattr("determinize._mohri.kernels.transducers.FIRST_PAIRS", 1)
        run_kernels_as_python(patch)
        in_both_modes(t, keep=keep, budget=20)


def test_a_start_that_cancels_or_is_missing_gives_no_state(as_python):
    assert (
        in_both_modes(att("0 1 - - 1; 0 2 - - -1; 1 3 - -; 2 3 - -; 3 4 a X; 4", REAL)).num_states
        == 0
    )
    assert in_both_modes(WFST(REAL, [(0, "a", "X", 1)], [], [1])).num_states == 0


@pytest.mark.parametrize(
    "text", ["0 1 - - 1e-200; 1 2 - - 1e-200; 2 3 a X; 3", "0 1 a X 1e-310; 1", "0 1 a X; 1 1e-310"]
)
def test_underflow_is_refused_in_either_mode(as_python, each_mode, text):
    with pytest.raises(FloatingPointError):
        determinize(att(text, REAL))


def test_a_clash_in_the_start_has_a_witness(each_mode):
    with pytest.raises(NotFunctional) as caught:
        determinize(att("0 1 - X; 0 1 - Y; 1 2 a Z; 2"))
    assert (caught.value.word, caught.value.outputs) == (("a",), (("X", "Z"), ("Y", "Z")))


@pytest.mark.parametrize(
    "useless", ["0 5 a Y; 5 5 b Y", "5 5 - Y; 5 1 - -", "5 5 a Y; 5 1 a X; 5 1 a Y", "5 1 b Y 1e30"]
)
@pytest.mark.parametrize("semiring", [TROPICAL, MAX_PLUS], ids=str)
def test_useless_states_change_nothing(as_python, useless, semiring):
    d = in_both_modes(att(f"0 1 a X 2; {useless}; 1", semiring))
    assert list(d.arcs()) == [(0, "a", "X", 1, 2.0)]


def test_unreachable_states_hide_no_proof():
    with pytest.raises(NonTerminating) as caught:
        determinize(
            att("0 1 a -; 0 2 a -; 1 1 a - 2; 2 2 a - 3; 5 1 a - -1; 1; 2", REAL), budget=50
        )
    assert caught.value.verify()


@given(st.lists(transducers(LOG, weights=[0.1, 1.0, 2.5]), min_size=2, max_size=3))
def test_a_result_outlives_the_runs_after_it(several):
    results = [(d, contents(d)) for t in several if (d := in_both_modes(t, budget=20))]
    assert all(contents(d) == before for d, before in results)


def lexicon(size):
    return WFST.from_pairs(LOG, [([i % 3, i % 7, i], [i, i + 1, 0]) for i in range(size)])


def test_threads_do_not_share_arrays(compiled):
    inputs, barrier = [lexicon(size) for size in (90, 100, 110, 120)], threading.Barrier(4)

    def results(t):
        barrier.wait()
        return [determinize(t) for _ in range(10)]

    with ThreadPoolExecutor(4) as pool:
        for t, several in zip(inputs, pool.map(results, inputs), strict=True):
            expected = contents(determinize(t))
            assert all(contents(d) == expected for d in several)
