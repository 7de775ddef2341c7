"""Turn recipes into machine code. This package runs in a process of its own, with Numba."""

import gc
import os
import pickle
import re
import sys
import threading
import time

from ..native.compiler import Job, Reply

_WIDTH = 200  # of a line of an error


def serve(parent: str) -> None:
    """Answer the jobs on standard input, for as long as the parent process lives."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever Numba prints is no reply
    if os.name == "posix":
        threading.Thread(target=_follow, args=[int(parent)], daemon=True).start()
    gc.set_threshold(100_000)  # Numba makes many objects that live long
    while True:
        pickle.dump(_answer(pickle.load(sys.stdin.buffer)), replies)
        replies.flush()


def _follow(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.05)
    os._exit(0)


def _answer(job: Job) -> Reply:
    try:
        from .code import compiled
    except Exception as error:
        return Reply(None, f"Numba cannot be loaded: {error!r}")
    try:
        return Reply(compiled(job, is_tailored=True))
    except Exception as error:
        trouble = _gist(error)
    if job.ring and job.ring.given:
        return Reply(None, trouble, blames_ring=True)
    try:
        return Reply(compiled(job, is_tailored=False), trouble)
    except Exception:
        return Reply(None, trouble)


def _gist(error: Exception) -> str:
    """Numba wraps an error in a page of text for each call that leads to it."""
    text = f"{type(error).__name__}: {error}"
    innermost = re.split(r"Failed in nopython mode pipeline.*", text)[-1]
    lines = [line.strip()[:_WIDTH] for line in innermost.splitlines() if line.strip()]
    places = [line for line in lines if line.startswith("File ")]
    return " ".join([*lines[:2], *places[:1]])
