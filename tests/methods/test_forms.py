"""Any method on any LP: declared forms, undeclared ones, and the residual test."""

from dataclasses import replace

import numpy as np
import pytest

from lpx.errors import InputError
from lpx.families.examples import Examples
from lpx.methods.base import Form, Method, Status, form_of
from lpx.methods.driver import run
from lpx.methods.posing import pose
from lpx.methods.registry import METHODS
from lpx.parameters import parameter
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP
from lpx.problems.random_stream import RandomStream
from lpx.solver.verification import check
from tests.methods.any_form import Point, assorted, optimum_in, oracle
from tests.methods.popov.support import planted, unlabelled

each_form = pytest.mark.parametrize("form", Form)
NONLINEAR = Examples().generate(RandomStream(0, 0))
ODD_SHAPES = {
    "no rows": GeneralLP([], [1, -1], [], [], 0, 2),
    "all fixed": GeneralLP([[1, 1]], [1, -1], None, 9, [0, 2], [0, 2]),
    "empty and free rows": GeneralLP(
        [[0, 0], [1, 1], [1, 3]], [1, -1], [0, None, 0], [0, None, 6], 0, None
    ),
}


@each_form
@pytest.mark.parametrize("seed", range(12))
def test_the_answer_in_any_form_solves_the_given_lp(form, seed):
    lp, x, _ = assorted(seed)
    outcome = run(oracle(form), lp, watch=lambda step, answer: answer.x.shape)
    assert (outcome.status, outcome.steps) == ("converged", 1)
    assert lp.objective(outcome.answer.x) == pytest.approx(lp.objective(x))
    assert check(lp, outcome.answer).checks.passed
    assert set(outcome.trace) == {x.shape}


@each_form
@pytest.mark.parametrize("shape", ODD_SHAPES)
def test_odd_shapes(form, shape):
    outcome = run(oracle(form), ODD_SHAPES[shape])
    assert outcome.status == "converged" and outcome.answer.x == pytest.approx([0, 2])


@each_form
def test_a_generated_problem_is_solved_in_any_form(form):
    lp = planted()
    assert lp.error(run(oracle(form), lp).answer.x) < 1e-8


@pytest.mark.parametrize("form", [Form.STANDARD, Form.GENERAL])
def test_x_is_free_where_the_known_solution_needs_it(form):
    lp = InequalityLP(np.eye(2), np.array([-1.0, 2]), np.ones(2), xo=np.array([-1.0, 2]))
    assert run(oracle(form), lp).answer.x == pytest.approx([-1, 2])


def test_the_least_corrections_of_the_standard_form_are_those_of_the_lp():
    rows = [[1, 0, 0], [1, 0, 0], [0, 1, -1]]
    lp = GeneralLP(rows, [0, -1, -2], [-1, 3, 0], [1, None, 0], [0, None, 0], [1.5, None, None])
    lp = replace(lp, row_weights=[3, 1, 1], column_weights=[1, 2, 1])
    standard, map_back = pose(oracle(Form.STANDARD), lp)
    answer = map_back(run(METHODS["predictor-corrector"](), standard).answer)
    assert answer.db == pytest.approx([0.5, -1.5, 0], abs=1e-4)
    assert answer.dc == pytest.approx([0, -1, -2], abs=1e-6)


@each_form
def test_the_residual_sees_each_way_of_being_wrong(form):
    method = oracle(form)
    lp = pose(method, assorted(1)[0]).problem
    x, y = optimum_in(form, lp)
    assert method.residual(lp, x, y) < 1e-12
    for wrong in (x + 1e-3, y), (x, y * 1.001), (x, -y), (x * np.nan, y), (0 * x, 0 * y):
        assert method.residual(lp, *wrong) > 1e-5
    with pytest.raises(ValueError, match="entries in y"):
        method.residual(lp, x, y[1:])


def test_the_residual_minds_the_sign_of_x():
    lp = InequalityLP(np.array([[1.0, 1.0]]), np.ones(1), np.ones(2))
    assert oracle(Form.FREE).residual(lp, [2, -1], [1]) < 1e-12
    assert oracle(Form.NONNEGATIVE).residual(lp, [2, -1], [1]) >= 1


@pytest.mark.parametrize("kind", range(4))
def test_the_residual_is_what_the_built_in_methods_stop_on(kind):
    lp, method = unlabelled(planted(kind=kind)), METHODS["barrier-lagrangian-extended"]()
    trace = run(method, lp, watch=lambda _, a: method.residual(lp, a.x, a.y, a.db, a.dc)).trace
    assert trace[-1] < method.tolerance <= min(trace[:-1])


@pytest.mark.parametrize("form", [Form.FREE, Form.GENERAL])
def test_the_residual_takes_only_the_least_correction(form):
    """x <= -1 and -x <= -1: any db that sums to 2 mends them."""
    method = oracle(form)
    lp = pose(method, GeneralLP([[1], [-1]], [0], None, -1, None, None, maximise=True)).problem
    assert method.residual(lp, [0], [1e7, 1e7], db=[1, 1]) < 1e-6
    assert method.residual(lp, [0.5], [1e7, 1e7], db=[1.5, 0.5]) > 0.1
    assert method.residual(lp, [0], [1e7, 1e7]) > 0.1


class Undeclared(Method):
    """It has members with the names of what lpx added to methods later."""

    name = "undeclared"
    form: str = parameter("free", "the sign of x")
    residual: float = parameter(0.0, "unused")
    step_kind: int = parameter(0, "unused")

    def start(self, lp):
        return Point(np.zeros(len(lp.c)), None)

    def step(self, lp, state):
        return Point(*optimum_in(Form(self.form), lp))

    def verdict(self, lp, state):
        return None if state.y is None else Status.CONVERGED

    def answer(self, lp, state):
        return Answer(*state)


@pytest.mark.parametrize("reading", ["free", "nonnegative", "general"])
def test_a_method_without_a_form_gets_the_lp_as_it_is_or_else_inequalities(reading):
    lp, *_ = assorted(2)
    assert form_of(Undeclared) is None and pose(Undeclared(), lp).problem is lp
    assert check(lp, run(Undeclared(form=reading), lp).answer).checks.passed


def test_a_method_without_a_form_on_a_nonlinear_problem():
    class Anything(Undeclared):
        def start(self, problem):
            return Point(problem.start, 0)

    assert run(Anything(), NONLINEAR).status == "converged"
    refused = run(Undeclared(), NONLINEAR)
    assert refused.status == "unsuitable" and "undeclared takes linear" in refused.message


def test_another_attribute_error_stays_a_fault():
    class Mistyped(Undeclared):
        def start(self, lp):
            return lp.bb

    with pytest.raises(AttributeError, match="bb"):
        run(Mistyped(), assorted(0)[0])


def test_a_form_is_inherited_and_checked():
    class Child(type(oracle(Form.STANDARD))):
        form = "of no concern to lpx"

    assert form_of(Child) is Form.STANDARD
    with pytest.raises(InputError, match="did you mean 'standard'"):

        class Mistyped(Undeclared, form="standart"):
            pass
