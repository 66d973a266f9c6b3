"""`lpx.minimize` takes what SciPy takes, and claims success only where it has checked."""

import math

import numpy as np
import pytest
import scipy.optimize
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen, rosen_der

from lpx import InputError, minimize
from lpx.methods.nonlinear.base import NAMES

EVERY_METHOD = pytest.mark.parametrize("method", [None, *(name for name in NAMES if name != "sqp")])
A, b = np.array([[-1.0, 2], [1, 2], [1, -2]]), np.array([2.0, 6, 2])
POLYGON = LinearConstraint(A, ub=b)
NEAREST = [1.4, 1.7]


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 2.5) ** 2


def bowl_gradient(x):
    return 2 * (x - [1, 2.5])


def assert_found(result, x, tolerance=1e-5):
    assert result.success and result.status == 0, result.message
    assert result.x == pytest.approx(x, abs=tolerance)


@pytest.mark.parametrize(
    "constraints",
    [
        POLYGON,
        LinearConstraint(sparse.csr_array(-A), lb=-b),
        NonlinearConstraint(lambda x: A @ x, -np.inf, b),
        [NonlinearConstraint(lambda x: A @ x, -99, b, jac=lambda x: A)],
        {"type": "ineq", "fun": lambda x: b - A @ x},
        tuple(
            {
                "type": "ineq",
                "fun": lambda x, i: b[i] - A[i] @ x,
                "jac": lambda x, i: -A[i],
                "args": (i,),
            }
            for i in range(3)
        ),
        LinearConstraint(A[0], 2, 2),
        {"type": "eq", "fun": lambda x: A[0] @ x - 2},
        NonlinearConstraint(lambda x: A @ x, [2, -np.inf, -np.inf], b),
    ],
)
def test_every_way_to_write_a_constraint(constraints):
    assert_found(minimize(bowl, (2, 0), constraints=constraints), NEAREST)


@pytest.mark.parametrize(
    "bounds", [Bounds(0, 2), Bounds([1, 0], [1, 2]), [(None, None), (None, 2)], [[0, 2]] * 2]
)
def test_every_way_to_write_bounds(bounds):
    assert_found(minimize(bowl, [9, -9], bounds=bounds), [1, 2])


@pytest.mark.parametrize("jac", [None, False, "2-point", True, lambda x, a: 2 * (x - a)])
def test_every_way_to_give_the_gradient(jac):
    def fun(x, a):
        value = (x - a) @ (x - a)
        return (value, 2 * (x - a)) if jac is True else value

    assert_found(minimize(fun, [0, 0], jac, Bounds(0, 1), args=2), [1, 1])


@pytest.mark.parametrize("method", [name for name in NAMES if name != "topkis-veinott"])
def test_the_result(method):
    points, x0 = [], np.array([2.0, 0])
    result = minimize(
        lambda x: points.append(x) or bowl(x), x0, None, Bounds(0), POLYGON, method.upper()
    )
    assert_found(result, NEAREST)
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert (result.fun, result.nfev, result.method) == (bowl(result.x), len(points), method)
    assert result.jac == pytest.approx(bowl_gradient(result.x))
    assert result.maxcv == pytest.approx(max(0, *(A @ result.x - b)), abs=1e-15)
    assert x0.tolist() == [2, 0]


@pytest.mark.parametrize("method", [None, "exterior", "exact-penalty", "trust-ball"])
def test_no_constraints(method):
    assert_found(minimize(rosen, [-1.2, 1, 0.5], rosen_der, method=method), [1, 1, 1])


def test_a_minimum_at_a_kink():
    def largest_residual(x):
        r = A @ x - b
        i = abs(r).argmax()
        return abs(r[i]), np.sign(r[i]) * A[i]

    result = minimize(largest_residual, [9, -4], True, Bounds(-9, [9, 0.5]), method="exact-penalty")
    assert_found(result, [2, 0.5])


def test_hock_schittkowski_71_agrees_with_scipy():
    arguments = {
        "fun": lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        "x0": [1, 5, 5, 1],
        "bounds": [(1, 5)] * 4,
        "constraints": [
            {"type": "ineq", "fun": lambda x: x.prod() - 25},
            {"type": "eq", "fun": lambda x, r: x @ x - r, "args": (40,)},
        ],
    }
    assert_found(minimize(**arguments), scipy.optimize.minimize(**arguments, tol=1e-10).x)


def test_a_penalty_too_weak_for_a_nonconvex_problem_is_raised():
    """At r = 1 the penalty lets x cross the hump, to where the violation has a local minimum."""
    hump = {"type": "ineq", "fun": lambda x: -(2 * x**3 - 9 * x**2 + 12 * x) / 100}
    arguments = {"fun": lambda x: (x[0] - 2) ** 2, "x0": -1, "constraints": hump}
    assert minimize(**arguments, method="exterior", options={"r0": 1}).status == 2
    assert_found(minimize(**arguments, method="exterior"), [0], 1e-4)


@EVERY_METHOD
def test_a_function_that_raises_outside_its_bounds(method):
    def fun(x):
        return x[0] - 0.01 * math.log(x[0])

    assert_found(minimize(fun, 5, bounds=[(1e-9, None)], method=method), [0.01])


def test_options_of_barrier_or_exterior_ask_for_them():
    assert minimize(bowl, [0, 0], constraints=POLYGON).method == "sqp"
    assert minimize(bowl, [0, 0], constraints=POLYGON, options={"r0": 2}).method == "barrier"
    no_interior = [POLYGON, LinearConstraint(A[0], lb=2)]
    result = minimize(bowl, [0, 0], constraints=no_interior, options={"gap": 1e-9})
    assert_found(result, NEAREST)
    assert result.method == "exterior"


@EVERY_METHOD
@pytest.mark.parametrize(
    ("status", "arguments"),
    [
        (2, {"fun": bowl, "bounds": Bounds(7), "constraints": POLYGON}),
        (3, {"fun": lambda x: -x.sum(), "bounds": Bounds(0)}),
        (3, {"fun": lambda x: -np.log(x.sum()), "bounds": Bounds(0.1)}),
        (4, {"fun": lambda x: np.nan}),
        (4, {"fun": bowl, "jac": lambda x: [np.inf, 0]}),
        (4, {"fun": lambda x: 1e13 + bowl(x)}),
    ],
    ids=["infeasible", "unbounded", "slowly unbounded", "nan", "infinite jac", "lost in roundoff"],
)
def test_failures(method, status, arguments):
    result = minimize(x0=[1, 1], method=method, **arguments)
    assert (result.success, result.status) == (False, status), result.message


@EVERY_METHOD
@pytest.mark.parametrize(
    "arguments",
    [
        {"fun": lambda x: -x[0] if x[0] <= 1 else np.nan, "jac": lambda x: [-1, 0]},
        {"fun": bowl, "jac": lambda x: -bowl_gradient(x)},
        {"fun": bowl, "jac": lambda x: [0, 0]},
    ],
    ids=["nan beyond an edge", "jac of the wrong sign", "jac that is zero"],
)
def test_misleading_functions_give_no_success(method, arguments):
    assert not minimize(x0=[-7, -3], method=method, options={"maxiter": 3}, **arguments).success


@pytest.mark.parametrize("method", [None, "exterior"])
def test_a_constraint_that_is_nan(method):
    constraint = {"type": "ineq", "fun": lambda x: np.nan}
    assert minimize(bowl, [0, 0], constraints=constraint, method=method).status == 4


@pytest.mark.parametrize("method", [None, "exterior", "exact-penalty", "zoutendijk", "rosen"])
@pytest.mark.parametrize(
    ("fun", "x"),
    [
        (lambda x: 1e-8 * bowl(x), [1, 2.5]),
        (lambda x: 1e8 * x[0] + (x[1] - 3) ** 2, [0, 3]),
        (lambda x: -x[0] * x[1], [5, 5]),
    ],
    ids=["tiny", "dwarfed", "saddle"],
)
def test_a_start_that_only_seems_optimal_is_left(method, fun, x):
    assert_found(minimize(fun, [0, 0], bounds=Bounds(0, 5), method=method), x, 1e-3)


@EVERY_METHOD
def test_a_start_among_many_solutions_is_accepted(method):
    above = LinearConstraint([1, -1], lb=0)
    result = minimize(lambda x: x[0] - x[1], [0.3, 0.3], None, Bounds(0, 1), above, method)
    assert result.success and result.fun == pytest.approx(0, abs=1e-6)


def test_tol():
    def error(tol):
        result = minimize(
            bowl, [2, 0], bowl_gradient, None, POLYGON, "zoutendijk-nonlinear", tol=tol
        )
        assert result.success
        return abs(result.x - NEAREST).max()

    assert error(1e-8) < 1e-7 < error(1e-2)


@pytest.mark.parametrize(("options", "steps"), [({"maxiter": 2}, 2), ({"time_limit": 1e-9}, 0)])
def test_limits(options, steps):
    result = minimize(bowl, [2, 0], constraints=POLYGON, options=options)
    assert (result.success, result.status, result.nit) == (False, 1, steps)


def test_options_reach_the_method(capsys):
    options = {"lambda0": 50, "base_point": [1, 1], "disp": True}
    result = minimize(bowl, [2, 0], constraints=POLYGON, method="exact-penalty", options=options)
    assert result["lambda"] == 50
    assert capsys.readouterr().out.startswith("exact-penalty: feasibility and first-order")
    assert_found(minimize(bowl, [2, 0], None, None, POLYGON, options={"weights": b}), NEAREST)


def test_a_callback_sees_every_step():
    seen = []
    result = minimize(bowl, [2, 0], constraints=POLYGON, callback=seen.append)
    assert len(seen) == result.nit and np.array_equal(seen[-1], result.x)


def test_a_callback_can_end_the_run():
    def callback(intermediate_result):
        assert intermediate_result.fun == bowl(intermediate_result.x)
        raise StopIteration

    result = minimize(bowl, [2, 0], constraints=POLYGON, callback=callback)
    assert (result.success, result.nit, result.message) == (False, 1, "the callback ended the run")


def test_an_error_in_fun_reaches_the_caller():
    with pytest.raises(IndexError):
        minimize(bowl, [1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x0": [[0, 0]]}, "x0 must be a one-dimensional"),
        ({"x0": [0, np.nan]}, "finite numbers"),
        ({"fun": lambda x: x}, "fun must return one number"),
        ({"fun": lambda x: None}, "must be real numbers, not None"),
        ({"jac": True}, "must return the value and the gradient"),
        ({"jac": lambda x: [1, 2, 3]}, r"must have shape \(2,\)"),
        ({"bounds": [(0, 1)] * 3}, "bounds must have 2 limits"),
        ({"bounds": [(0, 1), (2, 1)]}, "no number lies between 2 and 1"),
        ({"constraints": LinearConstraint([1, 2, 3], 0)}, "3 columns, but x0 has 2"),
        ({"constraints": {"type": "le", "fun": sum}}, "must be 'eq' or 'ineq'"),
        ({"constraints": {"type": "eq", "func": sum}}, "did you mean 'fun'"),
        ({"method": "newton"}, "known: barrier, exterior"),
        ({"method": "smooth-penalty"}, "linear programs only; methods for this problem: barrier"),
        ({"method": "rosen", "constraints": {"type": "eq", "fun": sum}}, "problem: exterior"),
        ({"options": {"shrnk": 0.5}}, "did you mean 'shrink'"),
        ({"options": {"maxiters": 5}}, "did you mean 'maxiter'"),
        ({"options": {"maxiter": -1}}, "maxiter must be an integer >= 1"),
        ({"options": {"base_point": [1]}}, "base_point has 1 entries"),
        ({"tol": 0}, "tol must be a number > 0"),
        ({"callback": 3}, "callback must be a function"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        minimize(**{"fun": bowl, "x0": [0, 0], **arguments})
