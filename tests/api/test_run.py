"""`lpx.generate`, `lpx.read`, `lpx.run` and `lpx.load`, against the sweep that they stand for."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import lpx
from tests.support import ROOT

MODEL = "Maximize\n obj: 3 x + 2 y\nSubject To\n a: x + y <= 4\n b: x + 3 y <= 6\nEnd\n"
STUDY = {
    "problem": {"size": 20, "instances": 2, "seed": 3},
    "method": ["smooth-penalty", "highs-ipm"],
    "grid": {"xTOL": (1, 10), "xEPS": np.array([1, 0.0001])},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("results") / "study"
    lpx.sweep(STUDY, out=out, jobs=1)
    return out


def assert_same(run, row):
    assert (run.status, run.steps, run.message) == (row["status"], row["steps"], row["message"])
    measures = row["error":"seconds"].drop("seconds").dropna().to_dict()
    assert run.measures == measures


def test_a_run_is_that_cell_of_the_sweep(folder):
    runs = lpx.load(folder).runs
    assert set(runs["status"]) == {"converged", "step_limit"}
    for _, row in runs.iterrows():
        problem = lpx.generate(STUDY, index=int(row["problem"][-1]))
        own = row[["xTOL", "xEPS"]] if row["method"] == "smooth-penalty" else {}
        assert_same(lpx.run(row["method"], problem, **own), row)


def test_a_run_on_a_file_is_that_of_the_sweep(tmp_path):
    path = tmp_path / "model.lp"
    path.write_text(MODEL)
    row = lpx.sweep(set={"method": "barrier-lagrangian-extended"}, problems=path, jobs=1).iloc[0]
    for problem in (path, lpx.read(path)):
        run = lpx.run("barrier-lagrangian-extended", problem)
        assert_same(run, row)
        assert run.x == pytest.approx([4, 0], abs=1e-4)
        assert run.trace["objective_error"].iloc[-1] == row["objective_error"]
    assert lpx.run("highs-simplex", lpx.read(path, sense="min")).x == pytest.approx([0, 0])


def test_the_trace_has_the_start_and_each_step():
    problem = lpx.generate("popov2022", index=1, size=40)
    run = lpx.run("smooth-penalty", problem, xEPS=1, xTOL=10)
    assert list(run.trace["step"]) == list(range(run.steps + 1))
    assert run.trace["error"].iloc[0] == pytest.approx(9 * 40**0.5)  # from 10 xo
    assert run.trace["error"].iloc[-1] == problem.error(run.x) < 1e-5
    for axes, cost in zip(run.plot().axes, ["step", "seconds"], strict=False):
        for line, error in zip(axes.lines, ["error", "relative_error"], strict=True):
            assert np.array_equal(line.get_xydata(), run.trace[[cost, error]])


class State(NamedTuple):
    x: np.ndarray


class Stretch(lpx.Method):
    name = "<stretch>"
    factor: float = lpx.parameter(0.5, "on the distance to the solution")
    boast: bool = lpx.parameter(False, "claim convergence at once")

    def start(self, lp):
        return State(lp.xo + 1)

    def step(self, lp, state):
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        assert self.factor >= 0, "planted fault"
        return State(lp.xo + self.factor * (state.x - lp.xo))

    def verdict(self, lp, state):
        return lpx.Status.CONVERGED if self.boast else None


@pytest.fixture
def tiny():
    return lpx.generate("popov", size=4)


@pytest.mark.parametrize(
    ("parameters", "finding"),
    [
        ({}, "fell from 2 to 0.25, and was still falling: it was 1 at step 1"),
        ({"factor": 1}, "x did not move"),
        ({"factor": 2}, "never fell below its first value, 2; from step 1 on it was 4 to 16"),
        ({"factor": 0}, "to its least, 0, by step 1"),
        ({"boast": True}, "converged at a wrong point after 0 steps"),
    ],
)
def test_a_failed_run_says_what_its_trace_shows(tiny, parameters, finding):
    run = lpx.run(Stretch(ITMAX=3), tiny, **parameters)
    assert finding in str(run)
    assert "&lt;stretch&gt;" in run._repr_html_() and "<stretch>" not in run._repr_html_()


def test_a_step_that_overflows_has_its_row(tiny):
    run = lpx.run(Stretch, tiny, factor=1e200)
    assert (run.status, run.steps, len(run.trace)) == ("numerical_error", 2, 3)
    assert np.isfinite(run.x).all() and "numerical_error" in run._repr_html_()


def test_a_run_that_cannot_start_has_an_empty_trace():
    run = lpx.run("smooth-penalty", lpx.generate("popov", size=4, shape="wide"))
    assert (run.status, run.x, len(run.trace)) == ("unsuitable", None, 0)
    assert "at least as many inequalities" in run._repr_html_()


def test_the_threads_come_back_even_after_a_fault(tiny):
    with threadpool_limits(2):
        before = threadpool_info()
        with pytest.raises(AssertionError, match="planted fault"):
            lpx.run(Stretch, tiny, factor=-1)
        assert threadpool_info() == before


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: lpx.generate("popov2022", index=-1), "index must be an integer >= 0"),
        (lambda p: lpx.generate("popov2022", sise=4), "did you mean 'size'"),
        (lambda p: lpx.generate("popov2022", size=[4, 5]), "one value on each axis"),
        (lambda p: lpx.generate("classical"), "as in case=C1"),
        (lambda p: lpx.generate("ci"), "name one experiment"),
        (lambda p: lpx.generate({"gird": {}}), "did you mean 'grid'"),
        (lambda p: lpx.read("nothing.mps"), "nothing.mps"),
        (lambda p: lpx.run("smoth-penalty", p), "did you mean 'smooth-penalty'"),
        (lambda p: lpx.run(p, "smooth-penalty"), "the method must be"),
        (lambda p: lpx.run("smooth-penalty", p.A), "the problem must"),
        (lambda p: lpx.run("smooth-penalty", p, xESP=1), "did you mean 'xEPS'"),
        (lambda p: lpx.run("smooth-penalty", p, time_limit=0), "time limit must be"),
        (lambda p: lpx.sweep(STUDY, problems=[p]), "must be a path"),
        (lambda p: lpx.sweep({}), "lacks a .method."),
        (lambda p: lpx.load("nowhere"), "no folder nowhere"),
    ],
)
def test_bad_input_names_the_cause(tiny, call, cause):
    with pytest.raises(lpx.InputError, match=cause):
        call(tiny)


def test_loading_gives_what_the_sweep_wrote_and_writes_nothing(folder):
    def files():
        return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}

    before, loaded = files(), lpx.load(folder)
    runs, table = loaded.runs, loaded.tables["steps"]
    cell = runs.query("method == 'smooth-penalty' and xTOL == 10 and xEPS == 1")
    assert table.loc[("smooth-penalty", 10), 1] == cell["steps"].mean()
    assert np.isnan(table.loc[("smooth-penalty", 10), 0.0001])
    assert table.loc[("highs-ipm", 10), 1] == table.loc[("highs-ipm", 10), 0.0001]
    assert set(loaded.comparison["quantity"]) == {"steps", "seconds"}
    assert {"steps", "convergence", "profile"} <= loaded.figures.keys()
    assert str(loaded).startswith((folder / "table.md").read_text())
    assert files() == before


def test_several_folders_are_told_apart(folder):
    loaded = lpx.load(folder, Path(ROOT, "results", "popov2022"))
    assert loaded.runs["experiment"].value_counts().to_dict() == {"popov2022": 2000, "study": 16}
    assert loaded.tables["popov2022/steps"].shape == (8, 5)
