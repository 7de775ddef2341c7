"""Find, order and load a kernel's machine code. Nothing here imports Numba."""

from .cache import writable_folder
from .code import MachineCode, machine_code

__all__ = ["MachineCode", "machine_code", "writable_folder"]
