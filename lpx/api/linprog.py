"""`lpx.linprog`: the least correction of an LP behind SciPy's interface."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from lpx.api.options import Options
from lpx.api.scipy_compat import LINPROG, warn
from lpx.api.scipy_style.linprog_input import given_lp, weights_of
from lpx.api.scipy_style.linprog_result import Progress, result_of
from lpx.errors import InputError
from lpx.methods.registry import METHODS
from lpx.solver.output import solution_text
from lpx.solver.solution import INTERRUPTED
from lpx.solver.solve import DEFAULT_METHOD, solve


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
) -> OptimizeResult:
    """Minimise c.x subject to A_ub x <= b_ub, A_eq x = b_eq and bounds, as SciPy's `linprog` does.

    `status` and `success` describe the LP as given: 2 is infeasible and 3 unbounded. But then `x`,
    `fun` and the marginals are still there, for the LP with `b_ub_correction`, `b_eq_correction`
    and `cost_correction` added. These have the least sum(weights correction^2); a weight of inf
    forbids the move. `outcome` is "optimal", "corrected" or a failure, where `x` is None.

    `options` holds the method's parameters, and `maxiter`, `time_limit` and `disp`. Bad input
    raises `InputError`, which is a `ValueError`.
    """
    given = given_lp(c, A_ub, b_ub, A_eq, b_eq, bounds)
    row_weights = (
        weights_of("weights_ub", weights_ub, np.sum(~given.equal)),
        weights_of("weights_eq", weights_eq, np.sum(given.equal)),
    )
    column_weights = weights_of("cost_weights", cost_weights, len(given.lp.c))
    lp = replace(given.lp, row_weights=np.concatenate(row_weights), column_weights=column_weights)
    if integrality is not None and np.any(integrality):
        raise InputError("lpx solves LPs only; leave out integrality to solve the relaxation")
    kind = METHODS[LINPROG.method(method, DEFAULT_METHOD)]
    time_limit, display, settings = Options.parse(options)
    solver = kind.from_values(LINPROG.without_options(settings, kind.parameters()))
    if x0 is not None:
        warn("x0 is ignored")
    progress = None if callback is None else Progress(callback, given)
    solution = solve(lp, solver, time_limit=time_limit, watch=progress)
    if solution.status == INTERRUPTED:
        raise KeyboardInterrupt
    if display:
        print(solution_text(solution))
    result = result_of(solution, given)
    if progress:
        progress.finish(result)
    return result
