import pytest

from determinize import _precompile
from semiring import TROPICAL
from semiring._runtime import Kernel


def test_it_uses_the_kernels_that_the_command_needs(monkeypatch):
    used = set()

    def patience(kernel, ring=None):
        used.add(kernel.function.__name__)
        return float("inf")

    monkeypatch.setattr(Kernel, "patience", patience)
    monkeypatch.setattr(_precompile, "_LARGE", 3)
    assert _precompile._compile_for(TROPICAL) == "TROPICAL"
    assert {"breadth_first", "best_first", "best_first_words", "_close_states", "_refine"} <= used
    assert {"_survey", "transduce", "_link", "_list_live", "_number_codes"} <= used


def test_it_fails_without_a_folder_to_write_to(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    with pytest.raises(OSError, match="NUMBA_CACHE_DIR"):
        _precompile.precompile(print)


def test_it_fails_without_a_compiler(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    with pytest.raises(OSError, match="cannot compile"):
        _precompile.precompile(print)
