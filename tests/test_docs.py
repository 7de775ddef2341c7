"""The manual's examples run, and print what it says."""

import doctest
import re
import runpy
import shutil

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SCRIPTS = sorted((ROOT / "docs/examples").glob("*.py"))


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs/examples", tmp_path / "docs/examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_pages(page):
    text = page.read_text()
    sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(sessions, {}, page.name, str(page), 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert not doctest.DocTestRunner(optionflags=flags).run(test).failed
    for link in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_scripts_print_what_their_page_shows(script, capsys):
    if script.name == "pictures.py" and not shutil.which("dot"):
        pytest.skip("Graphviz is not installed")
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    if (own_page := script.with_suffix(".md")).exists():
        assert script.read_text() in own_page.read_text()
    assert any(script.name in page.read_text() and printed in page.read_text() for page in PAGES), (
        printed
    )
