"""Checking an experiment, cutting it into pieces of work, and sharing them out."""

import heapq
import inspect
import logging
import math
import tempfile
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

from lpx.errors import InputError
from lpx.experiment.catalog import Catalog, is_built_in
from lpx.experiment.definition import Cell, Component, Experiment, Grid, Instance, points, run_key
from lpx.experiment.plugins import fault
from lpx.experiment.problem_files import FileContent, dimensions_of
from lpx.files.formats import ARRAY_SUFFIXES, suffix_of
from lpx.files.read_write import read_problem
from lpx.methods.base import Cost, Form, Method, form_of
from lpx.methods.popov.base import PopovMethod
from lpx.methods.posing import takes
from lpx.parameters import show
from lpx.problems.base import Dimensions, Family, Problem
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP
from lpx.problems.random_stream import RandomStream
from lpx.runner.task import Generated, Task
from lpx.store.journal import Record

log = logging.getLogger(__name__)
Kinds: TypeAlias = dict[str, type[Method[Any, Any]]]
# In the papers' grids, k cells that share iterates cost about k^0.6 runs.
SHARING_EXPONENT = 0.6
# As many fill the widest kernel, and more would only hold more iterates in memory.
MOST_JOINED = 16


class Piece(NamedTuple):
    """One problem, and cells that share iterates on it. It becomes a task, or part of one."""

    instance: Instance
    cells: tuple[Cell, ...]
    dimensions: Dimensions
    run_cost: Cost
    model: Hashable
    """Pieces of a problem that agree in it differ only in their starts."""

    @property
    def keys(self) -> list[str]:
        return [run_key(self.instance, cell) for cell in self.cells]

    @property
    def flops(self) -> float:
        return self.run_cost.flops * len(self.cells) ** SHARING_EXPONENT

    def only(self, wanted: Callable[[str], bool]) -> Self:
        """With the cells whose runs are wanted, by their keys."""
        kept = (cell for cell in self.cells if wanted(run_key(self.instance, cell)))
        return self._replace(cells=tuple(kept))


class Shard(NamedTuple):
    number: int
    total: int

    @classmethod
    def parse(cls, text: str) -> Self:
        number, _, total = text.partition("/")
        if not (number.isdecimal() and total.isdecimal() and int(number) < int(total)):
            raise InputError(f"a shard is I/N with I from 0 to N - 1, not {text!r}")
        return cls(int(number), int(total))


def plan(experiment: Experiment, catalog: Catalog) -> list[Piece]:
    """Every run once, problem by problem."""
    _check_pairings(experiment, catalog)
    _warn_of_no_digits(experiment, catalog)
    groups = _sharing_groups(experiment.cells(), catalog)
    methods = [catalog.method_of(cells[0]) for cells in groups]
    models = [_model_of(method) for method in methods]

    @cache  # most problems of a family have the same dimensions
    def costs(dimensions: Dimensions) -> list[Cost]:
        return [method.cost(dimensions) for method in methods]

    return [
        Piece(instance, cells, dimensions, cost, model)
        for instance, dimensions in sized_problems(experiment, catalog)
        for cells, cost, model in zip(groups, costs(dimensions), models, strict=True)
    ]


def _model_of(method: Method[Any, Any]) -> Hashable:
    return method.name, *(
        getattr(method, name)
        for name, declared in method.parameters().items()
        if not (declared.decision_only or declared.start_only)
    )


def _sharing_groups(cells: list[Cell], catalog: Catalog) -> list[tuple[Cell, ...]]:
    groups: dict[object, list[Cell]] = defaultdict(list)
    # An axis that a method does not declare repeats its runs; they are made once.
    for cell in {cell.key: cell for cell in cells}.values():
        declared = catalog.method(cell.method.name).parameters()
        shared = tuple(v for name, v in cell.values.items() if not declared[name].decision_only)
        groups[cell.method.name, shared].append(cell)
    return [tuple(group) for group in groups.values()]


def sized_problems(
    experiment: Experiment, catalog: Catalog
) -> Iterable[tuple[Instance, Dimensions]]:
    family = experiment.family
    for instance in {instance.key: instance for instance in experiment.problems()}.values():
        if family is None:
            file = experiment.files[instance.index]
            dimensions = dimensions_of(file.path, file.digest)
        elif instance.index == 0:  # it stands for the instances that follow it
            try:
                dimensions = catalog.family_at(family, instance.point).dimensions()
            except Exception as error:  # a user's family; without it there is nothing to run
                values = (f"{k}={show(v)}" for k, v in family.values(instance.point).items())
                problem = ", ".join(["index 0", *values])
                raise InputError(
                    f"family {family.name} fails on the problem with {problem}: {fault(error)}"
                ) from error
        yield instance, dimensions


def shares(pieces: list[Piece], total: int) -> dict[int, list[Piece]]:
    """The pieces of each shard that has any. Stored runs play no part, so all shards agree.

    The dearest piece goes to the least loaded shard. The forecast cannot tell a slow cell from a
    quick one, so like cells are dealt out one after another and every shard gets its part of each.
    """
    loads = [(0.0, number) for number in range(min(total, len(pieces)))]
    owners: dict[int, int] = {}
    for i in sorted(range(len(pieces)), key=lambda i: (-pieces[i].flops, pieces[i].cells[0].key)):
        load, owners[i] = loads[0]
        heapq.heapreplace(loads, (load + max(pieces[i].flops, 1), owners[i]))
    by_shard: dict[int, list[Piece]] = defaultdict(list)
    for i, piece in enumerate(pieces):
        by_shard[owners[i]].append(piece)
    return dict(by_shard)


def unsettled(pieces: list[Piece], records: Mapping[str, Record], time_limit: float) -> list[Piece]:
    """The pieces, less the cells that are stored."""
    settled = {key for key, record in records.items() if record.settles(time_limit)}
    if not settled:
        return pieces
    rests = (piece.only(lambda key: key not in settled) for piece in pieces)
    return [rest for rest in rests if rest.cells]


def run_count(pieces: Iterable[Piece]) -> int:
    return sum(len(piece.cells) for piece in pieces)


def describe(instance: Instance, cell: Cell) -> str:
    """A run in words, such as "popov-003 smooth-penalty xEPS=1 xTOL=10"."""
    place = [f"{axis}={show(value)}" for axis, value in {**instance.point, **cell.point}.items()]
    return " ".join([instance.name, cell.method.label, *place])


@dataclass(frozen=True)
class TaskMaker:
    """Tasks are made only as workers ask for them, since they may carry whole files."""

    experiment: Experiment
    catalog: Catalog
    time_limit: float = math.inf
    perturbation: int = 0
    traces: bool = True

    def __call__(self, piece: Piece) -> Task:
        return Task(
            self.catalog,
            self.source(piece.instance),
            piece.cells[0].method.name,
            {run_key(piece.instance, cell): cell.values for cell in piece.cells},
            self.time_limit,
            traced=self.traces and piece.instance.index == 0,
            perturbation=self.perturbation,
            references=self._references.name if self._references else None,
            digits=bool(self.experiment.digits),
        )

    @cached_property
    def _references(self) -> tempfile.TemporaryDirectory[str] | None:
        """It goes when this object does. The built-in families know their solutions."""
        family = self.experiment.family
        if family and family.is_built_in:
            return None
        return tempfile.TemporaryDirectory(prefix="lpx-", ignore_cleanup_errors=True)

    def source(self, instance: Instance) -> Generated | FileContent:
        family = self.experiment.family
        if family is None:
            return FileContent.of(self.experiment.files[instance.index])
        values = tuple(family.values(instance.point).items())
        return Generated(self.catalog, family.name, values, self.experiment.seed, instance.index)


def bundled(pieces: Sequence[Piece], workers: int) -> list[Piece]:
    """The same runs: in bundles for as many rounds as keep every worker busy, then piece by piece.

    So few problems on many cores stay in small tasks.
    """
    alike: dict[Hashable, list[Piece]] = defaultdict(list)
    for piece in pieces:
        alike[piece.instance.key, piece.model].append(piece)
    groups = [
        group[first : first + MOST_JOINED]
        for group in alike.values()
        for first in range(0, len(group), MOST_JOINED)
    ]
    joinable = [group for group in groups if len(group) > 1]
    joined = joinable[: len(joinable) - len(joinable) % workers]
    taken = {id(piece) for group in joined for piece in group}
    return [*map(_joined, joined), *(piece for piece in pieces if id(piece) not in taken)]


def _joined(group: list[Piece]) -> Piece:
    return group[0]._replace(cells=tuple(cell for piece in group for cell in piece.cells))


def _check_pairings(experiment: Experiment, catalog: Catalog) -> None:
    """Files hold LPs, which can be put in any form. A family may make something else."""
    kinds = {method.label: catalog.method(method.name) for method in experiment.methods}
    if not any(map(form_of, kinds.values())):
        return
    if experiment.family is None:
        paths = [Path(file.path) for file in experiment.files]
        arrays = (path for path in paths if suffix_of(path) in ARRAY_SUFFIXES)
        _warn_of_open_signs(kinds, ((str(path), read_problem(path)) for path in arrays))
        return
    family, unfit = f"family {experiment.family.name}", []
    for problem in _samples(experiment.family, experiment.family_grid, catalog):
        unfit = [label for label, kind in kinds.items() if not takes(kind, problem)]
        if not unfit:
            _warn_of_open_signs(kinds, [(family, problem)])
            return
    for label in unfit:
        mismatch = f"method {label} takes linear programs only, and {family} makes other problems"
        if not issubclass(kinds[label], PopovMethod):
            raise InputError(mismatch)
        if len(unfit) == len(kinds):  # the first release ran such a sweep
            log.warning("warning: %s; its runs end as unsuitable", mismatch)


def _warn_of_open_signs(kinds: Kinds, problems: Iterable[tuple[str, Problem]]) -> None:
    """Without a known solution, methods that read an `InequalityLP` differently solve two LPs."""
    forms = {label: form_of(k) for label, k in kinds.items() if form_of(k) or is_built_in(k)}
    free = [label for label, form in forms.items() if form is Form.FREE]
    signed = [label for label, form in forms.items() if form is not Form.FREE]
    for name, problem in problems if free and signed else ():
        if isinstance(problem, InequalityLP) and problem.xo is None:
            log.warning(
                f"warning: {name} leaves the sign of x open: {free[0]} takes x as free, and "
                f"{signed[0]} as x >= 0. State the bounds for both to solve the same LP"
            )


def _warn_of_no_digits(experiment: Experiment, catalog: Catalog) -> None:
    if experiment.digits and (family := experiment.family):
        samples = _samples(family, experiment.family_grid, catalog)
        if not all(isinstance(problem, InequalityLP | GeneralLP) for problem in samples):
            log.warning(
                f"warning: digits are measured on LPs only, and family {family.name} makes other "
                "problems; for those the columns stay empty"
            )


def _samples(family: Component, grid: Grid, catalog: Catalog) -> Iterator[Problem]:
    """A problem for each place on the family's axes."""
    if _makes_dear_lps(catalog.family(family.name)):
        return
    for point in points(grid):
        try:
            problem = catalog.family_at(family, point).generate(RandomStream(0, 0))
        except Exception:  # planning or the runs will tell
            return
        yield problem


def _makes_dear_lps(kind: type[Family]) -> bool:
    """A family with `dimensions` of its own is taken at its annotation."""
    made = inspect.signature(kind.generate).return_annotation
    return kind.dimensions is not Family.dimensions and made in (InequalityLP, GeneralLP)
