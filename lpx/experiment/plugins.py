"""A user's own methods and families: from a file, or as classes of the calling program.

Either kind travels with each task, so that workers run the very code that keys the runs, and need
no access to the user's files.
"""

import ast
import builtins
import contextlib
import functools
import importlib.util
import inspect
import io
import linecache
import pickle
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self, TypeGuard

import cloudpickle

from lpx.disk import read_text
from lpx.errors import InputError
from lpx.experiment.definition import Code, digest
from lpx.experiment.fingerprint import (
    LOADER,
    Fingerprint,
    file_digest,
    is_library,
    is_own,
    module_named,
)
from lpx.methods.base import Method
from lpx.parameters import Parametrised
from lpx.problems.base import Family

_CACHED_FUNCTION = type(functools.cache(len))


def is_pluggable(value: Any) -> TypeGuard[type[Parametrised]]:
    return inspect.isclass(value) and issubclass(value, Method | Family)


def check_complete(defined: type[Parametrised], place: str = "") -> None:
    if inspect.isabstract(defined):
        missing = ", ".join(sorted(vars(defined)["__abstractmethods__"]))
        raise InputError(f"{place}{defined.__name__} does not define {missing}")


def unnamed(defined: type[Parametrised]) -> InputError:
    return InputError(f'{defined.__name__} needs a name of its own, as in name = "my-idea"')


def fault(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's own code that it passed."""
    frames = list(traceback.walk_tb(error.__traceback__))
    own = [
        (frame, line)
        for frame, line in frames
        if "__name__" in frame.f_globals and is_own(module_named(frame.f_globals["__name__"]))
    ]
    frame, line = (own or frames)[-1]
    return f"{type(error).__name__}: {error} ({Path(frame.f_code.co_filename).name}, line {line})"


class SourceFile(NamedTuple):
    module: str
    path: str
    text: str


@dataclass(frozen=True)
class FilePlugin:
    """A Python file, with the helper modules that it imports from its folder."""

    main: SourceFile
    helpers: tuple[SourceFile, ...]

    @classmethod
    def read(cls, path: Path) -> Self:
        main = SourceFile(f"lpx_plugin_{path.stem}".replace(".", "_"), str(path), read_text(path))
        plugin = cls(main, _helpers_of(main))
        _fingerprints(plugin)  # now, before a run can change the values in the file
        return plugin

    def __str__(self) -> str:
        return self.main.path

    @property
    def classes(self) -> tuple[type[Parametrised], ...]:
        return _loaded(self)[1]

    @property
    def texts(self) -> dict[str, str]:
        """The source, by the name of its file."""
        helpers = {f"{helper.module}.py": helper.text for helper in self.helpers}
        return {Path(self.main.path).name: self.main.text} | helpers

    def code(self, defined: type[Parametrised]) -> Code:
        seen, loader = _fingerprints(self)[defined], _loaded(self)[0]
        # Workers import the user's modules from other folders as they are on disk.
        elsewhere = [file_digest(m) for m in seen.modules if m.__name__ not in loader]
        texts = digest(repr([self.texts, elsewhere]))
        return Code.of(
            defined,
            fingerprint=digest(" ".join([seen.text(), *elsewhere])) if seen.is_whole else texts,
            source=f"{Path(self.main.path).stem}-{texts}",
            file=digest(self.main.text),
        )


def _helpers_of(main: SourceFile) -> tuple[SourceFile, ...]:
    """The modules and packages beside the file that it imports, at first hand or further on."""
    folder, files, met = Path(main.path).parent, [main], set[str]()
    for file in files:  # which grows
        for name in sorted(_imported_names(file.text) - met):
            met.add(name)
            paths = [folder / f"{name}.py"] if (folder / f"{name}.py").is_file() else []
            if not (paths or (folder / name).is_dir()) or is_library(name):
                continue
            for path in paths or sorted((folder / name).rglob("*.py")):
                module = ".".join(path.relative_to(folder).with_suffix("").parts)
                text = path.read_text(encoding="utf-8-sig", errors="replace")
                files.append(SourceFile(module.removesuffix(".__init__"), str(path), text))
    return tuple(files[1:])


def _imported_names(text: str) -> set[str]:
    names = []
    with contextlib.suppress(SyntaxError, ValueError):  # running the file will tell
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.append(str(node.module))
    return {name.partition(".")[0] for name in names}


class _Loader:
    """Runs a plug-in's files, and serves their import statements from the text that it holds.

    So an edited helper is never taken from Python's cache of modules, and two plug-ins may each
    have a `util` of their own.
    """

    def __init__(self, files: Iterable[SourceFile]) -> None:
        self._files = {file.module: file for file in files}
        self._folders = {  # of the packages, which need no __init__.py
            file.module.rsplit(".", up)[0]: Path(file.path).parents[up - 1 + _is_package(file)]
            for file in self._files.values()
            for up in range(1 - _is_package(file), file.module.count(".") + 1)
        }
        self._modules: dict[str, ModuleType] = {}
        self._lock = threading.RLock()  # a Dask worker runs tasks in threads

    def __contains__(self, name: str) -> bool:
        return name in self._files or name in self._folders

    def load(self, name: str) -> ModuleType:
        package, _, last = name.rpartition(".")
        with self._lock:
            parent = self.load(package) if package else None
            if name not in self:  # compiled, or missing
                return importlib.import_module(name)
            if name not in self._modules:
                self._run(name)
                if parent:
                    setattr(parent, last, self._modules[name])
            return self._modules[name]

    def _run(self, name: str) -> None:
        module = self._modules[name] = ModuleType(name)
        module.__package__ = name if name in self._folders else name.rpartition(".")[0]
        vars(module)[LOADER] = self
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._import}
        if name in self._folders:
            module.__path__ = [str(self._folders[name])]
        # Dataclasses, pickle and Numba look a module up. What the caller has imported stays.
        if name not in sys.modules or hasattr(sys.modules[name], LOADER):
            sys.modules[name] = module
        if file := self._files.get(name):
            module.__file__ = file.path
            lines = file.text.splitlines(keepends=True)
            linecache.cache[file.path] = (len(file.text), None, lines, file.path)
            try:
                exec(compile(file.text, file.path, "exec"), vars(module))
            except BaseException:
                del self._modules[name]
                raise

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        package = globals.get("__package__") if level else None
        whole = importlib.util.resolve_name("." * level + name, package)
        if whole.partition(".")[0] not in self:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = self.load(whole)
        for member in fromlist or ():
            if f"{whole}.{member}" in self:
                self.load(f"{whole}.{member}")
        return module if fromlist else self.load(whole.partition(".")[0])


def _is_package(file: SourceFile) -> bool:
    return Path(file.path).name == "__init__.py"


@functools.cache
def _loaded(plugin: FilePlugin) -> tuple[_Loader, tuple[type[Parametrised], ...]]:
    """Run the file, and collect the methods and families in it that have a name of their own."""
    loader = _Loader([plugin.main, *plugin.helpers])
    try:
        module = loader.load(plugin.main.module)
    except SyntaxError as error:  # it names its own place
        raise InputError(f"plugin {plugin}: SyntaxError: {error}") from None
    except (Exception, SystemExit) as error:
        paths = [file.path for file in (plugin.main, *plugin.helpers)]
        last = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in paths][-1]
        place = f"{last.filename}, line {last.lineno}"
        raise InputError(f"plugin {place}: {type(error).__name__}: {error}") from None
    # The releases' name for the module, which Numba's cache on disk may remember.
    sys.modules[f"lpx_plugin_{digest(plugin.main.path + plugin.main.text)}"] = module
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
    return loader, classes


@functools.cache
def _fingerprints(plugin: FilePlugin) -> dict[type[Parametrised], Fingerprint]:
    found = {defined: Fingerprint() for defined in plugin.classes}
    for defined, seen in found.items():
        try:
            seen.add(defined)
        except Exception:  # data nested too deeply, say, or a helper that fails when imported
            seen.is_whole = False
    return found


@dataclass(frozen=True)
class ClassPlugin:
    """A class of a script, a notebook or a module. It travels as a pickle of all that it uses."""

    title: str
    fingerprint: str
    pickled: bytes = field(compare=False, repr=False)
    texts: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)
    """The cells and files that hold its functions, as far as Python knows their text."""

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

    def code(self, defined: type[Parametrised]) -> Code:
        return Code.of(defined, self.fingerprint, source=f"{self.title}-{self.fingerprint}")


def _packed(defined: type[Parametrised]) -> tuple[str, bytes, dict[str, str]]:
    """The class's fingerprint, its pickle and its source."""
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
    texts: dict[str, str] = {}
    for place in seen.files:
        linecache.checkcache(place)
        if text := "".join(linecache.getlines(place)):
            texts[f"{len(texts) + 1}-{Path(place).name}"] = text
    return digest(" ".join([seen.text(), *map(file_digest, imported)])), pickled, texts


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
