"""A study's report as its author uses it: in a paper of two columns, and in a browser."""

import html
import json
import re
import shutil
import subprocess

import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.text import Text

import lpx
from lpx.cli import main

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("chrome")
SLOW = "slow \N{GREEK SMALL LETTER RHO}"
TITLE = "A study of \N{GREEK SMALL LETTER SIGMA}"
PLUGIN = '''
from typing import NamedTuple
import numpy as np
import lpx

class State(NamedTuple):
    x: np.ndarray
    steps: int

class Contraction(lpx.Method):
    """It creeps towards the known solution, and has a relative_error of its own."""
    name = "contraction"
    rate: float = lpx.parameter(0.5, "share of the distance that is left")
    draw: int = lpx.parameter(0, "seed of the start", repeat=True)

    def start(self, lp):
        return State(lp.xo + 10.0**self.draw, 0)

    def step(self, lp, state):
        return State(lp.xo + self.rate * (state.x - lp.xo), state.steps + 1)

    def verdict(self, lp, state):
        return lpx.Status.CONVERGED if lp.error(state.x) < 1e-6 else None

    def answer(self, lp, state):
        return lpx.Answer(state.x, columns={"products": 2 * state.steps, "relative_error": 7})
'''
CONFIG = f"""
digits = [2]
problem = {{ family = "popov", instances = 3 }}
grid = {{ size = [5, 10] }}
method = [
    {{ name = "contraction", label = "quick", rate = [0.1, 0.3], draw = [0, 2] }},
    {{ name = "contraction", label = "{SLOW}", rate = 0.9, ITMAX = 500 }},
    {{ name = "highs-ipm" }},
    {{ name = "highs-simplex" }},
]
"""
OPTIONS = {"cost": ["products", "steps_to_2_digits"], "tune_on": 2, "baseline": "quick"}
METHODS = f"quick,{SLOW},highs-ipm"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    (folder / "own.py").write_text(PLUGIN)
    (folder / "study.toml").write_text(CONFIG, encoding="utf-8")
    out = folder / "study"
    lpx.sweep(folder / "study.toml", plugins=[folder / "own.py"], out=out, jobs=1)
    options = ["--cost", "products", "--cost", "steps_to_2_digits", "--tune-on", "2"]
    options += ["--baseline", "quick", "--methods", METHODS, "--title", TITLE]
    assert (
        CliRunner().invoke(main, ["report", str(out), *options], catch_exceptions=False).exit_code
        == 0
    )
    return out


def test_load_takes_the_options_of_the_command_and_runs_csv_stays_whole(study):
    loaded = lpx.load(study, methods=METHODS.split(","), title=TITLE, **OPTIONS)
    written = pd.read_csv(study / "comparison.csv")
    columns = ["a", "b", "quantity", "all_cases", "ratio", "ratio_low", "ratio_high"]
    pd.testing.assert_frame_equal(loaded.comparison[columns], written[columns])
    assert set(written["all_cases"]) == {4} and not written["wrong_a"].any()
    assert "highs-simplex" in set(pd.read_csv(study / "runs.csv")["method"]) - set(written["b"])
    assert repr(loaded).startswith(f"# {TITLE}")


def test_a_stricter_accuracy_leaves_only_the_peers(study):
    pairs = lpx.load(study, accuracy=1e-10, methods="quick,highs-ipm").comparison
    assert (list(pairs["solved_a"]), list(pairs["wrong_b"])) == ([6, 6], [6, 6])


def test_figures_fit_a_column_and_a_method_keeps_its_line(study):
    figures = lpx.load(study, methods=METHODS, **OPTIONS).figures
    lines = {}
    for name, figure in figures.items():
        assert len(pd.read_csv(study / "figures" / f"{name}.csv")) > 1
        assert figure.get_figwidth() < 3.5
        assert min(text.get_size() for text in figure.findobj(Text)) >= 7
        for legend in figure.legends:
            for text, line in zip(legend.texts, legend.legend_handles, strict=True):
                method = re.sub(r" \w+=\S+", "", text.get_text())
                lines.setdefault(method, set()).add((line.get_color(), line.get_linestyle()))
    assert lines.keys() == {*METHODS.split(",")} and all(len(each) == 1 for each in lines.values())
    steps, seconds = figures["convergence"].axes
    assert (steps.get_xscale(), seconds.get_xlabel()) == ("log", "seconds")
    assert steps.get_ylabel() == seconds.get_ylabel() == "relative error"
    size = figures["size"].axes[0]
    assert (size.get_xscale(), size.get_yscale(), size.get_xlabel()) == ("log", "log", "size")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("packages", ["booktabs,graphicx", "graphicx"])
def test_every_table_and_figure_goes_into_a_paper_of_two_columns_unedited(study, packages):
    tables = [
        rf"\begin{{table}}\input{{{path.name}}}\end{{table}}" for path in study.glob("tables/*")
    ]
    figures = [
        rf"\includegraphics[width=\columnwidth]{{../figures/{path.name}}}"
        for path in study.glob("figures/*.pdf")
    ]
    preamble = rf"\documentclass[twocolumn]{{article}}\usepackage{{{packages}}}\parindent=0pt"
    paper = "\n\n".join([preamble, r"\begin{document}", *tables, *figures, r"\end{document}"])
    (study / "paper.tex").write_text(paper)
    command = ["pdflatex", "-halt-on-error", "-draftmode", "-output-directory=..", "../paper.tex"]
    result = subprocess.run(
        command, cwd=study / "tables", input="", capture_output=True, errors="replace"
    )
    assert result.returncode == 0 and r"Overfull \hbox" not in result.stdout, result.stdout[-1500:]
    means = (study / "tables" / "methods.tex").read_text()
    assert r"slow $\rho$" in means and r"\textbf" in means


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_no_table_shrinks_below_seven_points_in_a_column(study, tmp_path):
    shutil.copytree(study / "tables", tmp_path, dirs_exist_ok=True)
    tables = [rf"\input{{{path.name}}}" for path in tmp_path.glob("*.tex")]
    measure = r"\def\resizebox#1#2#3{\sbox0{#3}\typeout{wide \the\wd0}}"
    lines = [r"\documentclass{article}", measure, r"\begin{document}", *tables, r"\end{document}"]
    (tmp_path / "paper.tex").write_text("\n".join(lines))
    command = ["pdflatex", "-halt-on-error", "-draftmode", "paper.tex"]
    shown = subprocess.run(command, cwd=tmp_path, input="", capture_output=True, errors="replace")
    widths = list(map(float, re.findall(r"wide ([\d.]+)pt", shown.stdout)))
    assert len(widths) >= len(tables) and 8 * 229.5 / max(widths) > 7


# A frame can be narrower than the least window that the browser allows.
MEASURE = """<script>onload = () => document.body.textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => ({
    spills: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    scrolling: [...page.querySelectorAll(".table .scrolls")]
      .filter(box => box.scrollWidth > box.clientWidth).length,
    pictures: [...page.images].filter(image => image.naturalWidth).length,
    text: page.body.innerText,
  })))</script>"""


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_in_a_browser_the_page_fits_a_desktop_and_a_phone(study, tmp_path):
    page = html.escape((study / "report.html").read_text(encoding="utf-8"))
    frames = [f'<iframe width="{width}" srcdoc="{page}"></iframe>' for width in (1280, 360)]
    frames_file = tmp_path / "frames.html"
    frames_file.write_text('<meta charset="utf-8">' + "".join(frames) + MEASURE, encoding="utf-8")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [BROWSER, "--headless", "--no-sandbox", f"--user-data-dir={tmp_path}", *offline]
    shown = subprocess.run(
        [*command, "--dump-dom", frames_file.as_uri()],
        capture_output=True,
        encoding="utf-8",
        timeout=200,
    )
    desktop, phone = json.loads(html.unescape(re.search(r"<body>(.*)</body>", shown.stdout)[1]))
    assert not desktop["spills"] and not phone["spills"]
    assert not desktop["scrolling"] and phone["scrolling"]
    assert desktop["pictures"] == len(list(study.glob("figures/*.png")))
    assert (
        desktop["text"].startswith(TITLE) and "times the products of quick" in desktop["text"][:500]
    )
    caveat = "random sample"
    assert caveat in page and caveat not in desktop["text"]
