"""The listing's generator, and the improper problems made from it."""

import hashlib
import math

import numpy as np
import pytest

from lpx.families.popov import Popov, sprand
from lpx.problems.base import Answer
from lpx.problems.random_stream import RandomStream
from tests.methods.popov.support import least_corrections, optimum, planted

SHAPES = pytest.mark.parametrize("shape", ["tall", "wide"])
KINDS = pytest.mark.parametrize("kind", [0, 1, 2, 3])


@pytest.mark.parametrize("density", [0.02, 0.055, 0.5, 1.0])
def test_sprand_draws_positions_with_replacement(density):
    R = sprand(RandomStream(3, 0), 900, 300, density)
    fill = -math.expm1(-density)
    assert R.nnz == pytest.approx(fill * 900 * 300, rel=0.005)
    assert 0 < R.data.min() < R.data.max() < 1
    assert np.quantile(R.data, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.03)
    assert R[:450, :150].nnz == pytest.approx(R.nnz / 4, rel=0.1)


def test_the_problem_is_the_listings():
    family = Popov(size=200)
    lp = family.generate(RandomStream(0, 0))
    A, n = lp.A.toarray(), 200
    noise = A - np.vstack([np.eye(n)] * 3)
    assert np.count_nonzero(noise) / noise.size == pytest.approx(-math.expm1(-0.11), rel=0.02)
    assert abs(noise).max() < 1
    assert noise.mean() == pytest.approx(0, abs=2e-3)
    assert lp.b - A @ lp.xo == pytest.approx(np.repeat([0, 1, 1], n), abs=1e-12)
    assert lp.c == pytest.approx(A[:n].sum(axis=0))
    assert family.dimensions() == pytest.approx(lp.dimensions, rel=0.02)


@SHAPES
@KINDS
@pytest.mark.parametrize("weight_spread", [1, 30])
def test_planted_corrections_are_least_and_xo_solves_the_corrected_lp(shape, kind, weight_spread):
    lp = planted(shape=shape, kind=kind, weight_spread=weight_spread)
    db, dc = least_corrections(lp)
    assert lp.db == pytest.approx(db, abs=1e-9)
    assert lp.dc == pytest.approx(dc, abs=1e-9)
    assert (lp.db.any(), lp.dc.any()) == (kind in (1, 3), kind in (2, 3))
    _, x, _ = optimum(lp, lp.db, lp.dc)
    assert lp.error(x) < 1e-7


@SHAPES
@KINDS
def test_the_scales_set_the_solution_the_multipliers_and_the_slacks(shape, kind):
    lp = planted(shape=shape, kind=kind, x_scale=5, y_scale=2, slack=3)
    db, dc = least_corrections(lp)
    assert np.concatenate([lp.db, lp.dc]) == pytest.approx(np.concatenate([db, dc]), abs=1e-9)
    _, x, y = optimum(lp, db, dc)
    assert lp.error(x) < 1e-7

    def values(vector):
        return set(np.round(vector, 6)) - {0}

    assert (values(lp.xo), values(y)) == ({5}, {2})
    assert lp.yo == pytest.approx(y)
    slacks = [lp.b + db - lp.A @ x, lp.A.T @ y - (lp.c - dc)]
    assert values(np.concatenate(slacks)) == {3}


@pytest.mark.parametrize("kind", [0, 1])
def test_a_tall_problem_has_the_same_answer_with_x_free(kind):
    lp = planted(kind=kind, weight_spread=5)
    assert lp.db == pytest.approx(least_corrections(lp, free=True)[0], abs=1e-9)
    assert optimum(lp, lp.db, free=True)[1] == pytest.approx(lp.xo)


@SHAPES
@pytest.mark.parametrize(("size", "share", "pairs"), [(1, 0.01, 1), (5, 1, 5), (100, 0.07, 7)])
def test_the_number_of_conflicts(shape, size, share, pairs):
    lp = planted(kind=3, shape=shape, size=size, conflict_share=share, conflict_size=0.5)
    assert sorted(lp.db[lp.db != 0]) == sorted(lp.dc[lp.dc != 0]) == [0.5] * (2 * pairs)


def test_the_error_ignores_only_the_ray_of_mirrored_columns():
    lp = planted(kind=2)
    ray = (lp.dc > 0) * 1e3
    assert lp.measure(Answer(lp.xo + ray)) == pytest.approx(
        {"error": 0, "violation": 0, "objective_error": 0}, abs=1e-9
    )
    ray[0] += 1
    assert lp.error(lp.xo + ray) == 1


def test_corrections_are_measured_against_the_planted_ones():
    lp = planted(kind=3)
    figures = lp.measure(Answer(lp.xo, db=np.zeros_like(lp.db), dc=lp.dc))
    assert (figures["db_error"], figures["dc_error"]) == pytest.approx((0.2, 0))


def digest(lp):
    arrays = [lp.A.toarray(), lp.b, lp.c, lp.xo, lp.db, lp.dc, lp.row_weights, lp.column_weights]
    numbers = np.concatenate([array.ravel() for array in arrays if array is not None])
    return hashlib.sha256((numbers + 0.0).astype("<f8").tobytes()).hexdigest()[:16]


@pytest.mark.parametrize(
    ("parameters", "seed", "index", "expected"),
    [
        ({"size": 200}, 0, 0, "5402a55bfa67789a"),
        ({"size": 200}, 0, 1, "cd79a5f99786c58b"),
        ({"size": 200}, 1, 0, "f52d3eadf43a055b"),
        ({"size": 200, "nzproc": 0.04, "kind": 1}, 0, 0, "d6820dc72f65a78a"),
        ({"size": 50, "kind": 2}, 7, 3, "957595c225a8c4cf"),
        (
            {"size": 50, "kind": 3, "weight_spread": 10, "shape": "wide"},
            2**70,
            49,
            "5c765dee8591cdc9",
        ),
    ],
)
def test_a_seed_gives_the_same_problem_for_ever(parameters, seed, index, expected):
    assert digest(Popov(**parameters).generate(RandomStream(seed, index))) == expected
