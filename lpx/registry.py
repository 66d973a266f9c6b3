"""Names of methods or families, each imported only when it is asked for."""

import pkgutil
from collections.abc import Iterator
from importlib.metadata import entry_points
from typing import Generic, TypeVar

from lpx.errors import InputError, unknown
from lpx.parameters import Parametrised

T = TypeVar("T", bound=Parametrised)


class Registry(Generic[T]):
    """The built-in classes, and those that installed packages offer as entry points."""

    def __init__(self, kind: str, entry_point_group: str, built_in: dict[str, str]) -> None:
        self.kind = kind
        self.built_in = built_in
        self._group = entry_point_group

    def __iter__(self) -> Iterator[str]:
        return iter(self.built_in | self.installed())

    def __getitem__(self, name: str) -> type[T]:
        """A built-in class comes first here, for lpx's own use. A `Catalog` prefers the user's."""
        if name in self.built_in:
            return pkgutil.resolve_name(self.built_in[name])
        if target := self.installed().get(name):
            return self.load(name, target)
        raise unknown(self.kind, name, self)

    def installed(self) -> dict[str, str]:
        """The target of each entry point. Finding them reads the files of every package."""
        return {entry.name: entry.value for entry in entry_points(group=self._group)}

    def load(self, name: str, target: str) -> type[T]:
        try:
            return pkgutil.resolve_name(target)
        except Exception as error:
            raise InputError(f"cannot load {self.kind} {name!r}: {error!r}") from error
