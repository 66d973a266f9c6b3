"""`lpx.minimize`: the methods for nonlinear programs behind SciPy's interface."""

import functools
import inspect
import math
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import OptimizeResult

from lpx.api.minimize_input import UserObjective, box_of, function, is_jac, problem_of, start_of
from lpx.api.options import COMMON, Options
from lpx.api.scipy_compat import MINIMIZE, warn
from lpx.arrays import Vector
from lpx.errors import InputError, unknown
from lpx.methods.base import Status, Stop
from lpx.methods.driver import Watch
from lpx.methods.nonlinear.base import NAMES, ConstrainedMethod, refusal
from lpx.methods.nonlinear.guard import Guard
from lpx.methods.nonlinear.probes import OptimalityCheck
from lpx.methods.nonlinear.restarts import Attempt, Supervisor
from lpx.methods.nonlinear.sequential import Barrier, Exterior
from lpx.methods.nonlinear.sqp import SQP
from lpx.methods.registry import METHODS
from lpx.problems.base import Answer
from lpx.problems.nonlinear import NonlinearProblem

_SCIPYS_ORDER = (
    *("fun", "x0", "args", "method", "jac", "hess", "hessp"),
    *("bounds", "constraints", "tol", "callback", "options"),
)


def in_either_order(minimize: Callable[..., OptimizeResult]) -> Callable[..., OptimizeResult]:
    """Let positional arguments come in SciPy's order too, where lpx's would make no sense."""

    @functools.wraps(minimize)
    def either(*given: Any, **named: Any) -> OptimizeResult:
        has_args = len(given) > 2 and (not is_jac(given[2]) or "jac" in named)
        has_method = len(given) > 3 and isinstance(given[3], str)
        if (has_args or has_method) and len(given) <= len(_SCIPYS_ORDER):
            return minimize(**dict(zip(_SCIPYS_ORDER, given, strict=False)), **named)
        return minimize(*given, **named)

    return either


def watch_of(callback: Any, problem: NonlinearProblem) -> Watch:
    """It takes x, `intermediate_result`, or as for trust-constr both, and may then return True."""
    function("callback", callback)
    try:
        parameters = dict(inspect.signature(callback).parameters)
    except ValueError:  # some built-in functions have no signature
        parameters = {}
    required = [
        p for p in parameters.values() if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD
    ]

    def watch(steps: int, answer: Answer) -> None:
        x = answer.x.copy()
        try:
            if set(parameters) == {"intermediate_result"}:
                callback(intermediate_result=_progress(problem, x, steps))
            elif len(required) != 2:
                callback(x)
            elif callback(x, _progress(problem, x, steps)):
                raise StopIteration
        except StopIteration:
            raise Stop(Status.STEP_LIMIT, "the callback ended the run") from None

    return watch


def _progress(problem: NonlinearProblem, x: Any, steps: int) -> OptimizeResult:
    f, violation = problem.objective.value(x), problem.violation(x)
    return OptimizeResult(x=x, fun=f, nit=steps, maxcv=violation, constr_violation=violation)


@in_either_order
def minimize(
    fun: Callable[..., Any],
    x0: Any,
    jac: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    method: str | None = None,
    options: Mapping[str, Any] | None = None,
    *,
    args: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    hess: Any = None,
    hessp: Any = None,
    **more_options: Any,
) -> OptimizeResult:
    """Find a local minimum of `fun`. The arguments mean what they do in `scipy.optimize.minimize`.

    `method` is sqp (the default), barrier, exterior, exact-penalty, trust-ball, zoutendijk,
    zoutendijk-nonlinear, topkis-veinott or rosen. `options` holds the method's parameters, and
    `maxiter`, `time_limit`, `base_point` and `disp`. They may be keywords too, which is how SciPy
    hands them to a custom method. SciPy's own methods and options, `hess` and `hessp` give way
    with a warning.

    `x` is within the bounds, and by default so is every point at which a function is called.
    `success` is true only if feasibility and first-order optimality hold at `x`, and probes
    around it find no clearly lower point.
    Bad input, and a method that does not take such constraints, raise `InputError`.
    """
    began, start = time.perf_counter(), start_of(x0)
    time_limit, display, settings = Options.parse(options, **more_options)
    choice = Choice.of(method, ({} if tol is None else {"tol": tol}) | settings)
    for name, given in ("hess", hess), ("hessp", hessp):
        if given is not None:
            warn(f"{name} is ignored")
    guard = Guard(box_of(bounds, len(start)), choice.confined)
    objective = UserObjective(fun, jac, args if isinstance(args, tuple) else (args,), guard)
    with np.errstate(all="ignore"):  # searches probe outside the functions' domains
        problem = problem_of(objective, start, guard, constraints, choice.base_point)
        solver = choice.solver(problem)
        check = OptimalityCheck(problem, choice.accepted_tol(solver), objective.differences)
        watch = None if callback is None else watch_of(callback, problem)
        guard.deadline = began + time_limit
        attempt = Supervisor(check, guard, watch).persevere(
            solver, choice.settings, may_switch=choice.may_switch
        )
        result = result_of(attempt, problem, objective, guard)
    if display:
        print(f"{result.method}: {result.message}; f = {result.fun:.10g} after {result.nit} steps")
    return result


_OF_SEQUENTIAL = {"base_point", *Barrier.parameters(), *Exterior.parameters()} - {*SQP.parameters()}
"""Without a method, one of these options asks for barrier or exterior."""


class Choice(NamedTuple):
    name: str | None
    """None for barrier or exterior, whichever takes the problem."""
    settings: dict[str, Any]
    base_point: Any
    may_switch: bool
    """Another method may follow where this one fails."""
    for_scipy: bool

    @classmethod
    def of(cls, method: Any, given: Mapping[str, Any]) -> Self:
        settings, for_scipy = dict(given), MINIMIZE.has_method(method)
        base_point = settings.pop("base_point", None)
        sequential = not method and not _OF_SEQUENTIAL.isdisjoint(given)
        name = None if sequential else MINIMIZE.method(method, SQP.name)
        if name is not None and name not in NAMES and name not in METHODS.built_in:
            raise unknown("method", name, NAMES)
        settings = MINIMIZE.without_options(settings, METHODS[name].parameters() if name else ())
        return cls(name, settings, base_point, for_scipy or not method, for_scipy)

    @property
    def confined(self) -> bool:
        """The other methods need the functions outside the bounds."""
        return self.name == SQP.name

    def solver(self, problem: NonlinearProblem) -> ConstrainedMethod[Any]:
        name = self.name or (Exterior if problem.nonlinear_equalities else Barrier).name
        if name not in NAMES:
            raise InputError(refusal(name, "takes linear programs only", problem))
        values, declared = dict(self.settings), METHODS[name].parameters()
        by_default = self.confined and self.may_switch and not self.for_scipy
        others = sorted(_OF_SEQUENTIAL) if by_default else ["base_point"]
        for key in values:
            if key not in declared:
                raise unknown(f"option of {name}", str(key), [*COMMON, *declared, *others])
        if isinstance(values.get("weights"), list | tuple | np.ndarray):
            values["weights"] = " ".join(map(str, values["weights"]))
        solver = METHODS[name].from_values(values)
        assert isinstance(solver, ConstrainedMethod)
        if objection := solver.objection(problem):
            hint = ". Only a LinearConstraint counts as linear" if "linear" in objection else ""
            raise InputError(refusal(name, objection, problem) + hint)
        return solver

    def accepted_tol(self, solver: ConstrainedMethod[Any]) -> float:
        """A tol meant for SciPy bounds changes of f, and may be too tight for any gradient."""
        return max(solver.tol, SQP().tol) if self.for_scipy else solver.tol


_ENDINGS = {
    Status.CONVERGED: (0, "feasibility and first-order optimality hold"),
    Status.STEP_LIMIT: (1, "the step limit was reached"),
    Status.TIME_LIMIT: (1, "the time limit was reached"),
    Status.INFEASIBLE: (2, "no feasible point was found"),
    Status.UNBOUNDED: (3, "the problem is unbounded"),
    Status.NUMERICAL_ERROR: (4, "the arithmetic failed"),
    Status.STALLED: (4, "the method stalled"),
    Status.UNSUITABLE: (5, "the method cannot take the problem"),
}


def result_of(
    attempt: Attempt, problem: NonlinearProblem, objective: UserObjective, guard: Guard
) -> OptimizeResult:
    solver, outcome = attempt
    answer = outcome.answer or Answer(problem.start)
    x, (code, usual_message) = answer.x.copy(), _ENDINGS[outcome.status]
    jac = _gradient(objective, x, guard)
    guard.deadline = math.inf  # x needs its values, at the cost of one late call at most
    violation = problem.violation(x)
    return OptimizeResult(
        x=x,
        fun=objective.value(x),
        jac=jac,
        success=outcome.status is Status.CONVERGED,
        status=code,
        message=outcome.message or usual_message,
        nit=outcome.steps,
        nfev=objective.evaluate.calls,
        njev=objective.gradient.calls,
        maxcv=violation,
        constr_violation=violation,
        method=solver.name,
        **answer.columns,
    )


def _gradient(objective: UserObjective, x: Vector, guard: Guard) -> Vector:
    """NaN where finding it would break the deadline or the bounds."""
    lower, upper = guard.box
    unseen = (lower == upper) & (objective.differences is not None and guard.confined)
    try:
        return np.where(unseen, np.nan, objective.gradient(x))
    except Stop:
        return np.full(len(x), np.nan)
