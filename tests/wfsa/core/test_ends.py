import numpy as np
import pytest

from semiring import REAL
from wfsa import WFSA

ARCS = [(0, "a", 1), (1, "a", 2)]
BUILDERS = [
    lambda ends: WFSA(REAL, ARCS, ends),
    lambda ends: WFSA.from_arrays(REAL, *zip(*ARCS, strict=True), initial=ends),
]


@pytest.mark.parametrize("build", BUILDERS)
@pytest.mark.parametrize(
    "weights",
    [
        np.array([0.25, 0.75, 0]),
        np.array([1.0, 0, 0]),
        np.array([1, 0, 0]),
        np.array([True, False, False]),
        [0.25, 0.75],
        [(0, 0.25)],
        [[0, 1]],
        {0: 0.25}.items(),
    ],
    ids=repr,
)
def test_weights_do_not_pass_for_states(build, weights):
    with pytest.raises(TypeError, match="looks like weights"):
        build(weights)


@pytest.mark.parametrize("build", BUILDERS)
def test_a_series_is_read_by_what_it_holds(build):
    pandas = pytest.importorskip("pandas")
    assert build(pandas.Series({2: 0.25, 0: 0.75})).initial == {0: 0.75, 2: 0.25}
    assert build(pandas.Series([2, 1])).initial == {1: 1, 2: 1}


def test_numbers_and_pairs_may_still_name_states():
    a = WFSA(REAL, [(0.5, "a", (0.5, 2))], [0.5, "new"], [(0.5, 2)])
    assert (a.weight("a"), a.num_states) == (1, 3)
    assert WFSA(REAL, [], [0.5], np.array([0.5])).weight("") == 1
