"""report.html, one page that needs no other file and no network, and the files for a paper."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import jinja2

from lpx.disk import make_folder, write_atomically
from lpx.report import style
from lpx.report.files import write_comparisons
from lpx.report.findings import sources
from lpx.report.formats import html_body, to_csv
from lpx.report.latex import fragment
from lpx.report.results import StoredResults
from lpx.report.study import Study, file_name
from lpx.report.tables import Document, is_published

NOTHING_TO_PAIR = "These folders have no case in common, so their runs cannot be paired."


@dataclass(frozen=True)
class Picture:
    path: Path
    caption: str
    png: str
    """In base 64."""


@dataclass(frozen=True)
class Chapter:
    title: str
    body: str
    """The findings and the tables, as HTML."""
    pictures: list[Picture]
    provenance: dict[str, list[str]]


def write_report(study: Study, out: Path) -> Path:
    """An experiment's tables and figures go into its own folder, and a comparison's into `out`.

    The page opens with the published tables, if there are any, and else with the comparisons.
    """
    make_folder(out)
    write_comparisons(study, out)
    first: list[Chapter] = []
    compared: list[Chapter] = []
    rest: list[Chapter] = []
    with style.styled():
        for part in study.parts:
            results, published = part.results, any(map(is_published, part.sheets))
            tables, drawings = (
                replace(part.document, title=part.title),
                study.drawings_of_part(part),
            )
            chapter = _chapter(tables, drawings, results.folder, _provenance(results), published)
            (first if published else rest).append(chapter)
        for index, document in enumerate(study.comparison_documents):
            runs = {"Runs": [source.name for source in sources(study.comparisons[index])]}
            compared.append(
                _chapter(document, study.drawings_of_comparison(index), out, runs, False)
            )
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("lpx.report", "."), autoescape=True, trim_blocks=True
    )
    page = templates.get_template("page.html").render(
        title=study.title,
        chapters=first + compared + rest,
        remark=NOTHING_TO_PAIR if len(study.parts) > 1 and not compared else "",
    )
    write_atomically(out / "report.html", page)
    return out / "report.html"


def _chapter(
    document: Document,
    drawings: Sequence[style.Drawing],
    folder: Path,
    provenance: dict[str, list[str]],
    tables_first: bool,
) -> Chapter:
    make_folder(folder / "tables")
    paths = [folder / "tables" / f"{file_name(table.name)}.tex" for table in document.tables]
    for path, table in zip(paths, document.tables, strict=True):
        write_atomically(path, fragment(table, document))
    return Chapter(
        document.title,
        html_body(document, tables_first=tables_first),
        [_save(drawing, folder / "figures") for drawing in drawings],
        provenance | {"Tables": list(map(str, paths))},
    )


def _save(drawing: style.Drawing, folder: Path) -> Picture:
    make_folder(folder)
    name = file_name(drawing.name)
    contents = {suffix: style.render(drawing.figure, suffix) for suffix in ("pdf", "png")}
    for suffix, content in contents.items():
        write_atomically(folder / f"{name}.{suffix}", content)
    write_atomically(folder / f"{name}.csv", to_csv(drawing.data))
    return Picture(
        folder / f"{name}.pdf", drawing.caption, base64.b64encode(contents["png"]).decode()
    )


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
