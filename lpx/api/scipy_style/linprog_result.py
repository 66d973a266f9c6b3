"""A `Solution` as the result of `scipy.optimize.linprog`, and the reports to its callback."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from lpx.api.minimize_input import function
from lpx.api.scipy_style.linprog_input import GivenLP
from lpx.arrays import Vector, norm
from lpx.methods.base import Status
from lpx.problems.base import Answer
from lpx.solver.solution import Solution
from lpx.solver.verification import Checked

_BY_KIND = (
    (0, "the optimum is verified"),
    (2, "the problem is infeasible; x solves it with the least correction of b"),
    (3, "the problem is unbounded; x solves it with the least correction of c"),
    (2, "the problem and its dual are infeasible; x solves it with b and c least corrected"),
)
_CODES: dict[str, int] = {
    Status.STEP_LIMIT: 1,
    Status.TIME_LIMIT: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
}
_NUMERICAL_TROUBLE = 4
_OF_AN_ANSWER = (
    *("x", "fun", "slack", "con", "ineqlin", "eqlin", "lower", "upper", "kind"),
    *("b_ub_correction", "b_eq_correction", "cost_correction"),
    *("rhs_correction_norm", "cost_correction_norm"),
)


class Progress:
    """Reports each step to a callback, once it is known whether that step was the last."""

    def __init__(self, callback: Callable[[OptimizeResult], Any], given: GivenLP) -> None:
        self._callback, self._given = function("callback", callback), given
        self._pending: OptimizeResult | None = None

    def __call__(self, step: int, answer: Answer) -> None:
        if self._pending is not None:
            self._callback(self._pending)
        if step:
            (lp, b, equal), x = self._given, answer.x.copy()
            slack = b - lp.A @ x
            self._pending = OptimizeResult(
                x=x,
                fun=lp.objective(x),
                slack=slack[~equal],
                con=slack[equal],
                nit=step,
                phase=1,
                complete=False,
                success=False,
                status=0,
                message="the method is under way",
            )

    def finish(self, result: OptimizeResult) -> None:
        """The last report has the result's verdict, and its point if it has one."""
        if self._pending is not None:
            final = {key: copy(result[key]) for key in self._pending if result.get(key) is not None}
            self._callback(OptimizeResult(self._pending | final, complete=True))


def result_of(solution: Solution, given: GivenLP) -> OptimizeResult:
    point = solution.verified
    if point is None:
        code, message = _CODES.get(solution.status, _NUMERICAL_TROUBLE), solution.message
    else:
        code, message = _BY_KIND[point.kind]
    return OptimizeResult(
        success=code == 0,
        status=code,
        outcome=str(solution.status),
        message=message,
        nit=solution.steps,
        residuals=solution.point and solution.point.checks._asdict(),
        **(_fields(given, point) if point else dict.fromkeys(_OF_AN_ANSWER)),
    )


def _fields(given: GivenLP, point: Checked) -> dict[str, Any]:
    lp, x, equal = given.lp.corrected(point.db, point.dc), point.x, given.equal
    slack, z = given.b + point.db - lp.A @ x, lp.c - lp.A.T @ point.y
    return {
        "x": x,
        "fun": lp.objective(x),
        "slack": slack[~equal],
        "con": slack[equal],
        "ineqlin": _constraints(slack[~equal], point.y[~equal]),
        "eqlin": _constraints(slack[equal], point.y[equal]),
        "lower": _constraints(x - lp.lower, np.maximum(z, 0) * np.isfinite(lp.lower)),
        "upper": _constraints(lp.upper - x, np.minimum(z, 0) * np.isfinite(lp.upper)),
        "kind": point.kind,
        "b_ub_correction": point.db[~equal],
        "b_eq_correction": point.db[equal],
        "cost_correction": 0.0 - point.dc,
        "rhs_correction_norm": norm(point.db),
        "cost_correction_norm": norm(point.dc),
    }


def _constraints(residual: Vector, marginals: Vector) -> OptimizeResult:
    return OptimizeResult(residual=residual, marginals=marginals + 0.0)
