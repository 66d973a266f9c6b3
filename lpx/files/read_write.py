"""Problems in files. The suffix names the format."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from lpx.disk import MB, decode, read_bytes, within_limit, write_atomically
from lpx.errors import InputError
from lpx.files.array_files import (
    ArrayFile,
    array_content,
    arrays_of,
    general_problem_in,
    problem_in,
)
from lpx.files.cplex_lp import read_lp
from lpx.files.draft import Unreadable
from lpx.files.formats import (
    ARRAY_SUFFIXES,
    SUFFIXES_IN_WORDS,
    format_of,
    refuse_if_misnamed,
    suffix_of,
)
from lpx.files.mps import read_mps
from lpx.files.packing import packed, packing_named, packing_of, unpacked
from lpx.problems.base import Problem
from lpx.problems.forms import as_general
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP

log = logging.getLogger(__name__)

LARGEST_FILE, MOST_MODEL_LINES = 2000 * MB, 50_000_000
_SPACES = "\N{NO-BREAK SPACE}\f\v\x1a"


def is_problem_file(path: Path) -> bool:
    return bool(suffix_of(path))


def problem_name(path: Path) -> str:
    """The file's name without its format."""
    return path.name[: len(path.name) - len(suffix_of(path))] or path.name


def read_problem(path: Path, sense: str | None = None) -> InequalityLP | GeneralLP:
    """Arrays A, b and c alone give an LP in the papers' form, with its solution if it is known.

    That form is maximised, so with the `sense` "min" the LP is a general one.
    """
    with _within_memory(path):
        found = _open(path)
        if isinstance(found, ArrayFile) and sense in (None, "max"):
            return problem_in(found)
        return _general(found, sense)


def read_general(path: Path, sense: str | None = None) -> GeneralLP:
    """A `sense`, "max" or "min", replaces that of the file."""
    with _within_memory(path):
        return _general(_open(path), sense)


@contextmanager
def _within_memory(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{path} is too large for the memory that this process may use") from None


def _general(found: ArrayFile | GeneralLP, sense: str | None) -> GeneralLP:
    lp = general_problem_in(found) if isinstance(found, ArrayFile) else found
    if sense is None:
        return lp
    if sense not in ("max", "min"):
        raise InputError(f"the sense must be 'max' or 'min', not {sense!r}")
    maximise = sense == "max"
    if lp.sense_named and maximise != lp.maximise:
        lp = lp.noting(f"{sense}imising as asked, though the file says the opposite")
    reading = lp.reading.replace("max", sense, 1)
    return replace(lp, maximise=maximise, sense_named=True, reading=reading)


def _open(path: Path) -> ArrayFile | GeneralLP:
    content = read_bytes(path, LARGEST_FILE)
    packing, content = packing_of(content), unpacked(path, content)
    refuse_if_misnamed(path, content)
    if suffix_of(path) in ARRAY_SUFFIXES:
        return ArrayFile(path, content)
    text = within_limit(decode(content, path), path, MOST_MODEL_LINES)
    del content
    lp = _read_model(path, text)
    if packing != packing_named(path):
        how = f"compressed with {packing.tool}" if packing else "not compressed"
        return lp.noting(f"despite its name, the file is {how}")
    return lp


def _read_model(path: Path, text: str) -> GeneralLP:
    if not text.isascii() and len(text.encode("ascii", errors="ignore")) < len(text) / 10:
        raise InputError(f"{path} is a binary file, not text")
    for space in _SPACES:
        text = text.replace(space, " ")
    try:
        return read_mps(text) if format_of(path) == ".mps" else read_lp(text)
    except Unreadable as error:
        where = f"{path}, line {error.line}" if error.line else path
        raise InputError(f"{where}: {error}") from None


def check_writable(path: Path, lp: GeneralLP) -> None:
    """Raise now, not after a long solve, if an LP of this shape cannot be written there."""
    if not is_problem_file(path):
        raise InputError(f"cannot write {path}: its name must end in {SUFFIXES_IN_WORDS}")
    if not path.resolve().parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if suffix_of(path) in ARRAY_SUFFIXES:
        arrays_of(path, lp)


def write_problem(path: Path, problem: Problem) -> None:
    """Replace the file in one move, and log what its format cannot keep."""
    if not isinstance(problem, InequalityLP | GeneralLP):
        raise InputError(f"only linear programs can be written as {suffix_of(path)} files")
    if suffix_of(path) in ARRAY_SUFFIXES:
        content = array_content(path, arrays_of(path, problem))
    else:
        lp = as_general(problem) if isinstance(problem, InequalityLP) else problem
        content = _model_content(path, lp)
    write_atomically(path.resolve() if path.is_symlink() else path, content)


def _model_content(path: Path, lp: GeneralLP) -> bytes:
    from lpx.files.model_writer import model_as_text  # loads HiGHS

    text, notes = model_as_text(path, lp)
    try:
        _read_model(path, text)
    except InputError as error:
        raise OSError(f"HiGHS wrote a model that cannot be read back: {error}") from None
    for note in notes:
        log.warning("warning: %s: %s", path.name, note)
    return packed(path, text.encode())
