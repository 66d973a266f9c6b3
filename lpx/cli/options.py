"""Options that several commands share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lpx.cli import completion
from lpx.errors import InputError

if TYPE_CHECKING:
    from lpx.runner.request import Request

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PATH = click.Path(path_type=Path)


def combined(*decorators: Decorator) -> Decorator:
    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


plugin_option = click.option(
    "--plugin", "plugins", multiple=True, type=PATH, metavar="FILE.py",
    help="Load your own methods and families from this file.",
)  # fmt: skip
jobs_option = click.option(
    "--jobs", "-j", type=int, metavar="N",
    help="Worker processes; -1 is all cores.  [default: what CPUs, memory and batch job allow]",
)  # fmt: skip
family_options = combined(
    click.option("--instances", metavar="N", help="How many problems to generate for each cell."),
    click.option("--size", metavar="N", help="The size of the problems, as in --set size=N."),
    click.option("--seed", metavar="S", help="The seed from which the problems are drawn."),
    click.option(
        "--set", "assignments", multiple=True, metavar="KEY=VALUE[,VALUE...]",
        shell_complete=completion.settings,
        help="Set a parameter (see `lpx list`), or the method. Several values make an axis, "
        "and so do log:FIRST:LAST:COUNT and lin:FIRST:LAST:COUNT.",
    ),
    plugin_option,
)  # fmt: skip
sweep_options = combined(
    click.argument("config", required=False, shell_complete=completion.configs),
    click.option(
        "--out", type=PATH, metavar="DIR", help="The results folder.  [default: lpx-runs/NAME]"
    ),
    family_options,
    click.option(
        "--problem", "problems", multiple=True, type=PATH, metavar="FILE",
        help="Sweep this file, or the files of this folder, in place of generated problems.",
    ),
    click.option(
        "--digits", metavar="K[,K...]",
        help="Note the steps and seconds at which each run first has K correct digits.",
    ),
    click.option(
        "--time-limit", type=float, default=float("inf"), metavar="SECONDS",
        help="End a run after the step in which its time passes this limit.",
    ),
)  # fmt: skip


def make_request(
    config: str | None,
    out: Path | None,
    assignments: Iterable[str],
    plugins: Iterable[Path],
    problems: Iterable[Path] = (),
    digits: str | None = None,
    **flags: str | None,
) -> "Request":
    from lpx.runner.request import Request, gather_settings

    settings = gather_settings(parse_settings(assignments), **flags)
    return Request(config, out, settings, list(problems), list(plugins), digits)


def parse_settings(assignments: Iterable[str]) -> dict[str, str]:
    """The text after the equals sign, by key."""
    settings: dict[str, str] = {}
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"--set takes KEY=VALUE, not {assignment!r}")
        if key in settings:
            raise InputError(f"--set gives {key} twice")
        settings[key] = value
    return settings
