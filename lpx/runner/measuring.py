"""Reference optima, which the workers of a sweep find once and then share."""

import fcntl
import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lpx.experiment.definition import digest
from lpx.problems.general import GeneralLP
from lpx.solver.reference import Reference, find_reference

# Under a time limit, a reference gets this many times as long as a run, and at least so long.
PATIENCE, LEAST_SECONDS = 10, 10.0


@dataclass(frozen=True)
class SharedReferences:
    folder: str | None
    """A temporary one. A worker that cannot see it, on another machine, works alone."""
    time_limit: float
    """Of a run."""

    def __call__(self, lp: GeneralLP) -> Reference:
        if self.folder is None or not _is_ours(Path(self.folder)):
            return self._find(lp)
        try:
            with Path(self.folder, _content_key(lp)).open("a+", encoding="utf-8") as file:
                fcntl.flock(file, fcntl.LOCK_EX)  # it ends with the process, however that ends
                file.seek(0)
                if (reference := _parsed(file.read())) is None:
                    reference = self._find(lp)
                    file.truncate(0)
                    json.dump(reference, file, default=np.ndarray.tolist)
                return reference
        except OSError:  # a full disk, or one without locks
            return self._find(lp)

    def _find(self, lp: GeneralLP) -> Reference:
        return find_reference(lp, max(LEAST_SECONDS, PATIENCE * self.time_limit))


def _is_ours(folder: Path) -> bool:
    return folder.is_dir() and folder.stat().st_uid == os.getuid()


def _content_key(lp: GeneralLP) -> str:
    limits = lp.row_lower, lp.row_upper, lp.lower, lp.upper
    arrays = lp.A.indptr, lp.A.indices, lp.A.data, lp.c, *limits, *lp.weights, np.array(lp.sign)
    return digest(" ".join(digest(array.tobytes()) for array in arrays))


def _parsed(text: str) -> Reference | None:
    """None for a file that is new, or that a killed worker left unfinished."""
    try:
        *vectors, claim = json.loads(text)
    except ValueError:
        return None
    x, db, dc = (None if vector is None else np.array(vector) for vector in vectors)
    return Reference(x, db, dc, claim)
