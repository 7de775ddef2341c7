"""Patterns mean what they mean to `re`."""

import gzip
import json
import pickle
import re
import sys
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import BOOLEAN, COUNTING, LOG, REAL, TROPICAL, BudgetExceeded, finite_field
from tests.support import Languages
from tests.support import words as all_words
from wfsa import ambiguity, regex, words

LETTERS = "aB \né"
TEXTS = ["".join(word) for word in all_words(LETTERS, 3)]
ATOMS = ["a", "b", "B", " ", r"\n", "é", "É", ".", "[^a]", "[a-c]", r"\w", r"\W", r"[\sa]", "()"]
ANCHORS = ["^", "$", r"\A", r"\Z", r"\b", r"\B", "(?!)"]
REPEATS = ["*", "+", "?", "*?", "+?", "??", "{0}", "{2}", "{,2}", "{2,}", "{1,2}?"]
GROUPS = ["(", "(?i:", "(?-i:", "(?s:", "(?m:", "(?a:", "(?=", "(?!"]


def _larger(parts):
    atom = st.sampled_from(ATOMS[:-1])
    zero_width = st.sampled_from(["", *ANCHORS]) | st.builds("(?={})".format, parts)
    fixed_width = st.builds("{}{}{}".format, atom, zero_width, st.just("") | atom)
    return st.one_of(
        st.lists(parts, min_size=2, max_size=3).map("".join),
        st.builds("(?:{}|{})".format, parts, parts),
        st.builds("(?:{}){}".format, parts, st.sampled_from(REPEATS)),
        st.builds("{}{})".format, st.sampled_from(GROUPS), parts),
        st.builds("(?<{}{})".format, st.sampled_from("=!"), fixed_width),
    )


PATTERNS = st.recursive(st.sampled_from(ATOMS + ANCHORS), _larger, max_leaves=8)
FLAGS = st.sampled_from([0, 0, re.I, re.M, re.S, re.A, re.I | re.M | re.S])


def matches(pattern, text, search, flags=0):
    """`re.search` itself skips some matches of a leading `(?a:...)`, so it is spelled out."""
    compiled = re.compile(pattern, flags)
    if search:
        return any(compiled.match(text, start) for start in range(len(text) + 1))
    return bool(compiled.fullmatch(text))


@settings(max_examples=150)
@given(PATTERNS, FLAGS, st.booleans(), st.sampled_from([BOOLEAN, TROPICAL, COUNTING]))
def test_agrees_with_re(pattern, flags, search, semiring):
    a = regex(pattern, semiring, alphabet=LETTERS, search=search, flags=flags)
    for text in TEXTS:
        expected = semiring.one if matches(pattern, text, search, flags) else semiring.zero
        assert a.weight(text) == expected, text


@given(PATTERNS, FLAGS, st.booleans(), st.lists(st.text("aBé\n ٧€😀", max_size=4), max_size=9))
def test_utf8_agrees_with_re(pattern, flags, search, texts):
    a = regex(pattern, utf8=True, search=search, flags=flags)
    for text in texts:
        assert a.weight(text.encode()) == matches(pattern, text, search, flags), text


@pytest.mark.parametrize(
    ("pattern", "accepted", "rejected"),
    [
        ("(?i)ß", ["ß", "ẞ"], ["ss"]),
        ("(?i)[j-l]", ["K", "\u212a"], ["m"]),
        (r"\d", ["7", "\u0667"], ["²"]),
        (r"(?a)\d", ["7"], ["\u0667"]),
        ("<.*?>", ["<a>b>"], ["<a>b"]),
        ("a|ab", ["a", "ab"], ["b"]),
        ("ba{0}b", ["bb"], ["bab"]),
        ("a{,2}", ["", "aa"], ["aaa"]),
        ("^a$", ["a"], ["a\n"]),
        ("a$\n", ["a\n"], ["a"]),
        ("(^a|b)+", ["ab"], ["ba"]),
        ("(?x) a b # (?>c)", ["ab"], ["a b"]),
        (r"(?=.*\d)(?!.*(?<=a)a).{3,}", ["a1a"], ["aa1", "abc", "a1"]),
    ],
)
def test_known_traps(pattern, accepted, rejected):
    texts = accepted + rejected
    in_characters, in_bytes = regex(pattern, alphabet="".join(texts)), regex(pattern, utf8=True)
    assert [text for text in texts if in_characters.weight(text)] == accepted
    assert [text for text in texts if in_bytes.weight(text.encode())] == accepted


@pytest.mark.parametrize(
    "pattern", [r"\d|\s", "(?i)[a-zµǅ\U00010400-\U00010410]", "(?ai)[k-sé]", "[\u07fe-\u0801]"]
)
def test_classes_hold_the_same_characters_as_in_re(pattern):
    expected = re.findall(pattern, "".join(map(chr, range(sys.maxunicode + 1))))
    assert [bytes(word).decode() for word in words(regex(pattern, utf8=True))] == expected


def test_only_valid_utf8_is_accepted():
    a = regex("(?s).", COUNTING, utf8=True)
    edges = "\0\x7f\x80\u07ff\u0800\ud7ff\ue000\uffff\U00010000\U0010ffff"
    assert {a.weight(character.encode()) for character in edges} == {1}
    invalid = b"\x80", b"\xc0\x80", b"\xe0\x9f\xbf", b"\xed\xa0\x80", b"\xf4\x90\x80\x80"
    assert not any(map(a.weight, invalid))


@pytest.mark.parametrize("pattern", [".", "[^a]", r"\w", r"\d", r"(?a)\D", r"[a\s]", "[^ab]"])
def test_open_ended_classes_need_an_alphabet(pattern):
    with pytest.raises(ValueError, match=r"open-ended.*alphabet=.*utf8=True"):
        regex(pattern)


def test_no_named_character_is_left_out():
    assert regex(r"(?i)\bk(?!.)").alphabet == {"k", "K", "\u212a"}
    assert regex(r"\d", flags=re.ASCII).alphabet == set("0123456789")
    assert list(words(regex("x|[^y]|[a-z]", alphabet="a"))) == [("a",), ("x",)]
    with pytest.raises(ValueError, match="search=True"):
        regex("a", search=True)


@pytest.mark.parametrize("semiring", [COUNTING, REAL, LOG, finite_field(2), Languages()])
@pytest.mark.parametrize("pattern", ["a*a*", "(a|a|aa)*", "(a*)*", "(a?){3}|a{4,}", "(|a)+"])
def test_a_word_weighs_one_however_many_ways_it_matches(semiring, pattern):
    a = regex(pattern, semiring)
    assert [a.weight("a" * n) for n in range(6)] == [semiring.one] * 6


def test_a_pattern_that_is_small_backward_stays_small():
    a = regex("[ab]*a[ab]{30}|a+", COUNTING)
    assert a.num_states < 100
    assert ambiguity(a) == "unambiguous"
    assert [a.weight(text) for text in ("a" * 40, "ba" + "b" * 30, "b" * 40)] == [1, 1, 0]


@pytest.mark.parametrize("pattern", ["(a?){2000}", "(a*b*){1000}", r"^(\ba?$){1000}", "a{0,2000}"])
def test_size_is_linear(pattern):
    assert regex(pattern, TROPICAL).num_arcs < 20_000


@pytest.mark.parametrize(
    ("pattern", "position", "reason"),
    [
        (r"(a)[\1]\\1\101\1", 14, "back-reference"),
        (r"(?P<x>a)(?P=x)", 8, "back-reference"),
        (r"[*+]\++a*+a", 8, "possessive"),
        ("a}+b{1,2}+", 4, "possessive"),
        ("(?#(?>)(?>a)", 7, "atomic"),
        ("(?x) # (?>\n(?>a)", 11, "atomic"),
        ("(a)?(?(1)b|c)", 4, "conditional"),
        ("ab(c", 2, "missing"),
        ("(?<=a+)b", None, "fixed-width"),
        ("a{2}b{1000000000}", 5, "repeats"),
        ("a{99999999999999999999}", 1, "repeats"),
        ("((a{100}){1000}){100}", 9, "repeats"),
        ("(){4000000000}", 2, "repeats"),
        ("(?:" * 100_000, 300, "nest more than 100"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals_give_the_position(pattern, position, reason):
    with pytest.raises(ValueError, match=reason) as caught:
        regex(pattern)
    assert isinstance(caught.value, re.error)
    assert pickle.loads(pickle.dumps(caught.value)).pos == position


@pytest.mark.parametrize(("opening", "closing"), [("(b|", ")+"), ("(?=", ")a?"), ("(?<!", ")")])
def test_the_deepest_nesting_works(opening, closing):
    pattern = opening * 100 + "a" + closing * 100
    assert regex(pattern).weight("a") == bool(re.fullmatch(pattern, "a"))


def test_arguments():
    assert regex(re.compile("a", re.IGNORECASE)).weight("A")
    assert regex("(?!)").num_states == 0
    assert list(words(regex(""))) == [()]
    with pytest.raises(TypeError, match="utf8=True"):
        regex(b"a")
    with pytest.raises(ValueError, match="single characters"):
        regex(".", alphabet=["ab"])


@pytest.mark.parametrize(
    ("pattern", "semiring"), [("[ab]{20}a[ab]*a[ab]{20}", REAL), ("[ab]*(?<=a.{30})", BOOLEAN)]
)
def test_exponential_patterns_stop(pattern, semiring, monkeypatch):
    for limit in {"max_memory": "1M"}, {"timeout": 0.01}:
        with pytest.raises(BudgetExceeded) as caught:
            regex(pattern, semiring, **limit)
        assert caught.value.limit in limit
    for module in "graphs", "lookaround":
        monkeypatch.setattr(f"wfsa._regex.{module}.MAX_STATES", 500)
    with pytest.raises(BudgetExceeded, match="more than"):
        regex(pattern, semiring)


def test_schemastore(corpus):
    folder = corpus / "regex/schemastore-regex"
    texts = json.loads((folder / "strings.json").read_text())
    with gzip.open(folder / "patterns.jsonl.gz") as lines:
        records = [record for record in map(json.loads, lines) if "search" in record]
    for record in records:
        for mode in "search", "fullmatch":
            a = regex(
                record["pattern"], alphabet="".join(texts), search=mode == "search", flags=re.A
            )
            assert [i for i, found in enumerate(a.weights(texts)) if found] == record[mode], record


def test_fowler(corpus):
    paths = sorted((corpus / "regex/fowler-regex").glob("*.toml"))
    for case in (case for path in paths for case in tomllib.loads(path.read_text())["test"]):
        pattern, text = case["regex"], case["haystack"]
        if "[[:" not in pattern:  # POSIX classes are not Python's syntax
            text = text.encode().decode("unicode_escape") if case.get("unescape") else text
            pattern = rf"\A(?:{pattern})" if case.get("anchored") else pattern
            flags = re.IGNORECASE * case.get("case-insensitive", False)
            a = regex(pattern, alphabet=text, search=True, flags=flags)
            assert a.weight(text) == bool(case["matches"]), case


def test_the_timeout_holds_while_the_pattern_is_parsed(monkeypatch):
    """`re` takes quadratic time for two long literals with a common prefix."""

    def endless(*_):
        while True:
            pass

    monkeypatch.setattr("wfsa._regex.pattern.parse", endless)
    with pytest.raises(BudgetExceeded, match="timeout"):
        regex("ab|ac", timeout=0.01)
