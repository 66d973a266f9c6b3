import numpy as np
import pytest
from scipy import sparse

from lpx.linalg.dense import (
    DenseGram,
    NormalEquations,
    PanelCholesky,
    SaddleSystem,
    ScatterGram,
    gram_for,
)


def random_matrix(shape, density):
    rng = np.random.default_rng(0)
    return sparse.random_array(shape, density=density, rng=rng, format="csr"), rng


@pytest.mark.parametrize("kernel", [DenseGram, lambda A: ScatterGram(A, 4)])
@pytest.mark.parametrize(("shape", "density"), [((50, 20), 0.3), ((9, 30), 0.05), ((4, 3), 0)])
def test_kernels_form_the_lower_triangle(kernel, shape, density):
    A, rng = random_matrix(shape, density)
    weights = list(rng.random((3, shape[0])))
    for d, product in zip(weights, kernel(A).form(weights), strict=True):
        expected = A.toarray().T * d @ A.toarray()
        np.testing.assert_allclose(np.tril(product), np.tril(expected), rtol=1e-13)


def test_the_kernel_follows_the_fill():
    assert isinstance(gram_for(random_matrix((900, 300), 0.1)[0]), ScatterGram)
    assert isinstance(gram_for(random_matrix((900, 300), 0.6)[0]), DenseGram)


def test_company_changes_no_bit_even_where_cholesky_fails():
    A, rng = random_matrix((900, 300), 0.1)
    normal, h = NormalEquations(A), rng.random(300)
    systems = [(rng.random(900), shift) for shift in (1.0, -50.0, 0.0, 2.0, -40.0, 3.0)]
    together = [solve(h) for solve in normal.factor_each(systems)]
    for (d, shift), p in zip(systems, together, strict=True):
        np.testing.assert_array_equal(p, normal.factor(d, shift)(h))
        np.testing.assert_allclose(A.T @ (d * (A @ p)) + shift * p, h, atol=1e-9)


@pytest.mark.parametrize("shape", [(30, 10), (10, 30), (12, 12)])
def test_either_elimination_solves_the_block_system(shape):
    A, rng = random_matrix(shape, 0.4)
    (D2, h2), (D1, h1) = (0.1 + rng.random((2, length)) for length in shape)
    px, py = SaddleSystem(A).factor(D1, D2)(h1, h2)
    np.testing.assert_allclose(D1 * px + A.T @ py, h1)
    np.testing.assert_allclose(D2 * py - A @ px, h2)


def lower_triangle(order, seed):
    """And the matrix. What lies above the diagonal must not be used."""
    root = np.random.default_rng(seed).normal(size=(order, order + 3))
    H = root @ root.T
    return np.asfortranarray(np.where(np.tri(order, dtype=bool), H, np.nan)), H


@pytest.mark.parametrize("order", [2, 3, 4, 5, 8, 11, 12, 13, 24, 25, 47, 48, 49, 97, 150])
def test_every_edge_of_a_tile_solves_and_a_failure_leaves_no_trace(order):
    cholesky, (stored, H), h = (
        PanelCholesky(order),
        lower_triangle(order, 0),
        np.arange(order) + 1.0,
    )
    first = cholesky(stored)(h)
    np.testing.assert_allclose(first, np.linalg.solve(H, h), rtol=1e-8)
    for pivot in -1.0, np.nan:
        bad = lower_triangle(order, 1)[0]
        bad[-1, -1] = pivot
        assert cholesky(bad) is None
    np.testing.assert_array_equal(cholesky(stored)(h), first)
