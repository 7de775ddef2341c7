"""Load an object file into this process. That takes llvmlite, but not Numba."""

import ctypes
import functools
import importlib
import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

ENTRY = "wfsa_entry"
Entry: TypeAlias = Callable[[tuple[Any, ...], tuple[Any, ...]], Any]
"""Takes the arguments and their `classes_of`. `backend/entry.py` tells what it returns."""

_PROTOTYPE = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object, ctypes.py_object)


class Host(NamedTuple):
    """What code is compiled for."""

    llvmlite: str
    triple: str
    cpu: str
    features: str


@functools.cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


@functools.cache
def host() -> Host:
    """This machine, or the one that NUMBA_CPU_NAME and NUMBA_CPU_FEATURES describe."""
    import llvmlite

    llvm, cpu = _llvm(), os.environ.get("NUMBA_CPU_NAME")
    features = "" if cpu else llvm.get_host_cpu_features().flatten()
    return Host(
        llvmlite.__version__,
        llvm.get_process_triple(),
        cpu or llvm.get_host_cpu_name(),
        os.environ.get("NUMBA_CPU_FEATURES", features),
    )


def target_machine() -> Any:
    """LLVM's code generator for the `host`."""
    _, triple, cpu, features = host()
    target = _llvm().Target.from_triple(triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(cpu, features, opt=3, reloc=relocation, jit=True)


def packed(symbols: list[str], object_file: bytes) -> bytes:
    """An object file with the names that it needs from outside, for `link`."""
    return " ".join(symbols).encode() + b"\n" + object_file


def link(code: bytes) -> Entry:
    """The entry point of `packed` code."""
    llvm, (symbols, _, object_file) = _llvm(), code.partition(b"\n")
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    for symbol in symbols.decode().split():  # LLVM would end the process over a missing one
        if not llvm.address_of_symbol(symbol):
            llvm.add_symbol(symbol, _numbas_helper(symbol))
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    entry: Entry = _PROTOTYPE(engine.get_function_address(ENTRY))
    engine.detach()  # never freed, since a thread may still run the code at exit
    return entry


def _numbas_helper(symbol: str) -> int:
    """A few functions, such as `math.lgamma`, compile to calls into Numba's own C library."""
    helpers: dict[str, int] = importlib.import_module("numba._helperlib").c_helpers
    return helpers[symbol.removeprefix("numba_")]
