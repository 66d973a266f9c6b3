"""The cost of each accuracy, the trace, and a method's own columns."""

import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import lpx as api
from lpx.solver.reference import Reference
from lpx.store.folder import Store


class Origin(api.Family):
    """min x subject to x >= 0: the relative error of an x >= 0 is x."""

    name = "origin"

    def generate(self, stream):
        return api.GeneralLP([[1]], [1], None, 1, 0, None)


class Tenths(api.Method, form="general"):
    """From x = 0.5 it gains a digit in each step, up to `best`."""

    name = "tenths"
    best: int = api.parameter(5, "digits")
    then: str = api.parameter("converge", "what it does next")

    def start(self, lp):
        return SimpleNamespace(x=np.full(1, 0.5), steps=0)

    def step(self, lp, state):
        if state.steps < self.best:
            return SimpleNamespace(x=state.x / 10, steps=state.steps + 1)
        if self.then == "crash":
            raise KeyError
        return SimpleNamespace(x=state.x * {"diverge": 1e300, "wander": 2}[self.then], steps=99)

    def verdict(self, lp, state):
        if self.then == "converge" and state.steps == self.best:
            return api.Status.CONVERGED


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.setattr("lpx.runner.work.can_start_workers", lambda: False)

    def make(method=Tenths, instances=2, **options):
        config = {"problem": {"family": Origin}, "method": method}
        return api.sweep(config, instances=instances, out=tmp_path / "o", **options)

    return make


@pytest.mark.parametrize(
    ("then", "status"),
    [
        ("converge", "converged"),
        ("wander", "step_limit"),
        ("diverge", "numerical_error"),
        ("crash", "crashed"),
    ],
)
def test_the_first_step_with_each_accuracy_is_kept_however_the_run_ends(sweep, then, status):
    runs = sweep(digits=[2, 4, 6], set={"then": then, "ITMAX": 30})
    assert list(runs["status"]) == [status] * 2
    assert runs[["steps_to_2_digits", "steps_to_4_digits"]].to_numpy().tolist() == [[2, 4]] * 2
    assert (runs["seconds_to_2_digits"] <= runs["seconds_to_4_digits"]).all()
    assert runs[["steps_to_6_digits", "seconds_to_6_digits"]].isna().all(axis=None)


def test_cells_that_share_their_steps_keep_their_own_digits(sweep):
    runs = sweep(instances=1, digits="2,4", set={"ITMAX": [3, 9]})
    assert list(runs["steps_to_2_digits"]) == [2, 2]
    assert list(runs["steps_to_4_digits"].isna()) == [True, False]


def test_a_peer_gives_its_final_cost_if_it_is_that_accurate(lpx):
    methods = ["--set", "method=highs-ipm", "--set", "crossover=false", "--set", "tolerance=1e-3"]
    lpx("sweep", *methods, "--size", 20, "--digits", "1,15", "--out", "o", "-j", 1)
    for run in pd.read_csv("o/runs.csv").itertuples():
        assert (run.steps_to_1_digits, run.seconds_to_1_digits) == (run.steps, run.seconds)
        assert run.relative_error > 1e-15 and np.isnan(run.steps_to_15_digits)


def test_runs_are_made_again_for_the_first_digits_but_not_for_others(sweep, tmp_path):
    store = Store(tmp_path / "o")
    assert "steps_to_2_digits" not in sweep()
    assert list(sweep(digits=2)["steps_to_2_digits"]) == [2, 2]
    size = store.size()
    assert list(sweep(digits=[3, 9])["steps_to_3_digits"]) == [3, 3]
    assert len(sweep()) == 2 and store.size() == size


def test_a_run_without_digits_is_missing_and_not_one_that_never_got_there(sweep):
    sweep()
    assert list(sweep(digits=2, shard="0/2")["steps_to_2_digits"]) == [2]


def test_without_an_optimum_a_feasible_point_has_no_digits(sweep, monkeypatch):
    monkeypatch.setattr("lpx.runner.measuring.find_reference", lambda *_: Reference())
    assert sweep(digits=2)["steps_to_2_digits"].isna().all()


def test_the_trace_has_the_relative_error_and_the_seconds(sweep, tmp_path):
    sweep(instances=1)
    (record,) = Store(tmp_path / "o").records().values()
    errors = pytest.approx([0.5 / 10**step for step in range(6)])
    for trace in pd.DataFrame(record.trace), api.run(Tenths, api.generate(Origin)).trace:
        assert list(trace["relative_error"]) == errors
        assert trace["seconds"].is_monotonic_increasing and trace["seconds"].iloc[0] > 0
    assert record.trace[-1].seconds <= record.seconds


def test_a_long_trace_is_thinned_but_keeps_its_ends(sweep, tmp_path):
    sweep(instances=1, set={"best": 9999, "ITMAX": 2000})
    (record,) = Store(tmp_path / "o").records().values()
    steps = [point.step for point in record.trace]
    assert (steps[0], steps[-1]) == (0, 2000) and 50 < len(steps) <= 101


class Late(Tenths):
    name = "late"

    def verdict(self, lp, state):
        time.sleep(0.02)
        return api.Status.CONVERGED

    def answer(self, lp, state):
        return api.Answer(np.zeros(1))


def test_a_run_that_converges_after_the_limit_is_out_of_time(sweep):
    (run,) = sweep(Late, instances=1, time_limit=0.01, digits=2).itertuples()
    assert run.status == "time_limit" and run.seconds >= 0.02 and np.isnan(run.steps_to_2_digits)
    assert api.run(Late, api.generate(Origin), time_limit=0.01).status == "time_limit"
    assert list(sweep(Late, instances=1)["status"]) == ["converged"]


CLASHING = ["steps", "seconds", "best", "steps_to_2_digits"]
MEASURES = ["relative_error", "objective"]


class Talkative(Tenths):
    name = "talkative"

    def answer(self, lp, state):
        names = [*CLASHING, *MEASURES, "products", "step"]
        return api.Answer(state.x, columns=dict.fromkeys(names, -7))


def test_a_column_that_clashes_is_kept_beside_lpxs_with_one_warning(sweep, caplog):
    runs = sweep(Talkative, digits=2, set={"best": [5, 6]})
    assert (runs[[*(f"own_{name}" for name in CLASHING), "products"]] == -7).all(axis=None)
    assert (runs[CLASHING] >= 0).all(axis=None)
    assert caplog.text.count("is stored as own_") == len(CLASHING)
    trace = api.run(Talkative, api.generate(Origin)).trace
    assert list(trace["step"]) == list(range(6)) and set(trace["own_step"]) == {-7}


class Modest(Tenths):
    name = "modest"

    def answer(self, lp, state):
        return api.Answer(state.x, columns=dict.fromkeys(MEASURES, 7))


def test_a_plugins_measure_keeps_its_name_and_lpx_judges_by_its_own(sweep, caplog, tmp_path):
    runs = sweep([Modest, Tenths], instances=1).set_index("method")
    assert list(runs.loc["modest", MEASURES]) == [7, 7] and not runs["message"].any()
    assert list(runs["lpx_relative_error"]) == [runs.loc["tenths", "relative_error"]] * 2
    assert "the relative_error that lpx measures is in lpx_relative_error" in caplog.text
    assert set(api.load(tmp_path / "o").comparison["solved_a"]) == {1}
    assert "lpx_relative_error" not in sweep(Tenths, instances=1)
    run = api.run(Modest, api.generate(Origin))
    assert run.measures["relative_error"] == 7 and run.measures["lpx_relative_error"] < 1e-5
    assert set(run.trace["relative_error"]) == {7} and "wrong" not in str(run)
    assert min(run.plot().axes[0].lines[-1].get_ydata()) < 1e-5


class Newtonian(Tenths):
    name = "newtonian"
    step_kind = "Newton"


def test_a_report_knows_a_plugins_kind_of_step_and_a_peers_lack_of_digits(sweep, tmp_path):
    sweep([Newtonian, "highs-ipm"], digits=2)
    results = api.load(tmp_path / "o", cost="steps_to_2_digits")
    notes = dict(results.comparison[["quantity", "note"]].to_numpy())
    assert "alike" not in notes["steps"] and "final answer" not in notes["steps"]
    assert "Only the final answer of highs-ipm" in notes["steps_to_2_digits"]
    assert '<p class="note">Only the final answer' in results._repr_html_()


def test_digits_of_problems_that_are_no_lps_are_warned_of(lpx):
    nonlinear = ["--set", "family=examples", "--set", "method=exterior"]
    assert "on LPs only" in lpx("sweep", *nonlinear, "--digits", 2, "--dry-run").stderr


def test_a_merge_keeps_the_runs_that_have_digits(sweep, lpx, tmp_path):
    sweep()
    sweep(digits=2)
    assert lpx("merge", "o", "--out", "merged").exit_code == 0
    assert list(pd.read_csv("merged/runs.csv")["steps_to_2_digits"]) == [2, 2]
