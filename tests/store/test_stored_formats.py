"""What a release has stored opens in every later one."""

import shutil
from importlib import metadata
from pathlib import Path

import pandas as pd
import pytest

from lpx.experiment.config import built_in_configs
from lpx.report.results import Results
from lpx.runner.request import Request
from lpx.store.folder import FORMAT_VERSION, Store
from tests.support import DATA, ROOT
from tests.sweeps import runs


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_config_its_results_and_its_baseline_open_whole(lpx, version):
    stored = DATA / f"format-{version}"
    shutil.copytree(stored, ".", dirs_exist_ok=True)
    Path("results/runs.csv").unlink()
    assert "8 stored, 0 to do" in lpx("sweep", "config.toml", "--out", "results").stderr
    before = runs(stored / "results")
    pd.testing.assert_frame_equal(runs("results")[before.columns], before)
    assert lpx("check", "config.toml", "--baseline", "baseline.csv", "--jobs", 1).exit_code == 0


def test_a_later_format_is_refused(lpx):
    Path("manifest.json").write_text(f'{{"format_version": {FORMAT_VERSION + 1}}}')
    result = lpx("status", ".")
    assert result.exit_code == 2 and "upgrade" in result.stderr


# ci has a baseline instead, the next two take the user's files, and study-2023-absolute has made
# the last three pointless.
WITHOUT_RESULTS = {
    "ci",
    "real-lps",
    "netlib",
    "study-2023",
    "study-2023-fit",
    "study-2023-fit-improper",
}


@pytest.mark.parametrize("name", sorted(built_in_configs().keys() - WITHOUT_RESULTS))
def test_the_committed_results_are_whole_and_those_of_todays_configs(name):
    for sweep in Request(name, out=ROOT / "results" / name).sweeps():
        results = Results.read(sweep.store)
        assert {key for key, _, _ in sweep.experiment.runs()} == results.records.keys()
        assert list(results.runs["steps"]) == list(runs(sweep.store.folder)["steps"])
        assert not results.shortfall


def test_the_first_baseline_of_the_built_in_suite_passes(lpx):
    result = lpx("check", "--baseline", DATA / "format-1" / "ci-baseline.csv", "--jobs", 1)
    assert result.exit_code == 0 and "all 87 runs agree" in result.stdout
    assert "not checked" in result.stderr


def test_a_folder_keeps_the_versions_of_the_peers(lpx):
    lpx("sweep", "--set", "method=highs-ipm", "--size", 3, "--instances", 1, "--out", "o", "-j", 1)
    ((environment, _),) = Store(Path("o")).batches()
    assert environment["versions"]["highspy"] == metadata.version("highspy")


def test_a_relative_error_of_the_first_release_is_a_plugins_own(tmp_path):
    shutil.copytree(DATA / "format-1" / "results", tmp_path, dirs_exist_ok=True)
    (journal,) = tmp_path.glob("runs/*.jsonl")
    journal.write_text(journal.read_text().replace('"figures":{', '"figures":{"relative_error":7,'))
    found = Results.read(Store(tmp_path)).runs
    assert set(found["relative_error"]) == {7} and "lpx_relative_error" not in found
    assert not found["message"].any()
