"""Tables as Markdown that also reads well in a terminal, as HTML, and as CSV."""

import math
import re
import textwrap
from collections.abc import Sequence
from html import escape
from operator import attrgetter

import pandas as pd
from tabulate import tabulate

from lpx.parameters import show
from lpx.report.results import roundoff_note, tally
from lpx.report.summary import Sheet
from lpx.report.tables import Document, Table

# An underscore inside a word, and a star that ends the text, are plain to Markdown.
_SPECIAL = re.compile(r"[\\`|<\[$~]|&(?=#?\w+;)|\*(?!$)|(?<![^\W_])_|_(?![^\W_])|^[#>]")


def to_markdown(document: Document) -> str:
    blocks = [f"# {_escape(document.title)}", *map(_paragraph, document.remarks)]
    for table in document.tables:
        if not table.is_detail:
            blocks += [f"## {_escape(table.caption)}", markdown_table(table)]
            blocks += map(_paragraph, table.notes)
    return "\n\n".join([*blocks, *map(_paragraph, document.caveats)]) + "\n"


def markdown_table(table: Table) -> str:
    return tabulate(
        [list(map(_escape, row)) for row in table.rows],
        list(map(_escape, table.header)),
        tablefmt="pipe",
        disable_numparse=True,
        colalign=["left"] * table.stub + ["right"] * (len(table.header) - table.stub),
    )


def _paragraph(text: str) -> str:
    return textwrap.fill(_escape(text), 120, break_long_words=False, break_on_hyphens=False)


def _escape(text: str) -> str:
    plain = "".join(c for c in " ".join(text.split()) if c.isprintable())
    return _SPECIAL.sub(lambda match: "&lt;" if match[0] == "<" else "\\" + match[0], plain)


def to_html(document: Document) -> str:
    """For a notebook."""
    return f"<h2>{escape(document.title)}</h2>\n{html_body(document)}"


def html_body(document: Document, *, tables_first: bool = False) -> str:
    """All but the title."""
    remarks = [f"<p>{escape(remark)}</p>" for remark in document.remarks]
    findings = ['<div class="findings"><h3>Findings</h3>', _list(document.findings)]
    if document.caveats:
        findings.append(_folded("Caveats", _list(document.caveats)))
    findings.append("</div>")
    tables = ['<div class="tables">', *map(_html_table, document.tables), "</div>"]
    return "\n".join(remarks + (tables + findings if tables_first else findings + tables))


def _list(items: Sequence[str]) -> str:
    return "\n".join(["<ul>", *(f"<li>{escape(item)}</li>" for item in items), "</ul>"])


def _folded(summary: str, content: str) -> str:
    return f"<details><summary>{escape(summary)}</summary>\n{content}\n</details>"


def _html_table(table: Table) -> str:
    def row(i: int, tag: str, texts: Sequence[str]) -> str:
        cells = []
        for j, text in enumerate(map(escape, texts)):
            start = f'<{tag} class="stub">' if j < table.stub else f"<{tag}>"
            content = f"<strong>{text}</strong>" if (i, j) in table.bold else text
            cells.append(f"{start}{content}</{tag}>")
        return f"<tr>{''.join(cells)}</tr>"

    lines = [
        '<div class="scrolls" tabindex="0"><table>',
        f"<thead>{row(-1, 'th', table.header)}</thead><tbody>",
        *(row(i, "td", texts) for i, texts in enumerate(table.rows)),
        "</tbody></table></div>",
        *(f'<p class="note">{escape(note)}</p>' for note in table.typeset_notes),
    ]
    content = "\n".join(lines)
    if table.is_detail:
        return _folded(table.caption, content)
    return f'<div class="table"><h3>{escape(table.caption)}</h3>\n{content}\n</div>'


_RARE_COUNTS = ("lacking", "wrong", "roundoff", "roundoff_unsolved")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(text: str) -> str:
    """A spreadsheet would run a name like `=1+1`; a leading apostrophe keeps it text."""
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def to_csv(frame: pd.DataFrame) -> str:
    def entry(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else show(float(value))
        return as_text(value) if isinstance(value, str) else value

    return frame.map(entry).rename(columns=as_text).to_csv(index=False, lineterminator="\n")


def table_frame(sheets: Sequence[Sheet]) -> pd.DataFrame:
    """Bare means in the paper's layout, a dash being empty; to the right, the other figures."""
    first = sheets[0]
    blocks = [pd.DataFrame(first.rows, columns=first.row_axes)]
    for sheet in sheets:
        prefix = "" if sheet is first else f"{sheet.quantity} "
        names = ["mean", "ci95", *["published"] * sheet.is_published]
        blocks += [_block(sheet, name, prefix + f"{name} " * (name != "mean")) for name in names]
    counts = ["converged", "runs", *(name for name in _RARE_COUNTS if first.cells[name].any())]
    blocks += [_block(first, name, f"{name} ") for name in counts]
    if any(first.cells["failures"]):
        endings = first.grid(lambda cell: tally(cell.failures))
        blocks.append(pd.DataFrame(endings, columns=first.headings).add_prefix("failures "))
    if first.cells["roundoff"].any():
        blocks.append(pd.DataFrame({"note": _roundoff_notes(first)}))
    return pd.concat(blocks, axis="columns")


def _roundoff_notes(sheet: Sheet) -> list[str]:
    """A row's note speaks of that row, so that it stays true in a sorted or filtered sheet."""
    runs, unsolved = (
        map(sum, sheet.grid(attrgetter(name), 0)) for name in ("roundoff", "roundoff_unsolved")
    )
    return [roundoff_note(n, k) if n else "" for n, k in zip(runs, unsolved, strict=True)]


def _block(sheet: Sheet, statistic: str, prefix: str) -> pd.DataFrame:
    frame = pd.DataFrame(sheet.grid(attrgetter(statistic), math.nan), columns=sheet.headings)
    return frame.map(lambda value: float(f"{value:.6g}")).add_prefix(prefix)
