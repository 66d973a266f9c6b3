"""An experiment as plain data: which runs it consists of, and how to tabulate them.

Nothing here imports a method, so a results folder opens without the plugins that filled it.
"""

import hashlib
import itertools
import json
import math
from collections.abc import Container, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, Self, TypeAlias

from lpx.parameters import Parametrised, Value

Point: TypeAlias = Mapping[str, Value]
AxisValues: TypeAlias = dict[str, list[Value]]
"""The values that each parameter takes."""
Grid: TypeAlias = dict[str, list[Any]]
"""The same, but parameters may be paired: {"xEPS,xTOL": [[1, 10], [0.1, 1]]} has two points."""


def digest(content: str | bytes) -> str:
    data = content.encode(errors="surrogateescape") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:20]


def points(grid: Grid) -> Iterator[dict[str, Value]]:
    names = [name for key in grid for name in key.split(",")]
    for rows in itertools.product(*(_rows(key, values) for key, values in grid.items())):
        yield dict(zip(names, itertools.chain(*rows), strict=True))


def point_count(grid: Grid) -> int:
    return math.prod(map(len, grid.values()))


def restricted(grid: Grid, names: Container[str]) -> Grid:
    """The grid of these parameters alone, without the repeated values that this may leave."""
    kept: Grid = {}
    for key, values in grid.items():
        places = {name: i for i, name in enumerate(key.split(",")) if name in names}
        if places:
            rows = dict.fromkeys(tuple(r[i] for i in places.values()) for r in _rows(key, values))
            kept[",".join(places)] = [list(row) if len(row) > 1 else row[0] for row in rows]
    return kept


def axes_in(*grids: Grid) -> AxisValues:
    """Each parameter by itself, with its distinct values in the order of their first mention."""
    found: dict[str, dict[Value, None]] = {}
    for grid in grids:
        for key, values in grid.items():
            for i, name in enumerate(key.split(",")):
                found.setdefault(name, {}).update({row[i]: None for row in _rows(key, values)})
    return {name: list(values) for name, values in found.items()}


def _rows(key: str, values: list[Any]) -> list[list[Value]]:
    return values if "," in key else [[value] for value in values]


@dataclass(frozen=True)
class Component:
    """A family or a method, as one experiment uses it."""

    name: str
    label: str
    """A method's name in tables; for a family, the template of a problem's name."""
    revision: str
    defaults: dict[str, Value]
    """Of every parameter that it has."""
    settings: dict[str, Value]
    grid: Grid = field(default_factory=dict)
    """The axes of this method alone."""
    repeats: list[str] = field(default_factory=list)
    """The parameters whose values are repetitions."""
    step_kind: str = ""

    @property
    def is_built_in(self) -> bool:
        """The name does not tell, for a plug-in may take any."""
        return self.revision.isdecimal()

    def values(self, point: Point) -> dict[str, Value]:
        """Every parameter at a point of the grid. Axes that it does not declare pass it by."""
        return self.defaults | self.settings | {k: point[k] for k in self.defaults if k in point}

    def identity(self, point: Point) -> str:
        """Defaults are left out, so that a parameter added in a later release changes no key."""
        changed = {k: v for k, v in self.values(point).items() if v != self.defaults[k]}
        return json.dumps([self.name, self.revision, changed], sort_keys=True)


@dataclass(frozen=True)
class Code:
    """One version of a plug-in's class, and the marks by which it is recognised."""

    name: str
    revision: str
    """What keys its runs: its fingerprint, unless the folder knew this code by another mark."""
    fingerprint: str
    """Of the class and of all that it uses."""
    source: str
    """The folder, inside `plugins` of the results, that holds its text."""
    file: str
    """Of the text of its file, by which the first two releases keyed its runs."""

    @classmethod
    def of(cls, defined: type[Parametrised], fingerprint: str, source: str, file: str = "") -> Self:
        marked = f"{defined.revision}+{fingerprint}"
        return cls(defined.name, marked, marked, source, file and f"{defined.revision}+{file}")


@dataclass(frozen=True)
class ProblemFile:
    name: str
    path: str
    digest: str
    """Of its bytes."""
    reading: str = ""
    """A digest of the LP that lpx read from them. The first two releases stored none."""
    alias: str = ""
    """What keys its runs in place of `digest`, if the folder knew other bytes or another LP."""

    @property
    def key(self) -> str:
        return self.alias or self.digest


@dataclass(frozen=True)
class Layout:
    """What the table shows. Axes that are not among `rows` or `columns` become outer rows."""

    quantities: list[str] = field(default_factory=lambda: ["steps"])
    rows: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Published:
    """A table from a paper, with the set-up that it stands for."""

    source: str
    note: str
    quantity: str
    family: str
    method: str
    setup: dict[str, Value]
    """Parameters that differ from their defaults."""
    open: list[str]
    """Parameters that may have any value, for a study of what the paper leaves open."""
    axes: AxisValues
    """That of the rows, then that of the columns."""
    values: list[list[float | None]]
    """None is a dash."""


@dataclass(frozen=True)
class Instance:
    """One problem of an experiment."""

    name: str
    key: str
    index: int
    point: Point
    """Its place on the axes that belong to the family."""


@dataclass(frozen=True)
class Cell:
    """One method at one place on the remaining axes."""

    method: Component
    key: str
    point: Point
    """Its row of runs.csv, with the axes of [grid] that the method lacks and that repeat it."""

    @property
    def values(self) -> dict[str, Value]:
        """Of every parameter of its method."""
        return self.method.values(self.point)

    @property
    def own_point(self) -> Point:
        """Its place on the axes that are parameters of its method."""
        return {axis: value for axis, value in self.point.items() if axis in self.method.defaults}


def generated_instance(family: Component, point: Point, seed: int, index: int) -> Instance:
    name = family.label.format_map(family.values(point) | {"family": family.name, "index": index})
    return Instance(name, digest(f"{family.identity(point)} {seed} {index}"), index, point)


def run_key(instance: Instance, cell: Cell) -> str:
    return digest(instance.key + cell.key)


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    family: Component | None
    """None when the problems come from `files`."""
    files: list[ProblemFile]
    seed: int
    instances: int
    methods: list[Component]
    grid: Grid
    """The axes of [grid]. Each applies to the family, or to every method that has it."""
    layout: Layout
    published: Published | None
    digits: list[int] = field(default_factory=list)
    """The accuracies, in digits, at which the cost of each run is noted."""
    code: list[Code] = field(default_factory=list)
    """Every version of a plug-in that its folder has seen, the present ones first."""

    @cached_property
    def axes(self) -> AxisValues:
        """Those of [grid] and of single methods, with every value that a cell has on them."""
        names = axes_in(self.grid, *(method.grid for method in self.methods))
        fixed = ({a: [v] for a, v in self._fixed(m, names).items()} for m in self.methods)
        return axes_in(names, *fixed)

    @property
    def family_grid(self) -> Grid:
        return self.grid_of(self.family) if self.family else {}

    def grid_of(self, component: Component) -> Grid:
        """The axes that bear on the family or on one method."""
        return restricted(self.grid, component.defaults) | component.grid

    @property
    def components(self) -> list[Component]:
        return [self.family, *self.methods] if self.family else self.methods

    @property
    def settable(self) -> list[str]:
        """The keys that `--set` takes."""
        general = ["method", "family", "instances", "seed"] if self.family else ["method"]
        return [name for component in self.components for name in component.defaults] + general

    @property
    def run_count(self) -> int:
        """Of the rows of runs.csv."""
        variants = sum(point_count(method.grid) for method in self.methods)
        return self.instances * point_count(self.grid) * variants

    def problems(self) -> list[Instance]:
        if self.family is None:
            return [Instance(file.name, file.key, i, {}) for i, file in enumerate(self.files)]
        return [
            generated_instance(self.family, point, self.seed, index)
            for point in points(self.family_grid)
            for index in range(self.instances)
        ]

    def cells(self) -> list[Cell]:
        return [cell for method in self.methods for cell in self.cells_of(method)]

    def cells_of(self, method: Component) -> list[Cell]:
        family_axes = self.family_grid
        shared = {key: values for key, values in self.grid.items() if key not in family_axes}
        fixed = self._fixed(method, self.axes)
        return [
            Cell(method, digest(method.identity(point)), point | fixed)
            for point in points(shared | method.grid)
        ]

    def _fixed(self, method: Component, axes: AxisValues) -> dict[str, Value]:
        """Its values of the parameters that are axes of other methods only."""
        varied = {name for key in [*self.grid, *method.grid] for name in key.split(",")}
        return {k: v for k, v in method.values({}).items() if k in axes and k not in varied}

    def runs(self) -> Iterator[tuple[str, Instance, Cell]]:
        for instance, cell in itertools.product(self.problems(), self.cells()):
            yield run_key(instance, cell), instance, cell

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        nested: dict[str, Any] = {
            "family": data["family"] and Component(**data["family"]),
            "files": [ProblemFile(**file) for file in data["files"]],
            "methods": [Component(**method) for method in data["methods"]],
            "code": [Code(**code) for code in data.get("code", [])],
            "layout": Layout(**data["layout"]),
            "published": data["published"] and Published(**data["published"]),
        }
        return cls(**(data | nested))
