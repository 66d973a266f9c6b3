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
from lpx.api.scipy_compat import COMMON, MINIMIZE, Options, warn
from lpx.errors import InputError, unknown
from lpx.methods.base import Status, Stop
from lpx.methods.driver import Watch
from lpx.methods.nonlinear.base import NAMES, ConstrainedMethod, refusal
from lpx.methods.nonlinear.restarts import BY_CALLBACK, NonlinearRun, Supervisor, persevere
from lpx.methods.nonlinear.sequential import Barrier, Exterior
from lpx.methods.nonlinear.sqp import SQP
from lpx.methods.nonlinear.user_functions import Guard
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
            raise Stop(Status.STEP_LIMIT, BY_CALLBACK) from None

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
    """Find a local minimum of a function, subject to bounds and constraints.

    The arguments mean what they do in `scipy.optimize.minimize`. The variables and `fun` may be in
    any units, as long as the start or the bounds show each variable's size. The result claims
    success only if its point is feasible and stationary, and probes around it find none clearly
    lower. Bad input, and a method that cannot take such constraints, raise `InputError`.

    Args:
        fun: The objective, called as `fun(x, *args)`. It may return NaN where it has no value.
        x0: The start. It is clipped to the bounds, and need not be feasible.
        jac: A function that returns the gradient, or True if `fun` returns the value and the
            gradient. By default the gradient is found by finite differences.
        bounds: A `scipy.optimize.Bounds`, or a (min, max) pair for each variable, with None for
            no bound.
        constraints: One or several of SciPy's `LinearConstraint`, `NonlinearConstraint`, and dicts
            with the keys `type`, `fun`, `jac` and `args`.
        method: One of sqp, barrier, exterior, exact-penalty, trust-ball, zoutendijk,
            zoutendijk-nonlinear, topkis-veinott and rosen. By default sqp runs, and if it fails,
            barrier and exterior. A method of SciPy's gives way to the default, with a warning.
        options: The method's parameters, and `maxiter` (the steps of one attempt), `time_limit`
            (seconds), `base_point` (a strictly feasible point) and `disp` (print one line).
        args: Further arguments of `fun` and `jac`.
        tol: The tolerance of the test of feasibility and optimality, 1e-6 by default.
        callback: Called after each step as `callback(x)` or `callback(intermediate_result)`.
            It ends the run by raising `StopIteration`.
        hess: Ignored, with a warning.
        hessp: Ignored, with a warning.
        **more_options: Options as keywords, which is how SciPy hands them to a custom method.

    Returns:
        A `scipy.optimize.OptimizeResult` with `x`, `fun`, `jac`, `success`, `status`, `message`,
        `nit`, `nfev`, `njev`, `maxcv` (the largest violation of a constraint) and `method` (the
        one that found `x`). The status is 0 for success, 1 at a limit, 2 if no feasible point was
        found, 3 if the problem is unbounded, 4 if the method stalled, and 5 if it needs an
        interior point and has none.

    Example:
        >>> import lpx
        >>> disc = {"type": "ineq", "fun": lambda x: 2 - x @ x}
        >>> result = lpx.minimize(lambda x: x[0] + x[1], [0, 0], constraints=disc)
        >>> result.success, result.x.round(4).tolist()
        (True, [-1.0, -1.0])
    """
    began, start = time.perf_counter(), start_of(x0)
    time_limit, display, settings = Options.parse(options, **more_options)
    choice = MethodChoice.of(method, ({} if tol is None else {"tol": tol}) | settings)
    for name, given in ("hess", hess), ("hessp", hessp):
        if given is not None:
            warn(f"{name} is ignored")
    guard = Guard(box_of(bounds, len(start)), choice.confined)
    objective = UserObjective(fun, jac, args if isinstance(args, tuple) else (args,), guard)
    with np.errstate(all="ignore"):  # searches probe outside the functions' domains
        problem = problem_of(objective, start, guard, constraints, choice.base_point)
        solver = choice.solver(problem)
        watch = None if callback is None else watch_of(callback, problem)
        guard.deadline = began + time_limit
        supervisor = Supervisor(
            problem, objective.differences, guard, watch, choice.accepted_tol(solver)
        )
        attempt = persevere(
            supervisor,
            solver,
            choice.settings,
            may_switch=choice.may_switch,
            past_limit=not choice.for_scipy,
        )
        may_step_off = choice.by_default and not attempt.interrupted
        result = result_of(attempt, problem, objective, guard)
        if objective.differences and guard.confined:  # they have never moved a fixed variable
            for j in np.flatnonzero(np.equal(*guard.box)).tolist():
                result.jac[j] = objective.slope_of_fixed(result.x, j) if may_step_off else np.nan
            result.nfev = objective.evaluate.calls
    if display:
        print(f"{result.method}: {result.message}; f = {result.fun:.10g} after {result.nit} steps")
    return result


_OF_SEQUENTIAL = {"base_point", *Barrier.parameters(), *Exterior.parameters()} - {*SQP.parameters()}
"""Without a method, one of these options asks for barrier or exterior."""


class MethodChoice(NamedTuple):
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
        for key in "weights", "penalty_weights":
            if isinstance(settings.get(key), list | tuple | np.ndarray):
                settings[key] = " ".join(map(str, settings[key]))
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

    @property
    def by_default(self) -> bool:
        """The call names no method, and no option asks for one."""
        return self.confined and self.may_switch and not self.for_scipy

    def solver(self, problem: NonlinearProblem) -> ConstrainedMethod[Any]:
        outside = problem.nonlinear_equalities and "equalities" not in self.settings
        name = self.name or (Exterior if outside else Barrier).name
        if name not in NAMES:
            raise InputError(refusal(name, "takes linear programs only", problem))
        declared = METHODS[name].parameters()
        others = sorted(_OF_SEQUENTIAL) if self.by_default else ["base_point"]
        for key in self.settings:
            if key not in declared:
                raise unknown(f"option of {name}", str(key), [*COMMON, *declared, *others])
        solver = METHODS[name].from_values(self.settings)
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
    attempt: NonlinearRun, problem: NonlinearProblem, objective: UserObjective, guard: Guard
) -> OptimizeResult:
    x, jac, (code, usual_message) = attempt.x, attempt.gradient, _ENDINGS[attempt.status]
    message = attempt.message or usual_message
    guard.deadline = math.inf  # x needs its values, at the cost of one late call at most
    with guard.exploring():
        if not (attempt.succeeded or attempt.interrupted):
            guard.raise_excused(has_value=math.isfinite(objective.value(x)))
            if 0 < problem.violation(problem.start) < problem.violation(x):
                x, jac, message = problem.start, objective.gradient(problem.start), usual_message
        fun, violation, jac = objective.value(x), problem.violation(x), jac.copy()
    return OptimizeResult(
        x=x.copy(),
        fun=fun,
        jac=jac,
        success=attempt.succeeded,
        status=code,
        message=message,
        nit=attempt.steps,
        nfev=objective.evaluate.calls,
        njev=objective.gradient.calls,
        maxcv=violation,
        constr_violation=violation,
        method=attempt.solver.name,
        **(attempt.columns or {}),
    )
