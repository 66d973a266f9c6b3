"""What Python callers give for a config and its plug-ins, in the terms of the command line."""

import math
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from lpx.errors import InputError
from lpx.experiment.catalog import PluginSource, is_built_in
from lpx.experiment.plugins import is_pluggable
from lpx.methods.base import Method
from lpx.problems.base import Family
from lpx.runner.request import Request, gather_settings

AnyPath: TypeAlias = str | PathLike[str]
AnyConfig: TypeAlias = AnyPath | Mapping[str, Any]
Plugin: TypeAlias = AnyPath | type[Method[Any, Any]] | type[Family]
Plugins: TypeAlias = Plugin | Iterable[Plugin]


def make_request(
    config: AnyConfig | None,
    out: Path | None,
    settings: Mapping[str, object],
    problems: AnyPath | Iterable[AnyPath] = (),
    plugins: Plugins = (),
    digits: object = None,
    **flags: object,
) -> Request:
    """A class that stands in the place of its name is plugged in."""
    sources = plugin_sources(plugins)
    if not isinstance(settings, Mapping):
        raise InputError(f"set must be a dict, as in {{'xEPS': [1, 0.1]}}, not {settings!r}")
    if isinstance(config, Mapping):
        given = _plain(config, sources)
        if "method" in given:
            given["method"] = _as_tables(given["method"])
    elif config is None or isinstance(config, str):
        given = config
    else:
        given = str(as_path(config, "config", "a name, a dict or"))
    values = gather_settings(_plain(settings, sources), **_plain(flags, sources))
    files = [as_path(problem, "each of problems") for problem in _several(problems)]
    return Request(given, out, values, files, list(dict.fromkeys(sources)), digits)


def plugin_sources(plugins: Plugins) -> list[PluginSource]:
    expected = "a subclass of lpx.Method or lpx.Family, or"
    return [p if is_pluggable(p) else as_path(p, "a plugin", expected) for p in _several(plugins)]


def as_path(given: object, name: str, alternatives: str = "") -> Path:
    if not isinstance(given, str | PathLike):
        expected = f"{alternatives} a path".strip()
        found = given.__name__ if isinstance(given, type) else f"a {type(given).__name__} object"
        raise InputError(f"{name} must be {expected}, not {found}")
    return Path(given)


def _several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _plain(value: Any, plugins: list[PluginSource]) -> Any:
    """As TOML would give it: dicts, lists, text and numbers. Classes are added to `plugins`."""
    if is_pluggable(value):
        if not is_built_in(value):
            plugins.append(value)
        return getattr(value, "name", "")
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(entry, plugins) for key, entry in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(entry, plugins) for entry in value]
    return "inf" if value == math.inf else value  # the call that repeats the sweep must parse


def _as_tables(methods: Any) -> list[Any]:
    """A method's name stands for {"name": ...}."""
    several = methods if isinstance(methods, list) else [methods]
    return [{"name": method} if isinstance(method, str) else method for method in several]
