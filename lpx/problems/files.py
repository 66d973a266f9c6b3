"""Problems in files. The suffix names the format."""

from pathlib import Path

import numpy as np

from lpx.errors import InputError
from lpx.problems import array_files, model_files
from lpx.problems.base import Problem
from lpx.problems.inequality import InequalityLP

SUFFIXES = (*model_files.SUFFIXES, *array_files.SUFFIXES)
_BY_ROW = ("db", "row_weights")
_BY_COLUMN = ("xo", "dc", "column_weights")


def is_problem_file(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES)


def problem_name(path: Path) -> str:
    """The file's name without its format."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def read_problem(path: Path) -> Problem:
    if not is_problem_file(path):
        raise InputError(f"{path}: a problem file must end in {', '.join(SUFFIXES)}")
    if path.name.lower().endswith(model_files.SUFFIXES):
        return model_files.read_model(path)
    file = array_files.ArrayFile(path)
    A = file.matrix("A")
    m, n = A.shape
    lengths = dict.fromkeys(_BY_ROW, m) | dict.fromkeys(_BY_COLUMN, n)
    known = {name: file.vector(name, length) for name, length in lengths.items() if name in file}
    for name in ("row_weights", "column_weights"):
        if name in known and np.any(known[name] <= 0):
            raise InputError(f"{path}: {name} must be positive")
    mirrored = file.vector("mirrored", 1)[0] if "mirrored" in file else 0
    if mirrored not in range(n // 2 + 1):
        raise InputError(f"{path}: mirrored must be an integer from 0 to {n // 2}")
    return InequalityLP(
        A, file.vector("b", m), file.vector("c", n), mirrored=int(mirrored), **known
    )


def write_problem(path: Path, problem: Problem) -> None:
    if not isinstance(problem, InequalityLP):
        raise InputError(f"problems of this family cannot be written as {path.suffix} files")
    arrays = {name: getattr(problem, name) for name in ("A", "b", "c", *_BY_ROW, *_BY_COLUMN)}
    if problem.mirrored:
        arrays["mirrored"] = float(problem.mirrored)
    array_files.write_arrays(path, {name: v for name, v in arrays.items() if v is not None})
