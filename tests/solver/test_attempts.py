"""Each row of the table of attempts has an LP that is solved by it, and by none before it."""

import numpy as np
import pytest

from lpx.files.read_write import read_general
from lpx.methods.predictor_corrector import attempts
from lpx.methods.predictor_corrector.attempts import ATTEMPTS, FINER
from lpx.methods.predictor_corrector.stages import Stages
from lpx.solver.verification import check
from tests.methods.predictor_corrector.support import INF, plant, small_lp
from tests.support import SHARED, needs_shared

PRESOLVED, DOUBLE, REFINED, BALANCED, SOFT = ATTEMPTS


@np.errstate(all="ignore")
def solved(lp):
    """The verified answer, and the attempts that were made."""
    stages = Stages(lp, verifying=True)
    stages.begin()
    made = {stages.step.attempt}
    while stages.advance():
        made.add(stages.step.attempt)
    found = check(lp, stages.candidates()[0])
    assert found.checks.passed
    return found, made


def growth(periods):
    A, first = np.eye(periods + 1) - 1.5 * np.eye(periods + 1, k=-1), np.eye(periods + 1)[0]
    return small_lp(A, first[::-1], first, INF, 0, INF)


@np.errstate(all="ignore")
def test_a_corrected_lp_is_presolved_too(monkeypatch):
    monkeypatch.setattr("lpx.methods.predictor_corrector.stages.SMALL", 0)
    lp = small_lp(
        [[1, 1, 1, 0], [1, 1, 1, 0], [1, -1, 2, 1], [1, 2, -1, 0]],
        [1, 2, 3, 1], [3, -INF, 1, -INF], [INF, 1, 1, 1], 0, [INF, INF, INF, 0],
    )  # fmt: skip
    stages = Stages(lp, verifying=True)
    stages.begin()
    while stages.advance():
        pass
    assert stages.optimum.succeeded and stages.found
    assert stages.step.attempt == PRESOLVED


@pytest.mark.parametrize("kind", range(4))
def test_an_ordinary_lp_needs_only_doubles(kind):
    assert solved(plant(0, kind).lp)[1] == {DOUBLE}


def test_large_sides_that_differ_by_one_need_a_refinement():
    found, made = solved(small_lp([[1, 1], [1, 1]], [2, 3], [1e12 + 1, -INF], [INF, 1e12], 0, INF))
    assert found.db == pytest.approx([-0.5, 0.5])
    assert REFINED in made


def test_compound_growth_needs_other_units():
    found, made = solved(growth(120))
    assert found.x[-1] == pytest.approx(1.5**120, rel=2e-7)
    assert BALANCED in made


def test_other_units_help_even_where_a_long_factor_would_be_too_slow(monkeypatch):
    monkeypatch.setattr(attempts, "MOST_LONG_WORK", -1)
    assert solved(growth(120))[0].x[-1] == pytest.approx(1.5**120, rel=2e-7)


def test_a_conflict_behind_a_big_m_needs_a_finer_correction():
    rows = [[-1, 1, -1e10], [0, 0, 1], [0, 1, 0]]
    found, made = solved(
        small_lp(rows, [1, 1, 0], [2 - 1e10, 1, -INF], [INF, INF, 1.5], 0, [9, 9, 1])
    )
    assert np.linalg.norm(found.db) == pytest.approx(5e-11, rel=1e-7)
    assert FINER in made


@needs_shared
def test_a_corrected_lp_that_is_too_thin_needs_a_soft_optimum():
    found, made = solved(read_general(SHARED / "lp" / "infeasible" / "gran.mps.gz"))
    assert np.linalg.norm(found.db) == pytest.approx(0.00349112848, rel=2e-6)
    assert SOFT in made
