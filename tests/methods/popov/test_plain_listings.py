"""The tuned path against plain dense implementations, on seeded random problems."""

import numpy as np
import pytest

from experiments import plain_listings
from lpx.linalg import dense
from lpx.methods.driver import run_together
from lpx.methods.popov.barrier_lagrangian import BarrierLagrangian
from lpx.methods.popov.base import damped_step
from lpx.methods.popov.smooth_penalty import SmoothPenalty
from lpx.problems.random_stream import RandomStream
from tests.methods.popov.support import planted


@pytest.fixture(params=["dense", "scatter"])
def kernel(request, monkeypatch):
    monkeypatch.setattr(dense, "prefers_dense", lambda _: request.param == "dense")


def tuned(cells, lp):
    return [(outcome.steps, outcome.status == "converged") for outcome in run_together(cells, lp)]


@pytest.mark.usefixtures("kernel")
@pytest.mark.parametrize(
    ("index", "kind", "xEPS", "constants"),
    [
        (0, 0, 10, {}),
        (1, 0, 0.1, {}),
        (2, 1, 1, {"xFIN": 1e-3}),
        (3, 0, 1, {"shrink": 0.5, "x_start": 3, "xFIN": 1e-7}),
        (4, 0, 1, {"xEPSmin": 0.01, "ITMAX": 25}),
    ],
)
def test_smooth_penalty(index, kind, xEPS, constants):
    lp, xTOLs = planted(index, kind=kind), [0.01, 1, 10]
    plain = [plain_listings.smooth_penalty(lp, xEPS, xTOL, **constants) for xTOL in xTOLs]
    assert tuned([SmoothPenalty(xEPS=xEPS, xTOL=xTOL, **constants) for xTOL in xTOLs], lp) == plain
    assert all(result.converged == ("xEPSmin" not in constants) for result in plain)


@pytest.mark.usefixtures("kernel")
@pytest.mark.parametrize("shape", ["tall", "wide"])
@pytest.mark.parametrize(
    ("index", "kind", "xEPS", "constants"),
    [
        (0, 0, 100, {}),
        (1, 0, 0.01, {}),
        (2, 1, 1, {"xFIN": 1e-3}),
        (3, 0, 0.1, {"shrink": 0.3, "damping": 0.9, "x_start": 50, "y_start": 0.1}),
        (4, 0, 1, {"xEPSmin": 0.01, "ITMAX": 25}),
    ],
)
def test_barrier_lagrangian(shape, index, kind, xEPS, constants):
    lp, xDLTs = planted(index, kind=kind, shape=shape), [0.01, 1, 1000]
    plain = [plain_listings.barrier_lagrangian(lp, xEPS, xDLT, **constants) for xDLT in xDLTs]
    cells = [BarrierLagrangian(xEPS=xEPS, xDLT=xDLT, **constants) for xDLT in xDLTs]
    assert tuned(cells, lp) == plain
    assert all(result.converged == ("xEPSmin" not in constants) for result in plain)


def test_the_step_length_depends_on_the_order():
    z, p = np.ones(2), np.array([2.0, 2.5])
    assert damped_step(z, p, 0.7) == 0.7 / 2  # short enough for the second entry already
    assert damped_step(z, p[::-1], 0.7) == 0.7 / 2.5
    assert damped_step(z, np.array([0.99, -5]), 0.7) == 1


@pytest.mark.parametrize("seed", range(10))
def test_the_step_length_is_that_of_the_listings_loop(seed):
    stream = RandomStream(seed, 0)
    z, p = stream.uniform(200), stream.normal(200)
    assert damped_step(z, p, 0.7) == plain_listings.step_length(z, p, 0.7)
