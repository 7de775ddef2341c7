"""BA and Mata."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from determinize import equivalent
from semiring import BOOLEAN, BudgetExceeded
from tests.wfsa.formats.samples import archive, parsed, paths, written
from wfsa import WFSA, FormatError, read


def bits(formula):
    return f"@NFA-bits\n%Initial (q0)\n%Final !q0\nq0 {formula} q1\nq1 \\false \\true\n"


def letters(text, **options):
    return {word[0] for word, _ in paths(parsed(text, **options))}


def test_rabits_comments():
    a = parsed("% note\n[0]\n%b,[0]->[1]\na,[0]->[1]\n% note\n[1]\n")
    assert (a.num_states, paths(a)) == (2, {(("a",), True)})
    with pytest.raises(ValueError, match="label '%b'"):
        written(WFSA.from_words(BOOLEAN, [["%b"]]), format="ba")


def test_only_ascii_blanks_part_names():
    assert letters("[0]\n\u3000,[0]->[1]\n[1]\n") == {"\u3000"}
    assert letters("@NFA-explicit\n%Initial p\n%Final q#1\np a\xa0b q#1 # c\n") == {"a\xa0b"}
    assert letters("source,target,label\n0,1,\u3000\n") == {"\u3000"}


FORMULAS = st.recursive(
    st.sampled_from(["a0", "a2", "a10", "\\true", "false"]),
    lambda inner: (
        st.builds("!{}".format, inner)
        | st.builds("({})".format, inner)
        | st.builds("{}{}{}".format, inner, st.sampled_from(["&", " | "]), inner)
    ),
)


@given(FORMULAS)
def test_formulas_mean_what_they_do_in_python(formula):
    python = formula.replace("!", "~").replace("\\true", "-1").replace("false", "0")
    expected = {
        x | y << 2 | z << 10
        for x, y, z in itertools.product([0, 1], repeat=3)
        if eval(python, {"a0": -x, "a2": -y, "a10": -z})
    }
    assert letters(bits(formula), bits=["a0", "a2", "a10"]) == expected


def test_letters_match_between_files():
    whole = parsed(bits("a1 | a2"))
    parts = parsed(bits("(!a2 & a1)") + "q0 (a2 & (a1 | !a1)) q1\n")
    assert equivalent(whole, parts)
    assert not equivalent(whole, parsed(bits("a2 | !a1")))
    assert letters(bits("y & (x | !x)")) == {("y",), ("x", "y")}
    assert letters(bits("a1") + "%Alphabet-enum a0 a1\n") == {2, 3}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        *((bits(x), {}, "line 4: expected a formula") for x in ("a1 a2", "(a1", "a1)(a1", "a1 &")),
        (bits("\\true"), {}, "line 4: .*`bits`"),
        (bits("a1"), {"bits": ["a0"]}, "line 4: .*'a1' is not in `bits`"),
        (bits("&".join(f"a{k}" for k in range(40))), {}, "40 variables"),
        (bits("a1") + "q1 a1 \\true\n", {}, "line 6"),
        ("@NFA-explicit\n%Initial p\np \\true q\n", {}, "line 3"),
        ("@NFA-explicit\n%Initial p & q\n", {}, "line 2: expected states"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(FormatError, match=message):
        parsed(text, **options)


def test_many_letters_stay_within_the_limit():
    with pytest.raises(BudgetExceeded):
        parsed(bits("\\true"), bits=[f"a{k}" for k in range(22)], max_memory="100M")


def test_sections_are_an_archive():
    assert [(key, len(a.alphabet)) for key, a in archive(bits("a1") + bits("a1 | a2"))] == [
        ("0", 1),
        ("1", 3),
    ]


def test_matas_own_file(corpus):
    a = read(corpus / "mata/armc-incl-easiest-aut1.mata")
    assert (a.num_states, a.num_arcs, list(a.final)) == (4, 13, ["q1"])
    assert a.weight([0b11100] * 3)
    assert not a.weight([0b11100] * 2)
