"""Gradients, against finite differences, enumeration of paths and PyTorch."""

import math
import operator
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import reduce
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import (
    BOOLEAN,
    COUNTING,
    EXACT_TROPICAL,
    LOG,
    MAX_PLUS,
    RATIONAL,
    REAL,
    TROPICAL,
    VITERBI,
    BudgetExceeded,
    DivergentSum,
)
from tests.support import ROOT
from wfsa import (
    BACKOFF,
    EPSILON,
    WFSA,
    WFST,
    compose,
    convert,
    gradient,
    invert,
    posteriors,
    regex,
    total_weight,
)

from .oracle import relation, transducers

WEIGHTS = {
    LOG: lambda random: random.uniform(2.5, 4),
    TROPICAL: lambda random: random.uniform(0, 4),
    MAX_PLUS: lambda random: random.uniform(-4, 0),
    REAL: lambda random: random.choice([-1, 1]) * random.uniform(0.02, 0.08),
    VITERBI: lambda random: random.uniform(0.2, 0.9),
}


def cyclic(ring, random, *, backoff):
    """A transducer with cycles, ε on both sides, and several initial and final states."""
    states, weight = range(random.randint(1, 3)), lambda: WEIGHTS[ring](random)
    inputs, outputs = ["a", "b", BACKOFF if backoff else "a", EPSILON], ["b", "a", "a", EPSILON]
    arcs = [(*map(random.choice, [states, inputs, outputs, states]), weight()) for _ in range(6)]
    ends = [{random.choice(states): weight() for _ in range(2)} for _ in range(2)]
    return WFST(ring, arcs, *ends)


def assert_finite_differences(operands, total_of):
    total, arrays = gradient(*operands)
    assert total == pytest.approx(total_of(operands))
    for i, (a, array) in enumerate(zip(operands, arrays, strict=True)):
        assert array.shape == (a.num_arcs,)
        if math.isinf(total):
            assert not array.any()
            continue
        weights = a.to_arrays().weights
        for step in 1e-6 * np.random.default_rng(i).uniform(-1, 1, (2, a.num_arcs)):
            up, down = (
                total_of([*operands[:i], a.with_weights(weights + d), *operands[i + 1 :]])
                for d in (step, -step)
            )
            assert 2 * array @ step == pytest.approx(up - down, rel=1e-4, abs=1e-13 * abs(total))


@pytest.mark.parametrize("ring", WEIGHTS, ids=str)
@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), length=st.integers(1, 3))
def test_cyclic_cascades_against_finite_differences(ring, seed, length, interpreted):
    random = Random(seed)
    operands = [cyclic(ring, random, backoff=i > 0 and seed % 2) for i in range(length)]
    assert_finite_differences(operands, lambda all: total_weight(reduce(compose, all)))


@pytest.mark.parametrize("ring", [LOG, REAL], ids=str)
@settings(max_examples=25)
@given(data=st.data())
def test_backoff_on_both_sides_against_enumeration(ring, data, interpreted):
    def enumerated(operands):
        x, y = map(relation, operands)
        terms = [ring.times(x[word], y[word]) for word in x.keys() & y.keys()]
        return reduce(ring.plus, terms, ring.zero)

    acceptors = transducers(ring, outputs=None, backoff=True, weights=[0.3, 0.7, 1.0, 1.9])
    assert_finite_differences([data.draw(acceptors), data.draw(acceptors)], enumerated)


def test_arcs_that_the_product_merges(each_mode):
    t = WFST(LOG, [(0, "a", "x", 1, 1), (0, "a", "y", 1, 2)], [0], [1])
    u = WFST(LOG, [(0, "x", "z", 1, 0.5), (0, "y", "z", 1, 0.1)], [0], [1])
    total, arrays = gradient(t, u)
    assert (t @ u).num_arcs == 1
    assert total == pytest.approx(-math.log(math.exp(-1.5) + math.exp(-2.1)))
    assert np.array(arrays) == pytest.approx(np.array([[0.6457, 0.3543]] * 2), abs=1e-4)


def test_counts_in_a_model_that_backs_off():
    arcs = [(2, "a", 2, 1), (2, BACKOFF, 1, 2), (1, "b", 2, 3), (1, BACKOFF, 0, 4), (0, "c", 2, 5)]
    for ring in LOG, TROPICAL, EXACT_TROPICAL:
        model = WFSA(ring, arcs, [2], [0])
        for total, counts in (gradient("abcc", model), gradient(model, "abcc")):
            assert total == 34
            assert max(counts, key=len).tolist() == [2, 1, 3, 1, 4]


def test_exact_derivatives_where_weights_cancel():
    a = WFSA(
        RATIONAL, [(0, "a", 1, 2), (2, "a", 1, 2), (1, "b", 1, Fraction(1, 3))], {0: 1, 2: -1}, [1]
    )
    total, [array] = gradient(a)
    assert total == 0
    assert array.tolist() == [Fraction(3, 2), 0, Fraction(-3, 2)]


@pytest.mark.parametrize("ring", WEIGHTS, ids=str)
def test_nothing_accepted(ring):
    a = WFSA.from_words(ring, ["ab"])
    for operands in (a, "b"), (a, WFSA(ring)), (WFSA(ring), a, a), (WFSA(ring),):
        total, arrays = gradient(*operands)
        assert total == ring.zero
        assert len(arrays) == len(operands)
        assert not np.concatenate(arrays).any()


@pytest.mark.parametrize(("ring", "gain"), [(LOG, 0), (TROPICAL, -1), (REAL, 1)], ids=str)
def test_a_divergent_sum_matters_only_on_an_accepting_path(ring, gain):
    arcs = [(0, "a", 1), (0, "b", 2), (2, "b", 2, gain)]
    assert gradient(WFSA(ring, arcs, [0], [1]))[1][0].tolist() == [1, 0, 0]
    with pytest.raises(DivergentSum):
        gradient(WFSA(ring, arcs, [0], [2]), regex("b*"))


def test_boolean_operands_count_each_word_once():
    model = WFSA(LOG, [(0, "a", 0, 1.0)], [0], [0])
    total, [ambiguous, counts, plain] = gradient(
        WFSA.from_words(BOOLEAN, ["aa", "aa"]),
        model,
        WFSA.from_words(BOOLEAN, ["aa"]),
    )
    assert (total, ambiguous, counts.tolist(), plain.tolist()) == (2, None, [2], [1, 1])


@pytest.mark.parametrize(
    ("zero", "one", "plus", "times", "total", "derivatives"),
    [
        (0.0, 1.0, operator.add, operator.mul, 3.0, [1, 1]),
        (math.inf, 0, min, operator.add, 1, [1, 0]),
    ],
)
def test_semirings_of_users(zero, one, plus, times, total, derivatives):
    members = {"zero": zero, "one": one, "plus": staticmethod(plus), "times": staticmethod(times)}
    a = WFSA(
        type("Own", (), members)(), [(0, "a", 1, type(one)(1)), (0, "b", 1, type(one)(2))], [0], [1]
    )
    found, [array] = gradient(a)
    assert (found, array.tolist()) == (total, derivatives)


def test_refusals_and_their_advice():
    a = WFSA(COUNTING, [(0, "a", 1, 2)], [0], [1])
    with pytest.raises(TypeError, match="`convert` the operands"):
        gradient(a, a)
    assert gradient(*[convert(a, RATIONAL)] * 2)[1][0].tolist() == [2]
    with pytest.raises(TypeError, match="at least one"):
        gradient()
    t = WFST(LOG, [(0, "a", BACKOFF, 0), (0, "a", "a", 1)], [0], [1])
    with pytest.raises(ValueError, match="inverses the other way"):
        gradient(t, "a")
    assert gradient("a", invert(t))[0] == 0
    with pytest.raises(ValueError, match="encode"):
        gradient(b"a", invert(t))
    with pytest.raises(FloatingPointError, match="in common"):
        gradient(*(WFSA(LOG, [(0, "a", 1, x)], [0], [1]) for x in (1e30, -1e30)))
    with pytest.raises(FloatingPointError):
        gradient(WFSA(REAL, [(0, "a", 0, 1e-200)], [0], [0]), "aaa")


@pytest.mark.parametrize("limit", [{"timeout": 0.01}, {"max_memory": "1M"}])
def test_limits(limit):
    cycles = [
        WFSA.from_arrays(LOG, range(n), [1] * n, np.roll(range(n), 1), initial=[0], final=[0])
        for n in (3000, 3001)
    ]
    with pytest.raises(BudgetExceeded, match="The gradient"):
        gradient(*cycles, **limit)


@pytest.mark.parametrize("offset", [0, 1e6, 1e7])
@given(a=transducers(LOG, outputs=None))
def test_counts_without_cycles_are_those_with_a_negligible_one(a, offset, each_mode):
    arcs, final = list(a.arcs()), {q: w + offset for q, w in a.final.items()}
    if total_weight(a) < math.inf:
        loops = [(q, "loop", q, 500) for q in a.states]
        plain, looped = (
            posteriors(WFSA(LOG, x, a.initial, final, states=a.states[::-1]))
            for x in (arcs, arcs + loops)
        )
        assert {x[:3]: x[3] for x in plain.arcs()} == pytest.approx(
            {x[:3]: x[3] for x in looped.arcs() if x[1] != "loop"}
        )
        assert dict(plain.initial) == pytest.approx(dict(looped.initial))
        assert dict(plain.final) == pytest.approx(dict(looped.final))


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def autograd_total(torch):
    from wfsa.torch import total_weight

    return total_weight


@pytest.mark.parametrize("ring", [LOG, TROPICAL, REAL], ids=str)
def test_gradcheck(ring, torch, autograd_total):
    random = Random(5)
    cascades = ([cyclic(ring, random, backoff=i == 2) for i in range(3)] for _ in range(100))
    operands = next(some for some in cascades if all(x.any() for x in gradient(*some)[1]))
    x, y = (torch.tensor(a.to_arrays().weights, requires_grad=True) for a in operands[::2])
    scale = 1 / abs(gradient(*operands)[0])
    assert torch.autograd.gradcheck(
        lambda x, y: scale * autograd_total(operands, [x, None, y]), (x, y)
    )


def test_ctc_loss_in_threads(torch, autograd_total):
    """The blank is 0. A frame that repeats the one before it, or is blank, writes nothing."""
    labels, targets = range(4), [[1, 2, 2, 3], [3], [1, 1, 1, 1], []]
    arcs = [(p, x, EPSILON if x in (0, p) else x, x) for p in labels for x in labels]
    collapse = WFST(LOG, arcs, [0], labels)
    logits = torch.randn(
        9, len(targets), 4, generator=torch.Generator().manual_seed(0), requires_grad=True
    )
    scores = logits.log_softmax(2)

    def loss(i):
        chain, target = (
            WFSA.from_scores(LOG, scores[:, i], labels),
            WFSA.from_words(LOG, [targets[i]]),
        )
        return autograd_total([chain, collapse, target], [-scores[:, i], None, None])

    with ThreadPoolExecutor(2) as pool:
        ours = torch.stack(list(pool.map(loss, range(len(targets)))))
    flat, lengths = torch.tensor([x for t in targets for x in t]), list(map(len, targets))
    theirs = torch.nn.functional.ctc_loss(scores, flat, [9] * 4, lengths, reduction="none")
    torch.testing.assert_close(ours, theirs)
    torch.testing.assert_close(
        *(torch.autograd.grad(x.mean(), logits, retain_graph=True) for x in (ours, theirs))
    )


def test_what_autograd_refuses(torch, autograd_total):
    a, x = WFSA.from_words(LOG, ["ab"]), torch.ones(2, requires_grad=True)
    for operands, weights, message in [
        (a, [x], "a list of operands"),
        ([a, a], [x], "2 operands but 1 weights"),
        ([a], [x.long()], "tensors of floats"),
        ([a, regex("ab")], [x, x], "over floats"),
        ([a], [torch.ones(3)], "2 arcs but 3"),
        ([a], [x * math.nan], "NaN"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            autograd_total(operands, weights)
    rejected = autograd_total([a, "b"], [x, None])
    assert (rejected.item(), torch.autograd.grad(rejected, x)[0].tolist()) == (math.inf, [0, 0])
    assert autograd_total([a], [None]).item() == 0


def test_nothing_else_imports_torch():
    code = "import sys, determinize; assert 'torch' not in sys.modules"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0
