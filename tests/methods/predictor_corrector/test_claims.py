"""A run may fail on these LPs, but what it claims must be so."""

from dataclasses import replace

import numpy as np
import pytest

from lpx.problems.optimality import TOLERANCE, OptimalityMeasure
from tests.methods.predictor_corrector.support import (
    INF,
    Planted,
    assert_solves,
    plant,
    rescaled,
    small_lp,
    solve,
)


def assert_no_wrong_claim(planted, **parameters):
    outcome = solve(planted.lp, **parameters)
    assert outcome.status not in ("infeasible", "unbounded")
    if outcome.status == "converged":
        assert_solves(planted, outcome)
    return outcome.status == "converged"


@pytest.mark.parametrize("kind", range(4))
def test_badly_scaled_data(kind):
    cases = [rescaled(plant(seed, kind), np.random.default_rng(seed), 4) for seed in range(8)]
    assert sum(map(assert_no_wrong_claim, cases)) >= 6


@pytest.mark.parametrize("kind", range(4))
def test_a_run_cut_short(kind):
    claims = [assert_no_wrong_claim(plant(1, kind), ITMAX=steps) for steps in (2, 5, 9, 14, 20, 99)]
    assert claims[-1] and not claims[0]


@pytest.mark.parametrize("bound", [1e3, 1e6, 1e9, 1e12, 1e15])
@pytest.mark.parametrize("gap", [1, 1e-3])
def test_huge_bounds_do_not_hide_a_contradiction(bound, gap):
    lp = small_lp([[1, -1], [1, -1]], 0, [gap, -INF], [INF, 0], 0, bound)
    assert_no_wrong_claim(Planted(lp, np.array([-gap, gap]) / 2, np.zeros(2), 0))


@pytest.mark.parametrize("bound", [1e6, 1e8, 1e9, 1e10])
def test_an_optimum_at_a_big_m_does_not_hide_one_either(bound):
    lp = small_lp([[1, -1], [1, -1]], [-1, 0], [0.01, -INF], [INF, 0], 0, bound)
    assert_no_wrong_claim(Planted(lp, np.array([-0.005, 0.005]), np.zeros(2), -bound))


@pytest.mark.parametrize("links", [4, 8, 12])
def test_a_distant_solution_is_not_mistaken_for_none(links):
    """x1 >= 1 and each next is at least ten times the one before."""
    A, first = np.eye(links) - 10 * np.eye(links, k=-1), np.eye(links)[0]
    lp = small_lp(A, first[::-1], first, INF, 0, INF)
    assert_no_wrong_claim(Planted(lp, 0 * first, 0 * first, 10.0 ** (links - 1)))
    dual = small_lp(A.T, -first, -INF, first[::-1], 0, INF)
    assert_no_wrong_claim(Planted(dual, 0 * first, 0 * first, -(10.0 ** (links - 1))))


@pytest.mark.parametrize("factor", [1e-12, 1e12])
@pytest.mark.parametrize("kind", range(4))
def test_tiny_and_huge_units(kind, factor):
    lp, db, dc, objective = plant(2, kind)
    names = ("row_lower", "row_upper", "lower", "upper")
    lp = replace(lp, c=lp.c / factor, **{name: factor * getattr(lp, name) for name in names})
    assert_no_wrong_claim(Planted(lp, db * factor, dc / factor, objective))


def test_the_judge_sees_each_kind_of_error():
    measure = OptimalityMeasure(small_lp([[1, 1]], [1, 2], 1, INF, 0, INF))

    def failures(x, y):
        residuals = measure.residuals(np.array(x, float), np.array([y], float))
        return {name for name, value in residuals._asdict().items() if value > TOLERANCE}

    assert failures([1, 0], 1) == set()
    assert "primal" in failures([1 - 1e-6, 0], 1)
    assert "dual" in failures([1, 0], 1 + 1e-6)
    assert failures([1 - 1e-6, 1e-6], 1) == {"gap"}


@pytest.mark.parametrize("seed", range(5))
def test_no_proof_without_a_defect_exceeds_the_least_correction(seed):
    lp, db, _, _ = plant(seed, 1)
    boxed = replace(lp, lower=np.maximum(lp.lower, -9), upper=np.minimum(lp.upper, 9))
    measure, random, least = (
        OptimalityMeasure(boxed),
        np.random.default_rng(seed),
        np.linalg.norm(db),
    )
    x = np.zeros_like(lp.c)
    assert measure.row_bound(*measure.admissible(x, -db)).value == pytest.approx(least)
    for _ in range(50):
        y = -db + 10 ** random.uniform(-6, 0) * random.normal(size=len(db))
        bound = measure.row_bound(*measure.admissible(x, y))
        assert bound.defect == 0
        assert bound.value <= least + bound.roundoff
