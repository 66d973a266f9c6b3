"""Comparisons of made-up runs, whose outcome depends on the run alone and not on its folder."""

import itertools
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from lpx.experiment.definition import Component, Experiment, Layout, ProblemFile, points
from lpx.methods.base import Status
from lpx.report import findings
from lpx.report.comparison import comparison_frame, performance_ratios
from lpx.report.contestants import comparisons
from lpx.report.findings import documents
from lpx.report.formats import to_markdown
from lpx.report.results import StoredResults
from lpx.report.tables import document, sheets
from lpx.store.folder import Manifest
from lpx.store.record import Record

DEFAULTS = {"A": {}, "B": {"t": 1}, "C": {"t": 1, "u": 1}, "D": {"u": 1}, "E": {}}


def folder(name, methods, problems, grid, outcome, fixed=None, cpu="one"):
    """`outcome(method, problem, values)` gives the steps, or the fields of a record."""
    components = []
    for method in methods:
        defaults = DEFAULTS.get(method, {})
        settings = {key: value for key, value in (fixed or {}).items() if key in defaults}
        components.append(Component(method, method, "1", defaults, settings))
    files = [ProblemFile(problem, "", problem) for problem in problems]
    experiment = Experiment("x", "x", None, files, 0, len(files), components, grid, Layout(), None)
    records = {}
    for key, instance, cell in experiment.runs():
        found = outcome(cell.method.name, instance.name, cell.method.values(cell.point))
        if isinstance(found, int):
            found = Status.CONVERGED, found, found / 100

        records[key] = Record(key, *found)
    return StoredResults(experiment, records, Path(name), Manifest(experiment, "", {"cpu": cpu}))


def by_chance(seed):
    """Few distinct counts, so that places often tie."""

    def outcome(*run):
        chance = random.Random(f"{seed} {run}")
        status = chance.choices([Status.CONVERGED, Status.STEP_LIMIT], [5, 1])[0]
        figures = {"relative_error": float(chance.random() < 0.1)}
        return status, chance.randint(5, 7), round(chance.random(), 4), figures

    return outcome


def cut(items, chance):
    """Into shuffled parts, of which some may overlap."""
    items = chance.sample(items, len(items))
    count = chance.randint(1, len(items))
    parts = [items[start::count] for start in range(count)]
    return parts + [chance.sample(items, 1)] * (chance.random() < 0.2)


def refiled(methods, problems, grid, outcome, chance):
    """The same runs in many folders; a lone value is an axis in some and a setting in others."""
    folders = []
    for some_methods in cut(methods, chance):
        axes = [axis for axis in grid if any(axis in DEFAULTS[method] for method in some_methods)]
        chance.shuffle(axes)
        parts = [cut(problems, chance), *(cut(grid[axis], chance) for axis in axes)]
        for some_problems, *values in itertools.product(*parts):
            part = dict(zip(axes, values, strict=True))
            lone = [axis for axis in axes if len(part[axis]) == 1 and chance.random() < 0.5]
            fixed = {axis: part.pop(axis)[0] for axis in lone}
            whole = folder(f"f{len(folders)}", some_methods, some_problems, part, outcome, fixed)
            folders += shards(whole, chance) if chance.random() < 0.3 else [whole]
    return chance.sample(folders, len(folders))


def shards(results, chance):
    first = {key for key in results.records if chance.random() < 0.5}
    parts = first, results.records.keys() - first
    return [replace(results, records={key: results.records[key] for key in part}) for part in parts]


def study(seed):
    chance = random.Random(seed)
    methods = chance.sample(list(DEFAULTS), chance.choice([2, 2, 2, 3, 5]))
    problems = list("pqrs"[: chance.randint(1, 4)])
    grid = {axis: chance.sample([1, 2, 3], chance.randint(1, 3)) for axis in "tu"}
    return methods, problems, grid, by_chance(seed)


@pytest.mark.parametrize("seed", range(40))
def test_the_same_runs_give_the_same_comparison_however_they_are_filed(seed):
    together = comparisons([folder("all", *study(seed))])
    apart = comparisons(refiled(*study(seed), random.Random(seed)))
    assert len(together) == 1
    assert comparison_frame(apart).to_csv() == comparison_frame(together).to_csv()
    assert documents(apart)[0].tables[0] == documents(together)[0].tables[0]


@pytest.mark.parametrize("seed", range(20))
def test_each_method_stands_at_its_best_on_the_axes_that_not_all_share(seed):
    methods, problems, grid, outcome = study(seed)
    (comparison,) = comparisons([folder("all", methods, problems, grid, outcome)])
    shared = {axis: grid[axis] for axis in grid if all(axis in DEFAULTS[m] for m in methods)}
    assert len(comparison.cases) == len(problems) * math.prod(map(len, shared.values()))

    def merit(method, own):
        places = [DEFAULTS[method] | own | point for point in points(shared)]
        runs = [outcome(method, problem, place) for problem in problems for place in places]
        steps = [n for s, n, _, f in runs if s == Status.CONVERGED and not f["relative_error"]]
        return len(steps), -sum(steps)

    for method, steps in comparison.costs("steps").items():
        own_grid = {axis: grid[axis] for axis in DEFAULTS[method] if axis not in shared}
        assert (steps.count(), -steps.sum()) == max(merit(method, p) for p in points(own_grid))


FAILED = Status.STEP_LIMIT, 1, 0.0
WRONG = Status.CONVERGED, 1, 0.0, {"relative_error": 0.5}


@pytest.fixture
def compared():
    steps = {
        "B": {"p": [10, 10], "q": [20, 20], "r": [30, FAILED]},
        "C": {"p": [11, 13], "q": [24, WRONG], "r": [36, FAILED]},
    }
    return comparisons(
        [folder("f", "BC", "pqr", {"t": [1, 2]}, lambda m, p, values: steps[m][p][values["t"] - 1])]
    )


def test_each_problem_gives_one_paired_difference(compared):
    steps, seconds = comparison_frame(compared).itertuples()
    low, high = stats.ttest_1samp([2, 4, 6], 0).confidence_interval()
    for row, unit in (steps, 1), (seconds, 0.01):
        found = row.mean_difference, row.ci95_low, row.ci95_high
        assert found == pytest.approx(unit * np.array([4, low, high]), rel=1e-5)
    assert (steps.cases, steps.problems, steps.solved_a, steps.solved_b) == (4, 3, 5, 4)
    assert steps.shifted_geomean_a == pytest.approx(stats.gmean([20, 20, 30, 40]) - 10, rel=1e-5)
    assert seconds.shifted_geomean_a == pytest.approx(stats.gmean([1.1, 1.1, 1.2, 1.3]) - 1, 1e-5)
    assert "no clear difference in steps (+4.0)" in " ".join(findings.of_comparison(compared[0]))


def test_a_wrong_point_is_a_failure_and_is_named(compared):
    ratios = performance_ratios(compared[0], "steps")
    assert list(ratios["B"]) == [1, 1, 1, 1, 1, np.inf]
    assert list(ratios["C"]) == pytest.approx([1.1, 1.3, 1.2, np.inf, 1.2, np.inf])
    rows = documents(compared)[0].tables[0].rows
    assert (rows[1][1], rows[1][-1]) == ("4/6", "1 step_limit, 1 wrong point")
    assert list(comparison_frame(compared)["wrong_b"]) == [1, 1]


def test_a_method_that_crashes_hides_no_case_and_no_mean_of_the_others():
    outcomes = {"A": 10, "B": 20, "E": (Status.CRASHED, 0, 0.0)}
    (shown,) = documents(comparisons([folder("f", "ABE", "pq", {}, lambda m, *_: outcomes[m])]))
    expected = [["A", "2/2", "10.0"], ["B", "2/2", "20.0"], ["E", "0/2", "—"]]
    assert [row[:3] for row in shown.tables[0].rows] == expected
    assert shown.remarks[0].startswith("INCOMPLETE")


def test_folders_of_one_method_meet_each_other_but_its_shards_do_not():
    def outcome(method, problem, values):
        return 10 * values["t"]

    variants = [folder(f"t{t}", "B", "pq", {}, outcome, {"t": t}) for t in (2, 1)]
    row = comparison_frame(comparisons(variants)).iloc[0]
    assert (row["a"], row["b"], row["mean_difference"], row["note"]) == ("t1: B", "t2: B", 10, "")
    first, second = shards(folder("f", "B", "pq", {"t": [1, 2, 3]}, outcome), random.Random(0))
    assert comparisons([first, replace(second, folder=Path("g"))]) == []


def test_an_edited_method_is_not_pooled_with_its_earlier_self():
    old = folder("old", "AB", "pq", {}, lambda *_: 10)
    edited = replace(old.experiment.methods[0], revision="2")
    experiment = replace(old.experiment, methods=[edited])
    records = {key: Record(key, Status.CONVERGED, 5, 0.0) for key, _, _ in experiment.runs()}
    new = replace(old, experiment=experiment, records=records, folder=Path("new"))
    assert list(comparisons([old, new])[0].entries) == ["B", "new: A", "old: A"]


def test_studies_on_other_problems_at_other_settings_both_stay():
    first = folder("f", "AB", "pqr", {}, lambda *_: 5, {"t": 1})
    second = folder("g", "AB", "st", {}, lambda *_: 5, {"t": 2})
    found = comparisons([first, second])
    assert [(c.problems, c.problems_left_out) for c in found] == [({*"pqr"}, 0), ({*"st"}, 0)]


def test_what_weakens_a_comparison_is_said():
    held = Status.STEP_LIMIT, 9, 0.1, {"roundoff_steps": 4}
    folders = [
        folder("f", "A", "pqr", {}, lambda *_: 5),
        folder("g", "A", "p", {}, lambda *_: 6),
        folder("h", "B", "pq", {"t": [1, 2]}, lambda *_: held, cpu="other"),
    ]
    text = " ".join(to_markdown(*documents(comparisons(folders))).split())
    for words in (
        "Left out: 1 problem",
        "disagree on 1 run of A",
        "different processors",
        "share iterates",
        "may not be alike",
        "B: In 2 runs roundoff",
    ):
        assert words in text


def test_an_outdated_run_is_named_unless_a_renewed_copy_replaces_it():
    new = folder("new", "AB", "p", {}, lambda *_: 9)
    records = {key: Record(key, Status.CONVERGED, 3, 0.0, outdated=True) for key in new.records}
    old = replace(new, records=records, folder=Path("old"))
    assert "0.1.0" in to_markdown(*documents(comparisons([old])))
    assert "count: 2 runs. Sweep again" in document(old, sheets(old)).tables[0].notes[-1]
    assert documents(comparisons([old, new])) == documents(comparisons([new]))


def test_a_run_that_an_axis_repeats_is_counted_once():
    results = folder("f", "AB", "p", {"t": [1, 2, 3]}, lambda m, *_: WRONG if m == "A" else 5)
    assert findings.of_experiment(results, []) == [
        "3 of 4 runs converged; the others: 1 wrong point.",
        "A says converged at a wrong point in 1 run.",
    ]


def test_the_csv_has_every_pair_where_the_tables_have_only_the_leaders():
    compared = comparisons([folder("f", "ABCDE", "p", {}, lambda m, *_: 5 if m > "B" else FAILED)])
    assert len(comparison_frame(compared)) == 2 * 10
    pairs = ["".join(row[:2]) for row in documents(compared)[0].tables[1].rows]
    assert pairs == ["AC", "BC", "CD", "CE"]
