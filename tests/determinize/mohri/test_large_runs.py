"""The ways of large runs give what the plain ones give."""

import math
from unittest import mock

import numpy as np
import pytest

from determinize import BudgetExceeded, determinize, determinize_many
from determinize._mohri import driver
from determinize._mohri.algorithm import normalized_start
from determinize._mohri.kernels import two_cores
from determinize._mohri.kernels.tables import ArrayTable, BitTable
from semiring import BOOLEAN, TROPICAL
from semiring._runtime import Limits
from tests.determinize.mohri.test_eager import explored
from tests.support import contents
from wfsa import EPSILON, WFSA, families
from wfsa._core import machine_of


@pytest.fixture
def adopted(monkeypatch, compiled):
    """Let small runs use a second thread, and list the stretches that it expands."""
    stretches, adopt = [], two_cores.adopt.compiled

    def noting(*args, **options):
        stretches.append(args[3])
        return adopt(*args, **options)

    monkeypatch.setattr(two_cores.adopt, "compiled", noting)
    monkeypatch.setattr(two_cores, "LONG_RUN", 0)
    monkeypatch.setattr(two_cores, "LANE", 2048)
    return stretches


def weighted_shift_register(k, *, epsilon=False):
    arcs = [
        (p, x, q, 0.1 * (p % 3) + 0.7 * (x == "b"))
        for p, x, q, _ in families.kth_from_end(k).arcs()
    ]
    arcs += [(2, EPSILON, "aside", 0.3), ("aside", "c", k, 0.2)] * epsilon
    return WFSA(TROPICAL, arcs, [0], [k])


def finished(table):
    while not table.is_finished:
        table.advance(2**30)
    return [*table.graph(), *table.weights(), table.leaders()]


@pytest.mark.parametrize("epsilon", [False, True])
def test_two_cores_give_the_same_bits_and_numbers(epsilon, adopted, monkeypatch):
    monkeypatch.setattr(two_cores, "spare_core", lambda: True)
    a = machine_of(weighted_shift_register(16, epsilon=epsilon), "test")
    arguments = a, normalized_start(a, 1e-9), 1e-9, Limits()
    with mock.patch.object(two_cores, "spare_core", return_value=False):
        expected = finished(ArrayTable(*arguments))
    for _ in range(20):  # on a busy machine the helper may get no turn
        assert all(map(np.array_equal, finished(ArrayTable(*arguments)), expected))
        if adopted:
            break
    assert adopted
    with pytest.raises(BudgetExceeded, match="its budget"):
        determinize(weighted_shift_register(16, epsilon=epsilon), budget=30_000)


def test_a_short_run_starts_no_thread(adopted, monkeypatch):
    monkeypatch.setattr(two_cores, "spare_core", lambda: True)
    monkeypatch.setattr(two_cores, "LONG_RUN", math.inf)
    d = determinize(WFSA.from_words(TROPICAL, [f"{i:04}" for i in range(10_000)]))
    assert (d.num_states, adopted) == (11_111, [])


def test_a_helper_that_keeps_the_run_waiting_gets_no_turn(adopted, monkeypatch):
    monkeypatch.setattr(two_cores, "spare_core", lambda: True)
    monkeypatch.setattr(two_cores, "_MOST_WAITING", -1)
    assert determinize(weighted_shift_register(14)).num_states == 2**14
    assert all(stretch.start == stretch.stop for stretch in adopted)


def test_the_workers_of_a_batch_start_no_threads(adopted):
    results = determinize_many([weighted_shift_register(14)] * 2, workers=64)
    assert ([d.num_states for d in results], adopted) == ([2**14] * 2, [])


@pytest.mark.parametrize(("size", "letters"), [(5, 1), (64, 2), (65, 3), (300, 2)])
def test_columns_give_the_images_that_rows_give(size, letters):
    a = machine_of(families.random(size, 1.5 / size, letters, seed=size), "test")
    by_columns, by_rows = (BitTable(a, Limits(), by_columns=flag) for flag in (True, False))
    assert explored(by_columns, 2000) == explored(by_rows, 2000)


def test_a_run_with_crowded_subsets_begins_again_by_columns(compiled, monkeypatch):
    arcs = [(p, x, q) for p, x, q, _ in families.kth_from_end(12).arcs()]
    copies = [((i, p), x, (i, q)) for i in range(60) for p, x, q in arcs]
    a = WFSA(BOOLEAN, copies, [(i, 0) for i in range(60)], [(i, 12) for i in range(60)])
    answers, suits = [], driver.suits_columns
    monkeypatch.setattr(
        driver, "suits_columns", lambda *x: answers.append(suits(*x)) or answers[-1]
    )
    assert contents(determinize(a)) == contents(determinize(families.kth_from_end(12)))
    assert any(answers)
