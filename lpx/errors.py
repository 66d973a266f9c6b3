"""The error that bad input raises, and help with wording it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The input cannot be used. The message names the cause; the command line exits with 2."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message that offers the nearest known name; empty if none is near."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    return f"; did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, suggesting the nearest that is."""
    names = {candidate.lower(): candidate for candidate in known}.values()
    hint = suggestion(name, names) or f"; known: {', '.join(names)}"
    return InputError(f"unknown {kind} {name!r}{hint}")
