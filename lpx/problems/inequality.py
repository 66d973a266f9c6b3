"""The linear program of Popov's papers: max c.x subject to A x <= b."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from lpx.arrays import Vector, norm
from lpx.problems.base import Answer, Dimensions, Problem
from lpx.problems.random_stream import RandomStream


@dataclass(frozen=True, eq=False, repr=False)
class InequalityLP(Problem):
    """The linear program of Popov's papers: max c.x subject to A x <= b.

    It leaves the sign of x open: the methods of the 2022 paper take x as free, and those of the
    2023 paper take x >= 0. Where the sign matters, make a `GeneralLP`.

    It can carry its known solution, which gives a run the column `error` and lets a method stop as
    the papers do. If the LP has no solution, `xo` solves the corrected LP, max (c - dc).x subject
    to A x <= b + db. Here db and dc are the corrections with the least sum(row_weights db^2) and
    sum(column_weights dc^2).

    Attributes:
        A: The matrix of the rows. It may be given dense or sparse, and is kept sparse.
        b: The right-hand sides.
        c: The cost of each variable.
        xo: The known solution, if there is one.
        db: The known least correction of b.
        dc: The known least correction of c.
        row_weights: The price of moving each row; by default 1. Infinity forbids the move.
        column_weights: The price of changing each cost, in the same way.
        mirrored: How many of the last columns are the negatives of the first ones. Only the
            difference of such a pair of variables is unique, and `error` measures that.
        yo: The shortest multipliers that go with `xo`, if they are known.

    Example:
        >>> import lpx
        >>> lp = lpx.InequalityLP(A=[[1, 0], [0, 1]], b=[2, 3], c=[1, 1], xo=[2, 3])
        >>> lpx.run("barrier-lagrangian", lp).x.round(2)
        array([2., 3.])
    """

    A: csr_array
    b: Vector
    c: Vector
    xo: Vector | None = None
    db: Vector | None = None
    dc: Vector | None = None
    row_weights: Vector | None = None
    column_weights: Vector | None = None
    mirrored: int = 0
    yo: Vector | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "A", csr_array(self.A, dtype=np.float64))
        for name in ("b", "c", "xo", "db", "dc", "row_weights", "column_weights"):
            if isinstance(given := getattr(self, name), list | tuple):
                object.__setattr__(self, name, np.array(given, dtype=np.float64))

    @property
    def dimensions(self) -> Dimensions:
        """The numbers of rows, columns and nonzeros."""
        return Dimensions(len(self.b), len(self.c), self.A.nnz)

    @property
    def needs_free_x(self) -> bool:
        """Whether its known solution rules out the reading x >= 0."""
        return self.xo is not None and bool(np.any(np.less(self.xo, 0)))

    def error(self, x: Vector) -> float:
        """Distance from x to the known solution; NaN when none is known."""
        if self.xo is None:
            return np.nan
        offset = x - self.xo
        unique = len(x) - self.mirrored
        offset[: self.mirrored] -= offset[unique:]
        return norm(offset[:unique])

    def measure(self, answer: Answer) -> dict[str, float]:
        """The violation of the corrected rows, and the distances to whatever is known."""
        b = self.b if self.db is None else self.b + self.db
        c = self.c if self.dc is None else self.c - self.dc
        figures = {"violation": norm(np.maximum(0, self.A @ answer.x - b))}
        if self.xo is not None:
            figures["error"] = self.error(answer.x)
            figures["objective_error"] = abs(float(c @ (answer.x - self.xo)))
        if self.db is not None and answer.db is not None:
            figures["db_error"] = norm(answer.db - self.db)
        if self.dc is not None and answer.dc is not None:
            figures["dc_error"] = norm(answer.dc - self.dc)
        return figures

    def perturbed(self, stream: RandomStream) -> Self:
        """The LP with A, b and c changed in their last bits."""
        A = self.A.copy()
        A.data = stream.jitter(A.data)
        return replace(self, A=A, b=stream.jitter(self.b), c=stream.jitter(self.c))
