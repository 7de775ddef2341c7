"""Turn recipes into machine code. Only the compiler's own process imports this, and Numba.

Numba types a kernel and writes it as LLVM code, which takes most of the time. The built-in
semirings of floats share that step: their operations and constants are linked in afterwards, and
LLVM inlines them. Any other semiring is a part of the kernel's type.
"""

import functools
from typing import Any

from llvmlite import binding as llvm

from ..linking import ENTRY, Target, target_machine, with_symbols
from ..recipes import Job, MissingOperation
from .calling import compile_function
from .entry import entry_module
from .objects import LINKED, definitions
from .operations import Uncompilable
from .values import Workshop, numba_type

_workshops = {is_tailored: Workshop(is_tailored) for is_tailored in (True, False)}


def compiled(job: Job, *, is_tailored: bool) -> bytes:
    """The code of a job, by our own lowering or by Numba's ordinary one."""
    workshop, kinds = _workshops[is_tailored], tuple(numba_type(job.signature))
    ring: Any = job.ring and workshop.ring_type(job.ring)
    if job.ring:
        kinds = workshop.interface(job.ring) if job.ring.linked and is_tailored else ring, *kinds
    module = _lowered(workshop.build(job.kernel), kinds).clone()
    if wanted := [f.name for f in module.functions if f.name.startswith(LINKED)]:
        for part in definitions(kinds[0], ring, wanted):
            module.link_in(llvm.parse_assembly(part))
    return _object_file(module, job.target)


@functools.lru_cache(maxsize=4)
def _lowered(function: Any, kinds: tuple[Any, ...]) -> Any:
    try:
        kernel = compile_function(function, kinds)
    except Uncompilable as error:
        raise error.__cause__ or error from None
    module = llvm.parse_assembly(str(entry_module(kernel)))
    module.link_in(llvm.parse_assembly(kernel.library.get_llvm_str()))
    _inline(module)
    return module


def _inline(module: Any) -> None:
    """Do the first part of the optimization, which the semirings can share too."""
    _internalize(module)
    passes = llvm.create_new_module_pass_manager()
    if hasattr(passes, "add_always_inliner_pass"):  # since llvmlite 0.45; it only saves time
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_always_inliner_pass()
        passes.add_global_dead_code_eliminate_pass()
        passes.add_instruction_combine_pass()
        passes.run(module, _pass_builder(target_machine(Target(llvm.get_process_triple()))))


def _object_file(module: Any, target: Target) -> bytes:
    if target.triple != module.triple:
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
    _internalize(module)
    machine = target_machine(target)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    passes = _pass_builder(machine)
    passes.getModulePassManager().run(module, passes)
    needed = [s.name for s in (*module.functions, *module.global_variables) if s.is_declaration]
    if missing := [name.removeprefix(LINKED) for name in needed if name.startswith(LINKED)]:
        raise MissingOperation(", ".join(missing))
    symbols = [name for name in needed if not name.startswith("llvm.")]
    return with_symbols(symbols, machine.emit_object(module))


def _internalize(module: Any) -> None:
    for symbol in *module.functions, *module.global_variables:
        if symbol.name.startswith("numba.dynamic.globals"):
            raise ValueError("it refers to an address, such as that of an array of over 1 MB")
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"


def _pass_builder(machine: Any) -> Any:
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    return llvm.create_pass_builder(machine, tuning)
