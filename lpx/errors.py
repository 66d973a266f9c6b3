"""The error that bad input raises, and help with wording messages."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """The `ValueError` that lpx raises for input that it cannot use.

    Its message names the cause. The command line prints that message and exits with 2.

    Example:
        >>> import lpx
        >>> try:
        ...     lpx.generate("popov", seed=-1)
        ... except lpx.InputError as error:
        ...     print(error)
        seed must be an integer >= 0, not -1
    """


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


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(phrases: Iterable[str]) -> str:
    """Such as "a, b and c"; empty for none."""
    *first, last = list(phrases) or [""]
    return f"{', '.join(first)} and {last}" if first else last
