"""Single problems and runs, made in this process just as the workers of a sweep make them."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401 (its BLAS must be loaded before threads can be pinned)
from threadpoolctl import threadpool_limits

from lpx.arrays import Vector, norm
from lpx.disk import make_folder
from lpx.errors import InputError
from lpx.experiment.catalog import Catalog
from lpx.experiment.definition import Component, Experiment, Instance, Point
from lpx.experiment.plugins import fault
from lpx.experiment.problem_files import FileContent
from lpx.files.read_write import write_problem
from lpx.methods.base import Method
from lpx.methods.driver import Outcome, Snapshot, run_together
from lpx.methods.posing import require_suitable
from lpx.parameters import TIME_LIMIT, show
from lpx.problems.base import Problem
from lpx.problems.random_stream import RandomStream
from lpx.runner import resources
from lpx.runner.measuring import Measurer, SharedReferences
from lpx.runner.plan import TaskMaker, sized_problems
from lpx.runner.request import Sweep
from lpx.store.journal import with_own_columns

BYTES_PER_NONZERO = 80
MAT_HEADER_BYTES = 128  # they hold the date


def generated(catalog: Catalog, family: Component, point: Point, seed: int, index: int) -> Problem:
    maker = catalog.family_at(family, point)
    with threadpool_limits(1):
        dimensions = maker.dimensions()
        resources.check_memory(dimensions, BYTES_PER_NONZERO * dimensions.nonzeros)
        return maker.generate(RandomStream(seed, index))


def problem_of(experiment: Experiment, catalog: Catalog, instance: Instance) -> Problem:
    if experiment.family is None:
        return FileContent.of(experiment.files[instance.index]).load()
    return generated(catalog, experiment.family, instance.point, experiment.seed, instance.index)


class Recorder:
    """Runs a method and keeps a row of figures for each step, even if the method then raises."""

    def __init__(self, method: Method[Any, Any], problem: Problem, time_limit: float) -> None:
        require_suitable(method, problem)
        resources.check_memory(problem.dimensions, method.cost(problem.dimensions).memory)
        self.method = method
        self.rows: list[dict[str, float]] = []
        self._time_limit = float(TIME_LIMIT.check("the time limit", time_limit))
        self._measurer = Measurer(problem, SharedReferences(None, self._time_limit))

    def run(self) -> tuple[Outcome, dict[str, float]]:
        """The outcome, and its figures as runs.csv has them."""
        method, measurer, limit = self.method, self._measurer, self._time_limit
        with threadpool_limits(1):  # thread counts change rounding
            (outcome,) = run_together(
                [method], measurer.problem, time_limit=limit, observe=self._note
            )
            outcome = measurer.checked(method, outcome, limit)
            figures = measurer.figures(method, outcome)
        if self.rows and self.rows[-1]["step"] < outcome.steps:  # it left no finite point
            self.rows.append({"step": outcome.steps, "seconds": outcome.seconds})
        return outcome, figures

    def _note(self, last_x: Vector | None, snapshot: Snapshot) -> Vector:
        step, seconds, answer = snapshot
        if last_x is None:  # the driver may start again, with the problem in another form
            self.rows = []
        row = self._measurer.errors(self.method, answer) | self._measurer.problem.measure(answer)
        row |= {"step": step, "seconds": seconds}
        if last_x is not None:
            row["move"] = norm(answer.x - last_x)
        if answer.penalty is not None:
            row["penalty"] = answer.penalty
        row = with_own_columns(row, answer.columns, taken=["move"])
        self.rows.append({name: float(value) for name, value in row.items()})
        return np.array(answer.x)


def export_problems(sweep: Sweep, suffix: str) -> Iterator[Path]:
    """The path of each file, once it is whole."""
    problems = list(sized_problems(sweep.experiment, sweep.catalog))
    largest = max((dimensions for _, dimensions in problems), key=lambda d: d.nonzeros)
    resources.check_memory(largest, BYTES_PER_NONZERO * largest.nonzeros)
    folder = sweep.store.folder
    make_folder(folder)
    namesakes = Counter(instance.name for instance, _ in problems)
    for instance, _ in problems:
        name = instance.name
        if namesakes[name] > 1:
            name += "".join(f"_{axis}={show(value)}" for axis, value in instance.point.items())
        path = folder / f"{name.replace(os.sep, '_')}.{suffix}"
        try:
            problem = TaskMaker(sweep.experiment, sweep.catalog).source(instance).load()
        except (InputError, MemoryError):
            raise
        except Exception as error:  # in a user's family
            raise InputError(f"problem {name} cannot be made: {fault(error)}") from error
        with tempfile.TemporaryDirectory(prefix=".lpx-", dir=folder) as scratch:
            new = Path(scratch, path.name)
            write_problem(new, problem)
            if path.exists() and _content(path) != _content(new):
                raise InputError(f"{path} holds another problem; remove it or choose another --out")
            new.replace(path)
        yield path


def _content(path: Path) -> bytes:
    return path.read_bytes()[MAT_HEADER_BYTES if path.suffix == ".mat" else 0 :]
