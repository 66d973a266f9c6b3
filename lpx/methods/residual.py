"""A measure of optimality that needs no known solution and serves improper problems too.

x and y must solve the corrected LP and its dual, and each correction must be absent or least.
The least db minimises the weighted norm of (A x - b)+, and the optimality conditions of that
problem are those of the corrected LP without its costs, with y proportional to weights * db. So a
db counts as least once y has grown until the costs are negligible beside it. The dual LP has the
same form, max -b.y subject to -A'y <= -c, so the same code judges dc.

As y grows, the rounding error of A'y comes to blur the dual constraints by more than the tolerance,
and the test could never pass again. From then on a violation within that blur is not held against
its constraint: it is charged to the gap, by what it could do to the objective.
"""

import functools
import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array, diags_array

from lpx.arrays import Vector, norm, unit_of
from lpx.linalg.double_double import Long, rounded, times_compiled
from lpx.problems.base import Answer, Problem
from lpx.problems.forms import sides_of
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP

ROUNDOFF = 4 * np.finfo(float).eps
# Double precision ends the methods near t = 1e-8 if x or y grows like 1 / t, and near 1e-6 if both
# do. These allowances, in tolerances, let the default tolerance be met before that.
COSTS_ALLOWANCE = 100
THIRD_KIND_ALLOWANCE = 10
BLUR_ALLOWANCE = 10
# y.db must exceed the objective this many times, or the objective could have bought the db.
DOMINANCE = 10
# Without costs, A'y must vanish beside y this many times better than the tolerance, since a
# feasible point may lie far out.
PROOF_MARGIN = 1e4


class Estimate(NamedTuple):
    """db is a positive multiple of y / row_weights, and dc one of x / column_weights.

    y may be `Long`. x is judged in doubles, as the user will get it.
    """

    x: Vector
    y: Vector
    db: Vector
    dc: Vector | None = None


class StoppingTest:
    def __init__(self, lp: InequalityLP, *, nonnegative: bool) -> None:
        self._lp = lp
        self._rows = _Inequalities(lp.A, lp.b, lp.row_weights)
        self._columns = _Inequalities(-lp.A.T.tocsr(), -lp.c, lp.column_weights, not nonnegative)
        self._objective_unit = unit_of(lp.b) * unit_of(lp.c)

    def residual(self, estimate: Estimate, tolerance: float = math.inf) -> float:
        """The largest relative residual, for the kind of impropriety that fits best.

        Given the `tolerance`, it allows for roundoff where that alone would fail the test.
        """
        x, y, db, dc = estimate
        dc = np.zeros_like(x) if dc is None else dc
        primal = self._rows.readings(x, rounded(y), db, costs=self._lp.c - dc)
        dual = self._columns.readings(y, x, dc, costs=self._lp.b + db)
        residual = min(self._residual(x, *pair, tolerance) for pair in product(primal, dual))
        if dual[0].blur > tolerance and not self._lp.c.any():
            return min(residual, self._without_costs(x, rounded(y), db, dual[0]))
        return residual

    def _without_costs(self, x: Vector, y: Vector, db: Vector, columns: "_Reading") -> float:
        """Any point of the corrected LP is optimal, so y need only prove that db is least."""
        rows = self._rows.readings(x, y, db, costs=self._lp.c)[-1]
        gap = (rows.gap + columns.gap + columns.blurred_gap) / rows.worth
        flaw = PROOF_MARGIN * columns.residual / abs(y).max()
        return float(np.max([rows.residual, gap, flaw])) if rows.worth < math.inf else math.inf

    def _residual(
        self, x: Vector, rows: "_Reading", columns: "_Reading", tolerance: float
    ) -> float:
        objective = abs(float((self._lp.c - columns.correction) @ x))
        worth = min(rows.worth, columns.worth)
        if not worth > DOMINANCE * objective:
            return math.inf
        size = min(self._objective_unit + objective, worth)
        gap = (rows.gap + columns.gap) / size
        residual = float(np.max([rows.residual, columns.residual, gap]))  # keeps a NaN
        if rows.correction.any() and columns.correction.any():
            return residual / THIRD_KIND_ALLOWANCE
        blur = max(rows.blur, columns.blur)
        if blur > tolerance and worth < math.inf:
            # blur**2 limits the blur to the root of the tolerance: the costs must still show.
            gap += (rows.blurred_gap + columns.blurred_gap) / size
            beyond = np.max([rows.beyond_blur, columns.beyond_blur, gap, blur**2])
            return min(residual, float(beyond) / BLUR_ALLOWANCE)
        return residual


class _Reading(NamedTuple):
    """How a point fares against one set of constraints, if they are corrected so."""

    correction: Vector
    residual: float
    gap: float
    """These constraints' share of the duality gap."""
    worth: float
    """multipliers . correction, or infinity where there is no correction to justify."""
    blur: float
    """The largest violation that rounding may hide, on the scale of `residual`."""
    beyond_blur: float
    """The residual that rounding does not explain."""
    blurred_gap: float
    """What the hidden violations would do to the objective."""


class _Inequalities:
    """M z <= q, or M z = q: those of the LP or of its dual."""

    def __init__(
        self, M: csr_array, q: Vector, weights: Vector | None, equalities: bool = False
    ) -> None:
        self._M, self._magnitudes, self._q, self._equalities = M, abs(M), q, equalities
        self._soft = np.ones(len(q), dtype=bool) if weights is None else np.isfinite(weights)
        self._row_sizes = _largest(self._magnitudes, axis=1)
        self._column_sizes = _largest(diags_array(1 / self._row_sizes) @ self._magnitudes, axis=0)
        self._scale = abs(q) + unit_of(q) * np.minimum(1, self._row_sizes)

    def readings(
        self, z: Vector, multipliers: Vector, correction: Vector, costs: Vector
    ) -> list[_Reading]:
        """Uncorrected, and corrected where the multipliers have outgrown the costs."""
        slack = rounded(self._q - times_compiled(self._M, z))
        roundoff = ROUNDOFF**2 if isinstance(z, Long) else ROUNDOFF
        noise = roundoff * (self._magnitudes @ abs(z) + abs(self._q))

        def read(shift: Vector, doubt: float, worth: float) -> _Reading:
            violation = abs(slack) if self._equalities else -(slack + shift * self._soft)
            unexplained = correction - shift
            error = np.maximum(violation + noise, unexplained)
            residual = np.max(error / self._scale, initial=doubt)
            # Huge multipliers would turn the mere roundoff of a zero slack into a gap.
            gap = abs(multipliers) @ np.maximum(0, abs(slack + shift) - noise)
            hidden = np.maximum(0, noise + np.minimum(violation, 0))
            beyond = np.maximum(violation - noise, unexplained) / self._scale
            return _Reading(
                shift,
                float(residual),
                float(gap),
                worth,
                blur=float(np.max(hidden / self._scale)),
                beyond_blur=float(np.max(beyond, initial=COSTS_ALLOWANCE * doubt)),
                blurred_gap=norm(hidden * multipliers),
            )

        readings = [read(np.zeros_like(slack), 0.0, math.inf)]
        forces = abs(multipliers) * self._row_sizes
        force, cost = forces.max(), np.max(abs(costs) / self._column_sizes)
        # Multipliers of a conflict grow without bound; the others stay of the costs' order.
        conflict = np.where(forces > np.sqrt(force * cost), correction, 0)
        if conflict.any():
            doubt = cost / force / COSTS_ALLOWANCE
            readings.append(read(conflict, doubt, float(multipliers @ conflict)))
        return readings


def _largest(magnitudes: csr_array, axis: int) -> Vector:
    """The largest entry of each row or column; 1 for an empty one."""
    largest = magnitudes.max(axis=axis).toarray().ravel()
    return np.where(largest > 0, largest, 1.0)


def residual(lp: Problem, form: str | None, answer: Answer) -> float:
    """The same measure for any method and any form of LP. It is infinite if the point is.

    Popov's methods keep x and y positive, and their corrections proportional to them, so
    `StoppingTest` takes that for granted. Here it is checked.
    """
    if not isinstance(lp, InequalityLP | GeneralLP):
        raise TypeError(f"residual needs the LP that the method was given, not {lp!r:.60}")
    m, n = lp.A.shape
    x, y = _vector("x", answer.x, n), _vector("y", answer.y, m)
    db = np.zeros(m) if answer.db is None else _vector("db", answer.db, m)
    dc = np.zeros(n) if answer.dc is None else _vector("dc", answer.dc, n)
    if not np.isfinite(np.concatenate([x, y, db, dc])).all():
        return math.inf
    with np.errstate(all="ignore"):
        value = _test_for(lp, form)(Estimate(x, y, db, dc))
    return math.inf if math.isnan(value) else value


def _vector(name: str, given: object, length: int) -> Vector:
    values = np.asarray(given, dtype=np.float64)
    if values.shape != (length,):
        raise ValueError(f"residual needs {length} entries in {name}, not shape {values.shape}")
    return values


@functools.lru_cache(maxsize=1)
def _test_for(lp: InequalityLP | GeneralLP, form: str | None) -> Callable[[Estimate], float]:
    if isinstance(lp, GeneralLP):
        return _general_test(lp)
    if form not in ("free", "nonnegative"):
        raise TypeError(
            "residual must know the sign of x: "
            'write class Mine(lpx.Method, form="free") or form="nonnegative"'
        )
    return _inequality_test(lp, nonnegative=form == "nonnegative")


def _inequality_test(lp: InequalityLP, *, nonnegative: bool) -> Callable[[Estimate], float]:
    optimality = StoppingTest(lp, nonnegative=nonnegative)

    def test(estimate: Estimate) -> float:
        x, y, db, dc = estimate
        assert dc is not None
        y = np.maximum(y, 0)  # any y >= 0 that passes is a proof
        flaws = [
            optimality.residual(Estimate(x, y, db, dc)),
            -x.min() / unit_of(lp.b) if nonnegative else 0.0,
            _disproportion(db, y, lp.row_weights) / (unit_of(lp.b) + abs(db).max()),
            _disproportion(dc, x, lp.column_weights) / (unit_of(lp.c) + abs(dc).max()),
        ]
        return float(np.max(flaws))

    return test


def _disproportion(correction: Vector, multipliers: Vector, weights: Vector | None) -> float:
    """The least correction is a positive multiple of multipliers / weights. How far is this?"""
    direction = multipliers if weights is None else multipliers / weights
    factor = max(0.0, float(correction @ direction)) / (float(direction @ direction) or 1.0)
    return float(abs(correction - factor * direction).max())


def _general_test(lp: GeneralLP) -> Callable[[Estimate], float]:
    """Each side and each bound is an inequality; the reduced costs are the bounds' multipliers."""
    rows, b = sides_of(lp.row_lower, lp.row_upper)
    bounds, b_of_bounds = sides_of(lp.lower, lp.upper)
    nothing = sparse.csr_array((1, len(lp.c)))  # 0 <= 0, for an LP without constraints
    hard = np.full(len(b_of_bounds) + 1, np.inf)
    sign = -lp.sign
    inequalities = InequalityLP(
        sparse.vstack([rows @ lp.A, bounds, nothing], format="csr"),
        np.concatenate([b, b_of_bounds, [0.0]]),
        sign * lp.c,
        row_weights=np.concatenate([lp.weights[0][rows.indices], hard]),
        column_weights=lp.column_weights,
    )
    test_inequalities = _inequality_test(inequalities, nonnegative=False)

    def test(estimate: Estimate) -> float:
        x, y, db, dc = estimate
        assert dc is not None
        of_rows = np.maximum(0, rows @ (sign * y))
        reduced_costs = sign * (lp.c - dc) - lp.A.T @ (rows.T @ of_rows)
        y = np.concatenate([of_rows, bounds @ reduced_costs, [0.0]])
        db = np.concatenate([np.maximum(0, rows @ db), np.zeros_like(hard)])
        return test_inequalities(Estimate(x, y, db, sign * dc))

    return test
