import numpy as np
import pytest

from lpx.problems.general import GeneralLP
from lpx.solver.explain.explain import explain
from lpx.solver.limits import limited, limits
from tests.solver.explain.support import (
    any_lp,
    changed,
    disguised,
    is_feasible,
    key,
    planted,
    status_by_highs,
    without,
)

STATUSES = {"Optimal": "solvable", "Unbounded": "unbounded"}


@pytest.mark.parametrize("orders", [0, 3, 6])
@pytest.mark.parametrize("seed", range(8))
def test_planted_conflicts_are_found_in_any_order_and_any_units(seed, orders):
    random = np.random.default_rng(seed)
    lp, conflicts = planted(random, 30, 25, lengths=random.integers(1, 9, 1 + seed % 3))
    found = explain(disguised(random, lp, orders), limit=5)
    assert {frozenset(map(key, conflict.members)) for conflict in found.conflicts} == conflicts
    assert found.rest_feasible
    for conflict in found.conflicts:
        assert conflict.irreducible
        assert conflict.needed / conflict.allowed == pytest.approx(5 / 3)
        assert {member.mends for member in conflict.members} == {len(conflicts) == 1}


@pytest.mark.parametrize("orders", [0, 4])
@pytest.mark.parametrize("seed", range(30))
def test_every_claim_about_a_random_lp_holds_for_highs(seed, orders):
    random = np.random.default_rng(seed)
    lp = any_lp(random, *random.integers(3, 16, 2))
    seen = disguised(random, lp, orders)
    found = explain(seen, limit=3)
    if is_feasible(lp):
        assert found.status == STATUSES[status_by_highs(lp)]
        if found.ray:
            assert_is_a_ray(seen, found.ray)
        return
    assert found.status == "infeasible"
    members = [key(member) for conflict in found.conflicts for member in conflict.members]
    assert len(set(members)) == len(members)
    assert found.rest_feasible == is_feasible(without(lp, members))
    for conflict in found.conflicts:
        assert conflict.irreducible
        alone = changed(without(lp, all_keys(lp)), values_in(lp, conflict))
        assert not is_feasible(alone)
        assert all(is_feasible(without(alone, [key(member)])) for member in conflict.members)
        for member in conflict.members if orders == 0 else ():
            assert is_feasible(changed(alone, {key(member): member.cure}))
            short = member.cure + 0.01 * (member.value - member.cure)
            assert not is_feasible(changed(alone, {key(member): short}))
            assert member.mends == is_feasible(changed(lp, {key(member): member.cure}))
            if member.nature != "link":
                assert_is_just_enough(lp, [member.name], member)


def assert_is_just_enough(lp, names, limit):
    def holds(value):
        sides = ("lower", "upper") if limit.relation == "=" else (limit.side,)
        return is_feasible(changed(lp, {(limit.kind, n, s): value for n in names for s in sides}))

    if limit.enough is not None:
        assert holds(limit.enough)
        assert holds(getattr(limit, "rounded", limit.enough))
        assert not holds(limit.enough + 1e-4 * (limit.value - limit.enough))
    elif limit.relation != "=" or len(names) == 1:
        assert not is_feasible(without(lp, [(limit.kind, name, limit.side) for name in names]))


@pytest.mark.parametrize("seed", range(20))
def test_what_is_enough_for_a_series_holds_for_highs(seed):
    """Plants with one capacity for all weeks, a store, and a demand that they cannot meet."""
    random, weeks, plants = np.random.default_rng(seed), 6, ["east", "west", "south"]
    made = np.hstack([share * np.eye(weeks) for share in random.uniform(0.5, 1, 3)])
    demand = random.uniform(90, 140, weeks) if seed % 2 else np.full(weeks, 120.0)
    lp = GeneralLP(
        np.hstack([made, 0.9 * np.eye(weeks, k=-1) - np.eye(weeks)]),
        np.ones(4 * weeks),
        *(demand, demand, np.zeros(4 * weeks), np.repeat(random.permutation(30)[:4] + 5, weeks)),
        row_names=[f"demand[{week}]" for week in range(weeks)],
        column_names=[f"make[{at},{week}]" for at in [*plants, "store"] for week in range(weeks)],
    )
    found = explain(lp, limit=2)
    assert len(found.suspects[0].names) == weeks and found.suspects[0].enough
    for suspect in found.suspects:
        assert suspect.hopeless == (suspect.enough is None)
        assert_is_just_enough(lp, suspect.names, suspect)


def all_keys(lp):
    names = {"row": lp.row_names, "bound": lp.column_names}
    return [(k, name, side) for k in names for name in names[k] for side in ("lower", "upper")]


def values_in(lp, conflict):
    values = dict(zip(all_keys(lp), np.array(limits(lp)).T.ravel(), strict=True))
    return {key(member): values[key(member)] for member in conflict.members}


def assert_is_a_ray(lp, ray):
    step = np.array([ray.direction.get(name, 0.0) for name in lp.column_names])
    rates, slack = limited(lp) @ step, 1e-12 * (abs(limited(lp)) @ np.abs(step))
    lower, upper = limits(lp)
    assert np.all((rates >= -slack) | np.isinf(lower))
    assert np.all((rates <= slack) | np.isinf(upper))
    assert -lp.sign * lp.c @ step == pytest.approx(ray.gain)
    assert ray.gain > 0


@pytest.mark.parametrize("seed", range(6))
def test_an_interior_start_leads_to_the_same_verdicts(seed, monkeypatch):
    random = np.random.default_rng(seed)
    lp, conflicts = planted(random, 30, 25, lengths=[4, 7][: seed % 3])
    expected = explain(lp, limit=5).status
    monkeypatch.setattr("lpx.solver.explain.search._MANY_ROWS", 0)
    monkeypatch.setattr("lpx.solver.explain.search._MANY_STEPS", 0)
    found = explain(lp, limit=5)
    assert found.status == expected
    assert {frozenset(map(key, conflict.members)) for conflict in found.conflicts} == conflicts
