import os
import sys
import threading
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from semiring._runtime import Kernel

from .shipping import pytest_addoption, pytest_configure  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpus():
    """The folder of third-party automata that WFSA_CORPUS names."""
    folder = os.environ.get("WFSA_CORPUS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("WFSA_CORPUS does not name a folder of real automata")
    return Path(folder)


@pytest.fixture
def compiled(monkeypatch):
    """Run every kernel as machine code, however small its input: every call counts as long."""
    monkeypatch.setattr(sys.modules[Kernel.__module__], "LONG_CALL", -1)


@pytest.fixture
def interpreted(monkeypatch):
    """Run every kernel as Python, however large its input."""
    monkeypatch.setattr(Kernel, "threshold", lambda self, ring=None: float("inf"))


@pytest.fixture(params=["interpreted", "compiled"])
def each_mode(request):
    """Run a test once in either mode."""
    request.getfixturevalue(request.param)


@pytest.fixture
def no_threads(monkeypatch):
    """Let no thread start, as at exit or under `ulimit`."""

    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
