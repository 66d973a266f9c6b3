"""HiGHS's presolve and postsolve. None of its solvers runs, and nothing that it says is trusted."""

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.linalg import deadline
from lpx.problems.general import GeneralLP

# The search for dependent equations is slow, and the proximal term makes it needless.
_DEPENDENT_EQUATIONS = 1 << 10


class Presolved:
    def __init__(self, lp: GeneralLP) -> None:
        import highspy

        from lpx.problems.highs import HighsModel

        self._solution, self._sign = highspy.HighsSolution(), lp.sign
        data = lp.A, lp.sign * lp.c, lp.row_lower, lp.row_upper, lp.lower, lp.upper
        self.looks_infeasible, self.lp = False, None
        try:
            self._highs = highs = HighsModel(
                *data,
                constant=lp.sign * lp.constant,
                solver="ipm",  # with no crossover, it allows reductions that keep no basis
                run_crossover="off",
                presolve_rule_off=_DEPENDENT_EQUATIONS,
                primal_feasibility_tolerance=1e-10,
                dual_feasibility_tolerance=1e-10,
                time_limit=max(deadline.seconds_left(), 0.0),
            )
        except ArithmeticError:
            return
        highs.presolve()
        status, known = highs.getModelPresolveStatus(), highspy.HighsPresolveStatus
        self.looks_infeasible = status == known.kInfeasible
        self.lp = self._reduced() if status in (known.kReduced, known.kReducedToEmpty) else None
        """The smaller LP, if there is one."""

    def restored(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        """x and y of the whole LP, from those of the smaller one."""
        assert self.lp is not None
        given = self._solution
        given.col_value, given.row_value = x.tolist(), (self.lp.A @ x).tolist()
        given.col_dual, given.row_dual = (self.lp.c - self.lp.A.T @ y).tolist(), y.tolist()
        given.value_valid = given.dual_valid = True
        self._highs.postsolve(given)
        whole = self._highs.getSolution()
        return np.array(whole.col_value), self._sign * np.array(whole.row_dual)

    def _reduced(self) -> GeneralLP:
        lp = self._highs.getPresolvedLp()
        matrix, shape = lp.a_matrix_, (lp.num_row_, lp.num_col_)
        start = np.array(matrix.start_[: shape[1] + 1] or [0], np.int32)
        values, index = np.array(matrix.value_), np.array(matrix.index_, np.int32)
        A = sparse.csc_array((values[: start[-1]], index[: start[-1]], start), shape=shape)
        c, row_lower, row_upper, lower, upper = map(
            np.array, (lp.col_cost_, lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_)
        )
        return GeneralLP(A, c, row_lower, row_upper, lower, upper, constant=lp.offset_)
