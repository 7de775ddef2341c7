"""The total weight of a cascade as a function that PyTorch can differentiate.

PyTorch is optional: this module alone imports it, and only `import wfsa.torch` loads this module.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

try:
    import torch
except ModuleNotFoundError as error:
    error.add_note("wfsa.torch needs PyTorch, which `pip install torch` installs.")
    raise

from ._algorithms.gradient import gradient
from ._core import Automaton, Operand, Size

__all__ = ["total_weight"]


def total_weight(
    operands: Sequence[Operand[Any]],
    weights: Sequence[torch.Tensor | None],
    *,
    max_memory: Size = None,
    timeout: float | None = None,
) -> torch.Tensor:
    """The total weight of the operands' composition, as a tensor that autograd follows.

    `weights` has a tensor for each operand, which replaces its arc weights in the order of its
    `arcs()`, or None to keep them. A tensor may have any shape with an entry for each arc. The
    result has the tensors' type and device, and is computed on the CPU in 64 bits. The derivatives,
    the limits and the errors are those of `wfsa.gradient`. There are no second derivatives.

    >>> import torch
    >>> import wfsa.torch
    >>> from semiring import LOG
    >>> model = wfsa.WFSA(LOG, [(0, "a", 0), (0, "b", 0)], initial=[0], final=[0])
    >>> costs = torch.tensor([1.0, 2.0], requires_grad=True)
    >>> loss = wfsa.torch.total_weight(["aba", model], [None, costs])
    >>> loss.backward()
    >>> loss.item(), costs.grad.tolist()
    (4.0, [2.0, 1.0])
    """
    if isinstance(operands, Automaton | str | bytes) or isinstance(weights, torch.Tensor):
        raise TypeError("total_weight takes a list of operands, and a list of their weights")
    operands, weights = list(operands), list(weights)
    if len(operands) != len(weights):
        raise ValueError(
            f"there are {len(operands)} operands but {len(weights)} weights. Give None for an "
            "operand that keeps its own."
        )
    reweighted = [
        a if w is None else _reweighted(a, w) for a, w in zip(operands, weights, strict=True)
    ]
    differentiate = functools.partial(gradient, *reweighted, max_memory=max_memory, timeout=timeout)
    result: torch.Tensor = _TotalWeight.apply(differentiate, *weights)
    return result


def _reweighted(a: Operand[Any], weights: torch.Tensor) -> Automaton[Any]:
    if not (isinstance(weights, torch.Tensor) and weights.is_floating_point()):
        kind = getattr(weights, "dtype", type(weights).__name__)
        raise TypeError(f"weights must be tensors of floats, or None, not {kind}")
    if not (isinstance(a, Automaton) and isinstance(a.semiring.one, float)):
        raise TypeError(f"only an automaton over floats, such as LOG, takes a tensor, not {a!r}")
    return a.with_weights(weights.reshape(-1))


class _TotalWeight(torch.autograd.Function):  # type: ignore[misc]  # PyTorch is not type-checked
    @staticmethod
    def forward(
        ctx: Any, differentiate: Callable[[], tuple[Any, list[Any]]], *weights: torch.Tensor | None
    ) -> torch.Tensor:
        total, arrays = differentiate()
        ctx.derivatives = [
            None if w is None else torch.from_numpy(x.astype(float)).reshape(w.shape).to(w)
            for w, x in zip(weights, arrays, strict=True)
        ]
        tensors = [w for w in weights if w is not None] or [torch.empty(0, dtype=torch.float64)]
        dtype = functools.reduce(torch.promote_types, [w.dtype for w in tensors])
        return torch.tensor(float(total), dtype=dtype, device=tensors[0].device)

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[untyped-decorator]
    def backward(ctx: Any, outer: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        return None, *(None if x is None else outer.to(x) * x for x in ctx.derivatives)
