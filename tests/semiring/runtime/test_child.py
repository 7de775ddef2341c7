"""A child process is free of its surroundings, obeys the limits, and can be done without."""

import importlib
import os
import shutil
import signal
import sys
import tempfile
import time
from pathlib import Path

import pytest

from semiring import BudgetExceeded
from semiring._runtime import Limits, supervised


def in_child(function, *arguments, **limits):
    return supervised(function, *arguments, is_quick=False, limits=Limits(**limits))


@pytest.fixture(autouse=True)
def leaves_nothing_behind(tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(folder := tmp_path_factory.mktemp("temporary")))
    yield
    assert not list(folder.iterdir())


def test_nothing_is_imported_from_the_working_folder(tmp_path, monkeypatch):
    for name in "struct", "pickle", "numpy", "sitecustomize", "only_here":
        (tmp_path / f"{name}.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", ".")
    monkeypatch.setattr(sys, "path", ["", ".", str(tmp_path), *sys.path])
    assert in_child(os.getpid) != os.getpid()
    assert in_child(importlib.util.find_spec, "only_here") is None
    assert not (tmp_path / "ran").exists()


def test_odd_paths_and_output_at_start_up_do_no_harm(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import os; print(1, flush=True); os.chdir('/')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(sys, "path", [*sys.path, Path("a"), b"b", None, "c\0", f"d{os.pathsep}e"])
    assert in_child(os.getpid) != os.getpid()


@pytest.mark.parametrize(
    ("name", "value"),
    [("frozen", True), ("executable", None), ("executable", shutil.which("false") or "missing")],
)
def test_without_a_child_the_call_runs_here(monkeypatch, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    assert in_child(os.getpid) == os.getpid()


def test_errors_and_limits_come_through(no_threads):
    with pytest.raises(ZeroDivisionError):
        in_child(divmod, 1, 0)
    with pytest.raises(BudgetExceeded, match="timeout"):
        in_child(time.sleep, 100, timeout=0.05)


@pytest.mark.skipif(os.name != "posix", reason="it needs SIGKILL")
def test_a_child_that_the_system_kills_has_run_out_of_memory():
    with pytest.raises(BudgetExceeded, match="no more memory"):
        in_child(signal.raise_signal, signal.SIGKILL)
