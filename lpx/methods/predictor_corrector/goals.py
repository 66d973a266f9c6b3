"""What a stage seeks, and how it rates an iterate on the unscaled data.

The goals are the optimum, the least correction of the rows, and that of the costs.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np

from lpx.arrays import Vector, norm
from lpx.linalg.double_double import rounded, times
from lpx.methods.base import Status, Stop
from lpx.methods.predictor_corrector.system import PLAIN, ScaledSystem, StepEquations, Tactics
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP, excess
from lpx.problems.optimality import (
    TOLERANCE,
    NormBound,
    OptimalityMeasure,
    exactly_corrected,
    recession,
    weighted_norm,
)

AIM = TOLERANCE / 100
"""The error at which a stage ends. One that is stuck makes do with the tolerance."""


class Rating(NamedTuple):
    answer: Answer
    error: float
    settled: bool = True
    """Whether it is clear which entries move."""
    bound: NormBound | None = None
    """On the norm of the answer's correction."""


class Goal(ABC):
    phase: ClassVar[str] = "optimum"
    """What the line of progress calls it."""

    def __init__(
        self, lp: GeneralLP, original: GeneralLP, alpha: Vector, beta: Vector, tactics: Tactics
    ) -> None:
        self.lp, self.tactics = lp, tactics
        self.measure = OptimalityMeasure(lp, original, precise=tactics.precise, unit=tactics.unit)
        self._original, self._alpha, self._beta = original, alpha, beta

    @cached_property
    def equations(self) -> StepEquations:
        system = ScaledSystem(self.lp, self._alpha, self._beta, self._original, self.tactics)
        return StepEquations(system)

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
        self._found = rows, costs
        self._bounds = [found.bound if found else None for found in (rows, costs)]
        db, dc = rows.answer.db if rows else None, costs.answer.dc if costs else None
        self._db: Vector | None = db if tactics.precise else rounded(db)
        self._dc: Vector | None = dc if tactics.precise else rounded(dc)
        self._correct = partial(exactly_corrected, lp) if tactics.precise else lp.corrected
        alpha, beta = np.zeros_like(lp.c), np.zeros_like(lp.row_lower)
        super().__init__(self._correct(self._db, self._dc), lp, alpha, beta, tactics)

    @property
    def is_corrected(self) -> bool:
        return any(self._bounds)

    def softened(self, tactics: Tactics) -> "SoftOptimum":
        return SoftOptimum(self._original, *self._found, tactics)

    def rate(self, x: Vector, y: Vector, mu: float) -> Rating:
        x, y = self.measure.admissible(x, y if self.lp.c.any() else np.zeros_like(y))
        residuals = self.measure.residuals(x, y)
        rating = Rating(Answer(x, y, self._db, self._dc, mu), float(np.max(residuals)))
        infeasibility = max(residuals.primal, residuals.dual)
        if self.is_corrected and infeasibility <= TOLERANCE and rating.error > AIM:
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
        measure = OptimalityMeasure(self._correct(*moves), lp, precise=self.measure.precise)
        errors = list(measure.residuals(answer.x, answer.y))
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
        self.lp, self.measure = lp, OptimalityMeasure(lp, precise=True)
        objective = 1 + max(abs(lp.c @ found.answer.x) for found in (rows, costs) if found)
        self._beta, self._alpha = (
            TOLERANCE * (bound.value if bound else 0) ** 2 / objective / weights
            for bound, weights in zip(self._bounds, lp.weights, strict=True)
        )

    def rate(self, x: Vector, y: Vector, mu: float) -> Rating:
        """An entry moves if the residuals or the gap would notice."""
        x, y = self.measure.admissible(x, y)
        faint = AIM * (1 + abs(self.lp.c @ x)) / (len(x) + len(y))
        db, dc = (
            np.where((soft > 0) & ((abs(move) > AIM * scale) | (abs(move * pull) > faint)), move, 0)
            for (move, scale), pull, soft in (
                (self.measure.row_excess(x), y, self._beta),
                (self.measure.cost_excess(y), x, self._alpha),
            )
        )
        return self._rated(Answer(x, y, db, dc, mu))


# An entry that need not move still does, by about sqrt(mu). A real move's square is far larger.
CLEAR = 1e5
# A smaller relative violation is roundoff.
NOISE = 1e-14


class Correction(Goal):
    """The least move of the rows or of the costs. An answer without one says that none is due."""

    beyond_repair: ClassVar[tuple[Status, str]]
    weights: Vector

    @staticmethod
    @abstractmethod
    def looks_needed(
        measure: OptimalityMeasure, x: Vector, y: Vector, dx: Vector, dy: Vector
    ) -> bool:
        """Whether a step towards the optimum, which ended at x and y, ran along a proof."""

    @abstractmethod
    def excess(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """The move that suffices at this point, and the scale on which each entry is measured."""

    @abstractmethod
    def proof(self, x: Vector, y: Vector) -> Vector:
        """The one of the two that shows a move to be needed."""

    @abstractmethod
    def bound(self, x: Vector, y: Vector, among: np.ndarray | bool = True) -> NormBound:
        """What these entries of the proof show."""

    @abstractmethod
    def with_move(self, answer: Answer, move: Vector) -> Answer: ...

    @abstractmethod
    def rounding(self, x: Vector, y: Vector) -> Vector:
        """How far the rounding of the data may have moved each entry."""

    @abstractmethod
    def weighted_by_tolerance(self, x: Vector, y: Vector) -> GeneralLP:
        """The LP whose least correction falls where it can be tolerated best."""

    def rounded(self, move: Vector) -> Vector:
        return move

    def rate(self, x: Vector, y: Vector, mu: float) -> Rating:
        x, y = self.measure.admissible(x, y)
        answer, hard = Answer(x, y, penalty=mu), np.isinf(self.weights)
        move, scale = self.excess(x, y)
        violations = np.abs(move) / scale
        worst, worst_hard = violations.max(initial=0), violations[hard].max(initial=0)
        if worst_hard > TOLERANCE and self.bound(x, y, among=hard).is_infinite:
            raise Stop(*self.beyond_repair)
        violated = ~hard & (violations > AIM)
        if not violated.any():
            return Rating(answer, worst)
        bound = self.bound(x, y)
        if not bound.is_positive:
            return Rating(answer, worst if worst <= TOLERANCE else max(worst, 1.0))

        # However small a real move is, the corrected LP has no solution without it.
        clear = ~hard & (self.weights * move**2 >= CLEAR * mu)
        foretold = -self.lp.sign * self.proof(x, y) / self.weights  # beta y or alpha x
        real = clear & (np.abs(move - foretold) < np.abs(move) / 2) & (violations > NOISE)
        move = self.rounded(np.where(violated | real, move, 0.0))
        error = max(bound.shortfall(weighted_norm(move, self.weights)), worst_hard)
        return Rating(self.with_move(answer, move), error, bool(clear[violated].all()), bound)


class RowCorrection(Correction):
    """c = 0 and beta = 1 / weights."""

    phase = "row correction"
    beyond_repair = Status.INFEASIBLE, "the hard rows and the bounds contradict each other"

    def __init__(self, lp: GeneralLP, tactics: Tactics = PLAIN) -> None:
        zeros, self.weights = np.zeros_like(lp.c), lp.weights[0]
        lp = replace(lp, c=zeros)
        super().__init__(lp, lp, alpha=zeros, beta=1 / self.weights, tactics=tactics)

    @staticmethod
    def looks_needed(
        measure: OptimalityMeasure, x: Vector, y: Vector, dx: Vector, dy: Vector
    ) -> bool:
        return measure.row_bound(*measure.admissible(x, dy)).value > 0

    def excess(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return self.measure.row_excess(x)

    def proof(self, x: Vector, y: Vector) -> Vector:
        return y

    def bound(self, x: Vector, y: Vector, among: np.ndarray | bool = True) -> NormBound:
        return self.measure.row_bound(x, y * among)

    def with_move(self, answer: Answer, move: Vector) -> Answer:
        return replace(answer, db=move)

    def rounding(self, x: Vector, y: Vector) -> Vector:
        return self.measure.row_rounding(x)

    def weighted_by_tolerance(self, x: Vector, y: Vector) -> GeneralLP:
        return replace(self.lp, row_weights=self.excess(x, y)[1] ** -2)


class CostCorrection(Correction):
    """The recession cone, and alpha = 1 / weights."""

    phase = "cost correction"
    beyond_repair = Status.UNBOUNDED, "the objective is unbounded along variables with hard costs"

    def __init__(self, lp: GeneralLP, tactics: Tactics = PLAIN) -> None:
        zeros, self.weights = np.zeros_like(lp.row_lower), lp.weights[1]
        lp = recession(lp)
        super().__init__(lp, lp, alpha=1 / self.weights, beta=zeros, tactics=tactics)

    @staticmethod
    def looks_needed(
        measure: OptimalityMeasure, x: Vector, y: Vector, dx: Vector, dy: Vector
    ) -> bool:
        return measure.cost_bound(dx, y).value > 0

    def excess(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        return self.measure.cost_excess(y)

    def proof(self, x: Vector, y: Vector) -> Vector:
        return x

    def bound(self, x: Vector, y: Vector, among: np.ndarray | bool = True) -> NormBound:
        return self.measure.cost_bound(x * among, y)

    def with_move(self, answer: Answer, move: Vector) -> Answer:
        return replace(answer, dc=move)

    def rounding(self, x: Vector, y: Vector) -> Vector:
        return self.measure.cost_rounding(y)

    def weighted_by_tolerance(self, x: Vector, y: Vector) -> GeneralLP:
        return replace(self.lp, column_weights=self.excess(x, y)[1] ** -2)

    def rounded(self, move: Vector) -> Vector:
        """If all the costs go, they go exactly: the roundoff left would be a new objective."""
        c = self.lp.c
        return np.where(move != 0, c, 0.0) if norm(c - move) <= AIM * norm(c) else move
