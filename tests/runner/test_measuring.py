"""What a run is measured against."""

from dataclasses import replace

import numpy as np
import pytest

import lpx
from lpx.methods.base import Form, Status
from lpx.methods.driver import Outcome
from lpx.methods.registry import METHODS
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP
from lpx.runner.measuring import Measurer
from lpx.solver.reference import Reference, find_reference
from tests.methods.any_form import assorted, oracle
from tests.methods.popov.support import planted

ANY = oracle(Form.GENERAL)
# min x1 + 2 x2 subject to x1 + x2 >= 2 and 0 <= x: the optimum is 2, at (2, 0).
PROPER = GeneralLP([[1, 1]], [1, 2], 2, None, 0, None)
INFEASIBLE = GeneralLP([[1], [1]], [1], [None, 3], [1, None], None, None)
UNBOUNDED = GeneralLP([[1]], [-1], 0, None, 0, None)
BEYOND_REPAIR = GeneralLP([[1]], [1], 0, None, 2, 1)


def errors(lp, x, method=ANY, **rest):
    arrays = {name: np.array(value, float) for name, value in {"x": x, **rest}.items()}
    return Measurer(lp).measure(method, Answer(**arrays))


@pytest.mark.parametrize("seed", range(4))
def test_the_objective_error_is_against_the_optimum(seed):
    lp, x, _ = assorted(seed)
    assert errors(lp, x)["relative_error"] < 1e-9
    assert errors(lp, x + 1)["objective_error"] == pytest.approx(abs(lp.c.sum()))


@pytest.mark.parametrize(
    ("lp", "answer"),
    [
        (PROPER, {"x": [0, 2]}),
        (PROPER, {"x": [0, 1]}),  # the optimal value, at a point that misses the row
        (PROPER, {"x": [4, -1]}),  # and at one that misses a bound
        (PROPER, {"x": [0, 1], "db": [-1]}),
        (PROPER, {"x": [1e308, 1e308]}),
        (replace(PROPER, constant=1e9), {"x": [0, 2]}),
        (replace(PROPER, c=1e-9 * PROPER.c), {"x": [0, 2]}),
        (replace(PROPER, row_lower=2e-9), {"x": [0, 1e-9]}),
        (INFEASIBLE, {"x": [2]}),
        (INFEASIBLE, {"x": [1], "db": [0, -2]}),
        (UNBOUNDED, {"x": [5]}),
        (BEYOND_REPAIR, {"x": [1.5]}),
    ],
)
def test_a_wrong_point_has_a_large_and_finite_error(lp, answer):
    with np.errstate(all="ignore"):
        assert 0.1 < errors(lp, **answer)["relative_error"] < np.inf


def test_an_improper_lp_is_solved_with_its_least_correction():
    assert errors(INFEASIBLE, [2], db=[1, -1])["relative_error"] < 1e-7
    assert errors(UNBOUNDED, [5], dc=[-1])["relative_error"] < 1e-7
    assert "objective_error" not in errors(BEYOND_REPAIR, [1.5])


def test_inequalities_are_judged_in_the_methods_reading():
    lp = InequalityLP(-np.eye(1), np.ones(1), -np.ones(1))  # max -x subject to x >= -1
    for form, right, wrong in (Form.FREE, -1, 0), (Form.NONNEGATIVE, 0, -1), (Form.STANDARD, 0, -1):
        assert errors(lp, [right], oracle(form))["relative_error"] < 1e-9
        assert errors(lp, [wrong], oracle(form))["relative_error"] > 0.1


def test_a_known_solution_is_the_reference():
    lp = planted(kind=1)
    measurer, near = Measurer(lp, find=None), Answer(lp.xo + 0.01)
    assert measurer.measure(ANY, Answer(lp.xo))["relative_error"] < 1e-12
    assert measurer.measure(ANY, near)["relative_error"] > 1e-4


def test_the_reference_is_sought_once_and_not_for_a_run_out_of_time():
    sought = []
    measurer = Measurer(PROPER, lambda lp: sought.append(lp) or find_reference(lp))
    outcome = Outcome(Status.TIME_LIMIT, 1, 1.0, Answer(np.ones(2)))
    assert "objective_error" not in measurer.figures(ANY, outcome) and not sought
    for status in Status.CONVERGED, Status.STEP_LIMIT:
        assert measurer.figures(ANY, replace(outcome, status=status))["objective_error"] == 1
    assert len(sought) == 1


def test_without_a_reference_the_violation_still_counts():
    measurer = Measurer(PROPER, lambda lp: Reference())
    assert measurer.measure(ANY, Answer(np.array([5.0, 5])))["relative_error"] == 0
    assert measurer.measure(ANY, Answer(np.zeros(2), db=np.array([-2.0])))["relative_error"] == 2


@pytest.mark.parametrize(("claim", "error"), [("unbounded", 1), ("infeasible", 0)])
def test_an_unproved_claim_refutes_a_feasible_point_only_if_it_is_of_a_ray(claim, error):
    measurer = Measurer(UNBOUNDED, lambda lp: Reference(claim=claim))
    assert measurer.measure(ANY, Answer(np.ones(1)))["relative_error"] == error


def test_a_familys_lists_and_nans_fail_no_run():
    listed = InequalityLP(np.eye(2), [1, 2], [1, 1], xo=[1, 2])
    assert errors(listed, [1, 2])["relative_error"] == 0
    assert errors(replace(listed, c=np.array([1, np.nan])), [1, 2])["error"] == 0


BOTH = GeneralLP([[1, 0], [1, 0]], [0, -1], [None, 3], [1, None], None, None)


@pytest.mark.parametrize(
    ("lp", "claim", "status"),
    [
        (UNBOUNDED, "unbounded", "unbounded"),
        (INFEASIBLE, "infeasible", "infeasible"),
        (BEYOND_REPAIR, "infeasible", "infeasible"),
        (BOTH, "infeasible", "infeasible"),
        (BOTH, "unbounded", "infeasible"),
        (INFEASIBLE, "unbounded", "numerical_error"),
        (UNBOUNDED, "infeasible", "numerical_error"),
        (PROPER, "infeasible", "numerical_error"),
        (PROPER, "unbounded", "numerical_error"),
    ],
)
def test_a_peers_claim_is_checked_against_the_reference(lp, claim, status):
    said = Outcome(Status(claim), 1, 1.0, None)
    checked = Measurer(lp).checked(METHODS["highs-ipm"](), said, time_limit=np.inf)
    assert checked.status == status and bool(checked.message) == (status != claim)


def test_clarabels_ray_does_not_make_an_infeasible_lp_unbounded():
    pytest.importorskip("clarabel")
    found = lpx.run(
        "clarabel", GeneralLP([[0, 1, -1], [0, 0, 1]], [-3, 0, 1], None, [-2, 1], 0, None)
    )
    assert found.status == "infeasible" and "DualInfeasible" in found.message
