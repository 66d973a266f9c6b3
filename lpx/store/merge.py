"""Joining the folders of shards."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import NamedTuple

from lpx.errors import InputError
from lpx.experiment import compatibility
from lpx.store.folder import Manifest, Store
from lpx.store.record import Record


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
