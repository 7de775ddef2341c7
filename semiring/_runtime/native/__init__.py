"""Find, order and load a kernel's machine code. Nothing here imports Numba."""

from .code import MachineCode, machine_code

__all__ = ["MachineCode", "machine_code"]
