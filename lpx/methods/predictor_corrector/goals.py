"""What a stage is after, and how it rates an iterate on the unscaled data."""

from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.double_double import rounded, times
from lpx.methods.predictor_corrector.newton import NewtonSystem
from lpx.methods.predictor_corrector.scaled import ScaledSystem
from lpx.methods.predictor_corrector.tactics import PLAIN, Tactics
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP, excess
from lpx.problems.optimality import TOLERANCE, Bound, Judge, weighted_norm
from lpx.problems.strict import StrictJudge, exactly_corrected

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
    def __init__(
        self, lp: GeneralLP, original: GeneralLP, alpha: Vector, beta: Vector, tactics: Tactics
    ) -> None:
        self.lp, self.tactics = lp, tactics
        self.judge = (
            StrictJudge(lp, original, tactics.unit) if tactics.precise else Judge(lp, original)
        )
        self._original, self._alpha, self._beta = original, alpha, beta

    @cached_property
    def newton(self) -> NewtonSystem:
        system = ScaledSystem(self.lp, self._alpha, self._beta, self._original, self.tactics)
        return NewtonSystem(system)

    @abstractmethod
    def rate(self, x: Vector, y: Vector, mu: float) -> Rating:
        """x, y and mu are in the units of the LP."""


class Optimum(Goal):
    """alpha = beta = 0: the LP, with the corrections of the `rows` and `costs` found so far."""

    def __init__(
        self,
        lp: GeneralLP,
        rows: Rating | None = None,
        costs: Rating | None = None,
        tactics: Tactics = PLAIN,
    ) -> None:
        self._bounds = [found.bound if found else None for found in (rows, costs)]
        db, dc = rows.answer.db if rows else None, costs.answer.dc if costs else None
        self._db: Vector | None = db if tactics.precise else rounded(db)
        self._dc: Vector | None = dc if tactics.precise else rounded(dc)
        self._correct = partial(exactly_corrected, lp) if tactics.precise else lp.corrected
        alpha, beta = np.zeros_like(lp.c), np.zeros_like(lp.row_lower)
        super().__init__(self._correct(self._db, self._dc), lp, alpha, beta, tactics)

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
            db = np.where(db != 0, excess(times(lp.A, x), lp.row_lower, lp.row_upper), 0.0)
        if dc is not None:
            dc = np.where(dc != 0, lp.c - times(lp.A.T, y), 0.0)
        return self._rated(Answer(x, y, db, dc, mu))

    def _rated(self, answer: Answer) -> Rating:
        """With its own corrections, which must be as small as the bounds allow."""
        lp, moves = self._original, (answer.db, answer.dc)
        assert answer.y is not None
        errors = list(type(self.judge)(self._correct(*moves), lp).residuals(answer.x, answer.y))
        for move, weights, bound in zip(moves, lp.weights, self._bounds, strict=True):
            if move is not None and bound is not None:
                errors.append(bound.shortfall(weighted_norm(move, weights)))
        return Rating(answer, float(np.max(errors)))


class SoftOptimum(Optimum):
    """The optimum and the corrections at once, where the corrected LP is too thin to be solved.

    alpha or beta is positive, as in the paper, but so small that the whole objective is worth only
    the tolerance times the correction's square. The correction is then least within the tolerance.
    """

    def __init__(
        self, lp: GeneralLP, rows: Rating | None, costs: Rating | None, tactics: Tactics
    ) -> None:
        super().__init__(lp, rows, costs, tactics)
        self.lp, self.judge = lp, StrictJudge(lp)
        objective = 1 + max(abs(lp.c @ found.answer.x) for found in (rows, costs) if found)
        self._beta, self._alpha = (
            TOLERANCE * (bound.value if bound else 0) ** 2 / objective / weights
            for bound, weights in zip(self._bounds, lp.weights, strict=True)
        )

    def rate(self, x: Vector, y: Vector, mu: float) -> Rating:
        """An entry moves if the residuals or the gap would notice."""
        x, y = self.judge.admissible(x, y)
        faint = AIM * (1 + abs(self.lp.c @ x)) / (len(x) + len(y))
        db, dc = (
            np.where((soft > 0) & ((abs(move) > AIM * scale) | (abs(move * pull) > faint)), move, 0)
            for (move, scale), pull, soft in (
                (self.judge.row_excess(x), y, self._beta),
                (self.judge.cost_excess(y), x, self._alpha),
            )
        )
        return self._rated(Answer(x, y, db, dc, mu))
