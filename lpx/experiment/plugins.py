"""A user's own methods and families: from a file, or as classes of the calling program."""

import contextlib
import functools
import inspect
import io
import linecache
import pickle
import sys
import traceback
import types
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, Self, TypeGuard

import cloudpickle

from lpx.errors import InputError
from lpx.experiment.definition import digest
from lpx.experiment.fingerprint import Fingerprint, file_digest, is_own, module_named
from lpx.methods.base import Method
from lpx.parameters import Parametrised
from lpx.problems.base import Family


def is_pluggable(value: Any) -> TypeGuard[type[Parametrised]]:
    return inspect.isclass(value) and issubclass(value, Method | Family)


def check_complete(defined: type[Parametrised], place: str = "") -> None:
    if inspect.isabstract(defined):
        missing = ", ".join(sorted(vars(defined)["__abstractmethods__"]))
        raise InputError(f"{place}{defined.__name__} does not define {missing}")


def unnamed(defined: type[Parametrised]) -> InputError:
    return InputError(f'{defined.__name__} needs a name of its own, as in name = "my-idea"')


@dataclass(frozen=True)
class FilePlugin:
    """Its source travels with each task, so a worker needs no access to the file."""

    path: str
    source: str

    def __str__(self) -> str:
        return self.path

    @property
    def classes(self) -> tuple[type[Parametrised], ...]:
        return _classes_in(self)

    @property
    def fingerprint(self) -> str:
        return digest(self.source)


@functools.cache
def _classes_in(plugin: FilePlugin) -> tuple[type[Parametrised], ...]:
    """Run the file, and collect the methods and families in it that have a name of their own."""
    module = _execute(plugin)
    classes = tuple(
        dict.fromkeys(
            value
            for value in vars(module).values()
            if is_pluggable(value) and value.__module__ == module.__name__ and "name" in vars(value)
        )
    )
    if not classes:
        raise InputError(f"plugin {plugin} defines no lpx.Method or lpx.Family with a name")
    for defined in classes:
        check_complete(defined, f"plugin {plugin}: ")
    return classes


def _execute(plugin: FilePlugin) -> types.ModuleType:
    module = types.ModuleType(f"lpx_plugin_{digest(plugin.path + plugin.source)}")
    module.__file__ = plugin.path
    sys.modules[module.__name__] = module  # dataclasses look their module up
    lines = plugin.source.splitlines(keepends=True)
    linecache.cache[plugin.path] = (len(plugin.source), None, lines, plugin.path)
    try:
        exec(compile(plugin.source, plugin.path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == plugin.path]
        place = f", line {frames[-1].lineno}" if frames else ""
        raise InputError(f"plugin {plugin.path}{place}: {type(error).__name__}: {error}") from None
    return module


_CACHED_FUNCTION = type(functools.cache(len))


@dataclass(frozen=True)
class ClassPlugin:
    """The class travels by value, so that workers run the very code that keys the runs."""

    title: str
    fingerprint: str
    pickled: bytes = field(compare=False, repr=False)

    @classmethod
    def of(cls, defined: type[Parametrised]) -> Self:
        title = defined.__name__
        if not isinstance(vars(defined).get("name"), str):
            raise unnamed(defined)
        check_complete(defined)
        try:
            plugin = cls(title, *_packed(defined))
        except Exception as error:
            raise InputError(
                f"plugin {title} uses something that cannot be sent to a worker: {error}"
            ) from error
        # Unpickled in this process, it would overwrite the functions of the user's own class.
        vars(plugin)["classes"] = (defined,)
        return plugin

    def __str__(self) -> str:
        return self.title

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.title, self.fingerprint, self.pickled)

    @functools.cached_property
    def classes(self) -> tuple[type[Parametrised], ...]:
        return (pickle.loads(self.pickled),)


def _packed(defined: type[Parametrised]) -> tuple[str, bytes]:
    """The class's fingerprint and its pickle."""
    seen = Fingerprint()
    seen.add(defined)
    home = module_named(defined.__module__)
    imported = [home] if home and not is_own(home) else []
    try:
        with _by_value(seen.modules):
            pickled = _pickled(defined)
    except Exception:
        # A module holds a lock, say, or a C library. Workers can still import it from its file.
        imported += seen.modules
        pickled = _pickled(defined)
    return digest(" ".join([seen.text(), *map(file_digest, imported)])), pickled


@contextlib.contextmanager
def _by_value(modules: Iterable[ModuleType]) -> Iterator[None]:
    """A module's file may have changed since it was imported, or be out of a worker's reach."""
    with contextlib.ExitStack() as undo:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _pickled(defined: type[Parametrised]) -> bytes:
    content = io.BytesIO()
    _Pickler(content).dump(defined)
    return content.getvalue()


class _Pickler(cloudpickle.Pickler):
    """cloudpickle sends a cached function by name, and fails on a cached property's lock."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, functools.cached_property):
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, _CACHED_FUNCTION) and is_own(module_named(value.__module__)):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
