"""Laptin's scheme (2014) for non-convex problems: an exact penalty inside a ball that moves."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq

from lpx.arrays import Vector, norm
from lpx.methods.base import Status, Stop
from lpx.methods.nonlinear.base import NonlinearModel, NonlinearState, require_finite
from lpx.methods.nonlinear.phase_one import base_point, interior_start
from lpx.methods.nonlinear.r_algorithm import Descent, NonsmoothMethod, judge, remember
from lpx.methods.nonlinear.rays import HORIZON, first_exit, stop_if_unbounded
from lpx.methods.nonlinear.subproblems import central_direction
from lpx.parameters import parameter
from lpx.problems.nonlinear import NonlinearProblem, row_lengths

FEASIBLE = 1e-10
SHRINK = 0.9
"""A new radius, as a share of the distance to the point that refuted the old one."""
RESERVE = 1.5
"""A new coefficient, as a multiple of the least that would do."""


class Probe(NamedTuple):
    """How a point's way towards the centre is examined."""

    length: float
    samples: int
    eps: float
    """The function must fall at this rate, outside the feasible part of the ball."""
    sigma: float
    """The violation must fall at this rate, inside the ball."""


@dataclass(frozen=True)
class BallPenalty:
    """f + lam max(0, g) + beta max(0, |x - centre| - rho), to be minimised on the planes.

    `revised` shrinks the ball and raises the coefficients until moving towards the centre lowers
    the function wherever x is infeasible or outside the ball. No such x is then a local minimum.
    """

    problem: NonlinearProblem
    probe: Probe
    centre: Vector
    rho: float
    lam: float
    beta: float

    def at(self, x: Vector) -> tuple[float, Vector]:
        value, slope = self.problem.objective.value(x), self.problem.objective.gradient(x)
        g, distance = self.problem.g(x), norm(x - self.centre)
        if not g.max(initial=0) <= 0:
            value += self.lam * g.max()
            slope = slope + self.lam * self.problem.g_jacobian(x)[g.argmax()]
        if distance > self.rho:
            value += self.beta * (distance - self.rho)
            slope = slope + self.beta / distance * (x - self.centre)
        return value, slope

    def revised(self, x: Vector) -> Self:
        distance, penalty = norm(self.centre - x), self
        if distance > 0:
            p = (self.centre - x) / distance
            for s in self._stations(x, p, distance):
                penalty = penalty._revised_at(x + s * p, p)
        return penalty

    def _stations(self, x: Vector, p: Vector, distance: float) -> list[float]:
        """Equal steps along p, and the last points outside the ball and the feasible set.

        For convex functions those two are where the tests are hardest to pass.
        """

        def excess(s: float) -> float:
            return self.problem.g(x + s * p).max(initial=0) - 2 * FEASIBLE

        length = min(self.probe.length, distance)
        stations = list(np.linspace(0, length, self.probe.samples))
        if 0 < (sphere := distance - (1 + 1e-9) * self.rho) < length:
            stations.append(sphere)
        if 0 < excess(0) < np.inf and excess(length) < 0:
            stations.append(brentq(excess, 0, length, xtol=1e-14, disp=False))
        return sorted(stations)

    def _revised_at(self, u: Vector, p: Vector) -> Self:
        """The paper prints its two tests with lambda and beta interchanged."""
        g, distance = self.problem.g(u), norm(u - self.centre)
        infeasible = g.max(initial=0) > FEASIBLE
        if not infeasible and distance <= self.rho:
            return self
        df = float(self.problem.objective.gradient(u) @ p)
        dh = float(self.problem.g_jacobian(u)[g.argmax()] @ p) if infeasible else 0.0
        shortfall = df + self.lam * dh + self.probe.eps
        if not np.isfinite(shortfall):
            return self
        if distance > self.rho:
            return replace(self, beta=RESERVE * shortfall) if shortfall > self.beta else self
        if dh > -self.probe.sigma:
            return replace(self, rho=SHRINK * distance)._revised_at(u, p)
        return replace(self, lam=RESERVE * (df + self.probe.eps) / -dh) if shortfall > 0 else self


CENTRE_DEPTH = 0.01
"""The start is the first centre only if it lies so deep: near the boundary the ball collapses."""


@dataclass(frozen=True)
class BallState(NonlinearState):
    """It has a certificate only at the end of a stage."""

    search: Descent[BallPenalty]
    opening: BallPenalty
    """The function with which this run of the r-algorithm began."""
    stage: int
    incumbent: Vector
    """The best feasible point of the earlier stages: a new centre need not lower f."""
    iterations: int = 0
    """Of this run."""
    recent: tuple[Vector, ...] = ()


class TrustBall(NonsmoothMethod[BallState]):
    """An exact penalty confined to a ball about a feasible point, for non-convex problems.

    A stage is algorithm A_B: the r-algorithm, restarted until a whole run has changed neither the
    radius nor a coefficient. If its answer is no solution, the outer scheme finds a new centre.
    """

    name = "trust-ball"
    source = "Laptin (2014)"
    revision = 2

    rho0: float = parameter(10.0, "radius at the start of a stage", above=0)
    lambda0: float = parameter(0.01, "first coefficient of the violation", above=0)
    beta0: float = parameter(1.0, "first coefficient of the distance from the ball", above=0)
    delta: float = parameter(0.1, "length of the segment examined towards the centre", above=0)
    samples: int = parameter(5, "points examined on that segment", at_least=1, at_most=1000)
    eps: float = parameter(0.01, "least rate of descent towards the centre", above=0)
    sigma: float = parameter(0.1, "least rate at which the violation falls in the ball", above=0)
    relax: float = parameter(
        0.1, "factor on sigma after a stage that shrank the ball", above=0, at_most=1
    )
    gamma: float = parameter(0.1, "constraints this near to active steer a new centre", above=0)
    stage_limit: int = parameter(100, "most centres", at_least=1)

    def start(self, model: NonlinearModel) -> BallState:
        problem = model.problem
        given = problem.base_point is not None
        centre = base_point(problem) if given else interior_start(problem, CENTRE_DEPTH)
        require_finite(problem, centre)
        probe = Probe(self.delta, self.samples, self.eps, self.sigma)
        penalty = BallPenalty(problem, probe, centre, self.rho0, self.lambda0, self.beta0)
        return self._open_run(penalty, centre, stage=1, incumbent=centre)

    def step(self, model: NonlinearModel, state: BallState) -> BallState:
        problem = model.problem
        if state.certificate is not None:
            state = self._next_stage(problem, state)
        search = self.minimiser.iterate(state.search)
        state = replace(
            state,
            x=search.best,
            search=search,
            iterations=state.iterations + 1,
            recent=remember(state.recent, search.x),
        )
        if not self.minimiser.at_rest(search) and state.iterations < 800 + 100 * len(search.x):
            return state
        penalty = search.function.revised(search.best)
        if penalty is not state.opening:
            return self._open_run(penalty, search.best, state.stage, state.incumbent)
        return self._close_stage(problem, state)

    def penalty(self, state: BallState) -> float:
        return state.search.function.lam

    def columns(self, state: BallState) -> dict[str, float]:
        ball = state.search.function
        return {"lambda": ball.lam, "beta": ball.beta, "rho": ball.rho, "stages": state.stage}

    def _open_run(
        self, penalty: BallPenalty, x: Vector, stage: int, incumbent: Vector
    ) -> BallState:
        search = Descent.begin(penalty, x, penalty.problem.tangents, self.h0)
        return BallState(x, None, search, search.function, stage, incumbent)

    def _close_stage(self, problem: NonlinearProblem, state: BallState) -> BallState:
        f = problem.objective.value
        x, certificate = judge(problem, state.x, state.recent, self.tol)
        improved = certificate.violation <= self.tol and f(x) <= f(state.incumbent)
        if not improved and not certificate.holds(self.tol):
            x, certificate = judge(problem, state.incumbent, (), self.tol)
        return replace(state, x=x, certificate=certificate, incumbent=x)

    def _next_stage(self, problem: NonlinearProblem, state: BallState) -> BallState:
        x, ball = state.search.best, state.search.function
        stop_if_unbounded(problem, ball.centre, x - ball.centre)
        if state.stage == self.stage_limit:
            raise Stop(Status.STEP_LIMIT, f"stage_limit was reached at {state.certificate}")
        centre = self._new_centre(problem, x)
        if centre is None:
            raise Stop(Status.STALLED, f"no better centre was found at {state.certificate}")
        # As centres near the boundary, a fixed sigma would make the ball collapse.
        sigma = ball.probe.sigma * (self.relax if ball.rho < self.rho0 else 1)
        probe = ball.probe._replace(sigma=sigma)
        penalty = BallPenalty(problem, probe, centre, self.rho0, self.lambda0, self.beta0)
        return self._open_run(penalty, centre, state.stage + 1, state.incumbent)

    def _new_centre(self, problem: NonlinearProblem, x: Vector) -> Vector | None:
        """A strictly feasible point downhill from x. (The paper's inequality (21) says uphill.)"""
        g = problem.g(x)
        near = g >= -self.gamma
        normals = np.vstack([problem.objective.gradient(x), problem.g_jacobian(x)[near]])
        lengths = row_lengths(normals)
        offsets = np.append(0.0, g[near].clip(max=0)) / lengths
        v, z = central_direction(problem, normals / lengths[:, None], offsets, normalisation=1)
        if z > -1e-7 or norm(normals[0]) == 0:
            return None
        centre = x + _reach(problem, x, v) / 2 * v
        return centre if problem.depth(centre) > 0 else None


def _reach(problem: NonlinearProblem, x: Vector, v: Vector) -> float:
    """The t at which x + t v leaves the feasible set, or at which f has begun to rise.

    The paper knows only the first. Then the centres leap to and fro over a minimum that lies far
    inside, and a ray that never leaves has no centre at all.
    """
    f, t = problem.objective.value, 1.0
    while (end := first_exit(problem.g, x, v, t)) == t < HORIZON:
        if not f(x + t * v) < f(x + t / 2 * v):
            break
        t *= 2
    return end
