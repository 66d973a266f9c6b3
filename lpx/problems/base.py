"""What every problem and every family of problems provides."""

import copy
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from types import FunctionType
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy import sparse

from lpx.arrays import Vector
from lpx.parameters import Parametrised
from lpx.problems.random_stream import RandomStream


class Dimensions(NamedTuple):
    """Enough about a problem to estimate time and memory without making it."""

    rows: int
    columns: int
    nonzeros: int


@dataclass(frozen=True)
class Answer:
    """What a method offers at some step, in the variables of the problem that it was given.

    Attributes:
        x: The point.
        y: The multipliers of the rows, if the method has them.
        db: For an infeasible LP, the correction that is added to the right-hand sides.
        dc: For an LP whose dual is infeasible, the correction that is taken from the costs.
        penalty: The penalty or barrier parameter, for the convergence figure.
        columns: Further numbers for runs.csv, such as a count of matrix products. If lpx measures
            one of the same name, such as `relative_error`, its own becomes `lpx_NAME`. But a name
            such as `steps` or that of an axis is taken, and yours then becomes `own_NAME`.

    Example:
        >>> import numpy as np, lpx
        >>> lpx.Answer(np.zeros(3), penalty=0.1, columns={"products": 12}).columns
        {'products': 12}
    """

    x: Vector
    y: Vector | None = None
    db: Vector | None = None
    dc: Vector | None = None
    penalty: float | None = None
    columns: Mapping[str, float] = field(default_factory=dict)


class Problem(ABC):
    """Something to solve that can judge an answer."""

    def __repr__(self) -> str:
        rows, columns, nonzeros = self.dimensions
        return f"<{type(self).__name__}: {rows} rows, {columns} columns, {nonzeros} nonzeros>"

    @property
    @abstractmethod
    def dimensions(self) -> Dimensions: ...

    @abstractmethod
    def measure(self, answer: Answer) -> dict[str, float]:
        """Columns of runs.csv: `error`, `violation`, `objective_error` and any others.

        A figure that needs a known solution is left out when there is none.
        """

    def perturbed(self, stream: RandomStream) -> Self:
        """The problem with its data changed in the last bits, to see what roundoff decides."""
        return self


def private_copy(value: Any) -> Any:
    """A problem, or a part of one, that shares no array with the original.

    `deepcopy` would also copy the objects behind a problem's functions, which may count calls.
    """
    if isinstance(value, Problem):
        twin = copy.copy(value)
        vars(twin).update({name: private_copy(part) for name, part in vars(value).items()})
        return twin
    if isinstance(value, np.ndarray | list) or sparse.issparse(value):
        return copy.deepcopy(value)
    if isinstance(value, tuple) and hasattr(value, "_make"):
        return value._make(map(private_copy, value))
    if isinstance(value, FunctionType):  # a constant gradient is the same array at every call
        return lambda *arguments: private_copy(value(*arguments))
    return value


def checksum(holder: object) -> list[int]:
    """Of the arrays in a problem, or in what a method has made of one. It changes when they do."""
    if not is_dataclass(holder):
        holder = getattr(holder, "__dict__", holder)
    return [zlib.crc32(array.tobytes()) for array in _arrays(holder)]


def _arrays(value: Any) -> Iterator[np.ndarray]:
    if isinstance(value, np.ndarray):
        yield value
    elif sparse.issparse(value):
        yield from _arrays(vars(value))
    elif is_dataclass(value):
        yield from _arrays(tuple(getattr(value, part.name, None) for part in fields(value)))
    elif isinstance(value, tuple | dict):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _arrays(part)


class Family(Parametrised, ABC):
    """The base class of a generator of problems.

    A subclass has a `name`, declares its parameters with `lpx.parameter`, and defines `generate`.

    Attributes:
        name: What configs and `--set family=` call it.
        label: The template of a problem's name. It may use `{family}`, `{index}` and the
            parameters.
        revision: Raise it when something that lpx cannot see, such as a data file, has changed
            the problems. The stored runs are then made anew.

    Example:
        >>> import lpx
        >>> class Diet(lpx.Family):
        ...     name = "diet"
        ...     size: int = lpx.parameter(5, "number of foods", at_least=1)
        ...
        ...     def generate(self, stream):
        ...         nutrients, prices = stream.uniform(3, self.size), stream.uniform(self.size)
        ...         return lpx.GeneralLP(nutrients, prices, 1, None, 0, None)
        >>> lpx.generate(Diet, size=8)
        <GeneralLP: 3 rows, 8 columns, 24 nonzeros>
    """

    label: ClassVar[str] = "{family}-{index:03d}"

    @abstractmethod
    def generate(self, stream: RandomStream) -> Problem:
        """A `GeneralLP` or an `InequalityLP`, made with no random numbers but the stream's."""

    def dimensions(self) -> Dimensions:
        """The size of a problem, for estimates of time and memory. By default it generates one."""
        return self.generate(RandomStream(0, 0)).dimensions
