import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from semiring._runtime import Kernel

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
    """Run every kernel as machine code, however small its input."""

    def patience(self, ring=None):
        return -1 if ring is None or ring.compiles else float("inf")

    monkeypatch.setattr(Kernel, "patience", patience)


@pytest.fixture
def interpreted(monkeypatch):
    """Run every kernel as Python, however large its input."""
    monkeypatch.setattr(Kernel, "patience", lambda self, ring=None: float("inf"))


@pytest.fixture(params=["interpreted", "compiled"])
def each_mode(request):
    """Run a test once in either mode."""
    request.getfixturevalue(request.param)
