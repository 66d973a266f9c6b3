"""What the commands share: exit codes, options, and what the Tab key offers for them."""

import contextlib
import io
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.shell_completion import BashComplete, CompletionItem, add_completion_class

from lpx.errors import InputError
from lpx.parameters import Parameter, show

if TYPE_CHECKING:
    from lpx.experiment.catalog import Catalog
    from lpx.runner.request import Request

INCOMPLETE = 1
BAD_INPUT = 2
INTERRUPTED = 130

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
PATH = click.Path(path_type=Path)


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


def complete_configs(
    ctx: click.Context, _: click.Parameter, typed: str
) -> list[str | CompletionItem]:
    """Built-in names and TOML files. Where none fits, the shell goes on with any path."""
    from lpx.experiment.config import built_in_configs, load_configs

    names = [*built_in_configs(), *map(str, Path().glob("*.toml"))]
    if ":" in typed:
        with contextlib.suppress(InputError):
            names = [part.reference for part in load_configs(typed.rpartition(":")[0])]
    found = _starting(typed, names)
    return [*found] or [CompletionItem(typed, type="file")]


def complete_methods(ctx: click.Context, _: click.Parameter, typed: str) -> list[str]:
    return _starting(typed, [kind.name for kind in _catalog(ctx).methods()])


def complete_listed(ctx: click.Context, _: click.Parameter, typed: str) -> list[str]:
    from lpx.experiment.config import built_in_configs

    catalog = _catalog(ctx)
    kinds = [*catalog.families(), *catalog.methods()]
    return _starting(typed, [*built_in_configs(), *(kind.name for kind in kinds)])


def complete_settings(ctx: click.Context, _: click.Parameter, typed: str) -> list[str]:
    """`KEY=`, and then the values of a key that has only a few."""
    choices = _choices(ctx)
    key, equals, values = typed.partition("=")
    if not equals:
        return _starting(typed, [f"{name}=" for name in choices])
    chosen = typed.removesuffix(values.rpartition(",")[2])
    return _starting(typed, [chosen + value for value in choices.get(key, [])])


def _choices(ctx: click.Context) -> dict[str, list[str]]:
    """The keys that the command takes, as far as it is typed, each with its values."""
    catalog = _catalog(ctx)
    all_methods = {kind.name: kind for kind in catalog.methods()}
    all_families = {kind.name: kind for kind in catalog.families()}
    if "method_name" in ctx.params:  # of `lpx solve`
        names, general = [ctx.params["method_name"]], {}
    else:
        names, labels = _in_sweep(ctx, catalog)
        general = {"method": [*labels, *all_methods], "family": [*all_families]}
        general |= {"instances": [], "seed": []}
    kinds = all_families | all_methods
    chosen = [kinds[name] for name in names if name in kinds] or kinds.values()
    return general | {key: _values(p) for kind in chosen for key, p in kind.parameters().items()}


def _in_sweep(ctx: click.Context, catalog: "Catalog") -> tuple[list[str], list[str]]:
    """The names of its families and methods, and the methods' labels. Empty if it cannot tell."""
    from lpx.experiment.resolve import Overrides, resolve

    # While an option lacks its value, click leaves the arguments unassigned.
    config = ctx.params.get("config") or next(iter(ctx.args), None)
    with contextlib.suppress(InputError):
        request = make_request(config, None, ctx.params.get("assignments") or (), ())
        if config or "method" in request.settings:
            found = [resolve(c, Overrides(request.settings), catalog) for c in request.configs()]
            names = [part.name for experiment in found for part in experiment.components]
            return names, [method.label for experiment in found for method in experiment.methods]
    return [], []


def _values(declared: Parameter) -> list[str]:
    return [
        show(v) for v in ((True, False) if type(declared.default) is bool else declared.choices)
    ]


def _catalog(ctx: click.Context) -> "Catalog":
    from lpx.experiment.catalog import Catalog

    # The shell would take what a plug-in prints for completions.
    with contextlib.suppress(InputError), contextlib.redirect_stdout(io.StringIO()):
        return Catalog.with_plugins(ctx.params.get("plugins") or ())
    return Catalog()


def _starting(typed: str, words: list[str]) -> list[str]:
    return [word for word in dict.fromkeys(words) if word.startswith(typed)]


@add_completion_class
class _Bash(BashComplete):
    """Bash cuts `method=rosen` and `ci:part` into three words, and replaces only the last."""

    source_template = BashComplete.source_template.replace(
        "    return 0", "    [[ ${COMPREPLY[0]} == *= ]] && compopt -o nospace\n    return 0"
    )
    _kept = ""

    def get_completion_args(self) -> tuple[list[str], str]:
        before, last = super().get_completion_args()
        words: list[str] = []
        for previous, word in zip(["", *before], [*before, last], strict=True):
            if words and {previous, word} & {"=", ":"}:
                words[-1] += word
            else:
                words.append(word)
        self._kept = words[-1] if last in ("=", ":") else words[-1].removesuffix(last)
        return words[:-1], words[-1]

    def format_completion(self, item: CompletionItem) -> str:
        return f"{item.type},{item.value.removeprefix(self._kept)}"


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
        shell_complete=complete_settings,
        help="Set a parameter (see `lpx list`), or the method. Several values make an axis, "
        "and so do log:FIRST:LAST:COUNT and lin:FIRST:LAST:COUNT.",
    ),
    plugin_option,
)  # fmt: skip
sweep_options = combined(
    click.argument("config", required=False, shell_complete=complete_configs),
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
