"""Which stored runs an edit of a plug-in, or another reading of a file, leaves standing."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from lpx.experiment.definition import digest
from lpx.methods.base import Status
from lpx.report.study import read_folders
from lpx.runner.request import Request
from lpx.store.folder import Manifest, Store
from lpx.store.journal import Record
from tests.sweeps import runs

PLUGIN = """\
from typing import NamedTuple
import numpy as np
import lpx
{top}
class State(NamedTuple):
    x: np.ndarray

class Halving(lpx.Method):
    name = "halving"
    def start(self, lp):
        return State(lp.xo + 1)
    def step(self, lp, state):
        {inside}
        return State(lp.xo + {rate} * (state.x - lp.xo))
    def verdict(self, lp, state):
        return lpx.Status.CONVERGED if lp.error(state.x) < 1e-3 else None

class Box(lpx.Family):
    name = "box"
    def generate(self, stream):
        return lpx.InequalityLP(np.eye(1), np.ones(1), np.ones(1), xo=np.ones(1))
"""
SETTINGS = {"family": ["box"], "method": ["halving", "highs-ipm"]}
SWEEP = ["sweep", "--set", "family=box", "--set", "method=halving", "--out", "o", "-j", 1]
LP = "Minimize\n -x\nSubject To\n c: x <= 90\nBounds\n x <= 40\nEnd\n"
MPS = "NAME\nROWS\n N cost\n L c\nCOLUMNS\n x cost 1 c 1\nRHS\n R c 4\nENDATA\n"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def write_plugin(top="", inside="", rate="0.5", path="study/m.py"):
    write(path, PLUGIN.format(top=top, inside=inside, rate=rate))


def sweep(problem=None, out="o"):
    if problem:
        return Request(None, Path(out), {"method": ["highs-ipm"]}, [Path(problem)]).sweeps()[0]
    return Request(None, Path(out), SETTINGS, plugins=[Path("study/m.py")]).sweeps()[0]


def store(experiment, release="later"):
    manifest = Manifest(experiment, "", {"versions": {"lpx": release}})
    Store(Path("o")).write_manifest(manifest)
    with Store(Path("o")).journal(manifest) as journal:
        journal.append(("", Record(key, Status.CONVERGED, 1, 0.0)) for key, *_ in experiment.runs())


def store_as_release(release="0.2.0", problem=None):
    """The releases keyed a plug-in's runs, and a problem's, by the content of the file."""
    experiment = sweep(problem).experiment
    if problem:
        experiment = replace(experiment, files=[replace(experiment.files[0], reading="")])
    else:
        revision = f"1+{digest(Path('study/m.py').read_text())}"
        own, peer = experiment.methods
        family, own = (replace(part, revision=revision) for part in (experiment.family, own))
        experiment = replace(experiment, family=family, methods=[own, peer], code=[])
    store(experiment, release)


def stale(problem=None):
    """The methods that a sweep would run again. It rewrites the manifest, as a sweep does."""
    made = sweep(problem)
    made.store.admit(made.experiment)
    made.store.write_manifest(Manifest(made.experiment, "", {"versions": {"lpx": "later"}}))
    records = made.store.records()
    return [cell.method.name for key, _, cell in made.experiment.runs() if key not in records]


@pytest.mark.parametrize("by_release", [False, True])
def test_only_the_classes_that_use_what_was_edited_go_stale(by_release):
    write_plugin()
    store_as_release() if by_release else store(sweep().experiment)
    assert stale() == []
    write_plugin(top="# a comment\ndef unused(): pass", inside="# and another")
    assert stale() == []
    write_plugin(rate="0.25")
    assert stale() == ["halving"]
    write_plugin(top="# undone")
    assert stale() == []


def test_folders_before_and_after_an_edit_share_their_problems():
    write_plugin()
    before = sweep(out="before").experiment
    write_plugin(rate="0.25")
    assert sweep(out="after").experiment.problems() == before.problems()


@pytest.mark.parametrize("folders", [("o", "release"), ("release", "o")])
def test_so_do_a_releases_folder_and_a_new_one(folders):
    write_plugin()
    store_as_release()
    shutil.move("o", "release")
    store(sweep().experiment)
    first, second = read_folders(map(Path, folders))
    assert first.experiment.problems() == second.experiment.problems()
    assert first.records == second.records and not (first.shortfall or second.shortfall)


IMPORTS = [
    ("util.py", "import util", "", "util.rate()"),
    ("util.py", "", "from util import rate", "rate()"),
    ("util.py", "from between import rate", "", "rate()"),
    ("tools/util.py", "import tools.util", "", "tools.util.rate()"),
    ("tools/util.py", "", "from tools import util", "util.rate()"),
    ("tools/util.py", "from tools.relative import rate", "", "rate()"),
    ("tools/__init__.py", "import tools", "", "tools.rate()"),
    ("util.py", "from util import rate", "", "globals()['rate']()"),
]


def write_helper(name, rate):
    write(f"study/{name}", f"def rate(): return {rate}")
    write("study/between.py", "from util import rate")
    write("study/tools/relative.py", "from .util import rate")


@pytest.mark.parametrize("by_release", [False, True])
@pytest.mark.parametrize(("helper", "top", "inside", "rate"), IMPORTS)
def test_an_edit_of_a_helper_makes_its_users_stale(helper, top, inside, rate, by_release):
    write_plugin(top, inside, rate)
    write_helper(helper, "0.5")
    store_as_release() if by_release else store(sweep().experiment)
    assert stale() == []
    write_helper(helper, "0.5  # a comment")
    assert stale() == ["halving"] * ("globals" in rate)
    for other in ("0.25", "0.125"):
        write_helper(helper, other)
        assert stale() == ["halving"]


def test_what_cannot_be_looked_into_counts_by_the_text_of_the_file():
    top = "from scipy.sparse import linalg, eye\nLU = linalg.splu({} * eye(1, format='csc'))"
    write_plugin(top.format(2), rate="LU.solve(np.ones(1))")
    store(sweep().experiment)
    write_plugin(top.format(4), rate="LU.solve(np.ones(1))")
    assert stale() == ["halving"]


def test_a_file_that_differs_at_each_load_still_resumes(caplog):
    write_plugin("import uuid\nNOW = uuid.uuid4()", "NOW")
    store(sweep().experiment)
    shutil.move("study", "moved")  # so that it is loaded again
    Path("study").symlink_to("moved")
    assert stale() == [] and "same text as before" in caplog.text


def test_each_plugin_gets_its_own_helper_and_a_library_is_not_shadowed(lpx):
    for folder, rate in [("a", 0.5), ("b", 0.2)]:
        source = PLUGIN.format(top="import json", inside="import util", rate="util.RATE")
        write(f"{folder}/m.py", source.replace("halving", folder).replace("box", f"box-{folder}"))
        write(f"{folder}/util.py", f"RATE = {rate}")
        write(f"{folder}/json.py", "1 / 0")
    plugins = ["--plugin", "a/m.py", "--plugin", "b/m.py"]
    result = lpx("sweep", "--set", "family=box-a", "--set", "method=a,b", *plugins, *SWEEP[-4:])
    assert result.exit_code == 0 and list(runs("o")["steps"]) == [10, 5]

    assert lpx("merge", "o", "--out", "merged").exit_code == 0
    for code in json.loads(Path("merged/manifest.json").read_text())["config"]["code"]:
        kept = {
            path.name: path.read_text() for path in Path("merged/plugins", code["source"]).iterdir()
        }
        folder = code["name"][-1]
        assert kept == {
            f"{name}.txt": Path(folder, name).read_text() for name in ("m.py", "util.py")
        }


def test_an_error_in_a_helper_names_it(lpx):
    write_plugin("import util")
    write("study/util.py", "\n1 / 0")
    result = lpx(*SWEEP, "--plugin", "study/m.py")
    assert result.exit_code == 2 and "util.py, line 2: ZeroDivisionError" in result.stderr


@pytest.mark.parametrize(
    ("name", "text", "misread_by"),
    [
        ("a.lp", LP, ""),
        ("a.mps", MPS, ""),
        ("a.mps", MPS.replace("ROWS", "OBJSENSE\n MAXIMIZE\nROWS"), ""),
        ("a.mps", MPS.replace("ENDATA", "BOUNDS\n UP B x -1\nENDATA"), ""),
        ("a.mps", f"*SENSE:Minimize\n{MPS}", ""),
        ("a.mps", f"*SENSE:Maximize\n{MPS}", "0.1.0"),
        ("a.mps", MPS.replace("ENDATA", "BOUNDS\n FR B x\n UP B x 2\nENDATA"), "0.1.0"),
        ("a.lp", LP.replace("End", "Binary\n x\nEnd"), "0.1.0"),
        ("a.lp", LP.replace("End", " x free\nEnd"), "0.1.0 0.2.0"),
    ],
)
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_releases_runs_go_stale_if_it_read_another_lp(name, text, misread_by, release, caplog):
    write(name, text)
    store_as_release(release, name)
    expected = ["highs-ipm"] * (release in misread_by)
    assert stale(name) == stale(name) == expected
    assert ("the reading of a has changed" in caplog.text) == bool(expected)
    store(sweep(name).experiment)
    assert stale(name) == []


def test_so_do_later_runs_and_only_then():
    write("a.lp", LP)
    experiment = sweep("a.lp").experiment
    store(replace(experiment, files=[replace(experiment.files[0], reading="another")]))
    assert stale("a.lp") == ["highs-ipm"]
    store(sweep("a.lp").experiment)
    write("a.lp", f"\\ a comment\n{LP}")
    assert stale("a.lp") == []
