import json

import pytest

import lpx
from lpx.files.read_write import read_general
from tests.models import DEMO, PLAN_LP, saved
from tests.support import DATA


@pytest.fixture
def plan(tmp_path):
    return saved(tmp_path / "plan.lp", PLAN_LP)


def test_a_path_and_a_model_give_the_same_repair(plan, tmp_path):
    for problem in plan, str(plan), lpx.read(plan):
        result = lpx.solve(problem, relax="labour", norm="l1")
        assert result.rhs_corrections == pytest.approx({"labour": 37.5})
    assert "labour  <= 90  <= 127.5" in repr(result)
    assert json.loads(result.to_json())["objective"] == result.objective
    result.write(tmp_path / "mended.mps")
    for mended in result.model(), tmp_path / "mended.mps":
        assert lpx.explain(mended).status == "solvable"


def test_an_explanation_shows_as_text_and_writes_its_conflict(plan, tmp_path):
    result = lpx.explain(plan)
    assert repr(result).startswith("Infeasible: labour <= 90 contradicts")
    assert repr(result.conflicts[0]) == "<Conflict of rows: labour, orders; bounds: tables>"
    result.write(tmp_path / "conflict.lp")
    assert read_general(tmp_path / "conflict.lp").row_names == ("labour", "orders")
    with pytest.raises(lpx.InputError, match="no conflict 1"):
        result.write(tmp_path / "other.lp", 1)


def test_an_lp_in_the_papers_form():
    problem = lpx.read(DATA / "improper200.mat")
    assert isinstance(problem, lpx.InequalityLP)
    assert lpx.solve(problem).kind == 1
    assert lpx.explain(problem, limit=1).conflicts[0].irreducible


def test_the_sense_and_the_parameters_of_the_method():
    assert lpx.solve(DEMO, sense="min").objective < lpx.solve(DEMO).objective
    stopped = lpx.solve(DEMO, ITMAX=1)
    assert (stopped.status, stopped.x) == ("step_limit", None)
    with pytest.raises(lpx.InputError, match="no corrected model"):
        stopped.model()


@pytest.mark.parametrize(
    "function, arguments, cause",
    [
        ("solve", {"norm": 1}, "'l1' or 'l2'"),
        ("solve", {"relax": 3}, "relax must be a pattern"),
        ("solve", {"relx": "*"}, "relx"),
        ("solve", {"time_limit": 0}, "time_limit"),
        ("explain", {"limit": 0}, "limit"),
        ("explain", {"sense": "up"}, "'max' or 'min'"),
        ("explain", {"problem": [[1]]}, "a path or an LP"),
    ],
)
def test_bad_input(function, arguments, cause):
    with pytest.raises(lpx.InputError, match=cause):
        getattr(lpx, function)(**{"problem": DEMO} | arguments)
