"""Taking the steps of a search, or of any other method, within limits and until Ctrl-C."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from lpx.linalg import deadline
from lpx.methods.base import Method, Status, Stop
from lpx.methods.driver import Watch, run
from lpx.methods.predictor_corrector.goals import CostCorrection, RowCorrection
from lpx.methods.predictor_corrector.method import PredictorCorrector
from lpx.problems.base import Answer
from lpx.problems.general import GeneralLP
from lpx.solver.search.attempts import Step
from lpx.solver.search.stages import Search
from lpx.solver.solution import INTERRUPTED
from lpx.solver.verification import plain

Progress: TypeAlias = Callable[[int, str, float], object]
"""Takes the step, the phase, and the error that must reach the tolerance, or NaN."""
_PHASES: dict[type, str] = {RowCorrection: "row correction", CostCorrection: "cost correction"}


@dataclass
class Ending:
    status: str = Status.STALLED
    message: str = ""
    steps: int = 0
    answers: list[Answer] = field(default_factory=list)


@np.errstate(all="ignore")
def ending_of(
    lp: GeneralLP,
    method: Method[Any, Any],
    time_limit: float,
    watch: Watch | None,
    progress: Progress | None,
) -> Ending:
    ending, search = Ending(), Search(lp)
    try:
        with deadline.within(time_limit):
            if type(method) is PredictorCorrector:
                _follow(search, method.ITMAX, ending, watch, progress)
            else:
                _run(method, lp, ending, watch, progress)
    except Stop as stop:
        ending.status, ending.message = stop.status, stop.message
    except deadline.OutOfTime:
        ending.status = Status.TIME_LIMIT
    except KeyboardInterrupt:
        ending.status = INTERRUPTED
    with suppress(Stop):
        ending.answers += search.candidates()
    return ending


def _follow(
    search: Search, most_steps: int, ending: Ending, watch: Watch | None, progress: Progress | None
) -> None:
    deadline.check()
    for count, step in enumerate(search.steps()):
        ending.steps += step.before is not None
        if progress:
            progress(ending.steps, _phase(step), step.after.best.error)
        if watch and (step.before or not count):
            answer = search.proven(step.whole(step.after.latest.answer))
            watch(ending.steps, plain(answer))
        if ending.steps >= most_steps:
            raise Stop(Status.STEP_LIMIT)
        deadline.check()
    if search.optimum and search.optimum.succeeded:
        ending.status = Status.CONVERGED


def _phase(step: Step) -> str:
    return "refinement" if step.start.near else _PHASES.get(type(step.start.goal), "optimum")


def _run(
    method: Method[Any, Any],
    lp: GeneralLP,
    ending: Ending,
    watch: Watch | None,
    progress: Progress | None,
) -> None:
    def note(step: int, answer: Answer) -> None:
        ending.steps, ending.answers = step, [answer]
        if progress:
            progress(step, "optimum", math.nan)
        if watch:
            watch(step, answer)

    outcome = run(method, lp, time_limit=max(deadline.seconds_left(), 0.0), watch=note)
    ending.status, ending.message, ending.steps = outcome.status, outcome.message, outcome.steps
    ending.answers = [] if outcome.answer is None else [outcome.answer]
