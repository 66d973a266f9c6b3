"""Established solvers as methods, to compare with: HiGHS and Clarabel. Each runs its own loop."""

import functools
import re
from abc import abstractmethod
from importlib.util import find_spec
from typing import Any, NamedTuple, NoReturn, cast

import numpy as np
from scipy import sparse

from lpx.errors import InputError
from lpx.linalg.sparse import saddle_cost
from lpx.methods.base import Cost, Method, Status, step_limit
from lpx.parameters import parameter
from lpx.problems.base import Answer, Dimensions
from lpx.problems.forms import sides_of
from lpx.problems.general import GeneralLP

PEER_PACKAGES = ("highspy", "clarabel")
# Factorisations in a run.
TYPICAL_WORK = 20


class Finish(NamedTuple):
    status: Status
    steps: int
    seconds: float
    """By the solver's own clock."""
    answer: Answer | None
    message: str = ""


class Peer(Method[GeneralLP, Answer], form="general"):
    """The driver calls `solve` in place of its own loop."""

    @abstractmethod
    def solve(self, lp: GeneralLP, time_limit: float) -> Finish:
        """On one thread, in at most ITMAX of the solver's own iterations."""

    def start(self, model: GeneralLP) -> NoReturn:
        raise NotImplementedError(f"{self.name} cannot be run step by step")

    def step(self, model: GeneralLP, state: Answer) -> NoReturn:
        self.start(model)

    def verdict(self, model: GeneralLP, state: Answer) -> NoReturn:
        self.start(model)

    def cost(self, dimensions: Dimensions) -> Cost:
        flops, memory = saddle_cost(dimensions)
        return Cost(TYPICAL_WORK * (flops + 2e6), memory + 200 * dimensions.nonzeros)


@functools.cache
def installed_version(package: str) -> int:
    """11601 for 1.16.1, and 0 if it is absent."""
    from importlib import metadata

    try:
        major, minor, patch, *_ = *map(int, re.findall(r"\d+", metadata.version(package))), 0, 0
    except metadata.PackageNotFoundError:
        return 0
    return 10_000 * major + 100 * minor + patch


class _VersionOf:
    """As a revision, it makes an upgrade's runs stale. Only a sweep pays for looking it up."""

    def __init__(self, package: str) -> None:
        self._package = package

    def __get__(self, instance: object, owner: type) -> int:
        return installed_version(self._package)


_LARGEST_INTEGER = 2**31 - 1
_HIGHS_STATUSES = {
    "kOptimal": Status.CONVERGED,
    "kInfeasible": Status.INFEASIBLE,
    "kUnbounded": Status.UNBOUNDED,
    "kIterationLimit": Status.STEP_LIMIT,
    "kTimeLimit": Status.TIME_LIMIT,
    "kUnknown": Status.STALLED,
    "kUnboundedOrInfeasible": Status.STALLED,
}


class Highs(Peer):
    """The algorithms keep the defaults of HiGHS, except where a parameter says otherwise."""

    revision = cast(int, _VersionOf("highspy"))

    presolve: bool = parameter(True, "let HiGHS reduce the LP first")

    @abstractmethod
    def options(self) -> dict[str, Any]: ...

    @abstractmethod
    def counts(self, info: Any) -> tuple[int, dict[str, float]]:
        """The steps, and further columns of runs.csv."""

    def solve(self, lp: GeneralLP, time_limit: float) -> Finish:
        from lpx.problems.highs import HighsModel

        options = self.options()
        options.update(presolve="on" if self.presolve else "off", time_limit=float(time_limit))
        # Without the constant, which would change the gap at which HiGHS stops.
        data = lp.A, lp.c, lp.row_lower, lp.row_upper, lp.lower, lp.upper
        try:
            highs = HighsModel(*data, maximise=lp.maximise, **options)
        except ArithmeticError as refusal:
            return Finish(Status.NUMERICAL_ERROR, 0, 0.0, None, str(refusal))
        highs.run()
        said, found = highs.getModelStatus(), highs.getSolution()
        status = _HIGHS_STATUSES.get(said.name, Status.NUMERICAL_ERROR)
        steps, columns = self.counts(highs.getInfo())
        y = np.array(found.row_dual) if found.dual_valid else None
        answer = Answer(np.array(found.col_value), y, columns=columns)
        message = "" if status is Status.CONVERGED else f"HiGHS: {highs.modelStatusToString(said)}"
        has_point = found.value_valid and status not in (Status.INFEASIBLE, Status.UNBOUNDED)
        return Finish(status, steps, highs.getRunTime(), answer if has_point else None, message)


class HighsIPM(Highs):
    """The interior-point method IPX of HiGHS, as a peer."""

    name = "highs-ipm"
    step_kind = "Newton"

    crossover: bool = parameter(True, "go on to a vertex; that counts in seconds, not in steps")
    tolerance: float = parameter(1e-8, "HiGHS's ipm_optimality_tolerance", at_least=1e-12)

    def options(self) -> dict[str, Any]:
        return {
            "solver": "ipx",
            "ipm_iteration_limit": min(self.ITMAX, _LARGEST_INTEGER),
            "ipm_optimality_tolerance": self.tolerance,
            "run_crossover": "on" if self.crossover else "off",
        }

    def counts(self, info: Any) -> tuple[int, dict[str, float]]:
        pivots = max(0, info.crossover_iteration_count) + max(0, info.simplex_iteration_count)
        return max(0, info.ipm_iteration_count), {"pivots": pivots}


class HighsSimplex(Highs):
    """The dual simplex method of HiGHS, as a peer."""

    name = "highs-simplex"
    step_kind = "simplex"

    ITMAX: int = step_limit(10_000_000)

    def options(self) -> dict[str, Any]:
        return {"solver": "simplex", "simplex_iteration_limit": min(self.ITMAX, _LARGEST_INTEGER)}

    def counts(self, info: Any) -> tuple[int, dict[str, float]]:
        return max(0, info.simplex_iteration_count), {}


_CLARABEL_STATUSES = {
    "Solved": Status.CONVERGED,
    "PrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
    "MaxIterations": Status.STEP_LIMIT,
    "MaxTime": Status.TIME_LIMIT,
    "NumericalError": Status.NUMERICAL_ERROR,
}


class Clarabel(Peer):
    """The interior-point method of Clarabel, as a peer; it needs `pip install clarabel`."""

    name = "clarabel"
    step_kind = "Newton"
    revision = cast(int, _VersionOf("clarabel"))

    ITMAX: int = step_limit(200)
    tolerance: float = parameter(1e-8, "Clarabel's tol_feas, tol_gap_abs and tol_gap_rel", above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if find_spec("clarabel") is None:
            raise InputError("the method clarabel needs a package: pip install clarabel")

    def solve(self, lp: GeneralLP, time_limit: float) -> Finish:
        """It takes min q.x subject to S (A x, x) + s = b, with s = 0 first and then s >= 0."""
        import clarabel

        m, n = lp.A.shape
        lower, upper = np.r_[lp.row_lower, lp.lower], np.r_[lp.row_upper, lp.upper]
        equal = lower == upper
        unequal, b = sides_of(np.where(equal, -np.inf, lower), np.where(equal, np.inf, upper))
        S = sparse.vstack([sparse.eye_array(m + n, format="csr")[equal], unequal])
        A = sparse.csc_matrix(S @ sparse.vstack([lp.A, sparse.eye_array(n)])).sorted_indices()
        cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(len(b))]

        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.max_iter, settings.time_limit = min(self.ITMAX, _LARGEST_INTEGER), time_limit
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = self.tolerance
        P, q = sparse.csc_matrix((n, n)), lp.sign * lp.c
        found = clarabel.DefaultSolver(P, q, A, np.r_[upper[equal], b], cones, settings).solve()

        status = _CLARABEL_STATUSES.get(str(found.status)) or self._short_of_it(found, time_limit)
        answer = Answer(np.array(found.x), -lp.sign * (S.T @ np.array(found.z))[:m])
        is_ray = "Infeasible" in str(found.status)
        message = "" if status is Status.CONVERGED else f"Clarabel: {found.status}"
        return Finish(
            status, found.iterations, found.solve_time, None if is_ray else answer, message
        )

    def _short_of_it(self, found: Any, time_limit: float) -> Status:
        """Clarabel says "almost" also where a limit has stopped it."""
        if found.iterations >= self.ITMAX:
            return Status.STEP_LIMIT
        return Status.TIME_LIMIT if found.solve_time >= time_limit else Status.STALLED
