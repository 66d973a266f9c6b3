"""Tables as a LaTeX document that compiles as it is; lift a `tabular` from it for a paper."""

import unicodedata

from lpx.report.cells import DAGGER, DASH
from lpx.report.tables import Document, Table

# A longer table is cut into several, each of which fits a page.
MOST_ROWS = 40

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx,iftex}
\ifPDFTeX
  \newcommand\anychar[2]{[U+#1]} % lualatex or xelatex sets the character itself
\else
  \newcommand\anychar[2]{\iffontchar\font"#1 #2\else[U+#1]\fi}
\fi
\newcommand\fitted[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
\setlength\parindent{0pt}
\setlength\parskip{1ex}
\begin{document}"""

_SPECIAL = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "[": "{[}",  # or the line break before it takes it for an option
    "*": "{*}",
    "±": r"$\pm$",
    "×": r"$\times$",  # noqa: RUF001
    "\N{EN DASH}": "--",
    DASH: "---",
    DAGGER: r"$\dagger$",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0306\u0308\u030c\u0327", "`'^~u\"vc", strict=True))


def to_latex(*documents: Document) -> str:
    blocks = [block for document in documents for block in _blocks(document)]
    return "\n\n".join([_PREAMBLE, *blocks, r"\end{document}"]) + "\n"


def _blocks(document: Document) -> list[str]:
    blocks = [rf"\section*{{{escape(document.title)}}}", *map(escape, document.remarks)]
    for table in document.tables:
        if table.rows:
            blocks.append(rf"\subsection*{{{escape(table.caption)}}}")
        for first in range(0, len(table.rows), MOST_ROWS):
            blocks.append(_tabular(table, table.rows[first : first + MOST_ROWS]))
        blocks += map(escape, table.notes)
    return blocks


def _tabular(table: Table, rows: list[list[str]]) -> str:
    alignment = "l" * table.stub + "r" * (len(table.header) - table.stub)
    header, *body = (" & ".join(map(escape, row)) + r" \\" for row in [table.header, *rows])
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *body]
    return "\n".join([r"\fitted{%", *lines, r"\bottomrule", r"\end{tabular}}"])


def escape(text: str) -> str:
    return "".join(map(_character, " ".join(text.split())))


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if not character.isprintable():
        return ""
    if character.isascii():
        return character
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return rf"\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return rf"\anychar{{{ord(character):04X}}}{{{character}}}"
