"""Choose the CPU to compile for, and load object files. That takes llvmlite, but not Numba."""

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
_ANY_CPU, _WITH_AVX2 = "generic", "x86-64-v3"
_AVX2_FEATURES = "avx avx2 bmi bmi2 cx16 f16c fma lzcnt movbe popcnt sahf sse4.2 ssse3 xsave"


class Target(NamedTuple):
    """What code is compiled for, in LLVM's names."""

    triple: str
    cpu: str = _ANY_CPU


@functools.cache
def _llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding


def platform_targets() -> tuple[Target, ...]:
    """What a wheel for this platform has code for. The last suits every CPU."""
    triple = _llvm().get_process_triple()
    cpus = (_WITH_AVX2, _ANY_CPU) if triple.startswith("x86_64") else (_ANY_CPU,)
    return tuple(Target(triple, cpu) for cpu in cpus)


@functools.cache
def host_targets() -> tuple[Target, ...]:
    """What this machine can run, the fastest first; or first what NUMBA_CPU_NAME names."""
    *faster, generic = platform_targets()
    if cpu := os.environ.get("NUMBA_CPU_NAME"):
        return generic._replace(cpu=cpu), generic
    features = _llvm().get_host_cpu_features() if faster else {}
    return (*faster, generic) if all(map(features.get, _AVX2_FEATURES.split())) else (generic,)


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
    machine = target_machine(host_targets()[-1])
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    for symbol in symbols.decode().split():
        if not llvm.address_of_symbol(symbol):  # LLVM would end the process over it
            raise LookupError(f"this process has no function {symbol}")
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    entry: Entry = _PROTOTYPE(engine.get_function_address(ENTRY))
    engine.detach()  # never freed, since a thread may still run the code at exit
    return entry
