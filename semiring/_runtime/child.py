"""Call functions in another Python process, which can be killed when a limit fires.

Tasks and answers are files in a private folder. Pipes would mix them with whatever the child
prints as it starts, and could not be waited on with a time limit unless a thread were to be had.
"""

import contextlib
import itertools
import marshal
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .limits import Limits

R = TypeVar("R")

POLL_SECONDS = 0.01
_IDLE_SECONDS = 10
_INTERPRETER_BYTES = 100 << 20  # that a child takes before it has done anything
_HOME = str(Path(__file__).absolute().parents[2])

# The package is loaded by its place, which may be the working folder and so not on the path.
_PROGRAM = f"""
import marshal, sys
with open(sys.argv[1] + "/paths", "rb") as file:
    home, sys.path[:] = marshal.load(file)
import importlib.machinery, importlib.util
spec = importlib.machinery.PathFinder.find_spec("semiring", [home])
sys.modules["semiring"] = package = importlib.util.module_from_spec(spec)
spec.loader.exec_module(package)
importlib.import_module("{__name__}").serve(*sys.argv[1:])
"""


class Child:
    """A process that carries out tasks, the newest first.

    It ends when it is closed, has been idle for a while, or has lost its parent. Starting it and
    giving it a task raise `OSError` where that cannot be done, as in a frozen application.
    """

    def __init__(self, environment: Mapping[str, str] = {}) -> None:
        import subprocess
        import tempfile

        if getattr(sys, "frozen", False) or not sys.executable:
            raise OSError("there is no Python interpreter to start")
        self._folder = Path(tempfile.mkdtemp(prefix="wfsa-")).absolute()
        self._tickets = itertools.count()
        try:
            (self._folder / "paths").write_bytes(marshal.dumps((_HOME, _import_paths())))
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, self._folder, str(os.getpid())],
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1", **environment},
                start_new_session=True,  # out of reach of Ctrl-C; the next line is for Windows
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except BaseException:
            _remove(self._folder)
            raise

    @property
    def has_ended(self) -> bool:
        """Whether no more answers will come."""
        return self.process.poll() is not None

    def submit(self, function: Callable[..., object], *arguments: object) -> int:
        """Have a function of this package or of a library called. Returns the task's ticket."""
        ticket = next(self._tickets)
        _send((function, arguments), self._folder / f"{ticket}.task")
        return ticket

    def has_answered(self, ticket: int) -> bool:
        """Whether the `answer` to a task can be taken."""
        return (self._folder / f"{ticket}.answer").exists()

    def answer(self, ticket: int) -> Any:
        """Take what a task has returned, or the exception that it has raised."""
        return _receive(self._folder / f"{ticket}.answer")

    def close(self) -> None:
        """End the process, whatever it is doing."""
        self.process.kill()
        self.process.wait()
        _remove(self._folder)


def supervised(function: Callable[..., R], *arguments: Any, is_quick: bool, limits: Limits) -> R:
    """Call a routine that can neither be interrupted nor told how much memory to use.

    It runs in a child, under the limits; or here, if it `is_quick` or no child can run it.
    """
    limits.check()
    if not is_quick:
        with contextlib.suppress(OSError, ImportError), contextlib.closing(Child()) as child:
            answer: R = _awaited(child, child.submit(function, *arguments), limits)
            return answer
    return function(*arguments)


def _awaited(child: Child, ticket: int, limits: Limits) -> Any:
    import psutil

    while not (child.has_ended or child.has_answered(ticket)):
        limits.check()
        with limits.temporarily(), contextlib.suppress(psutil.Error):
            taken = psutil.Process(child.process.pid).memory_info().rss
            limits.claim(max(0, taken - _INTERPRETER_BYTES))
        time.sleep(POLL_SECONDS)
    if not child.has_answered(ticket):
        if os.name == "posix" and child.process.returncode == -signal.SIGKILL:
            raise limits.out_of_memory()  # which is what the system kills a process for
        raise ChildProcessError
    if isinstance(answer := child.answer(ticket), Exception):
        raise answer
    return answer


def _import_paths() -> list[str]:
    """`sys.path` without the working folder, unless that is where libraries are installed."""
    paths, libraries = [], Path(np.__file__).parents[1]
    for entry in sys.path:
        with contextlib.suppress(OSError, ValueError):  # there is nothing to import from
            if isinstance(entry, str) and (path := Path(entry)).exists():
                if not path.samefile(os.curdir) or path.samefile(libraries):
                    paths.append(os.path.abspath(path))
            elif isinstance(entry, str) and os.path.isabs(entry):  # such as a folder in a zip
                paths.append(str(entry))
    return paths


def serve(folder_name: str, parent: str) -> None:
    """The child's side."""
    folder = Path(folder_name)
    (folder / "paths").unlink()
    with contextlib.suppress(RuntimeError):
        threading.Thread(target=_follow, args=[int(parent), folder], daemon=True).start()
    last_busy = time.monotonic()
    while time.monotonic() < last_busy + _IDLE_SECONDS:
        if task := max(folder.glob("*.task"), key=lambda path: int(path.stem), default=None):
            try:
                function, arguments = _receive(task)
                answer = function(*arguments)
            except Exception as error:
                answer = error
            _send(answer, task.with_suffix(".answer"))
            last_busy = time.monotonic()
        else:
            time.sleep(POLL_SECONDS)
    with contextlib.suppress(OSError):  # unless there are answers left to take
        folder.rmdir()


def _follow(parent: int, folder: Path) -> None:
    """End with the parent. On Windows an orphan cannot tell, and ends once it is idle."""
    if os.name == "posix":
        while os.getppid() == parent:
            time.sleep(5 * POLL_SECONDS)
        _remove(folder)
        os.kill(os.getpid(), signal.SIGKILL)


def _send(value: object, path: Path) -> None:
    with (draft := path.with_name(f"{path.name}.draft")).open("wb") as file:
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
    draft.replace(path)


def _receive(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            return pickle.load(file)
    finally:
        path.unlink()


def _remove(folder: Path) -> None:
    import shutil

    shutil.rmtree(folder, ignore_errors=True)
