"""Sharing out a config's axes and the user's settings among the family and the methods."""

import itertools
import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Context, Decimal, localcontext
from typing import Any, Self, TypeAlias

from lpx.errors import InputError, unknown
from lpx.experiment.catalog import Catalog, is_built_in, was_added_later
from lpx.experiment.definition import Component, Grid
from lpx.parameters import Parameter, Parametrised, show
from lpx.problems.base import Family

log = logging.getLogger(__name__)
Settings: TypeAlias = Mapping[str, Sequence[object]]
Declared: TypeAlias = Mapping[str, Parameter]
RANGE_DIGITS, LONGEST_RANGE = 3, 10_000
_COLUMNS = ("problem", "method", "status", "steps", "error", "violation", "seconds", "message")
# The second release added these, and shared them with a plug-in wherever the values suited both.
_SHARED_IF_SUITABLE = ("scaling", "precision")


@dataclass
class Draft:
    """A family or a method whose values are not yet checked."""

    kind: type[Parametrised]
    label: str
    settings: dict[str, Any]
    axes: dict[str, Any] = field(default_factory=dict)
    """Those of this method alone."""
    withheld: set[str] = field(default_factory=set)
    """Parameters that keep their defaults, because a plug-in means something else by the name."""

    @classmethod
    def of_method(cls, kind: type[Parametrised], label: str, entries: dict[str, Any]) -> Self:
        """A list or a range in a method's table is an axis."""
        _check_once(entries, f"method {label}")
        axes = {k: v for k, v in entries.items() if _is_axis(k, v, kind.parameters())}
        return cls(kind, label, {k: v for k, v in entries.items() if k not in axes}, axes)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {name: p for name, p in self.kind.parameters().items() if name not in self.withheld}

    @property
    def given(self) -> list[str]:
        """The parameters that its own table names."""
        return names_in([*self.settings, *self.axes])

    def declares(self, name: str) -> bool:
        return name in self.kind.parameters() and name not in self.withheld

    def component(self, catalog: Catalog, settings: Settings) -> Component:
        declared = self.parameters
        for name, value in self.settings.items():
            if _is_axis(name, value, declared):
                raise InputError(f"{name} has a list of values; an axis belongs in [grid]")
        return Component(
            name=self.kind.name,
            label=self.label,
            revision=catalog.revision(self.kind),
            defaults={name: parameter.default for name, parameter in declared.items()},
            settings={name: declared[name].check(name, v) for name, v in self.settings.items()},
            grid=_checked_grid(self.axes, settings, declared),
            repeats=[name for name, parameter in declared.items() if parameter.repeat],
            step_kind=_step_kind(self.kind),
        )


def _step_kind(kind: type[Parametrised]) -> str:
    """A plug-in that is older than this attribute may mean something else by the name."""
    found = getattr(kind, "step_kind", "")
    return found if isinstance(found, str) and "step_kind" not in kind.parameters() else ""


def names_in(keys: Iterable[str]) -> list[str]:
    """The parameters in these keys. The key of a paired axis has several."""
    return [n.strip() if "," in key else n for key in keys for n in key.split(",")]


def check_names(keys: Iterable[str], place: str, known: list[str]) -> None:
    for name in names_in(keys):
        if name not in known and name in ("title", "digits"):
            raise InputError(f"{name} belongs at the top of the config, before the first table")
        if name not in known:
            raise unknown(f"key in {place}", name, known)


def _check_once(keys: Iterable[str], place: str) -> None:
    for name, following in itertools.pairwise(sorted(names_in(keys))):
        if name == following:
            raise InputError(f"{name} is given twice in {place}")


def make_grid(
    axes: Mapping[str, Any], settings: Settings, drafts: list[Draft], *, replaced: bool
) -> Grid:
    """The checked axes of [grid]. Those `settings` that make no such axis go into the `drafts`.

    Problems or methods that the user has `replaced` take their axes with them.
    """
    own = {key: values for draft in drafts for key, values in draft.axes.items()}
    _yield_to_plugins(drafts, {**own, **axes, **settings})
    declared = {name: p for draft in drafts for name, p in draft.parameters.items()}
    if not replaced:
        check_names(axes, "[grid]", list(declared))
    _check_once(axes, "[grid]")
    for draft in drafts:
        for name in set(names_in(axes)).intersection(draft.given):
            raise InputError(f"{name} is both an axis in [grid] and set for {draft.kind.name}")
    axes = dict(axes)
    for name in filter(declared.__contains__, settings):
        values = _expanded(name, settings[name], declared[name])
        of_methods = name in names_in(own)
        if len(values) != 1 and not of_methods and name not in names_in(axes):
            axes[name] = values
        for draft in (draft for draft in drafts if draft.declares(name)):
            draft.settings.pop(name, None)
            if of_methods and name not in draft.given:
                draft.axes[name] = values
            elif not of_methods and name not in names_in(axes):
                draft.settings[name] = values[0]
    return _checked_grid(axes, settings, declared)


def _yield_to_plugins(drafts: list[Draft], given: Mapping[str, Any]) -> None:
    """A parameter that lpx gains in a release must not capture a name that a plug-in uses."""
    plugged_in = [draft for draft in drafts if not is_built_in(draft.kind)]
    for name in names_in(given) if plugged_in else ():
        users = [draft for draft in plugged_in if draft.declares(name)]
        for draft in drafts if users else ():
            if not was_added_later(draft.kind, name) or name in draft.given:
                continue
            ours = draft.kind.parameters()[name]
            inherited = all(user.kind.parameters()[name] is ours for user in users)
            of_family = any(issubclass(user.kind, Family) for user in users)
            suits = all(value in ours.choices for value in _listed(given.get(name)))
            if not (inherited or (name in _SHARED_IF_SUITABLE and suits and not of_family)):
                draft.withheld.add(name)
                log.info("%s is set for your plug-in, and not for %s", name, draft.kind.name)


def _checked_grid(axes: Mapping[str, Any], settings: Settings, declared: Declared) -> Grid:
    """A setting replaces the values of an axis, and takes its parameter out of any pair."""
    kept = {name: parameter for name, parameter in declared.items() if name not in settings}
    grid: Grid = {}
    for key, given in axes.items():
        grid |= _axis(key, _listed(given), kept)
        for name in names_in([key]):
            if name in settings and name in declared:
                grid |= _axis(name, settings[name], declared)
    return grid


def _axis(key: str, given: Sequence[Any], declared: Declared) -> Grid:
    """One axis, single or paired, without the parameters that are not `declared`."""
    names = names_in([key])
    places = {name: i for i, name in enumerate(names) if name in declared}
    if not places:
        return {}
    for name in places.keys() & _COLUMNS:
        raise InputError(f"{name} cannot be an axis: runs.csv has a column of that name")
    if not given:
        raise InputError(f"axis {key} is empty")
    if len(names) == 1:
        given = [[value] for value in _expanded(key, given, declared[key])]
    rows: dict[tuple[Any, ...], None] = {}
    for entry in given:
        if not isinstance(entry, list) or len(entry) != len(names):
            raise InputError(
                f'each entry of the axis "{key}" must be a list of {len(names)} values, '
                f"one for each parameter, not {entry!r}"
            )
        row = tuple(declared[name].check(name, entry[i]) for name, i in places.items())
        if row in rows and len(row) == len(names):
            raise InputError(f"axis {key} has the value {','.join(map(show, row))} twice")
        rows[row] = None
    return {",".join(places): [list(row) if len(row) > 1 else row[0] for row in rows]}


def _listed(given: Any) -> Sequence[Any]:
    return given if isinstance(given, list | tuple) else [given]


def _is_axis(key: str, entry: object, declared: Declared) -> bool:
    return "," in key or isinstance(entry, list) or _is_range(entry, declared[key])


def _is_range(entry: object, declared: Parameter) -> bool:
    """To a parameter that takes text, "log:1:2:3" is a value like any other."""
    numeric = type(declared.default) in (int, float)
    return numeric and isinstance(entry, str) and entry.strip().lower().startswith(("log:", "lin:"))


def _expanded(name: str, entries: Iterable[object], declared: Parameter) -> list[object]:
    """The entries, with the values of each range, such as "log:0.01:10:7", in its place."""
    values: list[object] = []
    for entry in entries:
        values += _range(name, str(entry), declared) if _is_range(entry, declared) else [entry]
    return values


def _range(name: str, text: str, declared: Parameter) -> list[float]:
    spacing, first, last, count = _parse_range(name, text)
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


def _parse_range(name: str, text: str) -> tuple[str, Decimal, Decimal, int]:
    spacing, *fields = (field.strip() for field in text.lower().split(":"))
    try:
        first, last, count = map(float, fields)
    except ValueError:
        raise InputError(
            f"{name}={text} must be {spacing}:FIRST:LAST:COUNT, as in {spacing}:0.01:10:7"
        ) from None
    if not (count.is_integer() and 2 <= count <= LONGEST_RANGE):
        raise InputError(f"{name}={text} needs a whole count from 2 to {LONGEST_RANGE:,}")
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
    return float(Context(RANGE_DIGITS, ROUND_HALF_UP).plus(Context(30).plus(exact)))
