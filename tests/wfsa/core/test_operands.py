"""Strings and BOOLEAN automata as operands, and the limits of postponed ones."""

import itertools
import os
import re
import signal
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given

from determinize import NotFunctional, determinize
from semiring import BOOLEAN, COUNTING, LOG, RATIONAL, TROPICAL, BudgetExceeded
from tests.wfsa.algorithms.oracle import relation, transducers
from wfsa import (
    BACKOFF,
    EPSILON,
    WFSA,
    WFST,
    ambiguity,
    closure,
    compose,
    convert,
    families,
    intersect,
    regex,
    relabel,
    shortest_path,
    total_weight,
    trim,
)
from wfsa._algorithms import rational

ANYTHING = WFSA(COUNTING, [(0, "a", 0), (0, "b", 0)], [0], [0])
NOTHING = WFSA(COUNTING)


def test_a_string_is_a_word_on_either_side_of_each_operator():
    a = WFSA.from_words(TROPICAL, {"cat": 1.0, "cow": 2.0})
    t = WFST.from_pairs(TROPICAL, {("cat", "chat"): 3.0})
    assert (a + "s").weights(["cats", "cat"]) == [1.0, np.inf]
    assert ("a " + a + "!" + "").weight("a cow!") == 2.0
    assert (
        (a | "dog" | "").weights(["dog", "", "cat"])
        == ("dog" | a | "").weights(["dog", "", "cat"])
        == [0, 0, 1]
    )
    assert (
        total_weight(a & "cow")
        == total_weight("cow" & a)
        == total_weight(intersect("cow", a))
        == 2.0
    )
    assert shortest_path("cat" @ t).output == tuple("chat")
    assert shortest_path(t @ "chat").word == tuple("cat")
    assert (t + "s").weight("cats", "chats") == 3.0
    assert (WFSA.from_words(LOG, [b"ab"]) + b"c").weight(b"abc") == 0.0
    assert compose("a", "a").semiring is BOOLEAN
    for other in 1, ["a"], None:
        with pytest.raises(TypeError, match="unsupported operand"):
            a + other


def test_a_power_repeats():
    a = WFSA.from_words(COUNTING, {"a": 2, "aa": 1})
    assert (a**3).weights(["aa", "aaa", "aaaa"]) == [0, 8, 12]
    assert (a ** np.int64(0)).weights(["", "a"]) == [1, 0]
    with pytest.raises(ValueError, match="-1"):
        a**-1
    with pytest.raises(TypeError, match="unsupported operand"):
        a**0.5


@pytest.mark.parametrize(
    "pattern", ["a|a", "(a|aa)*", "a*a*b?", "(a*)*", "[ab]*a[ab]*", "(|a)(|a)"]
)
def test_each_word_of_a_boolean_operand_weighs_one(pattern):
    words = ["".join(w) for n in range(5) for w in itertools.product("ab", repeat=n)]
    expected = [int(bool(re.fullmatch(pattern, word))) for word in words]
    a, empty_word = regex(pattern), WFSA.from_words(COUNTING, [""])
    for b in a & ANYTHING, ANYTHING & a, a + empty_word, NOTHING | a, (a | a) | NOTHING:
        assert b.semiring is COUNTING
        assert b.weights(words) == expected
    assert [(a @ ANYTHING).weight(word, word) for word in words] == expected
    assert (a + WFSA.from_words(TROPICAL, {"c": 2})).weight("ac") == 2.0


def test_neither_many_subsets_nor_many_pairs_stop_a_boolean_operand():
    assert (families.kth_from_end(40) | NOTHING).num_states == 41
    words = [f"a{i}" for i in range(1500)]
    assert total_weight(WFSA.from_words(BOOLEAN, words * 2) | NOTHING) == 1500


@given(transducers(BOOLEAN))
def test_each_pair_of_a_boolean_transducer_weighs_one_unless_it_has_two_alignments(t):
    arcs = [(p, EPSILON if x is y is EPSILON else (x, y), q) for p, x, y, q, _ in t.arcs()]
    d = determinize(WFSA(BOOLEAN, arcs, t.initial, t.final))
    alignments = WFST(COUNTING, [(p, *x, q) for p, x, q, _ in d.arcs()], [*d.initial], [*d.final])
    if max(relation(alignments).values(), default=1) == 1:
        assert relation(t | NOTHING) == dict.fromkeys(relation(t), 1)
    else:
        with pytest.raises(ValueError, match=r"several ways.*`convert`"):
            t | NOTHING
        assert relation(convert(t, COUNTING) | NOTHING).keys() == relation(t).keys()


def test_alignments_on_cycles():
    delete, insert = (WFST.from_pairs(BOOLEAN, [pair]) for pair in [("a", ""), ("", "b")])
    assert (closure(delete) + closure(insert) | NOTHING).weight("aa", "bbb") == 1
    assert (closure(insert | "a") | NOTHING).weight("aa", "babba") == 1
    with pytest.raises(ValueError, match="several ways"):
        closure(delete | insert) | NOTHING
    assert (closure(delete | insert) | WFSA(TROPICAL)).weight("aa", "b") == 0


def test_a_boolean_operand_that_backs_off():
    arcs = [(0, "a", 0), (0, BACKOFF, 1), (1, "a", 1), (1, "b", 0)]
    assert (WFSA(BOOLEAN, arcs, [0], [0, 1]) & ANYTHING).weight("ab") == 1
    twice = WFSA(BOOLEAN, [*arcs, (0, "a", 1)], [0], [0, 1])
    with pytest.raises(ValueError, match=r"deterministic acceptor.*`convert`"):
        twice & ANYTHING
    assert (convert(twice, COUNTING) & ANYTHING).weight("a") == 2


def test_other_semirings_still_do_not_mix():
    with pytest.raises(ValueError, match="one semiring"):
        WFSA(LOG) | "a" | regex("b") | WFSA(RATIONAL)


def test_a_transducer_whose_sides_agree_is_an_acceptor():
    a = WFSA.from_words(TROPICAL, {"cat": 1.0, "cow": 2.0})
    t = WFST.from_pairs(TROPICAL, [("cat", "cat"), ("dog", "chien")])
    same = trim("cat" @ t @ "cat")
    assert isinstance(same, WFST)
    assert (same & a).weights(["cat", "cow"]) == (a & same).weights(["cat", "cow"]) == [1, np.inf]
    assert ambiguity(same) == "unambiguous"
    with pytest.raises(TypeError, match="`project`"):
        a & t


def test_characters_beside_bytes_get_a_hint_that_works():
    text, data = (WFST.from_pairs(LOG, [(x, x)]) for x in ("é", "é".encode()))
    acceptor = WFSA.from_words(LOG, ["é".encode()])
    for mistake in (
        lambda: "é" @ data,
        lambda: data @ text,
        lambda: data + "s",
        lambda: b"s" | text,
        lambda: regex("é") & acceptor,
        lambda: data.apply("é"),
        lambda: text.apply("é".encode()),
    ):
        with pytest.raises(ValueError, match=r"characters.*encode\(\).*decode\(\).*relabel"):
            mistake()
    for rejected in lambda: acceptor.weight("é"), lambda: data.weight("é".encode(), "é"):
        with pytest.warns(UserWarning, match=r"characters.*encode\(\)"):
            assert rejected() == LOG.zero
    assert not (regex("é") & WFSA.from_words(LOG, [[1000]])).num_states  # 1000 is no byte
    assert total_weight("é".encode() @ data) == total_weight(text.apply(b"\xc3\xa9".decode())) == 0
    assert total_weight("Ã©" @ relabel(data, chr)) == 0
    codes = WFST.from_pairs(LOG, [("a", b"a")])
    assert (codes + "").weight("a", b"a") == 0


@pytest.mark.parametrize("operation", [WFSA.__or__, WFSA.__add__])
@pytest.mark.parametrize(
    "use",
    [
        determinize,
        trim,
        shortest_path,
        lambda a, **limits: intersect("a", a, **limits),
        lambda a, **limits: a.weight("a", **limits),
    ],
)
def test_limits_hold_while_a_postponed_result_is_built(operation, use):
    a = b = WFSA.from_words(TROPICAL, ["a" * 20_000])
    for _ in range(200):
        a = operation(a, b)
    tracemalloc.start()
    try:
        for limit in {"max_memory": "5M"}, {"timeout": 0}:
            with pytest.raises(BudgetExceeded) as caught:
                use(a, **limit)
            assert caught.value.limit in limit
        assert tracemalloc.get_traced_memory()[1] < 5 << 20
    finally:
        tracemalloc.stop()


def test_threads_share_a_postponed_result():
    b = WFSA.from_words(COUNTING, ["ab"])
    with ThreadPoolExecutor(4) as pool:
        for a in [b | b | b for _ in range(20)]:
            assert set(pool.map(a.weight, ["ab"] * 8)) == {3}


@pytest.mark.skipif(sys.platform == "win32", reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_while_another_thread_builds_a_postponed_result(monkeypatch):
    united, begun, forked = rational.united, threading.Event(), threading.Event()

    def waiting(*arguments):
        if threading.current_thread() is builder:
            begun.set()
            forked.wait()
        return united(*arguments)

    monkeypatch.setattr(rational, "united", waiting)
    a = ANYTHING | ANYTHING
    builder = threading.Thread(target=lambda: a.num_states)
    builder.start()
    assert begun.wait(30)
    if not (child := os.fork()):
        signal.alarm(20)
        try:
            os._exit(a.num_states + (a | a).num_states)
        finally:
            os._exit(0)
    forked.set()
    builder.join()
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 6


def test_errors_about_bytes_show_text():
    t = WFST.from_pairs(LOG, [("½".encode(), b"half"), ("½".encode(), b"one half")])
    with pytest.raises(NotFunctional, match=r"'½'.*'half'"):
        determinize(t)
