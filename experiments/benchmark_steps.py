"""The cost of a table step: of a whole sweep, of its parts, and of the plain listings.

The unit is one order-1000 `dpotrf`, timed before and after each measurement. About three minutes.
"""

import cProfile
import pstats
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import plain_listings
from threadpoolctl import threadpool_limits
from timing import cholesky_seconds, measure_sweep, print_machine, print_table, tasks_of

from lpx.linalg.compiled import register_width
from lpx.linalg.dense import compile_ahead
from lpx.runner.task import Task, execute

PROBLEMS = {"popov2022": 2, "popov2023-feasible": 4}
PLAIN: dict[str, Callable[..., plain_listings.Result]] = {
    "popov2022": partial(plain_listings.smooth_penalty, xEPS=1, xTOL=1, ITMAX=15),
    "popov2023-feasible": partial(plain_listings.barrier_lagrangian, xEPS=1, xDLT=1, ITMAX=5),
}
# The function that does each part of a step, by the names that the profiler gives.
PARTS = {
    "Cholesky factorisations": ("dense.py", "__call__" if register_width() else "_cholesky"),
    "forming A'DA": ("dense.py", "form"),
    "triangular solves": ("dense.py", "_substitute" if register_width() else "<lambda>"),
    "products with A and A'": ("_compressed.py", "_matmul_vector"),
    "making the problem": ("task.py", "_load"),
}


def in_choleskys(job: Callable[[], tuple[float, int]]) -> tuple[float, float]:
    """`job` returns seconds and steps. This returns a step's cost in units, and the unit."""
    before = cholesky_seconds()
    seconds, steps = job()
    unit = (before + cholesky_seconds()) / 2
    return seconds / steps / unit, unit


def sweep(config: str, *options: str) -> tuple[float, int]:
    usage, runs = measure_sweep(config, "--instances", PROBLEMS[config], "--jobs", 1, *options)
    return usage.seconds, int(runs["steps"].sum())


def plain(config: str, problem: Any) -> tuple[float, int]:
    began = time.perf_counter()
    steps = PLAIN[config](problem).steps
    return time.perf_counter() - began, steps


def profile(tasks: list[Task]) -> dict[str, str]:
    with cProfile.Profile() as profiler:
        steps = sum(record.steps for task in tasks for record in execute(task))
    stats: Any = pstats.Stats(profiler).strip_dirs()
    entries = {(file, name): entry for (file, _, name), entry in stats.stats.items()}
    shares = {part: entries[place][3] / stats.total_tt for part, place in PARTS.items()}
    shares["all else"] = 1 - sum(shares.values())
    factorisations, passes = (entries[PARTS[part]][0] for part in list(PARTS)[:2])
    return {
        "factorisations per table step": f"{factorisations / steps:.2f}",
        "matrices formed per pass over A, of 8": f"{factorisations / passes:.1f}",
        **{f"time in {part}": f"{share:.0%}" for part, share in shares.items()},
    }


def figures(config: str) -> dict[str, str]:
    tasks = tasks_of(config, PROBLEMS[config])
    swept, unit = in_choleskys(partial(sweep, config))
    listed, _ = in_choleskys(partial(plain, config, tasks[0].problem.load()))
    return {
        "the unit, one dpotrf": f"{1000 * unit:.1f} ms",
        "lpx sweep, units per table step": f"{swept:.2f}",
        "plain listing, units per step": f"{listed:.1f}",
        "speed-up": f"{listed / swept:.0f}",
        **profile(tasks),
    }


if __name__ == "__main__":
    print_machine()
    compile_ahead()
    with threadpool_limits(1):
        columns = [figures(config) for config in PROBLEMS]
    print_table(["", *PROBLEMS], [[row, *(c[row] for c in columns)] for row in columns[0]])
    extended, _ = in_choleskys(partial(sweep, "popov2023-feasible", "--set", "precision=extended"))
    print(f"popov2023-feasible in extended precision: {extended:.2f} units per table step")
