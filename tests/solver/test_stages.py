"""Presolve, limits, Ctrl-C, and what is known without an answer."""

import csv
import time
from dataclasses import replace

import numpy as np
import pytest

from lpx.files.read_write import read_general
from lpx.methods.predictor_corrector import stages
from lpx.methods.predictor_corrector.method import PredictorCorrector
from lpx.methods.predictor_corrector.presolve import Presolved
from lpx.methods.registry import METHODS
from lpx.solver.solve import solve
from lpx.solver.verification import check
from tests.methods.predictor_corrector.support import maximised, plant
from tests.support import SHARED, needs_shared


@pytest.fixture
def always_presolved(monkeypatch):
    monkeypatch.setattr(stages, "SMALL", 0)


@pytest.mark.parametrize("seed", range(12))
def test_presolve_changes_no_answer(seed, always_presolved):
    planted = plant(seed, seed % 4, weighted=True)
    lp, db, dc, objective = maximised(planted, None) if seed % 3 else planted
    seen = []
    found = solve(lp, PredictorCorrector(), watch=lambda *step: seen.append(step)).verified
    assert [*found.db, *found.dc] == pytest.approx([*db, *dc], abs=1e-4)
    assert lp.corrected(db, dc).objective(found.x) == pytest.approx(objective, abs=1e-4)
    assert [step for step, _ in seen] == list(range(len(seen)))
    assert all(answer.x.shape == lp.c.shape for _, answer in seen)


def test_a_wrong_postsolve_is_not_believed(always_presolved, monkeypatch):
    lp, _, _, objective = plant(0, 0)
    assert Presolved(lp).lp is not None
    wrong = tuple(map(np.ones, lp.A.shape[::-1]))
    monkeypatch.setattr(Presolved, "restored", lambda *_: wrong)
    assert lp.objective(solve(lp, PredictorCorrector()).verified.x) == pytest.approx(objective)


@pytest.mark.parametrize("method", ["predictor-corrector", "barrier-lagrangian"])
def test_ctrl_c_gives_the_best_point(method):
    def interrupt(step, phase, error):
        if step == 3:
            raise KeyboardInterrupt

    solution = solve(plant(1, 1).lp, METHODS[method](), progress=interrupt)
    assert (solution.status, solution.steps) == ("interrupted", 3)
    assert solution.point.miss.size > 0


@pytest.mark.parametrize("kind", range(4))
def test_the_time_limit_holds_at_every_step(kind, always_presolved, monkeypatch):
    """The clock is one that each step moves on by a second."""
    lp, clock = plant(2, kind).lp, [0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    def tick(step, phase, error):
        clock[0] = step

    for limit in range(0, solve(lp, PredictorCorrector()).steps - 2, 4):
        clock[0] = 0
        solution = solve(lp, PredictorCorrector(), time_limit=limit, progress=tick)
        assert (solution.status, solution.steps) == ("time_limit", limit)


def test_a_run_cut_short_brackets_the_correction():
    lp, db, _, _ = plant(1, 1)
    lp, least, widths = replace(lp, c=0 * lp.c), np.linalg.norm(db), []
    for steps in range(1, 30):
        solution = solve(lp, PredictorCorrector(ITMAX=steps))
        if solution.verified:
            break
        lower, upper = solution.correction_bounds
        assert lower - 1e-9 <= least <= upper + 1e-9
        widths.append(upper - lower)
    assert solution.status == "corrected"
    assert widths[-1] < 1e-3 * least < widths[0]


def test_the_largest_miss_is_absolute():
    lp = plant(1, 0).lp
    point = solve(lp, PredictorCorrector(ITMAX=1)).point
    activity = lp.A @ point.x
    misses = np.maximum(lp.row_lower - activity, activity - lp.row_upper)
    assert check(lp, point).miss == (misses.argmax(), pytest.approx(misses.max()))


@needs_shared
@pytest.mark.parametrize(
    "name", ["INF-PILOT-WE", "INF2-SHARE1B", "INF2-D2Q06C", "P4_89ofP4_15426_naz", "dsbmip"]
)
def test_hard_public_lps(name):
    with (SHARED / "lp" / "wider.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["file"].startswith(f"{name}."))
    lp = read_general(SHARED / "lp" / "wider" / row["file"])
    found = solve(lp, PredictorCorrector()).verified
    if row["objective"]:
        assert lp.objective(found.x) == pytest.approx(float(row["objective"]), rel=1e-7)
    else:
        best_known = float(row["best_known_rhs_correction_norm"])
        assert 0 < np.linalg.norm(found.db) <= best_known * (1 + 1e-7)
