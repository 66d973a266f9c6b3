"""Writing runs.csv, the tables and the comparisons into a folder."""

from dataclasses import replace
from pathlib import Path

from lpx.disk import write_atomically
from lpx.report.formats import table_frame, to_csv, to_markdown
from lpx.report.latex import to_latex
from lpx.report.results import StoredResults
from lpx.report.study import Study
from lpx.report.summary import sheets
from lpx.report.tables import document
from lpx.store.folder import Store

_MOST_REWRITES = 3


def write_tables(store: Store) -> tuple[StoredResults, str]:
    """Returns what is stored, and in Markdown its tables and the comparison of its methods."""
    # Of shards that end together the slowest may be the last to write, with an older view.
    for _ in range(_MOST_REWRITES):
        size = store.size()
        results = StoredResults.read(store)
        text = write_folder(results)
        if store.size() == size:
            break
    return results, text


def write_folder(results: StoredResults) -> str:
    """The files that hold all of one experiment. table.md has no timings unless it is asked to."""
    quantities = sheets(results)
    tables = document(results, quantities)
    contents = {
        "runs.csv": to_csv(results.runs),
        "table.csv": to_csv(table_frame(quantities)),
        "table.tex": to_latex(tables),
        "table.md": to_markdown(tables),
    }
    for name, content in contents.items():
        write_atomically(results.folder / name, content)
    texts = [contents["table.md"]]
    if len(results.experiment.methods) > 1 and (study := Study([results])).comparisons:
        write_comparisons(study, results.folder)
        texts += map(to_markdown, study.comparison_documents * study.is_whole)
    return "\n".join(texts)


def write_comparisons(study: Study, folder: Path) -> None:
    """With none, those that lpx wrote earlier go: they would belie the report beside them."""
    csv, tex = folder / "comparison.csv", folder / "comparison.tex"
    if documents := study.comparison_documents:
        if title := study.options.title:
            documents = [replace(each, title=f"{title}: {each.title}") for each in documents]
        write_atomically(csv, to_csv(study.comparison_frame))
        write_atomically(tex, to_latex(*documents))
    elif csv.is_file() and csv.read_bytes().startswith(b"comparison,a,b,quantity,cases,"):
        csv.unlink()
        tex.unlink(missing_ok=True)
