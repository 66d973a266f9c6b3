"""A real scheduler and two worker processes, on loopback."""

import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from tests.experiment.test_staleness import PLUGIN
from tests.support import DATA
from tests.sweeps import ALL_CONVERGED, SECOND_CRASHED, faulty, outcomes, runs, wait_until

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.xdist_group("dask")
# A busy machine needs long to replace a worker. By default the cluster gives its place up for good
# after 15 s, and the other limits are not much longer.
PATIENCE = {
    "distributed.deploy.lost-worker-timeout": "1h",
    "distributed.comm.timeouts.connect": "10m",
    "distributed.comm.timeouts.tcp": "10m",
    "distributed.scheduler.worker-ttl": None,
}


@pytest.fixture(scope="module", autouse=True)
def patience():
    with dask.config.set(PATIENCE), pytest.MonkeyPatch.context() as patch:
        patch.setattr("lpx.runner.dask_pool.CONNECT_SECONDS", 600)
        yield


def cluster_of(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "allowed_failures": 0},
    )


@pytest.fixture(scope="module")
def on_dask():
    with cluster_of(2) as cluster:
        yield ["--backend", "dask", "--scheduler", cluster.scheduler_address]
        cluster.wait_for_workers(2, timeout=600)  # a worker that is starting cannot be closed


def test_workers_that_cannot_see_the_files_give_the_local_runs(lpx, on_dask):
    shutil.copy(DATA / "free200.mat", ".")  # the workers' folder is another, and lacks it
    sweep = ["sweep", "popov2022", "--problem", "free200.mat", "--set", "xEPS=10,1"]
    assert lpx(*sweep, "--out", "remote", *on_dask).exit_code == 0
    lpx(*sweep, "--out", "local", "--jobs", 1)
    pd.testing.assert_frame_equal(runs("remote"), runs("local"), check_exact=True)


def test_a_plugins_helper_travels_and_so_does_its_edit(lpx, on_dask, tmp_path):
    (tmp_path / "m.py").write_text(PLUGIN.format(top="", inside="import util", rate="util.RATE"))
    sweep = ["sweep", "--plugin", "m.py", "--set", "family=box", "--set", "method=halving"]
    for rate, steps in [(0.5, 10), (0.2, 5)]:
        (tmp_path / "util.py").write_text(f"RATE = {rate}")
        assert lpx(*sweep, "--instances", 3, "--out", "o", *on_dask).exit_code == 0
        assert list(runs("o")["steps"]) == [steps] * 3


@pytest.mark.parametrize(
    ("fault", "code", "expected"),
    [("die-once", 0, ALL_CONVERGED), ("die", 1, SECOND_CRASHED), ("raise", 1, SECOND_CRASHED)],
)
def test_faults_hang_nothing(lpx, on_dask, tmp_path, fault, code, expected):
    (tmp_path / "switch").touch()
    result = lpx("sweep", *faulty(fault, tmp_path / "switch"), "--out", "o", *on_dask)
    assert (result.exit_code, outcomes("o")) == (code, expected)


@pytest.mark.parametrize(
    "source, version", [("__version__ = '0.0.1'", "0.0.1"), ("raise ImportError", "none")]
)
def test_a_worker_of_another_version_is_refused_whenever_it_joins(lpx, tmp_path, source, version):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "lpx.py").write_text(source)

    def join_late(scheduler):
        wait_until(lambda: scheduler.tasks, seconds=600)
        loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.address]
        return subprocess.Popen([*command, "--no-nanny", *loopback], cwd=tmp_path / "other")

    with cluster_of(0) as cluster, ThreadPoolExecutor() as threads:
        worker = threads.submit(join_late, cluster.scheduler)
        sweep = ["sweep", *faulty(), "--backend", "dask", "--scheduler", cluster.scheduler_address]
        try:
            results = lpx(*sweep, "--out", "late"), lpx(*sweep, "--out", "present")
        finally:
            worker.result().kill()
            worker.result().wait()
    for result in results:
        assert result.exit_code == 2 and f"but has {version}" in result.stderr
    assert not list(tmp_path.glob("*/runs/*")) and not (tmp_path / "present").exists()


def test_a_cluster_without_workers_is_given_up(lpx):
    with cluster_of(0) as cluster, dask.config.set({"lpx.wait": 1}):
        address = cluster.scheduler_address
        result = lpx("sweep", *faulty(), "--out", "o", "--backend", "dask", "--scheduler", address)
    assert result.exit_code == 1 and "has had no worker" in result.stderr


def test_an_absent_scheduler_is_named(lpx, monkeypatch):
    monkeypatch.setattr("lpx.runner.dask_pool.CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        result = lpx("sweep", *faulty(), "--backend", "dask", "--scheduler", address)
    assert result.exit_code == 2 and address in result.stderr
