import functools
import itertools
import math
import operator
import pickle
import random
from decimal import Decimal

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from determinize import determinize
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
    finite_field,
)
from tests.support import (
    SAMPLES,
    SEMIFIELDS,
    SEMIRINGS,
    Likeliest,
    assert_same_weights,
    att,
    automata,
    brute_weight,
    close,
    contents,
    words,
)
from tests.zoo import Bits, Log10, Lukasiewicz, Mod, Numbers
from wfsa import (
    WFSA,
    closure,
    concat,
    convert,
    intersect,
    minimize,
    prune,
    push,
    reduce,
    remove_epsilon,
    reverse,
    shortest_path,
    shortest_paths,
    total_weight,
    trim,
    union,
)


def total(ring, weights):
    return functools.reduce(ring.plus, weights, ring.zero)


@pytest.mark.parametrize("ring", SEMIRINGS, ids=str)
@given(st.data())
def test_rational_operations_against_their_definitions(ring, data):
    a, b = (data.draw(automata(ring, max_states=3, epsilon=True)) for _ in range(2))
    x, y = ({word: brute_weight(c, word) for word in words("ab", 2)} for c in (a, b))
    either, both, then, mirrored = a | b, a & b, a + b, reverse(a)
    for word in x:
        splits = (ring.times(x[word[:i]], y[word[i:]]) for i in range(len(word) + 1))
        assert close(either.weight(word), ring.plus(x[word], y[word]))
        assert close(both.weight(word), ring.times(x[word], y[word]))
        assert close(then.weight(word), total(ring, splits))
        assert close(mirrored.weight(word[::-1]), x[word])


@given(a=automata(COUNTING, epsilon=True), b=automata(COUNTING, epsilon=True))
def test_intersection_counts_each_pair_of_paths_once(a, b, each_mode):
    both = intersect(a, b)
    assert trim(both).num_states == both.num_states == len(set(both.states))
    for word in words("ab", 3):
        assert brute_weight(both, word) == brute_weight(a, word) * brute_weight(b, word)


@given(automata(COUNTING, epsilon=True))
def test_closure_sums_over_all_splits(a):
    a = concat(WFSA.from_words(COUNTING, ["a", "b"]), a)

    def starred(word):
        splits = range(1, len(word) + 1)
        return sum(brute_weight(a, word[:i]) * starred(word[i:]) for i in splits) if word else 1

    result = closure(a)
    assert all(result.weight(word) == starred(word) for word in words("ab", 3))


def test_operands_may_differ_in_alphabet_but_not_in_semiring():
    a, b, c = (WFSA.from_words(TROPICAL, {word: 1}) for word in ("zx", "y", (7,)))
    assert concat(a, b, c).weight([*"zxy", 7]) == 3
    assert [union(a, b, c).weight(word) for word in ("zx", "y", [7], "x")] == [1, 1, 1, math.inf]
    with pytest.raises(ValueError, match="TROPICAL and LOG"):
        union(a, WFSA(LOG))
    assert union(WFSA(Likeliest()), WFSA(Likeliest())).num_states == 0


@pytest.mark.parametrize("ring", SEMIFIELDS, ids=str)
@given(st.data())
def test_push(ring, data):
    a = data.draw(automata(ring, acyclic=True, epsilon=True))
    assert_same_weights(push(a, toward="final"), a, 3)
    assert_same_weights(pushed := push(a), a, 3)
    for state in [] if hasattr(ring, "negate") else pushed.states:
        leaving = [pushed.final.get(state, ring.zero), *(arc[3] for arc in pushed.arcs(state))]
        assert close(total(ring, leaving), ring.one)


@st.composite
def deterministic_automata(draw, ring):
    size, weight = draw(st.integers(1, 6)), st.sampled_from(SAMPLES[ring][:3] + SAMPLES[ring][-1:])
    state = st.integers(0, size - 1)
    moves = draw(
        st.dictionaries(
            st.tuples(state, st.sampled_from("ab")), st.tuples(state, weight), min_size=size
        )
    )
    arcs = [(*key, *value) for key, value in moves.items()]
    return WFSA(
        ring,
        arcs,
        {0: draw(weight)},
        draw(st.dictionaries(state, weight, min_size=1)),
        alphabet="ab",
    )


def distinct_futures(a):
    """How many of the states' futures differ by more than a factor."""
    ring, futures = a.semiring, []
    for state in a.states:
        rest = WFSA(ring, a.arcs(), [state], a.final)
        future = [rest.weight(word) for word in words("ab", 6 if ring is not SEMIFIELDS[-1] else 4)]
        scale = ring.inverse(next(w for w in future if w != ring.zero))
        future = [ring.times(w, scale) for w in future]
        if not any(all(map(close, future, other)) for other in futures):
            futures.append(future)
    return len(futures)


@pytest.mark.parametrize(
    ("ring", "mode"),
    [(ring, "interpreted") for ring in SEMIFIELDS[:-1]]
    + [(ring, "compiled") for ring in (BOOLEAN, TROPICAL, LOG, REAL)],
    ids=str,
)
@given(data=st.data())
def test_minimize_is_equivalent_and_minimal(ring, mode, data, request):
    request.getfixturevalue(mode)
    a = data.draw(deterministic_automata(ring))
    m = minimize(a)
    assert m.is_deterministic
    assert m.num_states == distinct_futures(trim(a))
    assert_same_weights(m, a)


@pytest.mark.parametrize(
    ("text", "size", "word", "weight"),
    [
        ("0 0 a -1; 0", 1, "aaa", -3),
        ("0 1 a 5; 1 1 a 2; 0 3; 1", 1, "aa", 7),
        ("0 1 a; 1 2 a; 1; 2", 3, "aaa", math.inf),
        ("0 1 a; 0 2 b; 1 3 a; 2 4 a; 3 5 a; 4 5 b; 5", 6, "aab", math.inf),
        ("0 1 a; 0 2 b; 1 3 a 0.1; 1 3 b 0.3; 2 3 a 0; 2 3 b 0.2; 3", 3, "bb", 0.2),
    ],
)
def test_minimize_known_cases(text, size, word, weight):
    m = minimize(att(text))
    assert (m.num_states, m.weight(word)) == (size, pytest.approx(weight))


@pytest.mark.parametrize("seed", range(3))
def test_minimize_merges_reweighted_copies_and_nothing_else(seed, each_mode):
    """The states of a cycle with one final state all differ, though they look alike."""
    draw, size, copies = random.Random(seed), 150, range(3)
    shift = {(q, copy): draw.random() for q in range(size) for copy in copies}
    jumps = [draw.randrange(size) for _ in range(size)]
    arcs = []
    for (q, copy), before in shift.items():
        for letter, target, cost in ("a", (q + 1) % size, 1), ("b", jumps[q], 2):
            entered = target, draw.choice(copies)
            arcs.append(((q, copy), letter, entered, cost + shift[entered] - before))
    a = WFSA(LOG, arcs, [(5, 1)], {(0, copy): -shift[0, copy] for copy in copies})
    m = minimize(a)
    assert m.num_states == size
    word = draw.choices("ab", k=40)
    samples = [word + ["a"] * count for count in range(size)]
    assert list(m.weights(samples)) == pytest.approx(list(a.weights(samples)))


@pytest.mark.parametrize(
    "text",
    [
        "0 1 a 1e-200; 0 2 b; 1 3 a 1e-200; 2 3 a 1e200; 3",
        "0 1 a 1e200; 0 1e-200; 1",
        "0 1 a; 0 2 b 1e200; 1; 2 1e200",
    ],
)
def test_minimize_refuses_quotients_that_floats_cannot_hold(text, each_mode):
    with pytest.raises(FloatingPointError, match="Use costs"):
        minimize(att(text, REAL))


def test_minimize_two_thousand_words():
    lexicon = WFSA.from_words(TROPICAL, [f"f{i:04}" for i in range(2000)])
    assert minimize(determinize(lexicon)).num_states == 6
    with pytest.raises(ValueError, match="call determinize first"):
        minimize(lexicon)


def test_a_chain_of_close_weights_does_not_merge_end_to_end():
    arcs = [(0, i, i) for i in range(1, 101)] + [(i, "x", 0, i * 6e-10) for i in range(1, 101)]
    a = WFSA(TROPICAL, arcs, [0], range(101))
    assert all(abs(minimize(a).weight([i, "x"]) - i * 6e-10) <= 1e-9 for i in range(1, 101))


@given(automata(RATIONAL, epsilon=True))
def test_reduce_reaches_the_rank_of_the_hankel_matrix(a):
    b, short = reduce(a), words("ab", 3)
    hankel = sympy.Matrix([[a.weight(u + v) for v in short] for u in short])
    assert b.num_states == hankel.to_DM().rank()
    assert_same_weights(b, a)


def test_reduce_needs_an_exact_field():
    assert reduce(att("0 1 a; 0 2 a; 1; 2", finite_field(2))).num_states == 0
    for ring, message in (REAL, "exact"), (TROPICAL, "negate"):
        with pytest.raises(TypeError, match=message):
            reduce(WFSA(ring))


@pytest.mark.parametrize(
    ("source", "text", "target", "expected"),
    [
        (TROPICAL, "2", LOG, 2.0),
        (TROPICAL, "2", MAX_PLUS, -2.0),
        (LOG, "2", REAL, math.exp(-2)),
        (MAX_PLUS, "2", VITERBI, math.exp(2)),
        (RATIONAL, "1/4", TROPICAL, math.log(4)),
        (REAL, "0.1", RATIONAL, sympy.Rational(1, 10)),
        (TROPICAL, "0.1", EXACT_TROPICAL, sympy.Rational(1, 10)),
        (EXACT_TROPICAL, "1/4", MAX_PLUS, -0.25),
        (COUNTING, "7", finite_field(5), 2),
        (TROPICAL, "0", BOOLEAN, True),
        (BOOLEAN, "1", TROPICAL, 0.0),
    ],
    ids=str,
)
def test_convert_keeps_the_meaning(source, text, target, expected):
    assert close(convert(att(f"0 1 a {text}; 1", source), target).weight("a"), expected)


def test_convert_refuses_to_lose_a_weight():
    with pytest.raises(FloatingPointError):
        convert(att("0 1 a 5000; 1"), REAL)
    with pytest.raises(ValueError, match="no logarithm"):
        convert(att("0 1 a -1; 1", REAL), LOG)
    assert convert(att("0 1 a 2; 1 3"), COUNTING, lambda w: w + 1).weight("a") == 12


OPERATIONS = [
    trim,
    remove_epsilon,
    push,
    determinize,
    lambda a: reverse(reverse(a)),
    lambda a: a | a,
]
OPERATIONS += [lambda a: minimize(determinize(a)), lambda a: prune(a, 1), lambda a: convert(a, LOG)]


@pytest.mark.parametrize("operation", OPERATIONS)
def test_a_final_epsilon_arc_keeps_its_weight(operation):
    assert operation(att("0 1 a; 1 2 <eps> 3; 2 1")).weight("a") == 4


@pytest.mark.parametrize("operation", [*OPERATIONS, minimize, lambda a: a & a, lambda a: a + a])
@pytest.mark.parametrize("a", [WFSA(TROPICAL), att("0 0 a")], ids=["no states", "no final state"])
def test_the_empty_language(operation, a, each_mode):
    b = convert(operation(a), TROPICAL)
    assert b.weight("a") == b.weight("") == total_weight(b) == math.inf
    assert shortest_path(b) is None
    assert list(shortest_paths(b)) == []
    assert closure(b).weight("") == 0


def test_a_chain_of_a_million_states():
    n, states = 10**6, np.arange(10**6)
    a = WFSA.from_arrays(
        TROPICAL, states + 1, states * 0, states, np.ones(n), initial=[n], final=[0]
    )
    assert shortest_path(a).weight == total_weight(convert(a, LOG)) == n
    assert next(itertools.islice(shortest_paths(prune(a, 0)), 1)).weight == n
    assert minimize(determinize(a & a)).num_states == n + 1


def test_minimize_words_whose_probability_is_too_small_for_a_float():
    arcs = [(0, side, (side, 0), w) for side, w in (("a", 0.1), ("b", 0.2))]
    arcs += [((side, i), "x", (side, i + 1), 0.5) for side in "ab" for i in range(2000)]
    assert minimize(WFSA(REAL, arcs, [0], [("a", 2000), ("b", 2000)])).num_states == 2002


@pytest.mark.parametrize("ring", [TROPICAL, LOG], ids=str)
@pytest.mark.parametrize("huge", ["1e30", "1e12", "10000000.1"])
def test_a_huge_cost_does_not_hide_a_difference_from_minimize(ring, huge):
    a = att(f"0 1 x; 0 2 y; 1 3 b 1; 2 3 b 1.0001; 1 {huge}; 2 {huge}; 3", ring)
    assert [minimize(a).weight(word) for word in ("xb", "yb")] == [1, 1.0001]
    alike = att(f"0 1 x; 0 2 y; 1 {huge}; 2 0.1", ring)
    assert (minimize(alike).num_states, minimize(alike).weight("y")) == (2, 0.1)


@pytest.mark.parametrize("ring", [TROPICAL, LOG], ids=str)
def test_minimize_does_not_lose_what_huge_costs_would_cancel(ring):
    branches = "0 1 x; 0 2 y 2; 1 3 b 1e30; 2 4 b 1e30; 3 5 c -1e30; 4 6 c -1e30; 5 1"
    m = minimize(att(f"{branches}; 6 1", ring))
    assert (m.num_states, m.weight("xbc"), m.weight("ybc")) == (4, 1, 3)
    with pytest.raises(FloatingPointError, match="EXACT_TROPICAL"):
        minimize(att(f"{branches}; 6 0.25", ring))


def test_push_keeps_what_huge_costs_would_cancel():
    a = att("0 1 a 1e30; 1 2 a 1; 1 2 b 2; 2 -1e30")
    assert [push(a).weight(word) for word in ("aa", "ab")] == [1, 2]


@pytest.mark.parametrize(
    ("source", "weight", "target", "expected"),
    [
        (Log10(), -1.0, REAL, 0.1),
        (Log10(), -1.0, TROPICAL, math.log(10)),
        (REAL, 0.01, Log10(), -2.0),
        (Bits(), 3.0, REAL, 0.125),
        (Bits(), 1.0, Log10(), math.log10(0.5)),
        (REAL, 0.1, Numbers(Decimal), Decimal("0.1")),
        (Numbers(Decimal), Decimal("1e-500"), LOG, 500 * math.log(10)),
    ],
)
def test_convert_derives_the_unit(source, weight, target, expected):
    found = convert(WFSA(source, [(0, "a", 1, weight)], [0], [1]), target).weight("a")
    assert (found, type(found)) == (pytest.approx(expected), type(expected))


def test_convert_has_no_default_for_other_products():
    with pytest.raises(TypeError, match="no default for Lukasiewicz"):
        convert(WFSA(Lukasiewicz(), [(0, "a", 1, 0.5)], [0], [1]), LOG)


def test_semirings_of_one_class_may_differ():
    class Slotted(Likeliest):
        __slots__ = ("base",)

    two, ten = Slotted(), Slotted()
    two.base, ten.base = 2, 10
    for x, y in (Mod(5), Mod(7)), (two, ten):
        with pytest.raises(ValueError, match="one semiring"):
            WFSA(x) | WFSA(y)
    assert union(WFSA(Mod(5)), WFSA(Mod(5))).semiring == Mod(5)


def test_operators_in_a_loop_wait_for_one_union():
    parts = [WFSA.from_words(COUNTING, [[i]], weights=[i + 1]) for i in range(3000)]
    left, right = (functools.reduce(f, parts) for f in (operator.or_, lambda a, b: b | a))
    assert contents(pickle.loads(pickle.dumps(left))) == contents(union(*parts))
    assert contents(right) == contents(union(*parts[::-1]))
    chain = functools.reduce(operator.add, parts[1:6])
    assert (parts[0] + chain + chain).weight([0, *range(1, 6), *range(1, 6)]) == 720**2
    assert functools.reduce(lambda a, _: a | a, range(12), parts[0]).weight([0]) == 2**12
