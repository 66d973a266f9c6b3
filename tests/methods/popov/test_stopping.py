"""The stopping test where roundoff blurs it: it still ends right runs, and only those."""

from dataclasses import replace

import numpy as np
import pytest

import lpx
from lpx.methods.driver import run
from lpx.methods.registry import METHODS
from lpx.methods.residual import Estimate, StoppingTest
from tests.methods.popov.support import LAGRANGIAN, dense_lp
from tests.support import SHARED, needs_shared

# x1 <= 1 and x1 >= 3 conflict. x2 <= 1 has nothing to do with that, and x2 is to be large.
CONFLICT = dense_lp([[1, 0], [-1, 0], [0, 1]], [1, -3, 1], [0, 1])


def residual(lp, t, x, y_of_x2=1.0, tolerance=1e-6):
    """At the multipliers that the parameter t gives to the conflict."""
    y = np.array([1 / t, 1 / t, y_of_x2])
    test = StoppingTest(lp, nonnegative=True)
    return test.residual(Estimate(np.array(x, float), y, t * y), tolerance)


def test_roundoff_is_allowed_for_only_where_it_alone_fails_the_test():
    assert residual(CONFLICT, 1e-7, [2, 1]) == residual(CONFLICT, 1e-7, [2, 1], tolerance=np.inf)
    assert residual(CONFLICT, 1e-9, [2, 1], tolerance=np.inf) > 1e-6
    assert residual(CONFLICT, 1e-9, [2, 1]) < 1e-6


@pytest.mark.parametrize("t", 10.0 ** -np.arange(6, 20))
def test_no_blur_excuses_a_wrong_point(t):
    assert residual(CONFLICT, t, [2, 0.9999]) > 1e-6
    assert residual(CONFLICT, t, [2, 0], y_of_x2=0) > 1e-6
    assert residual(CONFLICT, t, [2.0001, 1]) > 1e-6


def test_costs_that_drown_in_roundoff_verify_nothing():
    """The conflict fixes x1 - x2, and the cost of x2 is lost in A'y: x2 could be anything."""
    lp = dense_lp([[1, -1], [-1, 1], [0, 1]], [1, -3, 1], [0, 1])
    assert residual(lp, 1e-17, [2, 0], y_of_x2=0) > 1e-6


def test_without_costs_only_the_correction_is_judged():
    lp = replace(CONFLICT, c=np.zeros(2))
    assert residual(lp, 1e-17, [2, 0.3], y_of_x2=0) < 1e-6
    test, y = StoppingTest(lp, nonnegative=True), np.array([1.001e17, 0.999e17, 0])
    assert test.residual(Estimate(np.array([2.001, 0.3]), y, 1e-17 * y), 1e-6) > 1e-6


@pytest.mark.parametrize("name", LAGRANGIAN)
def test_extended_precision_meets_a_tolerance_that_doubles_cannot(name):
    settings = {"tolerance": 1e-12, "xEPSmin": 1e-20, "ITMAX": 200}
    assert run(METHODS[name](**settings), CONFLICT).status == "step_limit"
    outcome = run(METHODS[name](precision="extended", **settings), CONFLICT)
    assert outcome.status == "converged"
    assert [*outcome.answer.x, *outcome.answer.db] == pytest.approx([2, 1, 1, 1, 0], abs=1e-11)


@needs_shared
@pytest.mark.parametrize(
    ("file", "name", "settings", "norm"),
    [
        ("bgprtr", "barrier-lagrangian-extended", {}, 9.66682988547),
        ("bgdbg1", "barrier-lagrangian", {"precision": "extended"}, 94.5500528681),
        ("klein1", "smooth-penalty-extended", {}, 3.45948544159),
    ],
)
def test_real_infeasible_lps(file, name, settings, norm):
    lp = lpx.read(SHARED / "lp" / "infeasible" / f"{file}.mps.gz")
    outcome = run(METHODS[name](scaling="ruiz", **settings), lp)
    assert outcome.status == "converged"
    assert np.linalg.norm(outcome.answer.db) == pytest.approx(norm, rel=1e-5)
