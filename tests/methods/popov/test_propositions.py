"""What the papers prove, checked on seeded LPs of every kind against SciPy's solvers."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.sparse import diags_array

from lpx.arrays import norm
from lpx.methods.driver import run
from lpx.methods.popov.barrier_lagrangian import BarrierLagrangian
from lpx.methods.popov.barrier_lagrangian_extended import BarrierLagrangianExtended
from lpx.methods.popov.central_path import CentralPath
from lpx.methods.popov.smooth_penalty import SmoothPenalty
from lpx.methods.popov.smooth_penalty_extended import SmoothPenaltyExtended
from lpx.problems.random_stream import RandomStream
from tests.methods.popov.support import least_corrections, optimum, planted, random_lp

ROUNDOFF = 1e-8
PROBLEMS = [random_lp(seed, *shape) for seed in range(5) for shape in [(8, 4), (4, 8)]]
PROBLEMS += [planted(kind=3, size=6), planted(kind=3, size=6, shape="wide")]
each_problem = pytest.mark.parametrize("lp", PROBLEMS, ids=range(len(PROBLEMS)))
UNEQUAL = {"alpha": 0.5, "beta": 1.0, "eps1": 0.2, "eps2": 0.7}


def centre(method, lp, t, **parameters):
    """The exact solution of the method's system: t stays at its floor and the run cannot stop."""
    unreachable = {"stop": "residuals", "tolerance": 1e-300}
    answer = run(method(xEPSmin=t, ITMAX=60, **unreachable, **parameters), lp).answer
    assert answer.penalty == t
    return answer


def accepted_points(method, lp):
    """The answers at which the method's rule let t shrink."""
    answers = run(method, lp, watch=lambda _, answer: answer).trace
    points = [a for a, following in pairwise(answers) if following.penalty < a.penalty]
    assert len(points) > 10
    return points[::3]


def distance_to_least(lp, answer):
    db, dc = least_corrections(lp)
    return max(norm(answer.db - db), norm(answer.dc - dc))


def assert_feasible_with_gap(lp, x, y, db, dc, bound):
    """x and y are feasible for the corrected pair, and their gap is returned."""
    assert np.all(lp.A @ x <= lp.b + db + ROUNDOFF)
    assert np.all(lp.A.T @ y >= lp.c - dc - ROUNDOFF)
    gap = (lp.b + db) @ y - (lp.c - dc) @ x
    assert gap <= bound + 1e-6
    return gap


def test_the_problems_are_of_every_kind():
    kinds = {tuple(norm(d) > 1e-6 for d in least_corrections(lp)) for lp in PROBLEMS}
    assert len(kinds) == 4


@pytest.mark.parametrize("kind", [0, 1])
def test_2022_the_maximiser_is_within_m_eps2_of_the_corrected_optimum(kind):
    lp = planted(kind=kind)
    answer = centre(SmoothPenaltyExtended, lp, 0.01, eps1=1, eps2=0.1)
    gap = len(lp.b) * 0.001  # the paper prints m eps1 in one place and n eps2 in another
    assert lp.A.T @ answer.y == pytest.approx(lp.c)
    assert (lp.b + answer.db) @ answer.y - lp.c @ answer.x == pytest.approx(gap)
    assert np.all(lp.A @ answer.x < lp.b + answer.db)
    assert 0 <= optimum(lp, answer.db, free=True)[0] - lp.c @ answer.x <= gap


@pytest.mark.parametrize(
    ("listing", "extended", "kind"),
    [(SmoothPenalty, SmoothPenaltyExtended, 1), (BarrierLagrangian, BarrierLagrangianExtended, 3)],
)
def test_the_reduced_and_extended_systems_have_one_solution(listing, extended, kind):
    lp = planted(kind=kind, weight_spread=3)
    first, second = centre(listing, lp, 0.01), centre(extended, lp, 0.01)
    for name in ("x", "y", "db"):
        assert getattr(first, name) == pytest.approx(getattr(second, name), rel=1e-8)


@pytest.mark.parametrize(
    ("listing", "extended", "kind", "multiples"),
    [
        (SmoothPenalty, SmoothPenaltyExtended, 1, {"eps1": 1.0, "eps2": 0.3}),
        (BarrierLagrangian, BarrierLagrangianExtended, 3, UNEQUAL),
    ],
)
def test_they_have_one_solution_with_unequal_parameters_too(listing, extended, kind, multiples):
    lp, factors = planted(kind=kind), {f"{name}_factor": each for name, each in multiples.items()}
    first, second = centre(listing, lp, 0.01, **factors), centre(extended, lp, 0.01, **multiples)
    for name in ("x", "y", "db"):
        assert getattr(first, name) == pytest.approx(getattr(second, name), rel=1e-8)
    assert first.x != pytest.approx(centre(listing, lp, 0.01).x, rel=1e-4)


@each_problem
@pytest.mark.parametrize("s", [0.3, 0.6, 0.9])
def test_2023_after_a_shrink_on_the_central_path_GR_over_ER_depends_on_z_alone(lp, s):
    t = 0.05
    at = centre(BarrierLagrangianExtended, lp, t)
    z = np.concatenate([at.x, at.y])
    GR = np.concatenate([lp.A.T @ at.y - lp.c, lp.b - lp.A @ at.x]) + s * t * z
    assert GR / (s * t / z) == pytest.approx((1 - (1 - s) * z**2) / s, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("index", range(3))
@pytest.mark.parametrize(
    ("x_scale", "shrink_test", "xDLT", "steps"),
    [
        (1.5, "printed", 10, 1),
        (1.7, "printed", 10, 2),  # GR turns negative at z = 1.58, which no xDLT allows
        (5, "printed", 1000, 2),
        (5, "absolute", 10, 2),  # |GR| / ER is 15 at z = 5
        (5, "absolute", 20, 1),
    ],
)
def test_2023_so_a_value_of_t_costs_one_step_or_two(index, x_scale, shrink_test, xDLT, steps):
    method = BarrierLagrangian(shrink_test=shrink_test, xDLT=xDLT, xFIN=1e-4)
    trace = run(method, planted(index, x_scale=x_scale), watch=lambda _, at: at.penalty).trace
    assert [trace.count(t) for t in sorted(set(trace))[1:6]] == [steps] * 5


@each_problem
@pytest.mark.parametrize("t", [0.1, 0.001])
def test_2023_propositions_1_and_2_at_the_saddle_point(lp, t):
    m, n = lp.A.shape
    answer = centre(BarrierLagrangianExtended, lp, t, **UNEQUAL)
    N2 = t * (n * UNEQUAL["eps1"] + m * UNEQUAL["eps2"])
    gap = assert_feasible_with_gap(lp, answer.x, answer.y, answer.db, answer.dc, N2)
    assert gap == pytest.approx(N2)
    _, x, y = optimum(lp, *least_corrections(lp))
    assert distance_to_least(lp, answer) <= 2 * t * max(norm(x), norm(y)) + math.sqrt(t * N2)


@pytest.mark.parametrize("kind", range(4))
def test_the_central_path_reports_its_error_over_the_bound_of_proposition_2(kind):
    lp, t = planted(kind=kind), 0.01
    outcome, (m, n) = run(CentralPath(xEPSmin=t, **UNEQUAL), lp), lp.A.shape
    assert outcome.status == "converged"
    exact = centre(BarrierLagrangianExtended, lp, t, **UNEQUAL)
    bound = 2 * t * math.sqrt(20) + t * math.sqrt(n * UNEQUAL["eps1"] + m * UNEQUAL["eps2"])
    expected = {"bound": bound, "error_over_bound": distance_to_least(lp, exact) / bound}
    assert outcome.answer.columns == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("scale", [1, 0.1, 0.01])
def test_2023_the_objective_bound_of_section_2_has_a_factor_too_many(scale):
    """The error is of second degree in (b, c), and the printed bound of the third."""
    lp, t = planted(x_scale=scale, y_scale=scale, slack=scale), 1e-4
    (m, n), A = lp.A.shape, lp.A.toarray()
    # At the saddle point of (2.1), x minimises |(A x - b)+|^2 + |2 t x - c|^2.
    matrix = np.block([[A, np.eye(m)], [2 * t * np.eye(n), np.zeros((n, m))]])
    x = nnls(matrix, np.concatenate([lp.b, lp.c]))[0][:n]
    y = np.maximum(0, A @ x - lp.b) / (2 * t)
    value, size = lp.c @ lp.xo, max(norm(lp.xo), norm(lp.yo))
    error = max(abs(lp.c @ x - value), abs(lp.b @ y - value))
    K3 = t * size**2 * (1 + math.sqrt(2))
    assert error / (size * K3) == pytest.approx(0.185 / scale, rel=0.01)


@each_problem
def test_2023_propositions_6_and_7_wherever_rule_6_holds(lp):
    m, n = lp.A.shape
    _, x, y = optimum(lp, *least_corrections(lp))
    for a in accepted_points(BarrierLagrangianExtended(rule=6, xDLT=2, **UNEQUAL), lp):
        t = a.penalty
        N6 = (1 + 2) ** 2 * t * (n * UNEQUAL["eps1"] + m * UNEQUAL["eps2"])
        assert_feasible_with_gap(lp, a.x, a.y, a.db, a.dc, N6)
        assert distance_to_least(lp, a) <= 2 * t * max(norm(x), norm(y)) + math.sqrt(t * N6)


@each_problem
def test_2023_propositions_4_and_5_wherever_rule_5_holds(lp):
    """The bounds have 1-norms where the paper, which takes |e| for 1, has Euclidean ones."""
    m, n = lp.A.shape
    db, dc = least_corrections(lp)
    _, x, y = optimum(lp, db, dc)
    for a in accepted_points(BarrierLagrangianExtended(rule=5, xDLT=2, power=1.5), lp):
        t, eps3 = a.penalty, a.penalty**1.5
        barrier = (1 + 2) * t * (m + n)
        bound = barrier + 2 * eps3 * (a.x.sum() + a.y.sum())
        assert_feasible_with_gap(lp, a.x, a.y, a.db + eps3, a.dc + eps3, bound)
        N3 = 2 * (5 * eps3 * math.sqrt(max(m, n)) / t + max(norm(x), norm(y)))
        N4 = barrier + 2 * eps3 / t * (db.sum() + dc.sum()) + eps3 * (x.sum() + y.sum())
        assert distance_to_least(lp, a) <= t * N3 + math.sqrt(t * N4)


@each_problem
@pytest.mark.parametrize(
    "method",
    [BarrierLagrangian(), BarrierLagrangianExtended(rule=5), BarrierLagrangianExtended(rule=6)],
    ids=["listing", "rule 5", "rule 6"],
)
def test_2023_corollaries_1_to_3_the_limit_solves_the_least_corrected_pair(lp, method):
    db, dc = least_corrections(lp)
    value, _, _ = optimum(lp, db, dc)
    outcome = run(replace(method, stop="residuals", tolerance=3e-6), lp)
    x, y = outcome.answer.x, outcome.answer.y
    assert outcome.status == "converged"
    assert np.all(lp.A @ x <= lp.b + db + 1e-4)
    assert np.all(lp.A.T @ y >= lp.c - dc - 1e-4)
    assert [(lp.c - dc) @ x, (lp.b + db) @ y] == pytest.approx([value] * 2, rel=1e-3, abs=1e-4)


@each_problem
def test_2023_section_8_weights_act_as_a_scaling(lp):
    stream = RandomStream(0, 0)
    W, V = (0.5 + 2 * stream.uniform(size) for size in lp.A.shape)
    weighted = replace(lp, row_weights=W**2, column_weights=V**2)
    scaled = replace(lp, A=diags_array(W) @ lp.A @ diags_array(V), b=W * lp.b, c=V * lp.c)
    first, second = (centre(BarrierLagrangianExtended, each, 0.01) for each in (weighted, scaled))
    assert first.x == pytest.approx(V * second.x)
    assert W * first.db == pytest.approx(second.db)
    assert V * first.dc == pytest.approx(second.dc)
