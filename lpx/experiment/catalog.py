"""Methods and families by name: built in, installed as entry points, or plugged in."""

import inspect
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias, TypeVar

from lpx.errors import InputError, unknown
from lpx.experiment.definition import Cell, Code, Component, Point, digest
from lpx.experiment.plugins import ClassPlugin, FilePlugin
from lpx.families.registry import FAMILIES
from lpx.methods.base import Method
from lpx.methods.registry import METHODS
from lpx.parameters import Parametrised
from lpx.problems.base import Family
from lpx.registry import Registry

T = TypeVar("T", bound=Parametrised)
PluginSource: TypeAlias = Path | type[Parametrised]

_POPOV = "xEPS shrink xEPSmin stop xFIN tolerance x_start ITMAX"
_EXTENDED = f"{_POPOV} y_start slack_start eps1 eps2 xTOL damping"
_NONSMOOTH = "alpha h0 q1 q2 eps_x lambda0 delta eps tol ITMAX"
FIRST_PARAMETERS = {
    "smooth-penalty": f"{_POPOV} xTOL",
    "smooth-penalty-extended": _EXTENDED,
    "barrier-lagrangian": f"{_POPOV} y_start xDLT damping",
    "barrier-lagrangian-extended": f"{_EXTENDED} alpha beta rule xDLT power",
    "central-path": f"{_EXTENDED} alpha beta rule xDLT power precision",
    "predictor-corrector": "xFIN ITMAX",
    "exact-penalty": f"{_NONSMOOTH} update lambda_max kappa",
    "trust-ball": f"{_NONSMOOTH} rho0 beta0 samples sigma relax gamma stage_limit",
    "zoutendijk": "active_tol normalisation tol ITMAX",
    "zoutendijk-nonlinear": "active_tol normalisation near tol ITMAX",
    "topkis-veinott": "active_tol normalisation tol ITMAX",
    "rosen": "active_tol tol ITMAX",
    "barrier": "r0 form shrink weights gap tol ITMAX",
    "exterior": "r0 q growth gap r_max tol ITMAX",
    "sqp": "reach tol ITMAX",
    "highs-ipm": "presolve crossover tolerance ITMAX",
    "highs-simplex": "presolve ITMAX",
    "clarabel": "tolerance ITMAX",
    "popov": "size nzproc kind conflict_share conflict_size weight_spread shape",
    "tangent-polytope": "shape tau",
    "examples": "case",
}
"""What each built-in class had when it was first released. A line never changes.

An axis of one of these names reaches the built-in class and a plug-in alike. Any other name may
have been a plug-in's before it was lpx's, and stays the plug-in's.
"""


@dataclass(frozen=True)
class Catalog:
    """A user's class comes before a built-in one, so that no release can take a user's name."""

    plugins: tuple[FilePlugin | ClassPlugin, ...] = ()
    installed: tuple[tuple[str, str, str], ...] = ()
    """The kind, the name and the target of each entry point."""

    @classmethod
    def with_plugins(cls, sources: Iterable[PluginSource]) -> Self:
        unique = dict.fromkeys(s.resolve() if isinstance(s, Path) else s for s in sources)
        plugins = [FilePlugin.read(s) if isinstance(s, Path) else ClassPlugin.of(s) for s in unique]
        taken = set()
        for plugin in plugins:
            for defined in plugin.classes:
                if defined.name in taken:
                    raise InputError(f"plugin {plugin}: the name {defined.name!r} is taken")
                taken.add(defined.name)
        offered = ((r.kind, *entry) for r in (METHODS, FAMILIES) for entry in r.installed().items())
        return cls(tuple(plugins), tuple(offered))

    def method(self, name: str) -> type[Method[Any, Any]]:
        return self._find(name, Method, METHODS)

    def family(self, name: str) -> type[Family]:
        return self._find(name, Family, FAMILIES)

    def method_of(self, cell: Cell) -> Method[Any, Any]:
        return self.method(cell.method.name).from_values(cell.values)

    def family_at(self, family: Component, point: Point) -> Family:
        return self.family(family.name).from_values(family.values(point))

    def methods(self) -> list[type[Method[Any, Any]]]:
        return [self.method(name) for name in self._names(Method, METHODS)]

    def families(self) -> list[type[Family]]:
        return [self.family(name) for name in self._names(Family, FAMILIES)]

    def own_families(self) -> list[str]:
        return [*self._installed(FAMILIES), *self._plugged_in(Family)]

    def revision(self, found: type[Parametrised]) -> str:
        """Code from outside lpx is known by its content too, so that an edit makes runs stale."""
        if is_built_in(found):
            return str(found.revision)
        for plugin in self.plugins:
            if found in plugin.classes:
                return plugin.code(found).revision
        source = Path(inspect.getfile(found)).read_text(encoding="utf-8", errors="replace")
        return f"{found.revision}+{digest(source)}"

    def sources(self, parts: Iterable[Component]) -> dict[Code, Mapping[str, str]]:
        """The code of those `parts` that are plugged in, each with the text of its files."""
        names = {part.name for part in parts if not part.is_built_in}
        return {
            plugin.code(defined): plugin.texts
            for plugin in self.plugins
            for defined in plugin.classes
            if defined.name in names
        }

    def _find(self, name: str, base: type, registry: Registry[T]) -> type[T]:
        if found := self._plugged_in(base).get(name):
            return found
        if target := self._installed(registry).get(name):
            return registry.load(name, target)
        if name not in registry.built_in:
            mistake = unknown(registry.kind, name, self._names(base, registry))
            raise InputError(f"{mistake} (your own needs --plugin FILE.py, or plugins= in Python)")
        return registry[name]

    def _names(self, base: type, registry: Registry[T]) -> list[str]:
        return list(registry.built_in | self._installed(registry) | self._plugged_in(base))

    def _installed(self, registry: Registry[T]) -> dict[str, str]:
        return {name: target for kind, name, target in self.installed if kind == registry.kind}

    def _plugged_in(self, base: type) -> dict[str, Any]:
        classes = (defined for plugin in self.plugins for defined in plugin.classes)
        return {defined.name: defined for defined in classes if issubclass(defined, base)}


def is_built_in(kind: type[Parametrised]) -> bool:
    return kind.__module__.startswith("lpx.")


def was_added_later(kind: type[Parametrised], name: str) -> bool:
    """Whether this is a parameter that a built-in class gained after its first release."""
    first = FIRST_PARAMETERS.get(kind.name) if is_built_in(kind) else None
    return first is not None and name in kind.parameters() and name not in first.split()
