"""Turn kernels into machine code. Only this package imports Numba."""

from .code import MachineCode

__all__ = ["MachineCode"]
