"""The `--set KEY=VALUE` option."""

from collections.abc import Iterable

from lpx.errors import InputError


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
