"""Job arrays on a real one-node Slurm, on loopback."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support import SHARED
from tests.sweeps import ALL_CONVERGED, faulty, outcomes, wait_until

pytestmark = pytest.mark.xdist_group("slurm")
LOCAL_SLURM = SHARED / "tools" / "local-slurm"
ARRAY = ["--shards", 4, "--cpus", 1, "--time", 5]
AWKWARD = """o "1" it's $HOME `x` 5%j"""


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    if not (LOCAL_SLURM.exists() and shutil.which("slurmctld") and os.geteuid() == 0):
        pytest.skip("needs root, Slurm's daemons and ../shared/tools/local-slurm")
    folder = tmp_path_factory.mktemp("slurm")
    with (folder / "conf").open("w") as conf, pytest.MonkeyPatch.context() as patch:
        subprocess.run(["bash", LOCAL_SLURM, "start", folder], stdout=conf, check=True)
        patch.setenv("SLURM_CONF", (folder / "conf").read_text().strip())
        yield
        subprocess.run(["scancel", "--user=root"], check=True)
        wait_until(lambda: not queue())
        subprocess.run(["bash", LOCAL_SLURM, "stop", folder], check=True)


def queue():
    return subprocess.run(["squeue", "-h"], capture_output=True, text=True, check=True).stdout


def test_a_cancelled_array_keeps_its_runs_and_a_second_submission_ends_it(lpx, slurm, tmp_path):
    switch = tmp_path / "switch"
    switch.touch()
    submit = ["submit", *faulty("hang", switch), "--out", AWKWARD, *ARRAY]
    first = lpx(*submit, "--shards", 1, "--", "--comment=a b")
    assert first.exit_code == 0, first.stderr
    assert "still queued" in lpx(*submit).stderr

    wait_until(lambda: switch.read_text() and "done     2" in lpx("status", AWKWARD).stdout)
    array = first.stdout.split("job array ")[1].split(":")[0]
    subprocess.run(["scancel", array], check=True)  # the signals of a walltime, without its minute
    wait_until(lambda: not queue())
    assert "INCOMPLETE" in Path(AWKWARD, "table.md").read_text()
    assert outcomes(AWKWARD) == [("converged", 1), ("converged", 3)]

    switch.unlink()
    assert "2 shards" in lpx(*submit).stdout
    wait_until(lambda: not queue())
    assert outcomes(AWKWARD) == ALL_CONVERGED
    logs = "".join(path.read_text() for path in Path(AWKWARD, "slurm").glob("shard-*"))
    assert "workers: 1, from SLURM_CPUS_PER_TASK" in logs
    assert "nothing to submit" in lpx(*submit).stderr


def test_a_rejected_submission_is_explained(lpx, slurm):
    result = lpx("submit", "popov2022", *ARRAY, "--partition=absent")
    assert result.exit_code == 2 and "invalid partition" in result.stderr.lower()


def test_without_sbatch_only_a_dry_run_works(lpx, monkeypatch):
    monkeypatch.setenv("PATH", "")
    submit = ["submit", "popov2022", "--out", AWKWARD, *ARRAY]
    assert "sbatch is not on PATH" in lpx(*submit).stderr
    script = lpx(*submit, "--dry-run", "--account=a").stdout
    assert "#SBATCH --array=0-3\n" in script and "--account=a" in script
    assert subprocess.run(["/bin/sh", "-n"], input=script, text=True).returncode == 0
    assert not list(Path().iterdir())
    assert lpx(*submit, "--time", "1\necho", "--dry-run").exit_code == 2
