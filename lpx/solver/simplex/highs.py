"""HiGHS's simplex method. Its answers are only proposals, which the callers verify."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np

from lpx.arrays import Vector
from lpx.problems.general import GeneralLP
from lpx.solver.simplex.limits import limits

_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
    "large_matrix_value": np.inf,
    "infinite_bound": np.inf,
    "infinite_cost": np.inf,
}
_EQUILIBRATION = 2


class OutOfTime(Exception):
    """The deadline has passed."""


class Simplex:
    """One scaled LP. After a change it is solved from its last basis."""

    def __init__(self, lp: GeneralLP, deadline: float, presolve: bool = False) -> None:
        """The deadline is a reading of `time.perf_counter`. No solve from a basis presolves."""
        self._deadline, self.steps, self.is_rough = deadline, 0, False
        highs: Any = highspy.Highs()  # its stubs lack some methods
        self._highs = highs
        for name, value in (_OPTIONS | {"presolve": "on" if presolve else "off"}).items():
            highs.setOptionValue(name, value)
        A = lp.A.tocsc()
        m, n = A.shape
        by_column, minimise = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)
        highs.passModel(
            n, m, A.nnz, by_column, minimise, 0.0,
            lp.sign * lp.c, lp.lower, lp.upper, lp.row_lower, lp.row_upper,
            A.indptr, A.indices, A.data, np.zeros(n, dtype=np.int32),
        )  # fmt: skip
        self._costs, self._limits = lp.sign * lp.c, limits(lp)
        self._stop = stop = threading.Event()
        highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))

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
        if (left := self._deadline - time.perf_counter()) <= 0:
            raise OutOfTime
        highs.setOptionValue("time_limit", highs.getRunTime() + left)
        steps = highspy.kHighsIInf if most_steps is None else max(most_steps, 0)
        highs.setOptionValue("simplex_iteration_limit", steps)
        highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", float(perturb))
        self._run()
        self.steps += max(highs.getInfo().simplex_iteration_count, 0)
        if (end := highs.getModelStatus()) == ends.kTimeLimit:
            raise OutOfTime
        self.is_rough = end == ends.kUnknown and highs.getSolution().value_valid
        return self.is_rough or end in (ends.kOptimal, ends.kModelEmpty)

    def solve_rescaled(self) -> bool:
        """Afresh, and from now on with HiGHS's scaling on top: it can save a solve that failed."""
        self._highs.setOptionValue("simplex_scale_strategy", _EQUILIBRATION)
        self.forget_basis()
        return self.solve()

    def _run(self) -> None:
        """In a thread, since HiGHS would keep Ctrl-C waiting, or swallow it in a callback."""
        with ThreadPoolExecutor(1) as thread:
            try:
                thread.submit(self._highs.run).result()
            except BaseException:
                self._stop.set()
                raise

    def forget_basis(self) -> None:
        self._highs.clearSolver()

    @property
    def x(self) -> Vector:
        return np.array(self._highs.getSolution().col_value)

    @property
    def y(self) -> Vector:
        """The derivative of the minimised objective by each row's active side."""
        return np.array(self._highs.getSolution().row_dual)
