"""Counts on improper problems are the method's own, or say that they are not."""

import numpy as np
import pytest
from scipy.linalg import lu_factor, lu_solve

from experiments import plain_listings
from lpx.families.popov import Popov
from lpx.linalg.dense import SaddleSystem
from lpx.methods.driver import run, run_together
from lpx.methods.popov import saddle_point
from lpx.methods.popov.barrier_lagrangian import BarrierLagrangian
from lpx.methods.popov.barrier_lagrangian_extended import BarrierLagrangianExtended
from lpx.problems.random_stream import RandomStream
from tests.methods.popov.support import planted

# Mirrored rows or columns lie on the side that is factored.
LOSSY = pytest.mark.parametrize(("shape", "kind"), [("wide", 1), ("tall", 2), ("tall", 3)])


def problem(index, size=40, **parameters):
    return Popov(size=size, **parameters).generate(RandomStream(0, index))


@LOSSY
@pytest.mark.parametrize("index", range(3))
@pytest.mark.parametrize("precision", ["double", "extended"])
def test_the_listing_takes_the_steps_of_a_dense_lu(shape, kind, index, precision):
    lp = problem(index, shape=shape, kind=kind)
    outcome = run(BarrierLagrangian(xDLT=0.1, precision=precision), lp)
    assert outcome.status == "converged"
    assert outcome.steps == pytest.approx(
        plain_listings.barrier_lagrangian(lp, 1, 0.1).steps, abs=1
    )


def by_dense_lu(system, diagonals):
    A = system.A.toarray()
    for D1, D2 in diagonals:
        factors, n = lu_factor(np.block([[np.diag(D1), A.T], [-A, np.diag(D2)]])), len(D1)
        yield lambda h1, h2, f=factors, n=n: np.split(lu_solve(f, np.r_[h1, h2]), [n])


@LOSSY
def test_so_does_the_extended_method(shape, kind, monkeypatch):
    lp = problem(0, size=80, shape=shape, kind=kind)
    ours = run(BarrierLagrangianExtended(), lp)
    monkeypatch.setattr(SaddleSystem, "factor_each", by_dense_lu)
    monkeypatch.setattr(saddle_point, "HARMLESS_SHARE", np.inf)
    assert ours.status == "converged"
    assert ours.steps == pytest.approx(run(BarrierLagrangianExtended(), lp).steps, abs=1)


@pytest.mark.parametrize("shape", ["tall", "wide"])
def test_roundoff_is_counted_in_double_and_decides_nothing_in_extended(shape):
    lp = problem(0, shape=shape, kind=1, conflict_size=1.0)
    common = {"xFIN": 1e-8, "ITMAX": 150}  # it takes t far below 1e-8
    stalled = run(BarrierLagrangian(xDLT=0.001, **common), lp)
    assert stalled.status == "step_limit" and stalled.answer.columns["roundoff_steps"] > 30
    cells = [BarrierLagrangian(xDLT=d, precision="extended", **common) for d in (0.001, 0.01, 0.1)]
    outcomes = [*run_together(cells, lp), run(cells[0], lp.perturbed(RandomStream(1, 0)))]
    seen = {(o.status, o.steps, o.answer.columns["roundoff_steps"]) for o in outcomes}
    assert seen == {("converged", outcomes[0].steps, 0)}


def test_a_clean_run_counts_no_roundoff_in_any_company():
    cells = [BarrierLagrangian(xEPS=t, xDLT=d) for t in (100, 0.01) for d in (0.001, 0.5, 1000)]
    outcomes = run_together(cells, planted(weight_spread=3))
    assert [outcome.answer.columns["roundoff_steps"] for outcome in outcomes] == [0] * 6


def path(method, lp):
    """The states before each step, with the state that the step led to."""
    model = method.prepare(lp)
    state = method.start(model)
    while method.verdict(model, state) is None:
        moved = method.step(model, state)
        yield model, state, moved
        state = method.follow(moved, method.decide(moved))


@pytest.mark.parametrize("seed", range(8))
def test_xdlt_above_two_thirds_matters_only_after_a_damped_step(seed):
    shape, xEPS = ("tall", "wide")[seed % 2], 10.0 ** (2 - seed % 5)
    lp = planted(seed, kind=seed // 2, shape=shape, weight_spread=1 + seed % 3)
    method = BarrierLagrangian(xEPS=xEPS, xDLT=2 / 3, precision="extended", xFIN=1e-3)
    was_full, full_steps = False, 0
    for model, before, after in path(method, lp):
        if was_full:  # `after` holds the test of the point that the step before led to
            assert after.ratio <= (1 + 1e-5) * before.last_t / before.t or after.ratio == np.inf
        if was_full := after.damped_steps == before.damped_steps:
            full_steps += 1
            z, moved = np.asarray(before.place.z), np.asarray(after.place.z)
            GR = method._gradients.at(model, before.t, before.t)(after.place)
            np.testing.assert_allclose(
                GR / (before.t / moved), 1 - ((z - moved) / z) ** 2, rtol=1e-5, atol=1e-5
            )
    assert full_steps > 5
