import json
import sys
import threading
from dataclasses import replace
from pathlib import Path

import pytest

from lpx.cli.one_model import Ticker
from lpx.files.read_write import read_general
from lpx.solver.solution import INTERRUPTED
from lpx.solver.solve import solve
from lpx.solver.verification import Miss
from tests.models import FREE_MPS, PLAN_LP, saved
from tests.support import lpx_process

NO_SENSE = "NAME a\nROWS\n N gain\n G low\nCOLUMNS\n x gain -2 low 1\nRHS\n rhs low 3\nENDATA\n"


@pytest.fixture
def plan(lpx):
    return saved(Path("plan.lp"), PLAN_LP)


def test_bounds_move_and_are_written(lpx, plan):
    options = "--relax", "tab*", "--relax", "wood", "--norm", "l1"
    found = json.loads(lpx("solve", plan, *options, "--json", "--write", "out.lp").stdout)
    assert (found["status"], found["kind"], found["norm"]) == ("corrected", 1, "l1")
    assert found["lower_bound_corrections"] == pytest.approx({"tables": -25})
    assert found["rhs_corrections"] == found["upper_bound_corrections"] == {}
    assert found["correction_size"] == pytest.approx(25)
    assert read_general(Path("out.lp")).lower == pytest.approx([0, -20])
    assert "tables >= 5 >= -20 -25" in " ".join(lpx("solve", plan, *options).stdout.split())


@pytest.mark.parametrize("options", [[], ["--set", "ITMAX=2"], ["--hard", "*"]])
def test_the_json_is_laid_out_as_the_standard_library_would(lpx, plan, options):
    text = lpx("solve", plan, "--json", *options).stdout
    assert text == json.dumps(json.loads(text), indent=2, allow_nan=False) + "\n"


def test_a_pattern_that_matches_nothing_is_bad_input(lpx, plan):
    result = lpx("solve", plan, "--hard", "labor*")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "'labour'" in result.stderr


def test_only_a_corrected_model_points_to_explain(lpx, plan):
    assert lpx("solve", plan).stdout.endswith(" lpx explain plan.lp\n")
    assert "explain" not in lpx("solve", saved(Path("a.mps"), FREE_MPS)).stdout


def test_an_infeasible_model_is_not_called_unbounded(lpx):
    text = "NAME a\nROWS\n N gain\n L cap\nCOLUMNS\n x gain -1\n y cap 1\nRHS\n b cap -1\nENDATA\n"
    found = json.loads(lpx("solve", saved(Path("a.mps"), text), "--json").stdout)
    assert (found["kind"], found["warnings"]) == (3, [])


def test_the_other_sense_is_suggested_before_the_costs(lpx):
    model = saved(Path("a.mps"), NO_SENSE)
    text = lpx("solve", model).stdout
    assert text.index("--sense max") < text.index("1 cost must move")
    assert "--sense max" in json.loads(lpx("solve", model, "--json").stdout)["warnings"][-1]
    assert "--sense max" not in lpx("solve", model, "--sense", "min").stdout
    found = json.loads(lpx("solve", model, "--sense", "max", "--json").stdout)
    assert (found["status"], found["objective"]) == ("optimal", pytest.approx(-6))


@pytest.mark.parametrize("norm", ["l1", "l2"])
def test_the_time_limit(lpx, plan, norm):
    result = lpx("solve", plan, "--time-limit", 1e-9, "--norm", norm, "--json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["status"], found["objective"]) == (1, "time_limit", None)


def test_an_interrupted_solve_says_what_it_knows(lpx, plan, monkeypatch):
    def interrupted(lp, method, **options):
        found = solve(lp, method)
        point = replace(found.point, miss=Miss(1, 0.25))
        return replace(found, status=INTERRUPTED, point=point, correction_bounds=(11.0, 12.5))

    monkeypatch.setattr("lpx.solver.relax.solve", interrupted)
    result = lpx("solve", plan)
    assert result.exit_code == 130
    assert "labour, missed by 0.25" in result.stdout
    assert "at least 11 and at most 12.5" in result.stdout
    found = json.loads(lpx("solve", plan, "--json").stdout)
    assert found["largest_miss"] == {"row": "labour", "size": 0.25}
    assert found["correction_bounds"] == {"lower": 11, "upper": 12.5}


def test_progress_shows_on_a_terminal_and_is_erased(monkeypatch):
    written, drawn = [], threading.Event()
    monkeypatch.setattr("lpx.cli.one_model.QUIET_SECONDS", 0)
    monkeypatch.setattr("click.echo", lambda text, **_: (written.append(text), drawn.set()))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with Ticker("step 7"):
        assert drawn.wait(60)
    assert written[0].endswith(" s: step 7")
    assert not written[-1].strip()


def test_a_plain_solve_loads_nothing_that_it_does_not_need(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    result = lpx_process("solve", saved(tmp_path / "a.mps", FREE_MPS))
    loaded = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "lpx.solver.solve" in loaded
    assert not loaded & {"lpx.solver.explain", "lpx.experiment", "pandas", "tabulate", "tqdm"}
