"""The files that are made from stored runs.

Every sweep writes runs.csv, the tables and the comparisons. A report adds the files for a paper,
and report.html, one page that needs no other file and no network. Only it loads Matplotlib.
"""

import base64
import contextlib
import json
import logging
import os
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeAlias

from lpx.disk import make_folder, read_bytes, write_atomically
from lpx.errors import listed
from lpx.experiment.definition import digest
from lpx.report.formats import html_body, table_frame, to_csv, to_markdown
from lpx.report.latex import fragment, to_latex
from lpx.report.results import Results
from lpx.report.study import ReportOptions, Study, file_name
from lpx.report.summary import sheets
from lpx.report.tables import Document, document
from lpx.store.folder import MANIFEST, Store

if TYPE_CHECKING:
    from lpx.report.style import Drawing

log = logging.getLogger(__name__)
_MOST_REWRITES = 3
_OF_A_REPORT = ("report.html", "comparison.*", "tables/*", "figures/*")
INVENTORY = ".report-files.json"
NOTHING_TO_PAIR = "These folders have no case in common, so their runs cannot be paired."


def write_tables(store: Store) -> tuple[Results, str]:
    """Returns what is stored, and in Markdown its tables and the comparison of its methods."""
    # Of shards that end together the slowest may be the last to write, with an older view.
    for _ in range(_MOST_REWRITES):
        size = store.size()
        results = Results.read(store)
        text = write_folder(results)
        if store.size() == size:
            break
    return results, text


def write_folder(results: Results) -> str:
    """The files that hold all of one experiment. table.md has no timings unless it is asked to."""
    quantities = sheets(results)
    tables = document(results, quantities)
    contents = {
        "runs.csv": to_csv(results.runs),
        "table.csv": to_csv(table_frame(quantities)),
        "table.tex": to_latex(tables),
        "table.md": to_markdown(tables),
    }
    _withdraw_reports(results.folder, digest(contents["runs.csv"]))
    for name, content in contents.items():
        write_atomically(results.folder / name, content)
    texts = [contents["table.md"]]
    if len(results.experiment.methods) > 1 and (study := Study([results])).comparisons:
        for name, content in _comparison_files(study).items():
            write_atomically(results.folder / name, content)
        texts += map(to_markdown, study.comparison_documents * study.is_whole)
    return "\n".join(texts)


def _comparison_files(study: Study) -> dict[str, str]:
    documents = study.comparison_documents
    if title := study.options.title:
        documents = [replace(each, title=f"{title}: {each.title}") for each in documents]
    return {
        "comparison.csv": to_csv(study.comparison_frame),
        "comparison.tex": to_latex(*documents),
    }


@dataclass
class Inventory:
    """The files that reports have written into a folder, and the runs that they were made from.

    A reader would take an outdated file for current, so it must go. The digests make sure that no
    file goes but one that lpx wrote, and that nobody has edited.
    """

    folder: Path
    command: str = ""
    runs: dict[str, str] = field(default_factory=dict)
    """A digest of runs.csv for each results folder, by its path from here."""
    files: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """It is empty if the folder has none, or a damaged one."""
        try:
            data = json.loads(read_bytes(folder / INVENTORY))
            return cls(folder, str(data["command"]), dict(data["runs"]), dict(data["files"]))
        except (ValueError, KeyError, TypeError, RecursionError):
            return cls(folder)

    def save(self) -> None:
        data = {"command": self.command, "runs": self.runs, "files": self.files}
        write_atomically(self.folder / INVENTORY, json.dumps(data, indent=1) + "\n")

    def path_to(self, folder: Path) -> str:
        return os.path.relpath(folder.resolve(), self.folder.resolve())

    def remove(self, keep: Container[str] = ()) -> list[str]:
        """Returns the names of the files that it has removed."""
        outdated = {name: self.files.pop(name) for name in [*self.files] if name not in keep}
        removed = []
        for path in sorted(path for pattern in _OF_A_REPORT for path in self.folder.glob(pattern)):
            name = path.relative_to(self.folder).as_posix()
            with contextlib.suppress(FileNotFoundError, IsADirectoryError):  # shards may race here
                if name in outdated and digest(path.read_bytes()) == outdated[name]:
                    path.unlink()
                    removed.append(name)
                elif name in outdated:
                    log.warning("%s is out of date, but it stays, because it was edited", path)
        return removed


def _withdraw_reports(folder: Path, runs: str) -> None:
    """Those on other runs than these. The report on a suite lies above its folders."""
    for inventory in map(Inventory.read, [folder, folder.resolve().parent]):
        if inventory.runs.get(inventory.path_to(folder), runs) != runs:
            if inventory.remove():
                log.warning(
                    "the runs have changed, so the outdated report in %s is removed, with its "
                    "tables/ and figures/. To make it again: %s",
                    inventory.folder,
                    inventory.command,
                )
            (inventory.folder / INVENTORY).unlink(missing_ok=True)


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


Files: TypeAlias = dict[Path, dict[str, str | bytes]]
"""For each folder, the content of its files by their names."""


def write_report(study: Study, out: Path, command: str, *, aside: bool) -> Path:
    """Write the page and the comparisons into `out`, and each experiment's files into its folder.

    A report is `aside` if `out` is none of its folders. With a reader's options, such a report
    keeps all its files to itself.
    """
    apart = aside and study.options != ReportOptions()
    make_folder(out)
    for results in () if apart else study.all_results:
        write_folder(results)
    files: Files = defaultdict(dict)
    files[out]["report.html"] = _page(study, _chapters(study, out, files, apart=apart))
    _write_comparisons(study, out, files)
    runs = {results.folder: digest(to_csv(results.runs)) for results in study.all_results}
    for folder, contents in files.items():
        inventory = Inventory.read(folder)
        for name, content in contents.items():
            make_folder((folder / name).parent)
            write_atomically(folder / name, content)
            inventory.files[name] = digest((folder / name).read_bytes())
        replaces_report = folder == out or not aside
        if replaces_report and (removed := inventory.remove(keep=contents)):
            log.info("removed from %s, as left by an earlier report: %s", folder, listed(removed))
        if replaces_report or not inventory.command:
            inventory.command = command
            inventory.runs = {inventory.path_to(each): runs[each] for each in runs}
        inventory.save()
    return out / "report.html"


def _write_comparisons(study: Study, out: Path, files: Files) -> None:
    """With none, those that lpx wrote earlier go: they would belie the report beside them."""
    csv = out / "comparison.csv"
    if not study.comparisons:
        if csv.is_file() and csv.read_bytes().startswith(b"comparison,a,b,quantity,cases,"):
            csv.unlink()
            (out / "comparison.tex").unlink(missing_ok=True)
    elif (out / MANIFEST).exists():  # there every sweep renews them, so they are in no inventory
        for name, content in _comparison_files(study).items():
            write_atomically(out / name, content)
    else:
        files[out].update(_comparison_files(study))


def _chapters(study: Study, out: Path, files: Files, *, apart: bool) -> list[Chapter]:
    """The published tables come first, if there are any, and then the comparisons."""
    from lpx.report import style

    def chapter(
        tables: Document,
        drawings: Sequence["Drawing"],
        origin: dict[str, list[str]],
        folder: Path,
        prefix: str = "",
        tables_first: bool = False,
    ) -> Chapter:
        paths, pictures = [], []
        for table in tables.tables:
            name = f"tables/{file_name(prefix + table.name)}.tex"
            files[folder][name] = fragment(table, tables)
            paths.append(str(folder / name))
        for drawing in drawings:
            stem = f"figures/{file_name(prefix + drawing.name)}"
            files[folder][f"{stem}.pdf"] = style.render(drawing.figure, "pdf")
            files[folder][f"{stem}.png"] = png = style.render(drawing.figure, "png")
            files[folder][f"{stem}.csv"] = to_csv(drawing.data)
            encoded = base64.b64encode(png).decode()
            pictures.append(Picture(folder / f"{stem}.pdf", drawing.caption, encoded))
        body = html_body(tables, tables_first=tables_first)
        return Chapter(tables.title, body, pictures, origin | {"Tables": paths})

    is_shared = len(study.parts) > 1 or (out / MANIFEST).exists()
    first: list[Chapter] = []
    compared: list[Chapter] = []
    rest: list[Chapter] = []
    with style.styled():
        for part in study.parts:
            folder = part.results.folder
            if apart or folder.resolve() == out.resolve():
                folder = out
            prefix = f"{part.name}-" if apart and is_shared else ""
            published = any(sheet.is_published for sheet in part.sheets)
            tables = replace(part.document, title=part.title)
            drawings, origin = study.drawings_of_part(part), _provenance(part.results)
            made = chapter(tables, drawings, origin, folder, prefix, tables_first=published)
            (first if published else rest).append(made)
        for index, tables in enumerate(study.comparison_documents):
            origin = {"Runs": [source.name for source in study.comparisons[index].sources]}
            compared.append(chapter(tables, study.drawings_of_comparison(index), origin, out))
    return first + compared + rest


def _page(study: Study, chapters: list[Chapter]) -> str:
    import jinja2

    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("lpx.report", "."), autoescape=True, trim_blocks=True
    )
    remark = NOTHING_TO_PAIR if len(study.parts) > 1 and not study.comparisons else ""
    page = templates.get_template("page.html")
    return page.render(title=study.title, chapters=chapters, remark=remark)


def _provenance(results: Results) -> dict[str, list[str]]:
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
