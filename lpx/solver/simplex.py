"""Subproblems whose answer must be a vertex, by HiGHS's simplex method.

Its answers are only proposals, which the callers verify. A solve raises `OutOfTime` at the end of
the enclosing `deadline.within`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from lpx.arrays import Matrix, Vector
from lpx.linalg import deadline
from lpx.linalg.double_double import long, rounded, times
from lpx.problems.general import GeneralLP, excess
from lpx.problems.highs import HighsModel
from lpx.solver.limits import Scaled, limited, limits, with_limits

_OPTIONS: dict[str, Any] = {
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,
    "infinite_bound": np.inf,
    "infinite_cost": np.inf,
}
_EQUILIBRATION, _DEVEX = 2, 1


class Simplex:
    """One scaled LP. After a change it is solved from its last basis."""

    def __init__(self, lp: GeneralLP, presolve: bool = False) -> None:
        """No solve from a basis presolves."""
        self._lp, self.steps, self.is_rough = lp, 0, False
        self._costs, self._limits = lp.sign * lp.c, limits(lp)
        data = lp.A, self._costs, lp.row_lower, lp.row_upper, lp.lower, lp.upper
        self._highs: Any = HighsModel(*data, presolve="on" if presolve else "off", **_OPTIONS)
        self._highs.stop_at_ctrl_c()

    def set_costs(self, costs: Vector) -> None:
        changed = np.flatnonzero(costs != self._costs)
        self._highs.changeColsCost(len(changed), changed, costs[changed])
        self._costs = costs.copy()

    def set_limits(self, lower: Vector, upper: Vector) -> None:
        changed = np.flatnonzero((lower != self._limits[0]) | (upper != self._limits[1]))
        m = self._highs.getNumRow()
        rows, columns = changed[changed < m], changed[changed >= m]
        self._highs.changeRowsBounds(len(rows), rows, lower[rows], upper[rows])
        self._highs.changeColsBounds(len(columns), columns - m, lower[columns], upper[columns])
        self._limits = lower.copy(), upper.copy()

    def solve(self, most_steps: int | None = None, perturb: bool = True) -> bool:
        """Whether it ended at an optimum, be it one that `is_rough`: outside its tolerances.

        Perturbed costs prevent cycling, but lead far away from a basis that was nearly right.
        """
        highs, ends = self._highs, highspy.HighsModelStatus
        deadline.check()
        highs.set(
            time_limit=highs.getRunTime() + max(deadline.seconds_left(), 0.0),
            simplex_iteration_limit=highspy.kHighsIInf
            if most_steps is None
            else max(most_steps, 0),
            dual_simplex_cost_perturbation_multiplier=float(perturb),
        )
        highs.run()
        self.steps += max(highs.getInfo().simplex_iteration_count, 0)
        if (end := highs.getModelStatus()) == ends.kTimeLimit:
            raise deadline.OutOfTime
        self.is_rough = end == ends.kUnknown and highs.getSolution().value_valid
        return self.is_rough or end in (ends.kOptimal, ends.kModelEmpty)

    @property
    def lp(self) -> GeneralLP:
        """With the costs and limits of the moment."""
        return replace(with_limits(self._lp, *self._limits), c=self._costs, maximise=False)

    def start_near(self, x: Vector, y: Vector) -> None:
        """Take a basis from a nearly optimal interior point, by HiGHS's crossover."""
        lp, (lower, upper), m = self.lp, self._limits, len(y)
        values, duals = limited(lp) @ x, np.concatenate([y, lp.c - lp.A.T @ y])
        at_lower, at_upper = (values - lower < duals) & (duals > 0), upper - values < -duals
        at_lower, at_upper = at_lower | (lower == upper), at_upper & (duals < 0)
        values = np.where(at_lower, lower, np.where(at_upper, upper, values.clip(lower, upper)))
        duals = np.where(at_lower | at_upper, duals, 0.0)
        point = highspy.HighsSolution()
        point.row_value, point.col_value = values[:m], values[m:]
        point.row_dual, point.col_dual = duals[:m], duals[m:]
        point.value_valid = point.dual_valid = True
        deadline.check()
        self._highs.set(time_limit=self._highs.getRunTime() + max(deadline.seconds_left(), 0.0))
        self._highs.crossover(point)
        # Steepest edges would first cost a solve with this basis for each row.
        self._highs.set(simplex_dual_edge_weight_strategy=_DEVEX)

    def solve_rescaled(self) -> bool:
        """Afresh, and from now on with HiGHS's scaling on top: it can save a solve that failed."""
        self._highs.set(simplex_scale_strategy=_EQUILIBRATION)
        self.forget_basis()
        return self.solve()

    def forget_basis(self) -> None:
        self._highs.clearSolver()

    @property
    def x(self) -> Vector:
        return self._highs.x

    @property
    def y(self) -> Vector:
        """The derivative of the minimised objective by each row's active side."""
        return self._highs.y

    def precise_x(self) -> Vector:
        """As a `Long` vector, with which the rows that are not basic hold to 32 digits."""
        x, targets = long(self.x), np.array(self._highs.getSolution().row_value)
        columns, positions, rows = self._basis()
        for _ in range(_REFINEMENTS):
            residual = rounded(targets - times(self._lp.A, x))
            residual[rows] = 0
            x[columns] = x[columns] + _solved(self._highs.getBasisSolve, residual)[positions]
        return x

    def precise_y(self) -> Vector:
        """As a `Long` vector, with which the basic reduced costs vanish to 32 digits."""
        y: Vector = long(self.y)
        columns, positions, rows = self._basis()
        for _ in range(_REFINEMENTS):
            residual = np.zeros(len(y))
            residual[positions] = rounded(self._costs - times(self._lp.A.T, y))[columns]
            y = y + _solved(self._highs.getBasisTransposeSolve, residual)
            y[rows] = 0.0
        return y

    def _basis(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The basic columns, their positions in the basis, and the rows whose slack is basic."""
        basic = self._highs.getBasicVariables()[1] if self._lp.A.nnz else np.zeros(0, int)
        return basic[basic >= 0], np.flatnonzero(basic >= 0), -1 - basic[basic < 0]


def _solved(with_basis: Callable[[Vector], tuple[Any, Vector]], side: Vector) -> Vector:
    """HiGHS takes a small entry for zero, so the side is magnified."""
    size = np.abs(side).max(initial=0)
    status, found = with_basis(side / size) if size else (None, side)
    return size * found if status == highspy.HighsStatus.kOk else np.zeros_like(side)


TOLERANCE = 1e-9
"""By this a limit may be missed, in the modeller's unit or the scaled one, whichever is less."""
_ROUNDOFF = 1e-14
_REFINEMENTS = 2
_FROM_A_BASIS = (1500, False), (None, True)
"""The most steps of each attempt, and whether it perturbs the costs."""
_WORTH_PRESOLVING = 20_000
# An error in a proof is charged as if the point were this many times larger than it is.
REACH = 10


class Vertex(NamedTuple):
    """In the scaled units."""

    x: Vector
    misses: Vector
    """Positive above an upper limit, negative below a lower one, and 0 within the tolerance."""
    multipliers: Vector
    """Of the limits, positive on upper ones. Their sum reads 0 <= -gap."""
    gap: float
    doubt: float
    """The error of the gap. A larger gap shows that the LP is infeasible."""


class Elastic:
    """Each soft limit has a column, priced at its weight, that lets a row or a variable past it.

    The limits, the finite weights and the `costs` of x can be changed between solves. No limits
    may cross.
    """

    def __init__(self, problem: Scaled, weights: Matrix) -> None:
        """Weights of the scaled lower limits, and of the upper ones. Infinity is hard."""
        self.lp, self.weights = problem.lp, weights
        lp, (m, n) = self.lp, self.lp.A.shape
        self.costs = np.zeros(n)
        self._limited, self._units = limited(lp), problem.units
        self._sizes = abs(self._limited)
        self._soft = np.isfinite(weights) & np.isfinite(limits(lp))
        is_upper, places = np.nonzero(self._soft)
        k = len(places)
        past = sparse.csr_array((2.0 * is_upper - 1, (places, np.arange(k))), shape=(m + n, k))
        self._to_x = sparse.hstack([sparse.eye_array(n), past[m:]], format="csr")
        A, zeros = sparse.hstack([lp.A, lp.A @ past[m:] - past[:m]]), np.zeros(n + k)
        elastic = GeneralLP(A, zeros, lp.row_lower, lp.row_upper, zeros, zeros)
        self._simplex = Simplex(elastic, presolve=lp.A.nnz > _WORTH_PRESOLVING)

    @property
    def steps(self) -> int:
        return self._simplex.steps

    @property
    def simplex(self) -> Simplex:
        return self._simplex

    def set_limits(self, lower: Vector, upper: Vector) -> None:
        self.lp = with_limits(self.lp, lower, upper)

    def is_solved_within(self, steps: int) -> bool:
        self._load(*limits(self.lp), zoom=1.0)
        return self._simplex.solve(steps)

    def vertices(self) -> Iterator[Vertex]:
        """The optimum, and on demand the same in more digits. Nothing if there is none.

        A refinement moves the origin to the last point, and magnifies (Gleixner et al., 2016).
        """
        lp, (lower, upper) = self.lp, limits(self.lp)
        hard = np.where(self._soft, [[-np.inf], [np.inf]], [lower, upper])[:, len(lp.row_lower) :]
        x, zoom = np.zeros_like(lp.c), 1.0
        for _ in range(1 + _REFINEMENTS):
            self._origin, self._zoom, values = x, zoom, times(self._limited, long(x))
            self._load(zoom * rounded(lower - values), zoom * rounded(upper - values), zoom)
            if not self._solved():
                return
            x = np.clip(x + self._to_x @ self._simplex.x / zoom, *hard)
            multipliers, gap, doubt = self._farkas_sum(x, -self._simplex.y / zoom)
            yield Vertex(x, self._misses(x, multipliers), multipliers, gap, doubt)
            zoom *= 1e3

    def precise_vertex(self) -> tuple[Vector, Vector]:
        """x and the multipliers of the rows at the last vertex, in 32 digits."""
        lp, simplex = self.lp, self._simplex
        x = self._origin + times(self._to_x, simplex.precise_x()) / self._zoom
        y = -simplex.precise_y() / self._zoom
        return x, np.where(np.isfinite(np.where(y > 0, lp.row_upper, lp.row_lower)), y, 0.0)

    def is_met_by(self, x: Vector) -> bool:
        return not self._misses(x, np.zeros_like(self._units)).any()

    def _load(self, lower: Vector, upper: Vector, zoom: float) -> None:
        simplex, zeros = self._simplex, np.zeros(self._soft.sum())
        prices = np.concatenate([np.zeros_like(self.costs), self.weights[self._soft]])
        simplex.set_limits(np.concatenate([lower, zeros]), np.concatenate([upper, zeros + np.inf]))
        simplex.set_costs(zoom * (prices + self.costs @ self._to_x))

    def _solved(self) -> bool:
        simplex = self._simplex
        for most_steps, perturb in _FROM_A_BASIS if self.steps else ():
            if simplex.solve(most_steps, perturb) and not simplex.is_rough:
                return True
        if self.steps:
            simplex.forget_basis()
        return simplex.solve() or simplex.solve_rescaled()

    def _misses(self, x: Vector, multipliers: Vector) -> Vector:
        """Large terms excuse their roundoff, but a point far out must not hide a conflict."""
        values, one = self._limited @ x, 1 / self._units
        misses = excess(values, *limits(self.lp))
        most = 1e-5 * (one + np.abs(values - misses))
        roundoff = np.minimum(_ROUNDOFF * (self._sizes @ np.abs(x)), most)
        counts = np.abs(misses) > TOLERANCE * np.minimum(one, 1) + roundoff
        if counts.any():  # then so does a small miss that the optimum pays the full price for
            prices = np.where(misses > 0, self.weights[1], self.weights[0])
            paid = np.sign(misses) * multipliers > 0.99 * prices
            counts |= paid & (np.abs(misses) > roundoff + _ROUNDOFF)
        return np.where(counts, misses, 0.0)

    def _farkas_sum(self, x: Vector, y: Vector) -> tuple[Vector, float, float]:
        """What no bound cancels of a variable is charged at the size of x."""
        lp = self.lp
        y = np.where(np.isfinite(np.where(y > 0, lp.row_upper, lp.row_lower)), y, 0.0)
        z, terms = -(lp.A.T @ y), self._sizes.T @ np.concatenate([np.abs(y), np.zeros_like(x)])
        leans = np.isfinite(np.where(z > 0, lp.upper, lp.lower)) & (np.abs(z) > _ROUNDOFF * terms)
        multipliers, (lower, upper) = np.concatenate([y, z * leans]), limits(lp)
        sides = np.where(multipliers > 0, upper, np.where(multipliers < 0, lower, 0.0))
        doubt = _ROUNDOFF * (np.abs(multipliers) @ np.abs(sides) + terms @ np.abs(x))
        doubt += REACH * np.abs(z[~leans]) @ (1 + np.abs(x[~leans]))
        return multipliers, float(-multipliers @ sides), float(doubt)
