"""The outcome of `lpx.minimize` does not depend on the units of x, of f or of the constraints."""

import zlib

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

from lpx import minimize

TIMES, SAMPLE = np.linspace(0, 5, 20), np.array([0.5, 1.0, 2.0, 4.5])


def bowl(x):
    u, v = x - [1, 3]
    return u * u + v * v + u * v


def likelihood(x):
    return np.sum(np.log(x[1]) + (SAMPLE - x[0]) ** 2 / x[1])


def decay(x):
    return np.sum((x[0] * np.exp(-TIMES / x[1]) - 2 * np.exp(-TIMES / 1.3)) ** 2)


def logarithm(x):
    return x[0] - np.log(x[0]) - 1


def well(x):
    return 1 - np.exp(-((x[0] - 1) ** 2))


SHOWN = {
    "logarithm": (logarithm, [2.5], [1], {"bounds": (0.05, 5)}),
    "from far above": (logarithm, [1e6], [1], {"bounds": (1e-4, np.inf)}),
    "from far below": (logarithm, [1e-8], [1], {"bounds": (1e-9, np.inf)}),
    "from a huge value": (lambda x: np.exp(x[0]) - 2 * x[0], [50], [np.log(2)], {}),
    "bowl": (bowl, [3, 1], [1, 3], {}),
    "by the bounds alone": (bowl, [0, 0], [1, 3], {"bounds": (-10, 10)}),
    "a start that misleads": (lambda x: 100 + bowl(x), [1e-10, 0.5], [1, 3], {}),
    "from the solution": (bowl, [1, 3], [1, 3], {}),
    "at the origin": (lambda x: x**2 @ [1, 2], [1, -2], [0, 0], {}),
    "with jac": (rosen, [-1.2, 1], [1, 1], {"jac": rosen_der}),
    "valley": (lambda x: 1e7 * (x[0] - x[1]) ** 2 + (x.sum() - 2) ** 2, [3, 4], [1, 1], {}),
    "variance": (likelihood, [1, 9], [2, SAMPLE.var()], {"bounds": ([-9, 1e-3], np.inf)}),
    "fit": (decay, [1, 3], [2, 1.3], {"bounds": (0.01, np.inf)}),
    "half-plane": (lambda x: x @ x, [3, 0.5], [1, 1], {"row": ([1, 1], 2, np.inf)}),
    "disc": (np.sum, [0.3, 0.2], [-1, -1], {"curve": (lambda x: x @ x, -np.inf, 2)}),
    "circle": (lambda x: x[0] + 2, [1, 1], [-1, 0], {"curve": (lambda x: x @ x, 1, 1)}),
}
"""The function, the start, the solution and the rest, where the start or a bound shows the size."""
HIDDEN = {
    "bowl": (bowl, [0, 0], [1, 3], {}),
    "well": (well, [0], [1], {}),
    "half-plane": (lambda x: x @ x, [0, 0], [1, 1], {"row": ([1, 1], 2, np.inf)}),
    "disc": (np.sum, [0, 0], [-1, -1], {"curve": (lambda x: x @ x, -np.inf, 2)}),
}


def in_random_units(seed, fun, x0, *, jac=None, bounds=None, row=None, curve=None, method=None):
    """The result, and its x in the problem's own units."""
    random = np.random.default_rng(zlib.crc32(repr(seed).encode()))
    of_f, of_c, *of_x = 10 ** random.uniform(-12, 12, 2 + len(x0))
    of_x, constraints = np.array(of_x), []
    if row:
        constraints = LinearConstraint(of_c * np.array(row[0]) / of_x, *(of_c * np.array(row[1:])))
    if curve:
        limits = of_c * np.array(curve[1:])
        constraints = NonlinearConstraint(lambda x: of_c * curve[0](x / of_x), *limits)
    result = minimize(
        lambda x: of_f * fun(x / of_x),
        x0 * of_x,
        jac and (lambda x: of_f * jac(x / of_x) / of_x),
        bounds and Bounds(*(side * of_x for side in bounds)),
        constraints,
        method,
    )
    return result, result.x / of_x


@pytest.mark.parametrize("name", SHOWN)
def test_the_solution_is_found_in_any_units(name):
    fun, x0, solution, rest = SHOWN[name]
    for seed in range(6):
        result, x = in_random_units((name, seed), fun, x0, **rest)
        assert result.success and x == pytest.approx(solution, abs=1e-4), (seed, result.message)


@pytest.mark.parametrize("name", HIDDEN)
def test_no_success_is_false_where_nothing_shows_the_size(name):
    fun, x0, solution, rest = HIDDEN[name]
    for seed in range(6):
        result, x = in_random_units((name, seed), fun, x0, **rest)
        assert not result.success or x == pytest.approx(solution, abs=1e-4), seed


@pytest.mark.parametrize("method", ["barrier", "exterior", "rosen"])
def test_the_other_methods_find_it_too(method):
    fun, x0, solution, rest = SHOWN["logarithm"]
    for seed in range(3):
        result, x = in_random_units(seed, fun, x0, method=method, **rest)
        assert result.success and x == pytest.approx(solution, abs=1e-2), (seed, result.message)


@pytest.mark.parametrize("seed", range(4))
def test_an_infeasible_problem_is_infeasible_in_any_units(seed):
    result, _ = in_random_units(seed, np.sum, [0.5, 0.5], bounds=(0, 1), row=([1, 1], 3, np.inf))
    assert result.status == 2


@pytest.mark.parametrize("fun", [lambda x: 5 + x.sum(), lambda x: (x - 1) @ (x - 1)])
@pytest.mark.parametrize("unit", [1, 1e-7, 1e-9, 1e-12])
@pytest.mark.parametrize("start", [0, 1])
def test_an_objective_that_hides_the_size_does_not_excuse_a_violation(fun, unit, start):
    limits = [-np.inf, 2 * unit], [unit, np.inf]
    for rows in (
        LinearConstraint(np.ones((2, 2)), *limits),
        NonlinearConstraint(lambda x: [x.sum(), x.sum()], *limits),
    ):
        assert minimize(fun, [start * unit] * 2, constraints=rows, method="sqp").status == 2


def test_a_wild_difference_of_a_constraint_is_not_taken_for_the_size_of_a_variable():
    above = NonlinearConstraint(lambda x: np.cosh(x[0] / 6e-8 - 1) - 1 - x[1], -np.inf, 0)
    result = minimize(lambda x: x[1], [0, 9], constraints=above, method="sqp", maxiter=20)
    assert not result.success or result.fun == pytest.approx(0, abs=1e-4)


def test_a_tiny_violation_does_not_pass_in_the_later_attempts_either():
    rows = LinearConstraint(np.ones((2, 2)), [-np.inf, 2e-7], [1e-7, np.inf])
    assert minimize(lambda x: 5 + x.sum(), [1e-7, 1e-7], constraints=rows).status == 2


@pytest.mark.parametrize("method", ["barrier", "exterior"])
def test_a_named_method_goes_on_where_the_units_made_its_test_too_easy(method):
    result = minimize(lambda x: 10**-11.2 * well(x / 10**3.3), [0], method=method)
    assert result.success and result.method == method
    assert result.x == pytest.approx([10**3.3], rel=1e-4)


def test_a_fit_of_tiny_parameters_needs_only_the_size_of_the_nonlinear_one():
    t = np.linspace(0, 1e-5, 30)
    y = 3e-9 * np.exp(-t / 2e-6) + 4e-10
    result = minimize(lambda x: np.sum((x[0] * np.exp(-t / x[1]) + x[2] - y) ** 2), [1, 1e-6, 0])
    assert result.success and result.x == pytest.approx([3e-9, 2e-6, 4e-10], rel=1e-4, abs=0)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e-9])
def test_a_kink_is_not_taken_for_a_steep_minimum(unit):
    def fun(x):
        return unit * (8 * abs(x[0] ** 2 - x[1]) + (1 - x[0]) ** 2)

    result = minimize(fun, [-1.2, 1], method="sqp", maxiter=150)
    assert not result.success or result.x == pytest.approx([1, 1], abs=1e-2)


def test_a_well_that_is_narrower_than_the_step_of_the_differences():
    result = minimize(lambda x: well(x - 1e7), [1e7], method="sqp")
    assert not result.success or result.fun < 1e-6


def test_a_tiny_variable():
    result = minimize(lambda x: logarithm(x / 2e-9), [5e-9], bounds=[(1e-10, 1e-8)])
    assert result.success and result.x == pytest.approx([2e-9], rel=1e-5, abs=0)
    assert result.fun == logarithm(result.x / 2e-9)


def test_a_variable_that_acts_only_through_a_curved_constraint_keeps_it_tight():
    """Hock and Schittkowski's problem 27. At the solution nothing has a slope in x[2]."""
    result = minimize(
        lambda x: 0.01 * (x[0] - 1) ** 2 + (x[1] - x[0] ** 2) ** 2,
        [2, 2, 2],
        lambda x: [0.02 * (x[0] - 1) - 4 * x[0] * (x[1] - x[0] ** 2), 2 * (x[1] - x[0] ** 2), 0],
        constraints=NonlinearConstraint(lambda x: x[0] + x[2] ** 2, -1, -1),
    )
    assert result.success and result.x == pytest.approx([-1, 1, 0], abs=1e-4)
