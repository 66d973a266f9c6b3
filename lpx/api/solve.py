"""`lpx.solve`: what `lpx solve` does, on a file or an LP."""

import logging
import math
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from typing import Any, TypeAlias

from lpx.api.arguments import AnyPath, Plugins, as_path, plugin_sources
from lpx.api.options import Options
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
    """Its attributes are the keys of `lpx solve --json`, and it shows as `lpx solve` prints it."""

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        vars(self).update(solution_fields(solution))

    def __repr__(self) -> str:
        return solution_text(self._solution).replace("--json", "to_json()")

    def to_json(self) -> str:
        return solution_json(self._solution)

    def model(self) -> GeneralLP:
        """The LP with its corrections."""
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
    """The optimum of an LP, after the least repair if it is infeasible or unbounded.

    `problem` is a path, or what `lpx.read` returns. The other arguments are the options of
    `lpx solve`; `relax` and `hard` take one pattern or several, and `parameters` are the method's.
    Check `status`: unless it is "optimal" or "corrected", `objective` and `x` are None.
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
