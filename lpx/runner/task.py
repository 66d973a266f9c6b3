"""What a worker does: make one problem, and run on it cells that share a model."""

import functools
import math
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import scipy.linalg  # noqa: F401 (its BLAS must be loaded before threads can be pinned)
from threadpoolctl import ThreadpoolController

from lpx.experiment.catalog import Catalog
from lpx.experiment.problem_files import FileContent
from lpx.methods.base import Status
from lpx.methods.driver import Outcome, run_together
from lpx.parameters import Value
from lpx.problems.base import Answer, Problem
from lpx.problems.random_stream import RandomStream
from lpx.runner.measuring import SharedReferences
from lpx.solver.reference import Finder, Referee
from lpx.store.record import Record, TracePoint

MOST_TRACE_POINTS = 100
Deliver: TypeAlias = Callable[[list[Record]], None]


@dataclass(frozen=True)
class Generated:
    """The recipe for a problem of a family."""

    catalog: Catalog
    family: str
    values: tuple[tuple[str, Value], ...]
    seed: int
    index: int

    def load(self) -> Problem:
        family = self.catalog.family(self.family).from_values(dict(self.values))
        return family.generate(RandomStream(self.seed, self.index))


@dataclass(frozen=True)
class Task:
    """All that a worker needs: it reads no file of the user's."""

    catalog: Catalog
    problem: Generated | FileContent
    method: str
    cells: dict[str, dict[str, Value]]
    """The method's parameters, by the key of the run."""
    time_limit: float
    traced: bool
    perturbation: int
    """If not 0, it seeds a change in the last bits of the problem."""
    references: str | None = None
    """The folder in which workers share reference optima."""


def execute(task: Task, deliver: Deliver | None = None) -> list[Record]:
    """A record for each cell, whatever happens. Those that end early also go to `deliver`."""
    try:
        return _run(task, deliver)
    except (Exception, SystemExit) as error:
        if len(task.cells) == 1:
            return [
                Record(key, Status.CRASHED, 0, 0.0, message=_describe(error)) for key in task.cells
            ]
    # Cells that shared a task must not share a fault.
    records = []
    for key, values in task.cells.items():
        records += execute(replace(task, cells={key: values}))
        if deliver:
            deliver(records[-1:])
    return records


def _run(task: Task, deliver: Deliver | None) -> list[Record]:
    kind = task.catalog.method(task.method)
    # Thread counts change rounding. The limit is never lifted: under Dask another task may be
    # running in this process.
    _thread_pools().limit(limits=1)
    references = SharedReferences(task.references, task.time_limit)
    referee = _referee(task.problem, task.perturbation, references)
    problem, cells = referee.problem, [kind.from_values(values) for values in task.cells.values()]
    keys, made = list(task.cells), dict[int, Record]()

    def records_of(outcomes: Mapping[int, Outcome]) -> list[Record]:
        for place in outcomes.keys() - made.keys():
            figures = referee.figures(cells[place], outcomes[place])
            made[place] = _record(keys[place], outcomes[place], figures, task.time_limit)
        return [made[place] for place in outcomes]

    outcomes = run_together(
        cells,
        problem,
        time_limit=task.time_limit,
        watch=functools.partial(_trace_point, problem) if task.traced else None,
        ended=(lambda outcomes: deliver(records_of(outcomes))) if deliver else None,
    )
    return records_of(dict(enumerate(outcomes)))


_thread_pools = functools.cache(ThreadpoolController)


@functools.lru_cache(maxsize=1)
def _load(source: Generated | FileContent) -> Problem:
    """Consecutive tasks mostly share their problem."""
    return source.load()


@functools.lru_cache(maxsize=1)
def _referee(source: Generated | FileContent, perturbation: int, find: Finder) -> Referee:
    problem = _load(source)
    return Referee(
        problem.perturbed(RandomStream(perturbation, 0)) if perturbation else problem, find
    )


def _record(key: str, outcome: Outcome, figures: dict[str, float], time_limit: float) -> Record:
    stride = math.ceil(len(outcome.trace) / MOST_TRACE_POINTS) or 1
    return Record(
        key,
        outcome.status,
        outcome.steps,
        round(outcome.seconds, 4),
        {name: float(value) for name, value in figures.items() if math.isfinite(value)},
        outcome.message,
        time_limit if outcome.status == Status.TIME_LIMIT else None,
        [*outcome.trace[:-1:stride], *outcome.trace[-1:]],
    )


def _trace_point(problem: Problem, step: int, answer: Answer) -> TracePoint:
    figures = problem.measure(answer)
    shown = figures.get("error"), figures.get("violation"), answer.penalty
    return TracePoint(step, *map(_three_digits, shown))


def _three_digits(value: float | None) -> float | None:
    return float(f"{value:.3g}") if value is not None and math.isfinite(value) else None


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.filename).name}, line {frame.lineno})"
