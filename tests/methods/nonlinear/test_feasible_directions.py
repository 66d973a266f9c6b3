"""The feasible-direction methods follow the paths that can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog, minimize

from lpx.families.examples import CASES
from lpx.methods.nonlinear.rays import first_exit
from lpx.methods.nonlinear.subproblems import central_direction
from lpx.problems.nonlinear import Objective
from tests.methods.nonlinear.support import (
    FEASIBLE_DIRECTIONS,
    FOR_LINEAR_CONSTRAINTS,
    INWARD,
    TOPKIS_VEINOTT,
    assert_solved,
    each,
    linear,
    path,
    solve,
)


@pytest.mark.parametrize(
    ("variant", "corner"),
    [
        ("zoutendijk normalisation=1", [5 / 6, 5 / 6]),
        ("zoutendijk normalisation=2", [10 / 17, 15 / 17]),
        ("zoutendijk normalisation=3", [0, 1]),
        ("rosen", [0, 1]),
    ],
)
def test_c1_takes_two_steps(variant, corner):
    assert path(solve(variant, "C1")) == pytest.approx(
        np.array([[0, 0], corner, [35 / 31, 24 / 31]])
    )


@each(FOR_LINEAR_CONSTRAINTS + INWARD)
@pytest.mark.parametrize("case", ["C1", "C3", "C4", "C6", "E1"])
def test_linear_constraints(variant, case):
    assert_solved(solve(variant, case), CASES[case]().solution, 1e-4)


@each([*INWARD, "zoutendijk-nonlinear near=0"])
@pytest.mark.parametrize("case", ["C2", "C7", "E2"])
def test_nonlinear_constraints(variant, case):
    assert_solved(solve(variant, case), CASES[case]().solution)


@each(TOPKIS_VEINOTT)
@pytest.mark.parametrize("case", ["C2", "C3", "C6"])
def test_topkis_veinott_is_quick_where_the_solution_is_a_corner(variant, case):
    steps = 80 if variant.endswith("3") else 40  # its theory needs bounded directions
    assert_solved(solve(variant, case, ITMAX=steps), CASES[case]().solution, 1e-3)


def test_topkis_veinott_is_slow_where_the_solution_is_inside_an_edge():
    outcome, problem = solve("topkis-veinott", "C1", ITMAX=300), CASES["C1"]()
    assert outcome.status == "step_limit"
    assert problem.measure(outcome.answer)["objective_error"] == pytest.approx(4e-3, rel=0.25)


def test_topkis_veinott_is_as_slow_when_written_plainly():
    """On C1 an exact line search has a formula, so nothing of lpx's takes part."""
    H, c, x = np.array([[4.0, -2], [-2, 4]]), np.array([-4.0, -6]), np.zeros(2)
    A, b = np.array([[1.0, 1], [1, 5], [-1, 0], [0, -1]]), np.array([2.0, 5, 0, 0])
    errors = []
    for _ in range(120):
        gradient, slack = H @ x + c, b - A @ x
        rows = np.column_stack([np.vstack([gradient, A]), -np.ones(5)])
        s = linprog([0, 0, 1], rows, [0, *slack], bounds=[(-1, 1), (-1, 1), (None, 0)]).x[:2]
        x = x + min(-gradient @ s / (s @ H @ s), *(slack / (A @ s))[A @ s > 0]) * s
        errors.append(x @ H @ x / 2 + c @ x + 222 / 31)
    assert solve("topkis-veinott", "C1", ITMAX=120).answer.x == pytest.approx(x, abs=1e-6)
    assert errors[119] / errors[59] == pytest.approx(0.5, abs=0.1)


@each(FEASIBLE_DIRECTIONS)
def test_f_falls_at_every_step_and_is_evaluated_only_at_feasible_points(variant):
    problem, points = CASES["C1" if variant in FOR_LINEAR_CONSTRAINTS else "C2"](), []
    f, gradient = problem.objective
    spied = replace(problem, objective=Objective(lambda x: points.append(x) or f(x), gradient))
    values = [f(x) for x in path(solve(variant, spied, ITMAX=12))]
    assert len(values) > 2 and all(np.diff(values) < 0)
    assert max(map(problem.violation, points)) < 1e-14


def test_wolfes_jam():
    outcome = solve("zoutendijk", "C3", normalisation=2, active_tol=0, ITMAX=80)
    x, k = path(outcome)[1:], np.arange(1, 81)
    assert outcome.status == "step_limit"
    assert x[:, 0] == pytest.approx(0.25 / 2.0**k * (k % 2 == 1), rel=1e-9, abs=0)
    assert x[:, 1] == pytest.approx(0.25 / 2.0**k * (k % 2 == 0), rel=1e-9, abs=0)
    assert x[:, 2] == pytest.approx(0.25 * np.cumsum(2.0 ** -((k - 1) / 2)))
    assert x[-1] == pytest.approx([0, 0, (1 + 0.5**0.5) / 2])  # the solution is (0, 0, 2)


def test_rosen_releases_only_the_row_with_the_most_negative_multiplier():
    assert path(solve("rosen", "C4")) == pytest.approx(np.array([[0, 0], [1.5, -1.5]]))


@each(INWARD + TOPKIS_VEINOTT)
def test_a_fritz_john_point_is_not_called_optimal(variant):
    cusp = CASES["C5"]()
    outcome = solve(variant, replace(cusp, start=cusp.solution))
    assert (outcome.status, outcome.steps) == ("stalled", 0)
    assert "Fritz John" in outcome.message


def test_a_step_does_not_jump_a_gap_in_the_feasible_set():
    ring = CASES["N3"]()
    assert first_exit(ring.g, np.array([-1.5, 0]), np.array([1.0, 0]), 10) == pytest.approx(0.5)


@pytest.mark.parametrize("seed", range(5))
def test_the_direction_in_the_unit_ball_is_scipys(seed):
    rng = np.random.default_rng(seed)
    normals, offsets = rng.normal(size=(5, 3)), np.append(0, -rng.random(4))
    s, z = central_direction(linear([0, 0, 0], [0, 0, 0]), normals, offsets, normalisation=2)
    constraints = [
        LinearConstraint(np.column_stack([normals, -np.ones(5)]), ub=-offsets),
        NonlinearConstraint(lambda v: v[:3] @ v[:3], -np.inf, 1),
    ]
    reference = minimize(lambda v: v[3], np.zeros(4), constraints=constraints, tol=1e-10)
    assert z == pytest.approx(reference.fun, abs=1e-4)
    assert s @ s <= 1 + 1e-4
