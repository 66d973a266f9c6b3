"""The random problems of Popov's listings, and improper problems of the same shape."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.parameters import parameter
from lpx.problems.base import Dimensions, Family
from lpx.problems.inequality import InequalityLP
from lpx.problems.random_stream import RandomStream


class Popov(Family):
    """Random sparse LPs with a planted solution, as in Popov's 2022 listing.

    A = R - R2 + [I; I; I], where R and R2 are sprand(3 n, n, nzproc / 2). The first n rows are
    active at xo = 1, with multipliers 1; the others have slack 1.

    The 2023 paper prints no generator, so the improper kinds, the wide shape and the scales of the
    solution are lpx's own.
    """

    name = "popov"

    size: int = parameter(1000, "n; the matrix is 3n x n", at_least=1, at_most=100_000)
    nzproc: float = parameter(0.11, "density asked of sprand, in all", at_least=0, at_most=1)
    kind: int = parameter(
        0, "0 solvable, 1 infeasible rows, 2 infeasible dual, 3 both", choices=(0, 1, 2, 3)
    )
    conflict_share: float = parameter(
        0.01, "pairs of conflicting rows or columns, as a share of n", above=0, at_most=1
    )
    conflict_size: float = parameter(0.1, "least correction of each row or cost in one", above=0)
    weight_spread: float = parameter(
        1.0, "weights of the corrections are uniform between 1 and this", at_least=1
    )
    shape: str = parameter("tall", "wide is the transpose, n x 3n", choices=("tall", "wide"))
    x_scale: float = parameter(1.0, "every nonzero entry of the solution xo", above=0)
    y_scale: float = parameter(1.0, "the multiplier of every active row", above=0)
    slack: float = parameter(1.0, "the slack of every inactive row and column", above=0)

    def dimensions(self) -> Dimensions:
        n = self.size
        nonzeros = round(3 * n * n * -math.expm1(-self.nzproc)) + 3 * n
        return Dimensions(*((3 * n, n) if self.shape == "tall" else (n, 3 * n)), nonzeros)

    def generate(self, stream: RandomStream) -> InequalityLP:
        problem = self._solvable(stream)
        pairs = max(1, math.floor(round(self.conflict_share * self.size, 6)))
        if self.kind in (1, 3):
            # The last rows of a tall problem are inactive and can go; a wide one needs them all.
            kept = len(problem.b) - (pairs if self.shape == "tall" else 0)
            weights = self._weights(stream, kept + pairs)
            problem = _with_conflicting_rows(problem, kept, pairs, self.conflict_size, weights)
        if self.kind in (2, 3):
            weights = self._weights(stream, len(problem.c) + pairs)
            problem = _with_conflicting_columns(problem, pairs, self.conflict_size, weights)
        m, n = problem.A.shape
        return replace(
            problem,
            db=np.zeros(m) if problem.db is None else problem.db,
            dc=np.zeros(n) if problem.dc is None else problem.dc,
        )

    def _solvable(self, stream: RandomStream) -> InequalityLP:
        n = self.size
        R, R2 = (sprand(stream, 3 * n, n, self.nzproc / 2) for _ in range(2))
        A = R - R2 + sparse.vstack([sparse.eye_array(n)] * 3, format="csr")
        ones, first_third = np.ones(n), np.repeat([1.0, 0.0, 0.0], n)
        if self.shape == "tall":
            active_columns, active_rows = ones, first_third
        else:
            A, active_columns, active_rows = A.T.tocsr(), first_third, ones
        xo, yo = self.x_scale * active_columns, self.y_scale * active_rows
        b = _product(A, xo) + self.slack * (1 - active_rows)
        c = _product(A.T, yo) - self.slack * (1 - active_columns)
        return InequalityLP(A, b, c, xo, yo=yo)

    def _weights(self, stream: RandomStream, count: int) -> Vector | None:
        if self.weight_spread == 1:
            return None
        return 1 + (self.weight_spread - 1) * stream.uniform(count)


def sprand(stream: RandomStream, m: int, n: int, density: float) -> sparse.csr_array:
    """MATLAB's law: positions are drawn with replacement, so the fill is 1 - exp(-density)."""
    drawn = np.sort(stream.integers(m * n, math.floor(density * m * n + 0.5)))
    positions = drawn[np.diff(drawn, prepend=-1) > 0]  # np.unique hashes, which is far slower
    rows, columns = (index.astype(np.int32) for index in np.divmod(positions, n))
    return sparse.csr_array((stream.uniform(len(positions)), (rows, columns)), shape=(m, n))


def _product(A: sparse.sparray, x: Vector) -> Vector:
    """A x, summed in column order whatever SciPy's own product does, so that b and c are fixed."""
    entries = A.tocsr().sorted_indices().tocoo()
    sums = np.zeros(A.shape[0])
    np.add.at(sums, entries.row, entries.data * x[entries.col])
    return sums


def _planted_correction(length: int, pairs: int, size: float, weights: Vector | None) -> Vector:
    """`size` on the first and last entries. Weight * entry is equal within a least pair."""
    correction = np.zeros(length)
    correction[:pairs] = correction[-pairs:] = size
    return correction if weights is None else correction / weights


def _with_conflicting_rows(
    problem: InequalityLP, kept: int, pairs: int, size: float, weights: Vector | None
) -> InequalityLP:
    """The first rows, which are active, return negated at the end; both copies are tightened."""
    assert problem.yo is not None
    A = sparse.vstack([problem.A[:kept], -problem.A[:pairs]], format="csr")
    db = _planted_correction(kept + pairs, pairs, size, weights)
    b = np.concatenate([problem.b[:kept], -problem.b[:pairs]]) - db
    yo = np.concatenate([problem.yo[:kept], np.zeros(pairs)])
    return replace(problem, A=A, b=b, yo=yo, db=db, row_weights=weights)


def _with_conflicting_columns(
    problem: InequalityLP, pairs: int, size: float, weights: Vector | None
) -> InequalityLP:
    """The first columns return negated at the end; raising both costs opens a profitable ray."""
    assert problem.xo is not None
    A = sparse.hstack([problem.A, -problem.A[:, :pairs]], format="csr")
    dc = _planted_correction(A.shape[1], pairs, size, weights)
    c = np.concatenate([problem.c, -problem.c[:pairs]]) + dc
    xo = np.concatenate([problem.xo, np.zeros(pairs)])
    return replace(problem, A=A, c=c, xo=xo, dc=dc, column_weights=weights, mirrored=pairs)
