"""The `lpx` command, and the one place where errors become exit codes."""

import atexit
import gc
import importlib
import importlib.util
import io
import logging
import os
import signal
import sys
from types import FrameType
from typing import Any, NoReturn

import click

from lpx import __version__
from lpx.cli.options import BAD_INPUT, INCOMPLETE, INTERRUPTED
from lpx.errors import InputError, suggestion
from lpx.runner import ONE_THREAD

# The module of each command, which is imported only when it is needed.
COMMANDS = {
    "sweep": "sweep",
    "run": "sweep",
    "generate": "sweep",
    "report": "folders",
    "status": "folders",
    "merge": "folders",
    "submit": "submit",
    "check": "check",
    "solve": "one_model",
    "explain": "one_model",
    "list": "list",
}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"lpx.cli.{COMMANDS[cmd_name]}")
        return getattr(module, f"{cmd_name}_command")

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        hint = (
            "" if args[0] in COMMANDS or args[0].startswith("-") else suggestion(args[0], COMMANDS)
        )
        if hint and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}{hint}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # for what the terminal's encoding lacks
            sys.stdout.reconfigure(errors="backslashreplace")
        previous = signal.signal(signal.SIGTERM, _interrupt)
        log, handler = logging.getLogger("lpx"), _ToStderr()
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        try:
            return super().invoke(ctx)
        except InputError as error:
            _fail(ctx, f"error: {error}", BAD_INPUT)
        except KeyboardInterrupt as interrupt:
            _fail(ctx, _with_notes("interrupted", interrupt), INTERRUPTED)
        except BrokenPipeError:
            raise  # click ends quietly, as after `| head`
        except (OSError, MemoryError) as error:
            _fail(ctx, _with_notes(f"error: {str(error) or 'out of memory'}", error), INCOMPLETE)
        finally:
            log.removeHandler(handler)
            signal.signal(signal.SIGTERM, previous)


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        prefix = "lpx: " if record.levelno >= logging.WARNING else ""
        with tqdm.external_write_mode(sys.stderr, nolock=True):  # above the bar, if there is one
            click.echo(prefix + record.getMessage(), err=True)


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    """A batch system's SIGTERM gets the same orderly end as Ctrl-C."""
    raise KeyboardInterrupt


def _with_notes(message: str, error: BaseException) -> str:
    return "; ".join([message, *getattr(error, "__notes__", [])])


def _fail(ctx: click.Context, message: str, code: int) -> NoReturn:
    click.echo(f"lpx: {message}", err=True)
    ctx.exit(code)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="lpx")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Experiments on penalty and barrier methods in linear programming.

    \b
    Start with:  lpx sweep popov2022 --instances 2
    Exit codes:  0 complete, 1 incomplete, 2 bad input, 130 interrupted
    """
    _start_up(ctx.invoked_subcommand)


# `scipy.sparse` imports all of NumPy's names, and with them these two, which lpx never uses.
_UNUSED = ("f2py", "testing")


def _start_up(command: str | None) -> None:
    """What the command does to its process before NumPy loads. `import lpx` does none of it."""
    if "numpy" in sys.modules:  # the process is somebody else's
        return
    # Only the solve of a single LP could use more threads.
    if not (command == "solve" and any(map(os.environ.get, ONE_THREAD))):
        os.environ.update(ONE_THREAD)
    atexit.register(gc.freeze)  # a last collection would free nothing that matters
    if not {"-h", "--help"} & {*sys.argv}:
        # Many commands spend longer starting than computing.
        gc.set_threshold(200_000)
        for name in _UNUSED:
            _defer(name)


def _defer(name: str) -> None:
    """That part of NumPy will load when it is first touched."""
    import numpy

    spec = None if name in vars(numpy) else importlib.util.find_spec(f"numpy.{name}")
    if spec and spec.loader:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(numpy, name, module)
