"""Arrays of short tuples of numbers, which are structured arrays with unnamed fields."""

from typing import Any

import numpy as np


def is_tuple(dtype: np.dtype[Any]) -> bool:
    """Whether kernels see an array's entries as tuples, and not as records."""
    return dtype.names is not None and dtype.names[0] == "f0"
