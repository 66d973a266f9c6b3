import csv
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from lpx.experiment.definition import ProblemFile
from lpx.methods.base import Status
from lpx.report.formats import table_frame, to_csv, to_html, to_markdown
from lpx.report.latex import fragment, to_latex
from lpx.report.results import WRONG, Results, Tolerance
from lpx.report.summary import Sheet, sheets
from lpx.report.tables import document
from lpx.runner.request import Request
from lpx.store.folder import Manifest, Store
from lpx.store.journal import Record
from tests.support import ROOT

AWKWARD = r"=1+1 <b>a&b</b> 50% x_y $z #1 {\input} ~^ | [Опыт] é † ρ Σ ≤ x₁ ≠"  # noqa: RUF001


def experiment_with(**settings):
    return Request("popov2022", settings=settings).sweeps()[0].experiment


def holding(experiment, records):
    return Results(experiment, records, Path("out"), Manifest(experiment, "", {}))


def results_of(experiment, steps):
    """`steps(index, point)` gives a count, None for no convergence, or ... for a missing run."""
    records = {}
    for key, instance, cell in experiment.runs():
        count = steps(instance.index, {**instance.point, **cell.point})
        if count is not ...:
            status = Status.CONVERGED if count else Status.STEP_LIMIT
            records[key] = Record(key, status, count or 100, 0.0)
    return holding(experiment, records)


def tables_of(results):
    return document(results, sheets(results))


def test_a_cell_shows_mean_interval_and_failures():
    counts = {
        1: [10, 12, 14, 16],
        2: [10, 20, None, None],
        3: [10, None, None, None],
        4: [None] * 4,
        5: [30, ..., ..., ...],
    }
    experiment = experiment_with(instances=[4], xTOL=[1], xEPS=list(counts))
    results = results_of(experiment, lambda index, point: counts[point["xEPS"]][index])
    tables = tables_of(results)
    # Student's t is 3.182 for three degrees of freedom and 12.706 for one.
    assert tables.tables[0].rows == [
        ["1", "13.0 ± 4.1", "15.0 ± 63.5 (2/4)", "— (1/4)", "—", "30*"]
    ]
    assert tables.remarks[0].startswith("INCOMPLETE: of 20 runs, 3 missing")
    (row,) = csv.DictReader(to_csv(table_frame(sheets(results))).splitlines())
    assert (row["xEPS=1"], row["xEPS=3"], row["converged xEPS=3"]) == ("13", "", "1")
    assert float(row["ci95 xEPS=1"]) == pytest.approx(4.1085, abs=1e-4)


def test_a_dash_names_a_failure_that_all_its_runs_share():
    experiment = experiment_with(instances=[2], xTOL=[1], xEPS=[1, 2])
    records = {}
    for key, instance, cell in experiment.runs():
        odd_one = instance.index and cell.point["xEPS"] == 2
        records[key] = Record(key, Status.STALLED if odd_one else Status.INFEASIBLE, 1, 0.0)
    means, *_, failures = tables_of(holding(experiment, records)).tables
    assert means.rows == [["1", "— (infeasible)", "—"]]
    assert failures.rows == [["1", "", "1 infeasible, 1 stalled"]]


def row_of(*cells):
    """The results of one row. A cell is a list of runs, each the fields of a record but its key."""
    experiment = experiment_with(instances=[len(cells[0])], xTOL=[1], xEPS=range(1, len(cells) + 1))
    records = {
        key: Record(key, *cells[int(cell.point["xEPS"]) - 1][instance.index])
        for key, instance, cell in experiment.runs()
    }
    return holding(replace(experiment, published=None), records)


def csv_row(results):
    return next(csv.DictReader(to_csv(table_frame(sheets(results))).splitlines()))


def test_a_failure_is_explained_with_the_methods_own_message():
    singular = Status.NUMERICAL_ERROR, 3, 0.0, {}, "singular matrix"
    results = row_of([(Status.CONVERGED, 8, 0.0), singular, singular])
    assert "(2 runs): the iterate is no longer" in to_markdown(tables_of(results))
    assert "singular matrix (2)" in tables_of(results).tables[-1].notes[0]
    assert csv_row(results)["failures xEPS=1"] == "2 numerical_error"


def test_a_run_at_a_wrong_point_is_named_and_left_out_of_the_mean():
    right = Status.CONVERGED, 30, 0.0, {"relative_error": 1e-6}
    wrong = Status.CONVERGED, 2, 0.0, {"relative_error": 0.25}
    results = row_of([right, wrong], [wrong, wrong])
    means, failures = tables_of(results).tables
    assert means.rows == [["1", "30 (1/2, 1 wrong)", "— (wrong point)"]]
    assert failures.rows == [["1", "1 wrong point (2 steps)", "2 wrong point (2.00 steps)"]]
    row = csv_row(results)
    assert (row["xEPS=1"], row["xEPS=2"], row["wrong xEPS=2"]) == ("30", "", "2")
    assert set(results.runs["status"]) == {"converged"}
    assert list(results.runs["message"]) == ["", *["wrong point: relative_error is 0.25"] * 3]


@pytest.mark.parametrize(
    ("figures", "wrong"),
    [
        ({"relative_error": 1e-6, "error": 5, "objective_error": 5}, False),  # large data
        ({"relative_error": 1e-3, "error": 0, "objective_error": 0}, True),
        ({"error": 5, "objective_error": 1e-7, "violation": 0}, False),  # another solution
        ({"error": 1e-6, "objective_error": 5, "violation": 0}, False),  # large costs
        ({"error": 5, "objective_error": 0, "violation": 5}, True),
        ({"violation": 5}, False),  # an improper file, in a folder without references
    ],
)
def test_a_point_is_wrong_only_on_evidence(figures, wrong):
    assert (Tolerance().ending(Record("", Status.CONVERGED, 1, 0.0, figures)) == WRONG) == wrong


@pytest.mark.parametrize(
    ("settings", "figures", "accuracy", "solved"),
    [
        ({"xFIN": [0.1]}, {"relative_error": 0.01, "error": 0.09}, None, True),
        ({"xFIN": [0.1]}, {"error": 0.09, "objective_error": 3}, None, True),  # an older folder
        ({"xFIN": [0.1]}, {"error": 0.2, "objective_error": 3}, None, False),
        ({"xFIN": [0.1]}, {"relative_error": 0.01, "error": 0.09}, 1e-3, False),
        ({"tolerance": [1e-3]}, {"relative_error": 9e-4}, None, True),
        ({"tolerance": [1e-3]}, {"relative_error": 2e-3}, None, False),
        ({}, {"relative_error": 9e-4}, None, False),
        ({}, {"relative_error": 9e-4}, 1e-3, True),
        ({}, {"relative_error": 1e-6, "error": 1e-6}, 1e-8, False),
    ],
)
def test_a_run_within_the_tolerance_asked_for_is_solved(settings, figures, accuracy, solved):
    experiment = experiment_with(instances=[1], xTOL=[1], xEPS=[1], **settings)
    records = {key: Record(key, Status.CONVERGED, 7, 0.0, figures) for key, *_ in experiment.runs()}
    results = replace(holding(experiment, records), accuracy=accuracy)
    assert tables_of(results).tables[0].rows == [["1", "7" if solved else "— (wrong point)"]]


@pytest.mark.parametrize(
    ("others", "wrong"),
    [
        ({"error": 1e-6, "objective_error": 1e-3, "violation": 0}, False),
        ({"objective": 400, "objective_error": 1e-3, "violation": 1e-9}, False),
        ({"objective": 4e-6, "objective_error": 1e-6, "violation": 1e-9}, True),  # tiny data
        ({"objective": 400, "objective_error": 0, "violation": 1}, True),
        ({"objective": 400, "violation": 0}, True),  # an unbounded LP
    ],
)
def test_a_relative_error_that_may_be_a_plug_ins_own_is_checked_by_the_other_figures(others, wrong):
    record = Record(
        "", Status.CONVERGED, 1, 0.0, {"relative_error": 0.5, **others}, release="0.2.0"
    )
    assert (Tolerance(of_plug_in=True).ending(record) == WRONG) == wrong
    assert Tolerance(of_plug_in=False).ending(record) == WRONG


def test_every_format_marks_the_cells_that_roundoff_held_up():
    clean = Status.CONVERGED, 20, 0.0, {"roundoff_steps": 0}
    slowed = Status.CONVERGED, 40, 0.0, {"roundoff_steps": 15}
    stuck = Status.STEP_LIMIT, 99, 0.0, {"roundoff_steps": 70}
    results = row_of([clean, (Status.CONVERGED, 20, 0.0)], [slowed, stuck], [stuck, stuck])
    tables = tables_of(results)
    assert tables.tables[0].rows == [["1", "20.0 ± 0.0", "40 (1/2)†", "—†"]]
    for write, mark in (to_markdown, "—†"), (to_html, "—†"), (to_latex, r"---$\dagger$"):
        text = " ".join(write(tables).split())
        assert mark in text and "In 4 runs roundoff" in text and "3 of these did not" in text
        assert "precision = " in text
    row = csv_row(results)
    assert [row[f"roundoff xEPS={value}"] for value in (1, 2, 3)] == ["0", "2", "2"]
    assert "3 of these did not" in row["note"] and 'precision = "extended"' in row["note"]
    assert "roundoff" not in to_markdown(tables_of(row_of([clean])))


def test_a_table_of_seconds_says_what_they_mean():
    results = row_of([(Status.CONVERGED, 5, 0.1)], [(Status.CONVERGED, 5, 0.2)])
    assert "share iterates" in document(results, [Sheet(results, "seconds")]).caveats[0]


@pytest.mark.parametrize(
    ("methods", "warning"),
    [
        (["highs-simplex", "highs-ipm"], "are not alike (simplex steps: highs-simplex; Newton"),
        (["smooth-penalty", "barrier-lagrangian"], None),
    ],
)
def test_a_table_warns_where_unlike_steps_meet(methods, warning):
    results = results_of(experiment_with(method=methods, instances=[1]), lambda *_: 5)
    notes = tables_of(results).caveats
    assert (warning in notes[0]) if warning else notes == []


def test_no_committed_run_counts_as_wrong():
    for path in (ROOT / "results").glob("**/manifest.json"):
        assert WRONG not in {run.ending for run in Results.read(Store(path.parent)).stored}, path


def test_agreement_counts_deviation_and_dashes():
    experiment = experiment_with(instances=[1], xTOL=[0.01, 7], xEPS=[10, 1, 0.1, 0.01, 0.001])
    ours = {10: 31, 1: 47, 0.1: 55, 0.01: None, 0.001: None}  # published: 62, 47, 44, 40, dash
    _, published = tables_of(results_of(experiment, lambda _, point: ours[point["xEPS"]])).tables
    assert published.rows == [["0.01", "62", "47", "44", "40", "—"]]
    assert "median deviation 25% over 3 cells" in published.notes[0]
    assert "4 of 5 cells agree" in published.notes[0]


@pytest.mark.parametrize("change", [{"size": [999]}, {"shrink": [0.5]}, {"kind": [1]}])
def test_another_set_up_is_not_compared(change):
    text = to_markdown(tables_of(results_of(experiment_with(**change), lambda *_: 5)))
    assert f"set-up differs in {next(iter(change))}" in text and "Agreement" not in text


def test_further_axes_become_outer_rows_and_only_the_papers_cells_are_compared():
    experiment = experiment_with(instances=[1], size=[1000, 5], shrink=[0.5, 0.3], xTOL=[10, 1])
    ours, published = tables_of(results_of(experiment, lambda *_: 5)).tables
    assert ours.header[:4] == ["size", "shrink", "xTOL", "xEPS=10"]
    assert len(ours.rows) == 8 and ours.rows[0][:3] == ["1000", "0.5", "10"]
    assert [row[:3] for row in published.rows] == [["1000", "0.3", "10"], ["1000", "0.3", "1"]]


@pytest.fixture
def awkward():
    experiment = experiment_with(instances=[1])
    layout = replace(experiment.layout, rows=["problem", "xTOL"])
    files = [ProblemFile(AWKWARD, "", "0")]
    experiment = replace(experiment, title=AWKWARD, family=None, files=files, layout=layout)
    return results_of(experiment, lambda *_: 5)


def test_users_text_stays_text_in_csv_and_markdown(awkward):
    for frame in awkward.runs, table_frame(sheets(awkward)):
        assert next(csv.DictReader(to_csv(frame).splitlines()))["problem"] == "'" + AWKWARD
    markdown = to_markdown(tables_of(awkward))
    assert "<b>" not in markdown and r"\|" in markdown


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles_whatever_the_names(awkward, tmp_path):
    (tmp_path / "table.tex").write_text(to_latex(tables_of(awkward)))
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "table.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
    assert result.returncode == 0, result.stdout[-1000:]
    assert r"$\rho$ $\Sigma$ $\leq$" in (tmp_path / "table.tex").read_text()


def test_the_note_of_a_published_table_goes_wherever_our_figures_go():
    experiment = experiment_with(instances=[1])
    experiment = replace(experiment, published=replace(experiment.published, note="It is a fit."))
    tables = tables_of(results_of(experiment, lambda *_: 5))
    typeset = [fragment(table, tables).partition(r"\bottomrule")[2] for table in tables.tables]
    unfolded = to_html(tables).rpartition("</details>")[2]
    for text in to_markdown(tables), *typeset, unfolded:
        assert text.count("It is a fit.") == 1
