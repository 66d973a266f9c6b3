"""The r-algorithm, the rule for the coefficient, and the table of Laptin and Bardadym."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from lpx.families.examples import CASES
from lpx.families.tangent_polytope import TangentPolytope
from lpx.methods.nonlinear.exact_penalty import BoundarySearch, DirectedSearch, MaxPenalty
from lpx.methods.nonlinear.r_algorithm import Descent, RAlgorithm
from lpx.problems.nonlinear import Objective
from lpx.problems.random_stream import RandomStream
from tests.methods.nonlinear.support import assert_solved, each, linear, nearest_to, rows, solve

UPDATES = [f"exact-penalty update={rule}" for rule in ("projection", "per-constraint", "plain")]


def polytope(index=0, **parameters):
    return TangentPolytope(**parameters).generate(RandomStream(0, index))


class Ravine:
    """The sum of 3^j |x_j - 1|, on which subgradient descent without dilation is hopeless."""

    weights = 3.0 ** np.arange(10)

    def at(self, x):
        return self.weights @ abs(x - 1), self.weights * np.sign(x - 1)

    def revised(self, x):
        return self


def test_the_r_algorithm_descends_a_ravine_with_kinks():
    search = RAlgorithm(eps_x=1e-10).minimise(Descent.begin(Ravine(), np.zeros(10), np.eye(10), 1))
    assert search.best == pytest.approx(np.ones(10), abs=1e-6)


@pytest.mark.parametrize(
    ("x", "delta", "z", "zeta"),
    [
        ([2, -2], math.inf, [1, 0], 1.5),
        ([2, -2], 0.5, [1.7, -1.5], 1.4),
        ([0, -1], 0.5, [0.25, -0.75], 1.5),
    ],
)
def test_single_updates_worked_by_hand(x, delta, z, zeta):
    problem, x = CASES["E1"](), np.array(x, dtype=float)
    search = DirectedSearch(problem, problem.base_point, delta, eps=0, kappa=1.2)
    assert search.less_infeasible(x, search.target(problem.violation(x))) == pytest.approx(z)
    assert MaxPenalty(problem, 0.1, search).revised(x).coefficient == pytest.approx(1.2 * zeta)
    assert MaxPenalty(problem, 2.0, search).revised(x).coefficient == 2


@each(UPDATES)
@pytest.mark.parametrize("case", ["E1", "E2", "C1", "C2", "C3", "C4", "C6", "C7"])
def test_the_examples_without_a_base_point(variant, case):
    problem = replace(CASES[case](), base_point=None)
    assert_solved(solve(variant, problem), problem.solution)


@pytest.mark.parametrize("case", ["E1", "E2"])
def test_the_coefficient_only_rises_and_ends_just_above_the_least_exact_one(case):
    coefficients = [answer.penalty for answer in solve("exact-penalty", case).trace]
    assert coefficients == sorted(coefficients)
    assert 1 <= coefficients[-1] / CASES[case]().lambda_star < 1.5


def test_the_simplified_search_is_the_projection_without_equalities():
    simplified, full = solve("exact-penalty update=simplified", "E2"), solve("exact-penalty", "E2")
    assert simplified.answer.columns == full.answer.columns
    refused = solve("exact-penalty update=simplified", "E1")
    assert refused.status == "unsuitable" and "update=projection" in refused.message


@each(["exact-penalty delta=0.01", "exact-penalty update=per-constraint"])
@pytest.mark.parametrize("index", range(2))
def test_the_variants_solve_random_lps(variant, index):
    problem = polytope(index)
    assert_solved(solve(variant, problem), problem.solution)


def test_a_coefficient_below_lambda_star_is_not_taken_for_a_solution():
    outcome = solve("exact-penalty update=plain", "E2", lambda0=2.9, lambda_max=2.9)
    assert outcome.status == "infeasible"


def test_a_base_point_on_the_boundary_is_refused():
    outcome = solve("exact-penalty", replace(CASES["E1"](), base_point=np.array([1.0, 0])))
    assert outcome.status == "unsuitable" and "not strictly feasible" in outcome.message


def test_the_search_keeps_to_the_equalities_however_far_space_is_dilated():
    problem = linear([1, 1, 3], [1, 1, 0], equalities=rows([1, 1, 2, 2]), lower=-2.0)
    penalty = MaxPenalty(problem, 5.0)
    search = Descent.begin(penalty, problem.start, problem.tangents, step=1.0)
    for _ in range(400):  # long past the minimum, which is a whole edge
        search = RAlgorithm().iterate(search)
        assert problem.h(search.x) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(
    "selection",
    [
        ["--set", "shape=20x10,100x10", "--instances", 1],
        ["--set", "shape=100x100", "--set", "tau=0.3", "--instances", 1],
    ],
    ids=["small", "large"],
)
def test_runs_of_laptin2019_are_exact(lpx, selection):
    result = lpx("sweep", "laptin2019", "--jobs", 1, "--out", "out", *selection)
    runs = pd.read_csv("out/runs.csv")
    assert result.exit_code == 0 and "Laptin and T. A. Bardadym" in result.stdout
    assert set(runs["status"]) == {"converged"}
    assert runs[["error", "objective_error", "violation"]].max(axis=None) < 1e-6
    assert all(runs["lambda"] >= runs["lambda_star"])
    assert all(runs.query("tau == 0").eval("`lambda` <= 2 * lambda_star"))


def test_the_convex_rule_takes_the_slopes_at_the_boundary_point():
    """For f = (x - 3)^2 and 2 x <= 2, rule (6) at x = 1 reads -4 + 2 lambda >= eps."""
    problem = nearest_to([3], [0], inequalities=rows([2, 2]))
    search = BoundarySearch(problem, problem.start, delta=np.inf, eps=0.5, kappa=1)
    for x in (1.1, 3.0, 50.0):
        revised = MaxPenalty(problem, 0.1, search).revised(np.array([x]))
        assert revised.coefficient == pytest.approx(2.25)


@pytest.mark.parametrize("settings", [{"update": "boundary"}, {"kappa": 1}], ids=str)
@pytest.mark.parametrize("case", ["E1", "E2", "C1", "C2"])
def test_the_papers_other_rules_solve(case, settings):
    assert_solved(solve("exact-penalty", case, **settings), CASES[case]().solution)


@pytest.mark.parametrize("update", ["projection", "per-constraint", "boundary", "plain"])
def test_kept_bounds_are_never_left_and_need_no_coefficient(update):
    """The bounds' multipliers are 200 and 198; that of x2 + x3 <= 1 is 1."""
    target, seen = np.array([-100, 1, 1, 100]), []
    limits = {"lower": np.array([0, 0, -np.inf, 0]), "upper": np.array([np.inf, 3, 2, 1])}
    problem = nearest_to(target, [5, -5, 5, 5], inequalities=rows([0, 1, 1, 0, 1]), **limits)
    f, gradient = problem.objective
    watched = replace(problem, objective=Objective(lambda x: seen.append(x) or f(x), gradient))
    kept = solve("exact-penalty bounds=kept", watched, update=update)
    assert_solved(kept, [0, 0.5, 0.5, 1])
    assert np.all((limits["lower"] - 1e-12 <= seen) & (seen <= limits["upper"] + 1e-12))
    if update == "plain":
        assert kept.answer.penalty <= 10
        assert solve("exact-penalty", problem, update=update).answer.penalty > 398


def test_kept_bounds_go_with_equalities():
    problem = linear([1, 2], [3, -3], equalities=rows([1, 1, 1]), lower=0.0)
    assert_solved(solve("exact-penalty bounds=kept", problem), [1, 0])
    assert solve("exact-penalty bounds=kept delta=1", problem).status == "unsuitable"
