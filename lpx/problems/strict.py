"""Judging in 32 digits, so that no large term can hide a miss.

A row may be missed by the tolerance times its unit, and by what the rounding of its data to doubles
may have moved it. Nothing is allowed for the arithmetic. The same holds for a reduced cost.
"""

import numpy as np
from scipy.sparse import csr_array

from lpx.arrays import Vector
from lpx.linalg.double_double import long, rounded, times
from lpx.problems.general import GeneralLP, excess
from lpx.problems.optimality import (
    GROWTH,
    NOISE,
    REACH,
    TOLERANCE,
    Bound,
    Judge,
    Residuals,
    entrywise,
    weighted_norm,
    worst,
)

# The data were rounded when they were written, and may have been scaled before.
_ROUNDING = 2.0**-52
# In a proof, a sum that keeps this share of its terms has not cancelled at all.
_UNCANCELLED = 1e-3
# A true proof can be refined until it holds to roundoff. One from nearly parallel rows cannot.
_DEFECT_WEIGHT = 1e4


class StrictJudge(Judge):
    """Takes `Long` vectors as well as plain ones."""

    def __init__(self, lp: GeneralLP, original: GeneralLP | None = None, unit: float = 1.0) -> None:
        """With a smaller `unit`, smaller misses count."""
        super().__init__(lp, original)
        self._row_unit, self._cost_unit = unit * self._row_unit, unit * self._cost_unit
        with np.errstate(over="ignore"):  # a number that fits in half the digits was not rounded
            self._inexact = entrywise(lambda a: np.abs(a) * (a.astype(np.float32) != a), lp.A)

    def row_rounding(self, x: Vector) -> Vector:
        """How far the rounding of the data may have moved each row at x."""
        lp, x = self.lp, rounded(x)
        activity, size = lp.A @ x, self._believable(x)
        side = _nearer(activity, lp.row_lower, lp.row_upper)
        bound = _nearer(x, lp.lower, lp.upper)
        on_fraction = (bound != np.round(bound)) * np.minimum(size, np.abs(bound))
        return _ROUNDING * (np.abs(side) + self._inexact @ size + self._size @ on_fraction)

    def cost_rounding(self, y: Vector) -> Vector:
        terms = np.minimum(self._inexact.T @ np.abs(y), self._most_cost_terms)
        return _ROUNDING * (np.abs(self.lp.c) + terms)

    def row_excess(self, x: Vector) -> tuple[Vector, Vector]:
        return self._row_excess(times(self.lp.A, long(x)), x)

    def cost_excess(self, y: Vector) -> tuple[Vector, Vector]:
        return self._cost_excess(self._reduced_costs(y), y)

    def residuals(self, x: Vector, y: Vector) -> Residuals:
        lp, x = self.lp, long(x)
        activity, z = times(lp.A, x), self._reduced_costs(y)
        dc, cost_scale = self._cost_excess(z, y)
        side = np.where(y == 0, activity, np.where(lp.sign * y > 0, lp.row_lower, lp.row_upper))
        slack = np.abs(x - np.where(lp.sign * z > 0, lp.lower, lp.upper))
        faint = np.abs(z) <= np.minimum(NOISE * (self._size_t @ np.abs(y)), TOLERANCE * cost_scale)
        slack = np.where(faint | np.isinf(slack), np.minimum(slack, np.abs(x)), slack)
        gap = np.abs(y) @ np.abs(activity - side) + np.abs(z) @ slack
        value, terms = float(lp.c @ x), np.abs(lp.c) @ self._believable(x)
        size = self._objective_unit + min(abs(value), abs(value + lp.constant))
        return Residuals(
            worst(*self._row_excess(activity, x)),
            worst(dc, cost_scale),
            float(gap / (size + _ROUNDING / TOLERANCE * terms)),
        )

    def row_bound(self, x: Vector, y: Vector) -> Bound:
        """Farkas: y.(A x - side) can fall from its value at x only as far as the bounds let it."""
        lp, x = self.lp, long(x)
        below, above = np.isinf(lp.lower), np.isinf(lp.upper)
        y = _purged(-lp.sign * long(y), self._At, self._size_t, below, above)
        g, activity = rounded(times(self._At, y)), times(lp.A, x)
        side = np.where(y == 0, activity, np.where(y > 0, lp.row_upper, lp.row_lower))
        room = np.abs(x - np.where(g > 0, lp.lower, lp.upper))
        stray = np.where(np.isinf(room), g, 0.0)
        faint = np.abs(g) <= NOISE * (self._size_t @ np.abs(y))
        room = np.where(faint | np.isinf(room), np.minimum(room, REACH * np.abs(x)), room)
        gains, losses = rounded(y * (activity - side)), np.abs(g) @ room
        length = weighted_norm(y, 1 / lp.weights[0])
        defect = _DEFECT_WEIGHT * self._column_defect(stray, y)
        return Bound.of(gains.sum() - losses, defect, np.abs(gains).sum(), length)

    def cost_bound(self, ray: Vector, y: Vector) -> Bound:
        lp, cone = self.lp, self._cone
        has_lower, has_upper = np.isfinite(lp.row_lower), np.isfinite(lp.row_upper)
        ray = np.clip(long(ray), cone.lower, cone.upper)
        ray = _purged(ray, lp.A, self._size, has_upper, has_lower)
        stray = excess(rounded(times(lp.A, ray)), cone.row_lower, cone.row_upper)
        gain = -lp.sign * times(csr_array(np.array([lp.c])), ray)[0]
        margin = gain - REACH * np.abs(stray) @ np.abs(y)
        length = weighted_norm(ray, 1 / lp.weights[1])
        defect = _DEFECT_WEIGHT * self._row_defect(stray, ray)
        return Bound.of(margin, defect, abs(gain), length)

    def _reduced_costs(self, y: Vector) -> Vector:
        return self.lp.c - times(self._At, long(y))

    def _row_excess(self, activity: Vector, x: Vector) -> tuple[Vector, Vector]:
        db = excess(activity, self.lp.row_lower, self.lp.row_upper)
        return db, self._row_unit + self.row_rounding(x) / TOLERANCE

    def _cost_excess(self, z: Vector, y: Vector) -> tuple[Vector, Vector]:
        lp = self.lp
        dc = np.where(np.isfinite(np.where(lp.sign * z > 0, lp.lower, lp.upper)), 0.0, z)
        return dc, self._cost_unit + self.cost_rounding(y) / TOLERANCE

    def _believable(self, x: Vector) -> Vector:
        """The size of x, but not of one that has drifted far beyond the data along a ray."""
        return np.minimum(np.abs(x), GROWTH * self._reached(rounded(x), self.lp.A @ rounded(x)))


def exactly_corrected(lp: GeneralLP, db: Vector | None, dc: Vector | None) -> GeneralLP:
    """With `Long` sides and costs: a small move of a large side loses no digit."""
    return lp.corrected(*(None if move is None else long(move) for move in (db, dc)))


def _purged(
    proof: Vector, A: csr_array, size: csr_array, never_above: np.ndarray, never_below: np.ndarray
) -> Vector:
    """Without the entries that push a sum of A proof to a forbidden sign unopposed.

    Mostly they are noise. But in a chain of growing quantities a false proof fades out link by
    link, and its one flaw looks like noise too. Such a proof unravels here.
    """
    kept = np.array(proof)
    while True:
        sums = A @ kept
        wrong = np.where(sums > 0, never_above, never_below)
        wrong &= np.abs(sums) > _UNCANCELLED * (size @ np.abs(kept))
        if not wrong.any():
            return proof * (kept != 0)
        signs = A.sign().T
        pushes = np.sign(kept) * (signs @ (wrong * np.sign(sums))) + abs(signs) @ wrong
        kept[pushes > 0] = 0


def _nearer(values: Vector, lower: Vector, upper: Vector) -> Vector:
    """The nearer of the finite limits, or 0."""
    lower, upper = rounded(lower), rounded(upper)
    return np.nan_to_num(
        np.where(values - lower < upper - values, lower, upper), posinf=0, neginf=0
    )
