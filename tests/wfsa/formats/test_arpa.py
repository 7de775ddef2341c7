import io
import itertools
import json
import math
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from semiring import LOG, REAL, TROPICAL
from wfsa import BACKOFF, FormatError, read, write

MODEL = r"""A model begins with \data\ and lists
\2-grams:
p_2 wd_1 wd_2

\data\
ngram 1=4
ngram  2 =  3

\1-grams:
-99	<s>	-0.5
-1.0	</s>
-0.5	a	0.25
-0.75 b

\2-grams:
-0.125	<s> a
-0.0000	</s> <s>
-2	a </s>

\end\
"""


def model(text, *args):
    return read(io.StringIO(text), *args, format="arpa")


def as_text(ngrams, order):
    sections = [[g for g in ngrams if len(g) == n] for n in range(1, order + 1)]
    lines = ["\\data\\", *(f"ngram {n}={len(s)}" for n, s in enumerate(sections, 1))]
    for n, section in enumerate(sections, 1):
        lines += [f"\\{n}-grams:", *(" ".join([ngrams[g][0], *g, ngrams[g][1]]) for g in section)]
    return "\n".join([*lines, "\\end\\"])


def cost_by_definition(ngrams, order, sentence):
    def logarithm(ngram):
        if ngram in ngrams:
            return float(ngrams[ngram][0])
        return float(ngrams.get(ngram[:-1], ["", ""])[1] or 0) + logarithm(ngram[1:])

    words = "<s>", *sentence, "</s>"
    windows = (words[max(0, end - order) : end] for end in range(2, len(words) + 1))
    return -math.log(10) * sum(map(logarithm, windows))


@given(data=st.data(), order=st.integers(1, 4))
@settings(max_examples=60)
def test_any_set_of_ngrams_against_the_definition(data, order):
    """Prefixes and suffixes may be missing, and n-grams may cross sentences."""
    vocabulary = ["a", "b", "<s>", "</s>"]
    ngram = st.lists(st.sampled_from(["a", "b", *vocabulary]), min_size=1, max_size=order)
    listed = [(word,) for word in vocabulary] + data.draw(st.lists(ngram.map(tuple), max_size=20))
    backoff = st.sampled_from(["", "-0.7", "0.3", "-0.11", "-inf"])
    ngrams = {
        g: (
            data.draw(st.sampled_from(["-0.5", "-1.3", "0"] + ["-inf"] * (g[-1] == "b"))),
            data.draw(backoff),
        )
        for g in listed
    }
    sentences = [s for n in range(5) for s in itertools.product("ab", repeat=n)]
    expected = [cost_by_definition(ngrams, order, sentence) for sentence in sentences]
    assert model(as_text(ngrams, order)).weights(sentences) == pytest.approx(expected)


def test_a_model_as_it_really_comes(tmp_path):
    (tmp_path / "model").write_bytes(MODEL.replace("\n", "\r\n").encode())
    a = read(tmp_path / "model")
    assert (a.semiring, set(a.alphabet), dict(a.initial)) == (TROPICAL, {"a", "b"}, {("<s>",): 0})
    assert list(a.arcs(("a",))) == [(("a",), BACKOFF, (), pytest.approx(-0.25 * math.log(10)))]
    assert model(MODEL, REAL).weight("ab") == pytest.approx(10 ** (-0.125 + 0.25 - 0.75 - 1))
    write(a, tmp_path / "model.json")
    for copy in read(tmp_path / "model.json"), pickle.loads(pickle.dumps(a)):
        assert list(copy.arcs()) == list(a.arcs())


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("\\end\\\n", "", 19, r"expected the heading \\end\\, but the file ends"),
        ("\\data\\\n", "", 19, r"expected the heading \\data\\"),
        ("\n\\2-grams:\n-", "\n\\3-grams:\n-", 15, r"\\2-grams:, not \\3-grams:"),
        ("2 =  3", "3=3", 7, "expected `ngram 2=`"),
        ("2 =  3", "2=2", 18, "announces 2 2-grams, but their section has 3"),
        ("2 =  3", "2=4", 18, "announces 4 2-grams"),
        ("-0.75 b", "-0.75", 13, "1 word and perhaps a back-off weight, not 1 field$"),
        ("-0.75 b", "-0,75 b", 13, "number for the logarithm of a probability"),
        ("0.25", "nan", 12, "'nan' cannot be the logarithm of a back-off weight"),
        ("-0.75 b", "-0.75 a", 13, "'a' is listed twice"),
        ("</s> <s>", "<s> a", 17, "'<s> a' is listed twice"),
        ("<s> a", "<s> c", 16, "'c' is not among the 1-grams"),
        ("-99\t<s>", "-99\tc", 9, "lack <s>"),
        ("-2\ta", "-inf\ta", 18, "write -99"),
    ],
)
def test_damage_is_reported_with_its_line(old, new, line, message):
    with pytest.raises(FormatError, match=message) as error:
        model(MODEL.replace(old, new))
    assert error.value.line == line


@given(
    st.integers(40, len(MODEL)),
    st.integers(0, 12),
    st.sampled_from(["", "\n", " ", "\\", "#", "1e999", "-1e299", "a", "0", "\\end\\\n", "\xa0"]),
)
@settings(max_examples=200)
def test_a_damaged_model_is_read_or_refused(start, length, patch):
    text = MODEL[:start] + patch + MODEL[start + length :]
    try:
        stays_in_range = not math.isnan(model(text).weight("ab"))
    except FormatError as error:
        stays_in_range = 1 <= error.line <= text.count("\n") + 1
    assert stays_in_range


@pytest.mark.parametrize("name", ["pocketsphinx-turtle", "sphinx4-weather", "pocketsphinx-en-us"])
def test_real_models(corpus, name):
    answers = json.loads((corpus / "speech" / name / "answers.json").read_text())
    a = read(corpus / "speech" / name / "lm.arpa.gz", LOG)
    assert [a.num_states, a.num_arcs] == answers["G"]
    for sentence in answers["sentences"]:
        assert a.weight(sentence["text"].split()) == pytest.approx(sentence["cost_exact"], abs=1e-5)


def test_kaldis_models(corpus):
    def costs(name, *sentences):
        return read(corpus / "speech/kaldi-arpa" / f"{name}.arpa").weights(sentences)

    assert costs("input", "bbba", "ab") == pytest.approx([59.26477, 4.36082], abs=1e-5)
    assert costs("missing_backoffs", "ab") == pytest.approx([4.36082], abs=1e-5)
    logarithm = -1.30490 - 0.34958 - 0.01888 - 4.333333
    assert costs("unused_backoffs", "abb") == pytest.approx([-math.log(10) * logarithm])
    with pytest.raises(FormatError, match="lack <s>"):
        costs("missing_bos")
