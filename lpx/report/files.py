"""Writing runs.csv, the tables and the comparisons into a folder."""

from collections.abc import Sequence
from pathlib import Path

from lpx.atomic import write_atomically
from lpx.report.comparison import comparison_frame
from lpx.report.contestants import Comparison, comparisons
from lpx.report.endings import MISSING
from lpx.report.findings import documents
from lpx.report.formats import table_frame, to_csv, to_markdown
from lpx.report.latex import to_latex
from lpx.report.results import StoredResults
from lpx.report.tables import document, sheets
from lpx.store.folder import Store

_MOST_REWRITES = 3


def write_tables(store: Store) -> tuple[StoredResults, str]:
    """Returns what is stored, and its tables in Markdown, with the short form of a comparison."""
    # Of shards that end together the slowest may be the last to write, with an older view.
    for _ in range(_MOST_REWRITES):
        size = store.size()
        results = StoredResults.read(store)
        quantities = sheets(results)
        tables = document(results, quantities)
        contents = {
            "runs.csv": to_csv(results.runs),
            "table.csv": to_csv(table_frame(quantities)),
            "table.tex": to_latex(tables),
            "table.md": to_markdown(tables),
        }
        for name, content in contents.items():
            write_atomically(store.folder / name, content)
        compared = comparisons([results]) if len(results.experiment.methods) > 1 else []
        if compared:
            write_comparisons(compared, store.folder)
        if store.size() == size:
            break
    # table.md holds no timings unless it is asked to, and a shard's share ranks nobody.
    short = [] if results.count(MISSING) else documents(compared, short=True)
    return results, "\n".join([contents["table.md"], *map(to_markdown, short)])


def write_comparisons(compared: Sequence[Comparison], folder: Path) -> None:
    """With none, those that lpx wrote earlier go: they would belie the report beside them."""
    csv, tex = folder / "comparison.csv", folder / "comparison.tex"
    content = to_csv(comparison_frame(compared))
    if compared:
        write_atomically(csv, content)
        write_atomically(tex, to_latex(*documents(compared)))
    elif csv.is_file() and csv.read_bytes().startswith(content.encode()):
        csv.unlink()
        tex.unlink(missing_ok=True)
