"""Conversions between the papers' form of an LP and the general one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP


def as_general(problem: InequalityLP) -> GeneralLP:
    """max c.x subject to A x <= b and x >= 0. An answer to one is an answer to the other."""
    m, n = problem.A.shape
    return GeneralLP(
        problem.A,
        problem.c,
        row_lower=np.full(m, -np.inf),
        row_upper=problem.b,
        lower=np.zeros(n),
        upper=np.full(n, np.inf),
        maximise=True,
        row_weights=problem.row_weights,
        column_weights=problem.column_weights,
    )


def as_inequalities(
    problem: GeneralLP, *, nonnegative: bool
) -> tuple[InequalityLP, Callable[[Answer], Answer]]:
    """The LP as max c.u subject to A u <= b, and the function that maps an answer back.

    u is free, or else `nonnegative`. Each finite side of a row becomes an inequality. So does
    each bound that the sign of u does not express, with an infinite weight, because bounds are
    hard. The least corrections of the two forms correspond.
    """
    origin, columns, lower, upper = _substitution(problem, nonnegative)
    rows, b = _sides(problem.row_lower, problem.row_upper)
    bounds, b_of_bounds = _sides(lower, upper)
    A = sparse.vstack([rows @ problem.A @ columns, bounds], format="csr")
    b = np.concatenate([b - rows @ (problem.A @ origin), b_of_bounds])
    row_weights, column_weights = problem.weights
    row_weights = np.concatenate([row_weights[rows.indices], np.full(len(b_of_bounds), np.inf)])
    column_weights = column_weights[columns.tocsc().indices]
    if not len(b):  # the methods need a row: 0 <= 1
        A, b, row_weights = sparse.csr_array((1, A.shape[1])), np.ones(1), np.ones(1)
    sign, sides = -problem.sign, rows.shape[0]

    def restore(answer: Answer) -> Answer:
        y, db, dc = answer.y, answer.db, answer.dc
        return replace(
            answer,
            x=origin + columns @ answer.x,
            y=None if y is None else sign * (rows.T @ y[:sides]),
            db=None if db is None else rows.T @ db[:sides],
            dc=None if dc is None else sign * (columns @ dc),
        )

    converted = InequalityLP(
        A,
        b,
        sign * (columns.T @ problem.c),
        row_weights=None if np.all(row_weights == 1) else row_weights,
        column_weights=None if np.all(column_weights == 1) else column_weights,
    )
    return converted, restore


def _substitution(
    problem: GeneralLP, nonnegative: bool
) -> tuple[Vector, sparse.csr_array, Vector, Vector]:
    """x = origin + columns u, and the bounds on u that remain to be written as rows."""
    lower, upper = problem.lower, problem.upper
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    moves = lower != upper
    if not moves.any():  # the methods need a variable
        moves[0] = True
    if not nonnegative:
        columns = _signed_selection(moves, np.zeros_like(moves)).T.tocsr()
        return np.where(moves, 0.0, lower), columns, lower[moves], upper[moves]
    rises, falls = moves & (has_lower | ~has_upper), moves & ~has_lower
    origin = np.where(has_lower, lower, np.where(has_upper, upper, 0.0))
    width = np.concatenate([(upper - lower)[rises], np.full(falls.sum(), np.inf)])
    return origin, _signed_selection(rises, falls).T.tocsr(), np.full_like(width, -np.inf), width


def _sides(lower: Vector, upper: Vector) -> tuple[sparse.csr_array, Vector]:
    """S and b such that lower <= v <= upper reads S v <= b."""
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    b = np.concatenate([upper[has_upper], -lower[has_lower]])
    return _signed_selection(has_upper, has_lower), b


def _signed_selection(plus: np.ndarray, minus: np.ndarray) -> sparse.csr_array:
    """The rows `plus` of the identity, then the rows `minus` of its negative."""
    identity = sparse.eye_array(len(plus), format="csr")
    return sparse.vstack([identity[plus], -identity[minus]], format="csr")
