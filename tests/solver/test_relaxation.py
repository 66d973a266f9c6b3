from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from lpx.errors import InputError
from lpx.files.read_write import read_general
from lpx.methods.predictor_corrector.method import PredictorCorrector
from lpx.methods.registry import METHODS
from lpx.problems.general import excess
from lpx.solver.least_sum import solve_least_sum
from lpx.solver.limits import limited, limits
from lpx.solver.output import solution_fields
from lpx.solver.relax import solve_by
from lpx.solver.rules import Rules
from lpx.solver.solution import Solution
from lpx.solver.verification import repaired
from tests.models import INF, general
from tests.solver.explain.support import any_lp, highs_with
from tests.support import SHARED, needs_shared

NAMES = {"row_names": ("need", "flow[1,2]"), "column_names": ("x", "y")}
SHORT = general([[1, 1], [1, 0]], [1, 2], [(100, INF), (-INF, 10)], [(0, INF), (0, 40)], **NAMES)
KEYS = "rhs_corrections", "lower_bound_corrections", "upper_bound_corrections", "cost_corrections"


def solved(lp, **rules):
    return solve_by(Rules(**rules), lp, PredictorCorrector())


def changes(lp, **rules):
    fields = solution_fields(solved(lp, **rules))
    assert fields["status"] == "corrected"
    return {f"{key[:3]} {name}": size for key in KEYS for name, size in fields[key].items()}


def assert_optimal_for_highs(solution):
    lp = repaired(solution.rebounded, solution.verified)
    highs = highs_with(lp)
    highs.run()
    assert highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
    assert lp.sign * highs.getObjectiveValue() == pytest.approx(lp.c @ solution.point.x, abs=1e-5)


@pytest.mark.parametrize(
    "rules, expected",
    [
        ({"relax": ("y",)}, {"upp y": 50}),
        ({"relax": ("flow[1,2]",)}, {"rhs flow[1,2]": 50}),
        ({"relax": ("flow[?,*]", "y")}, {"rhs flow[1,2]": 25, "upp y": 25}),
        ({"hard": ("need",)}, {"rhs flow[1,2]": 50}),
        ({"relax": ("*",), "hard": ("f*",)}, {"rhs need": -25, "upp y": 25}),
        ({"relative": True}, {"rhs need": -5000 / 101, "rhs flow[1,2]": 50 / 101}),
        ({"norm": "l1", "relative": True}, {"rhs need": -50}),
        ({"norm": "l1", "relative": True, "relax": ("*",), "hard": ("need",)}, {"upp y": 50}),
    ],
)
def test_only_what_is_allowed_moves(rules, expected):
    assert changes(SHORT, **rules) == pytest.approx(expected)


def test_weights_count_in_a_sum_and_an_infinite_one_overrides_a_pattern():
    lp = replace(SHORT, row_weights=[INF, 0.5])
    assert changes(lp, norm="l1", relax=("*",)) == pytest.approx({"rhs flow[1,2]": 50})


def test_each_side_of_a_range_has_its_own_size():
    lp = general([[1], [1]], [0], [(1, 100), (200, INF)], [(0, INF)])
    assert changes(lp, relative=True) == pytest.approx({"rhs R1": 20, "rhs R2": -80})


@pytest.mark.parametrize("norm", ["l1", "l2"])
def test_crossed_bounds_meet(norm):
    lp = general([[1]], [1], [(-INF, 9)], [(5, 3)])
    solution = solved(lp, relax=("X1",), norm=norm)
    lower, upper = solution.bound_corrections
    assert (solution.status, solution.kind) == ("corrected", 1)
    assert upper - lower == pytest.approx([2])
    assert solution.rebounded.lower <= solution.rebounded.upper
    assert_optimal_for_highs(solution)
    assert solved(lp, relax=("R1",), norm=norm).conflict.columns == ["X1"]


@pytest.mark.parametrize("norm", ["l1", "l2"])
def test_what_is_hard_and_contradictory_is_named(norm):
    solution = solved(SHORT, relax=("x",), norm=norm)
    assert (solution.status, solution.conflict.columns) == ("infeasible", ["y"])
    assert solution.message.endswith("let one of them move")


@pytest.mark.parametrize("norm", ["l1", "l2"])
def test_a_pattern_covers_the_cost_of_a_variable(norm):
    lp = general([[1, -1]], [-1, -2], [(0, 0)], [(0, INF), (0, INF)])
    assert changes(lp, hard=("X1",), norm=norm) == pytest.approx({"cos X2": 3})
    assert solved(lp, relax=("R1",), norm=norm).status == "unbounded"


@pytest.mark.parametrize("pattern, nearest", [("ned*", "need"), ("flow[12]", "flow[1,2]")])
def test_a_pattern_that_matches_nothing(pattern, nearest):
    with pytest.raises(InputError, match="matches no row or variable") as error:
        solved(SHORT, hard=(pattern,))
    assert repr(nearest) in str(error.value)


@pytest.mark.parametrize("seed", range(20))
def test_the_least_sum_is_that_of_highs(seed):
    lp = any_lp(np.random.default_rng(seed), 14, 9)
    solution, highs = solved(lp, relax=("*",), norm="l1"), highs_with(lp)
    highs.feasibilityRelaxation(1, 1, 1)
    total = np.abs(solution.verified.db).sum() + np.abs(solution.bound_corrections).sum()
    assert total == pytest.approx(highs.getObjectiveValue()) == solution.relaxation.size
    assert_optimal_for_highs(solution)


@pytest.mark.parametrize("seed", range(10))
def test_the_least_squares_are_those_of_a_plain_minimisation(seed):
    lp = any_lp(np.random.default_rng(seed), 14, 9)
    solution, K = solved(lp, relax=("*",)), limited(lp)

    def squares(x):
        misses = excess(K @ x, *limits(lp))
        return misses @ misses, 2 * K.T @ misses

    least = minimize(squares, np.zeros(9), jac=True, options={"gtol": 1e-10}).fun
    assert solution.relaxation.size**2 == pytest.approx(least, abs=1e-8)
    assert_optimal_for_highs(solution)


@pytest.mark.parametrize("side, gap", [(1e10, 1), (1e8, 0.01)])
def test_a_small_sum_beside_large_sides(side, gap):
    lp = general([[1, 1], [1, 1]], [1, 2], [(side + gap, INF), (-INF, side)], [(0, INF)] * 2)
    solution = solved(lp, norm="l1")
    assert (solution.status, solution.relaxation.size) == ("corrected", pytest.approx(gap, 1e-5))


@pytest.mark.parametrize("maximise", [False, True])
def test_the_simplex_method_steps_in_where_the_method_fails(maximise):
    def stalls(lp):
        return Solution(lp, "poor", "stalled")

    lp = replace(SHORT, maximise=maximise)
    solution = solve_least_sum(lp, Rules(("*",)).weights(lp), stalls, "poor")
    assert (solution.status, solution.relaxation.size) == ("corrected", 50)
    assert solution.message == "poor did not solve the repaired LP"
    assert_optimal_for_highs(solution)


@needs_shared
def test_a_least_sum_among_entries_of_fourteen_orders_of_magnitude():
    lp = read_general(SHARED / "lp" / "wider" / "mfs_UHF_P4_3.lp.bz2")
    solution = solved(lp, relax=("*",), norm="l1")
    misses = excess(limited(lp) @ solution.verified.x, *limits(lp))
    assert solution.relaxation.size == pytest.approx(np.abs(misses).sum(), rel=1e-6)
    assert solution.relaxation.size == pytest.approx(17143995.27, rel=1e-7)


@needs_shared
@pytest.mark.parametrize(
    ("file", "least"),
    [("infeasible/gran.mps.gz", 0.026224581), ("wider/INF-PILOT-WE.mps.bz2", 6.7194822e-8)],
)
def test_a_least_sum_that_doubles_cannot_verify(file, least):
    lp, hurried = read_general(SHARED / "lp" / file), METHODS["predictor-corrector"](ITMAX=1)
    solution = solve_by(Rules(("*",), norm="l1"), lp, hurried)
    assert solution.status == "corrected"
    assert solution.relaxation.size == pytest.approx(least, rel=1e-6)
