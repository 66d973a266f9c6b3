import numpy as np
import pytest

from lpx.methods.predictor_corrector.method import PredictorCorrector
from lpx.problems.base import Dimensions, Problem
from tests.methods.predictor_corrector.support import INF, Planted, assert_solves, small_lp, solve

# A, c, the sides, the bounds; then db, dc and the objective.
CASES = {
    "nothing": ((np.zeros((0, 0)), 0, 0, 0, 0, 0), [], [], 0),
    "no rows": ((np.zeros((0, 2)), [1, -1], 0, 0, -1, 2), [], [0, 0], -3),
    "no rows, unbounded": ((np.zeros((0, 2)), [1, -2], 0, 0, 1, INF), [], [0, -2], 1),
    "no rows, free": ((np.zeros((0, 2)), [3, 0], 0, 0, -INF, INF), [], [3, 0], 0),
    "no columns": ((np.zeros((2, 0)), 0, -1, 1, 0, 0), [0, 0], [], 0),
    "no columns, infeasible": ((np.zeros((2, 0)), 0, [2, -1], [3, 1], 0, 0), [-2, 0], [], 0),
    "all fixed": (([[1, 1]], [1, 2], 0, 5, 2, 2), [0], [0, 0], 6),
    "all fixed, infeasible": (([[1, 1]], [1, 2], 1, 1, 2, 2), [3], [0, 0], 6),
    "empty row": (([[0], [1]], 1, [1, 2], [1, INF], 0, INF), [-1, 0], [0], 2),
    "empty column": (([[0, 1]], [-1, 1], 2, INF, 0, INF), [0], [-1, 0], 2),
    "row without sides": (([[1], [1]], 1, [-INF, 2], INF, 0, INF), [0, 0], [0], 2),
    "no costs": (([[1, 1]], 0, 1, INF, 0, INF), [0], [0, 0], 0),
    "a linear system": (([[1, 2], [3, 4]], 1, [3, 7], [3, 7], -INF, INF), [0, 0], [0, 0], 2),
    "least squares": (([[1], [1], [1]], 1, [1, 2, 6], [1, 2, 6], -INF, INF), [2, 1, -3], [0], 3),
    "a free ray": (([[1, 1]], [1, 3], 2, 2, -INF, INF), [0], [-1, 1], 4),
    "repeated rows": (([[1, 1]] * 5, [1, 2], 1, 1, 0, INF), [0] * 5, [0, 0], 1),
    "one feasible point": (([[1, 1]], -1, -INF, 0, 0, INF), [0], [0, 0], 0),
    "every cost goes": (([[1, -1]], -1, 0, 0, 0, INF), [0], [-1, -1], 0),
    "every side goes": (([[1], [-1]], 1, 1, INF, -INF, INF), [-1, -1], [0], 0),
}


@pytest.mark.parametrize("name", CASES)
def test_degenerate_shapes(name):
    data, db, dc, objective = CASES[name]
    planted = Planted(small_lp(*data), np.array(db, float), np.array(dc, float), objective)
    assert_solves(planted, solve(planted.lp))


@pytest.mark.parametrize("data", [([[1]], 1, 0, 1, 2, 1), ([[1]], 1, 2, 1, 0, 1)])
def test_crossed_limits_are_infeasible(data):
    assert solve(small_lp(*data)).status == "infeasible"


def test_hard_rows_that_clash_end_the_run_promptly():
    weights = np.array([INF, INF, 1])
    A, lower, upper = [[1, 1], [1, 1], [1, -1]], [2, -INF, 5], [INF, 1, 5]
    outcome = solve(small_lp(A, 1, lower, upper, 0, INF, row_weights=weights))
    assert outcome.status == "infeasible"
    assert outcome.steps < 30


def test_a_ray_of_hard_costs_ends_the_run_promptly():
    weights = np.array([INF, INF, 1])
    outcome = solve(small_lp([[1, -1, 1]], -1, -INF, 1, 0, INF, column_weights=weights))
    assert outcome.status == "unbounded"
    assert outcome.steps < 30


def test_only_linear_programs_are_taken():
    class Other(Problem):
        dimensions = Dimensions(1, 1, 1)

        def measure(self, answer):
            return {}

    assert solve(Other()).status == "unsuitable"


def test_a_sparse_model_is_forecast_to_cost_less_than_a_dense_one():
    sparse, dense = (PredictorCorrector().cost(Dimensions(3000, 9000, k)) for k in (3e4, 3e6))
    assert 10 * sparse.flops < dense.flops
    assert sparse.memory < dense.memory
