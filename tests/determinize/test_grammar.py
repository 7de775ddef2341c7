"""Rewrite rules against a function that rewrites strings."""

import collections
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import wfsa
from determinize.grammar import END, START, delete, insert, rewrite
from semiring import BOOLEAN, COUNTING, TROPICAL, BudgetExceeded
from wfsa import WFSA, WFST, convert, cross, regex, scale

ENDS = {"^": START, "$": END}


def rewritten(text, pairs, left, right, direction, optional):
    """Each output with its count. Contexts are lists of strings, with ^ and $ for the ends."""
    if direction == "rtl":
        pairs = {(x[::-1], y[::-1]): n for (x, y), n in pairs.items()}
        left, right = (
            [x[::-1].translate(str.maketrans("^$", "$^")) for x in c] for c in (right, left)
        )
        outputs = rewritten(text[::-1], pairs, left, right, "ltr", optional)
        return {y[::-1]: n for y, n in outputs.items()}
    outputs, pending = collections.Counter(), [(0, "", 1)]
    while pending:
        i, written, count = pending.pop()
        before = "^" + (text[:i] if direction == "sim" else written)
        fitting = [
            (x, y)
            for x, y in pairs
            if text.startswith(x, i)
            and before.endswith(tuple(left))
            and (text + "$").startswith(tuple(right), i + len(x))
        ]
        ways = [(x, y, pairs[x, y]) for x, y in fitting] + [("", "", 1)] * (optional or not fitting)
        for x, y, n in ways:
            if x:
                pending.append((i + len(x), written + y, count * n))
            elif i < len(text):
                pending.append((i + 1, written + y + text[i], count * n))
            else:
                outputs[written + y] += count * n
    return dict(outputs)


def context(strings):
    return wfsa.union(*(wfsa.concat("", *(ENDS.get(x, x) for x in s)) for s in strings))


def outputs_of(t, text):
    lattice = t.apply(text)
    return {"".join(word): lattice.weight(word) for word in wfsa.words(lattice)}


@pytest.mark.parametrize("optional", [False, True], ids=["obligatory", "optional"])
@pytest.mark.parametrize("direction", ["ltr", "rtl", "sim"])
@given(
    pairs=st.sampled_from([["a", "b", "ab", "aa", "aba"], [""]]).flatmap(
        lambda inputs: st.dictionaries(
            st.tuples(st.sampled_from(inputs), st.sampled_from(["", "a", "b", "ca"])),
            st.integers(1, 3),
            min_size=1,
            max_size=3,
        )
    ),
    left=st.lists(st.sampled_from(["", "a", "b", "ab", "^", "^a"]), min_size=1, max_size=2),
    right=st.lists(st.sampled_from(["", "a", "b", "ba", "$", "b$"]), min_size=1, max_size=2),
)
@settings(max_examples=10)
def test_agrees_with_rewriting_strings(pairs, left, right, direction, optional):
    rule = WFST.from_pairs(COUNTING, pairs)
    options = {"direction": direction, "optional": optional}
    t = rewrite(rule, context(left), context(right), alphabet="abc", **options)
    for text in "", "a", "ab", "aaab", "ababa", "bcab":
        assert outputs_of(t, text) == rewritten(text, pairs, left, right, **options), text


@pytest.mark.parametrize(
    ("direction", "output"), [("ltr", "bbbb"), ("rtl", "bbaa"), ("sim", "bbaa")]
)
def test_the_direction_says_where_a_context_is_looked_for(direction, output):
    t = rewrite(cross("a", "b"), "b", alphabet="ab", direction=direction)
    assert outputs_of(t, "baaa") == {output: True}


def test_costs_add_up_and_the_marks_are_gone():
    t = rewrite(scale(convert(delete("-"), TROPICAL), 0.5), START + regex("[ab-]*"), alphabet="c")
    assert outputs_of(t, "a-b-c-") == {"abc-": 1.0}
    assert set(t.input_alphabet) == set(t.output_alphabet) == set("abc-")


def test_an_acceptor_as_the_alphabet_keeps_characters_whole():
    t = rewrite(insert(b"|"), alphabet=regex(".", utf8=True))
    assert [bytes(word).decode() for word in wfsa.words(t.apply("aé".encode()))] == ["|a|é|"]


def test_a_context_without_words_never_fits():
    nothing = WFSA(BOOLEAN)
    for contexts in (nothing, ""), ("", nothing):
        assert outputs_of(rewrite(delete("a"), *contexts, alphabet="a"), "aa") == {"aa": True}


def test_refusals():
    rule, weighted = cross("a", "b"), WFSA.from_words(TROPICAL, {"b": 1})
    with pytest.raises(ValueError, match=re.escape("convert(left, BOOLEAN)")):
        rewrite(rule, weighted, alphabet="ab")
    assert rewrite(rule, convert(weighted, BOOLEAN), alphabet="ab").weight("ba", "bb")
    with pytest.raises(ValueError, match="END belongs in a rule's right context"):
        rewrite(rule, END, alphabet="ab")
    with pytest.raises(ValueError, match="START belongs"):
        rewrite(delete(START + "a"), alphabet="ab")
    with pytest.raises(ValueError, match="encode"):
        rewrite(rule, alphabet=regex(".", utf8=True))
    with pytest.raises(ValueError, match="encode"):
        rewrite(cross(b"a", b"b"), START + "c", alphabet=b"abc")
    with pytest.raises(ValueError, match="direction"):
        rewrite(rule, alphabet="ab", direction="up")
    with pytest.raises(TypeError, match="WFST"):
        rewrite(rule, rule, alphabet="ab")
    with pytest.raises(BudgetExceeded):
        rewrite(rule, regex("a[ab]{40}"), alphabet="ab", max_memory="1M")
