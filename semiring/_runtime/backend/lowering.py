"""Compile the library's own loops without two habits of Numba that suit them badly.

Numba lets every index be negative, which costs three instructions and a register for each access.
And it unrolls and vectorizes every loop, which only delays one that runs two or three times, as
most loops over a state's arcs do.

So in a kernel a computed index must not be negative, and a function whose loops are long and
regular says so with `@long_loops`. A user's semiring is compiled in the ordinary way.
"""

# mypy: disable-error-code="misc, untyped-decorator"

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import compiler, compiler_machinery, lowering, typed_passes


class _LeanLower(lowering.Lower):
    def post_lower(self) -> None:
        super().post_lower()
        if not hasattr(self.func_ir.func_id.func, "has_long_loops"):
            for block in self.function.blocks:
                if block.terminator and block.terminator.opname == "br":
                    block.terminator.set_metadata("llvm.loop", self._as_written)

    @functools.cached_property
    def _as_written(self) -> Any:
        """The hint that keeps LLVM from transforming a loop. It must begin with itself."""
        hint = self.module.add_metadata(["llvm.loop.disable_nonforced"])
        node = ir.MDValue(self.module, [], name=str(len(self.module.metadata)))
        node.operands = node, hint
        return node

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        return super().lower_getitem(result, expr, array, index, self._unsigned(index, signature))

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        return super().lower_setitem(array, index, value, self._unsigned(index, signature))

    def _unsigned(self, index: Any, signature: Any) -> Any:
        array, _, *rest = signature.args
        if isinstance(array, types.Array) and type(self.typeof(index.name)) is types.Integer:
            return signature.replace(args=(array, types.uintp, *rest))
        return signature


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _LeanLowering(typed_passes.NativeLowering):
    _name = "wfsa_lean_lowering"
    lowering_class = _LeanLower


class _LeanCompiler(compiler.Compiler):
    """Numba's pipeline, with the lowering above."""

    def define_pipelines(self) -> Any:
        [pipeline] = super().define_pipelines()
        pipeline.passes = [
            (_LeanLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


PLAIN = {"error_model": "numpy", "no_cfunc_wrapper": True}
"""Numba's options for a user's code."""
LEAN = {**PLAIN, "pipeline_class": _LeanCompiler}
"""Those for the library's."""
INLINED = {"forceinline": True, "no_cpython_wrapper": True}
"""And in addition, for a function that only kernels call."""
