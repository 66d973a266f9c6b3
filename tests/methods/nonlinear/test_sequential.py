"""The barrier and exterior methods pass through their subproblems' minimisers."""

import numpy as np
import pytest

from lpx.errors import InputError
from lpx.families.examples import CASES
from lpx.problems.nonlinear import Curves, NonlinearProblem, Objective
from tests.methods.nonlinear.support import assert_solved, each, linear, path, rows, solve

CONVEX = ["C1", "C2", "C3", "C4", "C6", "C7", "E1", "E2"]


@pytest.mark.parametrize(
    ("variant", "minimiser"),
    [
        ("barrier form=log", lambda r: 1 + r),
        ("barrier form=log weights=3", lambda r: 1 + 3 * r),
        ("barrier form=inverse", lambda r: 1 + r**0.5),
        ("barrier form=inverse weights=4", lambda r: 1 + 2 * r**0.5),
        ("exterior q=2", lambda r: 1 - 1 / (2 * r)),
        ("exterior q=3", lambda r: 1 - (3 * r) ** -0.5),
    ],
)
def test_the_paths_on_c6(variant, minimiser):
    outcome = solve(variant, "C6")
    assert_solved(outcome, [1])
    for answer in outcome.trace[1:]:
        assert answer.x[0] - 1 == pytest.approx(minimiser(answer.penalty) - 1, rel=1e-4)


def test_the_first_power_is_exact_once_r_exceeds_the_multiplier():
    outcome = solve("exterior q=1", "C6", r0=1.5)
    assert_solved(outcome, [1], 1e-9)
    assert outcome.steps == 1


@pytest.mark.parametrize("case", ["C7", "C8"])
def test_the_exterior_path_to_the_parabola(case):
    expected = [[1.168725, 0.740673], [0.990615, 0.842458], [0.950764, 0.887468]]
    assert path(solve("exterior", case))[1:4] == pytest.approx(np.array(expected), abs=2e-6)


def test_the_inverse_barriers_path_to_the_parabola():
    expected = [[0.828201, 1.109798], [0.898864, 0.963841], [0.929353, 0.916307]]
    outcome = solve("barrier form=inverse", "C7", r0=1)
    assert path(outcome)[1:4] == pytest.approx(np.array(expected), abs=2e-5)
    assert outcome.answer.y == pytest.approx([3.37069], abs=1e-5)


@each(["barrier form=log", "barrier form=inverse", "exterior", "exterior q=1"])
@pytest.mark.parametrize("case", CONVEX)
def test_the_examples(variant, case):
    assert_solved(solve(variant, case), CASES[case]().solution)


def test_the_logarithmic_barrier_is_inside_and_within_its_bound_of_the_optimum():
    problem = CASES["E2"]()
    for answer in solve("barrier", problem, weights="1 2 3").trace[1:]:
        assert problem.depth(answer.x) > 0
        assert 0 < problem.objective.value(answer.x) + 44 < 6 * answer.penalty


def test_each_weight_belongs_to_its_inequality():
    interval = linear([0], [0.5], lower=0.0, upper=1.0)
    assert_solved(solve("barrier", interval, weights="1 3"), [0.25], 1e-4)


def test_bad_weights_are_refused():
    assert "3 weights for 4 inequalities" in solve("barrier", "C1", weights="1 2 3").message
    with pytest.raises(InputError, match="weights must be positive"):
        solve("barrier", "C1", weights="1 -2")


def test_the_barrier_reaches_the_cusp_and_says_that_it_has_no_multipliers():
    outcome = solve("barrier", "C5")
    assert outcome.status == "stalled"
    assert outcome.answer.x == pytest.approx([1, 0], abs=1e-6)


@each(["barrier", "exterior"])
@pytest.mark.parametrize(("slope", "radius"), [(1, 1e4), (1e5, 1)])
def test_a_curved_boundary_is_followed_on_any_scale(variant, slope, radius):
    disc = Curves(lambda x: np.array([x @ x - radius**2]), lambda x: 2 * x[None])
    objective = Objective.linear(slope * np.array([0.6, 0.8]))
    problem = NonlinearProblem(objective, np.array([0.9 * radius, 0]), nonlinear_inequalities=disc)
    assert_solved(solve(variant, problem), [-0.6 * radius, -0.8 * radius], 1e-5 * radius)


def test_each_exterior_weight_belongs_to_its_constraint():
    """min x1 + x2 with x1 >= 0 and x2 = 0 has the path x_i = -1 / (2 r w_i)."""
    problem = linear([1, 1], [1, 1], inequalities=rows([-1, 0, 0]), equalities=rows([0, 1, 0]))
    outcome = solve("exterior", problem, penalty_weights="2 5")
    assert_solved(outcome, [0, 0])
    for answer in outcome.trace[1:]:
        assert answer.x * answer.penalty == pytest.approx([-1 / 4, -1 / 10], rel=1e-4)
    refused = solve("exterior", problem, penalty_weights="1 2 3")
    assert "3 weights for 2 constraints" in refused.message


@pytest.mark.parametrize("form", ["log", "inverse"])
@pytest.mark.parametrize("case", ["E1", "C8", "C2"])
def test_the_barrier_with_penalised_equalities_solves(form, case):
    outcome = solve("barrier equalities=penalised", case, form=form)
    assert_solved(outcome, CASES[case]().solution)


def test_it_comes_from_inside_the_inequalities_and_from_outside_the_equalities():
    problem = linear([1, 1], [1, 1], inequalities=rows([-1, 0, 0]), equalities=rows([0, 1, 0]))
    outcome = solve("barrier equalities=penalised", problem, penalty_weights="5")
    assert_solved(outcome, [0, 0])
    for answer in outcome.trace[1:]:
        assert answer.x / answer.penalty == pytest.approx([1, -1 / 10], rel=1e-4)


def test_it_does_not_converge_where_the_equalities_lie_outside():
    problem = linear([1], [1], inequalities=rows([-1, 0]), equalities=rows([1, -1]))
    assert solve("barrier equalities=penalised", problem).status != "converged"
