"""The key of machine code changes with all that the code refers to, and with nothing else."""

import textwrap

import pytest

from semiring._algebra import traits_of
from semiring._runtime.compiler.recipes import described

SOURCE = """
    import math, types
    import numpy as np
    from semiring import LOG, TROPICAL

    SCALE, TABLE, inner = 2.0, np.array([1.0, 2.0]), TROPICAL
    settings = types.SimpleNamespace(shift=0.25, unused=1)

    def shifter(amount):
        return lambda x, factor=1.5: x * factor + amount

    shift = shifter(3.0)

    class Ring:
        dtype, zero, one, parameter = float, math.inf, 0.0, 7.0

        def plus(self, x, y):
            return inner.plus(x, y)

        def times(self, x, y):
            return self.helper(x) + y * self.parameter

        def helper(self, x):
            return shift(math.sin(x)) * SCALE + TABLE[0] + settings.shift
"""


def loaded(source, path="ring.py"):
    namespace = {"__name__": "example"}
    exec(compile(textwrap.dedent(source), path, "exec"), namespace)
    return traits_of(namespace["Ring"]()), namespace


def key(source, path="ring.py"):
    return described(loaded(source, path)[0]).digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("+ y *", "- y *"),
        ("math.sin", "math.cos"),
        ("= 2.0,", "= 2.5,"),
        ("[1.0, 2.0]", "[1.0, 3.0]"),
        ("), TROPICAL", "), LOG"),
        ("shift=0.25", "shift=0.5"),
        ("factor=1.5", "factor=2.5"),
        ("shifter(3.0)", "shifter(4.0)"),
        ("math.inf", "1e300"),
    ],
)
def test_an_edit_changes_the_key(old, new):
    assert key(SOURCE.replace(old, new)) != key(SOURCE)


def test_paths_lines_and_parameters_do_not():
    edited = "\n\n" + SOURCE.replace("7.0", "8.0").replace("unused=1", "unused=2")
    assert key(edited, "elsewhere.py") == key(SOURCE)


def test_a_change_in_a_running_process_is_noticed():
    ring, namespace = loaded(SOURCE)
    first = described(ring)
    assert described(ring) is first
    ring.given.parameter = 9.0
    assert (described(ring).digest, described(ring).fields[-1]) == (first.digest, 9.0)
    namespace["SCALE"] = 5.0
    assert described(ring).digest != first.digest
