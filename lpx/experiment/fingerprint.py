"""A digest of a class and of all the user's code and data that it reaches.

A class from `python -c` has no source, and a cell's source lacks the helpers of other cells, so
this reads the live objects. A pickle would not do: it holds file names, line numbers and the
order of sets, which differ from one kernel to the next. Libraries count by name alone.
"""

import builtins
import contextlib
import copyreg
import dis
import functools
import hashlib
import importlib
import importlib.util
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from lpx.experiment.definition import digest
from lpx.parameters import Parameter

LOADER = "__lpx_loader__"
"""The attribute in which the modules of a plug-in file hold what loads their helpers."""
_PLAIN = (type(None), bool, int, float, complex, str, bytes)
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
_LPX = Path(__file__).resolve().parents[1]
_IMMUTABLE_TYPE = 1 << 8  # the flag of a type written in C
# Of a class: where it was written, what only describes it, and what Python caches in it.
_INERT = {
    *("__module__", "__firstlineno__", "__doc__", "__dict__", "__weakref__", "__slotnames__"),
    *("__annotations__", "__annotations_cache__", "__annotate_func__", "_abc_impl"),
}


class Fingerprint:
    def __init__(self) -> None:
        self.modules: list[ModuleType] = []
        """The user's modules that were met, other than `__main__`."""
        self.files: dict[str, None] = {}
        """Where the user's functions that were met are written."""
        self.is_whole = True
        """False if something could not be followed: a computed name, or an opaque object."""
        self._hash = hashlib.sha256()
        self._met: dict[int, tuple[int, object]] = {}  # holding an object keeps its id its own

    def text(self) -> str:
        return self._hash.hexdigest()

    def add(self, value: Any) -> None:
        kind = type(value)
        if kind in _PLAIN:
            content = value if kind is bytes else ascii(value).encode()
            self._hash.update(f"{kind.__name__} {len(content)} ".encode() + content)
        elif id(value) in self._met:
            self._hash.update(f"again {self._met[id(value)][0]} ".encode())
        else:
            # Whether equal constants are one object is the compiler's whim.
            if kind not in (tuple, frozenset, CodeType):
                self._met[id(value)] = len(self._met), value
            self._hash.update(f"{kind.__name__}(".encode())
            for part in self._parts(value):
                self.add(part)
            self._hash.update(b")")

    def _parts(self, value: Any) -> Any:
        kind = type(value)
        if kind in (tuple, list):
            return value
        if kind in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, set | frozenset):
            return [kind, *sorted(value, key=self._rank)]
        if isinstance(value, CodeType):
            return _code_parts(value)
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, ModuleType):
            return self._module_parts(value)
        if name := _name_in_library(value):
            return [name]
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        parts = _object_parts(value)
        self.is_whole &= parts is not None or kind.__module__ == "_thread"  # a lock holds nothing
        return parts or [kind]

    def _rank(self, member: object) -> str:
        aside = Fingerprint()
        if type(member) not in _PLAIN:
            aside._met = dict(self._met)
        aside.add(member)
        return aside.text()

    def _follows(self, module: ModuleType | None) -> bool:
        """Whether to look inside what this module defines."""
        if not is_own(module):
            return False
        if module and module.__name__ != "__main__" and module not in self.modules:
            self.modules.append(module)
        return True

    def _function_parts(self, function: FunctionType) -> Iterator[object]:
        code, names = function.__code__, function.__globals__
        if self._follows(module_named(names.get("__name__"))):
            used = _global_names(code)
            self.files[code.co_filename] = None
            self.is_whole &= {"globals", "eval", "exec"}.isdisjoint(used)
            yield from (code, vars(function))
            yield [(name, names[name]) for name in used if name in names]
            yield from _imported_inside(code, names)
        else:
            yield names["__name__"], code.co_qualname
            if "<locals>" not in code.co_qualname:  # else it may wrap a function of the user's
                return
        yield function.__defaults__, function.__kwdefaults__
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not assigned yet
                yield cell.cell_contents

    def _class_parts(self, defined: type) -> list[object]:
        home = module_named(defined.__module__)
        if not (self._follows(home) or _is_homeless(defined, home)):
            return [defined.__module__, defined.__qualname__]
        members = [item for item in vars(defined).items() if item[0] not in _INERT]
        return [defined.__name__, type(defined), defined.__bases__, *members]

    def _module_parts(self, module: ModuleType) -> list[object]:
        """One of the user's counts whole: there is no telling what `getattr` will take from it."""
        if not self._follows(module):
            return [module.__name__]
        members = sorted(item for item in vars(module).items() if not item[0].endswith("__"))
        compiled = str(vars(module).get("__file__")).endswith(".so")
        return [module.__name__, compiled and file_digest(module), *members]


def _name_in_library(value: object) -> str:
    """What a library holds, such as `scipy.stats.norm`, may have caches or random state in it."""
    home = module_named((value if isinstance(value, FunctionType) else type(value)).__module__)
    if home is None or home is builtins or is_own(home):  # builtins has a console's last result
        return ""
    return next((f"{home.__name__}.{k}" for k, v in list(vars(home).items()) if v is value), "")


def _is_homeless(defined: type, home: ModuleType | None) -> bool:
    """A class made by `exec` or by `make_dataclass` names a library that does not have it."""
    outermost = defined.__qualname__.partition(".")[0]
    return not defined.__flags__ & _IMMUTABLE_TYPE and not hasattr(home, outermost)


def _object_parts(value: Any) -> list[object] | None:
    """None for what cannot be pickled, and so shows no content to compare."""
    kind = type(value)
    if isinstance(value, property):
        return [value.fget, value.fset, value.fdel]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if kind is Parameter:  # `repeat` changes no run, and stored fingerprints do not know it
        state = [item for item in vars(value).items() if item[0] != "repeat"]
        return [kind, *value.__reduce_ex__(4)[:2], state, None, None]
    if kind is np.ndarray and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, value.tobytes()]
    if sparse.issparse(value):  # using one sorts its indices and sets flags in it
        entries = sparse.csr_array(value).sorted_indices()
        return [kind, value.shape, entries.indptr, entries.indices, entries.data]
    if _is_library_wrapper(value):
        options = getattr(value, "targetoptions", None)  # Numba's
        return [kind, value.__wrapped__, options, getattr(value, "otypes", None)]
    try:
        reduce = copyreg.dispatch_table.get(kind)
        recipe = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:
        return None
    if isinstance(recipe, str):
        return [kind, recipe]
    return [kind, *(_settled(part, kind) for part in recipe)]


def _settled(part: object, kind: type) -> object:
    """A part of what pickle would save, without the values of cached properties."""
    if isinstance(part, Iterator):
        return list(part)
    if not isinstance(part, dict):
        return part
    cached = functools.cached_property
    return [item for item in part.items() if not isinstance(getattr(kind, str(item[0]), 0), cached)]


def _is_library_wrapper(value: Any) -> bool:
    """Such as what `staticmethod`, `functools.cache` and `numba.njit` return."""
    if is_own(module_named(type(value).__module__)):
        return False
    return isinstance(value, staticmethod | classmethod) or (
        "__wrapped__" in getattr(value, "__dict__", ()) and not hasattr(value, "__self__")
    )


def _code_parts(code: CodeType) -> list[object]:
    """All but its file and its line numbers."""
    signature = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    return [code.co_code, code.co_consts, code.co_exceptiontable, signature, names]


def _global_names(code: CodeType) -> list[str]:
    """Not `co_names`, which has attributes too: `lp.A` is no use of a global `A`."""
    loads = ("LOAD_GLOBAL", "LOAD_NAME")
    return [each.argval for each in _instructions(code) if each.opname in loads]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from (each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _imported_inside(code: CodeType, names: dict[str, Any]) -> Iterator[object]:
    """The user's modules that import statements in a function's body name."""
    instructions, loader = list(_instructions(code)), names.get(LOADER, ())
    for level, taken, load in zip(instructions, instructions[1:], instructions[2:], strict=False):
        if load.opname != "IMPORT_NAME":
            continue
        for suffix in ["", *(f".{name}" for name in taken.argval or ())]:
            with contextlib.suppress(ImportError, ValueError):  # optional, or not a module
                relative = "." * level.argval + load.argval
                name = importlib.util.resolve_name(relative, names.get("__package__"))
                if name.partition(".")[0] in loader:
                    yield loader.load(name + suffix)
                elif any(map(is_own_file, _places(name.partition(".")[0]) or ())):
                    module = importlib.import_module(name + suffix)
                    yield file_digest(module), module  # a worker imports it from the file


def is_library(name: str) -> bool:
    """Whether `import name` finds a library. It is not imported, since that may be slow."""
    if hasattr(sys.modules.get(name), LOADER):
        return False
    try:
        places = _places(name)
    except ValueError:  # made at run time
        return False
    return places is not None and not any(map(is_own_file, places))


def _places(name: str) -> list[str] | None:
    """The folders or the file of a module; None if there is no such module."""
    spec = importlib.util.find_spec(name)
    if spec is None:
        return None
    return list(spec.submodule_search_locations or [str(spec.origin)] * spec.has_location)


def module_named(name: object) -> ModuleType | None:
    return sys.modules.get(name) if isinstance(name, str) else None


def is_own(module: ModuleType | None) -> bool:
    """None is the module of code that was run by `exec`, or loaded without being registered."""
    if module is None or module.__name__ == "__main__" or LOADER in vars(module):
        return True
    places = [vars(module).get("__file__"), *vars(module).get("__path__", ())]
    place = next(filter(None, places), None)
    if place is None:  # built into Python, or made at run time by a library or by the user
        package = module.__name__.partition(".")[0]
        if package != module.__name__ and package in sys.modules:
            return is_own(sys.modules[package])
        return package not in sys.stdlib_module_names
    return is_own_file(place)


@functools.cache
def is_own_file(place: str) -> bool:
    path = Path(place).resolve()
    installed = {"site-packages", "dist-packages"} & {*path.parts, *Path(place).parts}
    if installed or path.is_relative_to(_STANDARD_LIBRARY) or path.is_relative_to(_LPX):
        return False
    return not any(entry.name in _installed_in(entry.parent) for entry in (path, *path.parents))


@functools.cache
def _installed_in(folder: Path) -> set[str]:
    """The files and folders that an installer put here, as by `pip install --target`."""
    names = set()
    with contextlib.suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            lines = record.read_text(encoding="utf-8", errors="replace").splitlines()
            names |= {line.partition(",")[0].partition("/")[0] for line in lines}
    return names - {"", "bin", ".."}


def file_digest(module: ModuleType) -> str:
    """Empty for a module without a file."""
    path = Path(vars(module).get("__file__") or "")
    return digest(path.read_bytes()) if path.is_file() else ""
