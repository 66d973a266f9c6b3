"""Checks on the text of an MPS file, for what HiGHS would misread without a word.

This is no parser: names and numbers are left to HiGHS.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from lpx.errors import InputError

_ANY_LINE = re.IGNORECASE | re.MULTILINE
_END = re.compile(r"^[ \t]*ENDATA[ \t]*$", _ANY_LINE)
_SENSE = re.compile(r"^[ \t]*OBJSENSE?\s+(?:\*.*\s+)*(\S+)[ \t]*$", _ANY_LINE)
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf(inity)?)", re.IGNORECASE)
_LINEAR_SECTIONS = {"ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"}
_SECTIONS_OF_PAIRS = {"COLUMNS", "RHS", "RANGES"}
_QUADRATIC = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"}
# HiGHS takes a line that starts with one of these for a heading, and skips what follows.
_RESERVED = {"NAME", "OBJSENSE", "QSECTION", "QCMATRIX", "CSECTION"}
# Of a fixed-format line of pairs: the gaps between its fields, and its two numbers.
_GAPS = slice(0, 4), slice(12, 14), slice(22, 24), slice(37, 39), slice(47, 49)
_NUMBER_FIELDS = slice(24, 37), slice(49, None)


class MpsText:
    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        body, *after = _END.split(text)
        if not after:
            raise InputError(self._why_no_end(text))
        if re.search(r"^(NAME|ROWS|COLUMNS|RHS|RANGES|BOUNDS|Q[A-Z]+)\b", "".join(after), re.M):
            raise InputError(f"{path} has further sections after ENDATA")
        sense = _SENSE.search(body)
        if sense and not sense[1].upper().startswith(("MAX", "MIN")):
            raise InputError(f"{path}: OBJSENSE must be MAX or MIN, not {sense[1]!r}")
        # HiGHS minimises after "OBJSENSE MAXIMIZE", so the sense is kept from it.
        self.maximise = bool(sense and sense[1].upper().startswith("MAX"))
        self._body = _SENSE.sub(lambda found: "*" + "\n*" * found[0].count("\n"), body)
        self.maximise_in_comment = bool(not sense and re.match(r"\*SENSE:Max", body))
        self._check_lines()
        self._check_objective_name()

    @property
    def for_highs(self) -> str:
        lines = self._body.splitlines()
        return "".join(f"{line}\n" for line in lines if line.strip()) + "ENDATA\n"

    def with_lower_bound(self) -> set[str]:
        """The columns whose lower bound is written out, under their free or fixed-format name."""
        names = set()
        for _, section, line in self._data_lines():
            fields = line.split()
            if section == "BOUNDS" and fields[0].upper() in ("LO", "LI", "FX", "BV"):
                names |= {*fields[1:3], line[14:22].strip()}
        return names

    def check_fixed_format(self) -> None:
        """HiGHS falls back on fixed columns at any odd line, and then takes whatever is there."""
        for number, section, line in self._data_lines():
            if section in _SECTIONS_OF_PAIRS and "'MARKER'" not in line:
                cells = line.encode().decode("latin-1")  # HiGHS counts bytes
                first, second = (cells[field].strip() for field in _NUMBER_FIELDS)
                in_gaps = "".join(cells[gap] for gap in _GAPS).strip()
                if in_gaps or not (_NUMBER.fullmatch(first) and _NUMBER.fullmatch(second or "0")):
                    raise self._error(number, line, "names with spaces need fixed-format lines")

    def _data_lines(self) -> Iterator[tuple[int, str, str]]:
        """Each line from ROWS on, with its number and its section."""
        section = ""
        for number, line in enumerate(self._body.split("\n"), 1):
            word = line.strip().upper()
            if word in _LINEAR_SECTIONS:
                section = word
            elif word and section and not line.startswith("*"):
                yield number, section, line

    def _check_lines(self) -> None:
        for number, section, line in self._data_lines():
            fields = line.split()
            first = fields[0].upper()
            if first in _QUADRATIC and len(fields) <= 2:
                raise self._error(number, line, "the model is quadratic, and lpx solves LPs only")
            if len(fields) == 1:
                raise self._error(number, line, "this is neither data nor a section of an LP")
            if first in _RESERVED:
                raise self._error(number, line, f"{fields[0]} is a keyword, and cannot be a name")
            is_pairs = section in _SECTIONS_OF_PAIRS and "'MARKER'" not in line
            if is_pairs and not _NUMBER.fullmatch(line.partition(" $ ")[0].split()[-1]):
                raise self._error(number, line, "the line must end in a number, such as -1.5e3")

    def _check_objective_name(self) -> None:
        named = re.search(r"^OBJNAME\s+(\S+)", self._body, _ANY_LINE)
        first = re.search(r"^[ \t]*N[ \t]+(\S+)", self._body, _ANY_LINE)
        if named and first and named[1] != first[1]:
            raise InputError(f"{self.path}: make the objective {named[1]} the first N row")

    def _why_no_end(self, text: str) -> str:
        if re.match(r"NAME.*\n(\s+\d+){8}\s*\n", text):
            return f"{self.path} is in Netlib's compressed format; expand it with Netlib's emps"
        if re.search(r"^\s*(NAME|ROWS)\b", text, _ANY_LINE):
            return f"{self.path} is truncated: it has no ENDATA line"
        return f"{self.path} is truncated, or is not an MPS file: it has no ROWS and no ENDATA"

    def _error(self, number: int, line: str, cause: str) -> InputError:
        return InputError(f"{self.path}, line {number}: {cause}: {' '.join(line.split())!r:.80}")
