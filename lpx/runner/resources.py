"""How many workers this machine, or this batch job, can carry."""

import contextlib
import os
import resource
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import psutil

from lpx.errors import InputError
from lpx.problems.base import Dimensions
from lpx.runner.plan import Piece

# Python, NumPy, SciPy and Numba, before a worker has done anything.
WORKER_BYTES = 200e6
# The shell's limits on each process, with what the libraries take of each before any work.
ULIMITS = {"ulimit -v": (resource.RLIMIT_AS, 320e6), "ulimit -d": (resource.RLIMIT_DATA, 150e6)}
CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


class Limit(NamedTuple):
    amount: int
    source: str


def worker_memory(pieces: Sequence[Piece]) -> float:
    return WORKER_BYTES + max((piece.run_cost.memory for piece in pieces), default=0)


def check_memory(dimensions: Dimensions, needed: float) -> None:
    """Refuse at once a problem that even one process could not hold."""
    machine = Limit(psutil.virtual_memory().total, "this machine")
    limit = min([machine, *_memory_limits(), *_process_limits()])
    if needed > limit.amount:
        raise InputError(
            f"a problem of size {dimensions.rows} x {dimensions.columns} needs about "
            f"{gigabytes(needed)} of memory, but {limit.source} has {gigabytes(limit.amount)}"
        )


def worker_count(pieces: Sequence[Piece], jobs: int | None) -> Limit:
    """The tightest limit. An explicit `jobs` overrides all but the number of tasks.

    As in joblib, -1 is every core and -2 all but one.
    """
    if jobs and jobs < 0:
        jobs = max(1, min(_cpu_limits()).amount + 1 + jobs)
    limits = [Limit(jobs, "--jobs")] if jobs else [*_cpu_limits(), _fitting_in_memory(pieces)]
    return min(
        [*limits, Limit(max(len(pieces), 1), "the number of tasks")], key=lambda it: it.amount
    )


def gigabytes(amount: float) -> str:
    return f"{amount / 1e9:,.1f} GB"


def _fitting_in_memory(pieces: Sequence[Piece]) -> Limit:
    memory = min([Limit(psutil.virtual_memory().available, "free memory"), *_memory_limits()])
    workers = max(1, int((memory.amount - WORKER_BYTES) // worker_memory(pieces)))
    return Limit(workers, f"{memory.source}: {gigabytes(memory.amount)} of memory")


def _cpu_limits() -> Iterator[Limit]:
    """Where they tie, the first is named."""
    # joblib reads neither variable, and without affinity a one-CPU job sees the whole node.
    for variable in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        if cpus := _variable(variable):
            yield Limit(cpus, variable)
            break
    yield Limit(os.cpu_count() or 1, "the CPUs of this machine")
    if hasattr(os, "sched_getaffinity"):
        yield Limit(len(os.sched_getaffinity(0)), "CPU affinity")
    for folder in _cgroups("cpu"):
        files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        quota = [number for name in files for number in _numbers(folder / name)]
        if len(quota) == 2:
            yield Limit(max(1, quota[0] // quota[1]), "the cgroup's CPU quota")


def _memory_limits() -> Iterator[Limit]:
    cpus = _variable("SLURM_CPUS_PER_TASK") or _variable("SLURM_CPUS_ON_NODE") or 1
    for variable, count in [("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", cpus)]:
        if megabytes := _variable(variable):
            yield Limit(megabytes * count * 2**20, variable)
    for folder in _cgroups("memory"):
        for amount in _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes"):
            yield Limit(amount, "the cgroup")


def _process_limits() -> Iterator[Limit]:
    """Each worker has these to itself, so they do not bear on the number of workers."""
    for name, (kind, libraries) in ULIMITS.items():
        if (amount := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield Limit(max(0, int(amount - libraries)), f"a process under {name}, once loaded,")


def _variable(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


def _cgroups(controller: str) -> Iterator[Path]:
    """This process's cgroups, of either version, and their ancestors, which bind it too."""
    with contextlib.suppress(OSError):
        for line in CGROUP_MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                inner = Path(path.lstrip("/"))
                root = CGROUP_ROOT / controller if controllers else CGROUP_ROOT
                yield from (root / level for level in (inner, *inner.parents))


def _numbers(path: Path) -> list[int]:
    """Those in a cgroup file. "max" and -1 mean no limit, and are left out."""
    try:
        return [int(word) for word in path.read_text().split() if word.isdecimal()]
    except OSError:
        return []
