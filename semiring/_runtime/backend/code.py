"""Compile a job to an object file."""

from typing import Any

from llvmlite import binding as llvm

from ..native.compiler import Job
from ..native.linking import ENTRY, packed, target_machine
from .calling import compile_function
from .entry import entry_module
from .values import Workshop, numba_type

_workshops = {is_tailored: Workshop(is_tailored) for is_tailored in (True, False)}


def compiled(job: Job, *, is_tailored: bool) -> bytes:
    """The code of a job, by our own lowering or by Numba's ordinary one."""
    workshop = _workshops[is_tailored]
    kinds = [numba_type(signature) for signature in job.arguments]
    if job.ring:
        kinds[0] = workshop.ring_type(job.ring, kinds[0])
    kernel = compile_function(workshop.build(job.kernel), kinds)
    module = llvm.parse_assembly(str(entry_module(kernel, job.arguments)))
    module.link_in(llvm.parse_assembly(kernel.library.get_llvm_str()))
    return _object_file(module)


def _object_file(module: Any) -> bytes:
    for symbol in *module.functions, *module.global_variables:
        if symbol.name.startswith("numba.dynamic.globals"):
            raise ValueError("it refers to an address, such as that of an array of over 1 MB")
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    machine, tuning = target_machine(), llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    needed = [s.name for s in (*module.functions, *module.global_variables) if s.is_declaration]
    return packed([n for n in needed if not n.startswith("llvm.")], machine.emit_object(module))
