"""The methods agree with SciPy on seeded convex problems, and solve lpx's linear programs."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linprog, minimize

from lpx.families.examples import CASES
from lpx.methods.nonlinear.base import NAMES
from lpx.methods.nonlinear.first_order import certify
from lpx.problems.general import GeneralLP
from lpx.problems.nonlinear import Curves, NonlinearProblem, Objective, Rows
from lpx.problems.random_stream import RandomStream
from tests.methods.nonlinear.support import (
    EXTERIOR,
    FOR_LINEAR_CONSTRAINTS,
    INTERIOR,
    INWARD,
    assert_solved,
    each,
    solve,
)


def convex(seed, curved, n=5):
    """A strictly convex f on a polytope, or on its part within a ball, from an infeasible start."""
    stream = RandomStream(seed, 0)
    y, c, start = stream.normal(n), 4 * stream.normal(n), 5 * stream.normal(n)
    Q, A, E = stream.normal(n, n) / 2, stream.normal(6, n), stream.normal(seed % 2, n)
    ball = Curves(lambda x: np.array([(x - y) @ (x - y) - 1]), lambda x: 2 * (x - y)[None])
    return NonlinearProblem(
        Objective(
            lambda x: float(np.logaddexp(0, Q @ x).sum() + x @ x / 2 + c @ x),
            lambda x: (1 + np.tanh(Q @ x / 2)) / 2 @ Q + x + c,
        ),
        start,
        Rows(A, A @ y + stream.uniform(6)),
        Rows(E, E @ y),
        ball if curved else None,
        lower=y - 2,
    )


def scipys_solution(problem):
    constraints = [{"type": "ineq", "fun": lambda x: -problem.g(x)}]
    constraints += [{"type": "eq", "fun": problem.h}] * len(problem.planes.b)
    f, gradient = problem.objective
    return minimize(f, problem.start, jac=gradient, constraints=constraints, tol=1e-12).x


@each(FOR_LINEAR_CONSTRAINTS + INTERIOR + EXTERIOR + ["sqp"])
@pytest.mark.parametrize("seed", range(2))
def test_linear_constraints(variant, seed):
    problem = convex(seed, curved=False)
    assert_solved(solve(variant, problem), scipys_solution(problem), 1e-4)


@each(INWARD + INTERIOR + EXTERIOR + ["sqp"])
@pytest.mark.parametrize("seed", range(2))
def test_nonlinear_constraints(variant, seed):
    problem = convex(seed, curved=True)
    assert_solved(solve(variant, problem), scipys_solution(problem), 1e-4)


def test_topkis_veinott_closes_in_on_scipys_optimum():
    problem = convex(1, curved=True)
    f, best = problem.objective.value, scipys_solution(problem)
    gaps = [f(answer.x) - f(best) for answer in solve("topkis-veinott", problem, ITMAX=60).trace]
    assert -1e-9 < gaps[-1] < 0.02 * gaps[0]


@pytest.mark.parametrize("case", [case for case in CASES if case != "C5"])
def test_the_examples_solutions_pass_the_test_and_nearby_points_do_not(case):
    problem = CASES[case]()
    certificate = certify(problem, problem.solution)
    assert certificate.holds(1e-12)
    assert not certify(problem, problem.solution + 1e-3).holds(1e-6)
    if problem.lambda_star:
        assert certificate.u.sum() + abs(certificate.v).sum() == pytest.approx(problem.lambda_star)


@pytest.mark.parametrize("case", CASES)
def test_the_examples_derivatives(case):
    problem = CASES[case]()
    x, d = RandomStream(0, 0).uniform(2, len(problem.start))
    pairs = [problem.objective, (problem.g, problem.g_jacobian), (problem.h, problem.h_jacobian)]
    for function, derivative in pairs:
        slope = (function(x + 1e-6 * d) - function(x - 1e-6 * d)) / 2e-6
        assert derivative(x) @ d == pytest.approx(slope, abs=1e-6)


@each(["rosen", "barrier", "exterior", "exact-penalty", "sqp"])
def test_a_general_lp_gets_the_solution_and_multipliers_of_highs(variant):
    A, c = np.array([[1.0, 2, 1], [1, -1, 0], [0, 1, 3]]), np.array([-1.0, -3, 1])
    lp = GeneralLP(
        A=sparse.csr_array(A),
        c=c,
        row_lower=np.array([-np.inf, -1, 4]),
        row_upper=np.array([6.0, 5, 4]),
        lower=np.zeros(3),
        upper=np.full(3, np.inf),
    )
    reference = linprog(c, [A[0], -A[1]], [6, 1], A[2:], [4])
    y = np.append(reference.ineqlin.marginals * [1, -1], reference.eqlin.marginals)
    outcome = solve(variant, lp)
    assert_solved(outcome, reference.x)
    assert outcome.answer.y == pytest.approx(y, abs=1e-5)


def test_every_method_solves_popovs_lp_in_a_sweep(lpx):
    selection = ["--size", 5, "--instances", 1, "--set", f"method={','.join(NAMES)}"]
    assert lpx("sweep", "popov2022", *selection, "--jobs", 1, "--out", "out").exit_code == 0
    runs = pd.read_csv("out/runs.csv")
    assert dict(zip(runs["method"], runs["status"], strict=True)) == dict.fromkeys(
        NAMES, "converged"
    )
    assert runs["error"].max() < 1e-5


@pytest.mark.parametrize(
    ("config", "case", "failures"),
    [
        ("classical", "C3", {"zoutendijk-jam": "step_limit"}),
        ("nonconvex", "N1", {"plain-penalty": "infeasible"}),
    ],
)
def test_the_configs_show_the_failures_that_they_are_about(lpx, config, case, failures):
    assert lpx("sweep", config, "--set", f"case={case}", "-j", 1, "--out", "out").exit_code == 0
    statuses = pd.read_csv("out/runs.csv", index_col="method")["status"]
    assert statuses[statuses != "converged"].to_dict() == failures
