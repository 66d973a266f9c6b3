import shutil
import subprocess
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from lpx.methods.base import Cost
from lpx.methods.popov.base import PopovMethod
from lpx.runner.plan import plan, run_count, shares
from lpx.runner.request import Request
from tests.support import LPX
from tests.sweeps import SMALL, runs

SWEEP = ["sweep", *SMALL, "--instances", "3"]


def pieces_of(**settings):
    (sweep,) = Request("popov2022", settings=settings).sweeps()
    return plan(sweep.experiment, sweep.catalog)


@pytest.mark.parametrize("total", [1, 3, 5, 16, 1000])
def test_shards_take_whole_groups_and_a_like_share_of_each_kind(total):
    by_shard = shares(pieces_of(), total).values()
    keys = [key for pieces in by_shard for piece in pieces for key in piece.keys]
    assert len(keys) == len(set(keys)) == 2000
    assert all(len(piece.cells) == 8 for pieces in by_shard for piece in pieces)
    assert max(map(run_count, by_shard)) - min(map(run_count, by_shard)) <= 8
    kinds = [Counter(piece.cells[0].point["xEPS"] for piece in pieces) for pieces in by_shard]
    assert max(kind[0.001] for kind in kinds) - min(kind[0.001] for kind in kinds) <= 1


def test_shards_are_balanced_in_cost_not_in_count():
    by_shard = shares(pieces_of(size=[100, 2000], instances=[3]), 5).values()
    costs = [sum(piece.flops for piece in pieces) for pieces in by_shard]
    assert max(costs) < 1.02 * min(costs)


def test_shards_in_one_folder_or_merged_give_the_runs_of_one_sweep(lpx):
    lpx(*SWEEP, "--out", "whole")
    together = [
        subprocess.Popen([*LPX, *SWEEP, "--shard", f"{i}/2", "--out", "shared"]) for i in range(2)
    ]
    assert [process.wait() for process in together] == [0, 0]
    pd.testing.assert_frame_equal(runs("shared"), runs("whole"))

    for i in range(2):
        shard = lpx(*SWEEP, "--shard", f"{i}/2", "--out", f"part{i}")
        assert shard.exit_code == 0 and "INCOMPLETE" in shard.stdout
    assert "INCOMPLETE" in Path("part0/table.tex").read_text()
    assert "missing  6" in lpx("status", "part0").stdout
    assert lpx("merge", "part0", "--out", "merged").exit_code == 1
    merged = lpx("merge", "part0", "part1", "whole", "--out", "merged")
    assert merged.exit_code == 0
    assert "6 runs added, 18 equal duplicates, 0 conflicts" in merged.stderr
    pd.testing.assert_frame_equal(runs("merged"), runs("whole"))
    assert lpx("status", "merged").exit_code == 0


def test_merge_reports_conflicts_and_refuses_other_experiments(lpx):
    lpx(*SWEEP, "--out", "a")
    shutil.copytree("a", "b")
    (journal,) = Path("b/runs").iterdir()
    journal.write_text(journal.read_text().replace('"steps":', '"steps":10', 1))
    result = lpx("merge", "a", "b", "--out", "c")
    assert result.exit_code == 1
    assert "conflict: popov-000 smooth-penalty" in result.stderr
    pd.testing.assert_frame_equal(runs("c"), runs("a"))

    lpx(*SWEEP, "--seed", 1, "--shard", "99/100", "--out", "other")
    for sources, out in [(["a", "other"], "d"), (["a"], "other")]:
        refused = lpx("merge", *sources, "--out", out)
        assert refused.exit_code == 2 and "seed is 1 there and 0 here" in refused.stderr
    assert not Path("d").exists()
    assert lpx("merge", ".", "absent", "--out", "e").exit_code == 2


def test_a_dry_run_into_an_empty_folder_does_nothing_dear_for_each_run(lpx, monkeypatch):
    forecasts = []
    monkeypatch.setattr("lpx.runner.plan.run_key", None)
    monkeypatch.setattr(PopovMethod, "cost", lambda *given: forecasts.append(given) or Cost(1, 1))
    result = lpx("sweep", "popov2022", "--instances", 500, "--dry-run")
    assert "20000 to do" in result.stdout and len(forecasts) == 5
