"""Laptin's scheme for non-convex problems: an exact penalty inside a ball that moves."""

from dataclasses import dataclass, replace

import numpy as np

from lpx.arrays import Vector, norm
from lpx.methods.base import Status, Stop
from lpx.methods.nonlinear.base import NonlinearModel, NonlinearState, require_finite
from lpx.methods.nonlinear.phase_one import base_point, interior_start
from lpx.methods.nonlinear.rays import first_exit, stop_if_unbounded
from lpx.methods.nonlinear.subproblems import central_direction
from lpx.methods.nonsmooth.ball import BallPenalty, Probe
from lpx.methods.nonsmooth.base import NonsmoothMethod, judge, remember
from lpx.methods.nonsmooth.r_algorithm import Descent
from lpx.parameters import parameter
from lpx.problems.nonlinear import NonlinearProblem, row_lengths

CENTRE_DEPTH = 0.01
"""The start is the first centre only if it lies so deep: near the boundary the ball collapses."""


@dataclass(frozen=True)
class State(NonlinearState):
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


class TrustBall(NonsmoothMethod[State]):
    """An exact penalty confined to a ball about a feasible point, for non-convex problems.

    A stage is algorithm A_B: the r-algorithm, restarted until a whole run has changed neither the
    radius nor a coefficient. If its answer is no solution, the outer scheme finds a new centre.
    """

    name = "trust-ball"
    source = "Laptin (2014)"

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

    def start(self, model: NonlinearModel) -> State:
        problem = model.problem
        given = problem.base_point is not None
        centre = base_point(problem) if given else interior_start(problem, CENTRE_DEPTH)
        require_finite(problem, centre)
        probe = Probe(self.delta, self.samples, self.eps, self.sigma)
        penalty = BallPenalty(problem, probe, centre, self.rho0, self.lambda0, self.beta0)
        return self._open_run(penalty, centre, stage=1, incumbent=centre)

    def step(self, model: NonlinearModel, state: State) -> State:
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

    def penalty(self, state: State) -> float:
        return state.search.function.lam

    def columns(self, state: State) -> dict[str, float]:
        ball = state.search.function
        return {"lambda": ball.lam, "beta": ball.beta, "rho": ball.rho, "stages": state.stage}

    def _open_run(self, penalty: BallPenalty, x: Vector, stage: int, incumbent: Vector) -> State:
        search = Descent.begin(penalty, x, penalty.problem.tangents, self.h0)
        return State(x, None, search, search.function, stage, incumbent)

    def _close_stage(self, problem: NonlinearProblem, state: State) -> State:
        f = problem.objective.value
        x, certificate = judge(problem, state.x, state.recent, self.tol)
        improved = certificate.violation <= self.tol and f(x) <= f(state.incumbent)
        if not improved and not certificate.holds(self.tol):
            x, certificate = judge(problem, state.incumbent, (), self.tol)
        return replace(state, x=x, certificate=certificate, incumbent=x)

    def _next_stage(self, problem: NonlinearProblem, state: State) -> State:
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
        centre = x + first_exit(problem.g, x, v, limit=1.0) / 2 * v
        return centre if problem.depth(centre) > 0 else None
