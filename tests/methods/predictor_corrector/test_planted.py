import numpy as np
import pytest

from lpx.families.popov import Popov
from lpx.methods.driver import run
from lpx.methods.predictor_corrector.method import PredictorCorrector
from lpx.problems.random_stream import RandomStream
from lpx.solver.verification import check
from tests.methods.predictor_corrector import support
from tests.methods.predictor_corrector.support import assert_solves, plant, solve

CHANGES = [
    support.unchanged,
    support.permuted,
    support.rescaled,
    support.maximised,
    support.dualised,
]
KINDS = range(4)


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_planted_corrections_and_optimum_are_found(kind, weighted, change):
    for seed in range(3):
        planted = change(plant(seed, kind, weighted=weighted), np.random.default_rng(seed))
        outcome = solve(planted.lp)
        assert_solves(planted, outcome)
        checked = check(planted.lp, outcome.answer)
        assert checked.checks.passed
        assert checked.kind == planted.db.any() + 2 * planted.dc.any()


@pytest.mark.parametrize("size", [1e-5, 1e3])
@pytest.mark.parametrize("kind", [1, 2, 3])
def test_corrections_far_from_the_size_of_the_data(kind, size):
    for seed in range(3):
        planted = plant(seed, kind, size=size)
        assert_solves(planted, solve(planted.lp))


@pytest.mark.parametrize("shape", ["tall", "wide"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_papers_problems_stop_at_their_known_solution(kind, shape):
    problem = Popov(size=120, kind=kind, shape=shape, weight_spread=3).generate(RandomStream(0, 0))
    outcome = solve(problem)
    figures = problem.measure(outcome.answer)
    assert outcome.status == "converged"
    assert figures["error"] < 1e-5
    assert (outcome.answer.db is not None) + 2 * (outcome.answer.dc is not None) == kind
    assert max(figures.get("db_error", 0), figures.get("dc_error", 0)) < 1e-6


@pytest.mark.parametrize(("kind", "most_steps"), [(0, 12), (1, 25)])
def test_steps_on_a_problem_of_the_papers_size(kind, most_steps):
    outcome = solve(Popov(nzproc=0.04, kind=kind).generate(RandomStream(0, 0)))
    assert outcome.status == "converged"
    assert outcome.steps <= most_steps


def test_the_penalty_of_the_trace_falls_to_nothing():
    outcome = run(PredictorCorrector(), plant(0, 0).lp, watch=lambda _, answer: answer.penalty)
    assert len(outcome.trace) == outcome.steps + 1
    assert 0 < outcome.trace[-1] < 1e-6 * outcome.trace[0]
