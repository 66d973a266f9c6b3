"""`lpx.minimize` keeps the bounds and the deadline, and is not fooled by saddles or by scale."""

import math
import time

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, rosen

from lpx import minimize
from lpx.families.examples import CASES
from lpx.methods.nonlinear.base import NAMES


def equal(fun):
    return {"type": "eq", "fun": fun}


def at_least_zero(fun):
    return {"type": "ineq", "fun": fun}


def recorded(fun, points):
    return lambda x: points.append(x.copy()) or fun(x)


@pytest.mark.parametrize("method", [None, *NAMES])
@pytest.mark.parametrize("limit", [30.5, 200.5])
def test_the_deadline_holds_in_every_phase(monkeypatch, method, limit):
    """Each call of a function takes one second on a clock that nothing else moves."""
    calls = []
    monkeypatch.setattr(time, "perf_counter", lambda: float(len(calls)))
    ball = at_least_zero(recorded(lambda x: 1 - np.sum((x - 2) ** 2), calls))
    result = minimize(
        recorded(rosen, calls),
        np.zeros(10),
        constraints=() if method in ("rosen", "zoutendijk") else ball,
        method=method,
        options={"time_limit": limit},
    )
    assert (result.status, result.message) == (1, "the time limit was reached")
    assert len(calls) <= limit + 3
    assert result.fun == rosen(result.x)


def test_no_success_without_time_for_the_probes(monkeypatch):
    calls = []
    monkeypatch.setattr(time, "perf_counter", lambda: float(len(calls)))
    fun = recorded(lambda x: x @ x, calls)
    assert minimize(fun, np.zeros(9), lambda x: 2 * x, options={"time_limit": 5}).status == 1


@pytest.mark.parametrize("first", [(1, 5), (1, 1), (1, 1 + 1e-9)])
def test_by_default_nothing_is_evaluated_outside_the_bounds(first):
    points, (lower, upper) = [], np.transpose([first, (0, 5)])
    hyperbola = equal(recorded(lambda x: x[0] * x[1] - 0.25, points))
    result = minimize(recorded(lambda x: x @ x, points), [2, 2], None, [first, (0, 5)], hyperbola)
    assert result.success and result.x == pytest.approx([1, 0.25])
    if first[0] == first[1]:  # the last two calls find the slope in the fixed variable
        del points[-2:]
    assert np.all((lower <= points) & (points <= upper))


def test_nor_in_the_tries_that_follow_a_failure():
    points, box = [], Bounds(0.1, 2)
    fun, beyond = recorded(rosen, points), equal(recorded(lambda x: x[0] - 3, points))
    assert minimize(fun, [9, 9], bounds=box, constraints=beyond).status == 2
    near = at_least_zero(recorded(lambda x: 9 - x @ x, points))
    assert not minimize(fun, [1, 1], lambda x: [1, -1], box, near, maxiter=9).success
    assert np.min(points) >= 0.1 and np.max(points) <= 2


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("maxiter", [1, 300])
def test_no_method_returns_a_point_outside_the_bounds(method, maxiter):
    points = []
    result = minimize(
        lambda x: 9 * x[0] - x[1],
        [2, 2],
        bounds=Bounds(1, 5),
        method=method,
        options={"maxiter": maxiter},
        callback=points.append,
    )
    points.append(result.x)
    assert np.min(points) >= 1 and np.max(points) <= 5
    assert result.fun == 9 * result.x[0] - result.x[1]
    assert result.success or maxiter == 1


@pytest.mark.parametrize(("power", "slope"), [(2, 4), (math.nan, math.nan)])
def test_the_slope_in_a_fixed_variable(power, slope):
    def fun(x):
        assert x[0] == 2 or power == 2
        return x[0] ** 2 + (x[1] - 1) ** 2

    result = minimize(fun, [2, 3], bounds=[(2, 2), (0, 5)])
    assert result.success and result.jac == pytest.approx([slope, 0], abs=1e-6, nan_ok=True)


def test_sqp_by_name_does_not_step_off_a_fixed_variable_even_for_that():
    points = []
    result = minimize(recorded(rosen, points), [2, 3], bounds=[(2, 2), (0, 5)], method="sqp")
    assert result.success and np.isnan(result.jac[0]) and {x[0] for x in points} == {2}


@pytest.mark.parametrize("error", [ValueError, RuntimeError, AssertionError])
@pytest.mark.parametrize("target", [0.3, 2])
def test_a_function_that_raises_outside_its_constraint(error, target):
    def fun(x):
        if x @ x > 1:
            raise error
        return np.sum((x - target) ** 2), 2 * (x - target)

    result = minimize(fun, [-0.5, 0], True, constraints=at_least_zero(lambda x: 1 - x @ x))
    assert result.success and result.x == pytest.approx([min(target, 0.5**0.5)] * 2, abs=1e-5)


def test_an_error_that_was_taken_for_nan_is_raised_if_the_run_fails():
    def fun(x):
        if x[0] > 1:
            raise ValueError("beyond the table")
        return -x[0]

    with pytest.raises(ValueError, match="beyond the table"):
        minimize(fun, [0], lambda x: [-1], maxiter=5)


def test_after_the_step_limit_of_sqp_the_earlier_default_follows():
    result = minimize(rosen, [-1.2, 1], options={"maxiter": 30})
    assert (result.success, result.method) == (True, "barrier")
    assert minimize(rosen, [-1.2, 1], method="sqp", options={"maxiter": 30}).status == 1


def test_with_nonlinear_equalities_that_is_exterior_and_it_keeps_the_bounds_too():
    points, line = [], equal(lambda x: x[2] - x[0])
    result = minimize(
        recorded(rosen, points), [-1.2, 1, -1.2], None, Bounds(-2, [2, 2, 0.9]), line, maxiter=12
    )
    assert (result.success, result.method) == (True, "exterior")
    assert np.max(points, axis=0)[2] == 0.9 == result.x[2]


@pytest.mark.parametrize("method", ["sqp", "exterior"])
def test_on_an_infeasible_problem_x_violates_no_more_than_the_start(method):
    def discs(x):
        return np.array([1 - x @ x, 1.1 * (1 - (x[0] - 3) ** 2 - x[1] ** 2)])

    x0 = [1.516, 0]  # nearly the least violation
    result = minimize(np.sum, x0, constraints=at_least_zero(discs), method=method)
    assert result.status == 2 and result.fun == result.x.sum()
    assert result.maxcv == max(-discs(result.x)) <= max(-discs(np.array(x0)))


@pytest.mark.parametrize("x0", [0, 0.99, 1])
@pytest.mark.parametrize(
    "limits",
    [
        {"bounds": [(0, 1)]},
        {"constraints": LinearConstraint([1], 0, 1)},
        {"constraints": at_least_zero(lambda x: x * (1 - x))},
    ],
)
def test_a_function_that_is_defined_only_strictly_inside(x0, limits):
    result = minimize(lambda x: -math.log(x[0]) - 9 * math.log(1 - x[0]), x0, **limits)
    assert result.success and result.x == pytest.approx([0.1], abs=1e-5)


def test_a_fault_in_fun_is_not_taken_for_the_edge_of_its_domain():
    with pytest.raises(ValueError, match="broadcast"):
        minimize(lambda x: (x - [1, 2, 3]).sum(), [0, 0], bounds=Bounds(0, 1))


@pytest.mark.parametrize(
    ("fun", "x0", "limits", "least"),
    [
        (lambda x: x[0], [1, 0], {"constraints": equal(lambda x: x @ x - 1)}, -1),
        (np.sum, [0, 0], {"constraints": equal(lambda x: x @ x - 2)}, -2),
        (
            lambda x: (x[0] - 0.5) ** 2 + x[1] ** 2,
            [-2, 0],
            {"constraints": at_least_zero(lambda x: x @ x - 1)},
            0.25,
        ),
        (lambda x: 1e6 - x.prod(), [0, 0, 0], {"bounds": Bounds(0, 1)}, 1e6 - 1),
        (lambda x: 99 * (x[0] - 3 * x[1]) ** 2 + np.cos(x[0]), [0, 0], {}, -1),
    ],
    ids=["top of a circle", "its centre", "behind a disc", "third order", "narrow saddle"],
)
def test_a_stationary_point_that_is_no_minimum_is_left(fun, x0, limits, least):
    result = minimize(fun, x0, **limits)
    assert result.success and result.fun == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(
    ("fun", "x0", "x"),
    [
        (lambda x: 1e6 + rosen(x), [0, 0], [1, 1]),
        (lambda x: np.exp(2e4 * x[0]) - 4e4 * x[0], [0], [math.log(2) / 2e4]),
    ],
    ids=["large values", "small variables"],
)
def test_differences_are_fitted_to_a_function_of_awkward_scale(fun, x0, x):
    result = minimize(fun, x0)
    assert result.success and result.x == pytest.approx(x, rel=1e-5)


@pytest.mark.parametrize("x0", [(-1.5, 0.3), (-0.5, 0.1)])
def test_a_trap_among_the_constraints_is_not_taken_for_infeasibility(x0):
    ring = CASES["N3"]()
    arguments = ring.objective.value, x0, None, None, at_least_zero(lambda x: -ring.g(x))
    assert minimize(*arguments).x == pytest.approx([2, 0], abs=1e-5)
    assert minimize(*arguments, method="sqp").status != 2 or ring.violation(np.array(x0)) > 0


def test_a_wrong_gradient_does_not_make_a_corner_a_solution():
    result = minimize(lambda x: -x.sum(), [0, 0], np.ones_like, Bounds(0, 1), method="sqp")
    assert not result.success or result.x == pytest.approx([1, 1])
    assert result.fun < 0


def test_no_point_is_evaluated_twice():
    points = []
    disc = at_least_zero(lambda x: 1 - x @ x)
    result = minimize(recorded(rosen, points), [0, 0], constraints=disc)
    assert result.success and result.nfev == len(np.unique(points, axis=0)) < 150
