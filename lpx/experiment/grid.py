"""Sharing out a config's axes and the user's settings among the family and the methods."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from typing import Any, TypeAlias

from lpx.errors import InputError, unknown
from lpx.experiment.catalog import Catalog, is_built_in
from lpx.experiment.config import Section
from lpx.experiment.definition import Component, Grid, points
from lpx.parameters import Parameter, Parametrised, Value, show
from lpx.problems.base import Family

Settings: TypeAlias = Mapping[str, Sequence[object]]
_COLUMNS = ("problem", "method", "status", "steps", "error", "violation", "seconds", "message")
# Parameters of built-in methods whose names were free when the first plug-ins were written.
_ADDED_LATER = {"scaling", "precision"}


@dataclass
class Draft:
    """A family or a method whose settings are not yet checked."""

    kind: type[Parametrised]
    label: str
    settings: dict[str, Any]
    withheld: set[str] = field(default_factory=set)
    """Parameters that keep their defaults, because a plug-in means something else by the name."""

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: p for name, p in self.kind.parameters().items() if name not in self.withheld}

    def declares(self, name: str) -> bool:
        return name in self.parameters

    def component(self, catalog: Catalog) -> Component:
        declared = self.parameters
        for name, value in self.settings.items():
            if isinstance(value, list) or is_range(value, declared[name]):
                raise InputError(f"{name} has a list of values; an axis belongs in [grid]")
        return Component(
            name=self.kind.name,
            label=self.label,
            revision=catalog.revision(self.kind),
            defaults={name: parameter.default for name, parameter in declared.items()},
            settings={name: declared[name].check(name, v) for name, v in self.settings.items()},
        )


def check_names(names: Iterable[str], place: str, known: list[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown(f"key in {place}", name, known)


def make_grid(section: Section, settings: Settings, drafts: list[Draft], *, replaced: bool) -> Grid:
    """The checked axes. Those `settings` that are no axis go into the settings of `drafts`.

    Problems or methods that the user has `replaced` take their axes with them.
    """
    axes = {name: v if isinstance(v, list) else [v] for name, v in section.entries.items()}
    _yield_to_plugins(drafts, {**axes, **settings})
    declared = {name: p for draft in drafts for name, p in draft.parameters.items()}
    if replaced:
        axes = {name: values for name, values in axes.items() if name in declared}
    check_names(axes, "[grid]", list(declared))
    for draft in drafts:
        for name in axes.keys() & draft.settings.keys():
            raise InputError(f"{name} is both an axis in [grid] and fixed for {draft.kind.name}")
    axes = {name: expand(name, values, declared[name]) for name, values in axes.items()}
    for name in filter(declared.__contains__, settings):
        values = expand(name, settings[name], declared[name])
        if name in axes or len(values) != 1:
            axes[name] = values
        for draft in (draft for draft in drafts if draft.declares(name)):
            draft.settings.pop(name, None)
            if name not in axes:
                draft.settings[name] = values[0]
    return {name: _axis(name, values, declared[name]) for name, values in axes.items()}


def _yield_to_plugins(drafts: list[Draft], given: Settings) -> None:
    """Leave a shared name to the plug-in, if the values cannot be meant for lpx's method too."""
    for name in _ADDED_LATER & given.keys():
        owners = [draft for draft in drafts if draft.declares(name)]
        plugged_in = [draft for draft in owners if not is_built_in(draft.kind)]
        of_family = any(issubclass(draft.kind, Family) for draft in plugged_in)
        for draft in owners:
            choices = draft.parameters[name].choices
            foreign = of_family or any(value not in choices for value in given[name])
            if plugged_in and foreign and is_built_in(draft.kind) and name not in draft.settings:
                draft.withheld.add(name)


def _axis(name: str, given: list[object], declared: Parameter) -> list[Value]:
    if name in _COLUMNS:
        raise InputError(f"{name} cannot be an axis: runs.csv has a column of that name")
    if not given:
        raise InputError(f"axis {name} is empty")
    values: dict[Value, None] = {}
    for value in (declared.check(name, entry) for entry in given):
        if value in values:
            raise InputError(f"axis {name} has the value {show(value)} twice")
        values[value] = None
    return list(values)


def check_combinations(drafts: list[Draft], grid: Grid) -> None:
    """A class may refuse values that are each in range but do not go together."""
    for draft in drafts:
        for point in points({axis: v for axis, v in grid.items() if draft.declares(axis)}):
            draft.kind.from_values(draft.settings | point)


DIGITS = 3
MOST_VALUES = 10_000


def is_range(entry: object, declared: Parameter) -> bool:
    """To a parameter that takes text, "log:1:2:3" is a value like any other."""
    numeric = type(declared.default) in (int, float)
    return numeric and isinstance(entry, str) and entry.strip().lower().startswith(("log:", "lin:"))


def expand(name: str, entries: Iterable[object], declared: Parameter) -> list[object]:
    """The entries, with the values of each range in its place."""
    values: list[object] = []
    for entry in entries:
        values += _values(name, str(entry), declared) if is_range(entry, declared) else [entry]
    return values


def _values(name: str, text: str, declared: Parameter) -> list[float]:
    spacing, first, last, count = _parse(name, text)
    values = [_rounded(exact) for exact in _spaced(spacing, first, last, count)]
    if isinstance(declared.default, int):
        values = [math.floor(value + 0.5) for value in values]
    if len(set(values)) < count:
        twice = next(a for a, b in itertools.pairwise(values) if a == b)
        raise InputError(
            f"{name}={text} gives {show(twice)} twice, once its values are rounded; "
            "ask for fewer, or list them"
        )
    return values


def _parse(name: str, text: str) -> tuple[str, Decimal, Decimal, int]:
    spacing, *fields = (field.strip() for field in text.lower().split(":"))
    try:
        first, last, count = map(float, fields)
    except ValueError:
        raise InputError(
            f"{name}={text} must be {spacing}:FIRST:LAST:COUNT, as in {spacing}:0.01:10:7"
        ) from None
    if not (count.is_integer() and 2 <= count <= MOST_VALUES):
        raise InputError(f"{name}={text} needs a whole count from 2 to {MOST_VALUES:,}")
    if not (abs(first) < 1e308 and abs(last) < 1e308):
        raise InputError(f"{name}={text} needs finite ends")
    if spacing == "log" and min(first, last) <= 0:
        raise InputError(f"{name}={text} needs ends > 0")
    return spacing, Decimal(repr(first)), Decimal(repr(last)), int(count)


def _spaced(spacing: str, first: Decimal, last: Decimal, count: int) -> list[Decimal]:
    """In decimals, so that lin:-0.1:0.2:4 holds 0, and no platform's `pow` decides a run's key."""
    n = count - 1
    with localcontext(Context(prec=40)):
        if spacing == "lin":
            return [(first * (n - i) + last * i) / n for i in range(count)]
        return [first * (last / first) ** (Decimal(i) / n) for i in range(count)]


def _rounded(exact: Decimal) -> float:
    """Guard digits go first: a tie must fall the same way in every grid that holds it."""
    return float(Context(DIGITS, ROUND_HALF_UP).plus(Context(30).plus(exact)))
