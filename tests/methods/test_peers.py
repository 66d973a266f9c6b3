"""Established solvers as methods."""

from importlib.util import find_spec

import highspy
import pytest

from lpx.errors import InputError
from lpx.methods import peers
from lpx.methods.driver import run
from lpx.methods.registry import METHODS, PEERS
from lpx.problems.general import GeneralLP
from tests.methods.any_form import assorted
from tests.methods.popov.support import planted
from tests.methods.test_forms import ODD_SHAPES


@pytest.fixture(params=PEERS)
def peer(request):
    if request.param == "clarabel" and find_spec("clarabel") is None:
        pytest.skip("needs clarabel")
    return METHODS[request.param]


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_and_its_multipliers(peer, seed):
    lp, x, _ = assorted(seed)
    outcome = run(peer(), lp)
    assert outcome.status == "converged" and outcome.seconds > 0
    assert lp.objective(outcome.answer.x) == pytest.approx(lp.objective(x), abs=1e-6)
    assert peer().residual(lp, outcome.answer.x, outcome.answer.y) < 1e-6


@pytest.mark.parametrize("shape", ODD_SHAPES)
def test_odd_shapes(peer, shape):
    assert run(peer(), ODD_SHAPES[shape]).answer.x == pytest.approx([0, 2], abs=1e-6)


@pytest.mark.parametrize(
    ("lp", "status"),
    [
        (GeneralLP([[1, 1], [1, 1]], [1, 1], [None, 3], [1, None], 0, None), "infeasible"),
        (GeneralLP([[1, 1]], [1, 1], None, 5, [2, 0], [1, 1]), "infeasible"),
        (GeneralLP([[1, -1]], [-1, -1], None, 1, 0, None), "unbounded"),
    ],
)
def test_an_improper_lp_gets_a_status_and_no_point(peer, lp, status):
    outcome = run(peer(), lp)
    assert (outcome.status, outcome.answer) == (status, None)


def test_steps_are_the_solvers_own_and_limits_hold(peer):
    lp = planted(size=40)
    whole = run(peer(), lp, watch=lambda step, answer: step)
    assert lp.error(whole.answer.x) < 1e-5 and whole.trace == (whole.steps,) and whole.steps > 3
    cut = run(peer(ITMAX=3), lp)
    assert (cut.status, cut.steps) == ("step_limit", 3)
    assert run(peer(), lp, time_limit=1e-9).status == "time_limit"


def test_highs_runs_beside_the_users_own_with_other_threads():
    highspy.Highs.resetGlobalScheduler(True)
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", 2)
    own.addVariable(0, 1)
    try:
        assert own.run() == highspy.HighsStatus.kOk
        assert run(METHODS["highs-simplex"](), planted()).status == "converged"
        assert own.run() == highspy.HighsStatus.kOk
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_without_its_package_clarabel_is_refused_before_anything_runs(lpx, monkeypatch):
    monkeypatch.setattr(peers, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install clarabel"):
        peers.Clarabel()
    result = lpx("sweep", "--set", "method=highs-ipm,clarabel", "--size", 5, "--out", "o")
    assert result.exit_code == 2 and "pip install clarabel" in result.stderr
    assert lpx("list").exit_code == 0
