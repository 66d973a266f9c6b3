"""Doing what a sweep still lacks, storing each result as it comes, and showing the progress."""

import contextlib
import logging
import math
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from lpx.errors import InputError
from lpx.experiment.definition import Cell, Experiment
from lpx.linalg.dense import compile_ahead, prefers_dense
from lpx.methods.base import Status
from lpx.runner import resources
from lpx.runner.plan import Piece, Shard, TaskMaker, describe, plan, run_count, shares, unsettled
from lpx.runner.pools import Finished, InlinePool, LocalPool, Pool
from lpx.runner.request import Sweep
from lpx.runner.worker import can_start_workers
from lpx.store.folder import Manifest, environment
from lpx.store.journal import LPX, OWN, Record, digit_columns, shared_names

log = logging.getLogger(__name__)

LOG_EVERY_SECONDS = 30.0
NOTEBOOK_COLUMNS = 90
_BAR = "{desc} {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} runs, {elapsed}, {remaining} left"


@dataclass(frozen=True)
class Execution:
    """Where and how to compute. Only the time limit can change a result."""

    jobs: int | None = None
    shard: Shard | None = None
    time_limit: float = math.inf
    scheduler: str | None = None
    """The address of a Dask scheduler; without one the workers are local."""

    def __post_init__(self) -> None:
        if self.jobs is not None and not (isinstance(self.jobs, int) and self.jobs):
            raise InputError(
                f"jobs must be an integer >= 1, or -1 for all cores, not {self.jobs!r}"
            )
        if not self.time_limit > 0:
            raise InputError(
                f"the time limit must be a number of seconds > 0, not {self.time_limit}"
            )
        if self.jobs and self.scheduler:
            raise InputError("--jobs counts local workers; a Dask cluster has its own")

    def open_pool(self, pieces: list[Piece]) -> Pool | InlinePool:
        if self.scheduler:
            from lpx.runner.dask_pool import DaskPool

            return DaskPool(self.scheduler)
        if not can_start_workers():
            log.info("workers: none, because this is a daemon process")
            return InlinePool()
        workers = resources.worker_count(pieces, self.jobs)
        log.info("workers: %d, from %s", *workers)
        if workers.amount > 1 and not all(prefers_dense(piece.dimensions) for piece in pieces):
            compile_ahead()
        return LocalPool(workers.amount)


@dataclass(frozen=True)
class Work:
    """The part of a sweep that falls to this process. Making one writes nothing."""

    sweep: Sweep
    execution: Execution
    share: list[Piece]
    to_do: list[Piece]

    @classmethod
    def survey(cls, sweep: Sweep, execution: Execution, *, here: bool = True) -> "Work":
        """`here` says that it would run on this machine, and so must fit its memory."""
        has_stale = sweep.store.admit(sweep.experiment)
        share = plan(sweep.experiment, sweep.catalog)
        records = sweep.store.records(digits=bool(sweep.experiment.digits))
        planned = (key for piece in share for key in piece.keys)
        if records and not has_stale and (others := len(set(records).difference(planned))):
            log.warning(
                "%d runs in %s are outside this sweep, being of other settings or of earlier code; "
                "they stay stored, but are not in its tables",
                others,
                sweep.store.folder,
            )
        if outdated := sum(record.outdated for record in records.values()):
            log.warning(
                "%d runs in %s come from a release that could miscount them; they are made anew",
                outdated,
                sweep.store.folder,
            )
        if execution.shard:
            share = shares(share, execution.shard.total).get(execution.shard.number, [])
        to_do = unsettled(share, records, execution.time_limit)
        if to_do and here and not execution.scheduler:
            largest = max(to_do, key=lambda piece: piece.run_cost.memory)
            resources.check_memory(largest.dimensions, largest.run_cost.memory)
        return cls(sweep, execution, share, to_do)

    def summary(self) -> str:
        total, to_do = run_count(self.share), run_count(self.to_do)
        shard = " (shard {}/{})".format(*self.execution.shard) if self.execution.shard else ""
        return (
            f"{self.sweep.experiment.name}{shard}: {total} runs, {total - to_do} stored, "
            f"{to_do} to do, in {self.sweep.store.folder}"
        )

    def forecast(self) -> str:
        workers = resources.worker_count(self.to_do, self.execution.jobs)
        seconds = sum(piece.flops for piece in self.to_do) / _flop_rate()
        memory = resources.worker_memory(self.to_do)
        return (
            f"workers: {workers.amount}, from {workers.source}\n"
            f"time: roughly {duration(seconds / workers.amount)} ({duration(seconds)} of CPU)\n"
            f"memory: about {resources.gigabytes(memory)} a worker"
        )

    def write_manifest(self) -> Manifest:
        manifest = Manifest(self.sweep.experiment, self.sweep.command, environment())
        self.sweep.store.write_manifest(manifest)
        for code, texts in self.sweep.catalog.sources(manifest.experiment.components).items():
            self.sweep.store.keep_sources(code.source, texts)
        return manifest

    def run(self, meanwhile: Callable[[], object] | None = None) -> int:
        """Compute and store what is to do, and return the number of runs that crashed.

        `meanwhile` may be called while the workers start.
        """
        log.info(self.summary())
        if not self.to_do:
            self.write_manifest()
            return 0
        experiment, crashed = self.sweep.experiment, 0
        renamed = _RenamedColumns(experiment)
        make_task = TaskMaker(experiment, self.sweep.catalog, self.execution.time_limit)
        with (
            self.execution.open_pool(self.to_do) as pool,
            self.sweep.store.journal(self.write_manifest()) as journal,
            progress(experiment.name, run_count(self.to_do)) as advance,
        ):

            def keep(finished: list[Finished]) -> None:
                nonlocal crashed
                runs = [(describe(instance, cell), record) for instance, cell, record in finished]
                journal.append(runs)
                for run, record in runs:
                    if record.status == Status.CRASHED:
                        log.error("crashed: %s: %s", run, record.message)
                        crashed += 1
                for _, cell, record in finished:
                    renamed.warn(cell, record)
                advance(len(runs))

            if meanwhile and isinstance(pool, Pool):
                pool.meanwhile = meanwhile
            pool.run(self.to_do, make_task, keep)
        return crashed


class _RenamedColumns:
    """Tells once of each column of a method that has the name of one of lpx's."""

    def __init__(self, experiment: Experiment) -> None:
        self._axes = experiment.axes
        self._taken = [*experiment.axes, *digit_columns(experiment.digits)]
        self._told: set[tuple[str, str]] = set()

    def warn(self, cell: Cell, record: Record) -> None:
        for stored in record.columns(axes=self._axes):
            if stored.startswith(OWN) and (cell.method.name, stored) not in self._told:
                self._told.add((cell.method.name, stored))
                name = stored.removeprefix(OWN)
                fate = f"is stored as {stored}, because that name is taken"
                if name in shared_names(record.figures, self._taken):
                    fate = f"keeps its name; the {name} that lpx measures is in {LPX}{name}"
                log.warning(f"warning: the column {name} of method {cell.method.name} {fate}")


def _flop_rate(order: int = 700) -> float:
    """Of one core in a Cholesky factorisation, measured now."""
    matrix, times = np.eye(order) + 1, []
    with threadpool_limits(1):
        for _ in range(3):
            began = time.perf_counter()
            cholesky(matrix.T, lower=True, check_finite=False)
            times.append(time.perf_counter() - began)
    return order**3 / 3 / min(times)


@contextlib.contextmanager
def progress(name: str, total: int) -> Iterator[Callable[[int], object]]:
    """On stderr: a bar on a terminal or in a notebook, and a plain line now and then in a log.

    It yields a function that takes the number of runs just finished.
    """
    terminal = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    if terminal or _wanted_in_notebook():
        shape = {"dynamic_ncols": True} if terminal else {"ncols": NOTEBOOK_COLUMNS}
        with tqdm(total=total, desc=name, bar_format=_BAR, smoothing=0, **shape) as bar:
            yield bar.update
        return
    began = last_line = time.monotonic()
    done = 0

    def advance(count: int) -> None:
        nonlocal done, last_line
        done, now = done + count, time.monotonic()
        if done == total:
            log.info("%s: %d/%d runs in %s", name, done, total, duration(now - began))
        elif now - last_line >= LOG_EVERY_SECONDS:
            left = duration((now - began) * (total - done) / done)
            log.info("%s: %d/%d runs, about %s left", name, done, total, left)
            last_line = now

    yield advance


def _wanted_in_notebook() -> bool:
    """It is, unless the user has raised the level of lpx's logger."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and logging.getLogger("lpx").level <= logging.INFO


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:,.1f} h"
