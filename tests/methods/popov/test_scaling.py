"""Ruiz scaling: the same answers and the same least corrections, on more problems."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import diags_array

from lpx.files.read_write import read_problem
from lpx.methods.driver import run
from lpx.methods.popov.model import Equilibration
from lpx.methods.registry import METHODS
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP
from tests.methods.popov.support import ALL, LAGRANGIAN, least_corrections, planted
from tests.support import SHARED, needs_shared


def in_other_units(lp, spread, seed=0, **fields):
    random = np.random.default_rng(seed)
    R, C = (spread ** random.uniform(-0.5, 0.5, count) for count in lp.A.shape)
    return InequalityLP(diags_array(R) @ lp.A @ diags_array(C), R * lp.b, C * lp.c, **fields), C


def test_it_equilibrates_and_changes_no_digit():
    lp, _ = in_other_units(planted(), 1e8)
    A = abs(Equilibration.ruiz(lp).apply(lp).A).sorted_indices()
    for axis in 0, 1:
        assert np.all(abs(np.log2(A.max(axis=axis).toarray())) < 1.1)
    assert np.array_equal(np.frexp(A.data)[0], np.frexp(abs(lp.A).sorted_indices().data)[0])


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("stop", ["auto", "residuals"])
def test_the_answer_is_in_the_given_units(name, stop):
    lp, C = in_other_units(planted(), 100)
    lp = replace(lp, xo=1 / C)
    outcome = run(METHODS[name](scaling="ruiz", stop=stop, ITMAX=400), lp)
    assert outcome.status == "converged" and lp.error(outcome.answer.x) < 1e-4
    assert lp.b @ outcome.answer.y == pytest.approx(lp.c @ lp.xo, rel=1e-4)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, 1) for name in ALL] + [(name, k) for name in LAGRANGIAN for k in (2, 3)],
)
def test_the_least_corrections_are_those_of_the_given_lp(name, kind, weighted):
    lp, _ = in_other_units(planted(kind=kind), 10)
    if weighted:
        rows, columns = (1.0 + np.arange(count) % 3 for count in lp.A.shape)
        lp = replace(lp, row_weights=rows, column_weights=columns)
    db, dc = least_corrections(lp, free=name not in LAGRANGIAN)
    outcome = run(METHODS[name](scaling="ruiz", tolerance=1e-5, ITMAX=400), lp)
    assert outcome.status == "converged"
    assert outcome.answer.db == pytest.approx(db, abs=2e-3 * max(1, db.max()))
    if name in LAGRANGIAN:
        assert outcome.answer.dc == pytest.approx(dc, abs=2e-3 * max(1, dc.max()))


@pytest.mark.parametrize("name", ALL)
def test_a_large_row_moves_least_and_a_bound_not_at_all(name):
    """Equilibrated without weights, 100 x <= 100 and x >= 3 would meet at x = 2."""
    rows = [[100, 0], [1, 0], [0, 4]]
    lp = GeneralLP(rows, [1, 1], [None, 3, 6], [100, None, None], 0, [None, 1])
    outcome = run(METHODS[name](scaling="ruiz"), lp)
    assert outcome.status == "converged"
    assert outcome.answer.db == pytest.approx([200 / 10001, -20000 / 10001, -2], abs=1e-3)


@needs_shared
@pytest.mark.parametrize("name", ["kb2", "vtpbase", "boeing2", "israel", "scagr25"])
def test_real_lps(name):
    optimum = pd.read_csv(SHARED / "lp" / "netlib.csv", index_col="name")["objective"][name]
    lp = read_problem(SHARED / "lp" / "netlib" / f"{name}.mps.gz")
    outcome = run(METHODS["barrier-lagrangian-extended"](scaling="ruiz"), lp)
    assert outcome.status == "converged"
    assert lp.objective(outcome.answer.x) == pytest.approx(optimum, rel=1e-5)
