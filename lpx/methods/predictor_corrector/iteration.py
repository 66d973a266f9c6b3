"""The steps of one attempt at a goal, and the rules by which it ends."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lpx.arrays import Vector
from lpx.methods.predictor_corrector.goals import AIM, Goal, Rating
from lpx.methods.predictor_corrector.step import Iterate, point_near, starting_point, step
from lpx.methods.predictor_corrector.system import MOST_GROWTH
from lpx.problems.base import Answer
from lpx.problems.optimality import TOLERANCE

# A step makes progress if the error, mu or a residual falls below this share of its record.
PROGRESS = 0.7
# On scaled data, mu and the residuals say nothing below these.
LEAST_MU, LEAST_RESIDUAL = 1e-25, 1e-12
# Steps without progress before an attempt gives up, if it has an answer that will do.
PATIENCE_WITH_ANSWER = 5
# A mu this many times its record is taken for a sign that the LP is improper.
DIVERGENCE = 1e6
# A gap is beside the point once it is this share of what the residuals add to it.
COLLAPSE = 1e-3


@dataclass(frozen=True)
class Iteration:
    """Where one attempt stands. It remembers its best point, and notices when it is stuck."""

    goal: Goal
    point: Iterate
    residual: Vector
    latest: Rating
    best: Rating
    records: Vector
    """Of the error, mu, and the residuals of the dual and the primal equations."""
    idle: int = 0
    """Steps since the last progress."""
    careful: bool = False
    """Once a step has been idle, accuracy is worth a second factorisation."""

    @classmethod
    def begin(cls, goal: Goal, near: Answer | None = None) -> Self:
        if near is None or near.y is None:
            point = starting_point(goal.equations)
        else:
            point = point_near(goal.equations.system, near.x, near.y)
        rating, residual = _rate(goal, point), goal.equations.system.residual(point.u, point.z)
        return cls(goal, point, residual, rating, rating, records=np.full(4, np.inf))

    def step(self) -> Self:
        system, tactics = self.goal.equations.system, self.goal.tactics
        point = step(
            self.goal.equations, self.point, self.residual, careful=self.careful or tactics.precise
        )
        if not all(np.isfinite(part).all() for part in point):
            return replace(self, idle=tactics.patience)
        rating, residual = _rate(self.goal, point), system.residual(point.u, point.z)
        best = rating if rating.error <= max(AIM, self.best.error) else self.best
        least_mu, least = np.array([LEAST_MU, LEAST_RESIDUAL]) ** (2 if tactics.precise else 1)
        sizes = (np.abs(residual[p]).max(initial=least) for p in (system.primal, system.y))
        marks = np.array([rating.error, max(point.mu, least_mu), *sizes])
        broken = marks < PROGRESS * self.records
        if tactics.tuned and point.s @ point.z < COLLAPSE * np.abs(residual) @ np.abs(point.u):
            broken[1] = False
        # Between the tolerance and the aim, only the error itself is worth further steps.
        near = AIM < self.best.error <= TOLERANCE and not tactics.precise
        progress = broken[0] if near else broken.any()
        records, idle = np.where(broken, marks, self.records), 0 if progress else self.idle + 1
        return type(self)(
            self.goal, point, residual, rating, best, records, idle, self.careful or idle > 0
        )

    @property
    def reached(self) -> bool:
        if self.latest.bound and np.minimum(self.point.s, self.point.z).max(initial=0) > AIM:
            return False  # where s and z both tend to 0, a correction lags far behind its norm
        return self.latest.error <= AIM and self.latest.settled

    @property
    def has_answer(self) -> bool:
        return self.best.error <= TOLERANCE

    @property
    def stuck(self) -> bool:
        return self.idle >= (
            PATIENCE_WITH_ANSWER if self.has_answer else self.goal.tactics.patience
        )

    @property
    def diverges(self) -> bool:
        return self.point.mu > DIVERGENCE * self.records[1]

    @property
    def has_outgrown_its_scaling(self) -> bool:
        return bool(np.abs(self.point.u).max(initial=0) > MOST_GROWTH)

    @property
    def over(self) -> bool:
        return self.reached or self.stuck


def _rate(goal: Goal, point: Iterate) -> Rating:
    system = goal.equations.system
    return goal.rate(*system.unscale(point.u), point.mu * system.objective_scale)
