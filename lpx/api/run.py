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
from lpx.experiment.resolve import INDEX, Overrides, only_config, only_point, resolve_family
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
    """Problem `index`, from 0, of a sweep of this config.

    `config` is what `lpx.sweep` takes, or a family: its name or its class. `parameters` are `seed`
    and those of the family, such as `size`; each of the family's axes needs one value.
    """
    if isinstance(config, type) or _names_a_family(config, plugins):
        config = {"problem": {"family": config}}
    request = make_request(config, None, parameters, plugins=plugins)
    catalog = Catalog.with_plugins(request.plugins)
    chosen = only_config(request.configs())
    family, axes, seed = resolve_family(chosen, Overrides(request.settings), catalog)
    return generated(catalog, family, only_point(axes), seed, int(INDEX.check("index", index)))


def read(path: AnyPath, sense: str | None = None) -> InequalityLP | GeneralLP:
    """The problem in a file, as a sweep reads it. A `sense`, "max" or "min", replaces its own."""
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
    """Run a method, given by its name or its class, on a problem or a problem file.

    It takes the steps of a sweep's run with these `parameters`. The result has `status`, `steps`,
    `x`, `trace` and `plot()`. An exception in the method is raised, where a sweep stores `crashed`.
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
    if not isinstance(config, str) or config in built_in_configs():
        return False
    return Catalog.with_plugins(plugin_sources(plugins)).has_family(config)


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
