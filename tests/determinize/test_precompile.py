"""The list of kernels covers the operations, and what it names can be compiled ahead of time."""

import contextlib
import tempfile
from pathlib import Path

import pytest

import semiring
import wfsa
from determinize import (
    BudgetExceeded,
    _precompile,
    best_words,
    determinize,
    equivalent,
    lazy,
    twins,
)
from semiring._runtime import Kernel
from semiring._runtime.compiler import MachineCode, shipped
from semiring._runtime.tuples import for_interpreter
from tests import jobs
from wfsa import EPSILON, WFSA

_CYCLE, _BUDGET = 100, 200  # states


def _examples(ring):
    """Acyclic, with ε, and with a large cycle; with weights worse than one, and better."""
    fork = [(0, "a", 1), (0, "a", 1), (0, "a", 2), (1, "b", 3), (2, "b", 3), (0, "c", 4)]
    cycle = [(q, "a", (q + 1) % _CYCLE) for q in range(_CYCLE)]
    for arcs in fork, [*fork, (1, EPSILON, 2)], [*fork, (3, "a", 0)], cycle:
        for cost in 2.0, -2.0:
            costs = [(*arc, cost if arc == arcs[0] else 3.0) for arc in arcs]
            a = WFSA(semiring.TROPICAL, costs, [0], [3])
            yield wfsa.convert(a, ring)


def _written_and_read(a):
    for format in "att", "openfst":
        with tempfile.TemporaryDirectory() as folder:
            wfsa.write(a, path := Path(folder, "a"), format=format)
            wfsa.read(path, a.semiring, format=format)


def _transducer(a):
    return wfsa.relabel(wfsa.compose(a, a), output={"a": EPSILON})


def _width(a):
    return a.semiring.one


_OPERATIONS = (
    *(wfsa.trim, wfsa.reverse, wfsa.remove_epsilon, wfsa.push, wfsa.total_weight),
    *(wfsa.shortest_distance, wfsa.shortest_path, twins, wfsa.posteriors, _written_and_read),
    lambda a: wfsa.minimize(determinize(a, budget=_BUDGET)),
    lambda a: determinize(a, beam=_width(a), budget=_BUDGET),
    lambda a: best_words(a, 2),
    lambda a: lazy(a).weight("a"),
    lambda a: equivalent(a, wfsa.push(a)),
    lambda a: a.weights([["a", "b"]]),
    lambda a: wfsa.sample(a, 1, seed=0),
    lambda a: wfsa.compose(t := _transducer(a), wfsa.invert(t)),
    lambda a: _transducer(a).apply("ab").num_states,
    lambda a: determinize(_transducer(a), budget=_BUDGET),
    lambda a: determinize(_transducer(a), keep="best", budget=_BUDGET),
    lambda a: determinize(wfsa.WFST.from_pairs(a.semiring, [("a", "xy")])),
    lambda a: wfsa.prune(a, _width(a)),
    lambda a: wfsa.intersect(a, a),
    lambda a: wfsa.intersect(a, a, beam=_width(a)),
)


@pytest.mark.parametrize(
    "ring", [semiring.BOOLEAN, semiring.TROPICAL, semiring.LOG, semiring.REAL], ids=str
)
def test_operations_ask_only_for_listed_kernels(ring, monkeypatch, compiled, pytestconfig):
    asked = set()

    def as_python(kernel, *args, limits=None, work=0):
        ring = args[0] if kernel.function.__code__.co_varnames[0] == "ring" else None
        code = kernel._code(ring)
        asked.add(_precompile.Line(code.name, code.weights, code.signature_of(args)))
        return kernel._interpret(for_interpreter(args), limits)

    monkeypatch.setattr(Kernel, "compiled", as_python)
    monkeypatch.setattr(Kernel, "is_loaded", lambda *_: True)
    for a in _examples(ring):
        for operation in _OPERATIONS:
            with contextlib.suppress(TypeError, ValueError, ArithmeticError, BudgetExceeded):
                operation(a)  # unless it is not for this semiring, or not for this automaton
    assert len(asked) > 20
    if not pytestconfig.getoption("--record-kernels"):
        missing = sorted(line.kernel for line in asked - set(_precompile.listed()))
        assert not missing, "run `pytest --record-kernels`"


def test_the_main_jobs():
    jobs.synthetic_jobs()


def test_the_main_jobs_on_real_files(corpus):
    jobs.real_jobs(corpus)


@pytest.mark.skipif(not shipped.contents(), reason="the package was not built, or edited since")
def test_every_listed_kernel_is_shipped():
    for line in _precompile.listed():
        variants = [*_precompile.variants([line], _precompile.SHIPPED)]
        codes = [MachineCode(function, ring) for function, ring, _ in variants]
        assert not codes or any(code.is_shipped(line.signature) for code in codes), line
