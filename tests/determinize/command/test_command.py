import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

from determinize import analyze
from determinize._command import main
from tests.support import ROOT
from tests.wfsa.formats.samples import paths
from wfsa import read, read_archive, read_transducer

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
        ("0 1 a .5\n0 2 a .5\n0 3 b .75\n1\n2\n3\n", "--semiring real --best 1", "1.0\ta\n"),
        ("0 1 a x 1\n0 1 a y 2\n1\n", "--best 2", "1.0\ta\tx\n2.0\ta\ty\n"),
        ("0 1 a 2\n0 2 a 4\n1\n2\n", "--semiring counting", "0\t1\ta\t2.0\n1\t3.0\n"),
        ("0 1 a mu\n1\n", "--semiring rational-functions:lambda,mu", "0\t1\ta\tmu\n1\n"),
        (LATTICE, "--beam 1", "0\t1\ta\t3.5\n1\t2\tb\n2\n"),
        ("0 1 a 1/2\n0 2 a 1/3\n1\n2\n", "--semiring rational", "0\t1\ta\t5/6\n1\n"),
        ("0 1 a 3\n0 2 a 4\n1\n2\n", "--semiring finite_field:5", "0\t1\ta\t2.0\n1\n"),
        ("0 1 a p\n0 2 a q\n1\n2\n", "--semiring rational_functions:p,q", "0\t1\ta\tp+q\n1\n"),
        ("[p]\n0,[p]->[q]\n0,[p]->[p]\n[q]\n", "", "[0]\n0,[0]->[1]\n0,[1]->[1]\n[1]\n"),
        ("0 1 a\n1 2 b\n2\n", "--initial 1=2 --final 1 --final 2", "0\t1\tb\t2.0\n0\t2.0\n1\n"),
        ("0 1 -\n1 2 a\n2\n", "--epsilon -", "0\t1\ta\n1\n"),
        ("0 1 7\n1 2 1\n2\n", "--epsilon 7", "0\t1\t1\n1\n"),
        ("u\n0 1 5 1,10,\n1\n", "--acoustic-scale 0.5 --lm-scale 2", "0\t1\t5\t7.0\n1\n"),
        ("N=2 L=1\nJ=0 S=0 E=1 W=a ds=-1\n", "--scales ds=2 --best 1", "2.0\ta\n"),
        ("0 1 1 -2\n1 2 -1 0\n2\n", "--from k2 --best 1", "2.0\t1\n"),
        ("0\t1\t \t \n1\t2\t@0@\t@0@\n2\n", "", "0\t1\t \t \n1\n"),
        ("0 1 a\n0 2 a\n1\n2\n--\n0 1 b\n1\n", "", "0\t1\ta\n1\n--\n0\t1\tb\n1\n"),
        ("u\n0 1 5 1,1,\n1\n\nv\n0 1 6\n1\n", "--best 1", "u\t2.0\t5\nv\t0.0\t6\n"),
        (
            "0 1 a (1,2)\n0 1 a (3,4)\n1\n",
            "--semiring product(tropical,real)",
            "0\t1\ta\t(1.0,6.0)\n1\n",
        ),
        (DIVERGENT, "--minimize", "0\t1\ta\n1\t1\ta\t1.0\n1\n"),
        (LATTICE, "--minimize --beam 1", "0\t1\ta\t3.5\n1\t2\tb\n2\n"),
        ("0 1 a x 1\n0 2 a x 2\n1\n2\n", "", "0\t1\ta\tx\t1.0\n1\t0.0\n"),
        ("0 1 a x 1\n0 1 a y 2\n1\n", "--keep best", "0\t1\ta\tx\t1.0\n1\t0.0\n"),
        ("0 1 7 8\n1\n", "--no-acceptor --project output", "0\t1\t8\n1\n"),
    ],
)
def test_options(run, text, arguments, expected):
    assert run(text, *arguments.split())[:2] == (0, expected)


def test_explain(run, interpreted):
    printed = run(DIVERGENT, "--explain")[1]
    assert printed.startswith("diverges")
    assert printed == f"{analyze(read('in'))}\n"
    assert re.search("determinizable +yes", printed)


def test_the_advice_on_a_run_that_never_ends_works(run):
    status, _, [message] = run(DIVERGENT)
    assert (status, re.findall(r"--\w+", message)) == (3, ["--beam", "--best", "--minimize"])
    for flags in "--beam 5", "--best 5", "--minimize":
        assert run(DIVERGENT, *flags.split())[0] == 0


@pytest.mark.parametrize(
    ("text", "arguments", "status", "message"),
    [
        (DIVERGENT, "", 3, "never ends"),
        (LATTICE, "--budget 2", 3, "larger --budget"),
        (LATTICE, "--max-memory 1", 3, "--max-memory is 1 bytes"),
        (LATTICE, "--timeout 0", 3, "timeout"),
        (LATTICE, "--budget few", 2, "neither a number"),
        (LATTICE, "--semiring tropicl", 2, "none of boolean, tropical"),
        ("0 1 a -1\n1\n", "--semiring real --best 1", 1, "negative"),
        (LATTICE, "-o nowhere/out", 1, "nowhere/out: No such file"),
        ("0 1 a\n1\n", "--semiring lexicographic(real,real)", 2, "plus must pick"),
        ("0 0 <eps>\n0\n", "--semiring log", 1, "diverges"),
        ("0 1 1 -2\n1 2 -1 0\n2\n", "", 1, "Pass --from k2"),
        ("0 1 a x 1\n0 1 a y 2\n1\n", "", 1, "--keep best"),
        ("0 1 @C.x@\n1\n", "", 1, "pass --keep-special to"),
        ("0 1 a\n1\n", "--final 5", 1, "no state '5'"),
        ("0 1 a\n1\n", "--regex a", 2, "not allowed with"),
        ("0 1 a\n1\n", "--utf8", 2, "need --regex"),
        ("0 1 3 3\n1\n", "", 1, "in, line 1: every arc has four integers"),
    ],
)
def test_an_error_is_one_message(run, text, arguments, status, message):
    found, out, [line] = run(text, *arguments.split())
    assert (found, out) == (status, "")
    assert message in line


def test_each_option_of_read_has_a_flag(run):
    usage = run("", "--help")[1]
    for name in list(inspect.signature(read).parameters)[1:]:
        assert f"--{name.replace('_', '-')}" in usage


def test_ids_are_kept(run):
    Path("words").write_text("<eps> 0\napple 1\nbean 2\n")
    assert run("0 1 2\n1\n", "--symbols", "words", "-o", "out.fst")[0] == 0
    assert read("out.fst", symbols={2: "two"}).weight(["two"]) == 0


@pytest.mark.parametrize("name", ["out", "out.ark", "out.far"])
def test_an_archive_goes_entry_by_entry(run, name):
    text = "v\n0 1 5 1,1,\n0 2 5 3,0,\n1\n2\n\nu\n0 1 6\n1\n"
    status, _, summaries = run(text, "-o", name)
    assert (status, [line[:3] for line in summaries]) == (0, ["v: ", "u: "])
    assert {key: paths(a) for key, a in read_archive(name)} == {"v": {((5,), 2)}, "u": {((6,), 0)}}


def test_plain_fsts_stay_plain(run):
    text = "u \n0\t1\t3\t4\t0.5\n1\t0.0\n\n"
    assert run(text * 2)[:2] == (0, text * 2)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdout")
def test_standard_output_by_name_is_appended_to(tmp_path):
    (log := tmp_path / "log").write_text("before\n")
    with log.open("a") as stdout:
        command = [sys.executable, "-m", "determinize", "-", "-o", "/dev/stdout"]
        subprocess.run(command, input=b"0 1 a\n1\n", stdout=stdout, cwd=ROOT, check=True)
    assert log.read_text() == "before\n0\t1\ta\n1\n"


def test_without_standard_error(run, monkeypatch):
    monkeypatch.setattr("sys.stderr", None)
    assert run("0 1 a\n1\n")[:2] == (0, "0\t1\ta\n1\n")


@pytest.mark.parametrize(
    "text",
    [
        "0 1 3 3\n1\n",
        "0 1 1 -2\n1 2 -1 0\n2\n",
        "0 1 @C.x@\n1\n",
        "0 1 a x 1\n0 1 a y 2\n1\n",
        "0 1 α α\n1 2 ε ε\n2\n",
        "0\t1\tten two\t12\n1\n",
        "1\t2\tb\t@0@\n0\t1\ta\ta\n2\n",
        "2\n0 1 5\n1\n",
        "base=10 wdpenalty=-2\nN=2 L=1\nJ=0 S=0 E=1 W=a\n",
    ],
)
def test_each_flag_that_an_error_advises_works(run, text):
    status, _, [message] = run(text)
    advice = re.findall(r"--(?:from|keep|epsilon) \w+|--[\w-]+(?:=\S+)?", message)
    assert (status, bool(advice)) == (1, True)
    for flags in advice:
        assert run(text, *flags.split())[0] == 0, flags


def test_an_entry_that_fails_is_named_and_nothing_is_written(run):
    status, _, [_, message] = run(f"{LATTICE}--\n{DIVERGENT}", "-o", "out")
    assert (status, message[:16], Path("out").exists()) == (3, "determinize: 1: ", False)
    assert "holds one automaton" in run(f"{LATTICE}--\n{LATTICE}", "-o", "out.fst")[2][-1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["ab|ac", "--minimize"], ["ab", "ac"]),
        (["[^a]", "--alphabet", "a01"], ["0", "1"]),
        (["a b"], ["a b"]),
        (["é|\\0", "--utf8"], ["é".encode(), b"\0"]),
    ],
)
def test_patterns(arguments, words, tmp_path):
    assert main(["--regex", *arguments, "-o", str(tmp_path / "out")]) == 0
    assert {word for word, _ in paths(read(tmp_path / "out"))} == set(map(tuple, words))


def test_the_best_alignment_of_each_sentence(run):
    text = "u\n0 1 7 1,1,3_4\n0 1 7 1,0,3_5\n0 1 8 4,0,6\n1\n"
    assert run(text, "--invert", "--keep", "best", "--minimize", "-o", "out.fst")[0] == 0
    assert paths(read_transducer("out.fst")) == {((7,), (3, 5), 1), ((8,), (6,), 4)}


def test_compile_reports_each_step_and_the_folder(monkeypatch, capsys):
    monkeypatch.setattr("determinize._precompile.precompile", lambda done: done("LOG") or "cache")
    assert main(["--compile"]) == 0
    assert capsys.readouterr() == ("cache\n", "determinize: compiled LOG\n")
