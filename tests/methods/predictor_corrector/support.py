"""LPs with a planted optimum and planted least corrections, and changes that carry them along."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lpx.arrays import norm
from lpx.methods.driver import run
from lpx.methods.predictor_corrector.method import PredictorCorrector
from lpx.problems.general import GeneralLP

INF = np.inf


class Planted(NamedTuple):
    lp: GeneralLP
    db: np.ndarray
    dc: np.ndarray
    objective: float


def solve(problem, **parameters):
    return run(PredictorCorrector(**parameters), problem)


def small_lp(A, c, row_lower, row_upper, lower, upper, **others):
    """Scalars are repeated."""
    A = np.array(A, float)
    by_row = (np.full(A.shape[0], side, float) for side in (row_lower, row_upper))
    by_column = (np.full(A.shape[1], bound, float) for bound in (lower, upper))
    return GeneralLP(A, np.full(A.shape[1], c, float), *by_row, *by_column, **others)


def corrections(lp, answer):
    db = np.zeros_like(lp.row_lower) if answer.db is None else answer.db
    return db, np.zeros_like(lp.c) if answer.dc is None else answer.dc


def assert_solves(planted, outcome):
    assert outcome.status == "converged"
    lp, x = planted.lp, outcome.answer.x
    db, dc = corrections(lp, outcome.answer)
    for found, least, weights in zip((db, dc), (planted.db, planted.dc), lp.weights, strict=True):
        soft = np.isfinite(weights)
        assert not found[~soft].any()
        found, least = (np.sqrt(weights[soft]) * v[soft] for v in (found, least))
        assert abs(norm(found) - norm(least)) <= 1e-5 * norm(least)
        assert norm(found - least) <= 5e-4 * norm(least)
    corrected = lp.corrected(db, dc)
    assert abs(corrected.objective(x) - planted.objective) <= 1e-5 * (1 + abs(planted.objective))
    assert np.all((lp.lower <= x) & (x <= lp.upper))
    activity, room = lp.A @ x, 1e-7 + 1e-10 * (abs(lp.A) @ np.abs(x))
    assert np.all(
        (corrected.row_lower - room <= activity) & (activity <= corrected.row_upper + room)
    )


def plant(seed, kind, *, weighted=False, size=1.0):
    """A degenerate LP with every type of row and bound. Its corrections are of about that size.

    x and y are complementary. The row correction is least because `clash` combines active rows
    into one that the active bounds hold back; the cost correction, because `ray` costs nothing.
    """
    random = np.random.default_rng(seed)
    m, n = random.integers(3, 30, 2)

    def some(count, share=0.6):
        return random.integers(1, 4, count) * (random.random(count) < share).astype(float)

    def signs(count):
        return random.choice([-1.0, 1.0], count)

    row_side, side = (random.choice([-1, 0, 1], count) for count in (m, n))  # -1: at the lower
    row_side[0], side[0] = 1, 0
    clash = row_side * some(m, 0.4) * (kind in (1, 3))
    ray = (side == 0) * some(n, 0.4) * signs(n) * (kind in (2, 3))
    A = (some(m * n, 0.3) * signs(m * n)).reshape(m, n)
    if kind in (1, 3):
        clash[0] = 1
        A[0] -= clash @ A + side * some(n, 0.3)
    if kind in (2, 3):
        ray[0] = 1
        A[:, 0] -= A @ ray

    def limits(values, active):
        below, above = (
            np.where(gap > 0, gap, INF) for gap in (some(len(values), 0.5) for _ in "ab")
        )
        equal = (active != 0) & (random.random(len(values)) < 0.25)
        return values - np.where((active < 0) | equal, 0, below), values + np.where(
            (active > 0) | equal, 0, above
        )

    x = some(n) * signs(n)
    row_lower, row_upper = limits(A @ x, row_side)
    lower, upper = limits(x, side)
    lower[ray < 0], upper[ray > 0] = -INF, INF
    c = A.T @ (-row_side * some(m, 0.8)) - side * some(n, 0.8)

    row_weights, column_weights = (
        np.where(random.random(k) < 0.2, INF, 10 ** random.uniform(-2, 2, k))
        if weighted
        else np.ones(k)
        for k in (m, n)
    )
    row_weights[0] = column_weights[0] = 1
    db, dc = size * clash / row_weights, -size * ray / column_weights
    lp = GeneralLP(
        A, c + dc, row_lower - db, row_upper - db, lower, upper,
        row_weights=row_weights, column_weights=column_weights,
    )  # fmt: skip
    return Planted(lp, db, dc, c @ x)


def unchanged(planted, random):
    return planted


def permuted(planted, random):
    lp = planted.lp
    i, j = map(random.permutation, lp.A.shape)
    lp = GeneralLP(
        lp.A[i][:, j], lp.c[j], lp.row_lower[i], lp.row_upper[i], lp.lower[j], lp.upper[j],
        lp.maximise, lp.constant, row_weights=lp.weights[0][i], column_weights=lp.weights[1][j],
    )  # fmt: skip
    return Planted(lp, planted.db[i], planted.dc[j], planted.objective)


def rescaled(planted, random, decades=2):
    """The weights undo the scaling, so the same corrections are least."""
    lp = planted.lp
    R, C = (10 ** random.uniform(-decades, decades, count) for count in lp.A.shape)
    lp = GeneralLP(
        sparse.diags_array(R) @ lp.A @ sparse.diags_array(C),
        lp.c * C, lp.row_lower * R, lp.row_upper * R, lp.lower / C, lp.upper / C,
        lp.maximise, lp.constant,
        row_weights=lp.weights[0] / R**2, column_weights=lp.weights[1] / C**2,
    )  # fmt: skip
    return Planted(lp, planted.db * R, planted.dc * C, planted.objective)


def maximised(planted, random):
    lp = replace(planted.lp, c=-planted.lp.c, maximise=True, constant=7.0)
    return Planted(lp, planted.db, -planted.dc, 7 - planted.objective)


def dualised(planted, random):
    """Of a minimisation. There is a variable for each finite side, and those of bounds are hard."""
    lp = planted.lp
    n = len(lp.c)
    identity = sparse.eye_array(n)
    A = sparse.hstack([lp.A.T, -lp.A.T, identity, -identity], format="csc")
    c = np.concatenate([lp.row_lower, -lp.row_upper, lp.lower, -lp.upper])
    # Of a row's two variables, only that of the side which moves outwards changes its cost.
    dc = np.concatenate([np.maximum(-planted.db, 0), np.maximum(planted.db, 0), np.zeros(2 * n)])
    weights = np.concatenate([lp.weights[0], lp.weights[0], np.full(2 * n, INF)])
    kept = np.isfinite(c)
    lower, upper = np.zeros(kept.sum()), np.full(kept.sum(), INF)
    dual = GeneralLP(
        A[:, kept], c[kept], lp.c, lp.c, lower, upper, maximise=True, constant=lp.constant,
        row_weights=lp.weights[1], column_weights=weights[kept],
    )  # fmt: skip
    return Planted(dual, -planted.dc, dc[kept], planted.objective)
