"""Best words and beams over summed weights, and for transducers, against following every path."""

import itertools
import math
import random

import pytest
from hypothesis import given

from determinize import NonTerminating, NotFunctional, best_words, determinize, lazy
from semiring import LOG, RATIONAL, REAL, TROPICAL, DivergentSum
from semiring._builtin import lexicographic
from tests.support import att, automata, brute_weight, close, contents, words
from wfsa import BACKOFF, EPSILON, WFSA, WFST, NegativeCycle, convert, families, prune, read

from . import transducers as t


def assert_are_best(found, costs, n):
    expected = sorted(costs.values())[:n]
    assert len(dict(found)) == len(found) == len(expected)
    assert [cost for _, cost in found] == sorted(cost for _, cost in found)
    for (word, cost), wanted in zip(found, expected, strict=True):
        assert close(cost, wanted)
        assert close(cost, costs[word])


def cyclic(seed, costs):
    draw = random.Random(seed)
    moves = draw.sample(list(itertools.product(range(4), "ab", range(4))), 9)
    arcs = [(*move, draw.choice(costs)) for move in moves]
    arcs += [(q, EPSILON, draw.randint(q + 1, 3), draw.choice(costs)) for q in range(seed % 3)]
    return WFSA(LOG, arcs, [0], {3: 0.5, 1: 1.0})


def test_the_best_word_need_not_have_the_best_path():
    a = att("0 1 a .3; 0 2 a .3; 0 3 b .4; 1; 2; 3", REAL)
    assert best_words(a, 5) == [(("a",), pytest.approx(0.6)), (("b",), pytest.approx(0.4))]
    assert best_words(WFSA(REAL), 3) == best_words(a, 0) == []


@given(a=automata(LOG, max_states=6, acyclic=True, epsilon=True))
def test_the_most_probable_words_against_path_enumeration(a, each_mode):
    costs = {w: cost for w in words("ab", 5) if (cost := brute_weight(a, w)) < math.inf}
    assert_are_best(best_words(a, 6), costs, 6)


def test_many_words_that_share_their_states():
    for seed in range(10):
        draw = random.Random(seed)
        arcs = [(q, x, q + 1, draw.choice([0, 0, 0.1, 1])) for q in range(5) for x in "abc"]
        a = WFSA(LOG, [*arcs, (0, "a", "p", 1), ("p", "b", 2, 0.5)], [0], [5])
        every = list(words("abc", 5))
        assert_are_best(best_words(a, 70), dict(zip(every, a.weights(every), strict=True)), 70)


def test_the_most_probable_words_on_cycles(each_mode):
    for seed in range(12):
        a = cyclic(seed, [1.3, 1.7, 2.4])
        every = list(words("ab", 6))
        costs = {w: c for w, c in zip(every, a.weights(every), strict=True) if c < math.inf}
        assert_are_best(best_words(a, 5), costs, 5)


@pytest.mark.parametrize("stay", [0.9, 0.99999])
def test_a_bound_that_sweeps_would_only_approach(stay):
    arcs = [(0, "a", 0, stay), (0, "a", 1, 1 - stay), (1, "a", 1, 0.5), (1, "a", 0, 0.25)]
    a = WFSA(REAL, [*arcs, (1, "b", 1, 0.9)], [0], [1])
    costs = {w: -a.weight(w) for w in words("ab", 7)}
    [(_, weight)] = best_words(a, 1, timeout=20) if stay == 0.9 else best_words(short(a), 1)
    assert weight >= -min(costs.values()) * (1 - 1e-9)


def short(a):
    return WFSA(REAL, [*a.arcs(), (0, "c", 1, 1)], a.initial, a.final)


def test_words_that_tie_are_not_all_spelled_out(each_mode):
    arcs = [(q, x, q + 1, 0.1) for q in range(80) for x in "ab"]
    found = best_words(WFSA(LOG, [*arcs, (80, "c", 80, 0)], [0], [80]), 20, max_memory="50M")
    assert len(dict(found)) == 20
    assert all(close(cost, 8) for _, cost in found)


def test_words_with_a_bound_that_no_fixed_point_shows():
    found = best_words(convert(families.kth_from_end(3), LOG), 4)
    assert all(word[-3] == "a" and close(cost, 0) for word, cost in found)


def test_words_without_a_bound_are_refused_with_advice_that_works():
    with pytest.raises(NegativeCycle):
        best_words(att("0 0 a 2; 0", REAL), 1)
    for text in "0 0 a .6; 0 1 a .6; 1 0 a .6; 1 1 a .6; 0", "0 0 a 1; 0 1 a 1; 1 1 a 1; 1":
        with pytest.raises((DivergentSum, NegativeCycle)):
            best_words(att(text, REAL), 1)
        assert best_words(convert(att(text, REAL), TROPICAL), 1)
    with pytest.raises(ValueError, match="negative"):
        best_words(att("0 1 a -1; 1", REAL), 1)
    with pytest.raises(TypeError):
        best_words(att("0 1 a 1; 1", RATIONAL), 1)


@pytest.mark.parametrize("unused", [0, 100])
def test_the_most_probable_sentences_of_a_model_with_back_off(unused):
    arcs = [(0, "a", 0, 1.5), (0, BACKOFF, 1, 0.3), (1, "a", 0, 1.0), (1, "b", 1, 1.2)]
    a = WFSA(LOG, arcs, [0], {1: 2.0}, alphabet=[*"ab", *range(unused)])
    assert_are_best(best_words(a, 6), {w: a.weight(w) for w in words("ab", 5)}, 6)


def test_the_best_word_of_a_real_lattice(corpus):
    a = read(corpus / "lattices" / "austen-0880.default.slf", LOG, acoustic_scale=0.05)
    [(word, cost)], [(other, _)] = best_words(a, 1), best_words(convert(a, TROPICAL), 1)
    assert (cost, a.weight(word)) == pytest.approx((27.15253, 27.15253))
    assert a.weight(other) == pytest.approx(27.62190)


def test_a_beam_over_sums_counts_every_path_within_it(interpreted):
    for seed in range(25):
        a = cyclic(seed, [0.4, 0.5, 0.9])  # the sums of some of these have no bound
        d, paths = determinize(a, beam=1.5), dict[tuple, list]()
        todo = [((), 0, 0.0)]
        for word, state, cost in todo:
            if state in a.final:
                paths.setdefault(word, []).append(cost + a.final[state])
            onward = [((*word, x)[: len(word) + (x is not EPSILON)], q, cost + w)
                      for _, x, q, w in a.arcs(state)]  # fmt: skip
            todo += [path for path in onward if path[2] < 3.5]
        worst = min(min(costs) for costs in paths.values()) + 1.5 if paths else 0
        assert d.is_deterministic
        for word, costs in paths.items():
            kept = sum(math.exp(-cost) for cost in costs if cost <= worst + 1e-9)
            assert kept - 1e-9 <= math.exp(-d.weight(word)) <= math.exp(-a.weight(word)) + 1e-9


def test_a_beam_over_sums_is_the_same_compiled(request):
    inputs = [cyclic(3 * seed, [0.4, 0.5, 0.9]) for seed in range(8)]
    results = []
    for mode in "interpreted", "compiled":
        request.getfixturevalue(mode)
        results.append([contents(determinize(a, beam=2)) for a in inputs])
    assert results[0] == results[1]


def test_a_beam_over_real_weights_is_the_advice_that_works():
    a = att("0 1 a .5; 0 2 a .5; 1 1 a .5; 2 2 a .25; 1 3 b; 2 3 b; 3", REAL)
    with pytest.raises(NonTerminating, match="`beam`"):
        determinize(a, tolerance=0, budget=30)
    d = determinize(a, beam=0.1)
    assert d.semiring is REAL
    assert (d.weight("aab"), d.weight("aaab")) == pytest.approx((0.375, 0.125))
    assert d.residuals(1) == pytest.approx({1: 0.5, 2: 0.5})
    assert best_words(a, 1) == [(("a", "b"), pytest.approx(1))]
    assert lazy(a).weight("aab") == pytest.approx(0.375)
    assert determinize(prune(a, 1), beam=math.inf).weight("ab") == pytest.approx(1)


def acyclic_transducer(seed, ring, weights):
    draw, sides = random.Random(seed), ["a", "b", EPSILON]
    spans = [sorted(draw.sample(range(6), 2)) for _ in range(14)]
    arcs = [(p, draw.choice(sides), draw.choice(sides), q, draw.choice(weights)) for p, q in spans]
    return WFST(ring, arcs, [0], [4, 5])


@pytest.mark.parametrize("ring", [TROPICAL, LOG], ids=str)
def test_the_best_pairs_against_path_enumeration(ring):
    for seed in range(15):
        a = acyclic_transducer(seed, ring, [0.1, 0.2, 0.3, 1.0])
        costs = {(x, y): w for x in words("ab", 5) for y, w in t.outputs(a, x).items()}
        assert_are_best(best_words(a, 8), costs, 8)


def test_a_pair_is_listed_once_however_many_alignments_it_has():
    arcs = [((i, j), "a", EPSILON, (i + 1, j), 0.1) for i in range(30) for j in range(31)]
    arcs += [((i, j), EPSILON, "b", (i, j + 1), 0.2) for i in range(31) for j in range(30)]
    found = best_words(WFST(TROPICAL, arcs, [(0, 0)], [(30, 30)]), 3)
    assert found == [((("a",) * 30, ("b",) * 30), pytest.approx(9))]
    assert len(dict(best_words(t.att("0 0 a -; 0 0 - X; 0"), 30))) == 30
    with pytest.raises(ValueError, match="BACKOFF"):
        best_words(WFST(TROPICAL, [(0, BACKOFF, EPSILON, 1)], [0], [1]), 1)


@pytest.mark.parametrize("beam", [0, 0.7, 2])
def test_a_transducer_keeps_the_best_outputs_within_a_beam(beam):
    for seed in range(25):
        a = acyclic_transducer(seed, TROPICAL, [0.1, 0.7, 1.3])
        d = t.in_both_modes(a, keep="best", beam=beam)
        best = {x: found for x in words("ab", 5) if (found := t.best_output(a, x))}
        least = min((min(found.values()) for found in best.values()), default=0)
        assert d.is_deterministic
        for x in words("ab", 5):
            found = t.outputs(d, x)
            if x in best and min(best[x].values()) <= least + beam + 1e-9:
                assert found == pytest.approx(best[x])
            else:
                assert all(w >= t.outputs(a, x)[y] - 1e-9 for y, w in found.items())


def test_a_beam_ends_a_transducer_whose_outputs_drift():
    a = t.att("0 1 a X; 0 2 a Y; 1 1 a X 1; 2 2 a Y 1; 1 3 b -; 2 3 c -; 3")
    d = t.in_both_modes(a, beam=3)
    assert (t.outputs(d, "aaaac"), t.outputs(d, "aaaaac")) == ({("Y",) * 4: 3}, {})
    assert d.residuals(1) == {1: (("X",), 0), 2: (("Y",), 0)}
    assert t.outputs(determinize(convert(a, LOG), beam=3), "aab") == {("X", "X"): 1}
    with pytest.raises(NotFunctional) as caught:
        determinize(t.att("0 1 b X 1; 0 2 a X; 1 3 c X; 1 3 c Y; 2; 3"), beam=5)
    assert caught.value.word == ("b", "c")


def test_a_beam_on_the_first_of_several_costs():
    arcs = [(0, "a", "X", 1, (0.1, 5)), (0, "a", "Y", 1, (0.1, 4)), (0, "b", "Z", 2, (0.2, 0))]
    arcs += [(2, "c", EPSILON, 1, (0.2, 9)), (0, "d", "Z", 1, (0.5, 0))]
    a = WFST(lexicographic(TROPICAL, TROPICAL), arcs, [0], [1])
    d = determinize(a, keep="best", beam=(0.3, 10))
    assert [list(t.outputs(d, x)) for x in ("a", "bc", "d")] == [[("Y",)], [("Z",)], []]
