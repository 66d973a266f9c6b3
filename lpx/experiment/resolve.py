"""From a config and the user's overrides to a checked experiment."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from lpx.errors import InputError, unknown
from lpx.experiment.catalog import Catalog
from lpx.experiment.config import Config, Section
from lpx.experiment.definition import (
    Cell,
    Component,
    Experiment,
    Grid,
    Instance,
    Layout,
    ProblemFile,
    generated_instance,
    points,
)
from lpx.experiment.grid import Draft, Settings, check_combinations, check_names, make_grid
from lpx.experiment.published import read_published
from lpx.parameters import Parameter, Value, show

MOST_RUNS = 2_000_000
COUNTS = {
    "instances": Parameter(1, "problems of each kind", at_least=1),
    "seed": Parameter(0, "with the index, it fixes a problem", at_least=0),
}
_SECTIONS = ("title", "problem", "method", "grid", "table", "published")


@dataclass(frozen=True)
class Overrides:
    settings: Settings = field(default_factory=dict)
    """The values for a parameter, or for `instances`, `seed`, `family` or `method`."""
    files: Sequence[ProblemFile] = ()


def resolve_all(
    configs: Sequence[Config], overrides: Overrides, catalog: Catalog
) -> list[Experiment]:
    """A setting applies to each experiment that has such a parameter, and must apply to one."""
    experiments = [resolve(config, overrides, catalog) for config in configs]
    known = [name for experiment in experiments for name in experiment.settable]
    for name in overrides.settings:
        if name in known:
            continue
        if overrides.files and name in ("size", "family", *COUNTS):
            raise InputError(f"{name} has no meaning for problems that come from files")
        raise unknown("parameter", name, known)
    return experiments


def resolve(config: Config, overrides: Overrides, catalog: Catalog) -> Experiment:
    content = config.content.only(*_SECTIONS)
    problem = content.section("problem")
    family = None if overrides.files else _family(problem, overrides, catalog)
    methods = _methods(content, overrides, catalog)
    drafts = [family, *methods] if family else methods
    replaced = bool(overrides.files or overrides.settings.keys() & {"family", "method"})
    grid = make_grid(content.section("grid"), overrides.settings, drafts, replaced=replaced)
    for name in [*grid, *overrides.settings]:
        if family and family.declares(name) and any(m.declares(name) for m in methods):
            raise InputError(f"{name} is a parameter of both the family and a method")
    instances, seed = (_count(name, problem, overrides) for name in COUNTS)
    experiment = Experiment(
        name=config.name,
        title=content.get("title", str, config.name),
        family=family.component(catalog) if family else None,
        files=list(overrides.files),
        seed=seed,
        instances=len(overrides.files) or instances,
        methods=[method.component(catalog) for method in methods],
        grid=grid,
        layout=_layout(content, grid),
        published=read_published(content.section("published")),
    )
    if experiment.run_count > MOST_RUNS:
        raise InputError(
            f"the grid and the instances make {experiment.run_count:,} runs; "
            f"a sweep takes at most {MOST_RUNS:,}"
        )
    check_combinations(drafts, grid)
    return experiment


def resolve_family(
    config: Config, overrides: Overrides, catalog: Catalog
) -> tuple[Component, Grid, int]:
    """The family, its axes and the seed: all that making a problem needs, and no method."""
    content = config.content.only(*_SECTIONS)
    problem = content.section("problem")
    family = _family(problem, overrides, catalog)
    for name in overrides.settings.keys() - {"family", "seed", *family.kind.parameters()}:
        raise unknown(f"parameter of {family.kind.name}", name, family.kind.parameters())
    grid = make_grid(content.section("grid"), overrides.settings, [family], replaced=True)
    return family.component(catalog), grid, _count("seed", problem, overrides)


def _single(name: str, overrides: Overrides, otherwise: object) -> object:
    values = overrides.settings.get(name, [otherwise])
    if len(values) != 1:
        raise InputError(f"{name} takes one value and cannot be an axis")
    return values[0]


def _count(name: str, problem: Section, overrides: Overrides) -> int:
    declared = COUNTS[name]
    given = _single(name, overrides, problem.entries.get(name, declared.default))
    return int(declared.check(name, given))


def _family(problem: Section, overrides: Overrides, catalog: Catalog) -> Draft:
    configured = problem.get("family", str, "popov")
    name = str(_single("family", overrides, configured))
    kind = catalog.family(name)
    settings = problem.without("family", *COUNTS) if name == configured else {}
    check_names(settings, "[problem]", [*kind.parameters(), "family", *COUNTS])
    return Draft(kind, kind.label, settings)


def _methods(content: Section, overrides: Overrides, catalog: Catalog) -> list[Draft]:
    configured = {}
    for section in content.sections("method"):
        label = section.get("label", str, section.get("name", str))
        if label in configured:
            raise InputError(f"two methods are called {label!r}; give one a label")
        configured[label] = section
    labels = dict.fromkeys(
        str(label).strip() for label in overrides.settings.get("method", configured)
    )
    if not labels:
        raise InputError("the config lacks a [method]")
    drafts = []
    for label in labels:
        section = configured.get(label, Section("[method]", {"name": label}))
        kind = catalog.method(section.get("name", str))
        check_names(section.entries, "[method]", [*kind.parameters(), "name", "label"])
        drafts.append(Draft(kind, label, section.without("name", "label")))
    return drafts


def _layout(content: Section, grid: Grid) -> Layout:
    table = content.section("table").only("quantity", "rows", "columns")
    rows, columns = table.names("rows"), table.names("columns")
    axes = ["problem", "method", *grid]
    check_names(rows + columns, "[table]", [*axes, *content.section("grid").entries])
    if len(set(rows + columns)) < len(rows + columns):
        raise InputError("[table] names an axis twice")
    if "columns" not in table.entries:
        columns = [axis for axis in grid if axis not in rows][-1:]
    layout = Layout(rows=[a for a in rows if a in axes], columns=[a for a in columns if a in axes])
    return replace(layout, quantities=table.names("quantity") or layout.quantities)


INDEX = Parameter(0, "which problem, from 0", at_least=0)


def only_config(configs: list[Config]) -> Config:
    if len(configs) > 1:
        names = ", ".join(config.reference or config.name for config in configs)
        raise InputError(f"name one experiment as the config: {names}")
    return configs[0]


def only_point(grid: Grid, option: str = "") -> dict[str, Value]:
    """The point of a grid that has just one. `option` goes before each KEY=VALUE of the advice."""
    if several := {axis: values for axis, values in grid.items() if len(values) > 1}:
        ranges = "; ".join(f"{axis} is {', '.join(map(show, v))}" for axis, v in several.items())
        advice = (" " if option else ", ").join(
            f"{option}{axis}={show(values[0])}" for axis, values in several.items()
        )
        raise InputError(f"choose one value on each axis, as in {advice} ({ranges})")
    return next(points(grid))


def only_run(experiment: Experiment, index: int) -> tuple[Instance, Cell]:
    """Problem `index` and the cell of an experiment that `--set` has narrowed down to one."""
    index = int(INDEX.check("index", index))
    method, family = experiment.methods[0], experiment.family
    labels: Grid = {"method": [each.label for each in experiment.methods]}
    declared = {*method.defaults, *experiment.family_grid}
    bearing = {axis: values for axis, values in experiment.grid.items() if axis in declared}
    point = only_point(labels | bearing, "--set ")
    cell = experiment.cells()[0]
    cell = Cell(method, cell.key, {k: v for k, v in cell.point.items() if k in declared})
    if family is not None:
        place = {axis: point[axis] for axis in experiment.family_grid}
        return generated_instance(family, place, experiment.seed, index), cell
    if index >= len(experiment.files):
        raise InputError(f"index must be less than {len(experiment.files)}, the number of files")
    return experiment.problems()[index], cell
