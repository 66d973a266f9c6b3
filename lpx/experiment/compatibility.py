"""Whether two experiments are one, so that they may share a folder.

They are if they differ only in extent: in instances, files, methods or the values on an axis.
"""

from collections.abc import Iterator
from dataclasses import replace

from lpx.experiment.definition import Component, Experiment, Grid, axes_in, restricted
from lpx.parameters import show


def differences(old: Experiment, new: Experiment) -> list[str]:
    """What makes them different experiments, in words."""
    return list(dict.fromkeys([*_of_problems(old, new), *_of_methods(old, new)]))


def revised(old: Experiment, new: Experiment) -> list[str]:
    """The methods and families whose code has changed, which makes their stored runs stale."""
    before = {part.name: part.revision for part in old.components}
    after = {part.name: part.revision for part in new.components}
    return [name for name in after if before.get(name, after[name]) != after[name]]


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
        before = {file.name: file.digest for file in old.files}
        for file in new.files:
            if before.get(file.name, file.digest) != file.digest:
                yield f"problem {file.name} has other content"
        if {file.digest for file in new.files}.isdisjoint(before.values()):
            yield "they have no problem file in common"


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
