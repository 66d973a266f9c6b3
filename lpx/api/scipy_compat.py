"""What the solving functions share with SciPy: its options, its arrays, and its methods' names.

Methods and options that only SciPy has give way with a warning.
"""

import inspect
import math
import re
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.errors import InputError
from lpx.parameters import TIME_LIMIT, Parameter

COMMON = ("maxiter", "time_limit", "disp")
_STEP_LIMIT = Parameter(1, "most steps", at_least=1)


class Options(NamedTuple):
    """SciPy's common ones, and a method's own."""

    time_limit: float
    display: bool
    settings: dict[str, Any]
    """The rest, for the method, with `maxiter` as ITMAX."""

    @classmethod
    def parse(cls, given: Mapping[str, Any] | None, /, **more: Any) -> Self:
        """None stands for the default of a common option, as in SciPy."""
        try:
            settings = dict(given or {}) | more
        except (TypeError, ValueError):
            raise InputError(f"options must be a dict, not {given!r:.60}") from None
        steps, seconds, display = (settings.pop(key, None) for key in COMMON)
        if steps is not None:
            settings["ITMAX"] = _STEP_LIMIT.check("maxiter", steps)
        time_limit = math.inf if seconds is None else TIME_LIMIT.check("time_limit", seconds)
        return cls(float(time_limit), bool(display), settings)


class NotNumbers(InputError, TypeError):
    """SciPy raises a TypeError for these."""


def reals(name: str, given: Any) -> Vector:
    """A dense copy. An entry that is None becomes NaN."""
    try:
        array = np.asarray(given.toarray() if sparse.issparse(given) else given)
        if given is not None and not np.iscomplexobj(array):
            return array.astype(np.float64)
    except (TypeError, ValueError):
        raise NotNumbers(f"{name} must be an array of real numbers, not {given!r:.60}") from None
    raise NotNumbers(f"{name} must be real numbers, not {given!r:.60}")


class Foreign(NamedTuple):
    """Those of one function of SciPy's."""

    methods: str
    options: str
    """Both are regular expressions."""

    def has_method(self, given: Any) -> bool:
        return bool(re.fullmatch(self.methods, str(given).lower()))

    def method(self, given: Any, default: str) -> str:
        if not self.has_method(given):
            return str(given or default).lower()
        warn(f"{given} is SciPy's; using {default}")
        return default

    def without_options(self, settings: Mapping[str, Any], own: Collection[str]) -> dict[str, Any]:
        ignored = [k for k in settings if k not in own and re.fullmatch(self.options, str(k))]
        for key in ignored:
            warn(f"{key} is ignored")
        return {key: value for key, value in settings.items() if key not in ignored}


def warn(message: str) -> None:
    """A warning that points at the caller's own line."""
    from scipy.optimize import OptimizeWarning  # slow to load, and `lpx.solve` never warns

    api, frame, level = str(Path(__file__).parent), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(api):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, OptimizeWarning, stacklevel=level)


LINPROG = Foreign(
    methods="highs|highs-ds|highs-ipm|interior-point|revised simplex|simplex",
    options=(
        "_sparse_presolve|alpha0|autoscale|beta|bland|cholesky|ip|lstsq|mast|maxupdate|"
        "mip_max_nodes|mip_rel_gap|pc|permc_spec|pivot|presolve|rr|rr_method|"
        r"simplex_\w+|sparse|sym_pos|tol|\w+_tolerance"
    ),
)
MINIMIZE = Foreign(
    methods=(
        "bfgs|cg|cobyla|cobyqa|dogleg|l-bfgs-b|nelder-mead|newton-cg|powell|slsqp|tnc|"
        "trust-constr|trust-exact|trust-krylov|trust-ncg"
    ),
    options=(
        "accuracy|adaptive|barrier_tol|c1|c2|catol|direc|eps|eta|f_target|factorization_method|"
        "fatol|feasibility_tol|final_tr_radius|finite_diff_rel_step|ftol|gtol|hess_inv0|inexact|"
        "initial_barrier_parameter|initial_barrier_tolerance|initial_constr_penalty|"
        "initial_simplex|initial_tr_radius|initial_trust_radius|iprint|maxCGit|max_trust_radius|"
        "maxcor|maxfev|maxfun|maxls|mesg_num|minfev|norm|offset|rescale|return_all|rhobeg|scale|"
        "sparse_jacobian|stepmx|subproblem_maxiter|verbose|workers|xatol|xrtol|xtol"
    ),
)
