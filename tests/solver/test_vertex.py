"""The answer is a vertex, and its duals are prices."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lpx
from lpx.linalg.deadline import OutOfTime
from lpx.solver.limits import limited, limits
from tests.methods.predictor_corrector.support import maximised, plant


def dispatch(loads):
    """Coal at 20 up to 200, and gas at 50 up to 100, in each hour."""
    hours = len(loads)
    A, costs, capacities = np.kron(np.eye(hours), [1, 1]), [20, 50] * hours, [200, 100] * hours
    return lpx.GeneralLP(A, costs, loads, loads, 0, capacities)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_load_at_either_end_has_the_price_of_its_marginal_plant(sign):
    lp = dispatch([0, 120, 250, 300, 200])
    result = lpx.solve(replace(lp, c=sign * lp.c, maximise=sign < 0))
    *prices, at_the_kink = (sign * price for price in result.duals.values())
    assert result.vertex
    assert prices == pytest.approx([20, 20, 50, 50])
    assert at_the_kink in (20, 50)


def test_an_assignment_with_ties_is_whole():
    A = np.vstack([np.kron(np.eye(4), np.ones(4)), np.kron(np.ones(4), np.eye(4))])
    result = lpx.linprog(np.ones(16), A_eq=A, b_eq=np.ones(8))
    assert result.vertex and sorted(result.x) == [0] * 12 + [1] * 4
    inside = lpx.linprog(np.ones(16), A_eq=A, b_eq=np.ones(8), vertex=False)
    assert not inside.vertex and inside.x == pytest.approx(0.25)


@pytest.mark.parametrize("seed", range(16))
def test_the_active_limits_fix_x(seed):
    planted = plant(seed, seed % 4)
    lp, _, _, objective = maximised(planted, None) if seed % 3 else planted
    result = lpx.solve(lp)
    assert result.vertex and result.objective == pytest.approx(objective, abs=1e-4)
    model = result.model()
    (lower, upper), normals = limits(model), limited(model).toarray()
    values = normals @ list(result.x.values())
    active = np.minimum(abs(values - lower), abs(values - upper)) < 1e-7
    existing = np.isfinite(lower) | np.isfinite(upper)
    assert np.linalg.matrix_rank(normals[active]) == np.linalg.matrix_rank(normals[existing])


def test_an_lp_without_rows():
    result = lpx.linprog([0, 1], bounds=(1, 2))
    assert result.vertex and result.x[0] in (1, 2)


def wrong(lp, x, y):
    yield x + 1, y


def late(lp, x, y):
    raise OutOfTime


@pytest.mark.parametrize(("fault", "reason"), [(wrong, "the checks"), (late, "time limit")])
def test_a_failure_keeps_the_interior_answer_and_says_so(fault, reason, monkeypatch):
    monkeypatch.setattr("lpx.solver.vertex.vertices", fault)
    result = lpx.solve(dispatch([120]))
    assert (result.status, result.vertex) == ("optimal", False)
    assert result.objective == pytest.approx(2400)
    assert reason in result.warnings[0] and reason in repr(result)
    assert reason in lpx.linprog([1], [[-1]], [-1]).message


def test_the_option_skips_it(lpx):
    Path("tie.lp").write_text("min\n x + y\nst\n load: x + y = 1\nend\n")
    ended, skipped = (
        json.loads(lpx("solve", "tie.lp", "--json", *words).stdout)
        for words in ([], ["--no-vertex"])
    )
    assert (ended["vertex"], sorted(ended["x"].values())) == (True, [0, 1])
    assert (skipped["vertex"], skipped["warnings"]) == (False, [])
    assert skipped["x"]["x"] == pytest.approx(0.5)
