"""What `lpx solve` and `lpx explain` share: options, the model's file, and the line of progress."""

import logging
import math
import shutil
import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Self

import click

from lpx.cli.options import PATH, combined
from lpx.errors import InputError

if TYPE_CHECKING:
    from lpx.problems.general import GeneralLP

log = logging.getLogger(__name__)

QUIET_SECONDS = 2.0
_REDRAW_SECONDS = 0.25


def _positive(ctx: click.Context, option: click.Parameter, seconds: float) -> float:
    if not seconds > 0:  # NaN too
        raise click.BadParameter(f"{seconds:g} is not a positive number of seconds")
    return seconds


model_options = combined(
    click.argument("file", type=PATH),
    click.option(
        "--sense", type=click.Choice(["max", "min"], case_sensitive=False),
        help="Maximise or minimise, whatever the file says.",
    ),
    click.option(
        "--time-limit", type=float, default=math.inf, callback=_positive, metavar="SECONDS",
        help="Stop then, and print what is known. So does Ctrl-C.",
    ),
    click.option("--json", "as_json", is_flag=True, help="Print the result as one JSON object."),
)  # fmt: skip


def check_output(path: Path, model: Path, lp: "GeneralLP") -> None:
    from lpx.files.read_write import check_writable

    if path.exists() and path.samefile(model):
        raise InputError(f"--write {path} would replace the model; choose another name")
    check_writable(path, lp)


def introduce(file: Path, lp: "GeneralLP", as_json: bool) -> None:
    from lpx.solver.output import model_text

    for note in lp.notes:
        log.warning("warning: %s: %s", file, note)
    if not as_json:
        click.echo(model_text(str(file), lp) + "\n")


class Ticker:
    """On a terminal, a line that says what long work is doing. It is erased at the end.

    A thread draws it, so that the clock runs on through a long step.
    """

    def __init__(self, text: str, wanted: bool = True) -> None:
        self._text, self._shown, self._done = (
            text,
            wanted and sys.stderr.isatty(),
            threading.Event(),
        )
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def show(self, text: str) -> None:
        self._text = text

    def __enter__(self) -> Self:
        if self._shown:
            self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        if self._shown:
            self._thread.join()

    def _draw(self) -> None:
        began, pause, width = time.perf_counter(), QUIET_SECONDS, 0
        while not self._done.wait(pause):
            line = f"{time.perf_counter() - began:.0f} s: {self._text}"
            line = line[: shutil.get_terminal_size().columns - 3]
            click.echo(f"\r{line:{width}}", nl=False, err=True)
            pause, width = _REDRAW_SECONDS, max(width, len(line))
        if width:  # with the ^C that the terminal may have added
            click.echo(f"\r{'':{width + 2}}\r", nl=False, err=True)
