"""Whether two experiments may share a folder, and which stored runs a later one may keep.

They may share one if they differ only in extent: in instances, files, methods or the values on an
axis. Stored runs are kept as long as the code and the problems behind them are the same.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lpx.experiment.definition import (
    Code,
    Component,
    Experiment,
    Grid,
    ProblemFile,
    axes_in,
    digest,
    restricted,
)
from lpx.parameters import show

log = logging.getLogger(__name__)


def continued(experiment: Experiment, held: Sequence[Experiment]) -> Experiment:
    """The experiment, keyed so that it finds those runs of the `held` ones that still stand."""
    known = list(dict.fromkeys(code for earlier in held for code in earlier.code))
    stored = {(part.name, part.revision) for earlier in held for part in earlier.components}
    in_use = {(part.name, part.revision) for part in experiment.components}
    present = {(c.name, c.revision): c for c in experiment.code if (c.name, c.revision) in in_use}
    present = {was: replace(c, revision=_revision(c, known, stored)) for was, c in present.items()}

    def rekeyed(part: Component) -> Component:
        code = present.get((part.name, part.revision))
        return replace(part, revision=code.revision) if code else part

    readings = defaultdict(set)
    for file in (file for earlier in held for file in earlier.files if file.reading):
        readings[file.key].add(file.reading)
    keys = {min(read): key for key, read in readings.items() if len(read) == 1}
    return replace(
        experiment,
        family=experiment.family and rekeyed(experiment.family),
        methods=[rekeyed(method) for method in experiment.methods],
        files=[_rekeyed_file(file, readings[file.key], keys) for file in experiment.files],
        code=list(dict.fromkeys([*present.values(), *known])),
    )


def on_common_keys(experiments: Sequence[Experiment]) -> list[Experiment]:
    """Those of several folders, keyed alike wherever their code or their LPs are the same.

    The releases' come first, since they cannot recognise the others.
    """
    done: dict[int, Experiment] = {}
    for i, experiment in sorted(enumerate(experiments), key=lambda each: bool(each[1].code)):
        done[i] = continued(experiment, list(done.values()))
    return [done[i] for i in sorted(done)]


def _revision(code: Code, known: list[Code], stored: set[tuple[str, str]]) -> str:
    versions = [each for each in known if each.name == code.name]
    for version in versions:
        if version.fingerprint == code.fingerprint:
            return version.revision
    for version in versions:
        # The same text may compile otherwise, or note the time or its own path as it loads.
        if code.file and (version.file, version.source) == (code.file, code.source):
            log.warning(
                "%s has the same text as before, so its runs are kept; but a value that it loads "
                "differs, or Python does. If that changes its results, raise its revision",
                code.name,
            )
            return version.revision
    # A release knew the file alone. That is trusted once: from then on helpers count too.
    if (code.name, code.file) in stored and all(v.revision != code.file for v in versions):
        return code.file
    return code.revision


def _rekeyed_file(file: ProblemFile, readings: set[str], keys: dict[str, str]) -> ProblemFile:
    """`readings` are the LPs stored under its key, and `keys` has a sound key for each LP."""
    if not file.reading or readings == {file.reading}:
        return file
    unused = digest(file.digest + file.reading) if readings else file.alias
    return replace(file, alias=keys.get(file.reading, unused))


def differences(old: Experiment, new: Experiment) -> list[str]:
    """What makes them different experiments, in words."""
    return list(dict.fromkeys([*_of_problems(old, new), *_of_methods(old, new)]))


def revised(old: Experiment, new: Experiment) -> list[str]:
    """The methods and families whose code has changed, which makes their stored runs stale."""
    before = {part.name: part.revision for part in old.components}
    after = {part.name: part.revision for part in new.components}
    return [name for name in after if before.get(name, after[name]) != after[name]]


def reread(old: Experiment, new: Experiment) -> list[str]:
    """The files that are unchanged but read as another LP, which makes their stored runs stale."""
    before = {file.digest: file for file in old.files}
    pairs = [(before[file.digest], file) for file in new.files if file.digest in before]
    return [
        after.name
        for earlier, after in pairs
        if earlier.key != after.key and earlier.reading != after.reading
    ]


def same_axes(first: Experiment, second: Experiment) -> bool:
    own = {method.label: method.grid.keys() for method in first.methods}
    return first.grid.keys() == second.grid.keys() and all(
        method.grid.keys() == own[method.label] for method in second.methods if method.label in own
    )


def union(first: Experiment, second: Experiment) -> Experiment:
    """The least experiment that holds both, which have the same axes and no differences."""
    files = {file.name: file for file in first.files + second.files}
    methods = {method.label: method for method in first.methods}
    for method in second.methods:
        earlier = methods.get(method.label, method)
        methods[method.label] = replace(method, grid=_joint_grid(earlier.grid, method.grid))
    return replace(
        first,
        files=list(files.values()),
        instances=len(files) or max(first.instances, second.instances),
        methods=list(methods.values()),
        grid=_joint_grid(first.grid, second.grid),
        code=list(dict.fromkeys(first.code + second.code)),
        digits=sorted({*first.digits, *second.digits}),
    )


def _joint_grid(first: Grid, second: Grid) -> Grid:
    both = {key: values + second[key] for key, values in first.items()}
    return restricted(both, axes_in(both))  # which drops the repeated values


def _of_problems(old: Experiment, new: Experiment) -> Iterator[str]:
    if old.family and new.family and old.family.name == new.family.name:
        if old.seed != new.seed:
            yield f"seed is {old.seed} there and {new.seed} here"
        yield from _of_parameters(old, old.family, new, new.family)
    elif old.family or new.family:
        there, here = (e.family.name if e.family else "read from files" for e in (old, new))
        yield f"the problems are {there} there and {here} here"
    else:
        before = {file.name: file for file in old.files}
        for file in new.files:
            if file.name in before and _marks(file).isdisjoint(_marks(before[file.name])):
                yield f"problem {file.name} has other content"
        if _marks(*new.files).isdisjoint(_marks(*old.files)):
            yield "they have no problem file in common"


def _marks(*files: ProblemFile) -> set[str]:
    return {mark for file in files for mark in (file.digest, file.key)}


def _of_methods(old: Experiment, new: Experiment) -> Iterator[str]:
    earlier = {(method.label, method.name): method for method in old.methods}
    pairs = [(earlier[m.label, m.name], m) for m in new.methods if (m.label, m.name) in earlier]
    if not pairs:
        there, here = (", ".join(method.label for method in e.methods) for e in (old, new))
        yield f"the method is {there} there and {here} here"
    for before, after in pairs:
        yield from _of_parameters(old, before, new, after)


def _of_parameters(
    old: Experiment, before: Component, new: Experiment, after: Component
) -> Iterator[str]:
    old_axes, new_axes = axes_in(old.grid_of(before)), axes_in(new.grid_of(after))
    old_values, new_values = before.values({}), after.values({})
    for name in after.defaults:
        if name not in before.defaults or (name in old_axes and name in new_axes):
            continue
        there, here = old_axes.get(name, [old_values[name]]), new_axes.get(name, [new_values[name]])
        if set(there).isdisjoint(here):
            there_text, here_text = (",".join(map(show, values)) for values in (there, here))
            yield f"{name} is {there_text} there and {here_text} here"
