"""`lpx.generate`, `lpx.read` and `lpx.run`: one problem, and one run on it."""

import logging
import math
from os import PathLike
from typing import Any

from lpx.api.arguments import AnyConfig, AnyPath, Plugins, as_path, make_request, plugin_sources
from lpx.errors import InputError
from lpx.experiment.catalog import Catalog
from lpx.experiment.config import built_in_configs
from lpx.experiment.plugins import check_complete, unnamed
from lpx.experiment.resolve import INDEX, only_config, only_point, resolve_family
from lpx.families.registry import FAMILIES
from lpx.files.read_write import read_problem
from lpx.methods.base import Method
from lpx.problems.base import Family, Problem
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP
from lpx.report.run import Run
from lpx.runner.single import Recorder, generated

log = logging.getLogger(__name__)


def generate(
    config: AnyConfig | type[Family],
    index: int = 0,
    *,
    plugins: Plugins = (),
    **parameters: object,
) -> Problem:
    """Make one of the problems that a sweep would solve.

    Args:
        config: What `lpx.sweep` takes, or a family, given by its name or its class.
        index: Which problem, from 0. The problem popov-003 has the index 3.
        plugins: The files or classes that define your own families.
        **parameters: `seed`, and parameters of the family such as `size`. If the config sweeps
            a parameter of the family, choose one value here.

    Returns:
        The problem. For an LP it is an `lpx.InequalityLP` or an `lpx.GeneralLP`.

    Example:
        >>> import lpx
        >>> lpx.generate("popov2022", index=3, size=20).A.shape
        (60, 20)
    """
    if isinstance(config, type) or _names_a_family(config, plugins):
        config = {"problem": {"family": config}}
    request = make_request(config, None, parameters, plugins=plugins)
    catalog = Catalog.with_plugins(request.plugins)
    chosen = only_config(request.configs())
    family, axes, seed = resolve_family(chosen, request.settings, catalog)
    return generated(catalog, family, only_point(axes), seed, int(INDEX.check("index", index)))


def read(path: AnyPath, sense: str | None = None) -> InequalityLP | GeneralLP:
    """Read an LP from a file, as a sweep does.

    Args:
        path: An MPS, CPLEX LP, MATLAB or NumPy file. It may be compressed.
        sense: "max" or "min", to replace the sense of the file's objective.

    Returns:
        An `lpx.GeneralLP`, or an `lpx.InequalityLP` for a file with the papers' A, b and c.

    Example:
        >>> import lpx, pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "small.lp")
        ...     _ = path.write_text("Minimize\\n x + 2 y\\nSubject To\\n x + y >= 1\\nEnd\\n")
        ...     print(lpx.read(path))
        <GeneralLP: 1 rows, 2 columns, 2 nonzeros>
    """
    problem = read_problem(as_path(path, "the file"), sense)
    for note in problem.notes if isinstance(problem, GeneralLP) else ():
        log.warning("warning: %s: %s", path, note)
    return problem


def run(
    method: str | type[Method[Any, Any]] | Method[Any, Any],
    problem: Problem | AnyPath,
    *,
    time_limit: float = math.inf,
    plugins: Plugins = (),
    **parameters: object,
) -> Run:
    """Run one method on one problem, and keep a trace of every step.

    It takes the same steps as a sweep's run with the same parameters, and it leaves the problem
    as it was. An exception in your own method is raised here, where a sweep would store the
    status `crashed`.

    Args:
        method: The name of a method, a subclass of `lpx.Method`, or an instance of one.
        problem: An LP, what `lpx.generate` returns, or the path of a problem file.
        time_limit: The run ends after the step in which it passes this many seconds.
        plugins: The files or classes that define your own methods, if `method` is a name.
        **parameters: Parameters of the method, such as `ITMAX=50`.

    Returns:
        A `Run`, with `status`, `steps`, `seconds`, the last point `x`, the `trace` and `plot()`.

    Example:
        >>> import lpx
        >>> run = lpx.run("smooth-penalty", lpx.generate("popov2022", size=20), xTOL=10)
        >>> print(run.status, run.trace["relative_error"].iloc[-1] < 1e-5)
        converged True
    """
    chosen = _method(method, plugins, parameters)
    if isinstance(problem, str | PathLike):
        problem = read(problem)
    if not isinstance(problem, Problem):
        raise InputError(
            "the problem must come from lpx.generate or lpx.read, or be an lpx.InequalityLP, "
            f"an lpx.GeneralLP or a path, not a {type(problem).__name__} object"
        )
    return Run.recorded(Recorder(chosen, problem, time_limit))


def _names_a_family(config: object, plugins: Plugins) -> bool:
    if not isinstance(config, str):
        return False
    own = Catalog.with_plugins(plugin_sources(plugins)).own_families()
    return config in own or (config in FAMILIES.built_in and config not in built_in_configs())


def _method(given: Any, plugins: Plugins, parameters: dict[str, object]) -> Method[Any, Any]:
    if isinstance(given, str):
        given = Catalog.with_plugins(plugin_sources(plugins)).method(given)
    elif isinstance(given, Method):
        parameters = {name: getattr(given, name) for name in given.parameters()} | parameters
        given = type(given)
    if not (isinstance(given, type) and issubclass(given, Method)):
        raise InputError(f"the method must be a name or a subclass of lpx.Method, not {given!r}")
    check_complete(given)
    if not hasattr(given, "name"):
        raise unnamed(given)
    return given.from_values(parameters)
