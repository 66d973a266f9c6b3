"""Sequential quadratic programming, with a quasi-Newton Hessian and an exact penalty.

A quadratic model proposes a step within the box |d_j| <= radius size_j. A search along it then
lowers the penalty function f + sum of w_i (violation of c_i).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.linalg

from lpx.arrays import Matrix, Vector, norm
from lpx.methods.base import Cost, Status, Stop
from lpx.methods.nonlinear.base import (
    ConstrainedMethod,
    NonlinearModel,
    NonlinearState,
    dense_cost,
    require_finite,
)
from lpx.methods.nonlinear.first_order import Evaluation, Linearisation, certify
from lpx.methods.nonlinear.phase_one import stop_if_no_solution, within_walls
from lpx.methods.nonlinear.rays import HORIZON
from lpx.methods.nonlinear.subproblems import CONDITION, bfgs, solve_qp
from lpx.parameters import parameter
from lpx.problems.base import Dimensions
from lpx.problems.nonlinear import NonlinearProblem, Rows

PATIENCE = 5
"""So many steps in a row that gain nothing mean that the method is at rest."""
DOMINANCE = 1e6
"""Of the violations over f, while the linearised constraints cannot be met."""
SUFFICIENT = 1e-4
"""The share of the predicted fall that a step must achieve."""
MOST_TRIALS = 30
WIDENINGS = (1, 30, 1000)
"""Of a box too small to hold a point that meets the linearised constraints."""


class Proposal(NamedTuple):
    d: Vector
    multipliers: Vector


_UNPLANNED = Proposal(np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class SQPState(NonlinearState):
    here: Linearisation
    unit: float
    """What changes of f are measured against where |f| is smaller."""
    radius: float
    weights: Vector
    """Of the violations in the penalty function."""
    B: Matrix | None = None
    """The estimate of the Lagrangian's Hessian; None until a step has shown some curvature."""
    proposal: Proposal = _UNPLANNED
    elastic: bool = False
    """The linearised constraints cannot be met, and the proposal only lowers their violation."""
    was_feasible: bool = False
    idle: int = 0

    @property
    def promise(self) -> float:
        """The fall of the penalty function that the proposal makes to first order."""
        return self.here.fall(self.proposal.d, self.weights)

    @property
    def hessian(self) -> Matrix:
        """At first, one that makes the step independent of the units of f and of large x_j."""
        if self.B is not None:
            return self.B
        slope = _slope(self.here) * (DOMINANCE if self.elastic else 1)
        return np.diag(slope / self.here.size**2)


class SQP(ConstrainedMethod[SQPState]):
    """Sequential quadratic programming, which never evaluates a function outside the bounds."""

    name = "sqp"

    reach: float = parameter(
        2.0, "longest step over max(1, |x_j|), unless the constraints need more", above=0
    )

    def objection(self, problem: NonlinearProblem) -> None:
        return None

    def start(self, model: NonlinearModel) -> SQPState:
        problem = model.problem
        x = within_walls(problem)
        require_finite(problem, x)
        here = Linearisation.about(problem, Evaluation.at(problem, x))
        if not here.finite:
            raise ArithmeticError("the gradient of a constraint is not finite at the first point")
        unit, weights = min(1.0, _slope(here)), np.zeros(len(here.J))
        return _planned(SQPState(x, certify(problem, x), here, unit, self.reach, weights))

    def step(self, model: NonlinearModel, state: SQPState) -> SQPState:
        if state.idle >= PATIENCE:
            raise self._at_rest(state)
        if norm(state.x) > HORIZON:
            stop_if_no_solution(model.problem, state.x)
            raise Stop(Status.STALLED, "the iterates ran away to infinity")
        here, B, (d, multipliers) = state.here, state.hessian, state.proposal
        # Where f hides a cancellation, its noise can exceed all that the last steps have to gain.
        allowance = self._negligible(state) if state.promise <= self._negligible(state) else 0.0
        move = search(here, d, state.weights, B, state.radius, allowance)
        if move is None:  # B may be to blame
            idle = PATIENCE if state.B is None else state.idle + 1
            return _planned(replace(state, B=None, idle=idle))
        there, x = move.to, move.to.point.x
        s, y = x - state.x, there.gradient - here.gradient + multipliers @ (there.J - here.J)
        if state.B is None and s @ y > 0:
            B = B * (s @ y) / (s @ B @ s)
        length = float(np.abs(s / here.size).max())
        radius = max(state.radius, 4 * length) if move.t == 1 else max(2 * length, state.radius / 4)
        new = replace(
            state,
            x=x,
            certificate=certify(model.problem, x),
            here=there,
            was_feasible=state.was_feasible or here.point.violations.max(initial=0) <= self.tol,
            radius=min(radius, self.reach),
            B=_conditioned(bfgs(B, s, y), s, there.size),
        )
        return _planned(replace(new, idle=0 if _gained(state, new) else state.idle + 1))

    def verdict(self, model: NonlinearModel, state: SQPState) -> Status | None:
        """A small gradient can hide a long way down, so the model must promise little as well."""
        little = state.promise <= self._negligible(state)
        return super().verdict(model, state) if little or state.idle or state.elastic else None

    def _negligible(self, state: SQPState) -> float:
        return 1e-3 * self.tol * max(abs(state.here.point.f), state.unit)

    def _at_rest(self, state: SQPState) -> Stop:
        violation = state.here.point.violations.max(initial=0)
        if violation <= self.tol or not state.elastic:
            return Stop(Status.STALLED, f"no step makes progress at {state.certificate}")
        message = f"the violation came to rest at {violation:.3g}"
        if state.was_feasible:
            return Stop(Status.STALLED, f"the iterates left the feasible set, and {message}")
        return Stop(Status.INFEASIBLE, f"no feasible point was found; {message}")

    def cost(self, dimensions: Dimensions) -> Cost:
        rows, n, _ = dimensions
        return dense_cost(dimensions, steps=20 + 2 * n, flops_per_step=50 * (rows + 3 * n) * n * n)


def _slope(here: Linearisation) -> float:
    return norm(here.gradient * here.size) or 1.0


def _conditioned(B: Matrix, s: Vector, size: Vector) -> Matrix:
    """B with its eigenvalues within the ratio CONDITION, and the curvature along s among them.

    Otherwise what was met long ago, in a direction not taken since, can drown what matters now.
    """
    units = np.outer(size, size)
    values, vectors = np.linalg.eigh(B * units)
    if values[0] * CONDITION >= values[-1]:
        return B
    floor = min(values[-1] / CONDITION, abs(s @ B @ s) / norm(s / size) ** 2)
    return vectors * values.clip(floor, floor * CONDITION) @ vectors.T / units


def _planned(state: SQPState) -> SQPState:
    """The state with its next step, and with weights for which that step descends."""
    here, regular = state.here, state
    if state.elastic:
        regular = replace(state, elastic=False, B=None, weights=0 * state.weights)
    if proposal := newton_step(here, regular.hessian, state.radius):
        least = 1.5 * np.abs(proposal.multipliers)
        weights = np.maximum(least, (regular.weights + least) / 2)  # Powell's slow descent
        return replace(regular, proposal=proposal, weights=weights)
    if not state.elastic:
        weights = DOMINANCE * _slope(here) * here.curved / here.lengths
        state = replace(state, elastic=True, B=None, weights=weights)
    return replace(state, proposal=elastic_step(here, state.hessian, state.radius, state.weights))


def _gained(old: SQPState, new: SQPState) -> bool:
    """Near a solution the penalty function is flat to roundoff, and only the residual tells."""
    assert old.certificate is not None and new.certificate is not None
    before, after = old.here.point, new.here.point
    if old.elastic:
        was, now = old.weights @ before.violations, old.weights @ after.violations
        far = np.abs((after.x - before.x) / old.here.size).max() > 0.1
        return bool(now < (1 if far else 1 - 1e-5) * was)
    fall = before.merit(old.weights) - after.merit(old.weights)
    closer = max(new.certificate[:2]) < max(old.certificate[:2]) / 2
    return closer or fall > 10 * roundoff(old.here, old.weights)


def newton_step(here: Linearisation, B: Matrix, radius: float) -> Proposal | None:
    """Minimise grad f.d + d.B d / 2 subject to c + J d <= 0, or = 0. None if nothing meets them."""
    size = here.size
    for factor in WIDENINGS:
        scaled = B * np.outer(size, size), here.gradient * size
        if proposal := _solve(here, *scaled, here.J * size, factor * radius):
            return proposal
    return None


def elastic_step(here: Linearisation, B: Matrix, radius: float, weights: Vector) -> Proposal:
    """The same, with the nonlinear constraints' violations as a weighted penalty."""
    size, identity, both_ways = here.size, np.diag(here.lengths), here.curved & here.point.equal
    slacks = np.hstack([-identity[:, here.curved], identity[:, both_ways]])
    costs = weights @ np.abs(slacks)
    # A trace of curvature on the slacks keeps the QP strictly convex.
    largest = radius + (here.point.violations / here.lengths).max()
    H = scipy.linalg.block_diag(B * np.outer(size, size), np.diag(1e-3 * costs / largest))
    c, J = np.append(here.gradient * size, costs), np.hstack([here.J * size, slacks])
    return _solve(here, H, c, J, radius) or Proposal(0 * size, 0 * weights)


def _solve(here: Linearisation, H: Matrix, c: Vector, J: Matrix, radius: float) -> Proposal | None:
    """The variables are d / size, and after them any slacks, which are not negative."""
    n, identity, (_, _, values, equal) = len(here.size), np.eye(len(c)), here.point
    inequalities = Rows(
        np.vstack([J[~equal], identity[:n], -identity]),
        np.concatenate([-values[~equal], np.full(2 * n, radius), np.zeros(len(c) - n)]),
    )
    if (found := solve_qp(H, c, inequalities, Rows(J[equal], -values[equal]))) is None:
        return None
    of_the_box = np.s_[np.sum(~equal) : len(inequalities.b)]
    return Proposal(found.d[:n] * here.size, np.delete(found.multipliers, of_the_box))


class Move(NamedTuple):
    to: Linearisation
    t: float
    """The share of the proposed step that was taken."""


def roundoff(here: Linearisation, weights: Vector) -> float:
    """In the penalty function, judged by the size of the terms that cancel in it."""
    slopes = np.abs(here.gradient) + weights @ np.abs(here.J)
    return 1e-15 * (abs(here.point.f) + float(slopes @ np.abs(here.point.x)))


def search(
    here: Linearisation, d: Vector, weights: Vector, B: Matrix, radius: float, allowance: float
) -> Move | None:
    """Backtrack from x + d until the penalty function falls. None if it never does.

    The whole step may raise it by `allowance`, and any step by its roundoff.
    """
    x, merit = here.point.x, here.point.merit(weights)
    fall, noise = max(0.0, here.fall(d, weights)), roundoff(here, weights)
    t, bend = 1.0, None
    for _ in range(MOST_TRIALS):
        trial = Evaluation.at(here.problem, x + t * d + (0 if bend is None else t * t * bend))
        if np.array_equal(trial.x, x):
            break
        rise = trial.merit(weights) - merit
        if rise <= noise + (allowance if t == 1 else 0) - SUFFICIENT * t * fall:
            if (there := Linearisation.about(here.problem, trial)).finite:
                return Move(there, t)
            rise = np.inf
        if t == 1 and bend is None and (bend := _bend(here, d, trial, B, radius)) is not None:
            continue
        # To the minimum of the parabola, within reason.
        t *= float(np.clip(t * fall / (2 * (rise + t * fall)), 0.1, 0.5))
    return None


def _bend(
    here: Linearisation, d: Vector, trial: Evaluation, B: Matrix, radius: float
) -> Vector | None:
    """The second-order correction, without which curved constraints reject good steps."""
    unforeseen = here.curved * (trial.c - here.predicted(d).c)
    if not (np.isfinite(unforeseen).all() and (here.curved * trial.violations).any()):
        return None
    corrected = newton_step(here.shifted(unforeseen), B, radius)
    if corrected is None:
        return None
    bend = corrected.d - d
    return bend if 0 < norm(bend / here.size) < norm(d / here.size) else None
