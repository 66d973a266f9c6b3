from collections.abc import Sequence
from pathlib import Path

import click

from lpx.cli.options import complete_listed, plugin_option
from lpx.errors import unknown
from lpx.parameters import Parameter, Parametrised, show


@click.command("list")
@click.argument("name", required=False, shell_complete=complete_listed)
@plugin_option
def list_command(name: str | None, plugins: Sequence[Path]) -> None:
    """Show the configs, families, methods and parameters.

    With NAME, show that one alone. A config is printed whole, to be saved and edited:
    `lpx list popov2022 > mine.toml`.
    """
    from lpx.experiment.catalog import Catalog
    from lpx.experiment.config import built_in_configs, read_config

    catalog, configs = Catalog.with_plugins(plugins), built_in_configs()
    own = [kind.name for plugin in catalog.plugins for kind in plugin.classes]
    if name in configs and name not in own:
        click.echo(configs[name].read_text(encoding="utf-8"), nl=False)
        return
    groups: dict[str, Sequence[type[Parametrised]]] = {
        "Families": catalog.families(),
        "Methods": catalog.methods(),
    }
    if name is not None:
        kinds = {kind.name: kind for group in groups.values() for kind in group}
        if name not in kinds:
            raise unknown("config, family or method", name, [*configs, *kinds])
        click.echo(_describe(kinds[name]))
        return
    titles = [[config, read_config(path).get("title", str, "")] for config, path in configs.items()]
    click.echo(f"Configs\n\n{_columns(titles, '  ')}")
    for heading, group in groups.items():
        click.echo("\n\n".join([f"\n{heading}", *map(_describe, group)]))


def _describe(kind: type[Parametrised]) -> str:
    from lpx.methods.base import form_of

    form = f" (form: {taken})" if (taken := form_of(kind)) else ""
    source = f" [{source}]" if (source := getattr(kind, "source", "")) else ""
    parameters = [
        [name, show(declared.default), f"{declared.description} ({_remarks(declared)})"]
        for name, declared in kind.parameters().items()
    ]
    return f"  {kind.name}: {kind.summary()}{form}{source}\n{_columns(parameters, '    ')}"


def _remarks(declared: Parameter) -> str:
    return declared.allowed + "; its values are repetitions" * declared.repeat


def _columns(rows: list[list[str]], indent: str) -> str:
    from tabulate import tabulate

    lines = tabulate(rows, tablefmt="plain", disable_numparse=True).splitlines()
    return "\n".join(indent + line for line in lines)
