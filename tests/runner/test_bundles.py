"""Tasks of a whole problem: when they are made, and that a kill costs no finished run."""

import subprocess
from pathlib import Path

import pytest

from lpx.runner.plan import bundled, plan
from lpx.runner.request import Request
from tests.support import LPX
from tests.sweeps import outcomes, wait_until

COUNTDOWN = """
import os, time
from pathlib import Path
from types import SimpleNamespace

import lpx

class Countdown(lpx.Method):
    name = "countdown"
    length: int = lpx.parameter(1, "steps", start_only=True)

    def start(self, problem):
        with open("started", "a") as log:
            print(self.length, file=log)
        return SimpleNamespace(x=problem.xo, left=self.length, made=0)

    def step(self, problem, state):
        if state.made == 2 and Path("die").exists():
            while "".join(map(Path.read_text, Path("o/runs").iterdir())).count("converged") < 2:
                time.sleep(0.05)
            os._exit(1)
        while state.made == 2 and Path("hang").exists():
            time.sleep(0.05)
        return SimpleNamespace(x=state.x, left=state.left - 1, made=state.made + 1)

    def verdict(self, problem, state):
        return None if state.left else lpx.Status.CONVERGED
"""
SWEEP = (
    "sweep --plugin countdown.py --set method=countdown --set length=1,2,3 --size 3 -j 1 --out o"
)


def pieces_of(instances, **settings):
    (sweep,) = Request("popov2022", settings={"instances": [instances], **settings}).sweeps()
    return plan(sweep.experiment, sweep.catalog)


@pytest.mark.parametrize(
    ("instances", "workers", "sizes"),
    [(2, 1, [40] * 2), (3, 2, [40] * 2 + [8] * 5), (3, 4, [8] * 15)],
)
def test_problems_are_whole_only_while_every_worker_gets_one(instances, workers, sizes):
    pieces = pieces_of(instances)
    tasks = bundled(pieces, workers)
    assert [len(task.cells) for task in tasks] == sizes
    assert [key for task in tasks for key in task.keys] == [k for p in pieces for k in p.keys]


def test_cells_that_step_or_stop_differently_stay_apart():
    tasks = bundled(pieces_of(1, xFIN=[1e-5, 1e-3]), workers=1)
    assert [len({cell.point["xFIN"] for cell in task.cells}) for task in tasks] == [1, 1]


def test_a_killed_sweep_keeps_the_finished_runs_of_an_unfinished_task(lpx):
    Path("countdown.py").write_text(COUNTDOWN)
    Path("hang").touch()
    with subprocess.Popen([*LPX, *SWEEP.split()], stderr=subprocess.DEVNULL) as command:
        try:
            wait_until(lambda: "done     2" in lpx("status", "o").stdout)
        finally:
            command.kill()
    assert Path("started").read_text().split() == ["1", "2", "3"]
    Path("hang").unlink()
    assert "2 stored, 1 to do" in lpx(*SWEEP.split()).stderr
    assert outcomes("o") == [("converged", steps) for steps in (1, 2, 3)]


def test_a_dead_worker_repeats_only_the_unfinished_runs(lpx):
    Path("countdown.py").write_text(COUNTDOWN)
    Path("die").touch()
    Path("o/runs").mkdir(parents=True)
    assert lpx(*SWEEP.split()).exit_code == 1
    assert outcomes("o") == [("converged", 1), ("converged", 2), ("crashed", 0)]
    assert Path("started").read_text().split() == ["1", "2", "3", "3", "3"]
