"""The order of the stages: try the LP; if it looks improper, correct it and try again."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from lpx.arrays import Vector
from lpx.linalg.sparse import saddle_cost
from lpx.methods.base import Cost, Method, Status, Stop, step_limit
from lpx.methods.predictor_corrector.goals import (
    Correction,
    CostCorrection,
    Optimum,
    Rating,
    RowCorrection,
)
from lpx.methods.predictor_corrector.stage import Stage
from lpx.parameters import parameter
from lpx.problems.base import Answer, Dimensions, Problem
from lpx.problems.forms import as_general
from lpx.problems.general import GeneralLP
from lpx.problems.inequality import InequalityLP
from lpx.problems.optimality import ProvenAnswer

Corrections: TypeAlias = tuple[type[RowCorrection | CostCorrection], ...]

# Factorisations in a run, counting the work around each as a further one.
TYPICAL_WORK = 40


@dataclass(frozen=True)
class Model:
    lp: GeneralLP
    planted: InequalityLP | None = None
    """The problem as it was given, if it knows its solution."""


@dataclass(frozen=True)
class State:
    stage: Stage
    untried: Corrections = (RowCorrection, CostCorrection)
    due: Corrections = ()
    """The corrections to seek before the optimum is sought again."""
    paused: Stage | None = None
    """The search for the optimum, which goes on if the LP needs no correction after all."""
    rows: Rating | None = None
    costs: Rating | None = None
    """With `rows`, the corrections found and their proofs."""

    @property
    def x(self) -> Vector:
        return self.stage.latest.answer.x


class PredictorCorrector(Method[Model, State]):
    """Mehrotra steps on the 2023 extended system, in stages; lpx's own, not from the papers."""

    name = "predictor-corrector"
    source = "lpx's own, with the steps of Mehrotra (1992) and Gondzio (1996)"
    step_kind = "Newton"

    ITMAX: int = step_limit(500)
    xFIN: float = parameter(1e-5, "stop when |x - xo| is less, where xo is known", above=0)

    def prepare(self, problem: Problem) -> Model:
        if isinstance(problem, InequalityLP):
            return Model(as_general(problem), None if problem.xo is None else problem)
        if not isinstance(problem, GeneralLP):
            raise Stop(Status.UNSUITABLE, "the method takes linear programs only")
        if np.any(problem.lower > problem.upper) or np.any(problem.row_lower > problem.row_upper):
            raise Stop(Status.INFEASIBLE, "a lower bound exceeds its upper bound")
        return Model(problem)

    def start(self, model: Model) -> State:
        return State(Stage.begin(Optimum(model.lp)))

    def step(self, model: Model, state: State) -> State:
        if isinstance(state.stage.goal, Correction):
            state = _next_stage(model.lp, _recorded(state)) if state.stage.over else state
        elif state.due:
            state = _next_stage(model.lp, replace(state, paused=state.stage))
        before, stage = state.stage, state.stage.step()
        if isinstance(stage.goal, Correction):
            return replace(state, stage=stage)
        return replace(state, stage=stage, due=suspects(state.untried, before, stage))

    def verdict(self, model: Model, state: State) -> Status | None:
        stage = state.stage
        if isinstance(stage.goal, Correction):
            return None
        if model.planted:
            solved = model.planted.error(_shown(stage).x) < self.xFIN
        else:
            solved = stage.over and stage.has_answer
        if solved:
            return Status.CONVERGED
        return Status.STALLED if stage.stuck and not state.due else None

    def answer(self, model: Model, state: State) -> Answer:
        shown = _shown(state.stage)
        rows, costs = (found.answer if found else None for found in (state.rows, state.costs))
        return ProvenAnswer(
            shown.x,
            shown.y,
            rows.db if rows and shown.db is None else shown.db,
            costs.dc if costs and shown.dc is None else shown.dc,
            penalty=shown.penalty,
            row_proof=rows,
            cost_proof=costs,
        )

    def cost(self, dimensions: Dimensions) -> Cost:
        flops, memory = saddle_cost(dimensions)
        return Cost(TYPICAL_WORK * (flops + 2e7), memory + 200 * dimensions.nonzeros)


def _shown(stage: Stage) -> Answer:
    return (stage.best if stage.stuck else stage.latest).answer


def suspects(untried: Corrections, before: Stage, after: Stage) -> Corrections:
    """The corrections that a step towards the optimum calls for. A wrong guess only costs time."""
    if after.has_answer:
        return ()
    if after.stuck or after.diverges:
        return untried
    judge, unscale = after.goal.judge, after.goal.newton.system.unscale
    (x, y), (old_x, old_y) = unscale(after.point.u), unscale(before.point.u)
    step = judge, x, y, x - old_x, y - old_y
    return tuple(correction for correction in untried if correction.looks_needed(*step))


def _recorded(state: State) -> State:
    """The state with the correction that its stage has proved, if any."""
    found = state.stage.best
    if state.stage.has_answer and found.answer.db is not None:
        return replace(state, rows=found, paused=None)
    if state.stage.has_answer and found.answer.dc is not None:
        return replace(state, costs=found, paused=None)
    return state


def _next_stage(lp: GeneralLP, state: State) -> State:
    if not state.due:
        stage = state.paused or Stage.begin(Optimum(lp, state.rows, state.costs))
        return replace(state, stage=stage, paused=None)
    correction, *later = state.due
    untried = tuple(other for other in state.untried if other is not correction)
    return replace(state, stage=Stage.begin(correction(lp)), untried=untried, due=tuple(later))
