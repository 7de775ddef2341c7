"""Names that other subpackages still import."""

from typing import Any

from .algorithm import normalized_start as normalized_start
from .eager import determinized
from .results import DeterminizedTransducer


def result_of(a: Any, table: Any, factor: Any) -> Any:
    """`table.result()`."""
    return table.result()


def determinized_transducer(t: Any, keep: str, *arguments: Any) -> Any:
    """`determinized`."""
    d = determinized(t, *arguments[:3], report=arguments[3])
    return DeterminizedTransducer(d, t, False, arguments[1], 0)
