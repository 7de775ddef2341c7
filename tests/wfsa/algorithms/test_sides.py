import math

import pytest
from hypothesis import given

from semiring import COUNTING, LOG, TROPICAL
from tests.wfsa.algorithms.oracle import relation, summed, transducers
from wfsa import BACKOFF, EPSILON, WFSA, WFST, compose, cross, intersect, invert, project, relabel
from wfsa._core import Symbols, machine_of, wrapped


def mapped(t, change):
    return summed(t.semiring, ((change(*pair), weight) for pair, weight in relation(t).items()))


@given(transducers(COUNTING, outputs="xy"))
def test_sides_against_enumeration(t):
    assert relation(invert(t)) == mapped(t, lambda x, y: (y, x))
    assert relation(project(t, "input")) == mapped(t, lambda x, y: (x, x))
    assert relation(project(t, "output")) == mapped(t, lambda x, y: (y, y))
    renamed = relabel(t, input={"a": "b"}, output=lambda y: EPSILON if y == "x" else 7)
    assert relation(renamed) == mapped(t, lambda x, y: (("b",) * len(x), (7,) * y.count("y")))
    upper = mapped(t, lambda *words: tuple(tuple(map(str.upper, word)) for word in words))
    assert relation(relabel(t, str.upper)) == upper


@given(*[transducers(COUNTING, outputs=None)] * 2)
def test_cross_pairs_every_word_with_every_word(a, b):
    words, others = relation(a).items(), relation(b).items()
    assert relation(cross(a, b)) == {(x, y): v * w for (x, _), v in words for (y, _), w in others}


def test_from_pairs():
    pairs = [("ab", "x"), ("", ""), ("a", ["long", "er"]), ("ab", "x")]
    t = WFST.from_pairs(COUNTING, iter(pairs), weights=[1, 2, 3, 4])
    assert [t.weight(*pair) for pair in [*pairs, ("a", "x")]] == [5, 2, 3, 5, 0]
    assert WFST.from_pairs(TROPICAL, {("a", ""): 2}).weight("a", "") == 2
    for bad in {"ab": "cd"}, [("a", "b", "c")], [(1, 2)], ("ab", "cd"):
        with pytest.raises(ValueError, match=r"a pair is \(input word, output word\)"):
            WFST.from_pairs(TROPICAL, bad)


def test_bad_arguments():
    t = WFST.from_pairs(LOG, [("a", "b")])
    for kind, message, call in [
        (ValueError, "source, input, output, target", lambda: WFST(LOG, [(0, "a", 1)])),
        (ValueError, "NaN", lambda: WFST(LOG, [(0, "a", math.nan, 1)])),
        (ValueError, '"input" or "output"', lambda: project(t, "upper")),
        (TypeError, "either one mapping", lambda: relabel(t)),
        (TypeError, "either one mapping", lambda: relabel(t, {}, input={})),
        (TypeError, "a mapping or a function", lambda: relabel(t, [("a", "b")])),
        (TypeError, "hashable", lambda: relabel(t, list)),
        (TypeError, "cross takes a WFSA", lambda: cross(t, t)),
        (ValueError, "cross needs", lambda: cross(WFSA(LOG), WFSA(TROPICAL))),
    ]:
        with pytest.raises(kind, match=message):
            call()


MODEL = WFSA(
    TROPICAL, [(0, "a", 9, 5), (0, BACKOFF, 1, 1), (1, "a", 9, 2), (1, "b", 9, 3)], [0], [9]
)


def test_relabelling_backoff():
    assert relabel(MODEL, {BACKOFF: EPSILON}).weight("a") == 3
    grammar = relabel(MODEL, input={BACKOFF: "#0"}, output={BACKOFF: EPSILON})
    assert grammar.weight(["#0", "a"], "a") == 3
    exact = relabel(grammar, input={"#0": BACKOFF})
    assert relation(exact) == relation(project(exact, "input")) == relation(MODEL)
    assert relation(relabel(MODEL, str.upper)) == {(("A",), ("A",)): 5, (("B",), ("B",)): 4}


def test_what_would_change_the_meaning_of_backoff_is_refused():
    for mapping in {"a": "b"}, {"a": EPSILON}, {"a": BACKOFF}:
        with pytest.raises(ValueError, match="changes where BACKOFF arcs are taken"):
            relabel(MODEL, mapping)
    with pytest.raises(ValueError, match="BACKOFF arcs without the input labels"):
        project(relabel(MODEL, output={BACKOFF: EPSILON}), "output")


def test_symbol_ids_and_the_tolerance_are_kept():
    def machine(a):
        return machine_of(a, "", transducers=True)

    def having(a, *tables):
        return wrapped(machine(a).replace(symbols=Symbols(*tables), tolerance=1e-5))

    phones, words, tags = {"a": 4, "b": 2}, {"x": 9, "y": 8}, {"P": 3}
    t = having(WFST.from_pairs(LOG, [("a", "x")]), phones, words)
    u = having(WFST.from_pairs(LOG, [("x", "P")]), {"x": 8, "y": 9}, tags)
    bare, partial = WFSA.from_words(LOG, ["a"]), {"c": 1}
    assert compose(t, u).weight("a", "P") == 0
    for result, tables in [
        (compose(t, u), (phones, tags)),
        (compose(bare, t), (phones, words)),
        (compose(invert(t), bare), (words, phones)),
        (t.apply("a"), (words, words)),
        (relabel(t, {"a": "b"}), (phones, words)),
        (cross(project(t, "output"), project(t, "input")), (words, phones)),
        (intersect(bare, project(t, "input")), (phones, phones)),
        (intersect(having(bare, partial, partial), project(t, "input")), (phones | partial,) * 2),
    ]:
        assert (machine(result).symbols, machine(result).tolerance) == (tables, 1e-5)


@pytest.mark.parametrize(
    ("arcs", "final", "expected"),
    [
        ([(0, "a", "x", 1), (1, EPSILON, "y", 2), (2, "b", "z", 3)], [3], True),
        ([(0, "a", "x", 1), (0, EPSILON, "y", 1)], [1], True),
        ([(0, "a", "x", 1), (0, "a", "y", 1)], [1], False),
        ([(0, "a", "x", 1), (0, EPSILON, "y", 2), (2, "a", "x", 1)], [1], False),
        ([(0, EPSILON, "y", 1)], [0, 1], False),
    ],
)
def test_is_deterministic(arcs, final, expected):
    assert WFST(TROPICAL, arcs, [0], final).is_deterministic is expected
