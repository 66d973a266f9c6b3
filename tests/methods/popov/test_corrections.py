"""All four methods on problems with no known solution: corrections, weights and the stop."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from lpx.methods.driver import run
from lpx.methods.registry import METHODS
from lpx.methods.residual import Estimate, StoppingTest
from lpx.problems.base import Dimensions, Problem
from lpx.problems.general import GeneralLP
from lpx.problems.random_stream import RandomStream
from tests.methods.popov.support import (
    ALL,
    LAGRANGIAN,
    PENALTY,
    dense_lp,
    least_corrections,
    optimum,
    planted,
    random_lp,
    unlabelled,
)

INF = np.inf
each_method = pytest.mark.parametrize("name", ALL)
KINDS = [(name, kind) for name in ALL for kind in range(2 if name in PENALTY else 4)]


def solve(name, lp, **parameters):
    outcome = run(METHODS[name](ITMAX=200, **parameters), lp)
    assert outcome.status == "converged"
    return outcome.answer


@pytest.mark.parametrize(("name", "kind"), KINDS)
@pytest.mark.parametrize("weight_spread", [1, 5])
def test_planted_answers_are_found_without_being_known(name, kind, weight_spread):
    lp = planted(kind=kind, weight_spread=weight_spread)
    figures = lp.measure(solve(name, unlabelled(lp)))
    assert ("dc_error" in figures) == (name in LAGRANGIAN)
    assert max(figures.values()) < 2e-4, figures


@pytest.mark.parametrize("name", ["smooth-penalty", "barrier-lagrangian"])
def test_a_correction_is_read_with_the_parameter_that_made_it(name):
    lp = planted(kind=1)
    eager = {"xTOL": 1e9} if name in PENALTY else {"xDLT": 1e9}
    assert lp.measure(solve(name, lp, **eager))["db_error"] < 1e-3


@each_method
def test_the_residual_stop_can_be_asked_for_where_xo_is_known(name):
    lp = planted()
    assert np.array_equal(solve(name, lp, stop="residuals").x, solve(name, unlabelled(lp)).x)
    loose, tight = (solve(name, unlabelled(lp), tolerance=value) for value in (1e-3, 1e-8))
    assert lp.error(tight.x) < 1e-8 < lp.error(loose.x) < 1e-2


@each_method
@pytest.mark.parametrize("seed", [0, 3, 9])
def test_weighted_corrections_agree_with_least_squares(name, seed):
    stream, free = RandomStream(seed, 1), name in PENALTY
    weights = 10 ** (2 * stream.uniform(12) - 1)
    lp = random_lp(seed, 12, 3)
    weights[lp.b > 0] = INF  # these rows admit x = 0
    lp = replace(lp, row_weights=weights)
    db, _ = least_corrections(lp, free=free)
    assert db.max() > 0.1
    assert solve(name, lp).db == pytest.approx(db, abs=1e-4)


@each_method
@pytest.mark.parametrize(
    ("weights", "x"), [([1, 1], 2), ([3, 1], 1.5), ([INF, 1], 1), ([0.01, INF], 3)]
)
def test_the_heavier_row_moves_less(name, weights, x):
    answer = solve(name, dense_lp([[1], [-1]], [1, -3], [1], row_weights=weights))
    assert [*answer.x, *answer.db] == pytest.approx([x, x - 1, 3 - x], abs=1e-4)


@pytest.mark.parametrize("name", LAGRANGIAN)
def test_a_hard_cost_does_not_move(name):
    answer = solve(name, dense_lp([[1, -1]], [1], [2, -1], column_weights=[INF, 1]))
    assert answer.dc == pytest.approx([0, 1], abs=1e-4)


@each_method
def test_contradictory_hard_rows_never_converge(name):
    lp = dense_lp([[1], [-1], [1]], [1, -3, 5], [1], row_weights=[INF, INF, 1])
    assert run(METHODS[name](ITMAX=150), lp).status != "converged"


@each_method
@pytest.mark.parametrize("parameters", [{}, {"xEPS": 1e-6}, {"shrink": 0.01}], ids=str)
def test_converged_means_right_on_badly_scaled_problems(name, parameters):
    free, converged = name in PENALTY, 0
    for seed in range(12):
        stream, lp = RandomStream(seed, 2), random_lp(seed, 9, 3)
        b, c = (data * 10 ** (4 * stream.uniform(1) - 2) for data in (lp.b, lp.c))
        lp = replace(lp, b=b, c=c)
        outcome = run(METHODS[name](ITMAX=80, **parameters), lp)
        if outcome.status == "converged":
            converged += 1
            db, dc = least_corrections(lp, free=free)
            value, _, _ = optimum(lp, db, dc, free=free)
            assert outcome.answer.db == pytest.approx(db, abs=1e-3 * abs(b).max())
            assert (c - dc) @ outcome.answer.x == pytest.approx(value, rel=1e-3, abs=1e-5)
    assert converged or (parameters and "extended" not in name)


@each_method
@pytest.mark.parametrize("length", [3, 5, 7, 9])
@pytest.mark.parametrize("sign", [1, -1], ids=["max", "min"])
def test_large_multipliers_are_not_taken_for_a_conflict(name, length, sign):
    """x1 <= 10 x2 <= 100 x3 ..., the last at most 1; or all reversed. Both are solvable."""
    A = sign * (np.eye(length) - 10 * np.eye(length, k=1))
    lp = dense_lp(A, sign * np.eye(length)[-1], sign * np.eye(length)[0])
    outcome = run(METHODS[name](ITMAX=150), lp)
    if outcome.status == "converged":
        assert outcome.answer.x[0] == pytest.approx(10.0 ** (length - 1), rel=1e-4)


def test_the_residual_rejects_a_needless_correction():
    """x solves the LP corrected by db exactly, but the LP was solvable as it stood."""
    test = StoppingTest(dense_lp([[1]], [1], [1]), nonnegative=False)
    one = np.ones(1)
    assert test.residual(Estimate(x=one, y=one, db=0 * one)) < 1e-12
    assert test.residual(Estimate(x=1.1 * one, y=one, db=0.1 * one)) > 0.01
    assert not test.residual(Estimate(x=np.nan * one, y=one, db=0 * one)) < 1


@pytest.mark.parametrize("name", PENALTY)
def test_the_2022_methods_do_not_solve_an_unbounded_problem(name):
    assert run(METHODS[name](), dense_lp([[-1], [-2]], [0, 1], [1])).status != "converged"
    outcome = run(METHODS[name](), planted(shape="wide"))
    assert (outcome.status, outcome.steps) == ("unsuitable", 0)


def general(row_lower):
    """With a range, an equality, and variables boxed, free and bounded above."""
    return GeneralLP(
        csr_array([[1.0, 1, 0], [0, 1, -1], [1, 0, 1]]),
        c=np.array([1.0, 2, -0.5]),
        row_lower=np.array([1.0, 0.5, row_lower]),
        row_upper=np.array([4.0, 0.5, INF]),
        lower=np.array([-1.0, -INF, -INF]),
        upper=np.array([2.0, INF, 3]),
    )


@each_method
def test_a_general_lp(name):
    lp = general(-2)
    A, bounds = lp.A.toarray(), list(zip(lp.lower, lp.upper, strict=True))
    peer = linprog(lp.c, [A[0], -A[0], -A[2]], [4, -1, 2], [A[1]], [0.5], bounds)
    assert solve(name, lp).x == pytest.approx(peer.x, abs=1e-4)


@each_method
def test_an_infeasible_general_lp_keeps_its_bounds(name):
    answer = solve(name, general(9))
    assert answer.x == pytest.approx([2, 2.75, 3], abs=1e-4)
    assert answer.db == pytest.approx([0.75, -0.75, -4], abs=1e-4)


@each_method
def test_another_type_of_problem_is_unsuitable(name):
    class Other(Problem):
        dimensions = Dimensions(1, 1, 1)

        def measure(self, answer):
            return {}

    outcome = run(METHODS[name](), Other())
    assert (outcome.status, outcome.answer) == ("unsuitable", None)
    assert "linear programs" in outcome.message
