import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from semiring import (
    BOOLEAN,
    COUNTING,
    LOG,
    RATIONAL,
    REAL,
    TROPICAL,
    DivergentSum,
    Matrix,
    finite_field,
    rational_functions,
)
from tests.support import Languages, P


def squares(entries, size=3):
    return st.lists(st.lists(entries, min_size=size, max_size=size), min_size=size, max_size=size)


@given(squares(st.integers(0, 5)), squares(st.integers(0, 5)), st.integers(0, 5))
def test_arithmetic_agrees_with_numpy(x, y, k):
    m, n, x, y = Matrix(COUNTING, x), Matrix(COUNTING, y), np.array(x), np.array(y)
    assert (m @ n).to_numpy().tolist() == (x @ y).tolist()
    assert m + n == Matrix.from_numpy(COUNTING, x + y)
    assert m**k == Matrix(COUNTING, np.linalg.matrix_power(x, k))
    assert y[0] @ m == tuple(y[0] @ x)
    assert m @ y[0] == tuple(x @ y[0])


def test_a_matrix_is_a_value():
    m = Matrix(TROPICAL, [[0, 1], [np.inf, 2]])
    assert {m: 1}[pickle.loads(pickle.dumps(m))] == 1
    assert m != Matrix(LOG, m.rows)
    assert (m[1, 0], m[-1], m.shape) == (np.inf, (np.inf, 2.0), (2, 2))
    assert repr(m) == "Matrix(TROPICAL, [[0.0, 1.0], [inf, 2.0]])"
    with pytest.raises(TypeError):
        m[0, 0] = 5


def test_products_keep_their_order():
    a, b = Matrix(Languages(), [[frozenset("a")]]), Matrix(Languages(), [[frozenset("b")]])
    assert (a @ b)[0, 0] == {"ab"}
    assert a @ b[0] == ({"ab"},)
    assert b[0] @ a == ({"ba"},)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Matrix(REAL, [[1, 2], [3]]), "equally long"),
        (lambda: Matrix(REAL, [[1, np.nan]]), "row 0, column 1"),
        (lambda: Matrix(REAL, [[1, 2]]) ** 2, "square"),
        (lambda: Matrix(REAL, [[1]]) @ Matrix(LOG, [[1]]), "REAL and LOG"),
        (lambda: Matrix(REAL, [[1]]) @ [1, 2], "1 entries"),
    ],
)
def test_misfits_are_explained(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@given(squares(st.fractions(-1, 1, max_denominator=4)))
def test_the_star_exists_just_when_the_powers_vanish(rows):
    radius = max(abs(np.linalg.eigvals(np.array(rows, float))))
    m = Matrix(RATIONAL, rows)
    if radius < 0.999:
        expected = (sympy.eye(3) - m.to_sympy()).inv()
        assert m.star() == Matrix.from_sympy(RATIONAL, expected)
        assert np.allclose(Matrix(REAL, rows).star(), np.array(expected, float))
    elif radius > 0.999999:
        for ring in RATIONAL, REAL:
            with pytest.raises(DivergentSum):
                Matrix(ring, rows).star()


def test_the_star_in_a_finite_field_exists_just_when_it_is_determined():
    for entries in itertools.product(range(2), repeat=9):
        m, one = (
            Matrix(finite_field(2), np.reshape(entries, (3, 3))),
            Matrix.identity(finite_field(2), 3),
        )
        if round(np.linalg.det(np.eye(3) - np.reshape(entries, (3, 3)))) % 2:
            assert m.star() == one + m @ m.star()
        else:
            with pytest.raises(DivergentSum):
                m.star()


@pytest.mark.parametrize("size", [5, 90])
def test_stars_of_probabilities(size):
    chain = np.random.default_rng(0).dirichlet(np.ones(size), size)
    expected = np.linalg.inv(np.eye(size) - 0.9 * chain)
    assert np.allclose(Matrix(REAL, 0.9 * chain).star(), expected)
    assert np.allclose(Matrix(LOG, -np.log(0.9 * chain)).star(), -np.log(expected))
    for m in Matrix(REAL, chain), Matrix(LOG, -np.log(chain)), Matrix(REAL, 1.1 * chain):
        with pytest.raises(DivergentSum):
            m.star()


def test_stars_of_tiny_probabilities_do_not_underflow():
    ring = np.full((70, 70), np.inf)
    ring[np.arange(70), (np.arange(70) + 1) % 70] = 100
    assert Matrix(LOG, ring).star()[0, 69] == pytest.approx(6900)


def test_other_stars():
    assert Matrix(BOOLEAN, [[0, 1], [0, 0]]).star().rows == ((True, True), (False, True))
    assert Matrix(TROPICAL, [[1, 2], [-1, 5]]).star().rows == ((0, 2), (-1, 0))
    star = Matrix(rational_functions("p"), [[P, Fraction(1, 2)], [1, 0]]).star()
    assert sympy.simplify(star[0, 0] - 1 / (sympy.S.Half - P)) == 0


def test_a_data_frame_gives_its_entries():
    frame = pytest.importorskip("pandas").DataFrame([[1, 2], [3, 4]], columns=[(5, 6), (7, 8)])
    assert Matrix(REAL, frame).rows == ((1, 2), (3, 4))
