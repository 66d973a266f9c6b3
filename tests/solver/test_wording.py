import numpy as np
import pytest

from lpx import GeneralLP
from lpx.solver.wording import Change, changes_table, fold, folded

LP = GeneralLP(np.ones((20, 1)), [1], 0, 1, 0, 1, row_names=[f"d{i}" for i in range(20)])


def patterns(names, most=10):
    return [(fold.pattern, fold.indices) for fold in folded(names.split(), str, bool, most)]


def test_only_the_indices_that_vary_become_stars():
    assert patterns("a_p7_w9 b a_p7_w10 a_p7_w11") == [("a_p7_w*", "9 to 11"), ("b", "")]
    assert patterns("f[Oslo,1] f[Rome,1] f[Bern,1]", most=2) == [("f[*,1]", "Bern, Oslo, Rome")]
    assert patterns("x(1,2) x(2,3) x(3,4)") == [("x(*,*)", "")]
    flows = " ".join(f"flow({unit}_heat_{hour})" for unit in ("chp", "boiler") for hour in range(3))
    assert patterns(flows) == [("flow(chp_heat_*)", "0 to 2"), ("flow(boiler_heat_*)", "0 to 2")]
    assert patterns(flows, most=1) == [("flow(*_heat_*)", "")]
    hours = " ".join(f"p(2030-01-01{hour:02}:00:00,gas)#{7 * hour}" for hour in range(3))
    assert patterns(hours) == [("p(*,gas)#*", "")]
    uptakes = "EX_glc__D_e_reverse_af6 EX_pi_e_reverse_1fb EX_k_e_reverse_426"
    assert patterns(uptakes, most=1) == [("EX_*_e_reverse_*", "")]
    assert patterns("a1 a2") == [("a1", ""), ("a2", "")]


def test_a_pattern_that_fits_other_names_says_which_are_meant():
    assert fold(LP.row_names, str).label("row", LP.row_names) == "d* (20 rows)"
    some = fold(["d1", "d2", "d3", "d7", "d8", "d12"], str)
    assert some.label("row", LP.row_names) == "d* (6 of 20 rows, * = 1 to 3, 7, 8, 12)"


def test_words_are_indices_only_where_the_list_would_be_too_long():
    assert len(patterns("max_wood max_iron max_time")) == 3
    assert patterns("max_wood max_iron max_time", most=2) == [("max_*", "iron, time, wood")]


@pytest.mark.parametrize(
    "old, size, line",
    [
        (1e10, 0.5, "r <= 10000000000 <= 10000000000.5 +0.5"),
        (1.0, -3e-12, "r <= 1 <= 0.999999999997 -3e-12"),
        (1e20, 1.0, "r <= 1e+20 old + 1 +1"),
    ],
)
def test_old_and_new_never_print_alike(old, size, line):
    table = changes_table(LP, "row", [Change.of_row("r", -float("inf"), old, size)])
    assert " ".join(table.splitlines()[-1].split()) == line


def test_a_long_list_is_folded_by_direction():
    changes = [Change.of_row(f"d{i}", i, i, 1 if i < 10 else -2) for i in range(20)]
    lines = [" ".join(line.split()) for line in changes_table(LP, "row", changes).splitlines()]
    assert lines[2:4] == [
        "d* (10 of 20 rows, * = 10 to 19) = 10 to 19 = 8 to 17 -2",
        "d* (10 of 20 rows, * = 0 to 9) = 0 to 9 = 1 to 10 +1",
    ]
