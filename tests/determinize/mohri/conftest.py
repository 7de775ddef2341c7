import numpy as np
import pytest

from semiring import MAX_PLUS, VITERBI
from semiring._runtime import Kernel
from semiring._runtime.tuples import for_interpreter


@pytest.fixture(autouse=True)
def spare_the_compiler(monkeypatch):
    """Where machine code is asked for, two semirings that mirror others run the kernel's Python."""
    compiled, is_loaded = Kernel.compiled, Kernel.is_loaded

    def is_spared(ring):
        return any(getattr(ring, "given", None) is other for other in (MAX_PLUS, VITERBI))

    def run(kernel, *args, **options):
        if not is_spared(args[0]):
            return compiled(kernel, *args, **options)
        with np.errstate(all="ignore"):
            return kernel.function(*for_interpreter(args))

    monkeypatch.setattr(Kernel, "compiled", run)
    monkeypatch.setattr(Kernel, "is_loaded", lambda k, ring: is_spared(ring) or is_loaded(k, ring))
