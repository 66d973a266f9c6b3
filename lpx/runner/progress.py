"""Progress on stderr: a bar on a terminal or in a notebook, a plain line now and then in a log."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterator

from tqdm import tqdm

log = logging.getLogger(__name__)
LOG_EVERY_SECONDS = 30.0
NOTEBOOK_COLUMNS = 90
_BAR = "{desc} {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} runs, {elapsed}, {remaining} left"


@contextlib.contextmanager
def progress(name: str, total: int) -> Iterator[Callable[[int], object]]:
    """Yields a function that takes the number of runs just finished."""
    terminal = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    if terminal or _wanted_in_notebook():
        shape = {"dynamic_ncols": True} if terminal else {"ncols": NOTEBOOK_COLUMNS}
        with tqdm(total=total, desc=name, bar_format=_BAR, smoothing=0, **shape) as bar:
            yield bar.update
        return
    began = last_line = time.monotonic()
    done = 0

    def advance(count: int) -> None:
        nonlocal done, last_line
        done, now = done + count, time.monotonic()
        if done == total:
            log.info("%s: %d/%d runs in %s", name, done, total, duration(now - began))
        elif now - last_line >= LOG_EVERY_SECONDS:
            left = duration((now - began) * (total - done) / done)
            log.info("%s: %d/%d runs, about %s left", name, done, total, left)
            last_line = now

    yield advance


def _wanted_in_notebook() -> bool:
    """It is, unless the user has raised the level of lpx's logger."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") and logging.getLogger("lpx").level <= logging.INFO


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:,.1f} h"
