"""The manual's examples print what it shows, its links lead somewhere, its made pages are current.

A page is run from top to bottom in one empty folder: each `python` block, and each `$` line of a
`console` block. `$ cat FILE` makes that file from the lines below it. `sh` blocks are not run.
What stands below another command, or in an `output` block after a `python` one, must be printed.
"""

import doctest
import inspect
import io
import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from docs import generate
from tests.shown_output import matches
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def assert_shown(example, shown, printed):
    if shown.strip():
        assert matches(shown, printed), f"{example}\nshows:\n{shown}\nbut prints:\n{printed}"


def run_session(lpx, session):
    for entry in re.split(r"^\$ ", session.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
        command, _, below = entry.partition("\n")
        program, *words = shlex.split(command, comments=True)
        if program == "cat":
            Path(words[0]).write_text(below, encoding="utf-8")
            continue
        assert program == "lpx", command
        redirected = ">" in words
        result = lpx(*(words[:-2] if redirected else words))
        assert result.exit_code == 0, f"{command}\n{result.output}"
        assert_shown(command, below, result.stderr if redirected else result.output)
        if redirected:
            Path(words[-1]).write_text(result.stdout, encoding="utf-8")


@each_page
def test_the_examples_run(page, lpx):
    Path("experiments").symlink_to(ROOT / "experiments")
    names, printed = {}, io.StringIO()
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            with redirect_stdout(printed := io.StringIO()):
                exec(compile(code, str(page), "exec"), names)
        elif language == "output":
            assert_shown("a python block", code, printed.getvalue())
        elif language == "console":
            run_session(lpx, code)


@pytest.mark.parametrize(
    ("shown", "printed", "same"),
    [
        ("29 steps in 0.3 s", "29 steps in 12.5 s", True),
        ("29 steps", "30 steps", False),
        ("objective -464.753", "objective   -464.754", True),
        ("objective -464.75", "objective -46.28", False),
        ("violation 2e-13", "violation 0", True),
        ("seconds\n0.25 7", "seconds\n0.5 7", True),
        ("seconds\n0.25 7", "seconds\n0.25 8", False),
        ("a\n...\nc", "a\nc\nb\nc", True),
        ("a", "a\nb", False),
        ("converged", "stalled", False),
    ],
)
def test_shown_output_may_differ_in_times_and_last_digits_only(shown, printed, same):
    assert matches(shown, printed) == same


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_the_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)\s]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("name", generate.PAGES)
def test_a_made_page_is_current(name):
    stored = (ROOT / "docs" / name).read_text(encoding="utf-8")
    assert stored == generate.PAGES[name](), "run python docs/generate.py"


@pytest.mark.parametrize("name", generate.described())
def test_a_public_name_has_an_example_that_runs_and_describes_its_arguments(name, lpx):
    thing = generate.described()[name]
    text = inspect.getdoc(thing)
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert tried and not failed
    if inspect.isfunction(thing):
        described = re.findall(
            r"\w+", " ".join(re.findall(r"^    (\S[^:\n]*):", text, re.MULTILINE))
        )
        assert set(inspect.signature(thing).parameters) <= set(described)
        assert "Returns:" in text
