"""A `GeneralLP` from whatever a user has."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import lpx
from lpx.errors import InputError
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from tests.models import DEMO, INF, numbers


@pytest.mark.parametrize("matrix", [list, np.array, sparse.coo_matrix, sparse.csc_array])
def test_lists_columns_and_none(matrix):
    A = matrix([[2, 6, 0], [1, 1, 0], [1, 0, -1]])
    sides = (20, 30, 4), [120, None, 4]
    lp = GeneralLP(A, [[3], [5], [0]], *sides, [0, 5, None], [40, INF, None], True, 10)
    assert numbers(lp) == numbers(DEMO)
    assert lp.row_names == ("R1", "R2", "R3")


def test_one_number_stands_for_all_and_there_may_be_no_rows():
    lp = GeneralLP([], [1, 2], [], [], 0, None, column_names=np.array(["a", "b"]), column_weights=2)
    assert numbers(lp) == ([], [[1, 2], [], [], [0, 0], [INF, INF]], False, 0)
    assert (lp.column_names, lp.column_weights.tolist()) == (("a", "b"), [2, 2])


def test_1e20_and_more_is_no_side_or_bound():
    upper = np.array([1e20, 9e19])
    lp = GeneralLP([[1, 1]], [-1, 0], -1e30, 1e20, [-1e20, 0], upper)
    assert numbers(lp)[1][1:] == [[-INF], [INF], [-INF, 0], [INF, 9e19]]
    assert upper[0] == 1e20
    assert lpx.solve(lp).status == lpx.solve(replace(lp, upper=None)).status == "corrected"


@pytest.mark.parametrize(
    "field, value, cause",
    [
        ("A", [1, 2, 3], "A must be a matrix"),
        ("A", [[1, 2], [3]], "A must hold real numbers"),
        ("A", DEMO.A * 1j, "complex"),
        ("A", DEMO.A * INF, "A contains NaN, None or infinity"),
        ("c", [1], r"c has shape \(1,\), but needs 3 entries"),
        ("c", ["1", "2", "3"], "text"),
        ("c", [1, None, 3], "None"),
        ("lower", [0, np.nan, 0], "lower contains NaN"),
        ("row_upper", [[1, 2], [3]], "row_upper must hold real numbers"),
        ("maximise", "min", "True or False"),
        ("constant", INF, "constant contains"),
        ("row_names", "abc", "list of names"),
        ("column_names", ["a"], "has 1 entries, but needs 3"),
        ("row_weights", [1, 0, 1], "positive"),
    ],
)
def test_bad_data_are_named(field, value, cause):
    with pytest.raises(InputError, match=cause):
        replace(DEMO, **{field: value})


def test_the_answer_of_a_failed_run_can_be_measured():
    lost = np.full(3, np.nan)
    assert np.isnan(DEMO.measure(Answer(lost, db=lost, dc=lost))["violation"])
