"""From a config and the user's overrides to a checked experiment, or to one run of it."""

from collections.abc import Iterable, Sequence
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
    axes_in,
    generated_instance,
    points,
)
from lpx.experiment.grid import Draft, Settings, check_names, make_grid, names_in
from lpx.experiment.plugins import fault
from lpx.experiment.published import read_published
from lpx.parameters import Parameter, Value, show

MOST_RUNS = 2_000_000
COUNTS = {
    "instances": Parameter(1, "problems of each kind", at_least=1),
    "seed": Parameter(0, "with the index, it fixes a problem", at_least=0),
}
_SECTIONS = ("title", "problem", "method", "grid", "table", "published", "digits")
DIGITS = Parameter(1, "correct digits at which a cost is noted", at_least=1, at_most=16)
INDEX = Parameter(0, "which problem, from 0", at_least=0)


@dataclass(frozen=True)
class Overrides:
    settings: Settings = field(default_factory=dict)
    """The values for a parameter, or for `instances`, `seed`, `family` or `method`."""
    files: Sequence[ProblemFile] = ()
    digits: object = None
    """Text such as "2,4,6", a number or several. None leaves those of the config."""


def resolve_all(
    configs: Sequence[Config], overrides: Overrides, catalog: Catalog
) -> list[Experiment]:
    """A setting applies to each experiment that has such a parameter, and must apply to one."""
    experiments = [resolve(config, overrides, catalog) for config in configs]
    known = dict.fromkeys(name for experiment in experiments for name in experiment.settable)
    for name in overrides.settings:
        if name in known:
            continue
        if overrides.files and name in ("size", "family", *COUNTS):
            raise InputError(f"{name} has no meaning for problems that come from files")
        if "," in name:
            raise InputError(f'a paired axis such as "{name}" belongs in the [grid] of a config')
        raise unknown("parameter", name, known)
    if (total := sum(experiment.run_count for experiment in experiments)) > MOST_RUNS:
        raise InputError(
            f"the methods, the grid and the instances make {total:,} runs; "
            f"a sweep takes at most {MOST_RUNS:,}"
        )
    for experiment in experiments:
        _check_combinations(experiment, catalog)
    return experiments


def resolve(config: Config, overrides: Overrides, catalog: Catalog) -> Experiment:
    content, settings = config.content.only(*_SECTIONS), overrides.settings
    problem = content.section("problem")
    family = None if overrides.files else _family(problem, settings, catalog)
    methods = _methods(content, settings, catalog)
    drafts = [family, *methods] if family else methods
    replaced = bool(overrides.files or settings.keys() & {"family", "method"})
    axes = content.section("grid").entries
    grid = make_grid(axes, settings, drafts, replaced=replaced)
    if family:
        _check_apart(family, methods, [*grid, *settings])
    own = [method.component(catalog, settings) for method in methods]
    # Several values of `seed` can be meant only for a method that has such a parameter.
    varied = axes_in(grid, *(method.grid for method in own))
    single = {k: v for k, v in settings.items() if len(varied.get(k, ())) < 2}
    instances, seed = (_count(name, problem, single) for name in COUNTS)
    experiment = Experiment(
        name=config.name,
        title=content.get("title", str, config.name),
        family=family.component(catalog, settings) if family else None,
        files=list(overrides.files),
        seed=seed,
        instances=len(overrides.files) or instances,
        methods=own,
        grid=grid,
        layout=Layout(),
        published=read_published(content.section("published")),
        digits=_digits(content, overrides),
    )
    code = list(catalog.sources(experiment.components))
    return replace(experiment, layout=_layout(content, experiment), code=code)


def resolve_family(
    config: Config, settings: Settings, catalog: Catalog
) -> tuple[Component, Grid, int]:
    """The family, its axes and the seed: all that making a problem needs, and no method."""
    content = config.content.only(*_SECTIONS)
    problem = content.section("problem")
    family = _family(problem, settings, catalog)
    for name in settings.keys() - {"family", "seed", *family.kind.parameters()}:
        raise unknown(f"parameter of {family.kind.name}", name, family.kind.parameters())
    grid = make_grid(content.section("grid").entries, settings, [family], replaced=True)
    return family.component(catalog, settings), grid, _count("seed", problem, settings)


def _single(name: str, settings: Settings, otherwise: object) -> object:
    values = settings.get(name, [otherwise])
    if len(values) != 1:
        raise InputError(f"{name} takes one value and cannot be an axis")
    return values[0]


def _count(name: str, problem: Section, settings: Settings) -> int:
    declared = COUNTS[name]
    given = _single(name, settings, problem.entries.get(name, declared.default))
    return int(declared.check(name, given))


def _family(problem: Section, settings: Settings, catalog: Catalog) -> Draft:
    configured = problem.get("family", str, "popov")
    name = str(_single("family", settings, configured))
    kind = catalog.family(name)
    entries = problem.without("family", *COUNTS) if name == configured else {}
    check_names(entries, "[problem]", [*kind.parameters(), "family", *COUNTS])
    return Draft(kind, kind.label, entries)


def _methods(content: Section, settings: Settings, catalog: Catalog) -> list[Draft]:
    configured = {}
    for section in content.sections("method"):
        label = section.get("label", str, section.get("name", str))
        if label in configured:
            raise InputError(f"two methods are called {label!r}; give one a label")
        configured[label] = section
    labels = dict.fromkeys(str(label).strip() for label in settings.get("method", configured))
    if not labels:
        raise InputError("the config lacks a [method]")
    drafts = []
    for label in labels:
        section = configured.get(label, Section("[method]", {"name": label}))
        kind = catalog.method(section.get("name", str))
        check_names(section.entries, "[method]", [*kind.parameters(), "name", "label"])
        drafts.append(Draft.of_method(kind, label, section.without("name", "label")))
    return drafts


def _check_apart(family: Draft, methods: list[Draft], keys: list[str]) -> None:
    """An axis or a setting bears either on the problems or on the methods."""
    for key in [*keys, *(key for method in methods for key in method.axes)]:
        names = names_in([key])
        of_family = [name for name in names if family.declares(name)]
        of_methods = [name for name in names if any(m.declares(name) for m in methods)]
        for name in set(of_family) & set(of_methods):
            raise InputError(f"{name} is a parameter of both the family and a method")
        if of_family and of_methods:
            raise InputError(
                f"{of_family[0]} is a parameter of the family and {of_methods[0]} one of a method, "
                "so they cannot be paired; make a [[part]] for each pair"
            )


def _check_combinations(experiment: Experiment, catalog: Catalog) -> None:
    """A class may refuse values that are each in range but do not go together."""
    for part in experiment.components:
        kind = catalog.family(part.name) if part is experiment.family else catalog.method(part.name)
        for point in points(experiment.grid_of(part)):
            try:
                kind.from_values(part.settings | point)
            except InputError:
                raise
            except Exception as error:  # in a user's class
                raise InputError(f"{part.name} fails: {fault(error)}") from error


def _digits(content: Section, overrides: Overrides) -> list[int]:
    given = content.entries.get("digits", []) if overrides.digits is None else overrides.digits
    if isinstance(given, str):
        given = given.split(",")
    several = given if isinstance(given, Iterable) else [given]
    return sorted({int(DIGITS.check("each of digits", count)) for count in several})


def _layout(content: Section, experiment: Experiment) -> Layout:
    table = content.section("table").only("quantity", "rows", "columns")
    rows, columns = names_in(table.names("rows")), names_in(table.names("columns"))
    axes = ["problem", "method", *experiment.axes]
    configured = [*content.section("grid").entries]
    for method in content.sections("method"):
        configured += [key for key, value in method.entries.items() if isinstance(value, list)]
    check_names(rows + columns, "[table]", [*axes, *names_in(configured)])
    if len(set(rows + columns)) < len(rows + columns):
        raise InputError("[table] names an axis twice")
    if "columns" not in table.entries:
        columns = _default_columns(experiment, rows)
    layout = Layout(rows=[a for a in rows if a in axes], columns=[a for a in columns if a in axes])
    return replace(layout, quantities=table.names("quantity") or layout.quantities)


def _default_columns(experiment: Experiment, rows: list[str]) -> list[str]:
    """The last axis of [grid] that is not among the rows. A sole method's own axes count too."""
    own = experiment.methods[0].grid if len(experiment.methods) == 1 else {}
    repeats = [name for component in experiment.components for name in component.repeats]
    for key in reversed(experiment.grid | own):
        if {*rows, *repeats}.isdisjoint(names_in([key])):
            return names_in([key])
    return []


def only_config(configs: list[Config]) -> Config:
    if len(configs) > 1:
        names = ", ".join(config.reference or config.name for config in configs)
        raise InputError(f"name one experiment as the config: {names}")
    return configs[0]


def only_point(grid: Grid, option: str = "") -> dict[str, Value]:
    """The point of a grid that has just one. `option` goes before each KEY=VALUE of the advice."""
    if several := {axis: values for axis, values in axes_in(grid).items() if len(values) > 1}:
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
    point = only_point(labels | experiment.family_grid | experiment.grid_of(method), "--set ")
    cell = experiment.cells()[0]
    cell = replace(cell, point=cell.own_point)
    if family is not None:
        place = {axis: point[axis] for axis in names_in(experiment.family_grid)}
        return generated_instance(family, place, experiment.seed, index), cell
    if index >= len(experiment.files):
        raise InputError(f"index must be less than {len(experiment.files)}, the number of files")
    return experiment.problems()[index], cell
