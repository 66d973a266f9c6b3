"""Options that several commands share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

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
    click.option("--instances", metavar="N", help="Problems in each cell."),
    click.option("--size", metavar="N", help="Size of the problems: n, with 3n rows."),
    click.option("--seed", metavar="S", help="With its index, it fixes each problem."),
    click.option(
        "--set", "assignments", multiple=True, metavar="KEY=VALUE[,VALUE...]",
        help="Replace an axis or a parameter; several values make an axis, and so do "
        "log:FIRST:LAST:COUNT and lin:FIRST:LAST:COUNT. See `lpx list`.",
    ),
    plugin_option,
)  # fmt: skip
sweep_options = combined(
    click.argument("config", required=False),
    click.option("--out", type=PATH, metavar="DIR", help="Results.  [default: lpx-runs/NAME]"),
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
        help="End a run after the step in which it passes this.",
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
