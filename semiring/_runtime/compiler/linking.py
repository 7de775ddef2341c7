"""Load an object file into this process. That takes llvmlite, but not Numba."""

import ctypes
import functools
import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

ENTRY = "wfsa_entry"
Entry: TypeAlias = Callable[[tuple[Any, ...], tuple[Any, ...]], Any]
"""Takes the arguments and their `classes_of`. `backend/entry.py` tells what it returns."""

LLVM_ERRORS = ImportError, OSError, RuntimeError, AttributeError, LookupError, TypeError
"""What an llvmlite may raise that is missing, too large to load, or of an unknown version."""

_PROTOTYPE = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.py_object, ctypes.py_object)
ANY_CPU = "generic"
"""Kernels wait for memory, so code for one model of CPU is no faster."""


class Target(NamedTuple):
    """What code is compiled for, in LLVM's names."""

    triple: str
    cpu: str = ANY_CPU


@functools.cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


def chosen_cpu() -> str:
    """The CPU that code is compiled for on demand."""
    return os.environ.get("NUMBA_CPU_NAME") or ANY_CPU


def host() -> Target:
    """This process's platform, with the `chosen_cpu`."""
    return Target(_llvm().get_process_triple(), chosen_cpu())


def target_machine(target: Target) -> Any:
    """LLVM's code generator."""
    generator = _llvm().Target.from_triple(target.triple)
    relocation = {"x86": "static", "ppc": "pic"}.get(generator.name[:3], "default")
    return generator.create_target_machine(target.cpu, opt=3, reloc=relocation, jit=True)


def with_symbols(symbols: list[str], object_file: bytes) -> bytes:
    """An object file with the names that it needs from outside, for `link`."""
    return " ".join(symbols).encode() + b"\n" + object_file


def link(code: bytes) -> Entry:
    """The entry point of code `with_symbols`. Those are Python's and the C library's."""
    llvm, (symbols, _, object_file) = _llvm(), code.partition(b"\n")
    machine = target_machine(host())
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    for symbol in symbols.decode().split():
        if not llvm.address_of_symbol(symbol):  # LLVM would end the process over it
            raise LookupError(f"this process has no function {symbol}")
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    entry: Entry = _PROTOTYPE(engine.get_function_address(ENTRY))
    engine.detach()  # never freed, since a thread may still run the code at exit
    return entry
