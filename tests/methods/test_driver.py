"""The iteration loop: shared iterates, limits and failures."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

from lpx.linalg import dense
from lpx.methods import driver
from lpx.methods.base import Method, Status, Stop
from lpx.methods.driver import run, run_together
from lpx.methods.registry import METHODS
from lpx.parameters import parameter
from tests.methods.popov.support import planted


class Position(NamedTuple):
    x: np.ndarray


class Walk(Method):
    """From 0 to 10. A step adds 1 and the decision a leap. The problem maps places to faults."""

    name = "walk"
    leap: int = parameter(0, "added after each step from 3 on", decision_only=True)
    origin: int = parameter(0, "where it starts", start_only=True)

    def start(self, model):
        if "start" in model:
            raise model["start"]
        return Position(np.full(1, 1 / (self.origin >= 0) * self.origin))

    def step(self, model, state):
        model.setdefault("visited", []).append(state.x[0])
        fault = model.get(state.x[0], 1)
        if isinstance(fault, Exception):
            raise fault
        return Position(state.x + fault)

    def decide(self, state):
        return self.leap if state.x[0] >= 3 else 0

    def follow(self, state, decision):
        return Position(state.x + decision)

    def verdict(self, model, state):
        return Status.CONVERGED if state.x[0] >= model.get("goal", 10) else None


def summary(outcome):
    return outcome.status, outcome.steps, outcome.answer.x[0]


def test_a_shared_step_is_made_once():
    problem = {}
    outcomes = run_together([Walk(leap=0), Walk(leap=4), Walk(leap=0)], problem)
    assert [outcome.steps for outcome in outcomes] == [10, 4, 10]
    assert sorted(problem["visited"]) == sorted([*range(10), 7])


def test_cells_with_other_starts_go_side_by_side_and_are_told_as_they_end():
    cells, problem, told = [Walk(), Walk(origin=7), Walk(origin=-1), Walk(origin=8)], {}, []
    outcomes = run_together(cells, problem, ended=told.append)
    assert [outcome.steps for outcome in outcomes] == [10, 3, 0, 2]
    assert outcomes[2].status == "numerical_error"
    assert problem["visited"][:6] == [0, 7, 8, 1, 8, 9]
    assert told == [{place: outcomes[place]} for place in (2, 3, 1)]


def test_each_cell_has_its_own_step_limit_and_the_last_step_may_converge():
    outcomes = run_together([Walk(ITMAX=limit) for limit in (9, 10, 1)], {})
    expected = [("step_limit", 9, 9), ("converged", 10, 10), ("step_limit", 1, 1)]
    assert list(map(summary, outcomes)) == expected


def test_the_start_is_judged():
    assert summary(run(Walk(), {"goal": 0})) == ("converged", 0, 0)


HOOKS = ["warm_up", "prepare", "start", "step", "decide", "follow", "verdict", "answer"]


@pytest.fixture
def slow_in(monkeypatch):
    """A `Walk` of which one function takes a second, and all else no time."""
    now = [0]
    monkeypatch.setattr(driver, "clock", SimpleNamespace(now=lambda: now[0]))

    def make(hook):
        def slow(self, model, *rest):
            now[0] += 1
            return getattr(Walk, hook)(self, model, *rest)

        return type("Slow", (Walk,), {hook: slow})()

    return make


@pytest.mark.parametrize("watch", [None, lambda step, answer: step])
@pytest.mark.parametrize(
    ("hook", "seconds"), [*zip(HOOKS, [0, 1, 1, 10, 10, 10, 11, 1], strict=True)]
)
def test_all_of_a_methods_code_is_timed_but_its_warm_up(slow_in, hook, seconds, watch):
    assert run(slow_in(hook), {}, watch=watch).seconds == seconds


@pytest.mark.parametrize("hook", ["step", "decide", "follow", "verdict"])
def test_the_time_limit_ends_a_run_where_it_stands(slow_in, hook):
    outcome, steps = run(slow_in(hook), {}, time_limit=3.5), 3 if hook == "verdict" else 4
    assert (*summary(outcome), outcome.seconds) == ("time_limit", steps, steps, 4)


def test_an_observed_answer_is_not_in_the_seconds_of_the_trace(slow_in):
    def observe(seen, snapshot):
        return [*(seen or []), snapshot.seconds]

    (outcome,) = run_together([slow_in("answer")], {}, observe=observe)
    assert (outcome.trace, outcome.seconds) == ([0] * 11, 1)


def test_a_step_that_fails_is_timed(slow_in):
    assert run(slow_in("step"), {2: ZeroDivisionError()}).seconds == 3


@pytest.mark.parametrize(
    ("fault", "status", "steps", "message"),
    [
        (Stop(Status.UNBOUNDED, "a ray"), "unbounded", 5, "a ray"),
        (np.linalg.LinAlgError("singular"), "numerical_error", 5, "singular"),
        (ZeroDivisionError("by zero"), "numerical_error", 5, "by zero"),
        (np.nan, "numerical_error", 6, "x is not finite"),
        (np.inf, "numerical_error", 6, "x is not finite"),
    ],
)
def test_a_failure_keeps_the_last_point_and_spares_other_cells(fault, status, steps, message):
    failed, spared = run_together([Walk(leap=0), Walk(leap=1)], {5: fault})
    assert (*summary(failed), failed.message) == (status, steps, 5, message)
    assert summary(spared) == ("converged", 6, 10)


def test_a_failure_to_start_is_every_cells_outcome():
    outcomes = run_together([Walk(), Walk(leap=1)], {"start": Stop(Status.INFEASIBLE, "none")})
    assert [(o.status, o.steps, o.answer) for o in outcomes] == [("infeasible", 0, None)] * 2


def test_a_bug_is_not_taken_for_a_result():
    with pytest.raises(KeyError):
        run(Walk(), {2: KeyError("bug")})


def test_each_cell_gets_the_trace_of_its_own_path():
    def note(trace, snapshot):
        return (*(trace or ()), (snapshot.step, snapshot.answer.x[0]))

    cells = [Walk(leap=4), Walk(ITMAX=4)]
    first, second = run_together(cells, {}, observe=note)
    assert first.trace == tuple(enumerate([0, 1, 2, 7, 12]))
    assert second.trace == tuple(enumerate(range(5)))


VARIED = {
    "ITMAX": 12,
    "shrink": 0.15,
    "xEPSmin": 0.01,
    "xTOL": 1e-3,
    "xDLT": 0.01,
    "rule": 5,
    "power": 2,
}


@pytest.mark.parametrize("kernel", ["dense", "scatter"])
@pytest.mark.parametrize(
    "name",
    [
        "smooth-penalty",
        "smooth-penalty-extended",
        "barrier-lagrangian",
        "barrier-lagrangian-extended",
    ],
)
def test_cells_together_equal_cells_alone_bit_for_bit(name, kernel, monkeypatch):
    monkeypatch.setattr(dense, "prefers_dense", lambda _: kernel == "dense")
    method, lp = METHODS[name], planted(kind=1, weight_spread=2)
    shared = [key for key, declared in method.parameters().items() if declared.decision_only]
    settings = [{key: VARIED[key]} for key in shared] + [{key: VARIED[key] for key in shared}]
    settings += [{"shrink": factor} for factor in (0.2, 0.4, 0.5, 0.7)]  # more than one batch
    settings += [{"x_start": 20, "shrink": factor} for factor in np.linspace(0.1, 0.8, 9)]
    settings += [{"x_start": 3}]
    cells = [method(**{"ITMAX": 60} | setting) for setting in settings]

    def bits(outcome):
        answer = outcome.answer
        return outcome.status, outcome.steps, np.r_[answer.x, answer.y, answer.db].tobytes()

    alone = [bits(run(cell, lp)) for cell in cells]
    assert list(map(bits, run_together(cells, lp))) == alone
    assert list(map(bits, run_together(cells[::-1], lp))) == alone[::-1]
    assert len(set(alone)) > 5
