"""Whether an answer solves an LP with its least corrections. It trusts nothing of the method's."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.double_double import rounded
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import (
    TOLERANCE,
    NormBound,
    OptimalityMeasure,
    ProvenAnswer,
    exactly_corrected,
    weighted_norm,
)


class Checks(NamedTuple):
    """Relative errors on the unscaled data. The first three are those of the corrected LP."""

    primal: float
    dual: float
    gap: float
    rhs_correction: float
    """By how much the norm of db may exceed the least; infinite where there is no proof."""
    cost_correction: float

    @property
    def passed(self) -> bool:
        return all(error <= TOLERANCE for error in self)  # NaN fails


class Miss(NamedTuple):
    row: int
    size: float


@dataclass(frozen=True)
class Checked:
    """An answer with nothing missing, x within its bounds and y of the right signs."""

    x: Vector
    y: Vector
    db: Vector
    dc: Vector
    checks: Checks
    answer: Answer
    """As it was given, with all its digits and its proofs."""
    miss: Miss | None = None
    """The corrected row that x misses by most, in the units of the LP."""

    @property
    def kind(self) -> int:
        """0 for a proper LP; 1 if its rows must move, 2 if its costs, 3 if both."""
        return int(self.db.any()) + 2 * int(self.dc.any())


def check(lp: GeneralLP, answer: Answer) -> Checked:
    """A feasible x and y show that the corrections suffice; the proofs, that no less would."""
    y, db = (np.zeros_like(lp.row_lower) if v is None else v for v in (answer.y, answer.db))
    dc = np.zeros_like(lp.c) if answer.dc is None else answer.dc
    rows = costs = None
    rounding: tuple[Vector | None, Vector | None] = None, None
    if isinstance(answer, ProvenAnswer):
        rows, costs, rounding = answer.row_proof, answer.cost_proof, answer.rounding
    with np.errstate(all="ignore"):
        corrected = OptimalityMeasure(exactly_corrected(lp, db, dc), lp, precise=True)
        measure = OptimalityMeasure(lp, precise=True) if rows or costs else corrected
        x, y = corrected.admissible(answer.x, y)
        row_bound = cost_bound = None
        if rows is not None and rows.y is not None:
            row_bound = measure.row_bound(*measure.admissible(rows.x, rows.y))
        if costs is not None and costs.y is not None:
            cost_bound = measure.cost_bound(costs.x, measure.admissible(costs.x, costs.y)[1])
        primal, dual, gap = corrected.residuals(x, y)
        if any(move is not None for move in rounding):
            gap = (
                OptimalityMeasure(exactly_corrected(corrected.lp, *rounding), lp, precise=True)
                .residuals(x, y)
                .gap
            )
        checks = Checks(
            primal,
            dual,
            gap,
            _excess_over_least(db, lp.weights[0], row_bound),
            _excess_over_least(dc, lp.weights[1], cost_bound),
        )
        misses = np.abs(corrected.row_excess(x)[0])
    miss = Miss(int(misses.argmax()), float(misses.max())) if misses.any() else None
    return Checked(rounded(x), rounded(y), rounded(db), rounded(dc), checks, answer, miss)


def plain(answer: Answer) -> Answer:
    """With its `Long` vectors rounded."""
    return replace(
        answer, **{name: rounded(getattr(answer, name)) for name in ("x", "y", "db", "dc")}
    )


def _excess_over_least(correction: Vector, weights: Vector, bound: NormBound | None) -> float:
    if not correction.any():
        return 0.0
    if bound is None or not bound.is_positive:
        return np.inf
    return float(np.maximum(bound.shortfall(weighted_norm(correction, weights)), 0.0))


@np.errstate(all="ignore")
def correction_bounds(lp: GeneralLP, answers: Iterable[Answer]) -> tuple[float, float]:
    """What these answers show about the weighted norm of the least db, verified or not."""
    measure, weights, lower, upper = OptimalityMeasure(lp, precise=True), lp.weights[0], 0.0, np.inf
    for answer in answers:
        db, scale = measure.row_excess(np.clip(answer.x, lp.lower, lp.upper))
        db[np.isinf(weights) & (np.abs(db) <= TOLERANCE * scale)] = 0
        upper = min(upper, weighted_norm(db, weights))
        proof = answer.row_proof if isinstance(answer, ProvenAnswer) else None
        if proof is not None and proof.y is not None:
            bound = measure.row_bound(*measure.admissible(proof.x, proof.y))
            lower = max(lower, bound.value) if bound.defect <= TOLERANCE else lower
    return float(min(lower, upper)), float(upper)


def repaired(lp: GeneralLP, point: Checked) -> GeneralLP:
    """The corrected LP, for other solvers.

    It has no interior and their tolerances are absolute, so what is left of a residual moves too.
    """
    lp = lp.corrected(point.db, point.dc)
    measure, (row_weights, column_weights) = OptimalityMeasure(lp), lp.weights
    db = _noticeable(*measure.row_excess(point.x), row_weights) if point.db.any() else None
    dc = _noticeable(*measure.cost_excess(point.y), column_weights) if point.dc.any() else None
    return replace(lp.corrected(db, dc), row_weights=None, column_weights=None)


def _noticeable(residual: Vector, scale: Vector, weights: Vector) -> Vector | None:
    """All of it or nothing: where no solver would mind, what need not move stays as it was."""
    residual = np.where(np.isfinite(weights), residual, 0.0)
    return residual if np.any(np.abs(residual) > np.maximum(3e-8, 1e-11 * scale)) else None
