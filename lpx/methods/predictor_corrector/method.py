"""The stages as a `Method`, which the one loop runs, in a sweep and in `lpx solve` alike."""

from dataclasses import dataclass, field

import numpy as np

from lpx.linalg.sparse import saddle_cost
from lpx.methods.base import Cost, Method, Status, Stop, step_limit
from lpx.methods.predictor_corrector.goals import Correction
from lpx.methods.predictor_corrector.stages import Stages
from lpx.parameters import parameter
from lpx.problems.base import Answer, Dimensions, Problem
from lpx.problems.forms import as_general
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP

# Factorisations in a run, counting the work around each as a further one.
TYPICAL_WORK = 40


@dataclass(frozen=True)
class PreparedLP:
    lp: GeneralLP
    planted: InequalityLP | None = None
    """The problem as it was given, if it knows its solution."""


class PredictorCorrector(Method[PreparedLP, Stages]):
    """Mehrotra steps on the 2023 extended system, in stages; lpx's own, not from the papers."""

    name = "predictor-corrector"
    source = "lpx's own, with the steps of Mehrotra (1992) and Gondzio (1996)"
    step_kind = "Newton"

    ITMAX: int = step_limit(500)
    xFIN: float = parameter(1e-5, "stop when |x - xo| is less, where xo is known", above=0)

    def prepare(self, problem: Problem) -> PreparedLP:
        if isinstance(problem, InequalityLP):
            return PreparedLP(as_general(problem), None if problem.xo is None else problem)
        if not isinstance(problem, GeneralLP):
            raise Stop(Status.UNSUITABLE, "the method takes linear programs only")
        if np.any(problem.lower > problem.upper) or np.any(problem.row_lower > problem.row_upper):
            raise Stop(Status.INFEASIBLE, "a lower bound exceeds its upper bound")
        return PreparedLP(problem)

    def start(self, model: PreparedLP) -> Stages:
        """The state changes in place. That is safe, as there is no decision at which runs part."""
        stages = Stages(model.lp, verifying=False)
        stages.begin()
        return stages

    def step(self, model: PreparedLP, state: Stages) -> Stages:
        if not state.advance():
            solved = state.optimum and state.optimum.succeeded
            raise Stop(Status.CONVERGED if solved else Status.STALLED)
        return state

    def verdict(self, model: PreparedLP, state: Stages) -> Status | None:
        iteration = state.step.after
        if isinstance(iteration.goal, Correction):
            return None
        if model.planted:
            solved = model.planted.error(state.latest().x) < self.xFIN
        else:
            solved = iteration.over and iteration.has_answer
        if solved:
            return Status.CONVERGED
        return Status.STALLED if iteration.stuck and not state.due else None

    def answer(self, model: PreparedLP, state: Stages) -> Answer:
        return state.latest()

    def with_all_attempts(self) -> "Verifying":
        return Verifying(ITMAX=self.ITMAX, xFIN=self.xFIN)

    def cost(self, dimensions: Dimensions) -> Cost:
        flops, memory = saddle_cost(dimensions)
        return Cost(TYPICAL_WORK * (flops + 2e7), memory + 200 * dimensions.nonzeros)


@dataclass(frozen=True)
class Interim(Answer):
    """It refers to the stages for its point, since undoing presolve costs as much as a step."""

    stages: Stages = field(kw_only=True)


class Verifying(PredictorCorrector):
    """The method in `lpx solve`. It goes on until an answer passes or no attempt is left."""

    def start(self, model: PreparedLP) -> Stages:
        stages = Stages(model.lp, verifying=True)
        if not stages.begin():
            raise Stop(Status.STALLED)
        return stages

    def verdict(self, model: PreparedLP, state: Stages) -> None:
        return None

    def answer(self, model: PreparedLP, state: Stages) -> Interim:
        return Interim(np.empty(0), stages=state)
