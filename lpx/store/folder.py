"""A results folder, with the manifest of its experiment and its journals; and merging folders."""

import contextlib
import json
import logging
import platform
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import reduce
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, NamedTuple

import scipy.linalg  # noqa: F401 (so that its BLAS is listed)
from threadpoolctl import threadpool_info

from lpx import __version__
from lpx.disk import make_folder, read_bytes, write_atomically
from lpx.errors import InputError
from lpx.experiment import compatibility
from lpx.experiment.definition import Experiment
from lpx.experiment.problem_files import with_readings
from lpx.methods.base import Status
from lpx.methods.peers import PEER_PACKAGES
from lpx.store.journal import Journal, Record, journals, read_header, read_journal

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

    def admit(self, experiment: Experiment) -> bool:
        """Refuse an experiment other than the one that the folder holds.

        Returns whether it has warned that stored runs are stale.
        """
        earlier = self.earlier_experiment()
        if earlier is None:
            return False
        if differences := compatibility.differences(earlier, experiment):
            raise InputError(
                f"{self.folder} holds a different experiment: {'; '.join(differences)}. "
                "Choose another --out"
            )
        reread = [f"the reading of {name}" for name in compatibility.reread(earlier, experiment)]
        changed = compatibility.revised(earlier, experiment) + reread
        for name in changed:
            log.warning(
                "%s has changed since the runs in %s; new runs take their place in the tables",
                name,
                self.folder,
            )
        return bool(changed)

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


class Found(NamedTuple):
    record: Record
    folder: Path


class Disagreement(NamedTuple):
    """One run with two results."""

    run: str
    kept: Found
    other: Found


@dataclass(frozen=True)
class Merged:
    added: int
    duplicates: int
    conflicts: list[Disagreement]


def joint_manifest(sources: Sequence[Store], target: Store) -> Manifest:
    """That of the merged folder. Folders of different experiments are refused."""
    held = [(store, store.manifest()) for store in sources]
    if earlier := target.earlier_experiment():
        held.append((target, replace(held[0][1], experiment=earlier)))
    first_store, first = held[0]
    for store, manifest in held[1:]:
        one, other = first.experiment, manifest.experiment
        reasons = compatibility.differences(other, one)
        reasons += [f"the code of {name} differs" for name in compatibility.revised(other, one)]
        reasons += [f"{name} was read as another LP" for name in compatibility.reread(other, one)]
        if not compatibility.same_axes(one, other):
            reasons.append("their grids have different axes")
        if reasons:
            raise InputError(
                f"{store.folder} (there) and {first_store.folder} (here) hold different "
                f"experiments: {'; '.join(reasons)}"
            )
    experiments = [manifest.experiment for _, manifest in held]
    return replace(first, experiment=reduce(compatibility.union, experiments))


def merge(sources: Sequence[Store], target: Store, manifest: Manifest) -> Merged:
    """Add to `target` what it lacks. Of two results that conflict, the first found stays."""
    target.write_manifest(manifest)
    known: dict[Hashable, Found] = {}
    added, duplicates, conflicts = 0, 0, []
    for store in {store.folder.resolve(): store for store in [target, *sources]}.values():
        copying = store.folder.resolve() != target.folder.resolve()
        for source, texts in store.sources():
            target.keep_sources(source, texts)
        for environment, entries in store.batches():
            news = []
            for run, record in entries:
                key = record.key, record.reached is None  # one with digits is no duplicate
                earlier = known.get(key)
                if earlier is None or record.supersedes(earlier.record):
                    known[key] = Found(record, store.folder)
                    news.append((run, record))
                elif record.contradicts(earlier.record):
                    conflicts.append(Disagreement(run, earlier, Found(record, store.folder)))
                else:
                    duplicates += copying
            if copying and news:
                with target.journal(replace(manifest, environment=environment)) as journal:
                    journal.append(news)
                added += len(news)
    return Merged(added, duplicates, conflicts)
