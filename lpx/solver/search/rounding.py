"""Conflicts that the model does not have, but its data do once they are rounded to doubles."""

from collections.abc import Generator
from functools import partial

import numpy as np

from lpx.methods.predictor_corrector.goals import Correction, Goal, Rating
from lpx.problems.optimality import TOLERANCE
from lpx.solver.search.attempts import Attempts, Step


def undone_rounding(goal: Goal, least: Rating) -> Generator[Step, None, Rating | None]:
    """If rounding accounts for the `least` correction, one that is within the tolerance.

    The least one will not do, since it spreads the miss to rows that are too small to hide it.
    """
    x, y = least.answer.x, least.answer.y
    assert isinstance(goal, Correction) and y is not None
    proof = goal.proof(x, y)
    if abs(proof @ goal.excess(x, y)[0]) > np.abs(proof) @ goal.rounding(x, y):
        return None
    attempts = Attempts(partial(type(goal), goal.weighted_by_tolerance(x, y)))
    attempts.consider(least.answer)
    yield from attempts
    answer = (attempts.best or least).answer
    assert answer.y is not None
    move, scale = goal.excess(answer.x, answer.y)
    if np.any(np.abs(move) > TOLERANCE * scale):
        return None
    # What is merely left over from the steps stays out: a big M would magnify it.
    is_rounding = np.abs(move) <= 4 * goal.rounding(answer.x, answer.y)
    return Rating(goal.with_move(answer, move * is_rounding), 0.0)
