"""Weights of rows and costs, from a CSV file as a spreadsheet saves it.

A line is a name, a weight and perhaps the word `row` or `column`, unless a header reorders them.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from lpx.disk import LARGEST_TEXT, UNDECODED, decode, read_bytes, within_limit
from lpx.errors import InputError, suggestion
from lpx.files.packing import unpacked
from lpx.problems.general import GeneralLP, some_names

_DELIMITERS = ",;\t|"
_INFINITY = re.compile(r"\+?(inf|infinity|\N{INFINITY})", re.IGNORECASE)
_DECIMAL = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(\s|'|[.,](?=\d{3}[.,]))\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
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
    started, order = False, [0, 1, 2]
    for number, fields in lines:
        if not started and (by_header := _order_of(fields)):
            order = by_header
            continue
        name, weight, third = (fields[i] if i < len(fields) else "" for i in order)
        is_title = not started and not _is_number(weight)
        if name not in names and (is_title or name.startswith("#")):
            continue
        started, where = True, f"{path}, line {number}"
        if delimiter == "," and weight.isdecimal() and re.fullmatch(r"[\d.]+(e.*)?", third, re.I):
            raise InputError(f"{where}: is the weight {weight},{third}? Write it with no comma")
        yield where, name, _weight(where, name, weight, delimiter), _SIDES.get(third.lower(), "")


def _order_of(header: list[str]) -> list[int] | None:
    """The places of name, weight and side, if this is a header that has the word weight."""
    headings = [heading.lower() for heading in header]
    if len(headings) < 2 or any(map(_is_number, headings)):
        return None
    weight = next((i for i, word in enumerate(headings) if word in ("weight", "weights")), None)
    if weight is None:
        return None
    others = [i for i, word in enumerate(headings) if word and i != weight]
    name = next((i for i in others if "name" in headings[i]), 0 if weight else 1)
    side = next((i for i in others if i != name), len(header))
    return [name, weight, side]


def _table(path: Path) -> tuple[str, list[tuple[int, list[str]]]]:
    """The delimiter that sets a number apart in the most lines, and the lines that it gives."""
    content = unpacked(path, read_bytes(path), LARGEST_TEXT)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook; save the sheet as CSV")
    text = within_limit(decode(content, path), path).rstrip("\x1a")
    try:
        tables = {delimiter: _split(text, delimiter) for delimiter in _DELIMITERS}
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV file: {error}") from None

    def merit(delimiter: str) -> tuple[int, int, bool]:
        split = [fields for _, fields in tables[delimiter] if len(fields) > 1]
        # "a;1,5" splits at either, and the comma is then a decimal one.
        return sum(any(map(_is_number, fields)) for fields in split), len(split), delimiter != ","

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
    grouped = _THOUSANDS.fullmatch(text)
    digits = text.replace(grouped[1], "") if grouped else text
    weight = float(digits.replace(",", ".")) if _DECIMAL.fullmatch(digits) else 0.0
    if not 0 < weight < float("inf"):
        found = repr(text) if text else "empty"
        raise InputError(f"{where}: the weight of {name} is {found}, not a positive number or inf")
    # Semicolons go with a decimal comma and commas with a decimal point; the other mark may group.
    if _AMBIGUOUS.fullmatch(text) and {",": ".", ";": ","}.get(delimiter, ".") not in text:
        whole = re.sub("[.,]", "", text)
        raise InputError(f"{where}: is {text} a fraction, or {whole}? Write {text}0 or {whole}")
    return weight


def _is_number(text: str) -> bool:
    return any(form.fullmatch(text) for form in (_DECIMAL, _THOUSANDS, _INFINITY))


def _normal(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip()


def _no_such(side: str, name: str, known: list[str]) -> str:
    if UNDECODED in name:
        return f"the name {name} is not Unicode; save the file as CSV UTF-8"
    return f"the model has no {side} {name!r}{suggestion(name, known)}"
