"""A lazy run gives the same states and floats on objects and as machine code."""

import math
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from determinize import lazy
from determinize._mohri.kernels.tables import ArrayTable
from semiring import LOG, TROPICAL
from semiring._runtime import Kernel
from tests.determinize.mohri.test_large_runs import weighted_shift_register
from wfsa import BACKOFF, EPSILON, WFSA, closure, convert


def model(seed):
    """A small random automaton, whose silent arcs lead upwards only."""
    choose, size = random.Random(seed), 7
    silent = [[], [EPSILON], [BACKOFF], [EPSILON, BACKOFF]][seed % 4]
    arcs = [(choose.randrange(size), x, choose.randrange(size)) for x in "abcd" * 4]
    arcs += [(q, x, choose.randrange(q + 1, size)) for x in silent for q in range(0, size - 1, 2)]
    return WFSA(
        LOG, [(*arc, choose.choice([0.1, 0.7, 1.3])) for arc in arcs], [0, 1], [2, size - 1]
    )


def walk(d, states, steps):
    """All that there is to ask about the first states, which are added to the list."""
    answers = []
    for state, _ in zip(states, range(steps), strict=False):
        single = [d.step(state, letter) for letter in "abcd"]
        arcs = list(d.arcs(state))
        assert [arc[2:] for arc in arcs] == list(filter(None, single))
        states += [arc[2] for arc in arcs if arc[2] not in states]
        answers.append((arcs, d.final_weight(state)))
    return answers


def is_compiled(d):
    return isinstance(d._cache.run.table, ArrayTable)


def test_moving_to_machine_code_changes_nothing(monkeypatch):
    for seed in range(40):
        runs = []
        for threshold in math.inf, -1:
            monkeypatch.setattr(Kernel, "threshold", lambda *_: math.inf)
            d = lazy(model(seed))
            answers = walk(d, states := [d.start] * bool(d.initial), 3)
            monkeypatch.setattr(Kernel, "threshold", lambda *_, steps=threshold: steps)
            runs.append(answers + walk(d, states, 25))
        assert runs[0] == runs[1]
        assert is_compiled(d) or len(states) <= 3


def test_a_closure_is_followed_by_machine_code(compiled):
    words = [f"{i:04}" for i in range(3000)]
    d = lazy(closure(WFSA.from_words(LOG, words, weights=range(3000))))
    assert d.weight("001229990007") == pytest.approx(12 + 2999 + 7)
    assert (d.weight("00123"), d.final_weight(d.start)) == (math.inf, 0)
    assert [label for _, label, _, _ in d.arcs(d.start)] == ["0", "1", "2"]
    assert is_compiled(d)


@pytest.mark.parametrize("options", [{"cache": 100}, {"max_memory": "1M"}], ids=str)
def test_machine_code_forgets_too(options, compiled):
    a = convert(weighted_shift_register(12), LOG)
    d, word = lazy(a, **options), random.Random(0).choices("ab", k=2000) + ["a"] * 12
    first = d.step(d.start, "a")[0]
    assert d.weight(word) == pytest.approx(a.weight(word))
    assert len(d._cache) < 1000
    assert d.step(d.start, "a")[0] == first
    assert is_compiled(d)


def test_a_final_weight_out_of_range_spoils_only_itself(compiled):
    a = WFSA(LOG, [(0, "a", 1, 1e308), (0, "a", 2), (2, "b", 2)], [0], {1: 1e308, 2: 0})
    d = lazy(a)
    state = d.step(d.start, "a")[0]
    assert [label for _, label, _, _ in d.arcs(state)] == ["b"]
    with pytest.raises(FloatingPointError):
        d.final_weight(state)
    assert d.weight("abb") == 0


def test_a_state_of_a_larger_automaton_is_refused(compiled):
    large, small = (lazy(WFSA.from_words(LOG, [word])) for word in ("a" * 50, "a"))
    state = large.start
    for _ in range(40):
        state = large.step(state, "a")[0]
    small.weight("a")
    with pytest.raises(IndexError):
        small.step(state, "a")


def test_threads_and_copies_agree(compiled):
    a = convert(weighted_shift_register(10), LOG)
    words = [random.Random(i).choices("ab", k=60) + ["a"] * 10 for i in range(40)]
    with ThreadPoolExecutor(4) as pool:
        weights = list(pool.map(lazy(a, cache=200).weight, words))
    assert weights == pytest.approx(list(a.weights(words)))
    d = lazy(convert(a, TROPICAL))
    assert pickle.loads(pickle.dumps(d)).start == d.start
