"""Compile the library's own loops without two habits of Numba that suit them badly.

Numba lets every index be negative, which costs three instructions and a register for each access.
And it unrolls and vectorizes every loop, which only delays one that runs two or three times, as
most loops over a state's arcs do.

So in a kernel a computed index must not be negative, and a function whose loops are long and
regular says so with `@long_loops`. A semiring's code keeps both habits.
"""

# mypy: disable-error-code="misc, untyped-decorator"

import functools
from typing import Any

from llvmlite import binding, ir
from numba import extending, types
from numba.core import (
    codegen,
    compiler,
    compiler_machinery,
    datamodel,
    ir_utils,
    lowering,
    typed_passes,
    untyped_passes,
)
from numba.core import ir as numba_ir

from ...primitives import is_float
from .objects import Constant, ObjectType


class _LeanLower(lowering.Lower):
    def post_lower(self) -> None:
        super().post_lower()
        if not self.func_ir.func_id.func.has_long_loops:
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


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _FoldTraits(compiler_machinery.FunctionPass):
    """Replaces a semiring's flags by their values, for Numba's own pruning to act on.

    So arithmetic that suits only floats may stand under `if is_float(x)` or `if ring.is_float`,
    and that for tuples under `if ring.has_parts`.
    """

    _name = "wfsa_fold_traits"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        if not (state.args and isinstance(ring := state.args[0], ObjectType)):
            return False
        constants = {n: m.value for n, m in ring.members.items() if isinstance(m, Constant)}

        def flag(expr: Any) -> bool | None:
            subject = expr.func if expr.op == "call" else expr.value
            source = ir_utils.guard(ir_utils.get_definition, code, subject)
            if expr.op == "call":
                asks = getattr(source, "value", None) is is_float
                return False if asks and constants["has_parts"] else None
            is_trait = isinstance(source, numba_ir.Arg) and source.index == 0
            value = constants.get(expr.attr)
            return value if is_trait and isinstance(value, bool) else None

        for block in code.blocks.values():
            for statement in block.find_insts(numba_ir.Assign):
                is_candidate = getattr(statement.value, "op", None) in ("call", "getattr")
                if is_candidate and (value := flag(statement.value)) is not None:
                    statement.value = numba_ir.Const(value, statement.loc)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


@extending.register_model(types.NamedTuple)
class _PassedWhole(datamodel.models.TupleModel):
    """Numba would pass each field of each array in a named tuple as an argument of its own.

    All calls are inlined, so that only triples the text that LLVM has to read.
    """

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


class _Unfinished(codegen.JITCodeLibrary):
    """A function's LLVM code, as it was written.

    Numba would make machine code of each helper with all that it calls, only for that to be thrown
    away when it is inlined. Sparing this halves the time to compile.
    """

    def add_llvm_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "weak_odr"  # it may be linked in more than once
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        whole, libraries = binding.parse_assembly(""), [self]
        for library in libraries:
            if isinstance(library, _Unfinished):
                whole.link_in(library._final_module, preserve=True)
                needed = dict.fromkeys(library._linking_libraries)
                libraries += [other for other in needed if other not in libraries]
            else:
                whole.link_in(library._get_module_for_linking(), preserve=True)
        return whole

    def get_llvm_str(self) -> str:
        return str(self._get_module_for_linking())


def pipeline_with(lower: type, *early_passes: type) -> type:
    """Numba's pipeline, with another class to lower functions, and more passes before types."""

    @compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
    class Lowering(typed_passes.NativeLowering):
        _name = f"wfsa{lower.__name__}"
        lowering_class = lower

        def run_pass(self, state: Any) -> bool:
            state.library = _Unfinished(state.targetctx.codegen(), state.func_id.func_qualname)
            state.flags.no_compile = True
            super().run_pass(state)
            state.cr = state.cr._replace(cfunc=[].copy)  # Numba files it under a built-in function
            state.targetctx.insert_user_function(state.cr.cfunc, state.cr.fndesc, [state.library])
            return True

    class Compiler(compiler.Compiler):
        def define_pipelines(self) -> Any:
            [pipeline] = super().define_pipelines()
            steps = [step for step, _ in pipeline.passes]
            pipeline.passes[steps.index(typed_passes.NativeLowering)] = Lowering, "lowering"
            for step in early_passes:
                pipeline.add_pass_after(step, untyped_passes.RewriteSemanticConstants)
            pipeline.finalize()
            return [pipeline]

    return Compiler


LEAN = {"pipeline_class": pipeline_with(_LeanLower, _FoldTraits)}
"""Numba's options for the library's loops."""
PLAIN = {"pipeline_class": pipeline_with(lowering.Lower)}
"""And for the built-in semirings."""
