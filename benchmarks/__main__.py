"""Run the benchmarks, and print their tables as Markdown."""

import argparse
import contextlib
import os
import platform
import re
from importlib import metadata
from pathlib import Path

from . import determinization, operations, promises

TABLES = {
    table.__name__: table
    for table in (
        determinization.weighted,
        determinization.boolean,
        determinization.boolean_openfst,
        determinization.own_semifield,
        determinization.rational,
        determinization.scaling,
        operations.operations,
        operations.operation_scaling,
        operations.files,
        operations.monoids,
        promises.startup,
        promises.guard,
        promises.certificates,
        promises.threads,
    )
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
    parser.add_argument("--corpus", type=Path, help="a folder of AT&T acceptors, *.att or *.att.gz")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(TABLES):
        parser.error(f"there is no table {unknown.pop()}")
    print(describe_machine())
    for name in arguments.tables or TABLES:
        TABLES[name](arguments.corpus)


main()
