"""Beam search, against composition and against a search on dicts."""

import json
import math
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from determinize import best_words, determinize
from semiring import BOOLEAN, LOG, MAX_PLUS, RATIONAL, REAL, TROPICAL, VITERBI, BudgetExceeded
from tests.support import att
from wfsa import (
    BACKOFF,
    EPSILON,
    WFSA,
    WFST,
    NegativeCycle,
    compose,
    convert,
    decode,
    invert,
    project,
    prune,
    shortest_path,
    total_weight,
)

UNPRUNED = {"beam": math.inf, "max_active": None}


def random_graph(seed, size=6, *, epsilon=True, backoff=False):
    """ε-arcs that lead forward may gain; those that lead back cost more than that."""
    draw, arcs = random.Random(seed), []
    for _ in range(4 * size):
        p, q = draw.randrange(size), draw.randrange(size)
        x = draw.choice([*"abc", *[EPSILON] * epsilon])
        cost = draw.uniform(-0.3, 2) + (size if x is EPSILON and q <= p else 0)
        arcs.append((p, x, draw.choice(["x", "y", EPSILON]), q, cost))
    if backoff:
        arcs += [(q, BACKOFF, EPSILON, draw.randrange(q), draw.random()) for q in range(1, size, 2)]
        arcs += [(2, BACKOFF, EPSILON, 1, 0.5)]
    return WFST(TROPICAL, arcs, {0: 0.5, 1: 0}, {0: 1, size - 2: 0})


def random_scores(seed, frames):
    return np.log(np.random.default_rng(seed).dirichlet([1, 1, 1], frames))


def composed(graph, scores):
    """Built without `from_scores`."""
    arcs = [(t, x, t + 1, -row[i]) for t, row in enumerate(scores) for i, x in enumerate("abc")]
    chain = WFSA(TROPICAL, arcs, [0], [len(scores)])
    return compose(convert(chain, graph.semiring), graph)


@pytest.mark.parametrize("backoff", [False, True])
@pytest.mark.parametrize("epsilon", [False, True])
def test_without_a_beam_it_is_composition(epsilon, backoff, each_mode):
    for seed in range(12):
        graph = random_graph(seed, epsilon=epsilon, backoff=backoff)
        scores = random_scores(seed, seed % 6)
        if (best := shortest_path(whole := composed(graph, scores))) is None:
            with pytest.raises(ValueError, match="no path"):
                decode(graph, scores, "abc", **UNPRUNED)
            continue
        one = decode(graph, scores, "abc", **UNPRUNED)
        path = shortest_path(one)
        assert (path.word, path.output, one.num_arcs) == (best.word, best.output, len(path.arcs))
        assert path.weight == pytest.approx(best.weight)
        for width in 1.5, math.inf:
            lattice = decode(graph, scores, "abc", **UNPRUNED, lattice_beam=width)
            ours, theirs = (
                {arc[:4]: arc[4] for arc in t.arcs()} for t in (lattice, prune(whole, width))
            )
            assert ours == pytest.approx(theirs)


@pytest.mark.parametrize("ring", [LOG, MAX_PLUS, VITERBI, REAL], ids=str)
def test_other_semirings(ring):
    graph, scores = convert(random_graph(1), ring), random_scores(1, 4)
    lattice = decode(graph, scores, "abc", **UNPRUNED, lattice_beam=math.inf)
    assert lattice.semiring is ring
    assert total_weight(lattice) == pytest.approx(total_weight(composed(graph, scores)))


def test_an_unweighted_acceptor_takes_the_costs_of_the_frames():
    scores = np.log([[0.5, 0.25], [0.125, 0.5]])
    best = shortest_path(decode(WFSA.from_words(BOOLEAN, ["aa", "bb"]), scores, "ab"))
    assert (best.word, best.output, best.weight) == (
        ("b", "b"),
        ("b", "b"),
        pytest.approx(math.log(8)),
    )
    with pytest.raises(TypeError, match="TROPICAL"):
        decode(exact := WFSA.from_words(RATIONAL, ["aa"]), scores, "ab")
    assert decode(convert(exact, TROPICAL), scores, "ab").num_arcs == 2


def test_beams_against_a_search_on_dicts(each_mode):
    for seed in range(8):
        graph, scores = random_graph(seed, 30, epsilon=False), random_scores(seed, 12)
        graph = WFST(TROPICAL, graph.arcs(), graph.initial, graph.states)
        costs = dict(graph.initial)
        for row in scores:
            cutoff, reached = min(costs.values()) + 1.5, {}
            for _, x, _, q, cost in (
                (*arc[:4], costs[p] + arc[4])
                for p in costs
                if costs[p] <= cutoff
                for arc in graph.arcs(p)
            ):
                reached[q] = min(reached.get(q, math.inf), cost - row["abc".index(x)])
            costs = reached
        assert total_weight(decode(graph, scores, "abc", beam=1.5)) == pytest.approx(
            min(costs.values())
        )


@pytest.mark.parametrize("step", [0, 0.001], ids=["ties", "distinct"])
def test_max_active_counts_the_states_that_go_on(step, each_mode):
    branches = random.Random(0).sample(range(1, 201), 200)
    arcs = [(0, "a", q, step * q) for q in branches] + [(q, "a", -q) for q in branches]
    graph = WFSA(TROPICAL, arcs, [0], [-q for q in branches])
    for most in 1, 7, 199, 200:
        lattice = decode(graph, [[0.0], [0.0]], "a", max_active=most, lattice_beam=5)
        assert len(lattice.final) == most
        assert not step or set(lattice.final) == {(2, -q) for q in range(1, most + 1)}


@pytest.mark.parametrize("lattice_beam", [0, 0.5])
def test_memory_follows_the_beam(lattice_beam, compiled):
    graph, scores = random_graph(3, 300), random_scores(3, 5000).astype(np.float32)
    found = decode(graph, scores, "abc", **UNPRUNED, lattice_beam=lattice_beam, max_memory="30M")
    assert len(shortest_path(found).word) == len(scores)
    short = decode(graph, scores[:100], "abc", **UNPRUNED, lattice_beam=lattice_beam)
    expected = prune(composed(graph, scores[:100].tolist()), lattice_beam)
    assert {arc[:4] for arc in short.arcs()} == {arc[:4] for arc in expected.arcs()}
    with pytest.raises(BudgetExceeded):
        decode(graph, scores, "abc", **UNPRUNED, lattice_beam=math.inf, max_memory="30M")
    with pytest.raises(BudgetExceeded):
        decode(graph, np.zeros((10**6, 3), np.float32), "abc", timeout=0.1)


def test_a_lattice_goes_on_to_words():
    graph, scores = random_graph(5, epsilon=False), random_scores(5, 6)
    lattice = decode(graph, scores, "abc", lattice_beam=3)
    [(words, cost)] = best_words(project(lattice, "output"), 1)
    aligned = shortest_path(determinize(invert(lattice), keep="best"))
    assert (aligned.word, len(aligned.output)) == (words, 6)
    assert cost == pytest.approx(aligned.weight) == total_weight(decode(graph, scores, "abc"))


def test_epsilon_cycles(each_mode):
    rounded = att("0 1 <eps> 0.3; 1 2 <eps> -0.1; 2 0 <eps> -0.2; 2 2 a; 2")
    assert total_weight(decode(rounded, [[-0.7]] * 5, "a")) == pytest.approx(3.7)
    with pytest.raises(NegativeCycle):
        decode(att("0 1 <eps> 1; 1 0 <eps> -2; 0 0 a; 0"), [[0.0]], "a")
    chain = WFSA(TROPICAL, [(q, EPSILON, q + 1, 0) for q in range(3000)], [0], [3000])
    assert decode(chain, np.zeros((0, 1)), "a").num_arcs == 3000


def test_limits_hold_within_one_frame(compiled):
    size = 60_000
    arcs = [arc for q in range(size) for arc in [(q, q, q), (q, BACKOFF, q + 1)]]
    graph = WFSA(TROPICAL, arcs, range(size), [size])
    with pytest.raises(BudgetExceeded, match="timeout"):
        decode(graph, [[0.0]], [0], **UNPRUNED, timeout=0.3)


def test_errors_say_what_to_change():
    trap, scores = att("0 1 a; 1 2 a; 0 3 b 20; 3 4 b; 4"), np.zeros((2, 2))
    with pytest.raises(ValueError, match=r"ends in a final state\. Raise beam"):
        decode(trap, scores, "ab")
    assert total_weight(decode(trap, scores, "ab", beam=20)) == 20
    with pytest.raises(ValueError, match="reads frame 2"):
        decode(trap, np.zeros((5, 2)), "ab")
    with pytest.raises(ValueError, match=r"reads \['b'\]"):
        decode(trap, scores, "aB")
    with pytest.raises(ValueError, match=r"(?i)nan"):
        decode(trap, [[0, 0], [0, math.nan]], "ab")
    for labels in "abc", "aa", ["a", EPSILON]:
        with pytest.raises(ValueError, match="label"):
            decode(trap, scores, labels)
    for option in {"beam": -1}, {"beam": math.nan}, {"lattice_beam": "4"}, {"max_active": 0}:
        with pytest.raises(ValueError, match=f"{min(option)} must be"):
            decode(trap, scores, "ab", **option)
    assert total_weight(decode(trap, [[-math.inf, 0], [0, 0]], "ab")) == 20


def test_threads_share_a_graph(compiled):
    graph = random_graph(0, 100, backoff=True, epsilon=False)

    def cost(seed):
        return total_weight(decode(graph, random_scores(seed, 200), "abc"))

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(cost, range(8))) == list(map(cost, range(8)))


def test_real_speech(corpus):
    from benchmarks.decoding import LABELS, ctc_graph

    graph = ctc_graph(corpus)
    for name, answer in json.loads((corpus / "ctc/answers.json").read_text()).items():
        scores = np.load(corpus / "ctc" / name)
        best = shortest_path(decode(graph, scores, LABELS, beam=26, max_active=20_000))
        assert " ".join(best.output) == answer["words"]
        assert best.weight == pytest.approx(answer["cost"], abs=2e-3)
        assert total_weight(decode(graph, scores, LABELS)) < answer["cost_at_beam_16"] + 2e-3
