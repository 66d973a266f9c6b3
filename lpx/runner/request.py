"""What the user asked to sweep, and the experiments and folders that it comes to."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lpx.errors import InputError
from lpx.experiment import compatibility, problem_files
from lpx.experiment.catalog import Catalog, PluginSource
from lpx.experiment.config import PAPER_TABLES, Config, Section, configs_in, load_configs
from lpx.experiment.definition import Experiment, digest
from lpx.experiment.resolve import Overrides, resolve, resolve_all
from lpx.store.folder import Store

DEFAULT_OUT = Path("lpx-runs")
_OWN_FLAGS = ("instances", "size", "seed")
_CALL = "lpx.sweep("


def gather_settings(settings: Mapping[str, object], **flags: object) -> dict[str, list[object]]:
    """The values of each key, from `--set` and from those flags that are short for it."""
    given = {name: value for name, value in flags.items() if value is not None}
    for name in given.keys() & settings.keys():
        raise InputError(f"{name} is given both by itself and in --set")
    return {name: _several(value) for name, value in {**given, **settings}.items()}


def _several(value: object) -> list[object]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def with_folder(command: str, folder: Path) -> str:
    """A `Sweep.command` that goes to this folder."""
    if command.startswith(_CALL):
        return f"{command.removesuffix(')')}, out={str(folder)!r})"
    return f"{command} --out {shlex.quote(str(folder))}"


@dataclass(frozen=True)
class Sweep:
    """One experiment, with the code that it needs and the folder that it goes to."""

    experiment: Experiment
    catalog: Catalog
    store: Store
    arguments: list[str]
    """Those of `lpx sweep` that make the same runs, all but the folder."""
    call: str = ""
    """The same in Python, for a sweep with a dict or a class, which no shell can give."""

    @property
    def command(self) -> str:
        return self.call or shlex.join(["lpx", "sweep", *self.arguments])


@dataclass(frozen=True)
class Request:
    config: str | dict[str, Any] | None = None
    out: Path | None = None
    settings: Mapping[str, Sequence[object]] = field(default_factory=dict)
    problems: Sequence[Path] = ()
    plugins: Sequence[PluginSource] = ()
    digits: object = None

    def sweeps(self) -> list[Sweep]:
        catalog = Catalog.with_plugins(self.plugins)
        configs = self.configs()
        overrides = Overrides(self.settings, problem_files.collect(self.problems), self.digits)
        sweeps = []
        for config, experiment in zip(
            configs, resolve_all(configs, overrides, catalog), strict=True
        ):
            if self.out is None:
                folder = DEFAULT_OUT / self._folder_name(config, experiment, catalog)
            else:
                folder = self.out / experiment.name if len(configs) > 1 else self.out
            words = [config.reference] if config.reference else []
            words += self._options(experiment)
            call = self._call(config, experiment) if self._needs_python else ""
            store = Store(folder)
            sweeps.append(Sweep(store.continued(experiment), catalog, store, words, call))
        return sweeps

    def configs(self) -> list[Config]:
        if isinstance(self.config, dict):
            return configs_in(Section("the config", self.config), "sweep")
        if self.config is not None:
            return load_configs(self.config)
        if "method" in self.settings:
            rows = ["problem"] if self.problems else []
            return [Config("sweep", "", Section("the config", {"table": {"rows": rows}}))]
        return [config for name in PAPER_TABLES for config in load_configs(name)]

    def _folder_name(self, config: Config, experiment: Experiment, catalog: Catalog) -> str:
        """Overrides that make another experiment of a config get a folder of their own."""
        try:
            if not compatibility.differences(resolve(config, Overrides(), catalog), experiment):
                return experiment.name
        except InputError:
            pass  # the config is incomplete without the overrides
        fixed = [(part.name, sorted(part.settings.items())) for part in experiment.components]
        files = [file.digest for file in experiment.files[:1]]
        return f"{experiment.name}-{digest(repr([fixed, files, experiment.seed]))[:6]}"

    def _options(self, experiment: Experiment) -> list[str]:
        words = []
        for name, values in self.settings.items():
            if name not in experiment.settable:
                continue
            text = ",".join(map(str, values))
            own_flag = name in _OWN_FLAGS and len(values) == 1
            words += [f"--{name}", text] if own_flag else ["--set", f"{name}={text}"]
        if self.digits is not None and experiment.digits:
            words += ["--digits", ",".join(map(str, experiment.digits))]
        for flag, paths in [("--problem", self.problems), ("--plugin", self.plugins)]:
            words += [word for path in paths for word in (flag, str(path))]
        return words

    @property
    def _needs_python(self) -> bool:
        return isinstance(self.config, dict) or any(isinstance(p, type) for p in self.plugins)

    def _call(self, config: Config, experiment: Experiment) -> str:
        given = config.content.entries if isinstance(self.config, dict) else config.reference
        words = [repr(given)] if given else []
        settings = {
            name: ",".join(map(str, values))
            for name, values in self.settings.items()
            if name in experiment.settable
        }
        if settings:
            words.append(f"set={settings}")
        if self.digits is not None:
            words.append(f"digits={experiment.digits}")
        if self.problems:
            words.append(f"problems={list(map(str, self.problems))}")
        if self.plugins:
            plugins = (p.__name__ if isinstance(p, type) else repr(str(p)) for p in self.plugins)
            words.append(f"plugins=[{', '.join(plugins)}]")
        return f"{_CALL}{', '.join(words)})"
