"""Large numbers hide no miss, and the units of a row or a column decide nothing."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from lpx.methods.predictor_corrector.method import PredictorCorrector
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.solver.solve import solve
from lpx.solver.verification import check
from tests.methods.predictor_corrector.support import INF, plant, small_lp

LARGE = [1e8, 1e10, 1e12]


def verified(lp):
    solution = solve(lp, PredictorCorrector())
    assert solution.verified, solution.message
    return solution.verified


def assert_answer(lp, objective, db=0.0, dc=0.0):
    found = verified(lp)
    assert np.linalg.norm(found.db) == pytest.approx(db, rel=1e-7, abs=0)
    assert np.linalg.norm(found.dc) == pytest.approx(dc, rel=1e-7, abs=0)
    if objective is not None:
        assert lp.objective(found.x) == pytest.approx(objective, rel=2e-7)


@pytest.mark.parametrize("M", [*LARGE, 1e15])
def test_sides_or_costs_that_differ_by_one(M):
    lp = small_lp([[1, 1], [1, 1]], [2, 3], [M + 1, -INF], [INF, M], 0, INF)
    assert_answer(lp, 2 * M + 1, db=0.5**0.5)
    assert not check(lp, Answer(np.array([M + 0.5, 0]), np.array([2.0, 0]))).checks.passed
    assert_answer(small_lp([[1, -1]], [-M - 1, M], -INF, 0, 0, INF), None, dc=0.5**0.5)


@pytest.mark.parametrize("M", LARGE)
def test_a_big_m_that_is_switched_on(M):
    """tb - ta >= 2 if `on` is 1, which a row or a bound forces. Then tb <= 1.99 contradicts it."""
    order, force, due = [-1, 1, -M], [0, 0, 1], [0, 1, 0]
    assert_answer(small_lp([order, force], [1, 1, 0], [2 - M, 1], INF, 0, [9, 9, 1]), 2)
    lp = small_lp([order, due], [1, 1, 0], [2 - M, -INF], [INF, 1.99], [0, 0, 1], [9, 9, 1])
    assert_answer(lp, 1.995, db=0.01 * 0.5**0.5)
    sides = [2 - M, 1, -INF], [INF, INF, 1.5]
    assert_answer(small_lp([order, force, due], [1, 1, 0], *sides, 0, [9, 9, 1]), 1.5, db=0.5 / M)


@pytest.mark.parametrize("M", [1e10, 1e15])
def test_an_optimum_at_a_huge_bound(M):
    lp = small_lp([[1, -1], [1, -1]], [-1, 0], [0.01, -INF], [INF, 0], 0, M)
    assert_answer(lp, -M, db=0.01 * 0.5**0.5)


@pytest.mark.parametrize(("growth", "periods"), [(1.5, 60), (1.5, 120), (10, 20)])
def test_compound_growth(growth, periods):
    A, first = np.eye(periods + 1) - growth * np.eye(periods + 1, k=-1), np.eye(periods + 1)[0]
    assert_answer(small_lp(A, first[::-1], first, INF, 0, INF), growth**periods)
    assert_answer(small_lp(A.T, -first, -INF, first[::-1], 0, INF), -(growth**periods))


def test_rows_that_are_parallel_to_nine_digits():
    lp = small_lp([[1, -1], [1, -1 - 2.0**-30]], [1, 0], [1, -INF], [INF, 0], 0, INF)
    assert_answer(lp, 2**30 + 1)


def test_a_conflict_that_only_the_rounding_of_the_data_makes_is_none():
    sides = [1e12 + 0.3, 1e12 + 0.1, 0.2]
    assert abs(sides[0] - sides[1] - sides[2]) > 1e-5
    found = verified(small_lp([[1, 1], [1, 0], [0, 1]], [0, 1], sides, sides, 0, INF))
    assert found.kind == 0
    assert found.x[1] == pytest.approx(0.2, abs=1e-7)


def scaled(lp, R, C):
    A = sparse.diags_array(R) @ lp.A @ sparse.diags_array(C)
    return GeneralLP(A, lp.c * C, lp.row_lower * R, lp.row_upper * R, lp.lower / C, lp.upper / C)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("factor", [1e-8, 1e-4, 1e4, 1e8])
def test_scaling_a_row_or_a_column_keeps_the_kind(factor, seed):
    """The first row is in every planted conflict, and the first column in every planted ray."""
    lp = plant(seed, seed % 4).lp
    R, C = map(np.ones, lp.A.shape)
    assert verified(scaled(lp, np.r_[factor, R[1:]], C)).kind == seed % 4
    assert verified(scaled(lp, R, np.r_[factor, C[1:]])).kind == seed % 4


@pytest.mark.parametrize("seed", range(8))
def test_repeating_rows_in_other_units_keeps_the_kind(seed):
    lp, random = plant(seed, seed % 4).lp, np.random.default_rng(seed)
    m, n = lp.A.shape
    i = np.r_[np.arange(m), 0, random.integers(m, size=3)]
    sides = {"row_lower": lp.row_lower[i], "row_upper": lp.row_upper[i]}
    lp = replace(lp, A=lp.A[i], **sides, row_names=(), row_weights=None)
    R = np.r_[np.ones(m + 1), random.uniform(1, 9, 3) * 10.0 ** random.integers(0, 8, 3)]
    assert verified(scaled(lp, R, np.ones(n))).kind == seed % 4


@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_badly_scaled_columns_changes_no_answer(seed):
    """Rows 2 and 3 conflict, and are parallel in three columns but for the rounding of the data.

    Those columns hold the improving ray. The least corrections project on a line, and then the
    optimum has x2 = 5100, x3 = 600000 and x9 = 0.
    """
    A = np.array([
        [5e-3, 3e-7, 0, 1e-7, 0, 0, 0, 0, -5e-10],
        [0, -12, 0, 0, -3e-3, 0, -6e7, 1.2e6, 0],
        [-50, 4e-3, 0, 0, 1e-6, 0, 2e4, -400, 5e-6],
        [-5e3, -0.1, 3e-4, 0, 0, 0, 0, 0, 5e-4],
    ])  # fmt: skip
    c = np.array([-1300, 0.71, 4e-5, 0, 1.6e-4, 0, 3.3e6, -7.5e4, 1e-4])
    lower = np.array([-0.05, -INF, 6e5, -INF, -INF, -30, 7e-5, -INF, -INF])
    upper = np.array([-0.05, *[INF] * 7, 0])
    sides = [2.2e-4, -1100, 5.2, -INF], [INF, -1100, 5.2, -80]
    ray = [4, 6, 7]
    price = c[ray] @ A[1, ray] / (A[1, ray] @ A[1, ray])
    db2 = -(5.2 - 2.5 - 1100 / 3000) * 3000 / (1 + 3000**2)
    objective = 65 + 24 + (0.71 + 12 * price) * 5100 + price * (db2 - 1100)

    j = np.random.default_rng(seed).permutation(9) if seed else np.arange(9)
    lp = GeneralLP(A[:, j], c[j], *sides, lower[j], upper[j])
    found = verified(lp)
    assert np.linalg.norm(found.db) == pytest.approx(2.3333332, rel=1e-7)
    assert np.linalg.norm(found.dc) == pytest.approx(8998.20054, rel=1e-7)
    assert lp.corrected(found.db, found.dc).objective(found.x) == pytest.approx(objective, rel=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_an_lp_of_the_third_kind_in_units_from_a_millionth_to_a_million(seed):
    lp, random = plant(seed, 3).lp, np.random.default_rng(seed)
    R, C = (10.0 ** random.integers(-6, 7, count) for count in lp.A.shape)
    assert verified(scaled(lp, R, C)).kind & 2
