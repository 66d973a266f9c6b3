import csv
import json
import re
from itertools import pairwise
from pathlib import Path

import pytest

from lpx.files.read_write import read_general
from tests.models import FREE_MPS, PLAN_LP, saved
from tests.solver.explain.support import is_feasible
from tests.support import SHARED, needs_shared

NO_SENSE = "NAME a\nROWS\n N gain\n L cap\nCOLUMNS\n x gain -2 cap 1\n y gain 1 cap -1\nENDATA\n"


def lines(result):
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def document(result):
    return json.loads(result.stdout, parse_constant=pytest.fail)


@pytest.fixture
def plan(lpx):
    return saved(Path("plan.lp"), PLAN_LP.replace(" tables >= 5\n", ""))


def test_it_prints_the_members_their_sum_and_the_cures(lpx, plan):
    result = lpx("explain", plan)
    assert (result.exit_code, result.stderr) == (0, "")
    assert {
        "Infeasible: labour <= 90 contradicts orders >= 40, given 1 other limit.",
        "One change makes the whole model feasible: labour <= 120 instead of 90.",
        "Proof: 1 conflict. Without its members the model is feasible.",
        "These need at least 120: times sum",
        "orders: chairs + tables >= 40 3 120",
        "Those allow at most 90:",
        "labour: 3 chairs + 4.5 tables <= 90 1 90",
        "orders >= 40 >= 30",
    } <= set(lines(result))


def test_json(lpx, plan):
    found = document(lpx("explain", plan, "--json"))
    [conflict] = found["conflicts"]
    assert (found["status"], found["rest_feasible"], found["ray"]) == ("infeasible", True, None)
    assert conflict["rows"] == {"labour": "upper", "orders": "lower"}
    assert conflict["bounds"] == {"tables": "lower"}
    assert conflict["multipliers"] == {
        "rows": pytest.approx({"labour": 1, "orders": 3}),
        "bounds": pytest.approx({"tables": 1.5}),
    }
    assert (conflict["needed"], conflict["allowed"]) == pytest.approx((120, 90))
    cures = {cure["name"]: (cure["new"], cure["makes_feasible"]) for cure in conflict["cures"]}
    assert cures == {"labour": (120, True), "orders": (30, True), "tables": (-20, True)}


@pytest.mark.parametrize("name", ["conflict.lp", "conflict.mps"])
@pytest.mark.parametrize(
    "text",
    [
        PLAN_LP,
        PLAN_LP.replace("tables >= 5", "5 <= tables <= 4"),
        "Minimize\n x\nSubject To\n empty: 0 x >= 1\nEnd\n",
    ],
    ids=["rows", "crossed bounds", "empty row"],
)
def test_the_written_conflict_is_infeasible_by_itself(lpx, text, name):
    model = saved(Path("a.lp"), text)
    first = document(lpx("explain", model, "--json", "--write", name))["conflicts"][0]
    assert not is_feasible(read_general(Path(name)))
    [again] = document(lpx("explain", name, "--json"))["conflicts"]
    assert (again["rows"], again["bounds"]) == (first["rows"], first["bounds"])


def test_the_limit_and_the_rest_of_the_model(lpx):
    rows = "".join(f" r{i}: x{i} <= -1\n" for i in range(3))
    model = saved(Path("a.lp"), f"Minimize\n x0\nSubject To\n{rows}End\n")
    for limit, count, rest in (2, 2, False), (3, 3, True), (9, 3, True):
        found = document(lpx("explain", model, "--json", "--limit", limit))
        assert (len(found["conflicts"]), found["rest_feasible"]) == (count, rest)
    assert "a larger --limit looks" in " ".join(lines(lpx("explain", model, "--limit", 1)))


def test_families_are_folded_and_an_odd_value_is_pointed_out(lpx):
    names = [f"make[{product},{week}]" for product in "abcd" for week in range(12)]
    bounds = "".join(f" {name} <= {11 if '[c' in name else 110}\n" for name in names)
    total = " + ".join(name for name in names if "[c" in name)
    text = f"Minimize\n {' + '.join(names)}\nSubject To\n need: {total} >= 600\nBounds\n{bounds}End"
    printed = lines(lpx("explain", saved(Path("a.lp"), text)))
    assert "make[c,*] (12 bounds) <= 11 for * = 0 to 11 1 132" in printed
    assert printed[4].endswith("feasible: make[c,*] <= 50 instead of 11, in all 12 bounds.")
    assert printed[7] == "make[c,*] (12 bounds) <= 11 <= 50 others have 110"


def model(rows, bounds=()):
    text = "\n".join(["Minimize", "0", "Subject To", *rows, "Bounds", *bounds, "End\n"])
    return saved(Path("a.lp"), text)


def test_it_leads_with_the_value_that_mends_the_whole_model(lpx):
    file = model(["oven: x + y <= 8", "order: y + z >= 9"], ["x >= 20", "z <= 6"])
    printed = lines(lpx("explain", file))
    assert printed[3] == "One change makes the whole model feasible: oven <= 23 instead of 8."
    assert "<= 20" not in " ".join(printed)
    found = document(lpx("explain", file, "--json"))
    cures = [(c["name"], c["new"], c["enough"]) for c in found["conflicts"][0]["cures"]]
    assert cures == [("oven", 20, 23), ("x", 8, 5), ("y", -12, None)]
    assert [(s["names"], s["enough"]) for s in found["suspects"]] == [(["oven"], 23), (["x"], 5)]


def test_a_change_to_part_of_a_series_names_the_part(lpx):
    caps = [f"x_a{i % 3}_w{i // 3} <= {1 if i in (1, 3) else 50}" for i in range(9)]
    rows = ["p: x_a1_w0 >= 5", "q: x_a0_w1 >= 6"]
    printed = " ".join(lines(lpx("explain", model(rows, caps))))
    assert "x_a*_w* <= 6 instead of 1, in these 2 bounds only: x_a1_w0, x_a0_w1." in printed
    assert "x_a*_w* (2 of 9 bounds)" in printed
    assert printed.endswith("--json lists them.")


def test_limits_tried_one_by_one_do_not_look_like_a_series(lpx):
    rows = [f"need_{i}: x{i} >= {20 + i}" for i in range(12)]
    rows += [f"cap_{k}: {' + '.join(f'x{i}' for i in range(k, 12, 2))} <= 50" for k in (0, 1)]
    printed = lines(lpx("explain", model(rows)))
    assert "cap_* (2 rows) <= 50 <= 156" in printed
    assert "any one of need_* (12 rows) >= 20 to 31 no single one" in printed


@pytest.mark.parametrize("name", ["demand_{}", "{}_demand"])
@pytest.mark.parametrize("oslo, remark", [(300, " others have 275 to 300"), (30, "")])
def test_a_few_namesakes_by_word_set_an_example_if_they_agree(lpx, name, oslo, remark):
    demands = {"Bern": 275, "Oslo": oslo, "Rome": 3250}
    rows = [f"{name.format(city)}: {city} >= {demand}" for city, demand in demands.items()]
    printed = lines(lpx("explain", model([*rows, "stock: Rome <= 900"])))
    assert f"{name.format('Rome')} >= 3250 >= 900{remark}" in printed


def test_a_negative_amount_is_the_last_cure_and_a_negative_side_keeps_its_sign(lpx):
    file = model(["lathe: make_A + make_B <= -100"], ["make_A >= 10", "make_B >= 10"])
    printed = lines(lpx("explain", file))
    assert printed[3].endswith("feasible: lathe <= 20 instead of -100.")
    assert printed[-5] == "These need at least 20: times sum"
    assert printed[-2:] == ["Those allow at most -100:", "lathe: make_A + make_B <= -100 1 -100"]


@pytest.mark.parametrize(
    "rows, bounds, proof",
    [
        (["a: - x <= -5"], ["x <= 2"], ["These need at least 5: times sum", "a: - x <= -5 -1 5"]),
        (["a: x <= -5"], [], ["These need at least 0: times sum", "x >= 0 1 0"]),
        (
            ["a: x <= -5", "b: - x <= -1"],
            ["x free"],
            ["But their variables cancel, which leaves 0."],
        ),
    ],
)
def test_each_line_of_the_proof_multiplies_out(lpx, rows, bounds, proof):
    assert set(proof) <= set(lines(lpx("explain", model(rows, bounds))))


@pytest.mark.parametrize("rows, bounds", [([], ["tap = 0"]), (["tap: 2 tap <= 0"], [])])
def test_what_is_closed_comes_before_the_balances(lpx, rows, bounds):
    pipes = ["tap", *(f"pipe_{letter}" for letter in "abcdefghijklmn"), "sink"]
    balances = [f"{b}_in: {a} - {b} = 0" for a, b in pairwise(pipes)]
    file = model(balances + rows, ["sink >= 3", *bounds])
    printed = lines(lpx("explain", file))
    assert printed[2] == "Infeasible: tap <= 0 contradicts sink >= 3, given 15 other limits."
    cures = document(lpx("explain", file, "--json"))["conflicts"][0]["cures"]
    assert [cure["name"] for cure in cures[:2]] == ["tap", "sink"]


def test_of_many_closed_sources_each_is_named(lpx):
    sources = [f"buy_{letter}x" for letter in "abcdefghijkl"]
    file = model(
        [f"mix: {' + '.join(sources)} - out = 0"], ["out >= 1", *map("{} = 0".format, sources)]
    )
    screen = "\n".join(lines(lpx("explain", file))[:16])
    assert "At least 12 changes each make the whole model feasible" in screen
    assert all(source in screen for source in sources)


@pytest.mark.parametrize(
    "rows, change",
    [
        (["cap: x <= 1", "need: 3 x >= 4"], "cap <= 1.334 instead of 1"),
        (["need: x >= 3", "cap: 3 x <= 8"], "need >= 2.666 instead of 3"),
        (["a: 3 x = 3000000", "b: x <= 100"], "a = 300 instead of 3000000"),
    ],
)
def test_a_cure_is_rounded_to_its_safe_side(lpx, rows, change):
    name, relation, new, _, _, old = change.split()
    assert f"{name} {relation} {old} {relation} {new}" in lines(lpx("explain", model(rows)))


def test_an_equality_is_rounded_only_if_that_holds_too(lpx):
    printed = lines(lpx("explain", model(["a: x = 1", "b: 3 x = 1"])))
    assert "a = 1 = 0.333333333333333" in printed


def test_with_two_mistakes_it_offers_the_cures_of_each_conflict(lpx):
    printed = lines(lpx("explain", model(["a: x <= 1", "b: y <= 2"], ["x >= 5", "y >= 7"])))
    assert printed[3].startswith("None of the suspects")
    assert {"a <= 5 instead of 1", "b <= 7 instead of 2"} <= set(printed)


def test_a_gap_in_the_eleventh_digit_is_found_and_shown(lpx):
    text = "Minimize\n p\nSubject To\n a: p + q >= 10000000001\n b: p + q <= 10000000000\nEnd\n"
    printed = lines(lpx("explain", saved(Path("a.lp"), text)))
    assert "These need at least 10000000001: times sum" in printed
    assert "b <= 10000000000 <= 10000000001" in printed


def test_a_ray_and_the_sense(lpx):
    model = saved(Path("a.mps"), NO_SENSE)
    found = document(lpx("explain", model, "--json"))
    assert found["status"] == "unbounded"
    assert found["ray"] == {"direction": {"x": 1, "y": 1}, "gain": 1}
    assert "Did you mean --sense max?" in lpx("explain", model).stdout
    assert "--sense" not in lpx("explain", model, "--sense", "min").stdout
    other = document(lpx("explain", model, "--json", "--sense", "max"))
    assert other["ray"] == {"direction": {"y": 1}, "gain": 1}


@pytest.mark.parametrize(
    "name, text", [("a.mps", FREE_MPS), ("a.lp", "Minimize\n x\nBounds\n 1 <= x <= 2\nEnd\n")]
)
def test_a_solvable_model_has_no_conflict_to_write(lpx, name, text):
    result = lpx("explain", saved(Path(name), text), "--write", "out.lp")
    assert (result.exit_code, Path("out.lp").exists()) == (0, False)
    assert "Solvable" in result.stdout
    assert "out.lp is not written" in result.stderr


def test_without_time_it_claims_nothing(lpx, plan):
    result = lpx("explain", plan, "--time-limit", 1e-9, "--json")
    found = document(result)
    assert (result.exit_code, found["status"], found["conflicts"]) == (1, "undecided", [])
    assert "time limit" in found["message"]


def test_an_interrupt_keeps_the_conflict_that_is_proved(lpx, plan, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("lpx.solver.explain.cures.Trials.run", interrupt)
    result = lpx("explain", plan)
    assert result.exit_code == 130
    assert "Incomplete: an interrupt ended the trial of the cures." in lines(result)
    assert "labour <= 90 not tried" in lines(result)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        (["--write", "plan.lp"], "would replace the model"),
        (["--write", "out.npz"], "write .lp or .mps"),
        (["--limit", 0], "--limit"),
        (["--time-limit", "nan"], "not a positive number"),
        (["--sense", "up"], "--sense"),
    ],
)
def test_bad_input(lpx, plan, arguments, cause):
    result = lpx("explain", plan, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


@needs_shared
@pytest.mark.parametrize(
    "name, mistake",
    [
        ("flux_bounds.lp", r"feasible: out <= 7 instead of 5"),
        ("cure_too_small.lp", r"feasible: hours <= 35 instead of 10"),
        ("hidden_uptake.lp", r"feasible: uptake_glucose <= 0.1 instead of 0"),
        ("folded_boiler.lp", r"feasible: flow\(boiler_heat_\*\) <= 30 instead of 6"),
        ("plan_typo.lp.gz", r"feasible: make_p17_w\* <= \S+ instead of 11, in all 52"),
        ("plan_outage.lp.gz", r"feasible: hours_m2_w\* <= \S+ instead of 0, in these 6 rows only"),
        ("grid_small.lp.gz", r"feasible: gas_b7_h\* <= \S+ instead of 165"),
        ("ship_short.lp.gz", r"(?s)supply_w\*.*demand_c\*.*74279.*71320"),
    ],
)
def test_the_first_screen_shows_the_mistake(lpx, name, mistake, monkeypatch):
    monkeypatch.setattr("lpx.solver.explain.cures._MOST_TRIALS", 10)
    result = lpx("explain", SHARED / "lp" / "models" / name)
    assert re.search(mistake, "\n".join(lines(result)[:6]))


@needs_shared
def test_a_miss_of_roundoff_starts_no_search_for_another_conflict(lpx):
    file = SHARED / "lp" / "infeasible" / "pilot4i.mps.gz"
    found = document(lpx("explain", file, "--json", "--time-limit", 60))
    assert (len(found["conflicts"]), found["rest_feasible"], found["message"]) == (1, True, "")


def small_public_lps():
    table = SHARED / "lp" / "infeasible.csv"
    cases = csv.DictReader(table.read_text().splitlines()) if table.exists() else []
    return [c["name"] for c in cases if c["trusted"] == "true" and int(c["nnz"]) < 8000]


@needs_shared
@pytest.mark.parametrize("name", small_public_lps())
def test_highs_confirms_the_conflicts_of_public_lps(lpx, name):
    file = SHARED / "lp" / "infeasible" / f"{name}.mps.gz"
    found = document(lpx("explain", file, "--json", "--limit", 1, "--write", "out.mps"))
    assert found["conflicts"][0]["irreducible"]
    assert not is_feasible(read_general(Path("out.mps")))
