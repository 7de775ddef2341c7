"""Find, order and load a kernel's machine code.

`code` is the way in. It looks in what is `shipped`, then in the `cache`, and gives `orders` to a
child process. That gets `recipes`, and is the only one to import the `backend`, and so Numba.
"""

from .building import Variant, fill_cache, ship
from .code import MachineCode, machine_code

__all__ = ["MachineCode", "Variant", "fill_cache", "machine_code", "ship"]
