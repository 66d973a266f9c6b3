"""What worked with a release still works. `make test-releases` runs this file.

Each release is taken from the git history and runs the examples of its own manual, and those of
programs.md. Today's code must then do the same: from nothing, and in the folders that the release
has left, with their results, baselines and plug-ins.
"""

import hashlib
import json
import multiprocessing
import os
import shutil
import subprocess
import sys
from fnmatch import fnmatchcase
from pathlib import Path

import pandas as pd
import pytest

from lpx import load
from tests.releases import replay
from tests.support import ROOT

RELEASES = [
    "c474ec2",  # 0.1.0
    "97b0f82",  # 0.2.0
]

# Wrong results that have been corrected: the releases, the reason, and the lines that it excuses.
EXCUSED = [
    (
        ["c474ec2"],
        "The reduced system of the 2023 methods lost its digits on improper problems, which cost "
        "steps. Their runs are made anew, unless the problem is known to be unaffected.",
        [
            "methods-popov: *claim-any-kind*: popov-000 * [23] ends: converged * then, converged *",
            "methods-popov: *claim-any-kind*kind=[23]* was made anew",
            "architecture: *boxes-* barrier-lagrangian* was made anew",
            "configs: from-files: * barrier-lagrangian* was made anew",
            "problem-files: * barrier-lagrangian* was made anew",
            "programs: unsuitable: * barrier-lagrangian* was made anew",
            "results: claim-any-kind: * 60 to do*",
        ],
    ),
    (
        ["c474ec2", "97b0f82"],
        "trust-ball cut its ray at length 1, where the paper goes half way to the boundary.",
        [
            "methods-nonlinear: * trust-ball* was made anew",
            "results: nonconvex: *trust-ball has changed* 6 to do*",
        ],
    ),
]

HERE = Path(__file__).parent


def pages_of(commit):
    """Those with examples. There are none if git or the history is absent."""
    search = ["git", "grep", "-lE", "^```(python|console)", commit, "--", "README.md", "docs/*.md"]
    if not shutil.which("git"):
        return []
    found = subprocess.run(search, cwd=ROOT, capture_output=True, text=True).stdout
    return [line.removeprefix(f"{commit}:") for line in found.splitlines()]


def case(commit, *page):
    """The cases of a release run in one process, which unpacks it once."""
    absent = pytest.mark.skipif(not PAGES[commit], reason=f"needs a git history with {commit}")
    marks = [absent, pytest.mark.xdist_group(commit)]
    return pytest.param(
        commit, *page, marks=marks, id="-".join([commit, *(Path(p).stem for p in page)])
    )


PAGES = {commit: pages_of(commit) for commit in RELEASES}
PROGRAMS = str(HERE / "programs.md")
each_release = pytest.mark.parametrize("release", [case(c) for c in RELEASES], indirect=True)
each_page = pytest.mark.parametrize(
    "release, page",
    [case(commit, page) for commit in RELEASES for page in [*PAGES[commit], PROGRAMS]],
    indirect=["release"],
)


class Release:
    """A release's files in `source`, and what its own code made of the examples in `made`."""

    def __init__(self, commit, folder):
        self.commit, self.source, self.made = commit, folder / "source", folder / "made"
        if not (self.made / "facts.json").exists():
            shutil.rmtree(folder)
            self.source.mkdir(parents=True)
            archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
            subprocess.run(["tar", "-x"], input=archive, cwd=self.source, check=True)
            self._run_its_examples()
        self.facts = json.loads((self.made / "facts.json").read_text())
        assert Path(self.facts["lpx"]).parent == self.source / "lpx"

    def _run_its_examples(self):
        pages = [self.source / page for page in [*PAGES[self.commit], PROGRAMS]]
        for page in pages:
            (self.made / page.stem).mkdir(parents=True)
            (self.made / page.stem / "experiments").symlink_to(self.source / "experiments")
        command = [sys.executable, "-P", replay.__file__, self.made, *pages]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": str(self.source)}, check=True)

    def require(self, place, broken):
        """Fail unless each of these lines is excused."""
        patterns = [p for commits, _, lines in EXCUSED if self.commit in commits for p in lines]
        lines = [f"{place}: {line}" for line in broken]
        if left := [line for line in lines if not any(fnmatchcase(line, p) for p in patterns)]:
            pytest.fail("\n".join([f"Broken since {self.commit}:", *left]), pytrace=False)


@pytest.fixture
def release(request):
    # A release does the same each time, until the examples or the libraries change.
    libraries = sorted(file.name for file in Path(pd.__file__).parents[1].glob("*.dist-info"))
    inputs = [Path(file).read_text() for file in (replay.__file__, PROGRAMS)]
    stamp = hashlib.sha256(repr([ROOT, *inputs, *libraries]).encode()).hexdigest()[:8]
    return Release(request.param, request.config.cache.mkdir(f"{request.param}-{stamp}"))


@pytest.fixture
def run_today(release, page, tmp_path, monkeypatch):
    """A function that runs the page in an empty working folder, and returns its facts."""
    monkeypatch.chdir(tmp_path)
    # A daemon starts no workers, which saves their loading. But plug-ins must travel to real ones.
    if "plugin" not in (release.source / page).read_text(encoding="utf-8"):
        monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    return lambda **options: dict(replay.examples(release.source / page, **options))


def failures(facts):
    return [
        f"{fact}: {it}" for fact, it in facts.items() if fact.endswith(" runs") and it is not True
    ]


def differences(then, now):
    """A line for each fact that no longer holds. An example that fails explains all the rest."""
    return failures(now) or [
        f"{fact}: {value} then, {now.get(fact, 'absent')} now"
        for fact, value in then.items()
        if not fact.endswith(" runs") and not agree(value, now.get(fact, "absent"))
    ]


def agree(then, now):
    if isinstance(then, float | list | dict):
        return now == pytest.approx(then, rel=1e-4, abs=1e-4, nan_ok=True)
    return now == then


def stored_runs():
    """Those below the working folder. A run that is made anew stands in a new journal."""
    return {
        (journal, json.loads(line)["run"])
        for journal in Path().rglob("runs/*.jsonl")
        for line in journal.read_text(encoding="utf-8").splitlines()[1:]
    }


@each_release
def test_the_release_runs_its_own_manual(release):
    """Otherwise the other tests would compare with nothing."""
    for page in PAGES[release.commit]:
        assert failures(release.facts[Path(page).stem]) == []


@each_release
def test_its_names_arguments_and_flags_are_still_there(release):
    release.require("interface", differences(release.facts["interface"], dict(replay.interface())))


@each_page
def test_its_examples_do_what_they_did(release, page, run_today):
    name = Path(page).stem
    Path("experiments").symlink_to(release.source / "experiments")
    release.require(name, differences(release.facts[name], run_today()))


@each_page
def test_what_its_examples_left_is_carried_on(release, page, run_today):
    name = Path(page).stem
    shutil.copytree(release.made / name, ".", symlinks=True, dirs_exist_ok=True)
    before = stored_runs()
    broken = differences(release.facts[name], run_today(closing_report=True))
    folders = {journal.parent for journal, _ in before}
    for journal, run in sorted(stored_runs() - before):
        if journal.parent in folders:
            broken.append(f"{journal.parents[1]}: {run} was made anew")
    release.require(name, broken)


@each_release
def test_its_published_results_open_whole_and_stay_valid(release, lpx):
    manifests = sorted(release.source.glob("results/**/manifest.json"))
    assert manifests
    broken, columns = [], ["problem", "method", "status", "steps"]
    for manifest in manifests:
        folder, name = manifest.parent, manifest.parent.relative_to(release.source / "results")
        then, now = pd.read_csv(folder / "runs.csv"), load(folder).runs
        if then[columns].to_csv() != now[columns].to_csv():
            broken.append(f"{name}: other runs are read than those of its runs.csv")
        words = json.loads(manifest.read_text())["command"].split()[1:]
        survey = lpx(*words, "--out", folder, "--dry-run").output
        if f" {len(then)} stored, 0 to do" not in survey:
            broken.append(f"{name}: {' '.join(survey.split())}")
    release.require("results", broken)


@each_release
def test_its_baseline_passes(release, lpx):
    result = lpx("check", "--baseline", release.source / "results" / "baseline.csv", "--jobs", 1)
    assert result.exit_code == 0, result.output
