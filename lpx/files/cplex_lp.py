"""The reader of CPLEX LP files.

First come the phrases of the format, as regular expressions, then the reader, and last what the
writer of a file may have meant where the format says otherwise or nothing.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from math import inf

from lpx.files.draft import ModelDraft, Unreadable, distinct, not_linear, several_objectives
from lpx.problems.general import HUGE, GeneralLP, some_names

_FLAGS = re.IGNORECASE | re.VERBOSE
# The last two ranges are a word processor's dashes and a mathematician's signs.
_LETTER = r"[^-+*^<>=:\[\]\s\u2010-\u2015\u2200-\u22ff]"
# As in x[1,-2], x[New York], t(a-b) and t(10:30). A [ after a space opens a quadratic term.
_INDEX = r"\[(?:[^\]\[\n^*]|\[[^\]\[\n]*\])*+\] | [-:](?=[^\s()+]{1,99}+\))"
# Parentheses are letters, but 2 (x + y) must not pass for 2 "(x" + "y)".
_PLAIN = rf"(?![\d./]|,\d|\([^\s)]*+(?!\))|\([^\s)]*[-+*]){_LETTER}++(?:(?:{_INDEX}){_LETTER}*+)*+"
# linopy puts anything but a space into its coordinates, as in p(2030-01-0100:00:00+01:00,gas)#7.
_COORDINATES = r"\((?:[^\s()]|\((?:[^\s()]|\([^\s()]*+\))*+\))*+\)"
_BY_LINOPY = rf"[^\W\d]\w*+{_COORDINATES}\#\d++(?!\S)"
_NAME = rf"(?:{_BY_LINOPY}|{_PLAIN})"
_NUMBER = r"(?>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_VALUE = rf"[-+\s]*+(?:{_NUMBER}|(?a:inf(?:inity)?)(?!{_LETTER}))"
_RELATION = r"(?>[<>=]=|=[<>]|[<>=])"
_LINE_END = r"(?=[ \t]*(?:\n|\Z))"

_LABEL = re.compile(
    rf"\s*+(\S*[^\s:](?=:\s)|(?!{_BY_LINOPY})(?:[^\s:<>=\[]++|{_INDEX})++)[ \t]*:(?!:)", _FLAGS
)
"""A word that ends in a colon names a row, whatever else it holds."""
_TERM = re.compile(
    rf"\s*+([-+][-+\s]*+)?(?:({_NUMBER})(?:\s*\*(?=\s*{_NAME}))?\s*+)?({_NAME})?", _FLAGS
)
"""Signs, a coefficient and a name. Each may be missing, so this matches anywhere."""
_LEFT_SIDE = re.compile(
    rf"\s*+(?P<value>{_VALUE})\s*(?P<relation>{_RELATION})(?!{_VALUE}{_LINE_END})", _FLAGS
)
_RIGHT_SIDE = re.compile(rf"\s*+(?P<relation>{_RELATION})(?P<value>{_VALUE})", _FLAGS)
_SEVERAL = re.compile(r"\s*+multi-objectives?\s", _FLAGS)
_SIGN = re.compile(r"[ \t]*[-+]")
_FREE = re.compile(r"[ \t]+free", _FLAGS)
_VARIABLE = re.compile(rf"\s*+({_NAME})", _FLAGS)
_AT_LINE_END = re.compile(_LINE_END)
_NO_MORE = re.compile(r"\s*+\Z")
_BLANK = re.compile(r"\s*+")
_NOTHING_QUADRATIC = re.compile(r"\s*+[-+]?\s*\[\s*\](?:\s*/\s*2)?")
_COMMENT = re.compile(r"\\.*")

_HEADING = re.compile(
    r"""\n(?P<indent>[ \t]*+)(?=[begilmpsu])(?:
        (?P<max>max(?:imi[sz]e|imum)?) | (?P<min>min(?:imi[sz]e|imum)?)
      | (?P<rows>subject[ \t]+to | such[ \t]+that | s\.t\.? | st\.?)
      | (?P<more_rows>lazy[ \t]+constraints(?:[ \t]+[123]$)? | user[ \t]+cuts)
      | (?P<bounds>bounds?)
      | (?P<other>general[ \t]+constraints? | gencons | pwlobj)
      | (?P<integers>gen(?:erals?)? | integers?) | (?P<binaries>bin(?:ary|aries)?)
      | (?P<semi>semi-continuous | semis?) | (?P<sos>sos) | (?P<end>end)
    )(?!\S)(?![ \t]*(?:[:<>=]|free[ \t]*$))""",
    _FLAGS | re.MULTILINE,
)
"""A keyword starts a line, and is not followed by what would follow a name."""


def _limits(
    left: re.Match[str] | None, right: re.Match[str] | None
) -> tuple[float | None, float | None]:
    """The lower and the upper one of `left <= ... <= right`, whichever way it is turned."""
    lower: list[float] = []
    upper: list[float] = []
    for side, lower_sign, upper_sign in (left, "<", ">"), (right, ">", "<"):
        if side:
            if upper_sign not in side["relation"]:
                lower.append(_value_of(side["value"]))
            if lower_sign not in side["relation"]:
                upper.append(_value_of(side["value"]))
    if len(lower) > 1 or len(upper) > 1:
        raise Unreadable("two comparisons must both be <= or both be >=")
    return lower[0] if lower else None, upper[0] if upper else None


def _value_of(text: str) -> float:
    """A side or bound, with any number of signs."""
    text = "".join(text.split())
    digits = text.lstrip("+-")
    return 0.0 - float(digits) if text.removesuffix(digits).count("-") % 2 else float(digits)


_NOT_LINEAR = {
    "semi": "semi-continuous variables",
    "sos": "special ordered sets",
    "other": "general constraints or a piecewise linear objective",
}
# A section, and one after it whose content may follow the keyword on the same line.
_MAY_START_WITH_A_SIGN = {("", "max"), ("", "min"), ("max", "rows"), ("min", "rows"), ("", "rows")}


def read_lp(text: str) -> GeneralLP:
    reader = _LpReader(text)
    try:
        reader.read_sections()
    except Unreadable as error:
        line = reader.line()
        cause = _unfit_name(text, line) or str(error)
        raise Unreadable(cause, line) from None
    draft = reader.draft
    _heed_the_writer(text, draft)
    draft.note_on(reader.repeated, "twice in one row or in the objective; the terms are added")
    draft.note_on(
        reader.still_bounded,
        "declared free after an upper bound; the upper bound stays, as in CBC and Gurobi, "
        "while other readers drop it",
    )
    draft.note_on(reader.bounded_twice, "a bound is set twice, and the later line counts")
    _check_names(draft)
    _bound_binaries(draft, reader.binaries)
    _name_rows(draft)
    return draft.finished(by_rows=True)


class _LpReader:
    """It has come as far as `place`, in a section that lasts until `end`."""

    def __init__(self, text: str) -> None:
        self.text = "\n" + _COMMENT.sub("", text)
        self.place, self.end = 0, 0
        self.draft = ModelDraft()
        self.binaries: set[int] = set()
        self.repeated: set[int] = set()
        self.still_bounded: set[int] = set()
        self.bounded_twice: set[int] = set()
        self._check_end()

    def line(self) -> int:
        self._take(_BLANK)
        return self.text.count("\n", 0, len(self.text[: self.place + 1].rstrip()))

    def read_sections(self) -> None:
        for kind in self._sections():
            if kind in ("max", "min"):
                self._objective(kind)
            while self._has_more():
                if kind in ("rows", "more_rows"):
                    self._row()
                elif kind == "bounds":
                    self._bound()
                elif kind in ("integers", "binaries"):
                    self._integer(kind)
                elif kind in _NOT_LINEAR:
                    raise not_linear(_NOT_LINEAR[kind])
                else:
                    wanted = {"": "Minimize or Maximize", "end": "nothing after End"}
                    raise self._expected(wanted.get(kind, "+ or -, or Subject To"))

    def _check_end(self) -> None:
        # An indented name such as end_stock, cut after three letters, would pass for the keyword.
        cut = re.search(r"(?i)\n[ \t]+end\Z", self.text[-99:]) and re.search(r"\n\w", self.text)
        if cut or not re.search(r"(?i)\n[ \t]*+end(?!\S)", self.text):
            raise Unreadable("it is truncated, or is not in CPLEX LP format: it has no End line")

    def _sections(self) -> Iterator[str]:
        """The kind of each, with `place` and `end` set to its content."""
        kind = ""
        for heading in _HEADING.finditer(self.text):
            if self._is_a_variable(heading, kind):
                continue
            self.end = heading.start()
            yield kind
            if kind == "end":
                self.end = heading.end()
                raise self._expected("nothing after End")
            kind, self.place = str(heading.lastgroup), heading.end()
        self.end = len(self.text)
        yield kind
        if kind != "end":
            raise Unreadable("it is truncated: it has no End line")

    def _is_a_variable(self, heading: re.Match[str], within: str) -> bool:
        """Nothing forbids names such as bin, max and st."""
        word, kind, after = heading[0].strip(), heading.lastgroup, heading.end()
        if _SIGN.match(self.text, after):
            return (within, kind) not in _MAY_START_WITH_A_SIGN
        if word not in self.draft.columns or _NO_MORE.match(self.text, after):
            return False
        if not heading["indent"] and within in ("integers", "binaries"):
            self.place, self.end = heading.start(), after
            raise Unreadable(f"{word} is a keyword and a variable; indent the variable")
        return bool(heading["indent"])

    def _objective(self, sense: str) -> None:
        draft = self.draft
        if draft.maximise is not None or self._take(_SEVERAL):
            raise several_objectives()
        draft.maximise = sense == "max"
        self._take(_LABEL)
        draft.costs, draft.constant = self._terms()
        self._take(_NOTHING_QUADRATIC)
        rest = self.text[self.place : self.end]
        if _LABEL.match(rest) and not re.search("[<>=]", rest):
            raise several_objectives()

    def _row(self) -> None:
        draft = self.draft
        label = self._take(_LABEL)
        left = self._take(_LEFT_SIDE)
        start = self.place
        terms, constant = self._terms()
        right = self._take(_RIGHT_SIDE)
        if not (right or (left and terms)):
            raise self._expected("+ or -, or a comparison with a number")
        self._end_line()
        if constant:
            self.place = start
            raise Unreadable("a constant on the left of a row is not allowed; move it to the right")
        lower, upper = _limits(left, right)
        draft.row_names.append(label[1] if label else "")
        draft.row_lower.append(-inf if lower is None else lower)
        draft.row_upper.append(inf if upper is None else upper)
        draft.starts.append(len(draft.values))
        draft.indices.extend(terms)
        draft.values.extend(terms.values())

    def _terms(self) -> tuple[dict[int, float], float]:
        """The coefficient of each variable in a sum, and the constant."""
        columns, terms, constant, first = self.draft.columns, dict[int, float](), 0.0, True
        for term in _TERM.finditer(self.text, self.place, self.end):
            signs, digits, name = term.groups("")
            if not (digits or name) or not (signs or first):
                self.place = term.start()
                break
            value, first = float(digits or 1), False
            if signs.count("-") % 2:
                value = -value
            if not name:
                constant += value
            elif (j := columns.setdefault(name, len(columns))) in terms:
                terms[j] += value
                self.repeated.add(j)
            else:
                terms[j] = value
        return terms, constant

    def _bound(self) -> None:
        left = self._take(_LEFT_SIDE)
        if not (name := self._take(_VARIABLE)):
            raise self._expected("a bound, such as 0 <= x <= 5")
        draft, j = self.draft, self.draft.column_to_bound(name[1])
        if not left and self._take(_FREE):
            # CBC writes -inf <= x <= 40 as "x <= 40" and then "x Free".
            limits: tuple[float | None, float | None] = -inf, draft.upper.get(j, inf)
            if draft.upper.get(j, inf) < HUGE:
                self.still_bounded.add(j)
        elif (right := self._take(_RIGHT_SIDE)) or left:
            limits = _limits(left, right)
        else:
            raise self._expected("free, or a comparison with a number")
        self._end_line()
        for side, value in zip((draft.lower, draft.upper), limits, strict=True):
            if value is not None:
                if abs(side.get(j, inf)) < HUGE and side[j] != value:
                    self.bounded_twice.add(j)
                side[j] = value

    def _integer(self, kind: str) -> None:
        if not (name := self._take(_VARIABLE)):
            raise self._expected("the name of a variable")
        j = self.draft.column_to_bound(name[1])
        self.draft.integers.add(j)
        if kind == "binaries":
            self.binaries.add(j)

    def _take(self, phrase: re.Pattern[str]) -> re.Match[str] | None:
        if found := phrase.match(self.text, self.place, self.end):
            self.place = found.end()
        return found

    def _has_more(self) -> bool:
        self._take(_BLANK)
        return self.place < self.end

    def _end_line(self) -> None:
        if not self._take(_AT_LINE_END):
            raise self._expected("a new line (variables belong on the left)")

    def _expected(self, wanted: str) -> Unreadable:
        self._take(_BLANK)
        return _unexpected(self.text, self.place, wanted)


_PARENTHESES = "the LP format has no brackets around terms; multiply the parentheses out"
_CONSTANT_BY_GLPK = re.compile(r"\n\\\* constant term = (-?\d+\.?\d*(e[-+]?\d+)?) \*\\")
_WRITTEN_BY_OR_TOOLS = re.compile(r"\s*\\ Generated by MPModelProtoExporter")
_WRITTEN_BY_PULP = re.compile(r"\\\* \S* \*\\\s*\n(Max|Min)imize\s*\n\S+:\s")
_LEGAL_WORD = re.compile(rf"[-+]|{_RELATION}|{_VALUE}|-?{_NAME}|\S+:", _FLAGS)
_STARTS_WITH_A_NUMBER = re.compile(rf"(?<!\S){_NUMBER}{_NAME}(?<!:)(?!\S)", _FLAGS)
_USE_MPS = "rename the variable, or write the model as MPS, which allows such names"
_ODD_NAME = re.compile(r"^\(|/[\d.]+$|^(?i:inf|infinity|nan)$")


def _unexpected(text: str, place: int, wanted: str) -> Unreadable:
    """The error for a text that cannot go on as it does at `place`."""
    rest = text[place : place + 200].strip().partition("\n")[0]
    line = text[text.rfind("\n", 0, place) + 1 : place] + rest
    if re.match(r"([-+*]\s*)*(\[|\^)|\*\s*[^\W\d]", rest):
        return not_linear("quadratic terms, or square brackets around terms")
    if re.match(r"[<>=]++(?![-+\s]*[\d.])", rest):
        return Unreadable(f"expected a number after the comparison, but found {rest!r:.60}")
    if "->" in rest:
        return not_linear("indicator constraints")
    if "::" in rest:
        return not_linear("special ordered sets")
    if re.search(r"(?i)priority\s*=", line):
        return several_objectives()
    if re.search(r"(^|[-+*:\s])[\d.]*\(", line):
        return Unreadable(f"{_PARENTHESES}: {line.strip()!r:.80}")
    return Unreadable(f"expected {wanted}, but found {rest!r:.60}")


def _unfit_name(text: str, line: int) -> str:
    """The complaint about a name that the format forbids, if the faulty line has one.

    PuLP writes names such as 2by4 and a<b as they are, but always between spaces.
    """
    words = "".join(text.split("\n", line)[line - 1 : line]).partition("\\")[0].split()
    by_pulp = _WRITTEN_BY_PULP.match(text)
    for before, word in pairwise(["", *words]):
        second_number = re.fullmatch(_NUMBER, before) and word[0].isdecimal()
        if by_pulp:
            unfit = bool(second_number) or not _LEGAL_WORD.fullmatch(word)
        else:
            unfit = bool(second_number and _STARTS_WITH_A_NUMBER.match(word))
        if unfit:
            return f"{word!r:.60} cannot be a name in the LP format; {_USE_MPS}"
    return ""


def _heed_the_writer(text: str, draft: ModelDraft) -> None:
    """Some programs write files that do not mean their model by the rules of the format."""
    if comment := _CONSTANT_BY_GLPK.search(text):
        draft.constant += float(comment[1])
        draft.notes.append(
            f"the objective's constant, {comment[1]}, is taken from GLPK's comment, "
            "which other readers ignore"
        )
    if _WRITTEN_BY_OR_TOOLS.match(text):
        unlimited = draft.upper.keys() - draft.lower.keys()
        draft.lower |= dict.fromkeys(unlimited, -inf)
        draft.note_on(
            unlimited,
            "read as having no lower bound, since OR-Tools wrote the file and gave none "
            "(other readers take 0)",
        )
    if _WRITTEN_BY_PULP.match(text) and (words := _STARTS_WITH_A_NUMBER.findall(text)):
        draft.notes.append(
            f"{some_names(list(dict.fromkeys(words)))}: read as a number times a variable, though "
            f"PuLP means a name that starts with a digit; {_USE_MPS}"
        )


def _check_names(draft: ModelDraft) -> None:
    """Warn of names that look like arithmetic."""
    draft.note_on(
        (
            j
            for name, j in draft.columns.items()
            if name.count("(") != name.count(")") or _ODD_NAME.search(name)
        ),
        "read as the name of a variable; the LP format has no brackets around terms, "
        "no division and no infinite terms",
    )


def _bound_binaries(draft: ModelDraft, binaries: set[int]) -> None:
    lower, upper = draft.lower, draft.upper
    draft.note_on(
        (j for j in binaries if lower.get(j, 0) < 0 or upper.get(j, 1) > 1),
        "binary, but with bounds outside 0 and 1; read as lying between 0 and 1 "
        "(CPLEX and GLPK keep the wider bounds)",
    )
    for j in binaries:
        lower[j], upper[j] = max(lower.get(j, 0.0), 0.0), min(upper.get(j, 1.0), 1.0)


def _name_rows(draft: ModelDraft) -> None:
    given = [name for name in draft.row_names if name]
    if len(set(given)) < len(given):
        draft.notes.append("rows share a name; the later ones get _2, _3 and so on")
    taken = set(given)
    for i in (i for i, name in enumerate(draft.row_names) if not name):
        draft.row_names[i] = f"R{i + 1}" + "_2" * (f"R{i + 1}" in taken)
    draft.row_names = list(distinct(draft.row_names))
