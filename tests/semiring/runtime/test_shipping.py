"""Shipped code needs no compiler and no cache, and is never stale."""

import shutil
import subprocess
import sys
import textwrap

import pytest

import semiring
from semiring._algebra import traits_of
from semiring._runtime import Variant, kernel
from semiring._runtime.compiler.building import compile_all
from semiring._runtime.compiler.linking import Target
from tests.support import ROOT

EXAMPLE = """
from ._runtime import kernel, scramble

@kernel
def mixed(ring, x):
    return ring.plus(x, ring.one) + ring.is_idempotent, scramble(1) + 0
"""
BUILD = """
import pathlib, semiring, semiring.example as e
from semiring._algebra import traits_of
from semiring._runtime import Variant, ship
rings = semiring.TROPICAL, semiring.REAL
variants = [Variant(e.mixed.function, traits_of(ring), "(float,)") for ring in rings]
ship(variants, pathlib.Path(semiring.__file__).parent.rglob("*.py"), print)
"""
USE = """
import psutil, semiring, semiring.example as e
from semiring._algebra import traits_of
for ring in map(traits_of, (semiring.TROPICAL, semiring.REAL)):
    is_ready = e.mixed.is_ready(ring)
    assert e.mixed.compiled(ring, 2.0) == e.mixed.function(ring, 2.0)
print(is_ready, bool(psutil.Process().children()))
"""


def run(folder, code, cache, **environment):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", textwrap.dedent(code)]
    environment |= {"NUMBA_CACHE_DIR": str(folder / cache)}
    return subprocess.check_output(command, cwd=folder, env=environment, text=True).strip()


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    ignored = shutil.ignore_patterns("__pycache__", "*.bin")
    shutil.copytree(ROOT / "semiring", folder / "semiring", ignore=ignored)
    (folder / "semiring/example.py").write_text(EXAMPLE)
    run(folder, BUILD, "old cache")
    return folder


@pytest.fixture
def package(built, tmp_path):
    return shutil.copytree(built, tmp_path / "moved")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_it_is_used_at_once_and_without_numba(package):
    without_numba = "import sys; sys.modules['numba'] = None" + USE
    assert run(package, without_numba, "empty") == "True False"
    assert run(package, without_numba, "empty", NUMBA_CPU_NAME="generic") == "True False"
    assert not (package / "empty").exists()


def test_an_edited_kernel_is_compiled_anew(package):
    edit(package / "semiring/example.py", "+ 0", "+ 10")
    assert run(package, USE, "old cache") == "False True"


def test_so_is_one_whose_backend_has_another_constant(package):
    edit(package / "semiring/_runtime/primitives.py", "0x2545F", "0x12545")
    assert run(package, USE, "old cache") == "False True"


def test_damaged_code_is_not_run(package):
    path = package / "semiring/_runtime/compiler/shipped.bin"
    path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    assert not run(package, USE.replace("assert", "#"), "empty").startswith("True")


@kernel
def negated(ring, weights):
    weights[0] = ring.negate(weights[0])


def test_other_platforms_and_semirings_that_lack_an_operation():
    magic = {
        "aarch64-unknown-linux-gnu": b"\x7fELF",
        "arm64-apple-darwin": b"\xcf\xfa\xed\xfe",
        "x86_64-pc-windows-msvc": b"\x64\x86",
    }
    real, tropical = (
        Variant(negated.function, traits_of(ring), "(float64[:],)")
        for ring in (semiring.REAL, semiring.TROPICAL)
    )
    for triple, start in magic.items():
        done = compile_all([real, tropical], Target(triple), lambda _: None)
        assert list(done) == [real]
        assert done[real].partition(b"\n")[2].startswith(start)
