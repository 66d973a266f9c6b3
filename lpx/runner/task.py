"""What a worker does: make one problem, and run on it cells that share a model."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeAlias

import scipy.linalg  # noqa: F401 (its BLAS must be loaded before threads can be pinned)
from threadpoolctl import ThreadpoolController

from lpx.experiment.catalog import Catalog
from lpx.experiment.plugins import fault
from lpx.experiment.problem_files import FileContent
from lpx.methods.base import Method, Status
from lpx.methods.driver import Outcome, Snapshot, run_together
from lpx.parameters import Value
from lpx.problems.base import Problem
from lpx.problems.random_stream import RandomStream
from lpx.runner.measuring import Finder, Measurer, SharedReferences
from lpx.store.journal import MOST_DIGITS, Record, TracePoint

MOST_TRACE_POINTS = 100
_TRACE_SPACING = 1.01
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
    digits: bool = False
    """Whether to note when each run first has 1, 2, ... digits."""


def execute(task: Task, deliver: Deliver | None = None) -> list[Record]:
    """A record for each cell, whatever happens. Those that end early also go to `deliver`."""
    observer = _StepLog(task)
    try:
        return _run(task, observer, deliver)
    except (Exception, SystemExit) as error:
        if len(task.cells) == 1:
            (key,), reached = task.cells, observer.reached(observer.latest)
            return [Record(key, Status.CRASHED, 0, 0.0, message=fault(error), reached=reached)]
    # Cells that shared a task must not share a fault.
    records = []
    for key, values in task.cells.items():
        records += execute(replace(task, cells={key: values}))
        if deliver:
            deliver(records[-1:])
    return records


def _run(task: Task, observer: "_StepLog", deliver: Deliver | None) -> list[Record]:
    kind = task.catalog.method(task.method)
    # Thread counts change rounding. The limit is never lifted: under Dask another task may be
    # running in this process.
    _thread_pools().limit(limits=1)
    references = SharedReferences(task.references, task.time_limit)
    measurer = _measurer(task.problem, task.perturbation, references)
    cells = [kind.from_values(values) for values in task.cells.values()]
    keys, made = list(task.cells), dict[int, Record]()

    def record(place: int, outcome: Outcome) -> Record:
        outcome = measurer.checked(cells[place], outcome, task.time_limit)
        history = outcome.trace or _History()
        return Record(
            keys[place],
            outcome.status,
            outcome.steps,
            _rounded(outcome.seconds),
            measurer.figures(cells[place], outcome),
            outcome.message,
            task.time_limit if outcome.status == Status.TIME_LIMIT else None,
            history.trace(),
            observer.reached(history),
        )

    def records_of(outcomes: Mapping[int, Outcome]) -> list[Record]:
        made.update({place: record(place, outcomes[place]) for place in outcomes.keys() - made})
        return [made[place] for place in outcomes]

    observe = functools.partial(observer.note, measurer, cells[0])
    outcomes = run_together(
        cells,
        measurer.problem,
        time_limit=task.time_limit,
        observe=observe if task.traced or task.digits else None,
        ended=(lambda outcomes: deliver(records_of(outcomes))) if deliver else None,
    )
    return records_of(dict(enumerate(outcomes)))


_thread_pools = functools.cache(ThreadpoolController)


@functools.lru_cache(maxsize=1)
def _load(source: Generated | FileContent) -> Problem:
    """Consecutive tasks mostly share their problem."""
    return source.load()


@functools.lru_cache(maxsize=1)
def _measurer(source: Generated | FileContent, perturbation: int, find: Finder) -> Measurer:
    problem = _load(source)
    return Measurer(
        problem.perturbed(RandomStream(perturbation, 0)) if perturbation else problem, find
    )


class _History(NamedTuple):
    """What is kept of a run so far. It is immutable, because cells that part share it."""

    reached: tuple[tuple[int, float], ...] = ()
    """The step and the seconds at which it first had 1, 2, ... digits."""
    earlier: tuple[TracePoint, ...] = ()
    last: TracePoint | None = None

    def with_point(self, point: TracePoint) -> Self:
        """The later the step, the fewer points are kept, so that a long run stays small."""
        earlier, last = self.earlier, self.last
        if last and (not earlier or last.step > _TRACE_SPACING * earlier[-1].step):
            earlier = (*earlier, last)
        return self._replace(earlier=earlier, last=point)

    def trace(self) -> list[TracePoint]:
        stride = math.ceil(len(self.earlier) / MOST_TRACE_POINTS) or 1
        return [*self.earlier[::stride], self.last] if self.last else []


class _StepLog:
    """Measures the steps of a task's runs, for the trace and for the digits."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.latest = _History()
        """It outlasts a crash."""

    def note(
        self,
        measurer: Measurer,
        method: Method[Any, Any],
        history: _History | None,
        snapshot: Snapshot,
    ) -> _History:
        history = history or _History()
        step, seconds, answer = snapshot.step, _rounded(snapshot.seconds), snapshot.answer
        error = measurer.errors(method, answer).get("relative_error", math.nan)
        reached = history.reached
        while len(reached) < MOST_DIGITS and error <= 1 / 10 ** (len(reached) + 1):
            reached = (*reached, (step, seconds))
        if snapshot.seconds <= self._task.time_limit:
            history = history._replace(reached=reached)
        if self._task.traced:
            figures = measurer.problem.measure(answer)
            shown = figures.get("error"), figures.get("violation"), answer.penalty, error
            distance, violation, penalty, relative = map(_three_digits, shown)
            point = TracePoint(step, distance, violation, penalty, relative, seconds)
            history = history.with_point(point)
        self.latest = history
        return history

    def reached(self, history: _History) -> list[tuple[int, float]] | None:
        return list(history.reached) if self._task.digits else None


def _rounded(seconds: float) -> float:
    return round(seconds, 6)


def _three_digits(value: float | None) -> float | None:
    return float(f"{value:.3g}") if value is not None and math.isfinite(value) else None
