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
    """What `lpx.explain` found. It shows as `lpx explain` prints it.

    Attributes:
        status: "infeasible", "unbounded" or "solvable", each of them verified, or "undecided".
        suspects: For an infeasible LP, the numbers that may be wrong, likeliest first. Each has
            `names`, its `value`, and the value that is `enough` to make the LP feasible.
        conflicts: Sets of rows and bounds that contradict each other. No two share a member.
        rest_feasible: Whether the LP is feasible without the members of all these conflicts;
            None if that is not known, or if there are none.
        ray: For an unbounded LP, a `direction` in which the objective improves, and its `gain`.
        message: Why the work is incomplete, if it is.
        interrupted: Always False, since Ctrl-C raises `KeyboardInterrupt`.
        seconds: The time taken.
        lp: The LP that was explained.

    Example:
        >>> import lpx
        >>> why = lpx.explain(lpx.GeneralLP([[1]], [0], [5], [9], [0], [2], column_names=["x"]))
        >>> why.status, why.conflicts[0].needed, why.conflicts[0].allowed
        ('infeasible', 5.0, 2.0)
    """

    def __repr__(self) -> str:
        return explanation_text(self).replace("--json", "to_json()")

    def to_json(self) -> str:
        """The text that `lpx explain --json` prints."""
        return explanation_json(self)

    def write(self, path: AnyPath, conflict: int = 0) -> None:
        """Save `conflicts[conflict]` as a model, in the format that the suffix names."""
        if conflict not in range(len(self.conflicts)):
            raise InputError(f"there is no conflict {conflict!r} among {len(self.conflicts)}")
        write_model(path, self.conflicts[conflict].model(self.lp))


def explain(
    problem: AnyLP, *, limit: int = 5, sense: str | None = None, time_limit: float = math.inf
) -> ExplainResult:
    """Say why an LP is infeasible or unbounded, and which change would mend it.

    Args:
        problem: The path of a problem file, or an LP such as `lpx.read` returns.
        limit: The most conflicts to look for.
        sense: "max" or "min", to replace the sense of the problem.
        time_limit: The seconds after which it returns what is verified so far.

    Returns:
        An `ExplainResult`. Print it to read the explanation.

    Example:
        Two products need 70 hours between them, and the shop has 7.

        >>> import lpx
        >>> shop = lpx.GeneralLP(
        ...     [[1, 1]], [0, 0], row_lower=[0], row_upper=[7], lower=[30, 40], upper=[99, 99],
        ...     row_names=["hours"], column_names=["chairs", "tables"],
        ... )
        >>> why = lpx.explain(shop)
        >>> why.status, why.conflicts[0].rows
        ('infeasible', {'hours': 'upper'})
        >>> why.suspects[0].names, why.suspects[0].enough
        (('hours',), 70.0)
    """
    most, time_limit = int(_LIMIT.check("limit", limit)), seconds(time_limit)
    explanation = diagnosis.explain(general_lp(problem, sense), most, time_limit)
    if explanation.interrupted:
        raise KeyboardInterrupt
    return ExplainResult(**vars(explanation))
