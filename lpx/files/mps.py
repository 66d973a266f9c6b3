"""The reader of MPS files, free or fixed. Sections may come in any order.

The text is cut into sections of records, and each record into fields. Then come the rows, the
columns, the sides and the bounds.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from math import inf

from lpx.errors import suggestion
from lpx.files.draft import ModelDraft, Unreadable, not_linear, several_objectives
from lpx.problems.general import GeneralLP, some_names

_NOT_LINEAR = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets"),
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear objective",
}
_ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
_DATA_SECTIONS = (*_ROW_SECTIONS, "COLUMNS", "RHS", "RANGES", "BOUNDS")
_ALONE = "|".join([*_DATA_SECTIONS, "ENDATA", *_NOT_LINEAR])
# A keyword may also be a name, but then a number follows it on its line. Gurobi gives LAZYCONS a
# level. The first group in brackets only serves to pass quickly over the other lines.
_HEADING = re.compile(
    rf"""\n[ \t]*+(?=\S++[ \t]*+(?:$|\$)|OBJ|Q[SC]|CSE|LAZ)(?:
        ({_ALONE}) (?:(?<=LAZYCONS)[ \t]+[123])? (?:[ \t]+\$.*)?
      | (OBJSENSE?|OBJNAME|QSECTION|QCMATRIX) (?:[ \t]+(?![-+.\d])(\S+))? (?:[ \t]+\$.*)?
      | (?<=\n)(CSECTION)[ \t].*
    )[ \t]*$""",
    re.IGNORECASE | re.MULTILINE | re.VERBOSE,
)
# Fixed format: a type, then names in columns 5, 15 and 40 and numbers in 25 and 50.
_FIXED = re.compile(r" (..) (.{8})  (.{8})  ( *\S* *)(?<=^.{37})  (.{8})  ( *\S* *)")
_FIXED_COMMENT = re.compile(r"^(.{14}|.{39})\$.*")
_BLOCK = 1 << 18


class _NotFixed(Exception):
    """A line does not keep to the columns of the fixed format."""


@lru_cache(maxsize=4096)
def _number(field: str) -> float:
    try:
        value = float(field.replace("D", "e").replace("d", "e"))  # Fortran's 1.5D3
        if value == value and "_" not in field:
            return value
    except ValueError:
        pass
    raise Unreadable(f"{field!r:.40} is not a number, such as -1.5e3")


@dataclass(frozen=True)
class _MpsSection:
    name: str
    argument: str
    """What follows the keyword on its line."""
    line: int
    start: int
    end: int


class _Records:
    """`line` is the number of the line that was handed out last."""

    def __init__(self, text: str, fixed: bool) -> None:
        self.text, self.fixed, self.line = f"\n{text}", fixed, 0
        self.sections: list[_MpsSection] = []
        name, argument, line, start = "NAME", "", 0, 0
        for found in _HEADING.finditer(self.text):
            self.sections.append(_MpsSection(name, argument, line, start, found.start()))
            name, argument = (found[1] or found[2] or found[4]).upper(), found[3] or ""
            line, start = line + self.text.count("\n", start, found.end()), found.end()
            if len(self.sections) > 1000:
                raise Unreadable("it has over 1000 sections")
        self.sections.append(_MpsSection(name, argument, line, start, len(self.text)))

    def of(self, *names: str, known: Container[str] = ()) -> Iterator[list[str]]:
        """The records of these sections. A $ starts a comment, unless it starts a known name."""
        for section in (section for section in self.sections if section.name in names):
            if section.argument:
                self.line = section.line
                yield [section.argument]
            for first, block in self._blocks(section):
                split: Callable[[str], list[str]] = str.split
                if self.fixed and section.name in _DATA_SECTIONS:
                    split = _fixed_fields
                elif "$" in block or "*" in block:
                    split = partial(_free_fields, known=known)
                for self.line, fields in enumerate(map(split, block.split("\n")), first):
                    if fields:
                        yield fields

    def _blocks(self, section: _MpsSection) -> Iterator[tuple[int, str]]:
        """Some thousand lines at a time, to save memory, with the number of the first."""
        line, start = section.line, section.start
        while start < section.end:
            end = self.text.find("\n", start + _BLOCK, section.end)
            block = self.text[start : section.end if end < 0 else end]
            if len(block) > 4 * _BLOCK:
                raise Unreadable("the line is too long for a record", line + block.count("\n"))
            if not block.isspace():
                yield line, block
            line, start = line + block.count("\n"), start + len(block)


def _free_fields(line: str, known: Container[str]) -> list[str]:
    fields = line.split()
    if line.startswith("*") or fields[:1] in (["*"], ["$"]):
        return []
    if "$" in line:
        for place, field in enumerate(fields):
            # The first two fields may declare a name.
            if field.startswith("$") and (field == "$" or (place > 1 and field not in known)):
                return fields[:place]
    return fields


def _fixed_fields(line: str) -> list[str]:
    """Names may have spaces, and the one in the second field may be empty."""
    if line.startswith("*") or not line.strip() or "'MARKER'" in line:
        return _free_fields(line, ())
    found = _FIXED.fullmatch(_FIXED_COMMENT.sub(r"\1", line).ljust(49))
    if not found or "\t" in line:
        raise _NotFixed
    kind, name, *rest = (field.strip() for field in found.groups())
    while rest and not rest[-1]:
        rest.pop()
    return [kind, name, *rest] if kind else [name, *rest]


_OBJECTIVE, _DROPPED = -1, -2
_NO_TITLE = re.compile(r"[NLGE]|OBJ(SENS|NAME).*|(MAX|MIN)(IMI[SZ]E)?", re.IGNORECASE)
_SENSE_BY_PULP = re.compile(r"\*SENSE:(Max|Min)imize\s")
_WRITTEN_BY_GLPK = re.compile(r"\* Problem:.*\n\* Class: .*\n(\* .*\n){3}\* Format: +\w+ MPS")


def read_mps(text: str) -> GeneralLP:
    """Only what makes no sense in free format is read by the columns of the fixed one."""
    try:
        return _MpsReader(text, fixed=False).read()
    except Unreadable as as_free:
        try:
            return _MpsReader(text, fixed=True).read()
        except _NotFixed:
            raise as_free from None
        except Unreadable as as_fixed:  # the reading that came further has the better complaint
            raise max(as_free, as_fixed, key=lambda error: error.line or inf) from None


class _MpsReader:
    def __init__(self, text: str, fixed: bool) -> None:
        self.records, self.head = _Records(text, fixed), text[:1000]
        self.draft = ModelDraft()
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []

    def read(self) -> GeneralLP:
        try:
            self._check_sections()
            self._read_sense()
            self._read_rows()
            self._read_columns()
            self._set_sides(self._values("RHS"), self._values("RANGES"))
            _read_bounds(self.records.of("BOUNDS", known=self.draft.columns), self.draft)
        except Unreadable as error:
            error.line = error.line or self.records.line
            raise
        return self.draft.finished(by_rows=False)

    def _check_sections(self) -> None:
        names = [section.name for section in self.records.sections]
        if "ENDATA" not in names:
            if re.match(r"NAME.*\n(\s+\d+){8}\s*\n", self.head):
                raise Unreadable("it is in Netlib's compressed format; expand it with emps")
            if "ROWS" in names or re.search(r"(?im)^\s*NAME\b", self.head):
                raise Unreadable("it is truncated: it has no ENDATA line")
            raise Unreadable("it is truncated, or is not an MPS file: it has no ROWS and no ENDATA")
        for place, section in enumerate(self.records.sections):
            self.records.line = section.line
            if section.name in _NOT_LINEAR and any(self.records.of(section.name)):
                raise not_linear(_NOT_LINEAR[section.name])
            if place > names.index("ENDATA") and section.name != "ENDATA":
                raise Unreadable("there are further sections after ENDATA")
        for fields in self.records.of("NAME"):
            if _NO_TITLE.fullmatch(fields[0]):
                raise Unreadable(f"{' '.join(fields)!r:.80} belongs to no section")

    def _settings(self, section: str) -> list[str]:
        """The words of a section at the top, where the NAME line may stand anywhere."""
        records = self.records.of(section)
        return [word for fields in records if fields[0].upper() != "NAME" for word in fields]

    def _read_sense(self) -> None:
        senses = self._settings("OBJSENSE") + self._settings("OBJSENS")
        chosen = {sense[:3].upper() for sense in senses}
        if chosen and chosen not in ({"MAX"}, {"MIN"}):
            raise Unreadable(f"OBJSENSE must be MAX or MIN, not {' '.join(senses)!r:.40}")
        if chosen:
            self.draft.maximise = chosen == {"MAX"}
        elif comment := _SENSE_BY_PULP.match(self.head):
            self.draft.maximise = comment[1] == "Max"
            if self.draft.maximise:
                self.draft.notes.append(
                    "the sense, maximise, is taken from PuLP's comment, which other readers ignore"
                )

    def _read_rows(self) -> None:
        objective = " ".join(self._settings("OBJNAME"))
        names, dropped = self.draft.row_names, []
        for kind, *rest in self.records.of(*_ROW_SECTIONS):
            kind = kind.upper()
            if kind == "N" and len(rest) == 5:  # with a priority, a weight and two tolerances
                raise several_objectives()
            if kind not in ("N", "L", "G", "E") or len(rest) != 1:
                raise _misshapen("a row is N, L, G or E and a name", [kind, *rest])
            name = rest[0]
            if name in self.rows:
                raise Unreadable(f"two rows have the same name {name!r}")
            if kind != "N":
                self.rows[name] = len(names)
                names.append(name)
                self.kinds.append(kind)
            elif name == (objective := objective or name):
                self.rows[name] = _OBJECTIVE
            else:
                self.rows[name] = _DROPPED
                dropped.append(name)
        self.records.line = 0
        if objective and self.rows.get(objective) != _OBJECTIVE:
            raise Unreadable(f"OBJNAME names {objective!r}, which is no N row")
        if dropped:
            self.draft.notes.append(
                f"several objectives or free rows (type N): {objective} is the objective; "
                f"dropped: {some_names(dropped)}"
            )

    def _read_columns(self) -> None:
        draft, rows = self.draft, self.rows
        columns, indices, values = draft.columns, draft.indices, draft.values
        name, j, integer = None, -1, False
        last_column_in = [-1] * (len(self.kinds) + 2)  # the two are _OBJECTIVE and _DROPPED
        for fields in self.records.of("COLUMNS", known=rows):
            if len(fields) not in (3, 5) or fields[1] == "'MARKER'":
                integer = _starts_integers(fields)
                continue
            if fields[0] != name and (fields[0] or name is None):  # blank means the same again
                name, j = fields[0], j + 1
                if columns.setdefault(name, j) != j:
                    raise Unreadable(f"two columns have the same name {name!r}")
                draft.starts.append(len(values))
                if integer:
                    draft.integers.add(j)
            for k in (1,) if len(fields) == 3 else (1, 3):
                if (i := rows.get(fields[k])) is None:
                    raise self._no_row(fields[k])
                if not (value := _number(fields[k + 1])) or i == _DROPPED:
                    continue
                if last_column_in[i] == j:
                    raise Unreadable(f"{name} has a duplicate entry in the row {fields[k]}")
                last_column_in[i] = j
                if i == _OBJECTIVE:
                    draft.costs[j] = value
                else:
                    indices.append(i)
                    values.append(value)

    def _values(self, section: str) -> dict[int, float]:
        """Of RHS or RANGES, by row."""
        sets: dict[str, dict[str, float]] = {}
        twice = []
        for fields in self.records.of(section, known=self.rows):
            if not 2 <= len(fields) <= 5:
                raise _misshapen("expected a set's name and one or two rows with numbers", fields)
            values = sets.setdefault(fields.pop(0) if len(fields) % 2 else "", {})
            for row, field in zip(fields[::2], fields[1::2], strict=True):
                value = _number(field)
                if row not in self.rows:
                    raise self._no_row(row)
                if values.setdefault(row, value) != value:
                    twice.append(row)
        if twice:
            self.draft.notes.append(f"{some_names(twice)}: twice in {section}; the first counts")
        chosen = _sets_to_read(section, sets, self.draft.notes)
        return {self.rows[row]: value for name in chosen for row, value in sets[name].items()}

    def _set_sides(self, sides: dict[int, float], ranges: dict[int, float]) -> None:
        draft = self.draft
        for i, kind in enumerate(self.kinds):
            side, width = sides.get(i, 0.0), ranges.get(i, 0.0 if kind == "E" else inf)
            width = {"L": -abs(width), "G": abs(width), "E": width}[kind]
            other = width if abs(width) == inf else side + width
            draft.row_lower.append(min(side, other))
            draft.row_upper.append(max(side, other))
        if side := sides.get(_OBJECTIVE, 0.0):
            by_glpk = _WRITTEN_BY_GLPK.match(self.head)
            draft.constant = side if by_glpk else -side
            if by_glpk:
                draft.notes.append(
                    f"the objective's right-hand side is read as a constant of {side:g}, since "
                    "GLPK wrote the file; other writers mean the opposite sign"
                )

    def _no_row(self, name: str) -> Unreadable:
        return Unreadable(f"the row {name!r:.80} is not defined{suggestion(name, self.rows)}")


def _starts_integers(fields: list[str]) -> bool:
    """For any line of COLUMNS that is no entry."""
    if "'MARKER'" not in fields:
        raise _misshapen("expected a column and one or two rows, each with a number", fields)
    if "'SOSORG'" in fields:
        raise not_linear("special ordered sets")
    if fields[-1] not in ("'INTORG'", "'INTEND'"):
        raise _misshapen("a marker is 'INTORG' or 'INTEND'", fields)
    return fields[-1] == "'INTORG'"


def _misshapen(expected: str, fields: list[str]) -> Unreadable:
    found = f"{' '.join(fields)!r:.80}"
    if len(fields) == 1:
        return Unreadable(f"{found} is neither data nor a section of an LP")
    hint = "names may have spaces only if every line is in fixed format"
    return Unreadable(f"{expected}, not {found}" + f" ({hint})" * (len(fields) > 2))


# The sides that a type sets, to the record's number unless it has values of its own.
_SETS_LOWER = {"LO", "LI", "FX", "MI", "FR", "BV"}
_SETS_UPPER = {"UP", "UI", "FX", "PL", "FR", "BV"}
_OWN_VALUES = {"MI": (-inf, inf), "PL": (-inf, inf), "FR": (-inf, inf), "BV": (0.0, 1.0)}
_INTEGER = {"LI", "UI", "BV"}
_TYPES = _SETS_LOWER | _SETS_UPPER


def _sets_to_read(section: str, sets: Mapping[str, Collection[str]], notes: list[str]) -> list[str]:
    """Sets that share a row or column are alternatives. Others are one set under several names."""
    names = list(sets)
    if len(names) < 2:
        return names
    members = [set(each) for each in sets.values()]
    if len(set().union(*members)) < sum(map(len, members)):
        notes.append(f"{section} has {len(names)} sets; only the first, {names[0]!r}, is read")
        return names[:1]
    notes.append(f"{section} has {len(names)} sets, which share no name; all are read")
    return names


def _read_bounds(records: Iterable[list[str]], draft: ModelDraft) -> None:
    """Integers from COLUMNS are in the draft already."""
    columns: dict[str, list[str]] = defaultdict(list)
    bounds: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for fields in records:
        kind, set_name, column, value = _parts(fields, draft.columns)
        columns[set_name].append(column)
        bounds[set_name].append((kind, value))
    for name in _sets_to_read("BOUNDS", columns, draft.notes):
        _apply(columns[name], bounds[name], draft)
    _defaults(draft)


def _parts(fields: list[str], columns: Container[str]) -> tuple[str, str, str, float]:
    """Type, set, column and value. The set may lack a name, and FR and its like a value."""
    kind = fields[0].upper()
    if kind not in _TYPES:
        if kind in ("SC", "SI"):
            raise not_linear("semi-continuous variables")
        raise Unreadable(f"{fields[0]!r:.40} is no type of bound, such as LO, UP, FX or FR")
    if len(fields) == 4:
        return kind, fields[1], fields[2], _number(fields[3])
    if len(fields) == 3:
        if kind not in _OWN_VALUES or (fields[1] in columns and fields[2] not in columns):
            return kind, "", fields[1], _number(fields[2])
        return kind, fields[1], fields[2], 0.0
    if len(fields) == 2 and kind in _OWN_VALUES:
        return kind, "", fields[1], 0.0
    raise Unreadable("a bound is a type, a set's name, a column and a number")


def _apply(columns: list[str], bounds: list[tuple[str, float]], draft: ModelDraft) -> None:
    lower, upper, changed, binaries = draft.lower, draft.upper, set(), set()
    for j, (kind, value) in zip(map(draft.column_to_bound, columns), bounds, strict=True):
        low, high = _OWN_VALUES.get(kind) or (value, value)
        if kind in _SETS_LOWER and lower.setdefault(j, low) != low:
            lower[j] = low
            changed.add(j)
        if kind in _SETS_UPPER and upper.setdefault(j, high) != high:
            upper[j] = high
            changed.add(j)
        if kind in _INTEGER:
            draft.integers.add(j)
            if kind == "BV":
                binaries.add(j)
    draft.note_on(
        changed,
        "a bound is set twice, and the later record counts "
        "(HiGHS keeps the earlier; CPLEX and GLPK refuse the file)",
    )
    wide = (j for j in binaries if lower[j] < 0 or upper[j] > 1)
    draft.note_on(wide, "binary, but a later record sets a bound outside 0 and 1, which counts")


def _defaults(draft: ModelDraft) -> None:
    negative = [j for j, upper in draft.upper.items() if upper < 0 and j not in draft.lower]
    draft.lower |= dict.fromkeys(negative, -inf)
    draft.note_on(
        negative,
        "a negative UP bound with no lower bound is read as a lower bound of minus infinity, "
        "as by CPLEX (HiGHS and GLPK keep 0)",
    )
    unbounded = [j for j in draft.integers if j not in draft.lower and j not in draft.upper]
    draft.upper |= dict.fromkeys(unbounded, 1.0)
    draft.note_on(unbounded, "integer with no bound, and so read as lying between 0 and 1")
