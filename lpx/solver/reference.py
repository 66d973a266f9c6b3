"""The optimum that runs are measured against: planted, by HiGHS, or by the verified repair."""

import math
from typing import NamedTuple

from lpx.arrays import Vector
from lpx.methods.base import Status
from lpx.methods.driver import run
from lpx.problems.general import GeneralLP


class Reference(NamedTuple):
    """What is known about an LP."""

    x: Vector | None = None
    """Optimal for the LP with its least corrections; None if no such point was found."""
    db: Vector | None = None
    dc: Vector | None = None
    """None where the LP needs no correction, or none was found."""
    claim: str = ""
    """Without x: "infeasible" or "unbounded", if HiGHS says so."""


def find_reference(lp: GeneralLP, time_limit: float = math.inf) -> Reference:
    """HiGHS's optimum if lpx's checks confirm it; else the verified repair; else HiGHS's word."""
    from lpx.methods.peers import HighsIPM
    from lpx.methods.predictor_corrector.method import PredictorCorrector
    from lpx.solver.solve import solve
    from lpx.solver.verification import check

    highs = run(HighsIPM(), lp, time_limit=time_limit)
    optimum = highs.answer if highs.status is Status.CONVERGED else None
    if optimum and check(lp, optimum).checks.passed:
        return Reference(optimum.x)
    if point := solve(lp, PredictorCorrector(), time_limit=time_limit).verified:
        db, dc = (moves if moves.any() else None for moves in (point.db, point.dc))
        return Reference(point.x, db, dc)
    if optimum:
        return Reference(optimum.x)
    is_claim = highs.status in (Status.INFEASIBLE, Status.UNBOUNDED)
    return Reference(claim=highs.status.value if is_claim else "")
