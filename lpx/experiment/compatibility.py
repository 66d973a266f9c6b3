"""Whether two experiments are one, so that they may share a folder.

They are if they differ only in extent: in instances, files, methods or the values on an axis.
"""

from collections.abc import Iterator
from dataclasses import replace

from lpx.experiment.definition import Component, Experiment
from lpx.parameters import Value, show


def differences(old: Experiment, new: Experiment) -> list[str]:
    """What makes them different experiments, in words."""
    return list(dict.fromkeys([*_of_problems(old, new), *_of_methods(old, new)]))


def revised(old: Experiment, new: Experiment) -> list[str]:
    """The methods and families whose code has changed, which makes their stored runs stale."""
    before = {part.name: part.revision for part in old.components}
    after = {part.name: part.revision for part in new.components}
    return [name for name in after if before.get(name, after[name]) != after[name]]


def union(first: Experiment, second: Experiment) -> Experiment:
    """The least experiment that holds both, which have the same axes and no differences."""
    files = {file.name: file for file in first.files + second.files}
    methods = {method.label: method for method in first.methods + second.methods}
    return replace(
        first,
        files=list(files.values()),
        instances=len(files) or max(first.instances, second.instances),
        methods=list(methods.values()),
        grid={axis: list(dict.fromkeys(v + second.grid[axis])) for axis, v in first.grid.items()},
    )


def _of_problems(old: Experiment, new: Experiment) -> Iterator[str]:
    if old.family and new.family and old.family.name == new.family.name:
        if old.seed != new.seed:
            yield f"seed is {old.seed} there and {new.seed} here"
        yield from _of_parameters(old, old.family, new, new.family)
    elif old.family or new.family:
        there, here = (e.family.name if e.family else "read from files" for e in (old, new))
        yield f"the problems are {there} there and {here} here"
    else:
        before = {file.name: file.digest for file in old.files}
        for file in new.files:
            if before.get(file.name, file.digest) != file.digest:
                yield f"problem {file.name} has other content"
        if {file.digest for file in new.files}.isdisjoint(before.values()):
            yield "they have no problem file in common"


def _of_methods(old: Experiment, new: Experiment) -> Iterator[str]:
    pairs = [
        (before, after)
        for before in old.methods
        for after in new.methods
        if (before.label, before.name) == (after.label, after.name)
    ]
    if not pairs:
        there, here = (", ".join(method.label for method in e.methods) for e in (old, new))
        yield f"the method is {there} there and {here} here"
    for before, after in pairs:
        yield from _of_parameters(old, before, new, after)


def _of_parameters(
    old: Experiment, before: Component, new: Experiment, after: Component
) -> Iterator[str]:
    for name in after.defaults:
        if name not in before.defaults or (name in old.grid and name in new.grid):
            continue
        there, here = _values(old, before, name), _values(new, after, name)
        if set(there).isdisjoint(here):
            there_text, here_text = (",".join(map(show, values)) for values in (there, here))
            yield f"{name} is {there_text} there and {here_text} here"


def _values(experiment: Experiment, component: Component, name: str) -> list[Value]:
    return experiment.grid.get(name) or [component.values({})[name]]
