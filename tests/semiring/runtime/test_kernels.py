import importlib
import threading

import numpy as np

from semiring._runtime import TINY, Kernel, kernel

module = importlib.import_module("semiring._runtime.kernel")


def last_plus_first(values, index):
    return values[-1] + values[index]


def never_compiled(values):
    return len(values)


def test_a_constant_index_may_count_from_the_end():
    assert kernel(last_plus_first).compiled(np.array([1, 2, 40]), 0) == 41


def test_long_preparations_cut_a_trial_short_only_if_the_code_is_at_hand(monkeypatch):
    ready, unready = kernel(last_plus_first), kernel(never_compiled)
    ready.compiled(np.array([1]), 0)
    monkeypatch.setattr(module, "_in_use", threading.Event())
    monkeypatch.setattr(Kernel, "_all_interpreted", 0)
    assert ready.trial() == unready.trial() == module.PATIENCE
    kernel(never_compiled).record(None, module.PATIENCE + 1)
    assert (ready.trial(), unready.trial()) == (TINY, module.PATIENCE)
