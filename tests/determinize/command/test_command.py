import subprocess
import sys

import pytest

from determinize._command import main
from tests.support import ROOT
from wfsa import read

LATTICE = "0 1 a 1\n0 2 a 2\n0 2 c 9\n1 3 b 5\n2 4 b 1\n3 0.5\n4 0.5\n"
DIVERGENT = "0 1 a\n0 2 a\n1 1 a 1\n2 2 a 2\n1\n2\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(text, *arguments):
        (tmp_path / "in").write_text(text)
        try:
            status = main(["in", *arguments])
        except SystemExit as exit:
            status = exit.code
        out, err = capsys.readouterr()
        return status, out, [line for line in err.splitlines() if "compiling" not in line]

    return run


def test_from_standard_input_to_standard_output():
    command = [sys.executable, "-m", "determinize", "-"]
    done = subprocess.run(
        command, input="0 1 a 1\n0 2 a 2\n1\n2\n", capture_output=True, text=True, cwd=ROOT
    )
    assert (done.returncode, done.stdout) == (0, "0\t1\ta\t1.0\n1\n")
    assert done.stderr.startswith("3 states, 2 arcs -> 2 states, 1 arcs over TROPICAL in")


@pytest.mark.parametrize("name", ["out.att", "out.fst", "out.json.gz"])
def test_to_a_file(run, name):
    status, out, [summary] = run(LATTICE, "-o", name, "--minimize")
    assert (status, out, read(name).weight("ab")) == (0, "", 3.5)
    assert "-> 3 states" in summary


@pytest.mark.parametrize(
    ("text", "arguments", "expected"),
    [
        (LATTICE, "--best 2", "3.5\ta b\n10.5\tc b\n"),
        (LATTICE, "--beam 1", "0\t1\ta\t3.5\n1\t2\tb\n2\n"),
        ("0 1 a 1/2\n0 2 a 1/3\n1\n2\n", "--semiring rational", "0\t1\ta\t5/6\n1\n"),
        ("0 1 a 3\n0 2 a 4\n1\n2\n", "--semiring finite_field:5", "0\t1\ta\t2.0\n1\n"),
        ("0 1 a p\n0 2 a q\n1\n2\n", "--semiring rational_functions:p,q", "0\t1\ta\tp+q\n1\n"),
        ("[p]\n0,[p]->[q]\n0,[p]->[p]\n[q]\n", "", "[0]\n0,[0]->[1]\n0,[1]->[1]\n[1]\n"),
        ("0 1 7 8\n1\n", "--no-acceptor --project output", "0\t1\t8\n1\n"),
    ],
)
def test_options(run, text, arguments, expected):
    assert run(text, *arguments.split())[:2] == (0, expected)


def test_explain(run, interpreted):
    assert run(DIVERGENT, "--explain")[1].startswith("diverges")


@pytest.mark.parametrize(
    ("text", "arguments", "status", "message"),
    [
        (DIVERGENT, "", 3, "never ends"),
        (LATTICE, "--budget 2", 3, "larger --budget"),
        (LATTICE, "--max-memory 1", 3, "--max-memory is 1 bytes"),
        (LATTICE, "--timeout 0", 3, "timeout"),
        (LATTICE, "--budget few", 2, "neither a number"),
        (LATTICE, "--semiring tropicl", 2, "none of boolean, tropical"),
        (LATTICE, "--semiring log --best 1", 1, "idempotent"),
        (LATTICE, "-o nowhere/out", 1, "nowhere/out: No such file"),
        ("0 1 a\n1\n", "--semiring counting", 1, "no `inverse`"),
        ("0 0 <eps>\n0\n", "--semiring log", 1, "diverges"),
        ("0 1 3 3\n1\n", "", 1, "in, line 1: every arc has four integers"),
    ],
)
def test_an_error_is_one_message(run, text, arguments, status, message):
    found, out, [line] = run(text, *arguments.split())
    assert (found, out) == (status, "")
    assert message in line
