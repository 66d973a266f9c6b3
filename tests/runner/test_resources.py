import os
import shlex
import subprocess

import pytest

from lpx.runner import resources
from lpx.runner.plan import plan
from lpx.runner.request import Request
from tests.support import LPX


@pytest.fixture
def workers(tmp_path, monkeypatch):
    """The default count on a mock node with 64 CPUs and ample memory."""
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    memory = resources.psutil.virtual_memory()._replace(available=10**12)
    monkeypatch.setattr(resources.psutil, "virtual_memory", lambda: memory)
    monkeypatch.setattr(resources, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(resources, "CGROUP_MEMBERSHIP", tmp_path / "membership")
    (tmp_path / "membership").write_text("0::/job/step\n4:cpu,cpuacct:/\n")
    (sweep,) = Request("popov2022").sweeps()
    pieces = plan(sweep.experiment, sweep.catalog)
    return lambda jobs=None: resources.worker_count(pieces, jobs)


def test_the_tightest_limit_wins_and_is_named(workers, monkeypatch):
    assert workers() == (64, "the CPUs of this machine")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16))
    assert workers() == (16, "CPU affinity")
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "8")
    assert workers() == (8, "SLURM_CPUS_PER_TASK")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1200")
    assert workers() == (3, "SLURM_MEM_PER_NODE: 1.3 GB of memory")
    assert workers(12) == (12, "--jobs")
    assert (workers(-1).amount, workers(-2).amount, workers(-99).amount) == (8, 7, 1)
    assert workers(999) == (250, "the number of tasks")


@pytest.mark.parametrize(
    ("files", "count"),
    [
        ({"job/cpu.max": "350000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ({"job/memory.max": "900000000", "job/step/memory.max": "max"}, 2),
    ],
)
def test_cgroups_of_both_versions_bind(workers, tmp_path, files, count):
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    assert workers().amount == count


@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_a_problem_beyond_the_shells_limit_is_refused(tmp_path, flag):
    command = shlex.join([*LPX, "sweep", "popov2022", "--size", "12000", "--instances", "1"])
    line = f"ulimit {flag} 1500000 && exec {command}"
    done = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and f"under ulimit {flag}" in done.stderr
