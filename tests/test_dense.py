"""Linear algebra in short steps, against numpy's in one."""

import numpy as np
import pytest

from lpcm import _dense, _rank


@pytest.fixture(autouse=True, params=["whole", "in steps"])
def steps(request, monkeypatch):
    if request.param == "in steps":
        monkeypatch.setattr(_dense, "_STEP", 500)
        monkeypatch.setattr(_dense, "_SIDE", 7)
        monkeypatch.setattr(_dense, "_BAND", 5)
        monkeypatch.setattr(_rank, "_PANEL", 4)
        monkeypatch.setattr(_rank, "_WIDEST", 3)


@pytest.mark.parametrize("p", [0, 1, 14, 23])
def test_products_and_inverses(p):
    a, b = np.hsplit(np.random.default_rng(p).normal(size=(40, p + 9)), [p])
    gram = a.T @ a
    np.testing.assert_allclose(_dense.crossproduct(a), gram, atol=1e-12)
    np.testing.assert_allclose(_dense.product(a.T, b), a.T @ b, atol=1e-12)
    np.testing.assert_allclose(_dense.cholesky(gram), np.linalg.cholesky(gram), atol=1e-12)
    np.testing.assert_allclose(_dense.invert(gram), np.linalg.inv(gram), atol=1e-12)
    solved = _dense.solve_factored(_dense.cholesky(gram), a.T @ b)
    np.testing.assert_allclose(solved, np.linalg.solve(gram, a.T @ b), atol=1e-12)
    np.testing.assert_allclose(_dense.Inverse.of(gram) @ (a.T @ b[:, 0]), solved[:, 0], atol=1e-12)


@pytest.mark.parametrize("p", [0, 1, 14])
def test_symmetric_matrices(p):
    a, b = np.hsplit(np.random.default_rng(p).normal(size=(p, p + 9)), [p])
    both = a + a.T
    np.testing.assert_array_equal(_dense.plus_transpose(a.copy()), both)
    np.testing.assert_allclose(_dense.quadratic_forms(both, b), np.diag(b.T @ both @ b), atol=1e-12)


def test_a_matrix_that_is_not_positive_definite_has_no_inverse():
    matrix = np.diag([1.0] * 19 + [-1])
    assert _dense.invert(matrix) is None
    assert _dense.Inverse.of(matrix) is None


def test_aliases_are_named_with_the_columns_that_they_repeat():
    a = np.random.default_rng(0).normal(size=(40, 15))
    a[:, 3], a[:, 5], a[:, 12] = 2 * a[:, 1], 0, a[:, 0] - a[:, 4] + a[:, 11]
    assert _rank.aliases(a.T @ a) == {3: [1], 5: [], 12: [0, 4, 11]}


def test_an_alias_is_found_although_rounding_left_the_matrix_an_inverse():
    a = np.random.default_rng(0).normal(size=(40, 4)) * [1e4, 1, 1e4, 1e-6]
    a[:, 2] = a[:, 0] + 1e-6 * a[:, 2]
    inverse = _dense.Inverse.of(a.T @ a)
    assert inverse is not None
    assert list(_rank.aliases(a.T @ a, inverse)) == [2]


@pytest.mark.parametrize("rank", [0, 1, 8, 12])
def test_elimination_leaves_all_that_is_free(rank):
    columns = np.random.default_rng(rank).normal(size=(12, rank))
    rows = _rank.eliminate(columns, np.eye(12))
    np.testing.assert_allclose(rows @ columns, 0, atol=1e-12)
    assert np.linalg.matrix_rank(np.vstack([rows, columns.T])) == len(rows) + rank == 12
