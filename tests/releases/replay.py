"""Run the examples of a page with whichever lpx is on the path, and say what they do.

A page runs from top to bottom in the working folder, as in tests/test_docs.py. The result is its
*facts*: pairs of a name and a value, for all that a user's program could rely on. This file runs
under every release, so it may use only what was public in the first.

`python replay.py WORK PAGE...` runs each page in WORK/NAME, and writes WORK/facts.json.
"""

import contextlib
import csv
import inspect
import io
import json
import re
import shlex
import sys
from pathlib import Path

import click
import numpy as np
import pandas as pd
from click.testing import CliRunner

import lpx
from lpx.cli import main

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# Of a result's other fields only the presence is a promise: wording and effort may change.
ANSWERS = {"status", "success", "outcome", "kind", "fun", "objective", "x"}


def interface():
    """The public names with their arguments and members, and the commands with their flags."""
    for name in lpx.__all__:
        value = getattr(lpx, name)
        yield from present(f"lpx.{name}", public(dir(value)))
        with contextlib.suppress(ValueError):  # an exception has no signature
            for place, argument in enumerate(inspect.signature(value).parameters.values()):
                fact = f"lpx.{name}({argument.name})"
                if argument.kind == argument.POSITIONAL_OR_KEYWORD:
                    yield f"{fact} has the place", place
                if argument.default is not argument.empty:
                    yield f"{fact} is optional", True
    context = click.Context(main)
    for name in main.list_commands(context):
        options = [p for p in main.get_command(context, name).params if isinstance(p, click.Option)]
        yield from present(f"lpx {name}", [flag for option in options for flag in option.opts])


def examples(page, closing_report=False):
    """A report takes long to draw, so one that ends the page is drawn only if asked for."""
    steps = []
    for number, (language, code) in enumerate(BLOCK.findall(page.read_text(encoding="utf-8"))):
        if language == "python":
            steps.append((f"block {number}", code))
        elif language == "console":
            entries = re.split(r"^\$ ", code.replace("\\\n", ""), flags=re.MULTILINE)[1:]
            steps += [entry.partition("\n")[::2] for entry in entries]
    if steps[-1][0].startswith("lpx report") and not closing_report:
        steps.pop()
    namespace = {"__name__": "__main__"}
    for line, text in steps:
        yield from (
            program(line, text, namespace) if line.startswith("block") else command(line, text)
        )
    for manifest in sorted(Path().rglob("manifest.json")):
        yield from results_folder(manifest.parent)


def program(label, code, namespace):
    before = dict(namespace)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(code, "example", "exec"), namespace)
    except Exception as error:
        yield f"{label} runs", repr(error)
        return
    yield f"{label} runs", True
    for name, value in list(namespace.items()):
        if value is not before.get(name):
            yield from fields(f"{label}: {name}", value)


def command(line, below):
    name, *words = shlex.split(line, comments=True)
    if name == "cat":
        Path(words[0]).write_text(below, encoding="utf-8")
        return
    words, target = (words[:-2], words[-1]) if ">" in words else (words, None)
    if (made := input_made_by(words, target)) and Path(made).exists():
        return  # the release has left it here, and its version is the one to test
    label = " ".join([name, *words])
    result = CliRunner().invoke(main, words)
    failure = (
        f"exit {result.exit_code}: {' '.join(result.output.split())[-400:]} {result.exception!r}"
    )
    yield f"{label} runs", result.exit_code == 0 or failure
    if target:
        Path(target).write_text(result.stdout, encoding="utf-8")
    if "--json" in words and result.exit_code == 0:
        yield from fields(label, json.loads(result.stdout), is_result=True)


def input_made_by(words, target):
    """The config, baseline or problems that a command writes for later ones to read."""
    if words[0] == "generate":
        return words[words.index("--out") + 1]
    return words[words.index("--baseline") + 1] if "--update" in words else target


def fields(label, value, is_result=False):
    """Those of a table, or of an object that lpx has returned."""
    if isinstance(value, pd.DataFrame):
        yield from present(label, value.columns)
    elif is_result or re.match(r"lpx\.|scipy\.optimize\._optimize", type(value).__module__):
        names = public(value if isinstance(value, dict) else dir(value))
        # A class method makes the object, and is no part of what it offers.
        makers = dict(inspect.getmembers(type(value), inspect.ismethod))
        yield from present(label, [name for name in names if name not in makers])
        for name in sorted(ANSWERS.intersection(names)):
            answer = value[name] if isinstance(value, dict) else getattr(value, name)
            if isinstance(answer, np.generic | np.ndarray):
                answer = answer.tolist()
            if not callable(answer):
                yield f"{label}.{name} is", answer


def results_folder(folder):
    yield from present(folder, [path.name for path in folder.glob("*.*")])
    if not (folder / "runs.csv").exists():
        return
    with (folder / "runs.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    yield from present(folder / "runs.csv", header)
    status, steps = header.index("status"), header.index("steps")
    for row in rows:
        yield f"{folder}: {' '.join(row[:status])} ends", f"{row[status]} {row[steps]}"


def present(owner, names):
    return ((f"{owner} has {name}", True) for name in names)


def public(names):
    return [name for name in names if not name.startswith("_")]


if __name__ == "__main__":
    work, *pages = (Path(word).resolve() for word in sys.argv[1:])
    facts = {"lpx": lpx.__file__, "interface": dict(interface())}
    for page in pages:
        with contextlib.chdir(work / page.stem):
            facts[page.stem] = dict(examples(page))
    (work / "facts.json").write_text(json.dumps(facts, indent=1))
