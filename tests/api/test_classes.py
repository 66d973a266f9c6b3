"""Classes as plug-ins, from wherever Python code comes."""

import os
import subprocess
import sys

import pytest

import lpx
from tests.support import DATA, ROOT

CELL = (DATA / "notebook_cell.py").read_text()
SWEEP = """
runs = lpx.sweep(STUDY, plugins=[Halving, Box], out="o", jobs=2)
print(*runs["steps"], *set(runs["status"]))
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def journals(folder):
    """A sweep that has nothing to do starts none."""
    return len(list(folder.glob("o/runs/*")))


def python(*arguments, hash_seed):
    environment = os.environ | {"PYTHONHASHSEED": str(hash_seed), "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=environment, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_script_without_a_main_guard_and_python_c_share_their_runs(tmp_path):
    (tmp_path / "study.py").write_text(CELL + SWEEP)
    assert python("study.py", hash_seed=1) == "10 12 converged\n"
    assert python("-c", CELL + SWEEP, hash_seed=2) == "10 12 converged\n"
    assert journals(tmp_path) == 1


def test_a_notebook_sweeps_its_classes_and_shows_the_results(tmp_path, monkeypatch):
    nbclient = pytest.importorskip("nbclient", reason="needs a Jupyter kernel")
    pytest.importorskip("ipykernel", reason="needs a Jupyter kernel")
    from nbformat import v4

    monkeypatch.setenv("PYTHONPATH", str(ROOT))

    def outputs(*sources):
        notebook = v4.new_notebook(cells=list(map(v4.new_code_cell, sources)))
        nbclient.NotebookClient(notebook, timeout=300, startup_timeout=300).execute()
        return [cell.outputs for cell in notebook.cells]

    sweep = SWEEP.replace("jobs=2", "jobs=1")
    *_, steps, run, plot, results, figure = outputs(
        CELL,
        sweep,
        "run = lpx.run(Halving, lpx.generate(Box), ITMAX=5)\nrun",
        "run.plot()",
        "results = lpx.load('o')\nresults",
        "results.figures['convergence']",
    )
    assert [o.text for o in steps if o.name == "stdout"] == ["10 12 converged\n"]
    assert "2/2 runs" in "".join(o.text for o in steps if o.name == "stderr")  # the progress bar
    assert "step_limit after 5 steps" in run[0].data["text/html"]
    assert "<img" in run[0].data["text/html"] and "<table" in results[0].data["text/html"]
    assert "image/png" in plot[0].data and "image/png" in figure[0].data

    count = "import glob\nprint(len(glob.glob('o/runs/*')))"
    *_, stored, _, edited = outputs("x = 1", CELL, sweep + count, "RATE = 0.25", sweep)
    assert "".join(output.text for output in stored) == "10 12 converged\n1\n"
    assert "".join(o.text for o in edited if o.name == "stdout") == "5 6 converged\n"


def test_classes_stand_for_their_names_and_the_stored_call_repeats_the_sweep(tmp_path):
    from lpx.runner.request import with_folder
    from lpx.store.folder import Store

    names = {"__name__": "__main__"}
    exec(CELL, names)
    study = {"problem": {"family": names["Box"]}, "method": [names["Halving"], "smooth-penalty"]}
    runs = lpx.sweep(study, set={"distance": (1, 4), "ITMAX": 50}, out="o", jobs=1)
    assert list(runs["steps"][:2]) == [10, 12] and set(runs["status"]) == {"converged"}
    call = with_folder(Store(tmp_path / "o").manifest().command, tmp_path / "o")
    assert eval(call, names).equals(runs) and journals(tmp_path) == 1


class Unfinished(lpx.Method):
    name = "unfinished"


class Nameless(lpx.Family):
    generate = None


class Namesake(Nameless):
    name = "popov"


@pytest.mark.parametrize(
    ("plugin", "cause"),
    [
        (Unfinished, "Unfinished does not define start, step, verdict"),
        (Nameless, "Nameless needs a name of its own"),
        (Namesake(), "not a Namesake object"),
        (dict, "subclass of lpx.Method or lpx.Family, or a path, not dict"),
    ],
)
def test_a_bad_plugin_is_named(plugin, cause):
    with pytest.raises(lpx.InputError, match=cause):
        lpx.sweep("popov2022", plugins=[plugin])
