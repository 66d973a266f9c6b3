"""From rough multipliers to the proof of an irreducible conflict. It trusts nothing of a solver's.

Write the members as G x <= g. They contradict each other if some y > 0 has G'y = 0 and g.y < 0.
They need every member if, besides, y is the only such vector up to a factor, which is to say that
any one member can be dropped and the others are linearly independent (Motzkin, 1936).

A bound cancels whatever the rows leave of its variable. So the work is on the rows alone, and on
the columns that have no bound among the members, in which the rows must cancel each other.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from lpx.arrays import Vector
from lpx.problems.general import GeneralLP
from lpx.solver.limits import limits

CANCELLED = 1e-13
"""A sum that is a smaller share of its terms is zero: the last digits of the data could make it."""
_ROUNDOFF = 2e-15
_PROBES = 3
_MOST_ROUNDS = 6
# SuperLU can crash on a singular matrix. With this shift there is none.
_SHIFT = 1e-13
# Of [[corner I, M'], [M, -shift I]], with the miss that each is allowed. The first stays sparse,
# but squares the condition of M.
_FACTORISATIONS: tuple[tuple[float, dict[str, Any], float], ...] = (
    (1.0, {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3}, 1e-5),
    (_SHIFT, {}, 1e-3),
)


@dataclass(frozen=True)
class Proof:
    """The sum of `multipliers` times members reads 0 <= -gap."""

    places: NDArray[np.intp]
    """Of the members among the limits: the rows, then the variables."""
    multipliers: Vector
    """Positive for an upper limit, negative for a lower one."""
    gap: float
    irreducible: bool

    def __len__(self) -> int:
        return len(self.places)

    def sides(self, lower: Vector, upper: Vector) -> Vector:
        return np.where(self.multipliers > 0, upper[self.places], lower[self.places])

    def unscaled(self, units: Vector) -> Self:
        """The same sum, digit for digit, since the units are powers of two."""
        return replace(self, multipliers=self.multipliers / units[self.places])


def proved(lp: GeneralLP, y: Vector) -> Proof | None:
    """The conflict near the multipliers y of the rows, if there is one.

    A solver's zeros are inexact, and true multipliers can be tiny, so several readings are tried.
    """
    found = None
    for negligible in 1e-11, 0.0, 1e-8:
        rows = np.flatnonzero(np.abs(y) > negligible * np.abs(y).max(initial=0))
        proof = _proved(lp, rows, y[rows], max(negligible, CANCELLED)) if len(rows) else None
        if proof and proof.irreducible:
            return proof
        found = found or proof
    return found


@np.errstate(all="ignore")
def _proved(lp: GeneralLP, rows: NDArray[np.intp], y: Vector, negligible: float) -> Proof | None:
    A = lp.A[rows]
    columns = np.unique(A.indices[A.data != 0])
    A = A[:, columns]
    z = -(A.T @ y)
    bounded = np.abs(z) > negligible * (abs(A.T) @ np.abs(y))
    bounded &= np.isfinite(np.where(z > 0, lp.upper[columns], lp.lower[columns]))
    for _ in range(_MOST_ROUNDS):
        y, errors, independent = _cancelling(A[:, ~bounded], y)
        z, terms = -(A.T @ y), abs(A.T) @ np.abs(y)
        kept = np.abs(y) > np.abs(errors).max(axis=1)
        needed = bounded & (np.abs(z) > CANCELLED * terms + np.abs(A.T @ errors).max(axis=1))
        if not kept.any():
            return None
        if kept.all() and np.array_equal(needed, bounded):
            break
        rows, y, A, bounded = rows[kept], y[kept], A[kept], needed
    else:
        return None
    if not np.all(np.abs(z[~bounded]) <= CANCELLED * terms[~bounded]):
        return None
    places = np.concatenate([rows, lp.A.shape[0] + columns[bounded]])
    multipliers, (lower, upper) = np.concatenate([y, z[bounded]]), limits(lp)
    sides = np.where(multipliers > 0, upper[places], lower[places])
    if not np.isfinite(sides).all():
        return None
    gap = -math.fsum(multipliers * sides)
    doubt = _ROUNDOFF * np.abs(sides) @ np.concatenate([np.abs(y), terms[bounded]])
    doubt += np.abs(sides @ np.vstack([errors, -(A.T @ errors)[bounded]])).max()
    return Proof(places, multipliers, gap, independent) if gap > doubt else None


def _cancelling(A: sparse.csr_array, y: Vector) -> tuple[Vector, Vector, bool]:
    """y refined towards A'y = 0, samples of its error, and whether it is unique up to a factor.

    One large entry stays, best that of a long row, which would fill the factors. With the rows
    scaled by y and the columns by their terms, the others change by the shares s that minimise
    |M's + residual|.
    """
    errors = np.zeros((len(y), _PROBES))
    if len(y) == 1:
        return y, errors, True
    others = np.arange(len(y)) != np.argmax(np.abs(y) * np.diff(A.indptr))
    terms = abs(A.T) @ np.abs(y)
    A, terms, size = A[:, terms > 0], terms[terms > 0], np.abs(y[others])
    M = sparse.diags_array(size) @ A[others] @ sparse.diags_array(1 / terms)
    if (solve := _least_squares(M)) is None:
        return y, errors, False
    y = y.copy()
    for _ in range(3):
        y[others] -= size * solve(A.T @ y / terms)
    noise = _ROUNDOFF * np.random.default_rng(0).standard_normal((len(terms), _PROBES))
    errors[others] = size[:, None] * solve(noise)
    return y, errors, True


def _least_squares(M: sparse.csr_array) -> Callable[[Vector], Vector] | None:
    """The function from r to the s that minimises |M's - r|, if the rows of M are independent.

    Only then can M x take whatever values are asked for, which is tried on random ones.
    """
    k, n = M.shape
    asked = np.random.default_rng(0).standard_normal((k, _PROBES))
    for corner, options, miss in _FACTORISATIONS if k <= n else ():
        diagonal = corner * sparse.eye_array(n), -_SHIFT * sparse.eye_array(k)
        K = sparse.block_array([[diagonal[0], M.T], [M, diagonal[1]]], format="csc")
        factors = splu(K, **options)
        x = factors.solve(np.vstack([np.zeros((n, _PROBES)), asked]))[:n]
        if np.all(np.abs(M @ x - asked) + _ROUNDOFF * (abs(M) @ np.abs(x)) <= miss):
            break
    else:
        return None
    return lambda r: factors.solve(np.concatenate([r, np.zeros((k, *r.shape[1:]))]))[n:]
