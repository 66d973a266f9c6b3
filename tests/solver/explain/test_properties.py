import numpy as np
import pytest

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
