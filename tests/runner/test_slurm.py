"""Job arrays on a real one-node Slurm, on loopback."""

import fcntl
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from tests.support import SHARED
from tests.sweeps import ALL_CONVERGED, faulty, outcomes, wait_until

pytestmark = pytest.mark.xdist_group("slurm")
LOCAL_SLURM = SHARED / "tools" / "local-slurm"
ARRAY = ["--shards", 4, "--cpus", 1, "--time", 120]
AWKWARD = """o "1" it's $HOME `x` 5%j"""


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    if not (LOCAL_SLURM.exists() and shutil.which("slurmctld") and os.geteuid() == 0):
        pytest.skip("needs root, Slurm's daemons and ../shared/tools/local-slurm")
    folder = tmp_path_factory.mktemp("slurm")
    # The daemons have fixed ports, so another run of these tests must wait its turn.
    lock = Path(tempfile.gettempdir(), "lpx-test-slurm.lock").open("w")  # noqa: SIM115
    with lock, pytest.MonkeyPatch.context() as patch:
        fcntl.flock(lock, fcntl.LOCK_EX)
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        try:
            # Its own patience may end before the node is up.
            subprocess.run(["bash", LOCAL_SLURM, "start", folder], stdout=subprocess.DEVNULL)
            assert (folder / "slurmctld.log").exists(), "Slurm was not started"
            eventually(lambda: answer_of("sinfo", "--noheader", "--format=%t") == "idle")
            yield
            eventually(lambda: answer_of("scancel", "--user=root") == "" and is_idle())
        finally:
            daemons = [psutil.Process(int(file.read_text())) for file in folder.glob("*.pid")]
            subprocess.run(["bash", LOCAL_SLURM, "stop", folder], check=True)
            eventually(lambda: not any(map(is_alive, daemons)))


def eventually(condition):
    """Each look starts a process, and must leave the cores to the jobs."""
    wait_until(lambda: condition() or time.sleep(0.5), seconds=900)


def answer_of(*command):
    """None if the controller is too busy to answer."""
    done = subprocess.run(command, capture_output=True, text=True)
    return None if done.returncode else done.stdout.strip()


def is_idle():
    return answer_of("squeue", "--noheader") == ""


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_cancelled_array_keeps_its_runs_and_a_second_submission_ends_it(lpx, slurm, tmp_path):
    switch = tmp_path / "switch"
    switch.touch()
    submit = ["submit", *faulty("hang", switch), "--out", AWKWARD, *ARRAY]
    first = lpx(*submit, "--shards", 1, "--max-running", 1, "--", "--comment=a b", "--tmp=0")
    assert first.exit_code == 0, first.stderr
    assert "still queued" in lpx(*submit).stderr

    eventually(lambda: switch.read_text() and "done     2" in lpx("status", AWKWARD).stdout)
    array = first.stdout.split("job array ")[1].split(":")[0]
    subprocess.run(["scancel", array], check=True)  # the signals of a walltime, without its minute
    eventually(is_idle)
    assert "INCOMPLETE" in Path(AWKWARD, "table.md").read_text()
    assert outcomes(AWKWARD) == [("converged", 1), ("converged", 3)]

    switch.unlink()
    assert "2 shards" in lpx(*submit).stdout
    eventually(is_idle)
    assert outcomes(AWKWARD) == ALL_CONVERGED
    logs = "".join(path.read_text() for path in Path(AWKWARD, "slurm").glob("shard-*"))
    assert "workers: 1, from SLURM_CPUS_PER_TASK" in logs
    assert "nothing to submit" in lpx(*submit).stderr


def test_variables_override_nothing_that_lpx_sets(lpx, slurm, monkeypatch):
    variables = {"TIMELIMIT": "5", "JOB_NAME": "mine", "ARRAY_INX": "7-9", "OUTPUT": "elsewhere"}
    for name, value in variables.items():
        monkeypatch.setenv(f"SBATCH_{name}", value)
    submit = ["submit", *faulty(), *ARRAY, "--hold"]
    result = lpx(*submit, "--quiet")
    assert (result.exit_code, result.stdout) == (0, "")
    jobs = answer_of("squeue", "--noheader", "--sort=i", "--format=%K %l")
    assert jobs.splitlines() == ["0-3 2:00:00", "N/A 15:00"]
    with monkeypatch.context() as patch:
        patch.setenv("SQUEUE_ACCOUNT", "another")
        assert "still queued" in lpx(*submit).stderr
    eventually(lambda: answer_of("scancel", "--user=root") == "" and is_idle())


def test_waiting_ends_with_the_verdict_on_the_folder(lpx, slurm, monkeypatch):
    submit = ["submit", *faulty(), "--out", "out", *ARRAY, "--shards", 2]
    half = lpx(*submit, "--array=0", "--wait")
    assert half.exit_code == 1 and "left out incomplete" in half.stderr
    assert "which writes the tables" in half.stdout and "did not take" not in half.stderr
    assert "nothing to submit among" in lpx(*submit, "--array=0").stderr
    monkeypatch.setenv("SBATCH_WAIT", "1")
    assert lpx(*submit).exit_code == 0
    assert outcomes("out") == ALL_CONVERGED


def test_a_trial_asks_slurm_and_leaves_nothing(lpx, slurm):
    result = lpx("submit", *faulty(), *ARRAY, "--test-only")
    assert result.exit_code == 0 and "to start at" in result.stderr
    assert is_idle() and not list(Path().iterdir())
    assert lpx("submit", *faulty(), *ARRAY, "--test-only", "-p", "absent").exit_code == 2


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


def jobs_of(lpx, *words):
    """The array and the job for the tables, as a dry run shows them."""
    result = lpx("submit", *ARRAY, "--size", 5, "--instances", 1, "--dry-run", *words)
    assert result.exit_code == 0, result.stderr
    return result.stdout, result.stderr.partition("and after it")[2]


@pytest.mark.parametrize("separator", [[], ["--"]])
@pytest.mark.parametrize(
    "words, in_array, in_tables",
    [
        *((w, True, True) for w in ["-A hpc", "-pshort", "--qos=low", "--part short", "--x11 all"]),
        *((w, True, False) for w in ["--mem=64G", "--mem 64G", "--gres gpu:1", "-G 2", "-t 9"]),
        *((w, True, False) for w in ["--exclusive", "-d afterok:1", "--mem-per-c=1G", "-koff"]),
        ("--wait", False, True),
        ("--quiet", False, False),
    ],
)
def test_each_job_gets_the_options_that_suit_it(lpx, separator, words, in_array, in_tables):
    array, tables = jobs_of(lpx, "popov2022", *separator, *words.split())
    assert (f" {words}\n" in array, f" {words}\n" in tables) == (in_array, in_tables)


def test_the_value_of_an_option_is_no_config(lpx):
    array, _ = jobs_of(lpx, "--partition", "short", "popov2022")
    assert array.count("#!/bin/sh") == 1 and "--partition short\n" in array


@pytest.mark.parametrize("words", ["--max-running 2", "--array=0-3%2", "-- -a %2"])
def test_a_limit_on_running_shards_keeps_the_list_of_lpx(lpx, words):
    array, tables = jobs_of(lpx, "popov2022", *words.split())
    assert "#SBATCH --array=0-3%2\n" in array and array.count("%2") == 1 and "%2" not in tables


@pytest.mark.parametrize(
    "given, sent", [("0-3", "0-3"), ("1,3", "1,3"), ("0-3:2%1", "0,2%1"), ("2-99999999999", "2-3")]
)
def test_an_array_chooses_among_the_shards(lpx, given, sent):
    array, _ = jobs_of(lpx, "popov2022", f"--array={given}")
    assert f"#SBATCH --array={sent}\n" in array and array.count("--array") == 1


def test_joined_flags_go_each_to_its_own_job(lpx):
    array, tables = jobs_of(lpx, "popov2022", "--", "-HQWpshort")
    assert array.endswith(" -H -pshort\n\n") and tables.endswith(" -W -pshort\n\n")


@pytest.mark.parametrize(
    "words, cause",
    [
        ("--instanses 3", "did you mean '--instances'?"),
        ("--sead=3", "did you mean '--seed'?"),
        ("--job 2", "did you mean '--jobs'?"),
        ("--dryrun", "did you mean '--dry-run'?"),
        ("-size 5", "did you mean '--size'?"),
        ("--array=0-1%two", "must be listed like"),
        ("-- --arr 4-7", "names none of the shards"),
        ("--wrap=true", "would submit no sweep"),
        ("-- --hold now", "'now' is neither"),
        ("--mem", "needs a value"),
    ],
)
def test_what_must_not_reach_sbatch(lpx, monkeypatch, words, cause):
    monkeypatch.setenv("PATH", "")
    result = lpx("submit", "popov2022", *ARRAY, *words.split())
    assert result.exit_code == 2 and cause in result.stderr
