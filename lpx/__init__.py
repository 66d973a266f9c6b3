"""Penalty and barrier methods in linear programming, and experiments on them.

The names in `__all__` are the public interface. Everything else may change between releases.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

__all__ = [
    "Answer",
    "Family",
    "GeneralLP",
    "InequalityLP",
    "InputError",
    "Method",
    "NewtonSystem",
    "RandomStream",
    "Status",
    "explain",
    "generate",
    "linprog",
    "load",
    "minimize",
    "parameter",
    "read",
    "run",
    "solve",
    "sweep",
]

if TYPE_CHECKING:
    from lpx.api.explain import explain
    from lpx.api.linprog import linprog
    from lpx.api.minimize import minimize
    from lpx.api.run import generate, read, run
    from lpx.api.solve import solve
    from lpx.api.sweep import load, sweep
    from lpx.errors import InputError
    from lpx.linalg.newton_system import NewtonSystem
    from lpx.methods.base import Method, Status
    from lpx.parameters import parameter
    from lpx.problems.base import Answer, Family
    from lpx.problems.general import GeneralLP
    from lpx.problems.inequality import InequalityLP
    from lpx.problems.random_stream import RandomStream

# Imported on first use, so that `lpx --help` does not wait for NumPy.
_HOMES = {
    "Answer": "problems.base",
    "Family": "problems.base",
    "GeneralLP": "problems.general",
    "InequalityLP": "problems.inequality",
    "InputError": "errors",
    "Method": "methods.base",
    "NewtonSystem": "linalg.newton_system",
    "RandomStream": "problems.random_stream",
    "Status": "methods.base",
    "explain": "api.explain",
    "generate": "api.run",
    "linprog": "api.linprog",
    "load": "api.sweep",
    "minimize": "api.minimize",
    "parameter": "parameters",
    "read": "api.run",
    "run": "api.run",
    "solve": "api.solve",
    "sweep": "api.sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lpx' has no attribute {name!r}")
    return getattr(importlib.import_module(f"lpx.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
