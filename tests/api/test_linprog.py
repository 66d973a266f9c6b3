import inspect

import numpy as np
import pytest
import scipy.optimize
from scipy import sparse

import lpx

SMALL = {"c": [-1, 4], "A_ub": [[-3, 1], [1, 2]], "b_ub": [6, 4]}


def test_the_arguments_are_scipys():
    theirs = list(inspect.signature(scipy.optimize.linprog).parameters)
    assert list(inspect.signature(lpx.linprog).parameters)[: len(theirs)] == theirs


@pytest.mark.parametrize("seed", range(5))
def test_it_agrees_with_scipy_on_a_proper_lp(seed):
    random = np.random.default_rng(seed)
    A_ub, A_eq = random.normal(size=(9, 6)), random.normal(size=(2, 6))
    bounds = [(0, 1), (None, 1), (-1, 1), (0, 2), (0.5, 0.5), (-2, None)]
    x = np.full(6, 0.5)
    arguments = random.normal(size=6), A_ub, A_ub @ x + 1, A_eq, A_eq @ x, bounds
    ours, theirs = lpx.linprog(*arguments), scipy.optimize.linprog(*arguments)
    assert (ours.success, ours.status, ours.outcome, ours.kind) == (True, 0, "optimal", 0)
    assert ours.rhs_correction_norm == ours.cost_correction_norm == 0
    for key in "x", "fun", "slack", "con":
        assert ours[key] == pytest.approx(theirs[key], abs=1e-6)
    for key in "ineqlin", "eqlin", "lower", "upper":
        assert ours[key].marginals == pytest.approx(theirs[key].marginals, abs=1e-6)
        assert ours[key].residual == pytest.approx(theirs[key].residual, abs=1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {"bounds": None},
        {"bounds": (-3, None)},
        {"bounds": [(-3, 5)]},
        {"bounds": np.array([[-np.inf, np.inf], [-3, np.inf]])},
        {"A_ub": sparse.coo_matrix(SMALL["A_ub"]), "b_ub": [[6], [4]]},
        {"A_ub": None, "b_ub": None, "bounds": (0, 2)},
        {"A_eq": [[1, 1]], "b_eq": 1},
        {"A_eq": np.empty((0, 2)), "b_eq": []},
    ],
)
def test_every_form_of_the_arguments(changes):
    expected = scipy.optimize.linprog(**SMALL | changes)
    assert lpx.linprog(**SMALL | changes).x == pytest.approx(expected.x, abs=1e-6)


def test_a_bounds_object():
    assert lpx.linprog(**SMALL, bounds=scipy.optimize.Bounds(0, [1, 2])).x == pytest.approx([1, 0])


def test_an_infeasible_lp_is_no_success_but_has_a_corrected_solution():
    result = lpx.linprog([1], A_ub=[[1]], b_ub=[1], A_eq=[[1]], b_eq=[3])
    assert (result.success, result.status, result.outcome) == (False, 2, "corrected")
    assert [*result.b_ub_correction, *result.b_eq_correction] == pytest.approx([1, -1])
    assert (result.kind, result.fun, result.rhs_correction_norm) == pytest.approx((1, 2, 2**0.5))


def test_adding_the_corrections_makes_the_lp_solvable():
    c, A, b = np.array([-1.0, -2, 1]), [[1, -1, 0], [0, 0, 1]], np.array([1.0, -4])
    result = lpx.linprog(c, A, b)
    assert (result.status, result.kind) == (2, 3)
    assert result.cost_correction == pytest.approx([1, 2, 0], abs=1e-4)
    again = scipy.optimize.linprog(c + result.cost_correction, A, b + result.b_ub_correction)
    assert again.fun == pytest.approx(result.fun, abs=1e-7)


def test_an_unbounded_lp():
    result = lpx.linprog([-2, 1])
    assert (result.success, result.status, result.outcome) == (False, 3, "corrected")
    assert result.cost_correction == pytest.approx([2, 0])


@pytest.mark.parametrize("bound", [1e6, 1e9, 1e15, 1e30])
def test_a_huge_bound_hides_no_conflict(bound):
    result = lpx.linprog([-1, 0], [[1, -1], [-1, 1]], [0, -0.01], bounds=(0, bound))
    assert not result.success
    if result.outcome == "corrected":
        assert result.b_ub_correction == pytest.approx([0.005, 0.005], rel=1e-3)


def test_weights():
    arguments = [1], [[1], [-1]], [1, -3]
    assert lpx.linprog(*arguments, weights_ub=[3, 1]).b_ub_correction == pytest.approx([0.5, 1.5])
    assert lpx.linprog(*arguments, weights_ub=[np.inf, 1]).b_ub_correction == pytest.approx([0, 2])
    result = lpx.linprog(*arguments, weights_ub=np.inf)
    assert (result.status, result.outcome, result.x) == (2, "infeasible", None)
    assert "A_ub[0], A_ub[1]" in result.message


def test_contradictory_bounds_are_named():
    result = lpx.linprog([1, 1], bounds=[(0, 1), (3, 2)])
    assert (result.status, result.x) == (2, None)
    assert "3 <= x[1] <= 2" in result.message


def test_methods_options_and_the_callback(capsys):
    seen = []
    result = lpx.linprog(
        **SMALL, method="barrier-lagrangian", options={"disp": True}, callback=seen.append
    )
    assert result.x == pytest.approx([4, 0])
    assert [step.nit for step in seen] == list(range(1, result.nit + 1))
    assert "barrier-lagrangian" in capsys.readouterr().out
    cut = lpx.linprog(**SMALL, options={"maxiter": 1})
    assert (cut.status, cut.nit, cut.x, cut.keys()) == (1, 1, None, result.keys())


def test_the_callback_has_scipys_fields_and_ends_with_the_result():
    seen = []
    result = lpx.linprog(**SMALL, A_eq=[[1, 1]], b_eq=[3], callback=seen.append)
    for step in seen:
        assert step.slack == pytest.approx(SMALL["b_ub"] - np.dot(SMALL["A_ub"], step.x))
        assert step.con == pytest.approx([3 - step.x.sum()])
        assert (step.phase, step.status) == (1, 0)
        assert step.complete == step.success == (step is seen[-1])
    assert (seen[-1].message, seen[-1].x.tolist()) == (result.message, result.x.tolist())


def test_ctrl_c_reaches_the_caller():
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        lpx.linprog(**SMALL, callback=interrupt)


@pytest.mark.parametrize(
    "arguments",
    [
        {"A_ub": [[1]], "b_ub": [1e20]},
        {"A_ub": [[1]], "b_ub": [1e30]},
        {"A_ub": [[1]], "b_ub": [-1e30], "bounds": (None, None)},
        {"A_eq": [[1]], "b_eq": [1e30]},
        {"A_eq": [[-1]], "b_eq": [-1e30]},
        {"A_ub": [[1], [1]], "b_ub": [1e30, 2]},
    ],
)
def test_a_huge_side_is_infinite_as_in_scipy(arguments):
    ours, theirs = lpx.linprog([-1], **arguments), scipy.optimize.linprog([-1], **arguments)
    assert ours.status == theirs.status
    if theirs.success:
        assert ours.slack == pytest.approx(theirs.slack, abs=1e-7)


def test_scipys_methods_and_options_give_way_with_a_warning():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="predictor-corrector"):
        assert lpx.linprog(**SMALL, method="highs").success
    with pytest.warns(scipy.optimize.OptimizeWarning, match="presolve is ignored"):
        assert lpx.linprog(**SMALL, options={"presolve": False}).success


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"c": []}, "c must hold"),
        ({"c": [1, np.nan]}, "c must hold"),
        ({"c": [[1, 2], [3, 4]]}, "c must be a vector"),
        ({"c": ["a", "b"]}, "real numbers"),
        ({"b_ub": [1]}, r"A_ub has shape \(2, 2\)"),
        ({"b_ub": None}, "A_ub has shape"),
        ({"b_ub": [1, np.inf]}, "b_ub contains"),
        ({"b_eq": [1]}, "A_eq has shape"),
        ({"A_ub": [[1, 2], [3]]}, "A_ub must be an array"),
        ({"bounds": [(0, 1)] * 3}, "bounds must be"),
        ({"weights_ub": [1, -1]}, "weights_ub must be"),
        ({"integrality": [0, 1]}, "LPs only"),
        ({"method": "predictor"}, "did you mean 'predictor-corrector'"),
        ({"options": {"maxiters": 3}}, "unknown parameter"),
    ],
)
def test_bad_input(changes, cause):
    with pytest.raises(lpx.InputError, match=cause):
        lpx.linprog(**SMALL | changes)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_one_pair_of_bounds_may_stand_upright(n):
    arguments = {"c": -np.ones(n), "bounds": [[0], [1]]}
    assert lpx.linprog(**arguments).x == pytest.approx(np.ones(n))
