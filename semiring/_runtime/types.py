"""The values that kernels take."""

from typing import Any, TypeAlias, TypeVar

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Weight: TypeAlias = Any
Ring: TypeAlias = Any
"""The `Traits` of a semiring, which cannot be imported here; or None where there are none."""

W = TypeVar("W")
"""The type of a semiring's weights."""
