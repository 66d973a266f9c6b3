import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import lpx as package
from tests.support import DATA, lpx_process
from tests.sweeps import SMALL, runs


def test_files_give_the_counts_of_the_listing(lpx):
    result = lpx("sweep", "popov2023-feasible", "--problem", DATA / "feasible200.mat", "--out", "o")
    assert result.exit_code == 0
    both = runs("o").merge(pd.read_csv(DATA / "feasible200.csv"), on=["problem", "xEPS", "xDLT"])
    assert len(both) == 40
    assert (both["steps_x"] == both["steps_y"]).all()
    assert result.stdout.strip() == Path("o/table.md").read_text().strip()
    assert "set-up differs in problems" in result.stdout
    manifest = json.loads(Path("o/manifest.json").read_text())
    assert manifest["format_version"] == 2
    assert manifest["config"]["grid"]["xEPS"] == [100, 10, 1, 0.1, 0.01]
    assert manifest["environment"]["blas"] and manifest["environment"]["cpu"]


def test_growing_a_sweep_computes_only_what_is_new(lpx):
    lpx("sweep", *SMALL, "--instances", 1, "--out", "grown")
    larger = ["popov2022", "--size", 20, "--instances", 2, "--set", "xEPS=1,0.1,10.0"]
    larger += ["--set", "xTOL=10,1,1e-1"]
    assert "18 runs, 4 stored, 14 to do" in lpx("sweep", *larger, "--out", "grown", "-j1").stderr
    # Other workers, other threads and other company for each cell: the same runs, to the last bit.
    threads = os.environ | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    assert lpx_process("sweep", *larger, "--out", "fresh", "-j2", env=threads).returncode == 0
    pd.testing.assert_frame_equal(runs("grown"), runs("fresh"), check_exact=True)

    narrower = lpx("sweep", *SMALL, "--instances", 1, "--out", "grown")
    assert "14 runs in grown are outside this sweep" in narrower.stderr
    assert "18 stored, 0 to do" in lpx("sweep", *larger, "--out", "grown").stderr
    new_axis = lpx("sweep", *larger, "--set", "shrink=0.3,0.5", "--out", "grown", "--dry-run")
    assert "36 runs, 18 stored" in new_axis.stdout


def test_another_experiment_is_refused_and_nothing_changes(lpx):
    lpx("sweep", *SMALL, "--instances", 1, "--out", "o")
    before = {path: path.read_bytes() for path in Path("o").rglob("*.*")}
    for change, cause in [
        (["--seed", 1], "seed is 0 there and 1 here"),
        (["--set", "ITMAX=7"], "ITMAX is 100 there and 7 here"),
        (["--set", "nzproc=0.2,0.3"], "nzproc is 0.11 there and 0.2,0.3 here"),
        (["--set", "method=smooth-penalty-extended"], "the method is smooth-penalty there"),
    ]:
        result = lpx("sweep", "popov2022", "--size", 20, *change, "--out", "o")
        assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr
    assert before == {path: path.read_bytes() for path in Path("o").rglob("*.*")}


def test_somebody_elses_files_are_not_overwritten(lpx):
    Path("runs.csv").write_text("mine")
    assert lpx("sweep", *SMALL, "--out", ".").exit_code == 2
    assert Path("runs.csv").read_text() == "mine"


def test_dry_run_of_the_three_tables_writes_nothing(lpx):
    result = lpx("sweep", "--dry-run")
    assert result.stdout.count("2000 runs, 0 stored, 2000 to do") == 3
    assert "time: roughly" in result.stdout and "memory: about" in result.stdout
    assert not list(Path().iterdir())


def test_overrides_get_a_default_folder_of_their_own(lpx):
    def folder(*options):
        return lpx("sweep", "popov2022", "--dry-run", *options).stdout.splitlines()[0].split()[-1]

    assert folder() == folder("--instances", 2, "--set", "xEPS=3") == "lpx-runs/popov2022"
    assert len({folder(), folder("--size", 9), folder("--size", 8), folder("--seed", 1)}) == 4


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["popov2021"], "did you mean 'popov2022'"),
        (["absent.toml"], "no config file absent.toml"),
        (["popov2022", "--set", "xeps=1"], "did you mean 'xEPS'"),
        (["popov2022", "--set", "xEPS=-1"], "xEPS must be a number > 0, not '-1'"),
        (["popov2022", "--set", "xEPS=nan"], "xEPS must be"),
        (["popov2022", "--set", "xEPS=1,"], "an empty value"),
        (["popov2022", "--set", "xEPS=1,1.0"], "twice"),
        (["popov2022", "--set", "xEPS"], "KEY=VALUE"),
        (["popov2022", "--set", "ITMAX=2.5"], "ITMAX must be an integer"),
        (["popov2022", "--set", "seed=1,2"], "cannot be an axis"),
        (["popov2022", "--instances", "0"], "instances must be"),
        (["popov2022", "--instances", "1000000"], "at most 2,000,000"),
        (["popov2022", "--size", "1000000"], "size must be"),
        (["popov2022", "--size", "100000", "--set", "nzproc=1"], "of memory"),
        (["popov2022", "--jobs", "0"], "jobs must be"),
        (["popov2022", "--shard", "2/2"], "I from 0"),
        (["popov2022", "--time-limit", "nan"], "time limit"),
        (["popov2022", "--backend", "dask"], "--scheduler"),
        (["popov2022", "--problem", "absent.mat"], "absent.mat"),
        (["popov2022", "--problem", DATA / "free200.mat", "--size", 5], "come from files"),
    ],
)
def test_bad_input_gets_one_line_that_names_it(lpx, arguments, cause):
    result = lpx("sweep", *arguments)
    assert result.exit_code == 2
    assert cause in result.stderr and result.stderr.count("\n") == 1
    assert not list(Path().iterdir())


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_generated_files_are_the_problems_of_the_sweep(lpx, suffix):
    problems = ["popov2023-improper", "--size", 20, "--instances", 2, "--seed", 5]
    assert lpx("generate", *problems, "--format", suffix, "--out", "files").exit_code == 0
    options = {"set": {"xEPS": 1, "xDLT": [1, 10]}, "jobs": 1}
    generated = package.sweep("popov2023-improper", size=20, instances=2, seed=5, **options)
    read = package.sweep("popov2023-improper", problems="files", **options)
    assert len(read) == 4
    pd.testing.assert_frame_equal(read.drop(columns="seconds"), generated.drop(columns="seconds"))


def test_list_shows_configs_families_and_parameters(lpx):
    listing = lpx("list").stdout
    assert all(word in listing for word in ["popov2023-improper", "nzproc", "xDLT", "rosen"])
    assert "did you mean 'rosen'" in lpx("list", "rosn").stderr


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from lpx.cli import main; main(['--help'], standalone_mode=False);"
        "assert not {'numpy', 'pandas', 'joblib'} & sys.modules.keys()"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
