"""The examples in the manuals of earlier releases still run. They come from git's history."""

import doctest
import io
import re
import runpy
import subprocess
import tarfile

import pytest

from tests.support import ROOT

RELEASES = ["b215a58", "73a1519"]
PICTURES = {"paper_table.py", "pictures.py"}  # slow, and today's manual has them too


@pytest.fixture(params=RELEASES)
def manual(request, tmp_path, monkeypatch):
    """The folder of a release's README and docs, as the working folder."""
    command = ["git", "-C", ROOT, "archive", request.param, "README.md", "docs"]
    try:
        archive = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("this copy has no history")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            (tmp_path / member.name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / member.name).write_bytes(files.extractfile(member).read())
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_pages_print_what_they_did(manual):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE | doctest.IGNORE_EXCEPTION_DETAIL
    runner = doctest.DocTestRunner(optionflags=flags)
    for page in sorted(manual.rglob("*.md")):
        sessions = "\n".join(re.findall(r"```pycon\n(.*?)```", page.read_text(), re.DOTALL))
        runner.run(doctest.DocTestParser().get_doctest(sessions, {}, page.name, str(page), 0))
    assert runner.tries > 100
    assert not runner.failures


def test_scripts_print_what_they_did(manual, capsys):
    for script in sorted(manual.glob("docs/examples/*.py")):
        if script.name not in PICTURES:
            runpy.run_path(str(script), run_name="__main__")
            assert capsys.readouterr().out in script.with_suffix(".md").read_text(), script.name
