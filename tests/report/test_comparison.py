"""Comparisons of made-up runs, whose outcome depends on the run alone and not on its folder."""

import itertools
import math
import random
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from lpx.errors import InputError
from lpx.experiment.definition import Component, Experiment, Layout, ProblemFile, points
from lpx.methods.base import Status
from lpx.report.formats import to_markdown
from lpx.report.results import Results
from lpx.report.study import ReportOptions, Study
from lpx.store.folder import Manifest
from lpx.store.journal import Record

DEFAULTS = {"A": {}, "B": {"t": 1}, "C": {"t": 1, "u": 1}, "D": {"u": 1}, "E": {}}
DEFAULTS |= {"R": {"draw": 0, "t": 1}, "S": {"draw": 0, "u": 1}}


def compare(*folders, **options):
    return Study(folders, ReportOptions(**options))


def row_of(study, quantity="steps"):
    (row,) = study.comparison_frame.query("quantity == @quantity").itertuples()
    return row


def table_of(study, name):
    return next(table for table in study.comparison_documents[0].tables if table.name == name)


def folder(name, methods, problems, grid, outcome, fixed=None, cpu="one", own=None, digits=()):
    """`outcome(method, problem, values)` gives the steps, or the fields of a record."""
    components = []
    for method in methods:
        defaults = DEFAULTS.get(method, {})
        settings = {key: value for key, value in (fixed or {}).items() if key in defaults}
        axes, repeats = (own or {}).get(method, {}), ["draw"] * ("draw" in defaults)
        components.append(Component(method, method, "1", defaults, settings, axes, repeats))
    files = [ProblemFile(problem, "", problem) for problem in problems]
    experiment = Experiment(
        "x", "x", None, files, 0, len(files), components, grid, Layout(), None, list(digits)
    )
    records = {}
    for key, instance, cell in experiment.runs():
        found = outcome(cell.method.name, instance.name, cell.method.values(cell.point))
        if isinstance(found, int):
            found = Status.CONVERGED, found, found / 100

        records[key] = Record(key, *found)
    return Results(experiment, records, Path(name), Manifest(experiment, "", {"cpu": cpu}))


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
    methods = chance.sample("ABCDE", chance.choice([2, 2, 2, 3, 5]))
    problems = list("pqrs"[: chance.randint(1, 4)])
    grid = {axis: chance.sample([1, 2, 3], chance.randint(1, 3)) for axis in "tu"}
    return methods, problems, grid, by_chance(seed)


def rows_by_pair(study):
    frame = study.comparison_frame.drop(columns="comparison")
    return {pair: rows.to_csv(index=False) for pair, rows in frame.groupby(["a", "b"])}


@pytest.mark.parametrize("seed", range(25))
def test_the_same_runs_give_the_same_comparison_however_they_are_filed(seed):
    together = compare(folder("all", *study(seed)))
    apart = compare(*refiled(*study(seed), random.Random(seed)))
    assert apart.comparison_frame.to_csv() == together.comparison_frame.to_csv()
    assert table_of(apart, "methods") == table_of(together, "methods")


@pytest.mark.parametrize("seed", range(10))
def test_what_is_said_of_two_methods_never_depends_on_the_others(seed):
    chance, outcome = random.Random(seed), by_chance(seed)
    grid = {"t": [1, 2], "u": [1, 2, 3], "draw": [0, 1, 2]}
    folders = {m: folder(m, m, chance.sample("pqrstu", 5), grid, outcome) for m in "ABCDRS"}
    tune_on = seed % 2
    among_all = rows_by_pair(compare(*folders.values(), tune_on=tune_on))
    for a, b in itertools.combinations(folders, 2):
        assert rows_by_pair(compare(folders[a], folders[b], tune_on=tune_on)) == {
            (a, b): among_all[a, b]
        }


def test_a_weak_method_changes_no_mean_in_the_headline_table():
    steps = {"A": [26, 88, 207, 33, 24], "B": [43, 42, 52, 42, 41], "E": [FAILED] * 4 + [9]}
    study = compare(folder("f", "ABE", "01234", {}, lambda m, p, _: steps[m][int(p)]))
    table = table_of(study, "methods")
    expected = [["A", "5/5", "54.5"], ["B", "5/5", "43.9"], ["E", "1/5", "9.00 (1/5)"]]
    assert [row[:3] for row in table.rows] == expected
    assert {i for i, j in table.bold if j == 2} == {1}


def test_a_folder_with_one_more_method_drops_no_problem():
    folders = folder("a", "AB", "pqr", {}, lambda *_: 5), folder("b", "ABE", "st", {}, lambda *_: 5)
    steps = compare(*folders).comparison_frame.query("quantity == 'steps'")
    assert list(zip(steps["a"] + steps["b"], steps["problems"], strict=True)) == [
        ("AB", 5), ("AE", 2), ("BE", 2),
    ]  # fmt: skip


@pytest.mark.parametrize("seed", range(20))
def test_each_method_stands_at_its_best_on_the_axes_that_the_other_lacks(seed):
    methods, problems, grid, outcome = study(seed)
    methods = methods[:2]
    (comparison,) = compare(folder("all", methods, problems, grid, outcome)).comparisons
    shared = {axis: grid[axis] for axis in grid if all(axis in DEFAULTS[m] for m in methods)}
    assert len(comparison.cases) == len(problems) * math.prod(map(len, shared.values()))

    def merit(method, own):
        places = [DEFAULTS[method] | own | point for point in points(shared)]
        runs = [outcome(method, problem, place) for problem in problems for place in places]
        steps = [n for s, n, _, f in runs if s == Status.CONVERGED and not f["relative_error"]]
        return len(steps), -sum(steps)

    for method, score in comparison.scores("steps").items():
        own_grid = {axis: grid[axis] for axis in DEFAULTS[method] if axis not in shared}
        best = max(merit(method, point) for point in points(own_grid))
        assert (score.solved.sum(), -np.nansum(score.costs)) == best


def test_lists_of_single_methods_are_never_shared_and_paired_axes_lose_no_case():
    def outcome(method, problem, values):
        return 10 * values["t"] if method == "B" else 10 // values["t"]

    own = row_of(
        compare(folder("f", "BC", "pq", {}, outcome, own={m: {"t": [1, 2]} for m in "BC"}))
    )
    assert (own.cases, own.best_a, own.best_b) == (2, "t=1", "t=2")
    paired = row_of(compare(folder("f", "BC", "pq", {"t,u": [[1, 5], [2, 6]]}, outcome)))
    assert (paired.cases, paired.best_a, paired.best_b) == (4, "", "")


def test_costs_that_differ_by_factors_are_called_different():
    steps = {"A": [7, 10, 18, 8, 8], "B": [82, 84, 482, 108, 113]}
    study = compare(folder("f", "AB", "01234", {}, lambda m, p, _: steps[m][int(p)]))
    row, logs = row_of(study), np.log(np.divide(steps["B"], steps["A"]))
    expected = np.exp([logs.mean(), *stats.ttest_1samp(logs, 0).confidence_interval()])
    assert (row.ratio, row.ratio_low, row.ratio_high) == pytest.approx(expected, rel=1e-5)
    assert row.ci95_low < 0 < row.ci95_high
    finding = study.comparison_documents[0].findings[0]
    assert finding.startswith("B takes 13.8 times the steps of A (95% interval 8.17")
    turned = row_of(compare(*study.results, baseline="B"))
    assert (turned.a, turned.ratio_high) == ("B", pytest.approx(1 / row.ratio_low, rel=1e-5))


def test_repetitions_are_averaged_and_never_chosen_among():
    steps = {"p": [99, 150, 180], "q": [50, FAILED, 70], "r": [1, FAILED, FAILED]}

    def outcome(method, problem, values):
        return steps[problem][values["draw"]] if method == "R" else 10

    study = compare(folder("f", "AR", "pqr", {"draw": [0, 1, 2]}, outcome))
    row = row_of(study)
    assert (row.all_cases, row.solved_b, row.only_a, row.best_b) == (3, 2, 1, "")
    assert row.ratio == pytest.approx(math.sqrt(14.3 * 6), rel=1e-5)
    assert "fails in 1 repetition" in row.note
    (sheet,) = study.parts[0].sheets
    assert sheet.rows == [("A",), ("R",)] and list(sheet.cells["runs"]) == [3, 9]
    # The interval is over the three problems, and not over the six runs.
    means = [143, 60, 1]
    low, high = stats.ttest_1samp(means, 0).confidence_interval()
    assert list(sheet.cells.iloc[1][["mean", "ci95"]]) == pytest.approx([68, (high - low) / 2])


def test_with_tuning_the_setting_comes_from_the_first_problems_and_the_figures_from_the_rest():
    def outcome(method, problem, values):
        return (
            10
            if method == "A"
            else {1: [5, 40], 2: [6, 20]}[values["t"]][problem in ("p10", "p11")]
        )

    results = folder("f", "AB", ["p10", "p8", "p11", "p9"], {"t": [1, 2]}, outcome)
    assert row_of(compare(results)).best_b == "t=2"
    tuned = row_of(compare(results, tune_on=2))
    assert (tuned.best_b, tuned.all_cases, tuned.ratio) == ("t=1", 2, 4)
    with pytest.raises(InputError, match="leaves none"):
        compare(results, tune_on=4)


def test_a_column_of_the_users_is_a_cost_and_a_method_without_it_is_not_said_to_fail():
    def outcome(method, problem, values):
        products = {"A": {"products": 30}, "B": {"products": 60 / values.get("t", 1)}, "E": {}}
        return Status.CONVERGED, 5 * values.get("t", 1), 0.1, products[method]

    study = compare(folder("f", "ABE", "pq", {"t": [1, 4]}, outcome), costs=["products"])
    with_b, with_e, _ = study.comparison_frame.query("quantity == 'products'").itertuples()
    assert (with_b.ratio, with_b.best_b) == (0.5, "t=4")
    assert (with_e.cases, with_e.solved_b, with_e.only_a) == (0, 2, 0)
    assert with_e.note == "The runs of E have no products."
    assert list(study.comparisons[0].performance_ratios("products")) == ["A", "B"]


def test_with_digits_as_the_cost_a_case_is_solved_exactly_when_they_are_reached():
    def outcome(method, problem, values):
        reached = [(2, 0.1), (8, 0.2)] if method == "A" else [(4, 0.1)] * (1 + (problem != "r"))
        status = Status.STEP_LIMIT if method == "A" else Status.CONVERGED
        return status, 50, 1.0, {}, "", None, [], reached

    cost = "steps_to_2_digits"
    measured = folder("f", "AB", "pqr", {}, outcome, digits=[2])
    study = compare(measured, folder("old", "AB", "st", {}, lambda *_: 5), costs=[cost])
    row = row_of(study, cost)
    assert (row.all_cases, row.solved_a, row.solved_b, row.only_a, row.ratio) == (3, 3, 2, 1, 0.5)
    assert [row[1] for row in study.parts[0].document.tables[1].rows] == [
        "8.00 ± 0.0",
        "4.00 ± 0.0 (2/3)",
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"costs": ["step"]}, "did you mean 'steps'"),
        ({"costs": ["t"]}, "is an axis"),
        ({"costs": ["objective"]}, "negative"),
        ({"costs": ["steps_to_4_digits"]}, "--digits 4"),
        ({"methods": ["A,F"]}, "unknown method 'F'"),
        ({"methods": ["A,B"], "baseline": "E"}, "unknown baseline"),
        ({"accuracy": math.nan}, "positive number"),
        ({"tune_on": -1}, "not negative"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, words):
    outcome = Status.CONVERGED, 5, 0.1, {"objective": -1}
    with pytest.raises(InputError, match=words):
        compare(folder("f", "ABE", "pq", {"t": [1, 2]}, lambda *_: outcome), **options)


def simulated(seed, factor, failures, draws, settings):
    """R and S on 8 problems of unequal hardness. S takes `factor` times the steps of R."""
    chance = random.Random(seed)
    problems = {f"p{i}": chance.lognormvariate(6, 1) for i in range(8)}
    # How a setting suits a problem does not average out over the repetitions.
    suits = defaultdict(lambda: chance.lognormvariate(0, 0.4))

    def outcome(method, problem, values):
        usual = problems[problem] * suits[method, problem, values.get("t"), values.get("u")]
        steps = round(usual * chance.lognormvariate(0, 0.3) * (factor if method == "S" else 1))
        return FAILED if chance.random() < failures else steps

    axes = {"draw": list(range(draws))}
    own = {"R": axes, "S": axes | {"u": list(range(settings))}}
    return folder("f", "RS", problems, {}, outcome, own=own)


def intervals(factor, failures=0.0, draws=1, settings=1, tune_on=None, trials=600):
    studies = (simulated(seed, factor, failures, draws, settings) for seed in range(trials))
    pairs = (compare(each, tune_on=tune_on).comparisons[0].pairs("steps")[0] for each in studies)
    return [pair for pair in pairs if pair.problems > 1]


# Over 600 trials a share of 95% has a standard error of 0.9%.
@pytest.mark.parametrize("design", [{}, {"failures": 0.2}, {"failures": 0.2, "draws": 3}])
def test_the_intervals_cover_the_true_ratio_95_times_in_100(design):
    assert 0.925 < np.mean([p.ratio_low < 3 < p.ratio_high for p in intervals(3, **design)]) < 0.975


@pytest.mark.parametrize(
    "design", [{}, {"failures": 0.1, "draws": 4}, {"settings": 6, "tune_on": 2}]
)
def test_equal_methods_are_called_different_5_times_in_100(design):
    assert 0.025 < np.mean([bool(pair.cheaper) for pair in intervals(1, **design)]) < 0.075


def test_without_tuning_a_method_with_settings_to_choose_from_looks_better_than_it_is():
    assert np.mean([np.log(pair.ratio) for pair in intervals(1, settings=6, trials=100)]) < -0.05


FAILED = Status.STEP_LIMIT, 1, 0.0
WRONG = Status.CONVERGED, 1, 0.0, {"relative_error": 0.5}


@pytest.fixture
def compared():
    steps = {
        "B": {"p": [10, 10], "q": [20, 20], "r": [30, FAILED]},
        "C": {"p": [11, 13], "q": [24, WRONG], "r": [36, FAILED]},
    }
    return compare(
        folder("f", "BC", "pqr", {"t": [1, 2]}, lambda m, p, values: steps[m][p][values["t"] - 1])
    )


def test_each_problem_gives_one_paired_difference(compared):
    steps, seconds = compared.comparison_frame.itertuples()
    low, high = stats.ttest_1samp([2, 4, 6], 0).confidence_interval()
    for row, unit in (steps, 1), (seconds, 0.01):
        found = row.mean_difference, row.ci95_low, row.ci95_high
        assert found == pytest.approx(unit * np.array([4, low, high]), rel=1e-5)
    assert (steps.cases, steps.problems, steps.solved_a, steps.solved_b) == (4, 3, 5, 4)
    assert steps.shifted_geomean_a == pytest.approx(stats.gmean([20, 20, 30, 40]) - 10, rel=1e-5)
    assert seconds.shifted_geomean_a == pytest.approx(stats.gmean([1.1, 1.1, 1.2, 1.3]) - 1, 1e-5)
    assert steps.ratio == pytest.approx(stats.gmean([math.sqrt(1.1 * 1.3), 1.2, 1.2]), rel=1e-5)


def test_a_wrong_point_is_a_failure_and_is_named(compared):
    ratios = compared.comparisons[0].performance_ratios("steps")
    assert list(ratios["B"]) == [1, 1, 1, 1, 1, np.inf]
    assert list(ratios["C"]) == pytest.approx([1.1, 1.3, 1.2, np.inf, 1.2, np.inf])
    rows = table_of(compared, "methods").rows
    assert (rows[1][1], rows[1][-1]) == ("4/6", "1 step_limit, 1 wrong point")
    assert list(compared.comparison_frame["wrong_b"]) == [1, 1]


def test_a_method_that_crashes_hides_no_case_and_no_mean_of_the_others():
    outcomes = {"A": 10, "B": 20, "E": (Status.CRASHED, 0, 0.0)}
    study = compare(folder("f", "ABE", "pq", {}, lambda m, *_: outcomes[m]))
    expected = [["A", "2/2", "10.0"], ["B", "2/2", "20.0"], ["E", "0/2", "—"]]
    assert [row[:3] for row in table_of(study, "methods").rows] == expected
    assert study.comparison_documents[0].remarks[0].startswith("INCOMPLETE")


def test_folders_of_one_method_meet_each_other_but_its_shards_do_not():
    def outcome(method, problem, values):
        return 10 * values["t"]

    variants = [folder(f"t{t}", "B", "pq", {}, outcome, {"t": t}) for t in (2, 1)]
    row = compare(*variants).comparison_frame.iloc[0]
    assert (row["a"], row["b"], row["mean_difference"], row["note"]) == ("t1: B", "t2: B", 10, "")
    first, second = shards(folder("f", "B", "pq", {"t": [1, 2, 3]}, outcome), random.Random(0))
    assert compare(first, replace(second, folder=Path("g"))).comparisons == []


def test_an_edited_method_is_not_pooled_with_its_earlier_self():
    old = folder("old", "AB", "pq", {}, lambda *_: 10)
    edited = replace(old.experiment.methods[0], revision="2")
    experiment = replace(old.experiment, methods=[edited])
    records = {key: Record(key, Status.CONVERGED, 5, 0.0) for key, _, _ in experiment.runs()}
    new = replace(old, experiment=experiment, records=records, folder=Path("new"))
    assert list(compare(old, new).comparisons[0].entries) == ["B", "new: A", "old: A"]


def test_studies_on_other_problems_at_other_settings_both_stay():
    first = folder("f", "AB", "pqr", {}, lambda *_: 5, {"t": 1})
    second = folder("g", "AB", "st", {}, lambda *_: 5, {"t": 2})
    found = compare(first, second).comparisons
    assert [(c.problems, len(c.left_out)) for c in found] == [({*"pqr"}, 0), ({*"st"}, 0)]


def test_what_weakens_a_comparison_is_said():
    held = Status.STEP_LIMIT, 9, 0.1, {"roundoff_steps": 4}
    folders = [
        folder("f", "A", "pqr", {}, lambda *_: 5),
        folder("g", "A", "p", {}, lambda *_: 6),
        folder("h", "B", "pq", {"t": [1, 2]}, lambda *_: held, cpu="other"),
    ]
    text = " ".join(to_markdown(*compare(*folders).comparison_documents).split())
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
    assert "0.1.0" in to_markdown(*compare(old).comparison_documents)
    assert "count: 2 runs. Sweep again" in compare(old).parts[0].document.caveats[-1]
    assert compare(old, new).comparison_documents == compare(new).comparison_documents


def test_a_run_that_an_axis_repeats_is_counted_once():
    results = folder("f", "AB", "p", {"t": [1, 2, 3]}, lambda m, *_: WRONG if m == "A" else 5)
    assert compare(results).parts[0].document.findings == [
        "3 of 4 runs converged; the others: 1 wrong point.",
        "A says converged at a wrong point in 1 run.",
    ]


def test_a_method_is_shown_with_its_own_parameters_only():
    def outcome(method, problem, values):
        return 10 + sum(values.values())

    study = compare(folder("f", "ABD", "pq", {"t": [1, 2], "u": [3, 4]}, outcome))
    (table,) = study.parts[0].document.tables
    assert [[*row[:3], row[3][:2]] for row in table.rows] == [
        ["A", "", "", "10"],
        ["B", "1", "", "11"],
        ["B", "2", "", "12"],
        ["D", "", "3", "13"],
        ["D", "", "4", "14"],
    ]
    assert table.bold == {(0, 3)} and len(study.results[0].runs) == 3 * 2 * 4


def test_the_csv_has_every_pair_where_the_tables_have_only_the_baselines():
    results = folder("f", "ABCDE", "p", {}, lambda m, *_: 5 if m > "B" else FAILED)
    study = compare(results, baseline="C")
    assert len(study.comparison_frame) == 2 * 10
    assert [a + b for a, b, *_ in table_of(study, "ratios-steps").rows] == ["CA", "CB", "CD", "CE"]
    assert len(table_of(compare(results), "ratios-steps").rows) == 10
    assert list(compare(results, methods=["D, B"]).comparisons[0].entries) == ["B", "D"]


def test_each_cost_of_a_finding_has_its_interval_and_its_own_solved_cases():
    def outcome(method, problem, _):
        status = Status.STEP_LIMIT if (method, problem) == ("B", "p") else Status.CONVERGED
        steps = {"A": 10, "B": 30}[method] + "pqrs".index(problem)
        return status, steps, 0.1, {}, "", None, [], [(steps - 2, 0.1)]

    results = folder("f", "AB", "pqrs", {}, outcome, digits=[1])
    (document,) = compare(results, costs=["steps", "steps_to_1_digits"]).comparison_documents
    first, alone, second = document.findings[0].split(". ")
    assert "times the steps of A (95% interval" in first
    assert alone == "A converges on 1 case where the other fails"
    assert "times the steps to 1 digits of A (95% interval" in second
    assert any("B stops at its step limit, ITMAX=30, in 1 run" in c for c in document.caveats)


def test_a_finding_names_the_method_that_lacks_a_cost():
    def outcome(method, *_):
        return Status.CONVERGED, 5, 0.1, {"products": 3} if method == "A" else {}

    study = compare(folder("f", "AB", "pq", {}, outcome), costs=["products"])
    assert "in products: the runs of B have none" in study.comparison_documents[0].findings[0]
