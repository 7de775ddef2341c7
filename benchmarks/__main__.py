"""Run the benchmarks, and print their tables as Markdown."""

import argparse
import contextlib
import importlib
import os
import pkgutil
import platform
import re
from importlib import metadata
from pathlib import Path

_MODULES = pkgutil.iter_modules([str(Path(__file__).parent)])
TABLES = {
    table.__name__: table
    for module in _MODULES
    if module.name != "__main__"
    for table in getattr(importlib.import_module(f"benchmarks.{module.name}"), "TABLES", ())
}


def describe_machine() -> str:
    versions = [f"Python {platform.python_version()}"]
    for package in "numpy", "numba", "sympy", "pynini", "libmata", "libsemigroups_pybind11":
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{os.cpu_count()} cores of {(models or [platform.machine()])[0]}; {', '.join(versions)}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)} (default: all)")
    parser.add_argument("--corpus", type=Path, help="the folder of third-party automata")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()}")
    print(describe_machine())
    for name in arguments.tables or TABLES:
        TABLES[name](arguments.corpus)


main()
