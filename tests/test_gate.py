import subprocess
import sys
from pathlib import Path

import pytest

from lpx.gate import Expectation, Result, read_baseline
from lpx.methods.registry import METHODS, PEERS
from tests.support import ROOT

SUITE = """
[problem]
size = 100
nzproc = 0.2
instances = 2
[method]
name = "barrier-lagrangian"
ITMAX = 150
[grid]
kind = [1, 0]  # roundoff decides the counts of improper problems at a small xDLT
xDLT = [1e-7, 3e-7, 1e-6, 10]
"""
CHECK = ["check", "suite.toml", "--baseline", "base.csv", "--jobs", 1]


def test_the_gate_passes_then_catches_one_step_and_missing_and_extra_runs(lpx):
    Path("suite.toml").write_text(SUITE)
    assert lpx(*CHECK, "--update").exit_code == 0
    baseline = read_baseline(Path("base.csv"))
    loose = sum(bool(entry.roundoff) for entry in baseline.values())
    assert 0 < loose < len(baseline)
    passed = lpx(*CHECK)
    assert passed.exit_code == 0 and f"{loose} that roundoff decides" in passed.stdout

    header, _, *rows, last = Path("base.csv").read_text().splitlines()
    *names, steps, roundoff = last.split(",")
    assert not roundoff
    off_by_one = ",".join([*names, str(int(steps) + 1), ""])
    Path("base.csv").write_text("\n".join([header, *rows, off_by_one, last.replace("=10", "=11")]))
    failed = lpx(*CHECK)
    assert failed.exit_code == 1
    assert all(word in failed.stdout for word in ["3 runs differ", " -1", "missing", "extra"])
    rerun = [line for line in failed.stdout.splitlines() if line.startswith("rerun")][-1]
    command = rerun.partition(": ")[2].replace("lpx", f"{sys.executable} -m lpx", 1)
    output = subprocess.run(command, shell=True, capture_output=True, text=True).stdout
    assert "xDLT=10" in output and "2 problems" in output


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "no baseline"),
        ("", "empty"),
        ("experiment,problem,method,cell,status,steps\n", "empty"),
        ("a,b\n1,2\n", "lacks"),
        ("experiment,problem,method,cell,status,steps\na,b,c,d,converged,many\n", "line 2"),
    ],
)
def test_a_bad_baseline_is_bad_input(lpx, content, cause):
    if content is not None:
        Path("base.csv").write_text(content)
    result = lpx("check", "--baseline", "base.csv")
    assert result.exit_code == 2 and cause in result.stderr


def test_loose_runs_still_have_limits():
    seen = [Result("converged", steps) for steps in (60, 64)]
    expectation = Expectation.from_repeats(Result("converged", 61), seen)
    assert expectation.admits(Result("converged", 70))
    assert not expectation.admits(Result("converged", 120))
    assert not expectation.admits(Result("step_limit", 61))
    unsettled = Expectation.from_repeats(Result("step_limit", 100), seen)
    assert unsettled.admits(seen[0]) and not unsettled.admits(Result("crashed", 0))


def test_the_baseline_holds_every_method_to_exact_counts_and_has_failures():
    baseline = read_baseline(ROOT / "results" / "baseline.csv")
    exact = {case: entry.result for case, entry in baseline.items() if not entry.roundoff}
    converged = {case.method for case, result in exact.items() if result.status == "converged"}
    assert converged >= METHODS.built_in.keys() - PEERS
    assert any(result.status == "step_limit" for result in exact.values())
