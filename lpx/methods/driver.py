"""The one iteration loop. It owns counting, limits, deadlines, failures and tracing.

Cells whose parameters differ only in what `Method.decide` reads follow the same iterates until
their decisions differ. The loop walks that tree once, level by level; a single run is a tree
with one leaf. Cells that differ in what `Method.start` reads grow trees of their own, side by side.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, cast

import numpy as np

from lpx.linalg import clock
from lpx.methods.base import Method, Status, Stop
from lpx.methods.peers import Peer
from lpx.methods.posing import Posed, expected_inequalities, pose, pose_for_either_sign
from lpx.problems.base import Answer, Problem
from lpx.problems.forms import MapBack
from lpx.problems.general import GeneralLP

Watch: TypeAlias = Callable[[int, Answer], Any]
Ended: TypeAlias = Callable[[dict[int, "Outcome"]], None]
_FAILURES = (Stop, ArithmeticError, np.linalg.LinAlgError)
_NO_FORM = (
    "the method declares no form, so it was given inequalities; "
    "their solution is unknown, so it must stop on self.residual and not on lp.error"
)


@dataclass(frozen=True)
class Outcome:
    status: Status
    steps: int
    seconds: float
    """Spent on this run's steps; a step shared with other cells counts in full for each."""
    answer: Answer | None
    """At the last finite state; None if the method could not start."""
    message: str = ""
    trace: tuple[Any, ...] = ()
    """What `watch` returned at the start and after each step."""


def run(
    method: Method[Any, Any],
    problem: Problem,
    *,
    time_limit: float = math.inf,
    watch: Watch | None = None,
) -> Outcome:
    """Run one method on one problem."""
    return run_together([method], problem, time_limit=time_limit, watch=watch)[0]


def run_together(
    cells: Sequence[Method[Any, Any]],
    problem: Problem,
    *,
    time_limit: float = math.inf,
    watch: Watch | None = None,
    ended: Ended | None = None,
) -> list[Outcome]:
    """The outcome of each cell, as if it ran alone.

    The cells differ only in parameters declared `decision_only` or `start_only`. While some go on,
    `ended` is given the outcomes of those that have just stopped, by their places in `cells`.

    A method without a form that turns out to need inequalities is run again, on inequalities.
    """
    try:
        return _run_posed(cells, problem, pose, time_limit, watch, ended)
    except AttributeError as error:
        if not expected_inequalities(cells[0], problem, error):
            raise
    outcomes = _run_posed(cells, problem, pose_for_either_sign, time_limit, watch, None)
    return [_with_advice(outcome) for outcome in outcomes]


def _run_posed(
    cells: Sequence[Method[Any, Any]],
    problem: Problem,
    posing: Callable[[Method[Any, Any], Problem], Posed],
    time_limit: float,
    watch: Watch | None,
    ended: Ended | None,
) -> list[Outcome]:
    began = clock.now()
    # Overflow is an ordinary end for a diverging run, and is noticed in the iterate.
    with np.errstate(all="ignore"):
        try:
            posed = posing(cells[0], problem)
            model = cells[0].prepare(posed.problem)
        except _FAILURES as failure:
            return [_unstarted(failure, clock.now() - began)] * len(cells)
        if isinstance(cells[0], Peer):
            return [_of_peer(cast(Peer, cell), model, time_limit, watch) for cell in cells]
        tree = _Tree(cells, model, posed.map_back, time_limit, watch)
        return tree.walk(clock.now() - began, ended)


def _of_peer(peer: Peer, lp: GeneralLP, time_limit: float, watch: Watch | None) -> Outcome:
    """Only the end of its run can be watched."""
    status, steps, seconds, answer, message = peer.solve(lp, time_limit)
    trace = (watch(steps, answer),) if watch and answer else ()
    return Outcome(status, steps, seconds, answer, message, trace)


def _with_advice(outcome: Outcome) -> Outcome:
    if outcome.status in (Status.CONVERGED, Status.UNSUITABLE):
        return outcome
    return replace(outcome, message="; ".join(filter(None, [outcome.message, _NO_FORM])))


def _unstarted(failure: Exception, seconds: float) -> Outcome:
    stop = _as_stop(failure)
    return Outcome(stop.status, 0, seconds, None, stop.message)


def _as_stop(failure: Exception) -> Stop:
    return failure if isinstance(failure, Stop) else Stop(Status.NUMERICAL_ERROR, str(failure))


@dataclass(frozen=True)
class _Branch:
    """Cells that have decided alike so far, and the state that they share."""

    members: tuple[int, ...]
    state: Any
    steps: int
    seconds: float
    trace: tuple[Any, ...] = ()


class _Tree:
    def __init__(
        self,
        cells: Sequence[Method[Any, Any]],
        model: Any,
        map_back: MapBack,
        time_limit: float,
        watch: Watch | None,
    ) -> None:
        self.cells = cells
        self.method = cells[0]  # speaks for all, except in starts, decisions and the step limit
        self.model = model
        self.map_back = map_back
        self.time_limit = time_limit
        self.watch = watch
        self.outcomes: dict[int, Outcome] = {}

    def walk(self, preparation: float, ended: Ended | None) -> list[Outcome]:
        level, told = list(self._roots(preparation)), 0
        while level := [rest for branch in level if (rest := self._judge(branch)).members]:
            if ended and len(self.outcomes) > told:
                ended(dict(list(self.outcomes.items())[told:]))
                told = len(self.outcomes)
            level = [child for branch in self._step(level) for child in self._split(branch)]
        return [self.outcomes[member] for member in range(len(self.cells))]

    def _roots(self, preparation: float) -> Iterator[_Branch]:
        names = [name for name, declared in self.method.parameters().items() if declared.start_only]
        by_start: dict[Hashable, list[int]] = defaultdict(list)
        for member, cell in enumerate(self.cells):
            by_start[tuple(getattr(cell, name) for name in names)].append(member)
        for members in by_start.values():
            began = clock.now() - preparation
            try:
                state = self.cells[members[0]].start(self.model)
            except _FAILURES as failure:
                outcome = _unstarted(failure, clock.now() - began)
                self.outcomes.update(dict.fromkeys(members, outcome))
            else:
                yield _Branch(tuple(members), state, 0, clock.now() - began)

    def _judge(self, branch: _Branch) -> _Branch:
        """End the cells that stop at this state, and return the branch without them."""
        if self.watch:
            seen = self.watch(branch.steps, self._answer(branch))
            branch = replace(branch, trace=(*branch.trace, seen))
        verdict = self.method.verdict(self.model, branch.state)
        going_on = []
        for member in branch.members:
            if verdict is not None:
                self._end(branch, [member], verdict)
            elif branch.steps >= self.cells[member].ITMAX:
                self._end(branch, [member], Status.STEP_LIMIT)
            elif branch.seconds >= self.time_limit:
                self._end(branch, [member], Status.TIME_LIMIT)
            else:
                going_on.append(member)
        return replace(branch, members=tuple(going_on))

    def _step(self, level: list[_Branch]) -> Iterator[_Branch]:
        began = clock.now()
        try:
            states = self.method.step_together(self.model, [branch.state for branch in level])
        except _FAILURES as failure:
            if len(level) == 1:
                stop = _as_stop(failure)
                self._end(level[0], level[0].members, stop.status, stop.message)
            else:  # one of them failed, and must not take the others with it
                for branch in level:
                    yield from self._step([branch])
            return
        share = (clock.now() - began) / len(level)
        for branch, state in zip(level, states, strict=True):
            counted = replace(branch, steps=branch.steps + 1, seconds=branch.seconds + share)
            if np.isfinite(state.x).all():
                yield replace(counted, state=state)
            else:
                self._end(counted, branch.members, Status.NUMERICAL_ERROR, "x is not finite")

    def _split(self, branch: _Branch) -> Iterator[_Branch]:
        by_decision: dict[Hashable, list[int]] = defaultdict(list)
        for member in branch.members:
            by_decision[self.cells[member].decide(branch.state)].append(member)
        for decision, members in by_decision.items():
            state = self.method.follow(branch.state, decision)
            yield replace(branch, members=tuple(members), state=state)

    def _answer(self, branch: _Branch) -> Answer:
        return self.map_back(self.method.answer(self.model, branch.state))

    def _end(
        self, branch: _Branch, members: Sequence[int], status: Status, message: str = ""
    ) -> None:
        answer = self._answer(branch)
        outcome = Outcome(
            Status(status), branch.steps, branch.seconds, answer, message, branch.trace
        )
        self.outcomes.update(dict.fromkeys(members, outcome))
