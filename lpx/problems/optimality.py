"""The one measure of how far a point is from optimal, and a correction of the LP from least.

It is taken on the unscaled data, and every figure is relative. A row is measured against its unit,
which is 1 unless its data are all smaller, plus an allowance; so is a reduced cost.

The allowance depends on the precision. In doubles it is a share of the terms that the row sums,
which covers the arithmetic, but lets a large term hide a miss. In 32 digits it is only what the
rounding of the data to doubles may have moved the row. lpx claims nothing on less than that.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lpx.arrays import Vector, unit_of
from lpx.linalg.double_double import long, rounded, times
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP, excess

TOLERANCE = 1e-7
"""No claim is made with a larger residual."""
# With the tolerance, this lets a sum be wrong in the tenth digit of its terms.
_SHARE_OF_TERMS = 1e-3
# Terms count up to this many times the data that the point rests on. Else a point that has drifted
# far along a ray would pass any test.
_GROWTH = 1e4
# Terms that cancel beyond this size get three digits fewer, lest a big M hide a contradiction.
_HUGE = 1e7
# An objective that cancels to less than this share of its terms is judged on that share.
_CANCELLATION = 1e-6
_ROUNDOFF = 1e-15
# A sum that is a smaller share of its terms has no sign to speak of.
NOISE = 100 * _ROUNDOFF
# An error in a proof is charged as if the point were this many times larger than it is.
REACH = 10
# The data were rounded when they were written, and may have been scaled before.
_ROUNDING = 2.0**-52
# In a proof, a sum that keeps this share of its terms has not cancelled at all.
_UNCANCELLED = 1e-3
# A true proof can be refined until it holds to roundoff. One from nearly parallel rows cannot.
_DEFECT_WEIGHT = 1e4


@dataclass(frozen=True)
class ProvenAnswer(Answer):
    """An answer with the points that show its corrections to be least."""

    row_proof: Answer | None = None
    """Its y combines the rows into a contradiction."""
    cost_proof: Answer | None = None
    """Its x is a ray along which the objective improves."""
    rounding: tuple[Vector | None, Vector | None] = None, None
    """A db and a dc within the tolerance, without which the rounded data contradict themselves."""


class Residuals(NamedTuple):
    primal: float
    dual: float
    gap: float


class NormBound(NamedTuple):
    """No correction has a smaller weighted norm than `value`, if the proof has no `defect`."""

    value: float
    defect: float
    roundoff: float

    @classmethod
    def of(cls, margin: float, defect: float, terms: float, length: float) -> "NormBound":
        """From a margin that sums terms of that size, and the weighted length of the proof."""
        if length == 0:
            return cls(np.inf if margin > NOISE * terms else 0.0, defect, 0.0)
        return cls(margin / length, defect, _ROUNDOFF * terms / length)

    @property
    def is_positive(self) -> bool:
        return self.value > self.roundoff

    @property
    def is_infinite(self) -> bool:
        """Whether it proves that no correction suffices, since it leans on hard entries alone."""
        return self.value == np.inf and self.defect <= TOLERANCE

    def shortfall(self, size: float) -> float:
        """How far this is from proving that a correction of that size is least.

        Roundoff is forgiven up to a hundred times the result.
        """
        apart = max(abs(size - self.value) - self.roundoff, self.roundoff / 100)
        return float(np.max([self.defect, apart / size]))


class OptimalityMeasure:
    """Takes x within its bounds and y of the right signs, as `admissible` makes them."""

    def __init__(
        self,
        lp: GeneralLP,
        original: GeneralLP | None = None,
        *,
        precise: bool = False,
        unit: float = 1.0,
    ) -> None:
        """A corrected LP keeps the units of its `original`: its own data may have cancelled.

        A `precise` measure works in 32 digits, and takes `Long` vectors as well as plain ones.
        With a smaller `unit`, smaller misses count.
        """
        self.lp, self.precise, original = lp, precise, original or lp
        self._At, self._size = lp.A.T, entrywise(np.abs, lp.A)
        self._size_t = self._size.T
        self._row_size, self._column_size = _largest(self._size), _largest(self._size_t.tocsr())
        sides = _finite_size(original.row_lower, original.row_upper)
        x_unit = unit_of(np.concatenate([sides, _finite_size(lp.lower, lp.upper)]))
        costs = np.abs(original.c)
        y_unit = unit_of(costs)
        self._row_unit = unit * _units(np.maximum(sides, x_unit * self._row_size))
        self._cost_unit = unit * _units(np.maximum(costs, y_unit * self._column_size))
        self._objective_unit = x_unit * y_unit

        limits = np.abs([np.r_[lp.row_lower, lp.lower], np.r_[lp.row_upper, lp.upper]])
        given = np.isfinite(limits) & (limits > 0)
        self._limits, self._limited, self._x_unit = limits[given], np.nonzero(given)[1], x_unit
        largest_cost = costs.max(initial=y_unit)
        self._most_cost_terms = _GROWTH * np.maximum(self._column_size, 1) * largest_cost

    def admissible(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        lp = self.lp
        side = np.where(lp.sign * y > 0, lp.row_lower, lp.row_upper)
        return np.clip(x, lp.lower, lp.upper), np.where(np.isfinite(side), y, 0.0)

    def row_excess(self, x: Vector) -> tuple[Vector, Vector]:
        """The db that makes x feasible, and the scale on which each entry is measured."""
        return self._row_excess(self._activity(x), x)

    def cost_excess(self, y: Vector) -> tuple[Vector, Vector]:
        """The dc that makes y feasible, and the scale on which each entry is measured."""
        return self._cost_excess(self._reduced_costs(y), y, self._size_t @ np.abs(y))

    def residuals(self, x: Vector, y: Vector) -> Residuals:
        """The gap adds up the sizes of the complementary products, so none can hide another."""
        lp, x = self.lp, self._held(x)
        activity, z, z_terms = self._activity(x), self._reduced_costs(y), self._size_t @ np.abs(y)
        dc, cost_scale = self._cost_excess(z, y, z_terms)
        side = np.where(y == 0, activity, np.where(lp.sign * y > 0, lp.row_lower, lp.row_upper))
        slack = np.abs(x - np.where(lp.sign * z > 0, lp.lower, lp.upper))
        faint = np.abs(z) <= NOISE * z_terms
        if self.precise:
            faint &= np.abs(z) <= TOLERANCE * cost_scale
            slack = np.where(faint | np.isinf(slack), np.minimum(slack, np.abs(x)), slack)
            allowance = _ROUNDING / TOLERANCE * (np.abs(lp.c) @ self._believable(x))
        else:
            slack = np.where(np.isinf(slack), np.abs(x), np.where(faint, 0.0, slack))
            allowance = _CANCELLATION * (np.abs(lp.c) @ np.abs(x))
        gap, value = np.abs(y) @ np.abs(activity - side) + np.abs(z) @ slack, float(lp.c @ x)
        size = self._objective_unit + min(abs(value), abs(value + lp.constant))
        primal, dual = _worst(*self._row_excess(activity, x)), _worst(dc, cost_scale)
        return Residuals(primal, dual, float(gap / (size + allowance)))

    def row_bound(self, x: Vector, y: Vector) -> NormBound:
        """Farkas: y.(A x - side) has a least value within the bounds, and y.db must reach it.

        Where A'y points at no bound, the error is the defect, and is charged at the size of x.
        """
        lp, x, y = self.lp, self._held(x), -self.lp.sign * self._held(y)
        if self.precise:
            y = _purged(y, self._At, self._size_t, np.isinf(lp.lower), np.isinf(lp.upper))
        g, g_terms = rounded(times(self._At, y)), self._size_t @ np.abs(y)
        side = np.where(y > 0, lp.row_upper, np.where(y < 0, lp.row_lower, 0.0))
        bound = np.where(g > 0, lp.lower, lp.upper)
        leans = np.isfinite(bound) & (np.abs(g) > NOISE * g_terms)
        stray = np.where(np.isfinite(bound), 0.0, g)
        if self.precise:  # by the distances from x, in which no large side is left to cancel
            gains, room = rounded(y * (self._activity(x) - side)), np.abs(x - bound)
            room = np.where(leans, room, np.minimum(room, REACH * np.abs(x)))
            least, terms = gains.sum() - np.abs(g) @ room, np.abs(gains).sum()
        else:
            least = g @ np.where(leans, bound, x) - y @ side - REACH * np.abs(stray) @ np.abs(x)
            terms = g_terms @ np.abs(x)
        defect = self._defect(stray, self._column_size, y)
        return NormBound.of(least, defect, terms, weighted_norm(y, 1 / lp.weights[0]))

    def cost_bound(self, ray: Vector, y: Vector) -> NormBound:
        """The mirror image: dc must cancel the gain along a ray. Errors are charged at y."""
        lp, cone = self.lp, self._cone
        ray = np.clip(self._held(ray), cone.lower, cone.upper)
        if self.precise:
            has_lower, has_upper = np.isfinite(lp.row_lower), np.isfinite(lp.row_upper)
            ray = _purged(ray, lp.A, self._size, has_upper, has_lower)
            gain = -lp.sign * times(csr_array(np.array([lp.c])), ray)[0]
            terms = abs(gain)
        else:
            gain = -lp.sign * (lp.c @ ray)
            terms = np.abs(y) @ (self._size @ np.abs(ray)) + np.abs(lp.c) @ np.abs(ray)
        stray = excess(rounded(self._activity(ray)), cone.row_lower, cone.row_upper)
        margin = gain - REACH * np.abs(stray) @ np.abs(y)
        defect = self._defect(stray, self._row_size, ray)
        return NormBound.of(margin, defect, terms, weighted_norm(ray, 1 / lp.weights[1]))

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

    def _held(self, values: Vector) -> Vector:
        return long(values) if self.precise else rounded(values)

    def _activity(self, x: Vector) -> Vector:
        return times(self.lp.A, self._held(x))

    def _reduced_costs(self, y: Vector) -> Vector:
        return self.lp.c - times(self._At, self._held(y))

    def _row_excess(self, activity: Vector, x: Vector) -> tuple[Vector, Vector]:
        db = excess(activity, self.lp.row_lower, self.lp.row_upper)
        if self.precise:
            return db, self._row_unit + self.row_rounding(x) / TOLERANCE
        most = _GROWTH * np.maximum(self._row_size, 1) * self._reached(x, activity)
        terms = self._size @ np.abs(x)
        most = np.minimum(most, np.abs(activity) + _HUGE + _SHARE_OF_TERMS * terms)
        return db, self._row_unit + _SHARE_OF_TERMS * np.minimum(terms, most)

    def _cost_excess(self, z: Vector, y: Vector, terms: Vector) -> tuple[Vector, Vector]:
        lp = self.lp
        dc = np.where(np.isfinite(np.where(lp.sign * z > 0, lp.lower, lp.upper)), 0.0, z)
        if self.precise:
            return dc, self._cost_unit + self.cost_rounding(y) / TOLERANCE
        return dc, self._cost_unit + _SHARE_OF_TERMS * np.minimum(terms, self._most_cost_terms)

    def _defect(self, stray: Vector, entries: Vector, proof: Vector) -> float:
        defect = _worst(stray, _units(entries, cap=np.inf) * np.abs(proof).max(initial=0))
        return _DEFECT_WEIGHT * defect if self.precise else defect

    def _reached(self, x: Vector, activity: Vector) -> float:
        """The largest side or bound that x comes near."""
        values = np.abs(np.concatenate([activity, x]))
        return self._limits[self._limits <= 1.1 * values[self._limited]].max(initial=self._x_unit)

    def _believable(self, x: Vector) -> Vector:
        """The size of x, but not of one that has drifted far beyond the data along a ray."""
        return np.minimum(np.abs(x), _GROWTH * self._reached(rounded(x), self.lp.A @ rounded(x)))

    @cached_property
    def _cone(self) -> GeneralLP:
        return recession(self.lp)

    @cached_property
    @np.errstate(over="ignore")
    def _inexact(self) -> csr_array:
        """The sizes of the entries of A, but not of those that fit in half the digits."""
        return entrywise(lambda a: np.abs(a) * (a.astype(np.float32) != a), self.lp.A)


def exactly_corrected(lp: GeneralLP, db: Vector | None, dc: Vector | None) -> GeneralLP:
    """With `Long` sides and costs: a small move of a large side loses no digit."""
    return lp.corrected(*(None if move is None else long(move) for move in (db, dc)))


def recession(lp: GeneralLP) -> GeneralLP:
    """The LP on the directions in which a feasible point can go for ever."""
    row_lower, row_upper, lower, upper = (
        np.where(np.isfinite(limit), 0.0, limit)
        for limit in (lp.row_lower, lp.row_upper, lp.lower, lp.upper)
    )
    return replace(lp, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)


def entrywise(function: Callable[[Vector], Vector], A: csr_array) -> csr_array:
    """It shares the memory of A's pattern."""
    A.sum_duplicates()  # or SciPy would later sort the pattern under it
    return csr_array((function(A.data), A.indices, A.indptr), shape=A.shape)


def weighted_norm(vector: Vector, weights: Vector) -> float:
    moved = vector != 0  # an infinite weight costs nothing on an entry that stays
    return np.sqrt(weights[moved] @ vector[moved] ** 2)


def _worst(errors: Vector, scale: Vector) -> float:
    return float(np.max(np.abs(errors) / scale, initial=0))


def _largest(size: csr_array) -> Vector:
    largest = np.zeros(size.shape[0])
    filled = np.diff(size.indptr) > 0
    largest[filled] = np.maximum.reduceat(size.data, size.indptr[:-1][filled])
    return largest


def _finite_size(lower: Vector, upper: Vector) -> Vector:
    return np.nan_to_num(np.abs([lower, upper]), posinf=0.0).max(axis=0)


def _units(sizes: Vector, cap: float = 1.0) -> Vector:
    return np.where(sizes > 0, np.minimum(sizes, cap), 1.0)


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
