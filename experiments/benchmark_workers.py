"""One worker against two, and a projection of the papers' tables to many cores. Three minutes."""

import heapq
import time

from timing import measure_sweep, print_machine, print_table, tasks_of

from lpx.experiment.config import PAPER_TABLES
from lpx.linalg.dense import compile_ahead
from lpx.runner.task import execute

SWEEP = ["popov2023-feasible", "--instances", 10]
PROBLEMS_IN_THE_PAPERS = 50
CORES = (1, 2, 16, 128, 1024)


def one_against_two() -> None:
    usages = {jobs: measure_sweep(*SWEEP, "--jobs", jobs)[0] for jobs in (1, 2)}
    rows = [
        [jobs, f"{seconds:.1f}", f"{usages[1].seconds / seconds:.2f}", f"{megabytes:.0f}"]
        for jobs, (seconds, megabytes) in usages.items()
    ]
    print_table(["workers", "seconds", "speed-up", "largest process, MB"], rows)


def task_seconds(config: str, workers: int) -> list[float]:
    """Of each task of the first problem: it is whole on one worker, and in pieces on two."""
    times = []
    for task in tasks_of(config, problems=1, workers=workers):
        began = time.perf_counter()
        execute(task)
        times.append(time.perf_counter() - began)
    return times


def table_tasks(whole: list[float], pieces: list[float], cores: int) -> list[float]:
    """As a sweep deals them: whole problems while every core gets one."""
    rest = PROBLEMS_IN_THE_PAPERS % cores
    return whole * (PROBLEMS_IN_THE_PAPERS - rest) + pieces * rest


def makespan(times: list[float], cores: int) -> float:
    """Each task in turn goes to the core that is free first."""
    busy_until = [0.0] * cores
    for seconds in times:
        heapq.heapreplace(busy_until, busy_until[0] + seconds)
    return max(busy_until)


def projection() -> None:
    start_up = measure_sweep("popov2022", "--size", 300, "--set", "ITMAX=1", "--instances", 1)[0]
    tables = [(task_seconds(config, 1), task_seconds(config, 2)) for config in PAPER_TABLES]
    rows = []
    for cores in CORES:
        spans = (makespan(table_tasks(*times, cores), cores) for times in tables)
        rows.append([cores, *(f"{start_up.seconds + span:.0f}" for span in spans)])
    print(f"Projected seconds, with {start_up.seconds:.1f} s to start and to write the tables:\n")
    print_table(["cores", *PAPER_TABLES], rows)


if __name__ == "__main__":
    print_machine()
    compile_ahead()
    one_against_two()
    projection()
