"""Mohri's algorithm for transducers, whose residuals hold pending output beside a weight.

`stepper` is the step on dicts, and the specification: read it first. `step` is the same as machine
code, with `terms`, `closure` and `strings`. `stores` puts either into an acceptor's store, and
`run` drives that under the guard. `witness` and `drift` explain the two ways in which it can fail.
`problem`, `survey` and `source` prepare the input, and `scratch` the arrays.
"""

from .result import DeterminizedTransducer
from .run import determinized_transducer
from .witness import NotFunctional

__all__ = ["DeterminizedTransducer", "NotFunctional", "determinized_transducer"]
