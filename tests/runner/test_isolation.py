"""Whatever a method does to its problem, no other method, cell or reference sees it."""

from types import SimpleNamespace

import numpy as np
import pytest

import lpx
from lpx.methods.driver import run, run_together
from lpx.methods.registry import METHODS
from lpx.problems.base import checksum
from lpx.problems.nonlinear import NonlinearProblem, Objective
from lpx.runner.plan import TaskMaker, plan
from lpx.runner.request import Request
from lpx.runner.task import execute


class Diet(lpx.Family):
    name = "diet"

    def generate(self, stream):
        return lpx.GeneralLP(stream.uniform(3, 5), 1 + stream.uniform(5), 1, None, 0, 9)


class Scribbler(lpx.Method):
    """It doubles the costs in place, once at the start and once in each step."""

    name = "scribbler"
    origin: int = lpx.parameter(0, "added to x", start_only=True)
    lead: int = lpx.parameter(0, "added to x after each step", decision_only=True)

    def start(self, lp):
        return self.step(lp, SimpleNamespace(x=self.origin, steps=-1))

    def step(self, lp, state):
        lp.c[:] *= 2
        lp.A.data[:] *= 2
        return SimpleNamespace(x=state.x + lp.c, steps=state.steps + 1)

    def decide(self, state):
        return self.lead

    def follow(self, state, decision):
        return SimpleNamespace(x=state.x + decision, steps=state.steps)

    def verdict(self, lp, state):
        return lpx.Status.CONVERGED if state.steps == 3 else None


@pytest.mark.parametrize("form", [None, "general", "free", "nonnegative", "standard"])
@pytest.mark.parametrize("family", [Diet, "popov"])
def test_the_callers_problem_stays_as_it_was(form, family):
    problem = lpx.generate(family, **({} if family is Diet else {"size": 5}))
    before, method = checksum(problem), type("Mine", (Scribbler,), {}, form=form)
    first, second = lpx.run(method, problem), lpx.run(method, problem)
    assert first.status == "converged" and list(first.x) == list(second.x)
    assert checksum(problem) == before


def test_a_later_method_in_the_same_worker_gets_the_true_problem():
    config = {
        "problem": {"family": "diet"},
        "method": [{"name": "scribbler"}, {"name": "highs-ipm"}],
    }
    (sweep,) = Request(config, plugins=[Diet, Scribbler]).sweeps()
    tasks = map(TaskMaker(sweep.experiment, sweep.catalog), plan(sweep.experiment, sweep.catalog))
    (scribbled,), (peer,) = map(execute, tasks)
    assert peer.figures["objective"] == pytest.approx(lpx.solve(lpx.generate(Diet)).objective)
    assert peer.figures["relative_error"] < 1e-8 < 1 < scribbled.figures["relative_error"]


class ModelScribbler(Scribbler):
    def prepare(self, lp):
        return SimpleNamespace(A=lp.A.tocoo(copy=True), c=lp.c.copy())


@pytest.mark.parametrize("kind", [Scribbler, ModelScribbler])
@pytest.mark.parametrize("setting", ["origin", "lead", "ITMAX"])
def test_cells_that_share_a_model_end_as_if_alone(setting, kind):
    cells, lp, told = [kind(**{setting: value}) for value in (1, 5)], lpx.generate(Diet), {}
    alone = [list(run(cell, lp).answer.x) for cell in cells]
    assert [list(each.answer.x) for each in run_together(cells, lp, ended=told.update)] == alone
    assert all(list(outcome.answer.x) == alone[place] for place, outcome in told.items())


def test_a_nonlinear_problem_is_protected_too():
    class Spoiler(Scribbler):
        def step(self, problem, state):
            problem.start[:] += 1
            problem.objective.gradient(problem.start)[:] = 0
            return SimpleNamespace(x=problem.start, steps=3)

    problem = NonlinearProblem(Objective.linear(np.ones(2)), np.zeros(2))
    assert list(run(Spoiler(), problem).answer.x) == [1, 1]
    assert list(problem.start) == [0, 0] and list(problem.objective.gradient(None)) == [1, 1]


def test_a_built_in_method_gets_the_problem_itself_and_leaves_it_alone(monkeypatch):
    monkeypatch.setattr("lpx.methods.driver.private_copy", None)
    for problem in lpx.generate(Diet), lpx.generate("popov", size=5):
        before = checksum(problem)
        for name in METHODS.built_in.keys() - {"clarabel"}:
            run(METHODS[name](ITMAX=5), problem)
            assert checksum(problem) == before, name


def test_a_warm_up_comes_once_and_leaves_no_mark_on_the_run():
    calls = []

    class Warm(Scribbler):
        def warm_up(self, lp):
            calls.append(self.start(lp))

    lp = lpx.generate(Diet)
    assert list(run(Warm(), lp).answer.x) == list(run(Scribbler(), lp).answer.x)
    run(Warm(origin=1), lp)
    assert len(calls) == 1


def test_the_name_warm_up_may_mean_something_else():
    class Counted(Scribbler):
        warm_up: int = lpx.parameter(5, "steps before the real ones")

    class Helped(Scribbler):
        def warm_up(self, lp, state):
            raise AssertionError

    assert {lpx.run(kind, lpx.generate(Diet)).steps for kind in (Counted, Helped)} == {3}
