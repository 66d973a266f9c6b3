"""Tables in LaTeX: as fragments for a paper, and as a document that compiles as it is."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

from lpx.report.tables import DAGGER, DASH, Document, Table

# A larger table is cut into several. Widths count in digits, which are 4.25 pt wide at this size.
MOST_ROWS = 45
PAGE, COLUMN = 110, 63
"""What fits a page; and what a column of a two-column paper holds without shrinking below 7 pt."""
_GAP = 1.9
_WIDTHS = dict.fromkeys(" .,:()ijlft", 0.7) | dict.fromkeys("±+-=%mwMW", 1.55) | {DASH: 2}

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\setlength\parindent{0pt}
\setlength\parskip{1ex}
\begin{document}"""

# All is local to the group, and it compiles even without booktabs and graphicx.
_OPENING = r"""\begingroup\footnotesize\setlength\tabcolsep{4pt}%
\ifdefined\toprule\else\def\toprule{\hline}\def\midrule{\hline}\def\bottomrule{\hline}\fi
\ifdefined\resizebox
  \def\fitted#1{\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}%
\else\def\fitted#1{\noindent#1}\fi"""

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
    "\N{EN DASH}": "--",
    DASH: "---",
    "…": r"\dots{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0306\u0308\u030c\u0327", "`'^~u\"vc", strict=True))
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = (
    r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P - \Sigma T \Upsilon \Phi X \Psi "
    r"\Omega"
)
_SIGNS = (
    r"±\pm ×\times ·\cdot −- ≤\leq ≥\geq ≠\neq ≈\approx ∞\infty →\to ∈\in ‖\| ∇\nabla √\surd "  # noqa: RUF001
    r"∂\partial ℓ\ell ϵ\epsilon ϕ\phi ϑ\vartheta ϱ\varrho µ\mu ∆\Delta οo ⁻{}^- ′{}'"  # noqa: RUF001
)
_MATH = {
    **{chr(0x3B1 + i): "\\" + name for i, name in enumerate(_GREEK.split())},
    **{
        chr(0x391 + i): rf"\mathrm{{{name}}}" if name.isalpha() else name
        for i, name in enumerate(_CAPITALS.split())
    },
    **{sign[0]: sign[1:] for sign in _SIGNS.split()},
    **{digit: f"{{}}^{i}" for i, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{digit: f"{{}}_{i}" for i, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    DAGGER: r"\dagger",
}


def to_latex(*documents: Document) -> str:
    blocks = [_PREAMBLE]
    for document in documents:
        blocks += [rf"\section*{{{escape(document.title)}}}", *map(escape, document.remarks)]
        for table in document.tables:
            blocks += [rf"\subsection*{{{escape(table.caption)}}}", _typeset(table, PAGE)]
        blocks += map(escape, document.caveats)
    return "\n\n".join([*blocks, r"\end{document}"]) + "\n"


def fragment(table: Table, document: Document) -> str:
    """For a `table` environment of the author's, who finds in the comments what a caption needs."""
    about = [f"{document.title}. {table.caption}.", *document.remarks, *document.caveats]
    comments = [f"% {line}" for text in about for line in textwrap.wrap(escape(text), 98)]
    warnings = [warning for warning in document.warnings if warning not in table.notes]
    return "\n".join([*comments, _typeset(table, COLUMN, warnings)]) + "\n"


def _typeset(table: Table, width: float, warnings: Sequence[str] = ()) -> str:
    parts = [
        _tabular(table, range(first, min(first + MOST_ROWS, len(table.rows))), columns)
        for first in range(0, len(table.rows), MOST_ROWS)
        for columns in _column_groups(table, width)
    ]
    if notes := [*table.typeset_notes, *warnings]:
        text = "\n".join(map(escape, notes))
        parts.append(rf"\noindent\parbox{{\linewidth}}{{\raggedright {text}}}")
    return "\n".join([_OPENING, "\\par\\smallskip\n".join(parts) + r"\par\endgroup"])


def _heading(table: Table, j: int) -> list[str]:
    """In lines that are not much longer than the entries below."""
    width = max([5, len(table.header[j]) // 2, *(len(row[j]) for row in table.rows)])
    return textwrap.wrap(table.header[j], width, break_long_words=False) or [""]


def _column_groups(table: Table, width: float) -> list[list[int]]:
    """As few as will do, of nearly equal width. Each begins with the columns that name the row."""
    widths = [
        _GAP + max(map(_width, [*_heading(table, j), *(row[j] for row in table.rows)]))
        for j in range(len(table.header))
    ]

    def filled(room: float) -> list[list[int]]:
        groups: list[list[int]] = [[]]
        for j in range(table.stub, len(widths)):
            if groups[-1] and sum(widths[i] for i in groups[-1]) + widths[j] > room:
                groups.append([])
            groups[-1].append(j)
        return groups

    room = max(width - sum(widths[: table.stub]), width / 3)
    while room > 1 and len(filled(room - 1)) == len(filled(room)):
        room -= 1
    return [[*range(table.stub), *group] for group in filled(room)]


def _width(text: str) -> float:
    return sum(_WIDTHS.get(c, 1.4 if c.isupper() else 1) for c in text)


def _tabular(table: Table, rows: Sequence[int], columns: Sequence[int]) -> str:
    def heading(j: int) -> str:
        lines, side = _heading(table, j), "l" if j < table.stub else "r"
        text = r"\\".join(map(escape, lines))
        return (
            text
            if len(lines) == 1
            else rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"
        )

    def entry(i: int, j: int) -> str:
        text = escape(table.rows[i][j])
        return rf"\textbf{{{text}}}" if (i, j) in table.bold else text

    alignment = "l" * table.stub + "r" * (len(columns) - table.stub)
    lines = [
        r"\fitted{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        " & ".join(map(heading, columns)) + r" \\",
        r"\midrule",
        *(" & ".join(entry(i, j) for j in columns) + r" \\" for i in rows),
        r"\bottomrule",
        r"\end{tabular}}",
    ]
    return "\n".join(lines)


def escape(text: str) -> str:
    text = re.sub(r"(?<![^ (=])-(?=\d)", "\N{MINUS SIGN}", " ".join(text.split()))
    return "".join(map(_character, text))


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character in _MATH:
        return f"${_MATH[character]}$"
    if not character.isprintable():
        return ""
    if character.isascii():
        return character
    parts = unicodedata.normalize("NFD", character)
    letter, accent = parts[0], parts[1:]
    if letter in _MATH and letter.isalpha():  # Greek, without its accent
        return f"${_MATH[letter]}$"
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return rf"\{_ACCENTS[accent]}{{{letter}}}"
    # lualatex and xelatex set the character itself, if the font has it.
    code = f"{ord(character):04X}"
    if_in_font = rf'\iffontchar\font"{code} {character}\else[U+{code}]\fi'
    return rf"\ifdefined\Umathchar{if_in_font}\else[U+{code}]\fi{{}}"
