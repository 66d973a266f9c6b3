"""A results folder: the manifest of one experiment, and the journals of its runs."""

import contextlib
import json
import logging
import os
import platform
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import scipy.linalg  # noqa: F401 (so that its BLAS is listed)
from threadpoolctl import threadpool_info

from lpx import __version__
from lpx.atomic import write_atomically
from lpx.errors import InputError
from lpx.experiment import compatibility
from lpx.experiment.definition import Experiment
from lpx.experiment.problem_files import with_readings
from lpx.methods.base import Status
from lpx.methods.peers import PEER_PACKAGES
from lpx.store.journal import Journal, journals, read_header, read_journal
from lpx.store.record import Record
from lpx.text import read_bytes

FORMAT_VERSION = 2
MANIFEST = "manifest.json"
SOURCES = "plugins"
_OUR_FILES = (MANIFEST, "runs.csv", "table.md", "table.csv", "table.tex")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Manifest:
    experiment: Experiment
    command: str
    environment: dict[str, Any]


class DamagedManifest(InputError):
    pass


@dataclass(frozen=True)
class Store:
    folder: Path

    @property
    def _runs(self) -> Path:
        return self.folder / "runs"

    def manifest(self) -> Manifest:
        path = self.folder / MANIFEST
        if not path.is_file():
            raise DamagedManifest(f"{self.folder} is no results folder: it has no {MANIFEST}")
        try:
            data = json.loads(read_bytes(path))
            if data["format_version"] <= FORMAT_VERSION:
                experiment = Experiment.from_json(data["config"])
                return Manifest(experiment, data["command"], data["environment"])
        except (ValueError, KeyError, TypeError, RecursionError):
            raise DamagedManifest(f"{path} is damaged, or was not written by lpx") from None
        raise InputError(
            f"{self.folder} has format version {data['format_version']}; "
            f"this lpx reads up to {FORMAT_VERSION}, so upgrade it"
        )

    def earlier_experiment(self) -> Experiment | None:
        """What the folder holds, if it can tell. A folder of somebody else's files is refused."""
        # Looked for first: another shard may start at any moment, and writes its manifest first.
        present = [name for name in _OUR_FILES if (self.folder / name).exists()]
        with contextlib.suppress(DamagedManifest):
            return self.manifest().experiment
        if present and not journals(self._runs):
            raise InputError(f"{self.folder} has a {present[0]} but no runs; choose another --out")
        # The journals know their experiment too, so a lost manifest loses nothing.
        headers = (read_header(path) for path in reversed(journals(self._runs)))
        return next((Experiment.from_json(h["config"]) for h in headers if "config" in h), None)

    def continued(self, experiment: Experiment) -> Experiment:
        """The experiment, keyed so that it finds the runs here that still stand, and no others."""
        if not (experiment.code or experiment.files):
            return experiment
        headers = [read_header(path) for path in reversed(journals(self._runs))]
        with contextlib.suppress(InputError):  # `admit` will tell
            headers.insert(0, _to_json(self.manifest()))
        held = []
        for header in headers:
            with contextlib.suppress(KeyError, TypeError):  # a damaged journal
                stored, made = Experiment.from_json(header["config"]), header["environment"]
                held.append(with_readings(stored, made["versions"]["lpx"], experiment.files))
        return compatibility.continued(experiment, held)

    def admit(self, experiment: Experiment) -> None:
        """Refuse an experiment other than the one that the folder holds."""
        earlier = self.earlier_experiment()
        if earlier is None:
            return
        if differences := compatibility.differences(earlier, experiment):
            raise InputError(
                f"{self.folder} holds a different experiment: {'; '.join(differences)}. "
                "Choose another --out"
            )
        reread = [f"the reading of {name}" for name in compatibility.reread(earlier, experiment)]
        for name in compatibility.revised(earlier, experiment) + reread:
            log.warning(
                "%s has changed since the runs in %s; they are made anew", name, self.folder
            )

    def write_manifest(self, manifest: Manifest) -> None:
        make_folder(self.folder)
        text = json.dumps(_to_json(manifest), indent=1, ensure_ascii=False)
        write_atomically(self.folder / MANIFEST, text + "\n")

    def keep_sources(self, source: str, texts: Mapping[str, str]) -> None:
        """The text of a plug-in, for people to read. Nothing ever runs it."""
        for name, text in texts.items():
            path = self.folder / SOURCES / source / f"{name}.txt"
            if not path.exists():
                make_folder(path.parent)
                write_atomically(path, text)

    def sources(self) -> Iterator[tuple[str, dict[str, str]]]:
        for path in self.folder.glob(f"{SOURCES}/*/*.txt"):
            if path.resolve().is_relative_to(self.folder.resolve()) and path.is_file():
                yield path.parent.name, {path.stem: path.read_text("utf-8", errors="replace")}

    def journal(self, manifest: Manifest) -> Journal:
        return Journal(self._runs, _to_json(manifest))

    def batches(self) -> Iterator[tuple[dict[str, Any], Iterator[tuple[str, Record]]]]:
        """For each process that stored runs here, its environment and its described records."""
        for path in journals(self._runs):
            yield read_header(path).get("environment", {}), read_journal(path)

    def records(self, *, digits: bool = False) -> dict[str, Record]:
        """The best record of each run: a result beats a time limit, and that beats a crash.

        Where `digits` are wanted, a run that was made without measuring them is still to do.
        """
        best: dict[str, Record] = {}
        for path in journals(self._runs):
            for _, record in read_journal(path):
                serves = not digits or record.reached is not None or record.status == Status.CRASHED
                if serves and record.supersedes(best.get(record.key)):
                    best[record.key] = record
        return best

    def size(self) -> int:
        """Of the journals: it grows whenever any process stores a run."""
        return sum(path.stat().st_size for path in journals(self._runs))


def _to_json(manifest: Manifest) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "command": manifest.command,
        "environment": manifest.environment,
        "config": manifest.experiment.to_json(),
    }


def stores_in(folder: Path) -> list[Store]:
    """The folder, or those in it if it holds the several experiments of one command."""
    if not folder.is_dir():
        raise InputError(f"there is no folder {folder}")
    inside = [Store(path.parent) for path in sorted(folder.glob(f"*/{MANIFEST}"))]
    return [Store(folder)] if (folder / MANIFEST).exists() or not inside else inside


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"cannot make the folder {folder}: a file is in the way") from None
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"the folder {folder} is not writable")


def environment() -> dict[str, Any]:
    """Where runs are computed. It is stored with them and never compared."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "joblib")}
    for peer in PEER_PACKAGES:
        with contextlib.suppress(PackageNotFoundError):
            libraries[peer] = version(peer)
    blas = {
        " ".join(str(pool.get(key) or "") for key in ("internal_api", "version", "architecture"))
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    return {
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"lpx": __version__, "python": platform.python_version(), **libraries},
        "blas": sorted(blas),
        "cpu": _processor(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
