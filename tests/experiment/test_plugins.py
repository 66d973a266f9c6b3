import shutil
from pathlib import Path

import pytest

from lpx import generate
from lpx.experiment.catalog import FIRST_PARAMETERS, Catalog
from lpx.runner.request import Request
from tests.support import ROOT
from tests.sweeps import runs

EXAMPLE = ROOT / "experiments" / "affine_scaling.py"
FAMILY = """
import numpy as np
import lpx

class Box(lpx.Family):
    name = "box"
    side: float = lpx.parameter(1.0, "upper bound of every x", above=0)

    def generate(self, stream):
        bounds = np.full(3, self.side)
        return lpx.InequalityLP(np.eye(3), bounds, 1 + stream.uniform(3), xo=bounds)
"""


def test_the_example_joins_a_sweep_and_an_edit_makes_its_runs_stale(lpx):
    shutil.copy(EXAMPLE, "mine.py")
    sweep = ["sweep", "--plugin", "mine.py", "--set", "method=affine-scaling,barrier-lagrangian"]
    sweep += ["--size", 20, "--instances", 2, "--out", "o"]
    assert lpx(*sweep).exit_code == 0
    assert list(runs("o")["status"]) == ["converged"] * 4
    assert "4 stored" in lpx(*sweep, "--dry-run").stdout
    assert "affine-scaling" in lpx("list", "--plugin", "mine.py").stdout

    Path("mine.py").write_text(
        EXAMPLE.read_text().replace("    name =", "    edit = 1\n    name =")
    )
    edited = lpx(*sweep, "--dry-run")
    assert "2 stored, 2 to do" in edited.stdout and "affine-scaling has changed" in edited.stderr
    assert "outside this sweep" not in edited.stderr
    Path("mine.py").unlink()
    assert lpx("status", "o").exit_code == 0


def test_a_family_from_an_entry_point(lpx, tmp_path, monkeypatch):
    Path("boxes.py").write_text(FAMILY)
    Path("boxes-1.dist-info").mkdir()
    Path("boxes-1.dist-info/METADATA").write_text("Name: boxes\nVersion: 1\n")
    Path("boxes-1.dist-info/entry_points.txt").write_text("[lpx.families]\nbox = boxes:Box\n")
    monkeypatch.syspath_prepend(tmp_path)
    sweep = ["sweep", "--set", "family=box", "--set", "method=barrier-lagrangian"]
    sweep += ["--set", "side=1,2", "--jobs", 1, "--out", "o"]
    assert lpx(*sweep).exit_code == 0
    assert list(runs("o")["status"]) == ["converged"] * 2
    Path("boxes.py").write_text(FAMILY + "# edited\n")
    assert "0 stored" in lpx(*sweep, "--dry-run").stdout


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("x = 1\n1 / 0", "line 2: ZeroDivisionError"),
        ("def (", "SyntaxError"),
        ("x = 1", "defines no lpx.Method"),
        ("import lpx\nclass M(lpx.Method):\n  name = 'm'", "does not define start, step, verdict"),
        (FAMILY + "class Twin(Box):\n    name = 'box'", "'box' is taken"),
    ],
)
def test_a_broken_plugin_is_named(lpx, source, cause):
    Path("broken.py").write_text(source)
    result = lpx("list", "--plugin", "broken.py")
    assert result.exit_code == 2 and cause in result.stderr and "broken.py" in result.stderr


@pytest.mark.parametrize("name", ["clarabel", "sqp", "smooth-penalty", "real-lps"])
def test_a_plugin_may_take_any_built_in_name(lpx, name):
    Path("mine.py").write_text(EXAMPLE.read_text().replace("affine-scaling", name))
    request = Request(settings={"method": [name]}, plugins=[Path("mine.py")])
    (method,) = request.sweeps()[0].experiment.methods
    assert "big_m" in method.defaults and not method.is_built_in
    assert "big_m" in lpx("list", name, "--plugin", "mine.py").stdout


@pytest.mark.parametrize("name", ["popov", "real-lps"])
def test_so_may_a_family(tmp_path, name):
    (tmp_path / "mine.py").write_text(FAMILY.replace("box", name))
    assert generate(name, plugins=tmp_path / "mine.py").A.shape == (3, 3)


def test_so_may_a_config_but_not_a_log(lpx):
    Path("real-lps").write_text('title = "mine"\n[method]\nname = "smooth-penalty"')
    assert Request("real-lps").sweeps()[0].experiment.title == "mine"
    for log in ["", "| xEPS | steps |"]:
        Path("popov2022").write_text(log)
        assert Request("popov2022").sweeps()[0].experiment.published


def test_every_built_in_class_says_which_parameters_it_shares_with_plugins():
    kinds = [*Catalog().methods(), *Catalog().families()]
    assert {kind.name for kind in kinds} == FIRST_PARAMETERS.keys()
    for kind in kinds:
        assert set(FIRST_PARAMETERS[kind.name].split()) <= kind.parameters().keys()


@pytest.mark.parametrize("values", [[1], [1, 2]])
@pytest.mark.parametrize("name", ["slack", "x_scale", "shrink_test", "scaling"])
def test_a_parameter_of_a_later_release_does_not_capture_a_plugins(tmp_path, name, values):
    (tmp_path / "mine.py").write_text(SCALED.format("float", 3.0).replace("scaling", name))
    methods = {"method": ["scaled", "barrier-lagrangian"]}
    plain, given = (
        Request(settings=settings, plugins=[tmp_path / "mine.py"]).sweeps()[0].experiment
        for settings in (methods, methods | {name: values})
    )
    assert given.problems() == plain.problems()
    assert {cell.key for cell in given.cells_of(given.methods[1])} == {plain.cells()[1].key}
    own = given.cells_of(given.methods[0])
    assert [cell.method.values(cell.point)[name] for cell in own] == values


def test_a_sweep_of_popovs_method_on_nonlinear_problems_runs_with_a_warning(lpx):
    result = lpx("sweep", "classical", "--set", "method=barrier-lagrangian", "-j", 1, "--out", "o")
    assert result.exit_code == 0 and "linear programs only" in result.stderr
    assert set(runs("o")["status"]) == {"unsuitable"}


@pytest.mark.parametrize("when", ["True", "self.side > 1", "stream.uniform(1)[0] != FIRST"])
def test_an_exception_in_a_family_names_the_users_line(lpx, when):
    failing = f"        if {when}: np.linalg.inv(np.zeros((2, 2)))\n        bounds ="
    first = "FIRST = lpx.RandomStream(0, 0).uniform(1)[0]"
    Path("boxes.py").write_text(FAMILY.replace("        bounds =", failing) + first)
    Path("c.toml").write_text('problem.family = "box"\nmethod.name = "smooth-penalty"')
    options = ["c.toml", "--plugin", "boxes.py", "--instances", 2, "--set", "side=1,2"]
    for command in [["sweep", "-j", 1, "--out", "o"], ["generate", "--out", "g"]]:
        result = lpx(*command, *options)
        assert result.exit_code and "Singular matrix (boxes.py, line 10)" in result.stderr


SCALED = """
import lpx

class Scaled(lpx.Method):
    name = "scaled"
    start = step = verdict = None
    scaling: {} = lpx.parameter({!r}, "its own idea")
"""


@pytest.mark.parametrize(
    ("source", "settings", "cells"),
    [
        (FAMILY.replace("side", "scaling"), {"family": ["box"], "scaling": [1, 2]}, 1),
        (SCALED.format("float", 1.0), {"method": ["scaled"], "scaling": [1, 2]}, 3),
        (SCALED.format("str", "none"), {"method": ["scaled"], "scaling": ["none", "ruiz"]}, 4),
    ],
)
def test_a_plugin_keeps_a_name_that_a_built_in_method_has_too(tmp_path, source, settings, cells):
    (tmp_path / "mine.py").write_text(source)
    settings = settings | {"method": [*settings.get("method", []), "smooth-penalty"]}
    experiment = Request(settings=settings, plugins=[tmp_path / "mine.py"]).sweeps()[0].experiment
    assert experiment.grid == {"scaling": settings["scaling"]}
    assert len({cell.key for cell in experiment.cells()}) == cells


def test_a_family_that_fails_names_the_problem(lpx):
    Path("boom.py").write_text(
        "import lpx\n"
        "class Boom(lpx.Family):\n"
        "    name = 'boom'\n"
        "    size: int = lpx.parameter(3, 'rows')\n"
        "    def generate(self, stream): raise KeyError('oops')\n"
    )
    result = lpx("sweep", "--plugin", "boom.py", "--set", "family=boom", "--set", "method=sqp")
    assert result.exit_code == 2 and "index 0, size=3: KeyError: 'oops' (boom.py" in result.stderr
