"""Drop the branches of a kernel that are not for this semiring, before they are given types.

So arithmetic that suits only floats may stand under `if is_float(x)` or `if ring.is_float`, and
that for tuples under `if ring.has_parts`.
"""

# mypy: disable-error-code="misc, untyped-decorator"

from typing import Any

from numba.core import compiler_machinery, ir, ir_utils

from ..primitives import is_float
from .objects import Constant, ObjectType


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class FoldTraits(compiler_machinery.FunctionPass):
    """Replaces a semiring's flags by their values, for Numba's own pruning to act on."""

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
            is_trait = isinstance(source, ir.Arg) and source.index == 0
            value = constants.get(expr.attr)
            return value if is_trait and isinstance(value, bool) else None

        for block in code.blocks.values():
            for statement in block.find_insts(ir.Assign):
                is_candidate = getattr(statement.value, "op", None) in ("call", "getattr")
                if is_candidate and (value := flag(statement.value)) is not None:
                    statement.value = ir.Const(value, statement.loc)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True
