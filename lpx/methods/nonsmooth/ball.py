"""The function that algorithm A_B minimises (Laptin, 2014)."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from lpx.arrays import Vector, norm
from lpx.problems.nonlinear import NonlinearProblem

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
            for s in np.linspace(0, min(self.probe.length, distance), self.probe.samples):
                penalty = penalty._revised_at(x + s * p, p)
        return penalty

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
