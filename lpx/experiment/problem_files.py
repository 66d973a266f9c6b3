"""The problem files of a sweep: found, checked, and known by their content."""

import functools
import logging
import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from lpx.disk import decode, read_bytes
from lpx.errors import InputError
from lpx.experiment.definition import Experiment, ProblemFile, digest
from lpx.files.formats import ARRAY_SUFFIXES, SUFFIXES_IN_WORDS, format_of, suffix_of
from lpx.files.packing import unpacked
from lpx.files.read_write import (
    LARGEST_FILE,
    is_problem_file,
    problem_name,
    read_general,
    read_problem,
)
from lpx.problems.base import Dimensions, Problem
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP

_NUMBERS = (
    *("b", "c", "row_lower", "row_upper", "lower", "upper", "maximise", "constant"),
    *("xo", "db", "dc", "mirrored", "row_weights", "column_weights"),
)
_OTHER = "another LP than today"
_MISREAD_BY_SECOND_RELEASE = "declared free after an upper bound"
_OBJSENSE = re.compile(r"^[ \t]*OBJSENSE?\s+(?:\*.*\s+)*(\S+)[ \t]*$", re.IGNORECASE | re.MULTILINE)


def collect(paths: Iterable[Path]) -> list[ProblemFile]:
    """The given files and those in the given folders. Each is read now, to fail before any run."""
    unique = list({path.resolve(): path for path in _expand(paths)}.values())
    names = _distinct_names(unique)
    files = []
    for name, path in zip(names, unique, strict=True):
        content = digest(read_bytes(path, LARGEST_FILE))
        files.append(ProblemFile(name, str(path), content, _survey(str(path), content).reading))
    return files


def dimensions_of(path: str, content_digest: str) -> Dimensions:
    return _survey(path, content_digest).dimensions


class _Survey(NamedTuple):
    dimensions: Dimensions
    reading: str
    notes: tuple[str, ...]


@functools.cache
def _survey(path: str, content_digest: str) -> _Survey:
    problem = read_problem(Path(path))
    notes = problem.notes if isinstance(problem, GeneralLP) else ()
    for note in notes:
        logging.getLogger(__name__).warning("warning: %s: %s", path, note)
    return _Survey(problem.dimensions, _reading(problem), notes)


def _reading(lp: GeneralLP | InequalityLP) -> str:
    """A digest of the LP's numbers. Names, notes and the storage of A play no part."""
    A = lp.A.copy()
    A.sum_duplicates()
    A.eliminate_zeros()
    numbers = {name: getattr(lp, name, None) for name in _NUMBERS}
    numbers |= {"shape": A.shape, "starts": A.indptr, "columns": A.indices, "A": A.data}
    return digest(
        " ".join(
            name + digest((np.asarray(values, dtype="<f8") + 0.0).tobytes())  # -0.0 is 0.0
            for name, values in numbers.items()
            if values is not None
        )
    )


def with_readings(stored: Experiment, release: str, files: Iterable[ProblemFile]) -> Experiment:
    """A release's experiment, with the LP that it read from each of these files filled in."""
    today = {file.digest: file for file in files}
    return replace(
        stored,
        files=[
            replace(file, reading=_read_by(release, today[file.digest]))
            if not file.reading and file.digest in today
            else file
            for file in stored.files
        ],
    )


@functools.cache
def _read_by(release: str, file: ProblemFile) -> str:
    if release == "0.1.0" and suffix_of(Path(file.path)) not in ARRAY_SUFFIXES:
        return _read_by_highs(Path(file.path))
    notes = _survey(file.path, file.digest).notes
    return _OTHER if any(_MISREAD_BY_SECOND_RELEASE in note for note in notes) else file.reading


def _read_by_highs(path: Path) -> str:
    """The first release read models through HiGHS, but for the sense and negative upper bounds."""
    import highspy

    text = decode(unpacked(path, read_bytes(path, LARGEST_FILE)), path)
    lines = [line for line in text.replace("\xa0", " ").split("\n") if line.strip()]
    text, is_mps = "\n".join(lines) + "\n", format_of(path) == ".mps"
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.setOptionValue("large_matrix_value", np.inf)
    with tempfile.TemporaryDirectory(prefix="lpx-") as folder:
        copy = Path(folder, f"model{format_of(path)}")
        copy.write_bytes((_OBJSENSE.sub("*", text) if is_mps else text).encode())
        if highs.readModel(str(copy)) == highspy.HighsStatus.kError:
            return _OTHER
    model, ours = highs.getLp(), read_general(path)
    lower, upper, matrix = np.array(model.col_lower_), np.array(model.col_upper_), model.a_matrix_
    if (model.num_row_, model.num_col_) != ours.A.shape:
        return _OTHER
    maximise = model.sense_ == highspy.ObjSense.kMaximize
    if is_mps:
        maximise = bool((sense := _OBJSENSE.search(text)) and sense[1].upper().startswith("MAX"))
        lower = np.where((lower == 0) & (upper < 0), ours.lower, lower)
    A = csc_array((matrix.value_, matrix.index_, matrix.start_), shape=ours.A.shape).tocsr()
    c, below, above = map(np.array, (model.col_cost_, model.row_lower_, model.row_upper_))
    return _reading(GeneralLP(A, c, below, above, lower, upper, maximise, model.offset_))


def _expand(paths: Iterable[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
        elif inside := sorted(p for p in path.glob("[!.]*") if is_problem_file(p) and p.is_file()):
            yield from inside
        else:
            raise InputError(f"{path} holds no problem file: {SUFFIXES_IN_WORDS}")


def _distinct_names(paths: list[Path]) -> list[str]:
    for names in ([problem_name(path) for path in paths], [path.name for path in paths]):
        if len(set(names)) == len(names):
            return names
    return [str(path) for path in paths]


@dataclass(frozen=True)
class FileContent:
    """A problem file on its way to a worker, which may not share the filesystem."""

    name: str
    content: bytes

    @classmethod
    def of(cls, file: ProblemFile) -> "FileContent":
        content = read_bytes(Path(file.path), LARGEST_FILE)
        if digest(content) != file.digest:
            raise InputError(f"{file.path} has changed since the sweep began")
        return cls(Path(file.path).name, content)

    def load(self) -> Problem:
        with tempfile.TemporaryDirectory(prefix="lpx-") as folder:
            path = Path(folder, self.name)
            path.write_bytes(self.content)
            return read_problem(path)
