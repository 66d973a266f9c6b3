"""`lpx.explain`: what `lpx explain` does, on a file or an LP."""

import math

from lpx.api.arguments import AnyPath
from lpx.api.solve import AnyLP, general_lp, seconds, write_model
from lpx.errors import InputError
from lpx.parameters import Parameter
from lpx.solver.explain import explain as diagnosis
from lpx.solver.explain.explanation import Explanation, explanation_json
from lpx.solver.explain.text import explanation_text

_LIMIT = Parameter(5, "most conflicts", at_least=1)


class ExplainResult(Explanation):
    """It shows as `lpx explain` prints it."""

    def __repr__(self) -> str:
        return explanation_text(self).replace("--json", "to_json()")

    def to_json(self) -> str:
        return explanation_json(self)

    def write(self, path: AnyPath, conflict: int = 0) -> None:
        """Save `conflicts[conflict]` as a model, in the format that the suffix names."""
        if conflict not in range(len(self.conflicts)):
            raise InputError(f"there is no conflict {conflict!r} among {len(self.conflicts)}")
        write_model(path, self.conflicts[conflict].model(self.lp))


def explain(
    problem: AnyLP, *, limit: int = 5, sense: str | None = None, time_limit: float = math.inf
) -> ExplainResult:
    """Why an LP is infeasible or unbounded. `problem` is a path, or what `lpx.read` returns.

    `status` is "infeasible", "unbounded", "solvable" or "undecided". An infeasible LP has up to
    `limit` `conflicts`, each with `rows`, `bounds` and `members`; an unbounded one has a `ray`.
    """
    most, time_limit = int(_LIMIT.check("limit", limit)), seconds(time_limit)
    explanation = diagnosis.explain(general_lp(problem, sense), most, time_limit)
    if explanation.interrupted:
        raise KeyboardInterrupt
    return ExplainResult(**vars(explanation))
