"""The values that kernels take."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Weight: TypeAlias = Any
Ring: TypeAlias = Any
"""The `Traits` of a semiring, which this room does not import; or None where there are none."""
