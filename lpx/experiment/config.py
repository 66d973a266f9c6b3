"""Finding and reading configs. What their content means is the business of `resolve`."""

import contextlib
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Self, TypeVar

from lpx.disk import MB, UNDECODED, read_text
from lpx.errors import InputError, unknown

PAPER_TABLES = ("popov2022", "popov2023-feasible", "popov2023-improper")
LARGEST_CONFIG, DEEPEST = 2 * MB, 50
T = TypeVar("T")

_PACKAGE = Path(__file__).resolve().parent.parent
_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|"(?:\\.|[^"\\\n])*+"?'
    r"|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{DEEPEST + 1}}}")
_HINTS = {
    r"^\s*\w+\s*,[\w\s,]*=": 'the key of a paired axis needs quotes, as in "xEPS,xTOL"',
    r"[\u2018\u2019\u201c\u201d]": "that line has curly quotes, where straight ones belong",
    r"\xa0": "that line has a no-break space, where a plain one belongs",
}
_KINDS: dict[type, str] = {dict: "a table", list: "a list", str: "text"}


@dataclass(frozen=True)
class Section:
    """A table of a config, whose entries are checked as they are taken."""

    place: str
    entries: dict[str, Any]

    def only(self, *known: str) -> Self:
        for key in self.entries:
            if key not in known:
                raise unknown(f"key in {self.place}", key, known)
        return self

    def get(self, key: str, kind: type[T], default: T | None = None) -> T:
        """The entry; without a default it is required."""
        value = self.entries.get(key, default)
        if value is None:
            raise InputError(f"{self.place} lacks the key {key!r}")
        if not isinstance(value, kind):
            raise InputError(f"{key} in {self.place} must be {_KINDS[kind]}, not {value!r}")
        return value

    def section(self, key: str) -> "Section":
        return Section(f"[{key}]", self.get(key, dict, {}))

    def sections(self, key: str) -> list["Section"]:
        """One table, or an array of them."""
        return [Section(self.place, {key: table}).section(key) for table in self._list(key)]

    def names(self, key: str) -> list[str]:
        """One name, or a list of them."""
        return [Section(self.place, {key: name}).get(key, str) for name in self._list(key)]

    def without(self, *keys: str) -> dict[str, Any]:
        return {key: value for key, value in self.entries.items() if key not in keys}

    def _list(self, key: str) -> list[Any]:
        value = self.entries.get(key, [])
        return value if isinstance(value, list) else [value]


@dataclass(frozen=True)
class Config:
    """The description of one experiment."""

    name: str
    reference: str
    """What to give the command line to get it."""
    content: Section


def built_in_configs() -> dict[str, Path]:
    """A wheel carries the configs inside the package; a checkout keeps them beside it."""
    folder = (
        _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
    )
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def load_configs(reference: str) -> list[Config]:
    """The experiments in a file or a built-in config. `CONFIG:PART` picks one part of a suite."""
    path, part = locate(reference)
    return configs_in(read_config(path), path.stem, reference, part)


def configs_in(whole: Section, name: str, reference: str = "", part: str = "") -> list[Config]:
    """The experiments in the content of a config of that name."""
    _check_depth(name, whole.entries)
    if "part" not in whole.entries and not part:
        return [Config(name, reference, whole)]
    parts = _parts(whole.only("title", "part").sections("part"))
    if part and part not in parts:
        raise unknown(f"part of {name}", part, parts)
    if part:
        return [Config(part, reference, parts[part])]
    return [Config(each, f"{reference}:{each}", content) for each, content in parts.items()]


def locate(reference: str) -> tuple[Path, str]:
    """The file that a reference means, and the part that it names, if any."""
    built_in = built_in_configs()
    whole, _, part = reference.rpartition(":")
    for name, suffix in [(reference, ""), (whole, part)]:
        if name in built_in and not _is_config(Path(name)):
            return built_in[name], suffix
        if Path(name).is_file():
            return Path(name), suffix
    if Path(reference).is_dir():
        raise InputError(f"{reference} is a folder, not a config")
    if Path(reference).suffix or "/" in reference:
        raise InputError(f"there is no config file {reference}")
    raise unknown("config", reference, built_in)


def _is_config(path: Path) -> bool:
    """A user's config comes before a built-in namesake. A log of that name does not."""
    with contextlib.suppress(InputError):
        return path.is_file() and bool(read_config(path))
    return False


def read_config(path: Path) -> Section:
    text = read_text(path, LARGEST_CONFIG)
    # The parser's time and memory grow with the square of the number of parts in a key.
    if _LONG_KEY.search(_STRING_OR_COMMENT.sub("_", text)):
        raise _too_deep(path)
    try:
        entries = tomllib.loads(text)
        _check_depth(path, entries)
        garbled = [key for key, value in entries.items() if UNDECODED in repr(value)]
    except RecursionError:
        raise _too_deep(path) from None
    except InputError:
        raise
    except ValueError as error:  # also for an integer of thousands of digits
        raise InputError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from None
    if not entries:
        raise InputError(f"{path} is empty but for comments")
    if garbled:
        raise InputError(f"{path}: {garbled[0]} has text in a legacy code page; save it as UTF-8")
    return Section("the config", entries)


def _hint(text: str, complaint: str) -> str:
    """The parser names the place alone, where the cause may be hard to see."""
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    return next((f"; {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")


def _check_depth(source: object, entries: dict[str, Any]) -> None:
    level: Iterable[Any] = [entries]
    for _ in range(DEEPEST + 1):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = {id(v): v for v in chain(*inner) if isinstance(v, dict | list | tuple)}.values()
    if level:
        raise _too_deep(source)


def _too_deep(source: object) -> InputError:
    return InputError(f"{source} is nested more than {DEEPEST} deep, the limit for a config")


def _parts(sections: Iterable[Section]) -> dict[str, Section]:
    parts: dict[str, Section] = {}
    for section in sections:
        name = section.get("name", str)
        # A part's name becomes that of a folder.
        if name in parts or not name.replace("-", "").replace("_", "").isalnum():
            raise InputError(f"part {name!r} needs a name of its own, of letters, digits, - and _")
        parts[name] = Section(f"part {name}", section.without("name"))
    if not parts:
        raise InputError("the config has no [[part]]")
    return parts
