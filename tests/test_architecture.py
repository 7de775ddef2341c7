"""Imports point one way and enter a subpackage by its `__init__`; what is public is documented."""

import ast
import graphlib
import importlib.util
import inspect

import pytest

import determinize
import determinize.grammar
import semiring
import wfsa
from tests.support import ROOT

PACKAGES = ["semiring", "wfsa", "determinize"]
PUBLIC = [semiring, wfsa, wfsa.families, determinize, determinize.grammar]
PEERS = {"benchmarks", "tests", "pywrapfst", "libmata", "libsemigroups_pybind11"}
CLASSES = {"wfsa._core.automaton", "wfsa._core.acceptor", "wfsa._core.transducer"}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def imports_of(module):
    """The modules that one imports anywhere, in a function or for annotations too."""
    path = MODULES[module]
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                is_module = not node.module and f"{base}.{alias.name}" in MODULES
                yield f"{base}.{alias.name}" if is_module else base


def subpackage_of(module):
    """Each algorithm in `wfsa._algorithms` counts as a subpackage."""
    return ".".join(module.split(".")[: 3 if module.startswith("wfsa._algorithms") else 2])


def dependencies_of(module):
    """The project's modules that one imports, but for the algorithms that methods stand for."""
    names = set(imports_of(module)) & set(MODULES)
    if module in CLASSES:
        return {name for name in names if not name.startswith(("wfsa._algorithms", "wfsa._draw"))}
    return names


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_point_one_way(package):
    forbidden = {*PACKAGES[PACKAGES.index(package) + 1 :], *PEERS}
    for module in (name for name in MODULES if name.partition(".")[0] == package):
        roots = {name.partition(".")[0] for name in imports_of(module)}
        assert not forbidden & roots, module
        assert "numba" not in roots or module.startswith("semiring._runtime.compiler.backend"), (
            module
        )


def test_a_subpackage_is_entered_by_its_init():
    for module in MODULES:
        for name in set(imports_of(module)) & set(MODULES):
            assert subpackage_of(name) in (name, subpackage_of(module)), f"{module} imports {name}"


@pytest.mark.parametrize("unit", [str, subpackage_of], ids=["modules", "subpackages"])
def test_there_is_no_circle(unit):
    graph = {unit(module): set() for module in MODULES}
    for module in MODULES:
        graph[unit(module)] |= {unit(name) for name in dependencies_of(module)}
    order = graphlib.TopologicalSorter({name: graph[name] - {name} for name in graph})
    assert set(order.static_order()) == set(graph)


def test_private_fields_stay_in_their_module():
    for module, path in MODULES.items():
        nodes = list(ast.walk(ast.parse(path.read_text())))
        private = [n for n in nodes if isinstance(n, ast.Attribute) and n.attr[0] == "_"]
        own = {n.attr for n in private if ast.unparse(n.value) in ("self", "cls", "super()")}
        own |= {n.attr for n in private if isinstance(n.ctx, ast.Store)}
        foreign = {n.attr for n in private if not n.attr.endswith("_")} - own
        assert (
            foreign <= {"_replace", "_fields", "_asdict", "_getframe", "_current_frames"}
            or ".backend" in module
        ), module


def test_tests_mirror_the_subpackages():
    for folder in (path for package in PACKAGES for path in (ROOT / "tests" / package).iterdir()):
        if any(folder.glob("test_*.py")):
            names = {f"{folder.parent.name}.{mark}{folder.name}" for mark in ("_", "")}
            assert names & set(MODULES), folder


@pytest.mark.parametrize("module", PUBLIC, ids=lambda m: m.__name__)
def test_every_public_function_has_an_example(module):
    for name in module.__all__:
        if inspect.isfunction(function := getattr(module, name)):
            assert ">>>" in function.__doc__, name


@pytest.mark.parametrize("module", PUBLIC, ids=lambda m: m.__name__)
def test_every_public_name_is_in_the_reference(module):
    reference = (ROOT / "docs/reference.md").read_text()
    for name in module.__all__:
        assert f"`{name}" in reference, name
        assert getattr(module, name).__doc__, name


@pytest.mark.parametrize("package", [semiring, wfsa, determinize], ids=lambda m: m.__name__)
def test_classes_print_under_their_public_names(package):
    for name, kind in inspect.getmembers(package, inspect.isclass):
        assert kind.__module__ in PACKAGES, name
