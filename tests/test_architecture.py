"""Imports point one way, and what is public is documented and stays."""

import ast

import pytest

import determinize
import semiring
import wfsa
from tests.support import ROOT

FORBIDDEN = {"semiring": {"wfsa", "determinize"}, "wfsa": {"determinize"}, "determinize": set()}
PEERS = {"benchmarks", "tests", "pywrapfst", "libmata", "libsemigroups_pybind11"}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_point_one_way(package):
    for path in (ROOT / package).rglob("*.py"):
        assert not (FORBIDDEN[package] | PEERS) & set(imports_of(path)), path
        assert path.parent.name == "backend" or "numba" not in imports_of(path), path


@pytest.mark.parametrize(
    "module", [semiring, wfsa, wfsa.families, determinize], ids=lambda m: m.__name__
)
def test_every_public_name_is_in_the_reference(module):
    reference = (ROOT / "docs/reference.md").read_text()
    for name in module.__all__:
        assert f"`{name}" in reference, name
        assert getattr(module, name).__doc__, name
