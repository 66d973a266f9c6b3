"""The command line: parse, call, print. Commands import the heavy modules only when they run."""

from lpx.cli.main import main

__all__ = ["main"]
