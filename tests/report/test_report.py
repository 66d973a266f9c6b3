import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lpx.report.comparison import Comparison, paired_differences, performance_ratios
from tests.sweeps import SMALL

AWKWARD = r"=1 <b>a&b</b> 50% x_y $\bad{$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.references, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.references += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_a_report_is_rebuilt_from_stored_runs_alone_and_needs_no_other_file(lpx):
    lpx("sweep", *SMALL, "--instances", 3, "--out", "made")
    shutil.copytree("made", "kept", ignore=shutil.ignore_patterns("*.csv", "table.*"))
    assert lpx("report", "kept").exit_code == 0
    for name in "runs.csv", "table.md", "table.csv", "table.tex":
        assert Path("kept", name).read_bytes() == Path("made", name).read_bytes()
    for figure in "steps", "spread", "convergence":
        assert Path(f"kept/figures/{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert Path(f"kept/figures/{figure}.png").read_bytes().startswith(b"\x89PNG")
    page = Page("kept/report.html")
    assert len(page.references) == 3 and all(r.startswith("data:") for r in page.references)
    assert "lpx sweep popov2022 --size 20 --instances 3 --set xEPS=10,1" in page.text


def test_folders_are_compared_on_their_common_problems_and_names_stay_text(lpx):
    config = f"title = '{AWKWARD}'\n[method]\nname = 'barrier-lagrangian'\nlabel = '{AWKWARD}'\n"
    Path("odd.toml").write_text(config)
    lpx("sweep", "odd.toml", "--size", 20, "--instances", 2, "--jobs", 1, "--out", "<i>&")
    lpx("sweep", *SMALL, "--instances", 3, "--out", "plain")
    assert lpx("report", "<i>&", "plain", "--out", "both").exit_code == 0
    page = Page("both/report.html")
    assert not page.tags & {"b", "i"} and f"<i>&: {AWKWARD}" in page.text
    assert "2 cases: 2 problems" in page.text
    assert re.search(r"smooth-penalty stands at its best on these problems: xTOL=10", page.text)
    assert Path("both/figures/profile.pdf").exists()


def test_a_folder_without_runs_is_bad_input(lpx):
    Path("empty").mkdir()
    result = lpx("report", "empty")
    assert result.exit_code == 2 and "no results folder" in result.stderr


@pytest.fixture
def comparison():
    cases = pd.MultiIndex.from_product([["p", "q", "r"], [1, 2]], names=["problem_key", "xEPS"])
    steps = {"A": [10, 10, 20, 20, 30, np.inf], "B": [11, 13, 24, np.inf, 36, np.inf]}
    return Comparison(pd.DataFrame(steps, cases), [])


def test_each_problem_gives_one_paired_difference(comparison):
    # The differences are 2, 4 and 6, and Student's t is 4.303 for two degrees of freedom.
    assert paired_differences(comparison).rows == [
        ["A", "B", "+4.0", "-1.0 to +9.0", "4", "1", "0"]
    ]


def test_a_failure_has_an_infinite_performance_ratio(comparison):
    ratios = performance_ratios(comparison)
    assert list(ratios["A"]) == [1, 1, 1, 1, 1, np.inf]
    assert list(ratios["B"]) == pytest.approx([1.1, 1.3, 1.2, np.inf, 1.2, np.inf])
