"""`lpx.solve`: what `lpx solve` does, on a file or an LP."""

import logging
import math
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import Any, TypeAlias

from lpx.api.arguments import AnyPath, Plugins, as_path, plugin_sources
from lpx.api.scipy_compat import Options
from lpx.errors import InputError
from lpx.experiment.catalog import Catalog
from lpx.files.read_write import check_writable, read_general, write_problem
from lpx.files.weights import with_weights
from lpx.problems.forms import as_general
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP
from lpx.solver.output import solution_fields, solution_json, solution_text
from lpx.solver.relax import solve_by
from lpx.solver.rules import Rules
from lpx.solver.solution import INTERRUPTED, Solution
from lpx.solver.solve import DEFAULT_METHOD
from lpx.solver.verification import repaired

log = logging.getLogger(__name__)

AnyLP: TypeAlias = AnyPath | GeneralLP | InequalityLP


class SolveResult:
    """What `lpx.solve` returns. It shows as `lpx solve` prints it.

    The attributes are the keys of `lpx solve --json`. Those from `kind` to `reduced_costs` are None
    unless the status is "optimal" or "corrected". A correction is the new value less the old.

    Attributes:
        status: "optimal", "corrected", or the name of a failure.
        message: The cause of a failure, or a remark on how the answer was found.
        kind: 0 if the LP has an optimum, 1 if it is infeasible, 2 if it is unbounded, and 3 if both
            the LP and its dual are infeasible.
        objective: The optimal value of the corrected LP, with its constant.
        rhs_correction_norm: The Euclidean norm of the changes of the rows.
        cost_correction_norm: The Euclidean norm of the changes of the costs.
        weighted_rhs_correction_norm: The first of these norms, with the weights.
        weighted_cost_correction_norm: The second of these norms, with the weights.
        correction_size: What was minimised: the weighted `norm` of the changes of rows and bounds.
        rhs_corrections: The change of each row that moves, by name, the largest first.
        lower_bound_corrections: The same for the lower bounds.
        upper_bound_corrections: The same for the upper bounds.
        cost_corrections: The same for the costs.
        x: The value of each variable, by name.
        duals: The price of each row, by name: the change of the objective per unit of its side.
        reduced_costs: The reduced cost of each variable, by name.
        vertex: Whether x has been moved to a vertex, and the duals with it.
        sense: "min" or "max".
        norm: "l1" or "l2".
        method: The name of the method.
        steps: The steps that the method took.
        seconds: The time taken, with the checks but without the reading of the file.
        polished: Whether the method's last point was improved by least squares.
        residuals: The five relative errors by which the answer is verified, by name.
        tolerance: The most that each of them may be.
        largest_miss: The `row` that x misses by most and the `size` of the miss, or None.
        reading: What the arrays of a .mat or .npz file were taken to mean, or None.
        warnings: A list of sentences.
        conflict: The hard `rows` and `columns` that contradict each other, or None.
        last_point: After a failure, the unverified `objective`, norms and `x`.
        correction_bounds: After a failure, `lower` and `upper` bounds on `correction_size`.

    Example:
        >>> import lpx
        >>> result = lpx.solve(lpx.GeneralLP([[1]], [2], 3, None, 0, None))  # min 2 x with x >= 3
        >>> result.status, result.x, result.duals
        ('optimal', {'X1': 3.0}, {'R1': 2.0})
    """

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        vars(self).update(solution_fields(solution))

    def __repr__(self) -> str:
        return solution_text(self._solution).replace("--json", "to_json()")

    def to_json(self) -> str:
        """The text that `lpx solve --json` prints."""
        return solution_json(self._solution)

    def model(self) -> GeneralLP:
        """The LP with its corrections. Without a verified answer it raises `InputError`."""
        solution = self._solution
        if solution.verified is None:
            raise InputError(f"there is no corrected model, as the status is {solution.status}")
        return repaired(solution.rebounded, solution.verified)

    def write(self, path: AnyPath) -> None:
        """Save `model()` in the format that the suffix names."""
        write_model(path, self.model())


def solve(
    problem: AnyLP,
    *,
    relax: str | Iterable[str] = (),
    hard: str | Iterable[str] = (),
    norm: str = "l2",
    relative: bool = False,
    weights: AnyPath | None = None,
    sense: str | None = None,
    time_limit: float = math.inf,
    method: str = DEFAULT_METHOD,
    plugins: Plugins = (),
    vertex: bool | None = None,
    **parameters: Any,
) -> SolveResult:
    """Find the optimum of an LP, after the least repair if it is infeasible or unbounded.

    The answer is verified on the LP's own data. A failure to solve raises nothing, so check the
    result's `status`. Bad input raises `InputError`.

    Args:
        problem: The path of a problem file, or an LP such as `lpx.read` returns.
        relax: One pattern or several. Only the rows and variables whose names match may move,
            bounds included. By default the rows and the costs may move, and the bounds may not.
        hard: One pattern or several. The rows and variables whose names match never move.
        norm: "l2" for the least Euclidean norm of the changes, or "l1" for their least sum.
        relative: Whether each change is divided by the size of the number that it changes.
        weights: The path of a CSV file of names and weights. A heavier row or cost moves less.
        sense: "min" or "max", in place of the problem's own sense.
        time_limit: Seconds after which it returns what is known.
        method: The name of a method.
        plugins: Files or classes that define further methods.
        vertex: False keeps the interior answer. By default the answer is moved to a vertex.
        **parameters: The method's parameters, such as `ITMAX`.

    Returns:
        A `SolveResult`. Unless its `status` is "optimal" or "corrected", `x` is None.

    Example:
        >>> import lpx
        >>> lp = lpx.GeneralLP([[1], [1]], [1], [3, None], [None, 1], 0, None)  # x >= 3, x <= 1
        >>> result = lpx.solve(lp)
        >>> result.status, round(result.objective, 6)
        ('corrected', 2.0)
        >>> {row: round(change, 6) for row, change in result.rhs_corrections.items()}
        {'R1': -1.0, 'R2': 1.0}
    """
    rules = Rules(_patterns("relax", relax), _patterns("hard", hard), norm, bool(relative))
    kind = Catalog.with_plugins(plugin_sources(plugins)).method(method)
    if vertex is not None and "vertex" in kind.parameters():  # a plug-in had the name first
        parameters["vertex"], vertex = vertex, None
    chosen = kind.from_values(parameters)
    lp = general_lp(problem, sense)
    if weights is not None:
        lp = with_weights(lp, as_path(weights, "weights"))
    solution = solve_by(
        rules, lp, chosen, time_limit=seconds(time_limit), vertex=vertex is None or bool(vertex)
    )
    if solution.status == INTERRUPTED:
        raise KeyboardInterrupt
    return SolveResult(solution)


def general_lp(problem: AnyLP, sense: str | None) -> GeneralLP:
    if sense not in (None, "max", "min"):
        raise InputError(f"the sense must be 'max' or 'min', not {sense!r}")
    if isinstance(problem, str | PathLike):
        lp = read_general(as_path(problem, "the problem"), sense)
        for note in lp.notes:
            log.warning("warning: %s: %s", problem, note)
        return lp
    if not isinstance(problem, GeneralLP | InequalityLP):
        raise InputError(f"the problem must be a path or an LP, not a {type(problem).__name__}")
    lp = as_general(problem) if isinstance(problem, InequalityLP) else problem
    return replace(lp, maximise=sense == "max", sense_named=True) if sense else lp


def seconds(time_limit: float) -> float:
    return Options.parse({"time_limit": math.inf if time_limit is None else time_limit}).time_limit


def write_model(path: AnyPath, lp: GeneralLP) -> None:
    path = as_path(path, "the file")
    check_writable(path, lp)
    write_problem(path, lp)


def _patterns(name: str, given: str | Iterable[str] | None) -> tuple[str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    patterns: tuple[Any, ...] = () if given is None else (*given,) if several else (given,)
    if not all(isinstance(pattern, str) for pattern in patterns):
        raise InputError(f"{name} must be a pattern or a list of patterns, not {given!r:.60}")
    return patterns
