"""Public LPs. Only the smaller files are run; experiments/compare_solvers.py takes them all."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from lpx.files.read_write import read_general
from lpx.methods.predictor_corrector.method import PredictorCorrector
from lpx.problems.optimality import OptimalityMeasure
from lpx.solver.solve import solve as repair
from lpx.solver.verification import check
from tests.methods.predictor_corrector.support import Planted, dualised, solve
from tests.support import SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "lp"


def references(name, wanted):
    if not FOLDER.is_dir():
        return []
    with (FOLDER / f"{name}.csv").open() as file:
        return [
            pytest.param(r, id=next(iter(r.values()))) for r in csv.DictReader(file) if wanted(r)
        ]


def as_in_a_sweep(lp):
    """Its rows are held to the test by which the method stops, and all else to the strict one."""
    outcome = solve(lp)
    assert outcome.status == "converged"
    found = check(lp, outcome.answer)
    primal = (
        OptimalityMeasure(lp.corrected(found.db, found.dc), lp).residuals(found.x, found.y).primal
    )
    assert found.checks._replace(primal=primal).passed
    return found


def as_in_lpx_solve(lp):
    found = repair(lp, PredictorCorrector()).verified
    assert found.checks.passed
    return found


@pytest.fixture(params=[as_in_a_sweep, as_in_lpx_solve])
def verified(request):
    return request.param


@pytest.mark.parametrize(
    "row", references("cases", lambda row: row["status"] != "reader_dependent")
)
def test_cases(row, verified):
    lp = read_general(FOLDER / "cases" / row["file"])
    found = verified(lp)
    assert np.linalg.norm(found.db) == pytest.approx(float(row["rhs_correction_norm"]), rel=1e-6)
    assert np.linalg.norm(found.dc) == pytest.approx(float(row["cost_correction_norm"]), rel=1e-6)
    if row["objective"]:
        assert lp.objective(found.x) == pytest.approx(float(row["objective"]), rel=1e-7)


@pytest.mark.parametrize("row", references("netlib", lambda row: int(row["nnz"]) < 14_000))
def test_netlib(row, verified):
    lp = read_general(FOLDER / "netlib" / f"{row['name']}.mps.gz")
    found = verified(lp)
    assert found.kind == 0
    assert lp.objective(found.x) == pytest.approx(float(row["objective"]), rel=1e-6)


@pytest.mark.parametrize(
    "row",
    references("infeasible", lambda row: row["trusted"] == "true" and int(row["nnz"]) < 14_000),
)
def test_infeasible(row, verified):
    found = verified(read_general(FOLDER / "infeasible" / f"{row['name']}.mps.gz"))
    assert np.linalg.norm(found.db) == pytest.approx(float(row["rhs_correction_norm"]), rel=1e-5)


@pytest.mark.parametrize("row", references("infeasible", lambda row: int(row["nnz"]) < 500))
def test_the_dual_of_an_infeasible_lp_needs_the_same_correction_of_its_costs(row, verified):
    lp = read_general(FOLDER / "infeasible" / f"{row['name']}.mps.gz")
    found = verified(dualised(Planted(lp, np.zeros_like(lp.row_lower), 0 * lp.c, 0), None).lp)
    assert np.linalg.norm(found.dc) == pytest.approx(float(row["rhs_correction_norm"]), rel=1e-5)


def test_costs_that_the_correction_cancels_to_roundoff(verified):
    lp = replace(read_general(FOLDER / "netlib" / "modszk1.mps.gz"), maximise=True)
    assert np.linalg.norm(verified(lp).dc) == pytest.approx(np.linalg.norm(lp.c))
