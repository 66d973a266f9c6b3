import sys

import numpy as np
import pytest
from scipy import sparse

from lpx.linalg import deadline, ldl
from lpx.linalg import sparse as sparse_saddle
from lpx.linalg.dense import SaddleSystem
from lpx.linalg.double_double import long, times
from lpx.linalg.sparse import SparseSaddle, pivoted_solve, saddle_system_for


def matrix(rows, columns, density, long_columns=0):
    random = np.random.default_rng(0)
    A = random.normal(size=(rows, columns)) * (random.random((rows, columns)) < density)
    A[:, :long_columns] = random.normal(size=(rows, long_columns))
    return sparse.csr_array(A)


def assert_solves(A, factor):
    random = np.random.default_rng(1)
    for _ in range(2):  # the second factor reuses the storage of the first
        D2, D1 = (10 ** random.uniform(-2, 2, count) for count in A.shape)
        h2, h1 = (random.normal(size=count) for count in A.shape)
        px, py = factor(D1, D2)(h1, h2)
        np.testing.assert_allclose(D1 * px + A.T @ py, h1, atol=1e-8)
        np.testing.assert_allclose(D2 * py - A @ px, h2, atol=1e-8)


SHAPES = [(40, 90, 0.1), (90, 40, 0.1), (300, 500, 0.01, 3), (250, 300, 0.05), (5, 7, 0), (1, 1, 1)]
EMPTY = [(0, 4, 0), (4, 0, 0), (0, 0, 0)]


@pytest.mark.parametrize("shape", SHAPES + EMPTY, ids=str)
@pytest.mark.parametrize("installed", [True, False])
def test_small_matrices_with_and_without_qdldl(shape, installed, monkeypatch):
    if not installed:
        monkeypatch.setitem(sys.modules, "qdldl", None)
    A = matrix(*shape)
    assert_solves(A, SparseSaddle(A).factor)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_dense_panels(shape, monkeypatch):
    monkeypatch.setattr(ldl, "HEAVY", 0)
    A = matrix(*shape)
    assert_solves(A, SparseSaddle(A).factor)


@pytest.mark.parametrize("shape", SHAPES[:4], ids=str)
@pytest.mark.parametrize("with_metis", [True, False])
def test_dense_panels_in_dissected_order_if_metis_is_there(shape, with_metis, monkeypatch):
    if with_metis:
        pytest.importorskip("pymetis")
    else:
        monkeypatch.setitem(sys.modules, "pymetis", None)
    monkeypatch.setattr(ldl, "HEAVY", 0)
    monkeypatch.setattr(ldl, "LARGE", 1)
    A = matrix(*shape)
    assert_solves(A, SparseSaddle(A).factor)


@pytest.mark.parametrize("shape", SHAPES + EMPTY, ids=str)
def test_a_long_factor_solves_what_doubles_cannot(shape):
    A, random = matrix(*shape), np.random.default_rng(1)
    D2, D1 = (2.0 ** random.integers(-25, 25, count) for count in A.shape)
    h2, h1 = (long(random.normal(size=count)) for count in A.shape)
    px, py = SparseSaddle(A, long=True).factor(D1, D2)(h1, h2)
    assert np.all(np.abs(D1 * px + times(A.T, py) - h1) < 1e-13)
    assert np.all(np.abs(D2 * py - times(A, px) - h2) < 1e-13)


def test_the_deadline_holds_inside_a_factorisation(monkeypatch):
    monkeypatch.setattr(ldl, "HEAVY", 0)
    saddle = SparseSaddle(matrix(40, 90, 0.1))
    with deadline.within(0), pytest.raises(deadline.OutOfTime):
        saddle.factor(np.ones(90), np.ones(40))


def test_columns_beyond_the_table_of_products_stay_in_the_matrix(monkeypatch):
    monkeypatch.setattr(sparse_saddle, "MOST_PRODUCTS", 200)
    A = matrix(40, 90, 0.1)
    assert_solves(A, SparseSaddle(A).factor)


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_pivoted(shape):
    A = matrix(*shape)
    assert_solves(A, lambda D1, D2: pivoted_solve(A, D1, D2))


@pytest.mark.parametrize(
    ("shape", "kind"),
    [
        ((200, 600, 0.1), SaddleSystem),
        ((200, 600, 0.01), SparseSaddle),
        ((200, 600, 0.01, 5), SparseSaddle),
        ((20, 60, 1), SparseSaddle),
    ],
)
def test_structure_chooses_the_factor(shape, kind):
    assert isinstance(saddle_system_for(matrix(*shape)), kind)
