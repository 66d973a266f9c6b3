"""From a nearly optimal answer to an exact one, with the proofs that its corrections are least.

Near the end of a run it is plain which rows and bounds are active. With those as equalities, the
least correction of the rows is the residual of a least-squares problem, and that of the costs is
the residual of its dual. A wrong guess gives an answer that `verification.check` rejects.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from lpx.arrays import Vector
from lpx.linalg import deadline
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.optimality import OptimalityMeasure, ProvenAnswer

_NEGLIGIBLE = 1e-10
_PROXIMAL = 1e-11
_REFINEMENTS = 6
_MOST_ROUNDS = 8
_LARGEST_DENSE = 3000


class _Fit(NamedTuple):
    """A point of a face whose equalities have moved as little as they can."""

    face: GeneralLP
    point: Vector
    move: Vector
    multipliers: Vector


@np.errstate(all="ignore")
def polished(lp: GeneralLP, answer: Answer) -> ProvenAnswer:
    y = np.zeros_like(lp.row_lower) if answer.y is None else answer.y
    x, y = OptimalityMeasure(lp).admissible(answer.x, y)
    primal_face, dual_face = _faces(lp, lp.corrected(answer.db, answer.dc), x, y)
    primal, dual = _fit(primal_face, x), _fit(dual_face, lp.sign * y)
    # In an improper LP x or y has run far along the other's proof, which costs digits.
    if dual.move.any():
        primal = _fit(primal.face, _drawn_in(primal, dual.multipliers))
    if primal.move.any():
        dual = _fit(dual.face, _drawn_in(dual, -primal.multipliers))
    x, y = primal.point, lp.sign * dual.point
    return ProvenAnswer(
        x,
        y,
        db=primal.move,
        dc=-lp.sign * dual.move,
        row_proof=Answer(x, -lp.sign * primal.multipliers),
        cost_proof=Answer(dual.multipliers, y),
    )


def _faces(
    lp: GeneralLP, corrected: GeneralLP, x: Vector, y: Vector
) -> tuple[GeneralLP, GeneralLP]:
    """The optimal faces of the LP and of its dual, in minimisation form, as x and y suggest."""
    c, y = lp.sign * lp.c, lp.sign * y
    z = lp.sign * corrected.c - lp.A.T @ y
    lengths = np.sqrt(lp.A.power(2).sum(axis=1))
    force = y * np.where(lengths > 0, lengths, 1.0) ** 2
    rows = _active(lp.A @ x, force, corrected.row_lower, corrected.row_upper)
    columns = _active(x, z, lp.lower, lp.upper)
    row_lower, row_upper = _collapsed(lp.row_lower, lp.row_upper, *rows)
    lower, upper = _collapsed(lp.lower, lp.upper, *columns)
    primal = replace(lp, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)
    dual = GeneralLP(
        lp.A.T,
        np.zeros_like(y),
        row_lower=np.where(columns[0], -np.inf, c),
        row_upper=np.where(columns[1], np.inf, c),
        lower=np.where(rows[1], -np.inf, 0.0),
        upper=np.where(rows[0], np.inf, 0.0),
        row_weights=lp.column_weights,
    )
    return primal, dual


def _active(
    values: Vector, multipliers: Vector, lower: Vector, upper: Vector
) -> tuple[np.ndarray, np.ndarray]:
    """At the lower and at the upper side: of a slack and its multiplier, the smaller is zero."""
    equal = lower == upper
    at_lower = (multipliers > 0) & (multipliers > values - lower)
    at_upper = (multipliers < 0) & (multipliers < values - upper)
    return equal | at_lower, equal | at_upper


def _collapsed(
    lower: Vector, upper: Vector, at_lower: np.ndarray, at_upper: np.ndarray
) -> tuple[Vector, Vector]:
    return np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)


def _fit(face: GeneralLP, point: Vector) -> _Fit:
    """An inequality that the fit violates joins the equalities."""
    for _ in range(_MOST_ROUNDS):
        deadline.check()
        point, multipliers = _least_squares(face, np.clip(point, face.lower, face.upper))
        move, scale = OptimalityMeasure(face).row_excess(point)
        move[np.abs(move) <= _NEGLIGIBLE * scale] = 0
        loose = face.row_lower < face.row_upper
        rows = loose & (move < 0), loose & (move > 0)
        columns = point < face.lower, point > face.upper
        if not (np.any(rows) or np.any(columns)):
            break
        row_lower, row_upper = _collapsed(face.row_lower, face.row_upper, *rows)
        lower, upper = _collapsed(face.lower, face.upper, *columns)
        face = replace(face, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)
    hard = np.isinf(face.weights[0])
    return _Fit(face, point, np.where(hard, 0, move), np.where(hard | (move != 0), multipliers, 0))


def _least_squares(face: GeneralLP, point: Vector) -> tuple[Vector, Vector]:
    """Solve A x - p / weights = b and A'p = 0 on the equalities and the variables not fixed.

    The system is singular where x or p is not unique. Proximal steps keep x near `point`.
    """
    rows, free = face.row_lower == face.row_upper, face.lower < face.upper
    point, multipliers = point.copy(), np.zeros(len(rows))
    if not rows.any():
        return point, multipliers
    A, b, softness = face.A[rows], face.row_upper[rows], 1 / face.weights[0][rows]
    softness /= softness.max() or 1.0
    lengths = np.sqrt(A[:, free].power(2).sum(axis=0))
    lengths[lengths == 0] = 1
    B = A[:, free] @ sparse.diags_array(1 / lengths)
    corner = sparse.diags_array(-softness - _PROXIMAL), _PROXIMAL * sparse.eye_array(B.shape[1])
    solve = _factored(sparse.block_array([[corner[0], B], [B.T, corner[1]]], format="csc"))
    p = np.zeros(len(b))
    for _ in range(_REFINEMENTS):
        step = solve(np.concatenate([b - A @ point + softness * p, -(B.T @ p)]))
        p += step[: len(p)]
        point[free] += step[len(p) :] / lengths
    multipliers[rows] = p
    return point, multipliers


def _factored(K: sparse.csc_array) -> Callable[[Vector], Vector]:
    if K.shape[0] > _LARGEST_DENSE:
        from scipy.sparse.linalg import splu

        return splu(K).solve
    factors = scipy.linalg.lu_factor(K.toarray(), check_finite=False)
    return partial(scipy.linalg.lu_solve, factors, check_finite=False)


def _drawn_in(fit: _Fit, ray: Vector) -> Vector:
    """The point, moved back along the ray towards the origin as far as its face allows."""
    face, point = fit.face, fit.point
    values, rates = (np.concatenate([v, face.A @ v]) for v in (point, ray))
    lower = np.concatenate([face.lower, face.row_lower])
    upper = np.concatenate([face.upper, face.row_upper])
    blocks = (lower < upper) & (np.abs(rates) > _NEGLIGIBLE * np.abs(rates).max())
    room = (values - np.where(rates > 0, lower, upper))[blocks] / rates[blocks]
    return point - max(0.0, room.min(initial=(point @ ray) / (ray @ ray))) * ray
