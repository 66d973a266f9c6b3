"""Nothing is called optimal or corrected on a method's word."""

from dataclasses import replace

import numpy as np
import pytest

from lpx.families.registry import FAMILIES
from lpx.methods.base import Method, Status
from lpx.methods.registry import METHODS
from lpx.problems.base import Answer
from lpx.problems.forms import as_general
from lpx.problems.optimality import ProvenAnswer
from lpx.problems.random_stream import RandomStream
from lpx.solver.polish import polished
from lpx.solver.solve import solve
from lpx.solver.verification import check
from tests.models import DEMO, INF, general

# min x with x >= 3 and x <= 1. The least correction is (-1, 1), and then x = 2.
CONTRADICTORY = general([[1], [1]], [1], [(3, INF), (-INF, 1)], [(-INF, INF)])
# min -x - y with x = y >= 0. The least correction takes both costs to 0.
UNBOUNDED = general([[1, -1]], [-1, -1], [(0, 0)], [(0, INF)] * 2)


def answer(x, y, db=None, dc=None, **proofs):
    arrays = (None if v is None else np.array(v, dtype=float) for v in (x, y, db, dc))
    return ProvenAnswer(*arrays, **proofs)


def failed(lp, offered):
    return [name for name, error in check(lp, offered).checks._asdict().items() if not error < 1e-7]


def test_each_check_catches_its_own_fault():
    lp = general([[1]], [1], [(3, INF)], [(-INF, INF)])
    assert failed(lp, answer([3], [1])) == []
    assert "primal" in failed(lp, answer([2.9999], [1]))
    assert "dual" in failed(lp, answer([3], [0.9999]))
    assert failed(lp, answer([3.0001], [1])) == ["gap"]
    assert not check(lp, answer([np.nan], [1])).checks.passed


def test_a_row_correction_must_be_proved_least():
    proof = answer([2], [1, -1])
    assert failed(CONTRADICTORY, answer([2], [1, 0], [-1, 1], row_proof=proof)) == []
    for offered in (
        answer([2], [1, 0], [-1, 1]),
        answer([2], [1, 0], [-1, 1], row_proof=answer([2], [1, 0])),
        answer([1], [1, 0], [-2, 0], row_proof=proof),
    ):
        assert failed(CONTRADICTORY, offered) == ["rhs_correction"]
    hard = replace(CONTRADICTORY, row_weights=np.array([INF, 1]))
    assert failed(hard, answer([2], [1, 0], [-1, 1], row_proof=proof)) == ["rhs_correction"]


def test_a_cost_correction_must_be_proved_least():
    proof = answer([1, 1], [0])
    assert failed(UNBOUNDED, answer([0, 0], [0], dc=[-1, -1], cost_proof=proof)) == []
    for offered in (
        answer([0, 0], [0], dc=[-1, -1]),
        answer([0, 0], [1], dc=[-2, 0], cost_proof=proof),
    ):
        assert failed(UNBOUNDED, offered) == ["cost_correction"]


def test_a_point_that_has_run_off_hides_nothing():
    free = [(-INF, INF)] * 2
    infeasible = general([[1, -1], [1, -1]], [0, 0], [(1, INF), (-INF, 0)], free)
    assert "primal" in failed(infeasible, answer([1e20, 1e20], [0, 0]))
    bounded = general([[1, -1]], [1, -1], [(-3, INF)], free)
    assert "gap" in failed(bounded, answer([1e20, 1e20], [1]))


class Boaster(Method):
    name = "boaster"

    def start(self, model):
        return Answer(np.full(len(model.c), 1e3))

    def step(self, model, state):
        return state

    def verdict(self, model, state):
        return Status.CONVERGED


def test_a_false_claim_of_convergence_is_not_passed_on():
    solution = solve(DEMO, Boaster())
    assert (solution.status, solution.verified) == ("unverified", None)


def test_polishing_makes_a_rough_answer_exact():
    rough = Answer(np.array([2.001]), np.array([1e5 + 1, -1e5]), np.array([-0.99, 1.01]))
    exact = check(CONTRADICTORY, polished(CONTRADICTORY, rough))
    assert exact.checks.passed
    assert [*exact.x, *exact.y, *exact.db] == pytest.approx([2, 1, 0, -1, 1], abs=1e-9)


@pytest.mark.parametrize("kind", range(4))
@pytest.mark.parametrize(
    "method", ["predictor-corrector", "barrier-lagrangian", "barrier-lagrangian-extended"]
)
def test_planted_corrections_are_found(method, kind):
    family = FAMILIES["popov"](size=30, kind=kind, weight_spread=4.0)
    planted = family.generate(RandomStream(1, 0))
    found = solve(as_general(planted), METHODS[method]()).verified
    assert found.kind == kind
    assert found.db == pytest.approx(0 if planted.db is None else planted.db, abs=1e-6)
    assert found.dc == pytest.approx(0 if planted.dc is None else planted.dc, abs=1e-6)
    assert planted.error(found.x) < 1e-5


@pytest.mark.parametrize("method", METHODS.built_in)
def test_every_method_is_right_or_says_that_it_failed(method):
    solution = solve(DEMO, METHODS[method]())
    assert solution.status == "optimal"
    if solution.verified:
        assert solution.verified.x == pytest.approx([40, 20 / 3, 36])
    for lp, db, dc in (CONTRADICTORY, [-1, 1], [0]), (UNBOUNDED, [0], [-1, -1]):
        solution = solve(lp, METHODS[method](ITMAX=100))
        if solution.verified:
            assert [*solution.verified.db, *solution.verified.dc] == pytest.approx(db + dc)
        else:
            assert solution.status not in ("optimal", "corrected", "infeasible", "unbounded")


@pytest.mark.parametrize("method", ["predictor-corrector", "barrier-lagrangian"])
def test_only_the_hard_rows_of_a_contradiction_are_named(method):
    lp = general(
        [[1, 1, 0], [0, 0, 1], [1, 0, 0], [0, 0, 1]],
        [1, 1, 1],
        [(5, INF), (1, INF), (-INF, 1), (-INF, 0)],
        [(0, INF), (0, 2), (0, INF)],
        row_weights=np.array([INF, INF, INF, 1]),
    )
    solution = solve(lp, METHODS[method]())
    assert solution.status == "infeasible"
    assert (solution.conflict.rows, solution.conflict.columns) == (["R1", "R3"], ["X2"])


def test_hard_costs_that_leave_it_unbounded_are_named():
    method = METHODS["predictor-corrector"]()
    solution = solve(replace(UNBOUNDED, column_weights=np.full(2, INF)), method)
    assert (solution.status, solution.conflict.columns) == ("unbounded", ["X1", "X2"])
    solution = solve(replace(UNBOUNDED, column_weights=np.array([INF, 1])), method)
    assert solution.verified.dc == pytest.approx([0, -2])
