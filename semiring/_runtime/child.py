"""Call a library routine that can neither be interrupted nor told how much memory to use.

It runs in a process of its own, which is watched from here, and killed if a limit fires.
"""

import contextlib
import os
import pickle
import sys
from collections.abc import Callable
from typing import Any, TypeVar

from .limits import Limits

R = TypeVar("R")

_POLL_SECONDS = 0.02
_INTERPRETER_BYTES = 100 << 20  # that the child takes before it has done anything
_PROGRAM = """
import pickle, sys
function, arguments = pickle.load(sys.stdin.buffer)
try:
    outcome = function(*arguments)
except Exception as error:
    outcome = error
pickle.dump(outcome, sys.stdout.buffer)
"""


def supervised(function: Callable[..., R], *arguments: Any, is_quick: bool, limits: Limits) -> R:
    """`function(*arguments)`: here if it is sure to be quick, and otherwise under the limits."""
    limits.check()
    if is_quick:
        return function(*arguments)
    import subprocess
    import tempfile

    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with tempfile.TemporaryFile() as task, tempfile.TemporaryFile() as answer:
        pickle.dump((function, arguments), task)
        task.seek(0)
        command, quiet = [sys.executable, "-c", _PROGRAM], subprocess.DEVNULL
        child = subprocess.Popen(command, stdin=task, stdout=answer, stderr=quiet, env=environment)
        try:
            _watch(child, limits)
        finally:
            child.kill()
            child.wait()
        if child.returncode:
            raise RuntimeError(f"the process that ran {function.__name__} ended unexpectedly")
        answer.seek(0)
        outcome: R = pickle.load(answer)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _watch(child: Any, limits: Limits) -> None:
    import subprocess

    import psutil

    while child.poll() is None:
        limits.check()
        with limits.temporarily(), contextlib.suppress(psutil.Error, subprocess.TimeoutExpired):
            limits.claim(max(0, psutil.Process(child.pid).memory_info().rss - _INTERPRETER_BYTES))
            child.wait(_POLL_SECONDS)
