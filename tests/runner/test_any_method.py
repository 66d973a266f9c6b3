"""Sweeps of a user's methods on a user's problems."""

import shutil
from pathlib import Path

import pytest

from lpx.runner import measuring
from lpx.solver.reference import find_reference
from tests.methods.any_form import assorted
from tests.models import FREE_MPS
from tests.support import ROOT, lpx_process
from tests.sweeps import runs

EXAMPLE = ROOT / "experiments" / "affine_scaling.py"
PLUGIN = """
from types import SimpleNamespace
import numpy as np
import lpx

class Hasty(lpx.Method, form="standard"):
    name = "hasty"
    idle: int = lpx.parameter(0, "it makes further tasks")

    def start(self, lp):
        return SimpleNamespace(x=np.ones(len(lp.c)))

    def step(self, lp, state):
        return state

    def verdict(self, lp, state):
        return lpx.Status.CONVERGED

class Diet(lpx.Family):
    name = "diet"

    def generate(self, stream):
        return lpx.GeneralLP(stream.uniform(3, 5), 1 + stream.uniform(5), 1, None, 0, 9)

class Unsigned(lpx.Family):
    name = "unsigned"

    def generate(self, stream):
        return lpx.InequalityLP(np.eye(2), np.ones(2), np.ones(2))
"""
SPY = """
from lpx.solver.reference import find_reference
from lpx.runner import measuring

def noting(*arguments):
    with open({log!r}, "a") as log:
        log.write("once")
    return find_reference(*arguments)

measuring.find_reference = noting
"""


@pytest.fixture
def sweep(lpx):
    Path("mine.py").write_text(PLUGIN)
    Path("demo.mps").write_text(FREE_MPS)
    shutil.copy(EXAMPLE, "example.py")
    always = ["--plugin", "mine.py", "--plugin", "example.py", "--jobs", 1, "--out", "o"]
    return lambda methods, *more: lpx("sweep", "--set", f"method={methods}", *always, *more)


@pytest.mark.parametrize("problems", [("--problem", "demo.mps"), ("--set", "family=diet")])
def test_right_and_wrong_runs_are_told_apart(sweep, problems):
    result = sweep("affine-scaling,hasty,highs-ipm,highs-simplex", *problems)
    assert result.exit_code == 0 and "wrong" in result.stdout
    found = runs("o").set_index("method")
    assert set(found["status"]) == {"converged"}
    assert list(found.index[found["relative_error"] > 1e-5]) == ["hasty"]
    assert list(found.index[found["objective_error"] > 1e-3]) == ["hasty"]


def test_two_workers_find_one_reference(lpx):
    Path("demo.mps").write_text(FREE_MPS)
    Path("spy.py").write_text(PLUGIN + SPY.format(log=str(Path("sought").resolve())))
    sweep = ["sweep", "--plugin", "spy.py", "--problem", "demo.mps", "--jobs", "2", "--out", "o"]
    assert lpx_process(*sweep, "--set", "method=hasty", "--set", "idle=1,2,3,4").returncode == 0
    assert runs("o")["objective_error"].count() == 4 and Path("sought").read_text() == "once"


def test_a_plugin_that_waits_for_a_known_solution_is_told_what_to_do(sweep):
    source = EXAMPLE.read_text().replace(', form="free"', "").replace("lp.xo is None", "False")
    Path("example.py").write_text(source)
    assert sweep("affine-scaling", "--problem", "demo.mps", "--set", "ITMAX=40").exit_code == 0
    (found,) = runs("o").itertuples()
    assert found.relative_error < 1e-5 and "declares no form" in found.message


@pytest.mark.parametrize("methods", ["hasty,exterior", "highs-ipm,exterior"])
def test_a_pairing_that_cannot_work_is_refused_by_name(sweep, methods):
    result = sweep(methods, "--set", "family=examples")
    assert result.exit_code == 2 and not Path("o").exists()
    assert methods.split(",")[0] in result.stderr and "family examples" in result.stderr


def test_popovs_methods_may_still_stand_beside_one_that_can_run(sweep):
    assert sweep("exterior,smooth-penalty", "--set", "family=examples").exit_code == 0
    assert list(runs("o")["status"]) == ["converged", "unsuitable"]


def test_two_readings_of_one_problem_are_pointed_out(sweep):
    mixed = sweep("affine-scaling,highs-ipm", "--set", "family=unsigned", "--dry-run")
    assert "affine-scaling takes x as free, and highs-ipm as x >= 0" in mixed.stderr
    assert "sign" not in sweep("affine-scaling,highs-ipm", "--size", 5, "--dry-run").stderr


def test_workers_share_a_reference_and_outlive_a_torn_one(tmp_path, monkeypatch):
    sought = []
    monkeypatch.setattr(
        measuring, "find_reference", lambda lp, _: sought.append(lp) or find_reference(lp)
    )

    def of_another_worker(seed, folder=tmp_path):
        return measuring.SharedReferences(str(folder), 1.0)(assorted(seed)[0]).x.tolist()

    first = of_another_worker(0)
    assert of_another_worker(0) == first and len(sought) == 1
    (file,) = tmp_path.iterdir()
    file.write_text(file.read_text()[:20])
    assert of_another_worker(0) == first == of_another_worker(0) and len(sought) == 2
    assert of_another_worker(1) != first == of_another_worker(0, tmp_path / "elsewhere")
