"""Writes the pages that are made from the code: `python docs/generate.py`."""

import inspect
import re
import textwrap
from pathlib import Path

import lpx
from lpx.experiment.catalog import Catalog
from lpx.parameters import Parametrised, show

PARAMETERS = """<!-- Written by generate.py from the declarations in the code. -->
# Parameters

This page lists the parameters of every problem family and method. You can fix each in a config,
give it with `--set`, or make it an axis of the grid. `lpx list NAME` prints the same tables. Runs
that differ only in parameters marked * share their steps, so such an axis costs little.
"""
REFERENCE = """<!-- Written by generate.py from the docstrings in the code. -->
# Reference

This page describes every public name of the package `lpx`, and the objects that they return.
`help(lpx.sweep)` and the like print the same texts. For an introduction, read
[the Python interface](python.md).
"""
SECTION = re.compile(r"^([A-Z][a-z]+(?: [a-z]+)?):\n((?:(?:    .*)?\n)+)", re.MULTILINE)
ENTRY = re.compile(r"^(\S[^:\n]*): ((?:.*\n)(?:    .*\n)*)", re.MULTILINE)
TITLES = {"Args": "Arguments"}


def parameter_table(noun: str, kind: type[Parametrised]) -> str:
    lines = [f"## {noun} `{kind.name}`", "", kind.summary(), ""]
    lines += ["| parameter | default | meaning | range |", "|---|---|---|---|"]
    for name, declared in kind.parameters().items():
        star = r" \*" if declared.decision_only else ""
        meaning = declared.description.replace("|", r"\|").replace("*", r"\*")
        lines.append(
            f"| `{name}`{star} | {show(declared.default)} | {meaning} | {declared.allowed} |"
        )
    return "\n".join(lines) + "\n"


def parameters_page() -> str:
    families = [parameter_table("Family", kind) for kind in Catalog().families()]
    methods = [parameter_table("Method", kind) for kind in Catalog().methods()]
    return "\n".join([PARAMETERS, *families, *methods])


def markdown(docstring: str) -> str:
    def section(found: re.Match[str]) -> str:
        title, body = TITLES.get(found[1], found[1]), textwrap.dedent(found[2]).strip() + "\n"
        if title == "Example":
            return f"```pycon\n{body}```\n\n"
        if title in ("Arguments", "Attributes"):
            entries = [
                f"- `{name}`: {' '.join(text.split())}" for name, text in ENTRY.findall(body)
            ]
            return f"**{title}**\n\n" + "\n".join(entries) + "\n\n"
        return f"**{title}** {body}\n"

    return SECTION.sub(section, docstring + "\n").strip()


def call(name: str, function: object) -> str:
    """The signature without its types, which the descriptions give in words."""
    signature = inspect.signature(function)
    parameters = [
        each.replace(annotation=each.empty)
        for each in signature.parameters.values()
        if each.name not in ("self", "cls")
    ]
    return name + str(signature.replace(parameters=parameters, return_annotation=signature.empty))


def members(kind: type) -> list[str]:
    """The methods and properties that have a docstring and are not listed as attributes."""
    lines = []
    for name, member in vars(kind).items():
        listed = re.search(rf"^    (\w+, )*{name}\b.*:", inspect.getdoc(kind) or "", re.MULTILINE)
        described = hasattr(member, "__get__") and member.__doc__ and not inspect.isclass(member)
        if name.startswith("_") or listed or not described or "lpx's own use" in member.__doc__:
            continue
        shown = call(name, getattr(kind, name)) if callable(getattr(kind, name)) else name
        lines.append(f"- `{shown}`: {' '.join(member.__doc__.split())}")
    return lines


def entry(title: str, thing: object) -> str:
    parts = [f"## `{title}`"]
    if inspect.isfunction(thing):
        parts.append(
            f"```text\n{textwrap.fill(call(title, thing), 100, subsequent_indent='    ')}\n```"
        )
    parts.append(markdown(inspect.getdoc(thing) or ""))
    if inspect.isclass(thing) and (lines := members(thing)):
        parts += ["**Methods and properties**", "\n".join(lines)]
    return "\n\n".join(parts) + "\n"


def described() -> dict[str, object]:
    """Each function is followed by the class that it returns, unless that has a public name."""
    public = {f"lpx.{name}": getattr(lpx, name) for name in lpx.__all__}
    things = {}
    for title, thing in sorted(public.items(), key=lambda item: inspect.isclass(item[1])):
        things[title] = thing
        result = getattr(thing, "__annotations__", {}).get("return")
        own = inspect.isclass(result) and result.__module__.startswith("lpx.")
        if own and result not in public.values() and not inspect.isabstract(result):
            things[result.__name__] = result
    return things


def reference_page() -> str:
    return "\n".join([REFERENCE, *(entry(*item) for item in described().items())])


PAGES = {"parameters.md": parameters_page, "reference.md": reference_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        Path(__file__).with_name(name).write_text(page(), encoding="utf-8")
