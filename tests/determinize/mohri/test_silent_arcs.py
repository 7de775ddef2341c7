"""ε-arcs and back-off arcs that are followed on demand."""

import itertools
import math
import pickle
import random
import sys

import pytest

from determinize import BudgetExceeded, NonTerminating, analyze, best_words, determinize, lazy
from determinize._guard import guard
from determinize._mohri import preparation
from determinize._mohri.algorithm import DictTable, normalized_start
from determinize._mohri.kernels.tables import ArrayTable
from semiring import BOOLEAN, EXACT_TROPICAL, LOG, RATIONAL, REAL, TROPICAL, VITERBI
from semiring._runtime import Limits
from tests.determinize.mohri.test_eager import explored
from tests.support import SAMPLES, SEMIFIELDS, assert_same_weights, att, brute_weight, close, words
from wfsa import BACKOFF, EPSILON, WFSA, closure, convert, read, remove_epsilon
from wfsa._algorithms.epsilon import with_cycles_summed
from wfsa._core import machine_of, trimmed


@pytest.fixture
def on_demand(monkeypatch):
    """Keep the ε-arcs of even the smallest automaton."""

    def steppable(a, limits, trim):
        return with_cycles_summed(trimmed(a, limits) if trim else a, limits)

    monkeypatch.setattr(preparation, "steppable", steppable)


def sampled(ring, seed, weights=None, *, epsilon_cycles=False, size=7):
    """An automaton whose letters lead forward, to states with one way in and with several."""
    draw, weights = random.Random(seed), weights or SAMPLES[ring]
    spans = [(draw.randrange(q), q) for q in range(1, size)]
    spans += [sorted(draw.sample(range(size), 2)) for _ in range(3)]
    arcs = [(p, draw.choice(["a", "a", "b", EPSILON]), q, draw.choice(weights)) for p, q in spans]
    if epsilon_cycles:
        for q in draw.sample(range(size), 2):
            arcs += [(q, EPSILON, ~q, draw.choice(weights)), (~q, EPSILON, q, weights[0])]
    initial = {q: draw.choice(weights) for q in (0, draw.choice([0, 0, 1]))}
    return WFSA(ring, arcs, initial, {q: draw.choice(weights) for q in (size - 2, size - 1)})


@pytest.mark.parametrize("ring", SEMIFIELDS[:-1], ids=str)
def test_against_path_enumeration(ring, on_demand, interpreted):
    for seed in range(12):
        a = sampled(ring, seed)
        d = determinize(a, trim=seed % 3 > 0)
        assert d.is_deterministic
        assert_same_weights(d, a, 3)
        assert_same_weights(lazy(a), a, 3)
        assert analyze(a).bound >= determinize(a).num_states


@pytest.mark.parametrize(
    ("ring", "weights"),
    [(BOOLEAN, None), (TROPICAL, [0.0, 1.5]), (LOG, [1.0, 2.0]), (RATIONAL, [0.5, -0.25])],
    ids=str,
)
def test_cycles_of_epsilon(ring, weights, on_demand, interpreted):
    for seed in range(10):
        a = sampled(ring, seed, weights, epsilon_cycles=True)
        for result in determinize(a), lazy(a):
            assert_same_weights(result, remove_epsilon(a), 3)


def test_residuals_still_owe_their_epsilon_arcs(on_demand, interpreted):
    for seed in range(10):
        a = sampled(LOG, seed, [1.0, 2.0], epsilon_cycles=True)
        d = pickle.loads(pickle.dumps(determinize(a)))
        for _, letter, state, weight in d.arcs(0) if d.num_states else ():
            for rest in words("ab", 2):
                owed = WFSA(LOG, a.arcs(), d.residuals(state), a.final).weight(rest)
                assert close(d.initial[0] + weight + owed, a.weight((letter, *rest)))


def test_both_tables_close_a_vector_to_the_same_bits():
    for seed in range(20):
        a = sampled(TROPICAL, seed, [0.1, 0.7, 1.3], epsilon_cycles=True, size=12)
        a = with_cycles_summed(machine_of(closure(a), "test"), Limits())
        arguments = a, normalized_start(a, 1e-9), 1e-9, Limits()
        assert explored(ArrayTable(*arguments), 200) == explored(DictTable(*arguments), 200)


def test_a_beam_through_epsilon(on_demand, interpreted):
    for seed in range(15):
        a = sampled(TROPICAL, seed)
        d, costs = determinize(a, beam=2), {word: brute_weight(a, word) for word in words("ab", 6)}
        for word, cost in costs.items():
            is_within = cost <= min(costs.values()) + 2
            assert close(d.weight(word), cost) if is_within else d.weight(word) >= cost - 1e-9


@pytest.mark.parametrize("ring", [TROPICAL, EXACT_TROPICAL, LOG, REAL, RATIONAL], ids=str)
def test_a_certificate_through_epsilon(ring, on_demand, interpreted):
    text = "0 1 a; 0 2 a; 1 4 <eps> 2; 4 1 a 2; 2 5 <eps> 3; 5 2 a 3; 1 3 b; 2 3 c; 3"
    with pytest.raises(NonTerminating) as caught:
        determinize(att(text, ring), budget=100)
    proof = pickle.loads(pickle.dumps(caught.value))
    assert (proof.loop, proof.pair, proof.verify()) == (("a",), (1, 2), True)
    assert analyze(att(text, ring), timeout=60).verdict == "diverges"


@pytest.mark.parametrize("cost", [0.0, 1.0])
def test_twins_lift_the_default_budget_through_epsilon(cost, on_demand, interpreted, monkeypatch):
    monkeypatch.setattr(guard, "COMPILED_BUDGET", 10)
    arcs = [(0, x, "back", cost) for x in "ab"] + [("back", EPSILON, 0, cost), (0, "a", 1, 0)]
    arcs += [(q, x, q + 1, 0) for q in range(1, 6) for x in "ab"]
    assert determinize(WFSA(TROPICAL, arcs, [0], [6, "back"])).num_states >= 64


def test_the_closure_of_a_word_list_is_as_large_as_its_trie():
    entries = WFSA.from_words(TROPICAL, {f"{i * 7919 % 10**5:05}": i % 7 for i in range(20_000)})
    trie, d = determinize(entries), determinize(closure(entries), max_memory="60M")
    assert (d.num_states, d.num_arcs) == (trie.num_states - 20_000, trie.num_arcs)
    assert [d.weight("07919" + "15838"), d.weight("0791")] == [3, math.inf]
    assert len(d.residuals(1)) == sum(i * 7919 % 10**5 < 10**4 for i in range(20_000))


def test_words_that_begin_with_other_words(interpreted):
    entries = ["".join(word) for word in words("abc", 6)[1:] if word.count("c") < 2][::2]
    d = determinize(closure(WFSA.from_words(BOOLEAN, entries)))

    def splits(text):
        return not text or any(text.startswith(w) and splits(text[len(w) :]) for w in entries)

    assert all(d.weight(word) == splits("".join(word)) for word in words("abc", 5))


def test_a_hub_with_an_arc_for_every_word(compiled):
    arcs = [arc for i in range(1, 20_001) for arc in [(0, i, i, 1 + i / 8), (i, EPSILON, 0, 2)]]
    a = WFSA(TROPICAL, arcs, [0], range(1, 20_001))
    assert best_words(a, 3, max_memory="80M") == [((1,), 1.125), ((2,), 1.25), ((3,), 1.375)]


def test_a_large_model_is_analyzed_and_walked_without_its_matrices():
    arcs = [arc for i in range(1, 3001) for arc in [(0, i, i, i / 8), (i, EPSILON, 0, 2)]]
    a = WFSA(TROPICAL, arcs, [0], range(1, 3001))
    assert lazy(a, max_memory="5M").weight([8, 16]) == 5
    assert "without ε-arcs" in analyze(a, max_memory="20M", timeout=0.1).skipped["monoid"]


def test_a_real_model_with_epsilon(corpus):
    a = read(next(corpus.glob("openfst/earnest.mod*")))
    a, model = convert(a, TROPICAL), lazy(convert(a, TROPICAL), max_memory="100M")
    for word, weight in best_words(a, 10, max_memory="100M"):
        assert close(model.weight(word), weight)


def backed_off(a, word, state=0):
    """The cost of a word, by the definition of back-off."""
    arcs = list(a.arcs(state))
    costs = [w + backed_off(a, word[1:], q) for _, x, q, w in arcs if word[:1] == (x,)]
    if not word and state in a.final:
        return a.final[state]
    costs = costs or [w + backed_off(a, word, q) for _, x, q, w in arcs if x is BACKOFF]
    return min(costs, default=math.inf)


@pytest.mark.parametrize("unused", [0, 100])  # letters, which make spelling out seem dear
def test_back_off_against_its_definition(unused, each_mode):
    for seed in range(25):
        draw = random.Random(seed)
        pairs = itertools.product(range(4), "ab")
        arcs = [
            (q, x, draw.randrange(4), draw.randint(3, 9)) for q, x in pairs if draw.random() < 0.6
        ]
        arcs += [(q, BACKOFF, draw.randint(q + 1, 3), draw.randint(0, 1)) for q in range(3)]
        a = WFSA(
            TROPICAL, arcs, [0], {3: 0, draw.randrange(3): 5}, alphabet=[*"ab", *range(unused)]
        )
        costs = {word: backed_off(a, word) for word in words("ab", 6)}
        model, found = lazy(a), best_words(a, 4)
        assert all(model.weight(word) == cost for word, cost in costs.items())
        assert all(backed_off(a, word) == cost for word, cost in found)
        expected = sorted(cost for cost in costs.values() if cost < 21)[:4]
        assert [cost for _, cost in found if cost < 21] == expected


@pytest.mark.parametrize("decoys", [0, 1, 5, 600])
@pytest.mark.parametrize("extra", [[], [(0, EPSILON, 3, 0), (3, 0, 2, 2000)]])
def test_best_words_see_past_words_that_only_seem_better(decoys, extra, each_mode):
    arcs = [(0, BACKOFF, 1, 0), (1, 0, 2, 1000), *extra]
    arcs += [arc for x in range(1, decoys + 1) for arc in [(0, x, 2, 1000 + x), (1, x, 2, x)]]
    a, expected = WFSA(TROPICAL, arcs, [0], [2]), [((x,), 1000 + x) for x in range(decoys + 1)]
    for n in 0, 1, 2, decoys + 2:
        assert best_words(a, n) == expected[:n]


def test_a_model_is_not_spelled_out_once_all_its_candidates_are_weighed(monkeypatch, each_mode):
    monkeypatch.delattr(sys.modules["determinize._mohri.best_words"], "_spelled_out")
    arcs = [(q, x, q + 1, cost) for q in range(1, 5) for x, cost in [("a", 0), ("b", 2**q)]]
    found = best_words(WFSA(TROPICAL, [(0, BACKOFF, 1, 0), *arcs], [0], [5]), 20)
    assert [cost for _, cost in found] == list(range(0, 32, 2))


@pytest.mark.parametrize("padding", [0, 400])
def test_best_words_give_up_on_ever_longer_words_that_only_seem_to_be_accepted(padding):
    arcs = [(0, "a", "dead", 0), (0, BACKOFF, 1, 0), (1, "a", 1, 1), (1, "b", 2, 10**9)]
    arcs += [(1, "a", "trap", 1)]
    arcs += [(2, x, ("end", x), 10**9) for x in range(padding)]
    a = WFSA(TROPICAL, arcs, [0], [2, "trap", *[("end", x) for x in range(padding)]])
    found = best_words(a, 70, max_memory="200M")
    assert [cost for _, cost in found] == [10**9, *[2 * 10**9] * min(padding, 69)]


@pytest.mark.parametrize("loop", [0, -1])
def test_best_words_ignore_a_cycle_that_back_off_never_takes(loop):
    arcs = [(0, "a", 2, 5), (0, BACKOFF, 1, 0), (1, "a", 0, loop), (1, "b", 2, 6)]
    assert best_words(WFSA(TROPICAL, arcs, [0], [2]), 3) == [(("a",), 5), (("b",), 6)]


def test_a_lazy_state_has_the_arcs_that_it_backs_off_to():
    arcs = [(0, "a", 9, 0.25), (0, BACKOFF, 1, 0.5), (1, "a", 9, 1), (1, "b", 9, 0.25)]
    a = WFSA(VITERBI, arcs, [0], [9])
    model = lazy(a)
    assert model.step(model.start, BACKOFF) is None
    assert [(x, w) for _, x, _, w in model.arcs(model.start)] == [("a", 0.25), ("b", 0.125)]
    for function in determinize, analyze:
        with pytest.raises(ValueError, match="BACKOFF"):
            function(a)


@pytest.mark.parametrize("name", ["pocketsphinx-turtle", "sphinx4-weather"])
def test_the_best_sentences_of_a_real_model(name, corpus):
    a = read(corpus / "speech" / name / "lm.arpa.gz")
    found, model = best_words(a, 10), lazy(a)
    assert all(close(model.weight(word), cost) for word, cost in found)
    short = [word for word in words(a.alphabet, 1) if model.weight(word) < found[-1][1] - 1e-9]
    assert set(short) <= set(dict(found))
    with pytest.raises(BudgetExceeded, match="max_memory"):
        best_words(a, 10**9, max_memory="20M")
