import numpy as np
import pytest

from lpx.solver.explain.explanation import INFEASIBLE, Conflict, Explanation
from lpx.solver.explain.proof import proved
from lpx.solver.explain.suspects import suspects
from lpx.solver.explain.text import explanation_text
from tests.models import INF, general

FREE = [(-INF, INF)] * 2


def test_noise_in_the_multipliers_makes_no_members():
    lp = general([[1, 1], [1, 1], [1, 0]], [0, 0], [(7, INF), (-INF, 5), (-INF, 9)], [(0, 9)] * 2)
    proof = proved(lp, np.array([-1, 1 + 1e-14, 1e-15]))
    assert (proof.places.tolist(), proof.irreducible) == ([0, 1], True)
    assert proof.gap == pytest.approx(2)


def test_two_conflicts_in_one_sum_are_not_irreducible_and_have_no_cures():
    lp = general([[1, 0], [1, 0], [0, 1], [0, 1]], [0, 0], [(7, INF), (-INF, 5)] * 2, FREE)
    proof = proved(lp, np.array([-1.0, 1, -1, 1]))
    conflict = Conflict.of(lp, proof, [(suspect, 0.0) for suspect in suspects(lp, [proof])])
    assert not conflict.irreducible
    assert {member.cure for member in conflict.members} == {None}
    assert "but not to need every member" in explanation_text(
        Explanation(lp, INFEASIBLE, (conflict,))
    )


def test_rows_that_are_only_nearly_parallel_do_not_conflict():
    lp = general([[1, 1], [1, 1 + 1e-11]], [0, 0], [(7, INF), (-INF, 5)], FREE)
    assert proved(lp, np.array([-1.0, 1])) is None


def test_a_gap_of_roundoff_is_no_conflict():
    lp = general([[1, 1]], [0, 0], [(-INF, 0.3)], [(0.1, INF), (0.2, INF)])
    assert proved(lp, np.array([1.0])) is None


def test_multipliers_may_span_thirty_orders():
    A = 10 * np.eye(30, 31) - np.eye(30, 31, k=1)
    lp = general(A, [0] * 31, [(-INF, 0)] * 30, [(1e-15, INF), *[FREE[0]] * 29, (-INF, 9e14)])
    proof = proved(lp, 0.1 ** np.arange(30) * (1 + 1e-9 * np.cos(np.arange(30))))
    assert (len(proof), proof.irreducible) == (32, True)
