"""The one interface to the Newton system, on dense and on sparse factors."""

import numpy as np
import pytest
from scipy import sparse

import lpx
from lpx.families.popov import Popov
from lpx.linalg import newton_system
from lpx.linalg.dense import SaddleSystem
from lpx.linalg.newton_system import ReducedFactors, factors_for

SHAPES = pytest.mark.parametrize("shape", [(20, 45), (45, 20), (30, 30), (1, 1), (3, 1)], ids=str)


@pytest.fixture(params=["dense", "sparse"])
def either_factor(request, monkeypatch):
    chosen = (lambda A: ReducedFactors(A, dense=False)) if request.param == "sparse" else None
    monkeypatch.setattr(newton_system, "_sparse_if_cheaper", chosen or (lambda A: None))


def awkward(shape, random):
    """With opposite, repeated, dependent and empty rows, bounds, and opposite columns."""
    A = random.integers(-4, 5, shape) * (random.random(shape) < 0.3)
    bounds = np.eye(shape[1])[::3]
    A = np.vstack([A, -A[:4], A[:1], A[:3].sum(axis=0), 0 * A[0], bounds, -2 * bounds[:2]])
    return sparse.csr_array(np.hstack([A, -A[:, :2]]))


def backward_error(A, d1, d2, h1, h2, dx, dy):
    """The largest residual, beside the terms of its equation."""
    x, y = (abs(v) + 1e-6 * abs(v).max(initial=0) for v in (dx, dy))
    first = abs(d1 * dx + A.T @ dy - h1) / (d1 * x + abs(A.T) @ y + 1e-300)
    second = abs(d2 * dy - A @ dx - h2) / (d2 * y + abs(A) @ x + 1e-300)
    return max(first.max(initial=0), second.max(initial=0))


@SHAPES
@pytest.mark.parametrize("spread", [0, 4, 8])
@pytest.mark.parametrize("zeros", [0, 0.3, 1])
def test_it_solves_whatever_the_rows_and_the_diagonals(either_factor, shape, spread, zeros):
    random = np.random.default_rng(spread)
    A = awkward(shape, random)
    system = lpx.NewtonSystem(A)
    for _ in range(3):
        d2, d1 = (10 ** random.uniform(-spread, spread, count) for count in A.shape)
        d2[random.random(len(d2)) < zeros] = 0
        y, x = (random.normal(size=count) for count in A.shape)
        h1, h2 = d1 * x + A.T @ y, d2 * y - A @ x
        dx, dy = system.factor(d1, d2)(h1, h2)
        assert backward_error(A, d1, d2, h1, h2, dx, dy) < 1e-9
        if spread < 8:
            np.testing.assert_allclose(dx, x, atol=1e-5)


@SHAPES
def test_the_normal_equations_through_the_reductions(shape):
    random = np.random.default_rng(0)
    A = awkward(shape, random)
    A = sparse.vstack([A, sparse.eye_array(A.shape[1])], format="csr")
    w, g, h = 10 ** random.uniform(-3, 3, A.shape[0]), *(random.normal(size=k) for k in A.shape)
    px, py = next(ReducedFactors(A, dense=False).factor_normal_each([w]))(h, g)
    np.testing.assert_allclose(px, next(SaddleSystem(A).factor_normal_each([w]))(h, g)[0], 1e-6)
    np.testing.assert_allclose(A.T @ py, h, atol=1e-9)


def test_an_earlier_factor_still_gives_its_own_answer(either_factor):
    system, d1 = lpx.NewtonSystem([[1, 2], [0, 1], [3, 1]]), np.ones(2)
    first = system.factor(d1, 1)
    before = first([1, 2], 3)
    d1 *= 1e9
    system.factor(d1, 0)([1, 2], 0)
    np.testing.assert_array_equal(np.concatenate(first([1, 2], 3)), np.concatenate(before))


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0), (2, 2)], ids=str)
def test_a_matrix_without_entries(shape):
    dx, dy = lpx.NewtonSystem(np.zeros(shape)).factor(2, 4)(1, 1)
    assert (list(dx), list(dy)) == ([0.5] * shape[1], [0.25] * shape[0])


def test_bad_input_is_named():
    system = lpx.NewtonSystem(np.ones((2, 3)))
    for d1, d2 in (0, 1), (1, -1), (np.nan, 1), (1, np.inf):
        with pytest.raises(np.linalg.LinAlgError, match="d1 > 0"):
            system.factor(d1, d2)
    with pytest.raises(ValueError, match="h1 must have 3 entries"):
        system.factor(1, 1)(np.ones(2), np.ones(3))
    for A in [1, 2], [[np.nan]], [[1j]]:
        with pytest.raises(ValueError, match="A must"):
            lpx.NewtonSystem(A)
    assert np.isnan(system.factor(1, 1)(np.nan, 0)[0]).all()


@pytest.mark.parametrize("size", [20, 250, 1000])
@pytest.mark.parametrize("parameters", [{}, {"nzproc": 0.04, "kind": 3, "shape": "wide"}], ids=str)
def test_the_papers_problems_get_dense_factors(size, parameters):
    lp = Popov(size=size, **parameters).generate(lpx.RandomStream(0, 0))
    assert isinstance(factors_for(lp.A), SaddleSystem)


@pytest.mark.parametrize("method", ["smooth-penalty-extended", "barrier-lagrangian-extended"])
def test_a_large_sparse_lp_takes_the_steps_of_the_dense_factor(method, monkeypatch):
    """A store that is filled to meet each day's demand: equalities and bounds."""
    days, random = 120, np.random.default_rng(0)
    identity, demand = sparse.eye_array(days), 1 + random.random(days)
    A = sparse.hstack([identity, sparse.eye_array(days, k=-1) - identity])
    lp = lpx.GeneralLP(A, 1 + random.random(2 * days), demand, demand, 0, 3)
    monkeypatch.setattr(SaddleSystem, "__init__", None)
    by_sparse = lpx.run(method, lp)
    monkeypatch.undo()
    monkeypatch.setattr(newton_system, "SMALL_ORDER", np.inf)
    assert (by_sparse.status, by_sparse.steps) == ("converged", lpx.run(method, lp).steps)
