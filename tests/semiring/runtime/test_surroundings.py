"""In a fresh process: the cache, the compiler's life, and a missing or changed Numba."""

import json
import shutil
import sys
import textwrap

import psutil
import pytest

from tests.support import ROOT, run_python

PRELUDE = """
import json, sys, warnings
import numpy as np, psutil
from semiring._runtime import kernel

def term(x):
    return 2 * x

@kernel
def total(values):
    result = 0
    for value in values:
        result += term(value)
    return result

@kernel
def last(values):
    return values[-1]

def report(task):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = task()
    children = [child.pid for child in psutil.Process().children()]
    has_numba = bool(sys.modules.get("numba"))
    print(json.dumps([result, [str(w.message) for w in caught], children, has_numba]))
"""
LONG_CALLS = "report(lambda: [int(k(np.arange(10), work=10**8)) for k in (total, last, total)])"
RIGHT = [90, 9, 90]


def run(cache, code=LONG_CALLS, first="", prelude=PRELUDE, **environment):
    """The result, the warnings, and whether the compiler was started."""
    source = "\n".join([first, prelude, textwrap.dedent(code)])
    printed = run_python(source, NUMBA_CACHE_DIR=str(cache), **environment)
    result, warnings, children, has_numba = json.loads(printed)
    assert not has_numba
    assert not any(map(psutil.pid_exists, children))
    return result, warnings, bool(children)


@pytest.fixture(scope="module")
def full_cache(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    assert run(cache) == (RIGHT, [], True)
    return cache


@pytest.fixture
def cache(full_cache, tmp_path):
    return shutil.copytree(full_cache, tmp_path / "cache")


def test_cached_code_needs_no_compiler(cache):
    assert run(cache) == (RIGHT, [], False)


def test_the_package_may_be_in_a_zip(cache, tmp_path):
    archive = shutil.make_archive(tmp_path / "wfsa", "zip", ROOT, "semiring")
    zipped = (
        f"import sys; sys.path.insert(0, {archive!r}); import semiring as s; s.__loader__.archive"
    )
    assert run(cache, first=zipped) == (RIGHT, [], False)
    assert run(tmp_path / "empty", first=zipped) == (RIGHT, [], True)


def test_a_changed_helper_is_compiled_anew(cache):
    assert run(cache, prelude=PRELUDE.replace("2 * x", "3 * x")) == ([135, 9, 135], [], True)


def test_a_damaged_cache_is_mended(cache):
    first, second = sorted(path for path in cache.rglob("*") if path.is_file())
    second.write_bytes(first.read_bytes())
    first.write_bytes(b"")
    result, [warning], _ = run(cache)
    assert (result, "damaged" in warning) == (RIGHT, True)
    assert run(cache) == (RIGHT, [], False)


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path / "file/cache") == (RIGHT, [], True)


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        ("import os; os.environ['NUMBA_DISABLE_JIT'] = '1'", "NUMBA_DISABLE_JIT"),
        ("import sys; sys.modules['numba'] = None", "cannot be imported"),
        ("import sys; sys.modules['llvmlite'] = None", "llvmlite"),
        (f"import sys; sys.executable = {shutil.which('false')!r}", "has died"),
    ],
)
@pytest.mark.skipif(sys.platform == "win32", reason="it needs a program that fails")
def test_without_a_compiler_kernels_are_interpreted(tmp_path, first, cause):
    result, [warning], _ = run(tmp_path, first=first)
    assert (result, "interpreted" in warning, cause in warning) == (RIGHT, True, True)


@pytest.mark.parametrize(
    ("change", "outcome"),
    [
        ("import numba.core.lowering as m; del m.Lower.lower_getitem", "interpreted"),
        ("import numba.core.codegen as m; del m.JITCodeLibrary", "a little slower"),
    ],
)
def test_numba_has_changed(tmp_path, change, outcome):
    in_the_compiler = f"import os\nif 'NUMBA_OPT' in os.environ:\n    {change}"
    (tmp_path / "sitecustomize.py").write_text(in_the_compiler)
    result, [warning], _ = run(tmp_path, PYTHONPATH=str(tmp_path))
    assert (result, outcome in warning) == (RIGHT, True)


def test_short_calls_never_wait_but_come_to_be_compiled(tmp_path):
    code = """
        from semiring._runtime import on_compile
        on_compile.append(sys.exit)

        def until_compiled():
            calls = 1
            while type(last(np.arange(3), work=30_000)) is not int:
                calls += 1
                __import__("time").sleep(0.01)
            for dtype in "i1", "i2", "i4":  # ordered, and abandoned at exit
                total(np.arange(3, dtype=dtype), work=200_000)
            return calls

        report(until_compiled)
    """
    calls, warnings, has_compiled = run(tmp_path, code)
    assert (calls > 3, warnings, has_compiled) == (True, [], True)


@pytest.mark.skipif(sys.platform == "win32", reason="it forks")
def test_a_fork_has_a_compiler_of_its_own(tmp_path):
    code = """
        import os

        def in_both():
            for _ in range(3):
                total(np.arange(10), work=100_000)
            if not os.fork():
                sys.exit(total.compiled(np.arange(10)))
            return [os.waitstatus_to_exitcode(os.wait()[1]), total.compiled(np.arange(10))]

        report(in_both)
    """
    assert run(tmp_path, code)[0] == [90, 90]


def test_a_short_script_that_is_run_again_and_again_comes_to_be_compiled(tmp_path):
    code = "report(lambda: type(last(np.arange(3), work=40_000)) is int)"
    runs = [run(tmp_path, code) for _ in range(5)]
    interpreted, ordered, compiled = (False, [], False), (False, [], True), (True, [], False)
    assert runs == [interpreted, interpreted, ordered, ordered, compiled]


def test_a_short_task_does_not_wait_for_a_variant_that_the_cache_lacks(cache):
    code = """
        from types import SimpleNamespace
        from semiring._runtime import Limits, on_compile, turns
        on_compile.append(sys.exit)

        def engines():
            tasks = turns(
                total, None, Limits(), least_work=5000,
                interpreted=lambda _: SimpleNamespace(name="objects", work=5000, is_finished=True),
                compiled=lambda: SimpleNamespace(name="arrays", is_finished=True),
                first_call=lambda _: total.compiled(np.arange(3, dtype=DTYPE)),
            )
            return [task.name for task in tasks]

        report(engines)
    """
    assert run(cache, code.replace("DTYPE", "int")) == (["arrays"], [], False)
    assert run(cache, code.replace("DTYPE", "float")) == (["objects"], [], True)


def test_a_compiler_that_dies_is_replaced_and_needs_no_thread(tmp_path):
    code = """
        import threading
        from semiring._runtime import on_compile

        def kill():
            on_compile.clear()
            [compiler] = psutil.Process().children()
            compiler.kill()

        on_compile.append(kill)
        threading.Thread.start = None
        report(lambda: type(total.compiled(np.arange(10))) is int)
    """
    assert run(tmp_path, code) == (True, [], True)


def test_a_frozen_application_starts_no_process(cache, tmp_path):
    frozen = "import sys; sys.frozen = True"
    assert run(cache, first=frozen) == (RIGHT, [], False)
    result, [warning], has_child = run(tmp_path / "empty", first=frozen)
    assert (result, "interpreted" in warning, has_child) == (RIGHT, True, False)
