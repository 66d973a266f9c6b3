from pathlib import Path
from typing import Any

import click

from lpx.cli.options import PATH, family_options, make_request


@click.command("generate")
@click.argument("config")
@click.option("--out", type=PATH, metavar="DIR", required=True, help="Folder for the files.")
@click.option(
    "--format", "suffix", type=click.Choice(["mat", "npz", "mps"]), default="mat", show_default=True
)
@family_options
def command(suffix: str, out: Path, **options: Any) -> None:
    """Write the problems of a config to files.

    They are the problems that `lpx sweep CONFIG` solves, under the same names.
    """
    from lpx.runner.single import export_problems

    for sweep in make_request(out=out, **options).sweeps():
        for path in export_problems(sweep, suffix):
            click.echo(path)
