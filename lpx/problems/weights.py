"""Weights of rows and costs, from a CSV file as a spreadsheet saves it.

A line is a name, a weight and perhaps the word `row` or `column`.
"""

import csv
import difflib
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from lpx.errors import InputError
from lpx.problems.general import GeneralLP, some_names
from lpx.text import UNDECODED, decode, read_bytes

_DELIMITERS = ",;\t|"
_INFINITY = re.compile(r"\+?(inf|infinity|\N{INFINITY})", re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SIDES = {"row": "row", "column": "column", "col": "column", "cost": "column"}


def with_weights(lp: GeneralLP, path: Path) -> GeneralLP:
    """The LP with the weights in the file. Whatever the file does not name keeps its weight."""
    weights = dict(zip(("row", "column"), (w.copy() for w in lp.weights), strict=True))
    places = {
        side: {_normal(name): place for place, name in enumerate(names)}
        for side, names in (("row", lp.row_names), ("column", lp.column_names))
    }
    given: set[tuple[str, str]] = set()
    ambiguous = []
    for where, name, weight, asked in _entries(path, {*places["row"], *places["column"]}):
        candidates = [asked] if asked else list(places)
        sides = [side for side in candidates if name in places[side]]
        if not sides:
            known = [known for side in candidates for known in places[side]]
            raise InputError(f"{where}: {_no_such(asked or 'row or column', name, known)}")
        side = sides[0]
        if (side, name) in given and weights[side][places[side][name]] != weight:
            raise InputError(f"{where}: the {side} {name} already has another weight")
        given.add((side, name))
        weights[side][places[side][name]] = weight
        ambiguous += [name] * (len(sides) > 1)
    if not given:
        raise InputError(f"{path} holds no weights; a line is NAME,WEIGHT")
    if ambiguous:
        lp = lp.noting(
            f"{some_names(ambiguous)}: a row and a column have this name, and the weight goes to "
            "the row; put row or column in a third field to choose"
        )
    return replace(lp, row_weights=weights["row"], column_weights=weights["column"])


def _entries(path: Path, names: set[str]) -> Iterator[tuple[str, str, float, str]]:
    """The place, name, weight and side, if any, of each line below the title and the header."""
    delimiter, lines = _table(path)
    started = False
    for number, fields in lines:
        name, weight, third = [*fields, "", ""][:3]
        is_heading = name not in names or weight.lower().startswith("weight")
        if not started and is_heading and not _is_number(weight):
            continue
        if name.startswith("#") and name not in names:
            continue
        started, where = True, f"{path}, line {number}"
        if delimiter == "," and weight.isdecimal() and re.fullmatch(r"[\d.]+(e.*)?", third, re.I):
            raise InputError(f"{where}: is the weight {weight},{third}? Write it with no comma")
        yield where, name, _weight(where, name, weight, delimiter), _SIDES.get(third.lower(), "")


def _table(path: Path) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter that puts the most numbers in the second field, and the lines that it gives."""
    content = read_bytes(path)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook; save the sheet as CSV")
    text = decode(content, path).rstrip("\x1a")
    try:
        tables = {delimiter: _split(text, delimiter) for delimiter in _DELIMITERS}
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file: {error}") from None

    def merit(delimiter: str) -> tuple[int, int, bool]:
        seconds = [fields[1] for _, fields in tables[delimiter] if len(fields) > 1]
        # "a;1,5" splits at either, and the comma is then a decimal one.
        return sum(map(_is_number, seconds)), len(seconds), delimiter != ","

    best = max(tables, key=merit)
    return best, tables[best]


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Without empty lines, and without the empty columns of a table that starts further right."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines = [(reader.line_num, [_normal(field) for field in fields]) for fields in reader]
    lines = [(number, fields) for number, fields in lines if any(fields)]
    margin = min((fields.index(next(filter(None, fields))) for _, fields in lines), default=0)
    return [(number, fields[margin:]) for number, fields in lines]


def _weight(where: str, name: str, text: str, delimiter: str) -> float:
    if _INFINITY.fullmatch(text):
        return float("inf")
    weight = float(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else 0.0
    if not 0 < weight < float("inf"):
        found = repr(text) if text else "empty"
        raise InputError(f"{where}: the weight of {name} is {found}, not a positive number or inf")
    # Semicolons go with a decimal comma and commas with a decimal point; the other mark may group.
    if _GROUPED.fullmatch(text) and {",": ".", ";": ","}.get(delimiter, ".") not in text:
        whole = re.sub("[.,]", "", text)
        raise InputError(f"{where}: is {text} a fraction, or {whole}? Write {text}0 or {whole}")
    return weight


def _is_number(text: str) -> bool:
    return bool(_DECIMAL.fullmatch(text) or _INFINITY.fullmatch(text))


def _normal(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


def _no_such(side: str, name: str, known: list[str]) -> str:
    if UNDECODED in name:
        return f"the name {name} is not Unicode; save the file as CSV UTF-8"
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    hint = f"; did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return f"the model has no {side} {name!r}{hint}"
