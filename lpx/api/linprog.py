"""`lpx.linprog`: the least correction of an LP behind SciPy's interface."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, OptimizeResult

from lpx.api.minimize_input import function
from lpx.api.scipy_compat import LINPROG, Options, reals, warn
from lpx.arrays import Vector, norm
from lpx.errors import InputError
from lpx.methods.base import Status
from lpx.methods.registry import METHODS
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP, huge_as_infinite
from lpx.solver.output import solution_text
from lpx.solver.solution import INTERRUPTED, Solution
from lpx.solver.solve import DEFAULT_METHOD, solve
from lpx.solver.verification import Checked


def linprog(
    c: Any,
    A_ub: Any = None,
    b_ub: Any = None,
    A_eq: Any = None,
    b_eq: Any = None,
    bounds: Any = (0, None),
    method: str = DEFAULT_METHOD,
    callback: Callable[[OptimizeResult], Any] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: Any = None,
    integrality: Any = None,
    *,
    weights_ub: Any = None,
    weights_eq: Any = None,
    cost_weights: Any = None,
    vertex: bool = True,
) -> OptimizeResult:
    """Minimise c.x subject to A_ub x <= b_ub, A_eq x = b_eq and bounds, as SciPy's `linprog` does.

    If the LP is infeasible or unbounded, `status` and `success` say so, as in SciPy. The result
    then also holds the least corrections of b and c, and the optimum of the LP with them added.
    Bad input raises `InputError`, which is a `ValueError`.

    Args:
        c: The costs.
        A_ub: The matrix of the inequalities, dense or sparse.
        b_ub: Their right-hand sides.
        A_eq: The matrix of the equalities, dense or sparse.
        b_eq: Their right-hand sides.
        bounds: One (min, max) pair for all the variables, or a pair for each. None is no bound.
        method: The name of a method of lpx. One of SciPy's gives the default, with a warning.
        callback: A function that is given an `OptimizeResult` for each step.
        options: The method's parameters, and `maxiter`, `time_limit` and `disp`.
        x0: It is ignored, with a warning.
        integrality: It must be None or zero, since lpx solves LPs only.
        weights_ub: One weight for all the inequalities, or one for each. The corrections have the
            least sum of weight times square, and a weight of infinity forbids the change.
        weights_eq: The same for the equalities.
        cost_weights: The same for the costs.
        vertex: Whether the answer is moved to a vertex, with marginals that can be read as prices.

    Returns:
        SciPy's `OptimizeResult`, whose `status` is 0 for an optimum, 1 for a limit, 2 for an
        infeasible LP, 3 for an unbounded one and 4 for any other failure. It has the further
        fields `outcome`, `kind`, `vertex`, `residuals`, `b_ub_correction`, `b_eq_correction`,
        `cost_correction`, `rhs_correction_norm` and `cost_correction_norm`. Unless `outcome` is
        "optimal" or "corrected", `x` is None.

    Example:
        >>> import lpx
        >>> result = lpx.linprog([1], A_ub=[[-1], [1]], b_ub=[-3, 1])  # x >= 3 and x <= 1
        >>> result.status, result.outcome
        (2, 'corrected')
        >>> print(result.x.round(6), result.b_ub_correction.round(6))
        [2.] [1. 1.]
    """
    given = _given_lp(c, A_ub, b_ub, A_eq, b_eq, bounds)
    row_weights = (
        _weights("weights_ub", weights_ub, np.sum(~given.equal)),
        _weights("weights_eq", weights_eq, np.sum(given.equal)),
    )
    column_weights = _weights("cost_weights", cost_weights, len(given.lp.c))
    lp = replace(given.lp, row_weights=np.concatenate(row_weights), column_weights=column_weights)
    if integrality is not None and np.any(integrality):
        raise InputError("lpx solves LPs only; leave out integrality to solve the relaxation")
    kind = METHODS[LINPROG.method(method, DEFAULT_METHOD)]
    time_limit, display, settings = Options.parse(options)
    solver = kind.from_values(LINPROG.without_options(settings, kind.parameters()))
    if x0 is not None:
        warn("x0 is ignored")
    progress = None if callback is None else _Callback(callback, given)
    solution = solve(lp, solver, time_limit=time_limit, watch=progress, vertex=bool(vertex))
    if solution.status == INTERRUPTED:
        raise KeyboardInterrupt
    if display:
        print(solution_text(solution))
    result = _result(solution, given)
    if progress:
        progress.finish(result)
    return result


class _GivenLP(NamedTuple):
    lp: GeneralLP
    b: Vector
    """b_ub, then b_eq, as they were written. In `lp` a huge side is infinite."""
    equal: np.ndarray
    """Which rows are those of A_eq."""


def _given_lp(c: Any, A_ub: Any, b_ub: Any, A_eq: Any, b_eq: Any, bounds: Any) -> _GivenLP:
    costs = _vector("c", c)
    if not len(costs) or not np.isfinite(costs).all():
        raise InputError("c must hold at least one number, and only finite ones")
    n = len(costs)
    (A, b), (E, d) = _rows("ub", A_ub, b_ub, n), _rows("eq", A_eq, b_eq, n)
    sides, equal = np.append(b, d), np.arange(len(b) + len(d)) >= len(b)
    lp = GeneralLP(
        sparse.vstack([A, E], format="csr"),
        costs,
        np.where(equal, huge_as_infinite(sides), -np.inf),
        huge_as_infinite(sides),
        *_bounds(bounds, n),
        row_names=(*_names("A_ub", len(b)), *_names("A_eq", len(d))),
        column_names=_names("x", n),
    )
    return _GivenLP(lp, sides, equal)


def _weights(name: str, given: Any, length: int) -> Vector:
    """One number may stand for all."""
    weights = _vector(name, 1.0 if given is None else given)
    if len(weights) not in (1, length) or not np.all(weights > 0):
        raise InputError(f"{name} must be one positive number or {length} of them; inf is allowed")
    return np.resize(weights, length)


def _names(stem: str, count: int) -> tuple[str, ...]:
    return tuple(f"{stem}[{i}]" for i in range(count))


def _vector(name: str, given: Any) -> Vector:
    vector = np.atleast_1d(reals(name, given).squeeze())
    if vector.ndim != 1:
        raise InputError(f"{name} must be a vector, but has shape {vector.shape}")
    return vector


def _rows(kind: str, A: Any, b: Any, n: int) -> tuple[sparse.csr_array, Vector]:
    sides = _vector(f"b_{kind}", [] if b is None else b)
    if not sparse.issparse(A) or np.iscomplexobj(A):
        A = reals(f"A_{kind}", [] if A is None else A)
        A = A if A.size else np.empty((0, n))
    if A.shape != (len(sides), n):
        raise InputError(
            f"A_{kind} has shape {A.shape}, but b_{kind} and c call for {(len(sides), n)}"
        )
    matrix = sparse.csr_array(A, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    for name, values in (f"A_{kind}", matrix.data), (f"b_{kind}", sides):
        if not np.isfinite(values).all():
            raise InputError(f"{name} contains NaN, None or infinity")
    return matrix, sides


def _bounds(bounds: Any, n: int) -> tuple[Vector, Vector]:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack([bounds.lb, bounds.ub])
    pairs = reals("bounds", [] if bounds is None else bounds)
    if not pairs.size:
        pairs = np.array([0, np.inf])
    if pairs.shape == (2, 1):
        pairs = pairs.T
    if pairs.shape not in ((2,), (1, 2), (n, 2)):
        raise InputError(f"bounds must be one (min, max) pair or {n}, but has shape {pairs.shape}")
    lower, upper = np.broadcast_to(huge_as_infinite(pairs), (n, 2)).T
    return np.where(np.isnan(lower), -np.inf, lower), np.where(np.isnan(upper), np.inf, upper)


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


class _Callback:
    """Reports each step to a callback, once it is known whether that step was the last."""

    def __init__(self, callback: Callable[[OptimizeResult], Any], given: _GivenLP) -> None:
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


def _result(solution: Solution, given: _GivenLP) -> OptimizeResult:
    point = solution.verified
    if point is None:
        code, message = _CODES.get(solution.status, _NUMERICAL_TROUBLE), solution.message
    else:
        code, message = _BY_KIND[point.kind]
        message = "; ".join(filter(None, [message, solution.vertex_warning]))
    return OptimizeResult(
        success=code == 0,
        status=code,
        outcome=str(solution.status),
        message=message,
        nit=solution.steps,
        vertex=solution.vertex,
        residuals=solution.point and solution.point.checks._asdict(),
        **(_fields(given, point) if point else dict.fromkeys(_OF_AN_ANSWER)),
    )


def _fields(given: _GivenLP, point: Checked) -> dict[str, Any]:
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
