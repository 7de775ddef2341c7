"""Wherever the system refuses memory to a call that takes limits, that is `BudgetExceeded`."""

import contextlib
import inspect
import itertools

import pytest

import determinize
import semiring
import wfsa
from semiring import BOOLEAN, LOG, REAL, TROPICAL, BudgetExceeded
from semiring._runtime import Error, Limits

ARCS = [(0, "a", 1, 1.0), (0, "a", 2, 2.0), (1, "b", 3, 1.0), (2, "b", 3, 3.0), (3, "c", 0, 4.0)]
FUNCTIONS = {
    name: function
    for package in (semiring, wfsa, determinize)
    for name in package.__all__
    if inspect.isfunction(function := getattr(package, name))
    and "max_memory" in inspect.signature(function).parameters
    and function is not determinize.determinize_many  # it yields its errors
}


def arguments_for(function, folder):
    """The first of some guesses that the function accepts."""
    automata = [wfsa.WFSA(ring, ARCS, [0], [3]) for ring in (TROPICAL, LOG, REAL)]
    matrix, output = semiring.Matrix(BOOLEAN, [[0, 1], [1, 1]]), folder / "b.att"
    wfsa.write(automata[0], path := folder / "a.att")
    for a in *automata, wfsa.families.moore(3), wfsa.regex("ab"):
        guesses = [(a,), (a, a), (a, 2), (a, LOG), (a, output), ({"key": a}, folder / "b.ark")]
        guesses += [(a, [[0.0, 0.0]] * 2, "ab"), (path,), ("a*",), (matrix,), ([matrix],)]
        for guess in guesses:
            with contextlib.suppress(TypeError, ValueError, AttributeError, OSError, Error):
                finish(function(*guess))
                return guess
    return pytest.skip("it takes other arguments")


def finish(result):
    return [*itertools.islice(result, 2)] if inspect.isgenerator(result) else result


@pytest.mark.parametrize("name", FUNCTIONS)
def test_at_every_check_of_the_limits(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    arguments = arguments_for(FUNCTIONS[name], tmp_path)
    check = Limits.check

    def failing(limits):
        if next(checks) >= first_failure and inspect.currentframe().f_back.f_code is not entering:
            raise MemoryError
        check(limits)

    entering = Limits.__enter__.__code__
    monkeypatch.setattr(Limits, "check", failing)
    for first_failure in (1, 2, 3, 5, 8, 13, 21, 34, 55):  # noqa: B007
        checks = itertools.count()
        try:
            finish(FUNCTIONS[name](*arguments))
        except BudgetExceeded as error:
            assert error.limit == "max_memory"  # noqa: PT017
