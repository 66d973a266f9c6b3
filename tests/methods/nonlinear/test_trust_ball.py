"""Laptin's ball solves the non-convex problems on which a plain penalty ends infeasible."""

from dataclasses import replace
from math import sqrt

import numpy as np
import pytest

from lpx.families.examples import CASES
from lpx.methods.nonlinear.trust_ball import BallPenalty, Probe
from tests.methods.nonlinear.support import assert_solved, linear, nearest_to, solve

NONCONVEX = pytest.mark.parametrize("case", ["N1", "N2", "N3"])


@pytest.mark.parametrize(
    ("case", "trap", "violation"),
    [
        ("N1", [2, 1], 4),
        ("N2", [1 + sqrt(6), sqrt(sqrt(6) - 1)], sqrt(6) - 2),
        ("N3", [3.96579, 0], 0.118647),
    ],
)
def test_the_plain_penalty_ends_infeasible(case, trap, violation):
    outcome = solve("exact-penalty update=plain", case, lambda0=0.01, lambda_max=1e4, h0=0.1)
    assert outcome.status == "infeasible"
    assert outcome.answer.x == pytest.approx(trap, abs=1e-4)
    assert CASES[case]().violation(outcome.answer.x) == pytest.approx(violation, abs=1e-5)


@NONCONVEX
def test_the_ball_shrinks_to_shut_out_the_trap(case):
    outcome = solve("trust-ball", case)
    assert_solved(outcome, CASES[case]().solution)
    assert outcome.answer.columns["rho"] < 5


@NONCONVEX
def test_the_outer_scheme_moves_a_small_ball_to_the_solution(case):
    outcome = solve("trust-ball", case, rho0=0.3)
    assert_solved(outcome, CASES[case]().solution)
    assert outcome.answer.columns["stages"] > 1


@pytest.mark.parametrize(("case", "start"), [("N1", [2, 1]), ("N2", [4, 0.5]), ("N3", [4, 0])])
def test_it_finds_its_own_centre_from_a_start_in_the_trap(case, start):
    problem = replace(CASES[case](), start=np.array(start, dtype=float), base_point=None)
    outcome = solve("trust-ball", problem)
    assert outcome.status == "converged", outcome.message
    assert abs(outcome.answer.x) == pytest.approx(problem.solution, abs=1e-5)  # N2 has two


def test_the_stage_limit_leaves_a_feasible_point_better_than_the_start():
    problem = CASES["N3"]()
    outcome, f = solve("trust-ball", problem, rho0=0.3, stage_limit=1), problem.objective.value
    assert outcome.status == "step_limit" and "stage_limit" in outcome.message
    assert problem.violation(outcome.answer.x) <= 1e-6
    assert f(outcome.answer.x) < f(problem.start)


def test_the_next_centre_lies_half_way_to_a_far_boundary():
    outcome = solve("trust-ball", linear([-1, -0.5], [0, 0], lower=-1000.0, upper=1000.0))
    assert_solved(outcome, [1000, 1000])
    assert outcome.answer.columns["stages"] <= 10


@pytest.mark.parametrize("bound", [1000.0, np.inf])
def test_the_centres_do_not_leap_over_a_minimum_far_inside(bound):
    outcome = solve("trust-ball", nearest_to([60, 25], [0, 0], lower=-bound, upper=bound))
    assert_solved(outcome, [60, 25])


def test_the_boundary_point_is_examined_though_no_sample_falls_near_it():
    """Towards the centre f = (x - 1)^2 rises at the rate 2 where x <= 0 begins to hold."""
    problem = nearest_to([1], [-1], upper=0.0)
    probe = Probe(length=5, samples=2, eps=0.01, sigma=0.1)
    penalty = BallPenalty(problem, probe, problem.start, rho=10, lam=0.01, beta=1)
    assert penalty.revised(np.array([1.0])).lam == pytest.approx(1.5 * 2.01)
