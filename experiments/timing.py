"""What the benchmarks share: the unit of time, a measured command, and a printed table."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg.lapack import dpotrf
from tabulate import tabulate
from threadpoolctl import threadpool_limits

from lpx.runner.plan import TaskMaker, bundled, plan
from lpx.runner.request import Request
from lpx.runner.task import Task
from lpx.store.folder import environment


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the largest process."""


def cholesky_seconds(order: int = 1000, repeats: int = 60) -> float:
    """The median time of `dpotrf` on one thread."""
    matrix, times = np.asfortranarray(np.eye(order) + 1), []
    with threadpool_limits(1):
        for _ in range(repeats):
            copy = matrix.copy(order="F")
            began = time.perf_counter()
            dpotrf(copy, lower=True, clean=False, overwrite_a=True)
            times.append(time.perf_counter() - began)
    return statistics.median(times)


def measure(*arguments: object) -> Usage:
    """Run lpx as a user does, start-up included."""
    command = [sys.executable, "-m", "lpx", *map(str, arguments)]
    with tempfile.TemporaryFile() as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
    return Usage(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def measure_sweep(*arguments: object) -> tuple[Usage, pd.DataFrame]:
    """A sweep into an empty folder, and its runs."""
    with tempfile.TemporaryDirectory() as out:
        usage = measure("sweep", *arguments, "--out", out)
        return usage, pd.read_csv(Path(out, "runs.csv"))


def tasks_of(config: str, problems: int, workers: int = 1) -> list[Task]:
    """Those of a sweep on so many workers, to be run in this process."""
    (sweep,) = Request(config, settings={"instances": [problems]}).sweeps()
    make = TaskMaker(sweep.experiment, sweep.catalog, traces=False)
    return [make(piece) for piece in bundled(plan(sweep.experiment, sweep.catalog), workers)]


def print_machine() -> None:
    found = environment()
    print(f"{found['cpu']}, {os.cpu_count()} cores; {'; '.join(found['blas'])}\n", flush=True)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    print(tabulate(rows, header, tablefmt="github", disable_numparse=True), end="\n\n", flush=True)
