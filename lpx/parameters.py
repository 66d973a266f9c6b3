"""Parameters declared once, for validation, `--set`, `lpx list` and the docs."""

import dataclasses
import functools
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self, TypeAlias, TypeVar, cast, dataclass_transform

from lpx.errors import InputError, unknown

Value: TypeAlias = float | int | str | bool
V = TypeVar("V", float, int, str, bool)


@dataclass(frozen=True)
class Parameter:
    """A default, a description and a range. The type is that of the default."""

    default: Value
    description: str
    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None
    choices: tuple[Value, ...] = ()
    infinite: bool = False
    decision_only: bool = False
    start_only: bool = False
    repeat: bool = False

    @property
    def allowed(self) -> str:
        """The range in words, such as "a number > 0 and < 1"."""
        if self.choices:
            return "one of " + ", ".join(map(show, self.choices))
        noun = {bool: "true or false", str: "text", int: "an integer", float: "a number"}
        limits = {">": self.above, ">=": self.at_least, "<": self.below, "<=": self.at_most}
        bounds = [f"{sign} {show(limit)}" for sign, limit in limits.items() if limit is not None]
        words = f"{noun[type(self.default)]} {' and '.join(bounds)}".strip()
        return f"{words}, or inf" if self.infinite else words

    def check(self, name: str, given: object) -> Value:
        """`given`, which may be text, as a value of this parameter's type and range."""
        value = _convert(given, type(self.default))
        if value is None or not self._admits(value):
            found = "an empty value" if isinstance(given, str) and not given else repr(given)
            raise InputError(f"{name} must be {self.allowed}, not {found}")
        return value

    def _admits(self, value: Value) -> bool:
        if self.choices:
            return value in self.choices
        if isinstance(value, str):
            return bool(value)
        return (
            (isinstance(value, int) or math.isfinite(value) or (self.infinite and value > 0))
            and (self.above is None or value > self.above)
            and (self.at_least is None or value >= self.at_least)
            and (self.below is None or value < self.below)
            and (self.at_most is None or value <= self.at_most)
        )


TIME_LIMIT = Parameter(math.inf, "seconds", above=0, infinite=True)


def _convert(given: object, kind: type) -> Value | None:
    if kind is bool:
        return {"true": True, "false": False}.get(str(given).strip().lower())
    if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
        return None
    if kind is str:
        return str(given).strip()
    try:
        if kind is int and str(given).strip().isdecimal():
            return int(str(given))  # exact, where a float would round a long seed
        number = float(given) + 0.0  # -0.0 and 0.0 are one value
    except (ValueError, OverflowError):
        return None
    if kind is int:
        return int(number) if number.is_integer() else None
    return number


def show(value: Value) -> str:
    """A value as people write it, with every digit: 10, 0.001, 1e-12, true."""
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def parameter(
    default: V,
    description: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
    choices: tuple[V, ...] = (),
    infinite: bool = False,
    decision_only: bool = False,
    start_only: bool = False,
    repeat: bool = False,
) -> V:
    """Declare a parameter in the body of a method or a family.

    lpx checks every value against the declared range. The parameter can then be set in a config or
    with `--set`, can be an axis of a sweep, and is shown by `lpx list`.

    Args:
        default: The value when none is given. It also fixes the type, so write `10.0`, not `10`,
            for a real number.
        description: A few words on what the parameter does.
        above: Values must be greater than this.
        at_least: Values must be greater than or equal to this.
        below: Values must be less than this.
        at_most: Values must be less than or equal to this.
        choices: The only values that are allowed.
        infinite: Whether `inf` is allowed too.
        decision_only: Promises that only `Method.decide` reads the parameter. Runs that differ in
            it then share their iterates until their decisions differ.
        start_only: Promises that only `Method.start` reads the parameter. Runs that differ in it
            then share their model.
        repeat: Marks the values as repetitions, such as the seeds of a randomised method. A report
            averages over them, and never picks the best of them.

    Returns:
        A field for the class. On an instance, the attribute holds the checked value.

    Example:
        >>> import lpx
        >>> class Box(lpx.Family):
        ...     name = "box"
        ...     side: float = lpx.parameter(1.0, "upper bound of x", above=0)
        ...
        ...     def generate(self, stream):
        ...         return lpx.InequalityLP([[1.0]], b=[self.side], c=[1.0])
        >>> Box(side=2).side
        2.0
        >>> Box(side=0)
        Traceback (most recent call last):
        lpx.errors.InputError: side must be a number > 0, not 0
    """
    allowed = above, at_least, below, at_most, choices, infinite
    declared = Parameter(default, description, *allowed, decision_only, start_only, repeat)
    return dataclasses.field(default=default, metadata={"parameter": declared})


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Parametrised:
    """A frozen dataclass of checked parameters: every subclass becomes one."""

    name: ClassVar[str]
    revision: ClassVar[int] = 1
    """Raise it when the same parameters give other results: stored runs are keyed by it."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        for name, declared in self.parameters().items():
            object.__setattr__(self, name, declared.check(name, getattr(self, name)))

    @classmethod
    @functools.cache
    def parameters(cls) -> dict[str, Parameter]:
        fields = dataclasses.fields(cast(Any, cls))
        return {field.name: field.metadata["parameter"] for field in fields if field.metadata}

    @classmethod
    def summary(cls) -> str:
        """The first line of the docstring."""
        return (cls.__doc__ or "").strip().partition("\n")[0]

    @classmethod
    def from_values(cls, values: Mapping[str, object]) -> Self:
        """An instance from a user's settings, whose names may be wrong and values text."""
        for name in values:
            if name not in cls.parameters():
                raise unknown(f"parameter of {cls.name}", name, cls.parameters())
        return cls(**values)
