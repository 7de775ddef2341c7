"""A name that another subpackage still imports."""

from wfsa._core import Machine, precise


def factorable(a: Machine) -> Machine:
    """`precise`."""
    return precise(a, subtracts=True)
