import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

from tests.support import ROOT
from tests.sweeps import SMALL

AWKWARD = r"=1 <b>a&b</b> 50% x_y $\bad{$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.references, self.text = set(), [], ""
        self.ids, self.headings, self._tag = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._tag = tag
        self.ids |= {f"#{value}" for name, value in attributes if name == "id"}
        self.references += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data
        if self._tag == "h2" and data.strip():
            self.headings.append(data)


def test_a_report_is_rebuilt_from_stored_runs_alone_and_needs_no_other_file(lpx):
    lpx("sweep", *SMALL, "--instances", 3, "--out", "made")
    shutil.copytree("made", "kept", ignore=shutil.ignore_patterns("*.csv", "table.*"))
    assert lpx("report", "kept").exit_code == 0
    for name in "runs.csv", "table.md", "table.csv", "table.tex":
        assert Path("kept", name).read_bytes() == Path("made", name).read_bytes()
    for figure in "steps", "spread", "convergence":
        assert Path(f"kept/figures/{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert Path(f"kept/figures/{figure}.png").read_bytes().startswith(b"\x89PNG")
        assert len(pd.read_csv(f"kept/figures/{figure}.csv")) >= 4
    page = Page("kept/report.html")
    pictures = [reference for reference in page.references if reference not in page.ids]
    assert len(pictures) == 3 and all(picture.startswith("data:") for picture in pictures)
    assert "12 of 12 runs converged" in page.text
    assert not list(Path("kept").glob("comparison.*"))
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
    assert re.search(
        r"smooth-penalty stands at its best on these problems: xEPS=\d+, xTOL=10", page.text
    )
    assert Path("both/figures/profile.pdf").exists()


def test_one_folder_or_two_give_the_same_comparison(lpx):
    plugin = ROOT / "experiments" / "affine_scaling.py"
    sweep = ["sweep", "--plugin", plugin, "--size", 30, "--instances", 3, "--jobs", 1, "--set"]
    axis = ["--set", "xEPS=10,0.1"]
    printed = lpx(*sweep, "method=affine-scaling,barrier-lagrangian", *axis, "--out", "one").stdout
    lpx(*sweep, "method=affine-scaling", "--out", "a")
    lpx(*sweep, "method=barrier-lagrangian", *axis, "--out", "b")
    assert lpx("report", "b", "a", "--out", "two").exit_code == 0

    one, two = (
        pd.read_csv(f"{name}/comparison.csv", index_col="quantity") for name in ("one", "two")
    )
    pd.testing.assert_series_equal(one.loc["steps"], two.loc["steps"])
    means = pd.read_csv("one/runs.csv").groupby(["method", "xEPS"])["steps"].mean()
    difference = means["barrier-lagrangian"].min() - means["affine-scaling"].min()
    assert one.loc["steps", "mean_difference"] == pytest.approx(difference, rel=1e-5)
    assert list(one["cases"]) == [3, 3] and list(one.index) == ["steps", "seconds"]
    assert (
        f"{one.loc['steps', 'ratio']:#.3g}" in printed
        and "seconds" not in Path("one/table.md").read_text()
    )
    assert f"{abs(difference):.1f}" in Path("two/comparison.tex").read_text()
    headings = Page("two/report.html").headings
    assert len(set(headings)) == len(headings) == 3 and "sweep" not in headings


def test_a_report_without_a_comparison_leaves_no_earlier_one_beside_it(lpx):
    for name in "a", "b":
        lpx("sweep", "--set", "method=smooth-penalty", "--size", 10, "--jobs", 1, "--out", name)
    lpx("report", "a", "b")
    headings = Page("a/report.html").headings
    assert len(set(headings)) == 3 and Path("a/comparison.csv").exists()
    Path("b/comparison.csv").write_text("the user's own")
    lpx("report", "a")
    assert not list(Path("a").glob("comparison.*"))
    lpx("report", "a", "--out", "b")
    assert Path("b/comparison.csv").read_text() == "the user's own"


TWO = ["sweep", "--set", "method=smooth-penalty,highs-ipm", "--size", 5, "-j", 1, "--out", "o"]


@pytest.fixture
def quick(monkeypatch):
    """No workers, and no rendering."""
    monkeypatch.setattr("lpx.runner.work.can_start_workers", lambda: False)
    monkeypatch.setattr("lpx.report.style.render", lambda figure, suffix: suffix.encode())


def files_in(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


def test_a_report_removes_what_the_last_one_left_but_nothing_of_the_users(lpx, quick):
    lpx(*TWO, "--instances", 2)
    lpx("report", "o")
    plain = files_in("o").keys()
    lpx("report", "o", "--cost", "violation")
    assert "figures/violation.pdf" in files_in("o") and "tables/ratios-steps.tex" not in files_in(
        "o"
    )
    Path("o/tables/violation.tex").write_text("edited")
    Path("o/figures/mine.pdf").write_text("mine")
    said = lpx("report", "o").stderr
    assert files_in("o").keys() == {*plain, "tables/violation.tex", "figures/mine.pdf"}
    assert "violation.tex is out of date, but it stays" in said and "violation.pdf" in said


@pytest.mark.parametrize("out", ["o", "."])
def test_a_sweep_that_changes_the_runs_removes_the_outdated_report(lpx, quick, out):
    lpx(*TWO, "--instances", 2)
    lpx("report", "o", "--out", out, "--tune-on", 1)
    assert "outdated" not in lpx(*TWO, "--instances", 2).stderr
    assert Path(out, "tables/steps.tex").exists()
    assert f"again: lpx report o --out {out} --tune-on 1" in lpx(*TWO, "--instances", 3).stderr
    assert not [name for name in files_in(".") if re.search("tables/|figures/|report", name)]
    assert Path("o/comparison.csv").exists() and not Path("comparison.csv").exists()


def test_a_readers_options_change_neither_runs_csv_nor_a_folder_from_aside(lpx, quick):
    lpx(*TWO, "--instances", 2)
    lpx("report", "o")
    before = files_in("o")
    lpx("report", "o", "--out", "aside", "--accuracy", 1e-12)
    assert files_in("o") == before and "wrong" in Path("aside/tables/steps.tex").read_text()
    lpx("report", "o", "--accuracy", 1e-12)
    assert Path("o/runs.csv").read_bytes() == before["runs.csv"]


@pytest.mark.parametrize("text", ["", "[]", '{"command": 1, "runs": 2, "files": 3}'])
def test_a_damaged_inventory_removes_nothing(lpx, quick, text):
    lpx(*TWO, "--instances", 1)
    Path("o/.report-files.json").write_text(text)
    before = files_in("o").keys()
    assert lpx(*TWO, "--instances", 2).exit_code == 0 and before <= files_in("o").keys()


def test_a_sweep_of_one_method_loads_nothing_that_only_a_report_needs(tmp_path):
    code = (
        "import sys; from lpx.cli import main; main(sys.argv[1:], standalone_mode=False);"
        "assert not {'matplotlib', 'scipy.stats', 'jinja2'} & sys.modules.keys()"
    )
    command = [sys.executable, "-c", code, "sweep", *SMALL, "--instances", "2", "--out", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)


def test_a_folder_without_runs_is_bad_input(lpx):
    Path("empty").mkdir()
    result = lpx("report", "empty")
    assert result.exit_code == 2 and "no results folder" in result.stderr


def test_the_page_opens_with_the_published_table_beside_ours(lpx):
    lpx("sweep", *SMALL, "--instances", 1, "--set", "method=smooth-penalty,highs-ipm", "--out", "a")
    published = Path("published.toml")
    published.write_text(
        'problem = { instances = 1, size = 10 }\nmethod = { name = "smooth-penalty" }\n'
        "grid = { xTOL = [1], xEPS = [1] }\n"
        'published = { from = "popov2022", open = ["size", "nzproc"] }'
    )
    lpx("sweep", published, "--jobs", 1, "--out", "b")
    lpx("report", "a", "b", "--out", "both")
    text = Page("both/report.html").text.partition("Mean steps")[2]
    assert text.index("Published: ") < text.index("Findings") < text.index("Ratios of steps")
    assert list(pd.read_csv("b/figures/deviation.csv")["published"]) == [46]


@pytest.mark.parametrize("left", [0, 3])
def test_a_folder_that_is_hardly_begun_has_a_report_that_says_so(lpx, left):
    both = ["--set", "method=smooth-penalty,highs-ipm", "--set", "size=4,8"]
    lpx("sweep", *both, "--instances", 2, "--jobs", 1, "--out", "o")
    (journal,) = Path("o/runs").iterdir()
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[: 1 + left]))
    assert "incomplete" in lpx("report", "o").stderr
    assert "INCOMPLETE" in Path("o/tables/steps.tex").read_text().partition(r"\bottomrule")[2]
