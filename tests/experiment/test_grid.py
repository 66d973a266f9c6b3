"""Axes of one method, paired axes, and what a stored experiment says of them."""

import json
import tomllib
from pathlib import Path

import pytest

from lpx.errors import InputError
from lpx.experiment import compatibility
from lpx.experiment.definition import Experiment
from lpx.runner.request import Request, gather_settings

PENALTY = '[[method]]\nname = "smooth-penalty"\n'
BARRIER = '[[method]]\nname = "barrier-lagrangian"\n'
HIGHS = '[[method]]\nname = "highs-ipm"\n'
PAIRS = '"xEPS,xTOL" = [[1, 10], [0.1, 1]]\n'


def experiment(text, digits=None, **settings):
    request = Request(tomllib.loads(text), settings=gather_settings(settings), digits=digits)
    made = request.sweeps()[0].experiment
    assert Experiment.from_json(json.loads(json.dumps(made.to_json()))) == made
    assert made.run_count == len(list(made.runs()))
    return made


def cells(text, **settings):
    return [(cell.method.label[0], cell.point) for cell in experiment(text, **settings).cells()]


def test_a_list_in_a_method_is_an_axis_of_that_method_alone():
    assert cells(f"{PENALTY}xEPS = [1, 2]\n{BARRIER}xEPS = 5\nxDLT = [1, 3]\n{HIGHS}") == [
        ("s", {"xEPS": 1}),
        ("s", {"xEPS": 2}),
        ("b", {"xDLT": 1, "xEPS": 5}),
        ("b", {"xDLT": 3, "xEPS": 5}),
        ("h", {}),
    ]


def test_an_axis_of_the_grid_repeats_a_method_that_lacks_it():
    *_, first, second = experiment(f"{PENALTY}{HIGHS}[grid]\nxEPS = [1, 2]").cells()
    assert (first.point, second.point) == ({"xEPS": 1}, {"xEPS": 2})
    assert first.key == second.key and first.own_point == {}


@pytest.mark.parametrize("heading", ["[grid]\n", ""])
@pytest.mark.parametrize("pairs", [PAIRS, PAIRS.replace(",x", ", x")])
def test_paired_axes_give_a_cell_for_each_pair(heading, pairs):
    made = experiment(PENALTY + heading + pairs)
    assert [c.point for c in made.cells()] == [{"xEPS": 1, "xTOL": 10}, {"xEPS": 0.1, "xTOL": 1}]
    assert made.layout.columns == ["xEPS", "xTOL"]
    crossed = experiment(PENALTY, xEPS="1,0.1", xTOL="10,1")
    assert {c.key for c in made.cells()} < {c.key for c in crossed.cells()}


def test_parameters_of_the_family_pair_too():
    made = experiment(PENALTY + '[grid]\n"size,nzproc" = [[10, 0.5], [20, 0.25]]')
    assert [tuple(problem.point.values()) for problem in made.problems()] == [(10, 0.5), (20, 0.25)]


def test_a_setting_replaces_an_axis_wherever_it_is():
    own = f"{PENALTY}xEPS = [1, 2]\n{BARRIER}{HIGHS}"
    assert cells(own, xEPS=3) == [("s", {"xEPS": 3}), ("b", {"xEPS": 3}), ("h", {})]
    assert len(cells(own, xEPS="3,4")) == 5
    paired = f"{PENALTY}[grid]\n{PAIRS}"
    assert cells(paired, xEPS=5) == [("s", {"xTOL": 10, "xEPS": 5}), ("s", {"xTOL": 1, "xEPS": 5})]
    assert cells(paired, method="barrier-lagrangian") == [("b", {"xEPS": 1}), ("b", {"xEPS": 0.1})]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[grid]\n"xEPS,xTOL" = [1, 10]', "list of 2 values"),
        ('[grid]\n"xEPS,xTOL" = [[1, 10], [1]]', "list of 2 values"),
        ('[grid]\n"xEPS,xTOL" = [[1, 10], [1.0, 10]]', "1,10 twice"),
        ('[grid]\n"xEPS,xTOL" = [[1, -1]]', "xTOL must be"),
        ('[grid]\n"xEPS,xTOL" = []', "empty"),
        ('[grid]\n"xEPS,xTLO" = [[1, 1]]', "did you mean 'xTOL'"),
        ('[grid]\n"xEPS,xEPS" = [[1, 1]]', "xEPS is given twice"),
        (f"[grid]\n{PAIRS}xEPS = [1]", "xEPS is given twice"),
        (f"{PAIRS}xEPS = 1", "xEPS is given twice"),
        ('[grid]\n"size,xEPS" = [[10, 1]]', "cannot be paired"),
        ("xEPS = [1, 2]\n[grid]\nxEPS = [3]", "both an axis"),
        ("xEPS = []", "empty"),
        ("xEPS = [[1, 2]]", "xEPS must be"),
    ],
)
def test_a_bad_axis_names_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        experiment(PENALTY + text)


def test_folders_with_other_values_on_such_axes_merge():
    first = experiment(f"{PENALTY}shrink = [0.5]\n[grid]\n{PAIRS}")
    second = experiment(f"{PENALTY}shrink = [0.25]\n[grid]\n{PAIRS.replace('0.1', '7')}")
    assert compatibility.same_axes(first, second) and not compatibility.differences(first, second)
    assert len(compatibility.union(first, second).cells()) == 2 * 3


def test_digits_come_from_the_config_or_the_option():
    assert experiment(f"digits = [4, 2]\n{PENALTY}").digits == [2, 4]
    assert experiment(f"digits = 4\n{PENALTY}", digits="2, 6").digits == [2, 6]
    for bad in ["0", "2.5", "", "two", True]:
        with pytest.raises(InputError, match="each of digits must be an integer"):
            experiment(PENALTY, digits=bad)


def test_the_stored_experiment_names_the_repetitions(tmp_path):
    source = "import lpx\nclass M(lpx.Method):\n name = 'm'\n start = step = verdict = None\n"
    path = Path(tmp_path, "m.py")
    path.write_text(source + " seed: int = lpx.parameter(0, 'its own', repeat=True)")
    settings = {"method": ["m", "highs-ipm"], "seed": [1, 2]}
    made = Request(settings=settings, plugins=[path]).sweeps()[0].experiment
    assert [method.repeats for method in made.methods] == [["seed"], []]
    assert (made.axes, made.seed) == ({"seed": [1, 2]}, 0)


def test_the_limit_on_runs_holds_for_a_suite_as_a_whole():
    part = {"problem": {"instances": 1_999_999}, "method": {"name": "smooth-penalty"}}
    with pytest.raises(InputError, match="199,999,900 runs"):
        Request({"part": [part | {"name": f"p{i}"} for i in range(100)]}).sweeps()
