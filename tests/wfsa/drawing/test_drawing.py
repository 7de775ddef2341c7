import shutil
from xml.etree import ElementTree

import pytest

from determinize import determinize
from semiring import BOOLEAN, TROPICAL
from tests.support import att
from wfsa import EPSILON, WFSA, WFST, draw, families, transition_monoid

needs_dot = pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")


def texts(svg):
    return [
        node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    ]


@needs_dot
@pytest.mark.parametrize(
    "name",
    [
        'say "x"',
        "a\\",
        "\\N\\n",
        '\\"',
        "<b>x</b>",
        "&amp;",
        "</text><script>",
        "a:b",
        "{a|b}",
        "ü→",
    ],
)
def test_names_stay_text(name, tmp_path):
    draw(WFSA(BOOLEAN, [(name, name, name)], [name], [name]), tmp_path / "a.svg")
    assert texts((tmp_path / "a.svg").read_bytes()) == [name, name]


@needs_dot
def test_weights_residuals_and_formats(tmp_path):
    d = determinize(att("0 1 a 1; 0 2 a 3; 1; 2 0.5"))
    assert {"a/1", "{1, 2/2}"} <= set(texts(draw(d, residuals=True).pipe(format="svg")))
    draw(d, tmp_path / "d.png")
    assert (tmp_path / "d.png").read_bytes().startswith(b"\x89PNG")
    assert "a/1" in texts(d._repr_mimebundle_()["image/svg+xml"])


def test_a_cayley_graph_names_elements_by_their_words():
    source = draw(transition_monoid(families.coprime_cycles([3]))).source
    assert all(f"label={name}" in source for name in ('"ε"', "a", '"a a"'))


def test_a_huge_automaton_is_summarized():
    d = determinize(families.moore(12))
    assert "4,095 states" in draw(d).source
    assert d._repr_mimebundle_() == {"text/plain": repr(d)}


def test_a_missing_dot_gets_a_hint(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RuntimeError, match="install graphviz"):
        draw(att("0"), tmp_path / "a.svg")
    assert "install graphviz" in att("0")._repr_mimebundle_()["text/plain"]
    draw(att("0"), tmp_path / "a.dot")
    assert [path.name for path in tmp_path.iterdir()] == ["a.dot"]


@needs_dot
def test_a_transducer_shows_input_and_output():
    t = WFST(TROPICAL, [(0, "a", "<b>", 1, 2), (1, EPSILON, "x", 1)], [0], [1])
    assert {"a:<b>/2", "ε:x"} <= set(texts(t._repr_mimebundle_()["image/svg+xml"]))


def test_the_residuals_of_a_transducer_show_their_pending_output():
    t = WFST(TROPICAL, initial=[0])
    t.residuals = lambda state: {1: (("x", "y"), 2.0), 3: ((), 0.0)}
    assert "{1:x y/2, 3}" in draw(t, residuals=True).source
