"""What a stage is after, and how it rates an iterate on the unscaled data."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.methods.predictor_corrector.newton import NewtonSystem
from lpx.methods.predictor_corrector.scaled import ScaledSystem
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP, excess
from lpx.problems.optimality import TOLERANCE, Bound, Judge, weighted_norm

AIM = TOLERANCE / 100
"""The error at which a stage ends. One that is stuck makes do with the tolerance."""


class Rating(NamedTuple):
    answer: Answer
    error: float
    settled: bool = True
    """Whether it is clear which entries move."""
    bound: Bound | None = None
    """On the norm of the answer's correction."""


class Goal(ABC):
    def __init__(self, judge: Judge, system: ScaledSystem) -> None:
        self.lp, self.judge, self.newton = judge.lp, judge, NewtonSystem(system)

    @abstractmethod
    def rate(self, x: Vector, y: Vector, mu: float) -> Rating:
        """x, y and mu are in the units of the LP."""


class Optimum(Goal):
    """alpha = beta = 0: the LP, with the corrections of the `rows` and `costs` found so far."""

    def __init__(
        self, lp: GeneralLP, rows: Rating | None = None, costs: Rating | None = None
    ) -> None:
        self._original = lp
        self._bounds = [found.bound if found else None for found in (rows, costs)]
        self._db, self._dc = rows.answer.db if rows else None, costs.answer.dc if costs else None
        corrected = lp.corrected(self._db, self._dc)
        alpha, beta = np.zeros_like(lp.c), np.zeros_like(lp.row_lower)
        super().__init__(Judge(corrected, lp), ScaledSystem(corrected, alpha, beta, lp))

    def rate(self, x: Vector, y: Vector, mu: float) -> Rating:
        x, y = self.judge.admissible(x, y if self.lp.c.any() else np.zeros_like(y))
        residuals = self.judge.residuals(x, y)
        rating = Rating(Answer(x, y, self._db, self._dc, mu), float(np.max(residuals)))
        infeasibility = max(residuals.primal, residuals.dual)
        if any(self._bounds) and infeasibility <= TOLERANCE and rating.error > AIM:
            fitted = self._fitted(x, y, mu)
            fitted = fitted._replace(error=max(fitted.error, infeasibility))
            return fitted if fitted.error < rating.error else rating
        return rating

    def _fitted(self, x: Vector, y: Vector, mu: float) -> Rating:
        """With the last digits of the corrections read from x and y.

        A corrected LP can need multipliers so large that those digits decide its gap.
        """
        lp, db, dc = self._original, self._db, self._dc
        if db is not None:
            db = np.where(db != 0, excess(lp.A @ x, lp.row_lower, lp.row_upper), 0.0)
        if dc is not None:
            dc = np.where(dc != 0, lp.c - lp.A.T @ y, 0.0)
        errors = list(Judge(lp.corrected(db, dc), lp).residuals(x, y))
        for move, weights, bound in zip((db, dc), lp.weights, self._bounds, strict=True):
            if move is not None and bound is not None:
                errors.append(bound.shortfall(weighted_norm(move, weights)))
        return Rating(Answer(x, y, db, dc, mu), float(np.max(errors)))
