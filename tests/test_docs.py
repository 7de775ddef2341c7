"""The examples of the manual and of the docstrings run, and print what they say."""

import ast
import doctest
import re
import runpy
import shutil

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SCRIPTS = sorted((ROOT / "docs/examples").glob("*.py"))
SOURCES = [
    path
    for package in ("semiring", "wfsa", "determinize")
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>>" in path.read_text()
]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_pages(page):
    text = page.read_text()
    sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(sessions, {}, page.name, str(page), 0)
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(test).failed
    prose = re.sub(r"```.*?```", "", text, flags=re.DOTALL)
    for link, section in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not section or section in sections_of(target), f"{link}#{section}"


def sections_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(ROOT)))
def test_docstrings(path):
    """They are read from the source, since a public class does not name its own module."""
    if path.name == "torch.py":
        pytest.importorskip("torch")
    parser, runner = doctest.DocTestParser(), doctest.DocTestRunner(optionflags=FLAGS)
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and ">>>" in node.value:
            runner.run(parser.get_doctest(node.value, {}, path.name, str(path), node.lineno))
    assert runner.tries
    assert not runner.failures


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_scripts_print_what_their_page_shows(script, capsys):
    if script.name == "pictures.py" and not shutil.which("dot"):
        pytest.skip("Graphviz is not installed")
    if "import torch" in script.read_text():
        pytest.importorskip("torch")
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    if (own_page := script.with_suffix(".md")).exists():
        assert script.read_text() in own_page.read_text()
    assert any(script.name in page.read_text() and printed in page.read_text() for page in PAGES), (
        printed
    )
