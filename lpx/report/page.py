"""The chapters of a report, and the files that they go into."""

import base64
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import jinja2

from lpx.atomic import write_atomically
from lpx.report import figures as gallery
from lpx.report import findings, style
from lpx.report.caveats import sources
from lpx.report.contestants import Comparison, comparisons
from lpx.report.files import write_comparisons
from lpx.report.findings import documents
from lpx.report.formats import html_body
from lpx.report.results import StoredResults
from lpx.report.tables import document, sheets
from lpx.store.folder import make_folder

NOTHING_TO_PAIR = "These folders have no case in common, so their runs cannot be paired."


@dataclass(frozen=True)
class Picture:
    caption: str
    png: str
    """In base 64."""


@dataclass(frozen=True)
class Chapter:
    title: str
    findings: list[str]
    body: str
    """The tables, as HTML."""
    pictures: list[Picture]
    provenance: dict[str, list[str]]


def write_report(all_results: Sequence[StoredResults], out: Path) -> Path:
    """An experiment's figures go into its own folder, and those of comparisons into `out`."""
    make_folder(out)
    compared = comparisons(all_results)
    write_comparisons(compared, out)
    with style.styled():
        chapters = _comparison_chapters(compared, out)
        chapters += map(_experiment_chapter, all_results, _titles(all_results))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("lpx.report", "."), autoescape=True, trim_blocks=True
    )
    page = templates.get_template("page.html").render(
        title=chapters[-1].title if len(all_results) == 1 else "lpx report",
        chapters=chapters,
        remark=NOTHING_TO_PAIR if len(all_results) > 1 and not compared else "",
    )
    write_atomically(out / "report.html", page)
    return out / "report.html"


def _titles(all_results: Sequence[StoredResults]) -> list[str]:
    """No two are alike."""
    titles = [_title(results) for results in all_results]
    namesakes = Counter(titles)
    return [
        title if namesakes[title] == 1 else f"{title} ({results.folder})"
        for title, results in zip(titles, all_results, strict=True)
    ]


def _title(results: StoredResults) -> str:
    """A sweep without a config has no title but "sweep", and is named by what it ran."""
    experiment = results.experiment
    if experiment.title != "sweep":
        return experiment.title
    problems = f"{experiment.family.name} problems" if experiment.family else "problem files"
    return f"{', '.join(method.label for method in experiment.methods)} on {problems}"


def _experiment_chapter(results: StoredResults, title: str) -> Chapter:
    quantities = sheets(results)
    return Chapter(
        title,
        findings.of_experiment(results, quantities),
        html_body(document(results, quantities)),
        [_save(drawing, results.folder) for drawing in gallery.of_experiment(results, quantities)],
        _provenance(results),
    )


def _comparison_chapters(compared: Sequence[Comparison], out: Path) -> list[Chapter]:
    parts = zip(compared, documents(compared), gallery.of_comparisons(compared), strict=True)
    return [
        Chapter(
            tables.title,
            findings.of_comparison(comparison),
            html_body(tables),
            [_save(drawing, out)],
            {"Runs": [source.name for source in sources(comparison)]},
        )
        for comparison, tables, drawing in parts
    ]


def _save(drawing: gallery.Drawing, folder: Path) -> Picture:
    make_folder(folder / "figures")
    contents = {suffix: style.render(drawing.figure, suffix) for suffix in ("pdf", "png")}
    for suffix, content in contents.items():
        write_atomically(folder / "figures" / f"{drawing.name}.{suffix}", content)
    return Picture(drawing.caption, base64.b64encode(contents["png"]).decode())


def _provenance(results: StoredResults) -> dict[str, list[str]]:
    environments = results.environments
    days = sorted({found["date"][:10] for found in environments})
    machines = (f"{e['cpu']}, {e['system']}, {' and '.join(e['blas'])}" for e in environments)
    versions = (", ".join(map(" ".join, e["versions"].items())) for e in environments)
    return {
        "To reproduce": [results.manifest.command],
        "Folder": [str(results.folder)],
        "Computed": [" to ".join(dict.fromkeys([days[0], days[-1]]))],
        "Machine": sorted(set(machines)),
        "Versions": sorted(set(versions)),
    }
