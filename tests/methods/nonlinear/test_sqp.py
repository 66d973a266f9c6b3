"""Sequential quadratic programming, and the quadratic programs inside it."""

import numpy as np
import pytest

from lpx.families.examples import CASES
from lpx.methods.nonlinear.subproblems import solve_qp
from lpx.problems.nonlinear import Curves, Rows
from tests.methods.nonlinear.support import assert_solved, linear, path, rows, solve


@pytest.mark.parametrize("seed", range(20))
def test_a_quadratic_program_meets_its_optimality_conditions(seed):
    random, n = np.random.default_rng(seed), 6
    root, y = random.normal(size=(n, n)) * np.geomspace(1, 1e-3, n), random.normal(size=n)
    A, E, c = random.normal(size=(9, n)), random.normal(size=(seed % 4, n)), random.normal(size=n)
    A, E = np.vstack([A, 1e3 * A[:2], E]), np.vstack([E, 2 * E])  # dependent rows
    B, b = root @ root.T, A @ y + random.integers(0, 2, len(A))
    d, multipliers = solve_qp(B, c, Rows(A, b), Rows(E, E @ y))
    u = multipliers[: len(A)]
    assert c + B @ d + multipliers @ np.vstack([A, E]) == pytest.approx(0, abs=1e-7)
    assert E @ d == pytest.approx(E @ y) and max(A @ d - b) < 1e-9
    assert u.min() >= 0 and u @ (A @ d - b) == pytest.approx(0, abs=1e-8)


def test_an_infeasible_quadratic_program():
    B, c, none = np.eye(2), np.ones(2), Rows(np.zeros((0, 2)), np.zeros(0))
    assert solve_qp(B, c, rows([1, 1, 0], [-1, -1, -1e-3]), none) is None
    assert solve_qp(B, c, none, rows([1, 1, 0], [2, 2, 1])) is None
    assert solve_qp(B, c, rows([1, 1, 0]), rows([1, 1, 1])) is None


@pytest.mark.parametrize("case", [case for case in CASES if case not in ("C5", "N1", "N2", "N3")])
def test_it_solves_the_examples_in_few_steps(case):
    assert_solved(solve("sqp", case, ITMAX=40), CASES[case]().solution)


def circle(radius_squared):
    return Curves(lambda x: np.array([x @ x - radius_squared]), lambda x: 2 * x[None])


def test_a_start_whose_linearised_constraints_cannot_be_met():
    problem = linear([1, 1], [0.01, 0.01], nonlinear_equalities=circle(4), lower=0, upper=[9, 1])
    outcome = solve("sqp", problem)
    assert_solved(outcome, [2, 0])
    assert path(outcome).min() >= 0 and path(outcome)[:, 1].max() <= 1


def test_it_comes_to_rest_where_the_violation_is_least():
    outcome = solve("sqp", linear([1, 1], [3, 1], nonlinear_equalities=circle(-1)))
    assert outcome.status == "infeasible"
    assert outcome.answer.x == pytest.approx([0, 0], abs=1e-2)
