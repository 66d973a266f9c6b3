"""The extended methods take the papers' Newton steps, and shrink by the papers' rules."""

import numpy as np
import pytest

from lpx.methods.driver import run
from lpx.methods.popov.barrier_lagrangian_extended import BarrierLagrangianExtended
from lpx.methods.popov.smooth_penalty import SmoothPenalty
from lpx.methods.popov.smooth_penalty_extended import SmoothPenaltyExtended
from tests.methods.popov.support import planted


def moves(method, lp, count):
    """Pairs of a state and the next one, before t shrinks."""
    model = method.prepare(lp)
    state = method.start(model)
    for _ in range(count):
        moved = method.step(model, state)
        yield state, moved
        state = method.follow(moved, method.decide(moved))


def damped(before, p, positive, damping):
    """`before` - step p, where the first `positive` entries limit the step."""
    ratios = [z / dz for z, dz in zip(before[:positive], p, strict=False) if dz > 0]
    return before - min(1, damping * min(ratios)) * p


def test_a_penalty_step_solves_system_2_12():
    lp = planted(kind=1, weight_spread=4)
    A, (m, n) = lp.A.toarray(), lp.A.shape
    for old, new in moves(SmoothPenaltyExtended(eps1=0.3, eps2=2, damping=0.8), lp, 12):
        w, y, x, eps1, eps2 = old.w, old.y, old.x, 0.3 * old.t / lp.row_weights, 2 * old.t
        jacobian = np.block(
            [
                [np.eye(m), -np.diag(eps1), A],
                [np.diag(y), np.diag(w), np.zeros((m, n))],
                [np.zeros((n, m)), A.T, np.zeros((n, n))],
            ]
        )
        h = np.concatenate([w - eps1 * y + A @ x - lp.b, y * w - eps2, A.T @ y - lp.c])
        expected = damped(np.concatenate([w, y, x]), np.linalg.solve(jacobian, h), 2 * m, 0.8)
        assert np.concatenate([new.w, new.y, new.x]) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("shape", ["tall", "wide"])
def test_a_lagrangian_step_solves_system_4_4(shape):
    lp = planted(kind=3, weight_spread=4, shape=shape)
    A, (m, n) = lp.A.toarray(), lp.A.shape
    method = BarrierLagrangianExtended(alpha=0.2, beta=3, eps1=0.5, eps2=2, damping=0.8)
    for old, new in moves(method, lp, 12):
        x, y, (u, v), t = old.x, old.y, np.split(old.s, [len(old.x)]), old.t
        alpha, beta = 0.2 * t / lp.column_weights, 3 * t / lp.row_weights
        linear = np.block([[np.diag(alpha), A.T], [-A, np.diag(beta)]])
        jacobian = np.block([[linear, -np.eye(m + n)], [np.diag(old.s), np.diag(old.z)]])
        h1, h2 = alpha * x - lp.c + A.T @ y - u, beta * y - A @ x + lp.b - v
        p = np.linalg.solve(jacobian, np.concatenate([h1, h2, u * x - 0.5 * t, v * y - 2 * t]))
        expected = damped(np.concatenate([x, y, u, v]), p, len(p), 0.8)
        assert np.concatenate([new.z, new.s]) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("rule", [5, 6])
@pytest.mark.parametrize("xDLT", [0.05, 3])
def test_t_shrinks_exactly_when_the_rule_holds(rule, xDLT):
    lp, seen = planted(kind=1), set()
    method = BarrierLagrangianExtended(rule=rule, xDLT=xDLT, xTOL=0.1, alpha=2, beta=0.5, eps2=3)
    for _, state in moves(method, lp, 40):
        x, y, (u, v), t = state.x, state.y, np.split(state.s, [len(state.x)]), state.t
        dual, primal = 2 * t * x - lp.c + lp.A.T @ y, t / 2 * y - lp.A @ x + lp.b
        tests = [u * x <= (1 + xDLT) * t, v * y <= (1 + xDLT) * 3 * t]
        if rule == 5:
            tests += [
                abs(dual - u) <= 0.1 * (2 * t) ** 1.4,
                abs(primal - v) <= 0.1 * (t / 2) ** 1.4,
            ]
        else:
            tests += [dual >= 0, dual <= (1 + xDLT) * u, primal >= 0, primal <= (1 + xDLT) * v]
        holds = all(test.all() for test in tests)
        assert method.decide(state) == (0.6 * t if holds else t)
        seen.add(holds)
    assert seen == {True, False}


@pytest.mark.parametrize("method", [SmoothPenaltyExtended, BarrierLagrangianExtended])
@pytest.mark.parametrize("kind", [0, 1])
def test_the_parameters_may_be_small_from_the_start(method, kind):
    outcome = run(method(xEPS=1e-7), planted(kind=kind))
    assert outcome.status == "converged"


def test_xEPSmin_bounds_the_parameters_themselves():
    method = SmoothPenaltyExtended(eps1=1e-2, eps2=1e-3, xEPSmin=1e-4, xFIN=1e-12)
    assert run(method, planted()).answer.penalty == pytest.approx(1e-2)


def test_a_damping_of_one_is_newtons_method_with_full_steps():
    lp = planted()
    (m, n), A, eye = lp.A.shape, lp.A.toarray(), np.eye(len(lp.b))
    w, y, x = np.full(m, 10.0), np.full(m, 10.0), 10 * lp.xo
    for _ in range(3):
        zeros = np.zeros((m, n))
        jacobian = np.block(
            [[eye, -eye, A], [np.diag(y), np.diag(w), zeros], [zeros.T, A.T, np.zeros((n, n))]]
        )
        residual = np.concatenate([w - y + A @ x - lp.b, y * w - 1, A.T @ y - lp.c])
        w, y, x = np.split(np.r_[w, y, x] - np.linalg.solve(jacobian, residual), [m, 2 * m])
    fixed_t = {"xEPSmin": 1.0, "ITMAX": 3}
    full, damped = (
        run(SmoothPenaltyExtended(damping=damping, **fixed_t), lp).answer for damping in (1, 0.9)
    )
    assert full.x == pytest.approx(x)
    assert damped.x != pytest.approx(x, rel=1e-3)


@pytest.mark.parametrize("method", [SmoothPenalty, SmoothPenaltyExtended])
@pytest.mark.parametrize("kind", [0, 1])
def test_conjugate_gradients_take_the_steps_of_the_factor(method, kind):
    lp = planted(kind=kind, size=40)
    factored, iterated = (
        run(method(linear_solver=solver), lp) for solver in ("factor", "conjugate-gradient")
    )
    assert (iterated.status, iterated.steps) == ("converged", factored.steps)
    assert iterated.answer.x == pytest.approx(factored.answer.x, rel=1e-7)
