"""The one iteration loop. It owns counting, the clock, limits, failures and tracing.

Cells whose parameters differ only in what `Method.decide` reads follow the same iterates until
their decisions differ. The loop walks that tree once, level by level; a single run is a tree
with one leaf. Cells that differ in what `Method.start` reads grow trees of their own, side by side.

All of a method's code runs on the clock, except `warm_up` and the answers that are only observed.
"""

import contextlib
import inspect
import math
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias, cast
from weakref import WeakSet

import numpy as np

import lpx.methods.residual  # noqa: F401 (or a plug-in's first verdict would load it, on the clock)
from lpx.linalg import clock
from lpx.methods.base import Method, Status, Stop
from lpx.methods.peers import Peer
from lpx.methods.posing import Posed, expected_inequalities, pose, pose_for_either_sign
from lpx.problems.base import Answer, Problem, checksum, private_copy

_FAILURES = (Stop, ArithmeticError, np.linalg.LinAlgError)
_NO_FORM = (
    "the method declares no form, so it was given inequalities; "
    "their solution is unknown, so it must stop on self.residual and not on lp.error"
)


class Snapshot(NamedTuple):
    """Where a run stands after a step."""

    step: int
    seconds: float
    """Without the time of any answer, so that observing a run does not lengthen it."""
    answer: Answer


@dataclass(frozen=True)
class Outcome:
    status: Status
    steps: int
    seconds: float
    """Spent in the method's own code; a step shared with other cells counts in full for each."""
    answer: Answer | None
    """At the last finite state; None if the method could not start."""
    message: str = ""
    trace: Any = ()
    """What the observer made of the start and the steps."""


Watch: TypeAlias = Callable[[int, Answer], Any]
Observer: TypeAlias = Callable[[Any, Snapshot], Any]
"""It takes the trace so far, which is None at the start, and returns it with one more snapshot."""
Ended: TypeAlias = Callable[[dict[int, Outcome]], None]
Posing: TypeAlias = Callable[[Method[Any, Any], Problem], Posed]


def run(
    method: Method[Any, Any],
    problem: Problem,
    *,
    time_limit: float = math.inf,
    watch: Watch | None = None,
) -> Outcome:
    """Run one method on one problem. The trace has what `watch` returned at each step."""

    def observe(seen: list[Any] | None, snapshot: Snapshot) -> list[Any]:
        seen = seen or []
        seen.append(cast(Watch, watch)(snapshot.step, snapshot.answer))
        return seen

    (outcome,) = run_together(
        [method], problem, time_limit=time_limit, observe=observe if watch else None
    )
    return replace(outcome, trace=tuple(outcome.trace or ()))


def run_together(
    cells: Sequence[Method[Any, Any]],
    problem: Problem,
    *,
    time_limit: float = math.inf,
    observe: Observer | None = None,
    ended: Ended | None = None,
) -> list[Outcome]:
    """The outcome of each cell, as if it ran alone. The problem stays as it is.

    The cells differ only in parameters declared `decision_only` or `start_only`. While some go on,
    `ended` is given the outcomes of those that have just stopped, by their places in `cells`.

    A method without a form that turns out to need inequalities is run again, on inequalities.
    """
    try:
        try:
            return _Tree(cells, time_limit, observe).walk(problem, pose, ended)
        except AttributeError as error:
            if not expected_inequalities(cells[0], problem, error):
                raise
        outcomes = _Tree(cells, time_limit, observe).walk(problem, pose_for_either_sign, None)
        return [_with_advice(outcome) for outcome in outcomes]
    except _ProblemChanged:
        alone = (run_together([c], problem, time_limit=time_limit, observe=observe) for c in cells)
        return [outcome for (outcome,) in alone]


class _ProblemChanged(Exception):
    """A cell has written into the problem or the model that it shares with others."""


def _with_advice(outcome: Outcome) -> Outcome:
    if outcome.status in (Status.CONVERGED, Status.UNSUITABLE):
        return outcome
    return replace(outcome, message="; ".join(filter(None, [outcome.message, _NO_FORM])))


def _as_stop(failure: Exception) -> Stop:
    return failure if isinstance(failure, Stop) else Stop(Status.NUMERICAL_ERROR, str(failure))


def _unstarted(failure: Exception, seconds: float) -> Outcome:
    stop = _as_stop(failure)
    return Outcome(stop.status, 0, seconds, None, stop.message)


_warm: WeakSet[type] = WeakSet()
_warming = threading.RLock()  # under Dask, a worker's threads share what one of them compiles


def _warm_up(method: Method[Any, Any], problem: Problem, posing: Posing) -> None:
    """Once in this process, and on a model of its own, so that the first run is like any other."""
    kind = type(method)
    if kind.warm_up is Method.warm_up:
        return
    try:
        inspect.signature(kind.warm_up).bind(method, problem)
    except TypeError:  # a plug-in that is older than this hook may mean something else by the name
        return
    with _warming, contextlib.suppress(*_FAILURES):  # the run will tell
        if kind not in _warm:
            model = method.prepare(posing(method, private_copy(problem)).problem)
            with contextlib.suppress(*_FAILURES):
                method.warm_up(model)
            _warm.add(kind)


@dataclass(slots=True)
class _Branch:
    """Cells that have decided alike so far, and the state that they share."""

    members: list[int]
    state: Any
    steps: int
    seconds: float
    trace: Any = None
    answer: Answer | None = None
    """At this step, once it has been asked for."""
    answer_seconds: float = 0.0


class _Tree:
    def __init__(
        self, cells: Sequence[Method[Any, Any]], time_limit: float, observe: Observer | None
    ) -> None:
        self.cells = cells
        self.method = cells[0]  # speaks for all, except in starts, decisions and the step limit
        self.time_limit = time_limit
        self.observe = observe
        self.outcomes: dict[int, Outcome] = {}

    def walk(self, problem: Problem, posing: Posing, ended: Ended | None) -> list[Outcome]:
        # lpx's own methods never write into their problem. Any other gets a copy.
        is_plugin = not type(self.method).__module__.startswith("lpx.")
        # Overflow is an ordinary end for a diverging run, and is noticed in the iterate.
        with np.errstate(all="ignore"):
            _warm_up(self.method, problem, posing)
            given = private_copy(problem) if is_plugin else problem
            began = clock.now()
            try:
                self.problem, self.map_back = posing(self.method, given)
                self.model = self.method.prepare(self.problem)
            except _FAILURES as failure:
                return [_unstarted(failure, clock.now() - began)] * len(self.cells)
            preparation = clock.now() - began
            if isinstance(self.method, Peer):
                return [self._of_peer(cast(Peer, cell)) for cell in self.cells]
            self.untouched = self._checksums() if is_plugin and len(self.cells) > 1 else None
            self._grow(list(self._roots(preparation)), ended)
        return [self.outcomes[member] for member in range(len(self.cells))]

    def _of_peer(self, peer: Peer) -> Outcome:
        """Only the end of its run can be observed."""
        status, steps, seconds, answer, message = peer.solve(self.model, self.time_limit)
        seen = self.observe and answer and self.observe(None, Snapshot(steps, seconds, answer))
        return Outcome(status, steps, seconds, answer, message, seen)

    def _grow(self, level: list[_Branch], ended: Ended | None) -> None:
        told = 0
        while level := [branch for branch in level if self._goes_on(branch)]:
            if len(self.outcomes) > told:
                self._check_problem()
                if ended:
                    ended(dict(list(self.outcomes.items())[told:]))
                told = len(self.outcomes)
            level = [child for branch in self._step(level) for child in self._split(branch)]
        self._check_problem()

    def _checksums(self) -> list[int]:
        return checksum(self.problem) + checksum(self.model)

    def _check_problem(self) -> None:
        if self.untouched is not None and self._checksums() != self.untouched:
            raise _ProblemChanged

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
                yield _Branch(members, state, 0, clock.now() - began)

    def _goes_on(self, branch: _Branch) -> bool:
        """End the cells that stop at this state, and say whether any are left."""
        began, message = clock.now(), ""
        try:
            verdict = self.method.verdict(self.model, branch.state)
        except _FAILURES as failure:
            verdict, message = _as_stop(failure).args
        branch.seconds += clock.now() - began
        if self.observe:
            snapshot = Snapshot(branch.steps, branch.seconds, self._answer(branch))
            branch.trace = self.observe(branch.trace, snapshot)
        if verdict is not None:
            self._end(branch, branch.members, verdict, message)
        spent = [member for member in branch.members if branch.steps >= self.cells[member].ITMAX]
        self._end(branch, spent, Status.STEP_LIMIT)
        if branch.seconds >= self.time_limit:
            self._end(branch, branch.members, Status.TIME_LIMIT)
        return bool(branch.members)

    def _step(self, level: list[_Branch]) -> Iterator[_Branch]:
        began = clock.now()
        try:
            states = self.method.step_together(self.model, [branch.state for branch in level])
        except _FAILURES as failure:
            if len(level) == 1:
                (branch,) = level
                branch.seconds += clock.now() - began
                self._end(branch, branch.members, *_as_stop(failure).args)
            else:  # one of them failed, and must not take the others with it
                for branch in level:
                    yield from self._step([branch])
            return
        share = (clock.now() - began) / len(level)
        for branch, state in zip(level, states, strict=True):
            branch.steps += 1
            branch.seconds += share
            branch.answer = None
            if np.isfinite(state.x).all():
                branch.state = state
                yield branch
            else:
                self._end(branch, branch.members, Status.NUMERICAL_ERROR, "x is not finite")

    def _split(self, branch: _Branch) -> Iterator[_Branch]:
        by_decision: dict[Hashable, list[int]] = defaultdict(list)
        began = clock.now()
        for member in branch.members:
            by_decision[self.cells[member].decide(branch.state)].append(member)
        deciding = (clock.now() - began) / len(branch.members)
        for decision, members in by_decision.items():
            began = clock.now() - deciding
            state = self.method.follow(branch.state, decision)
            seconds = branch.seconds + clock.now() - began
            yield _Branch(members, state, branch.steps, seconds, branch.trace)

    def _answer(self, branch: _Branch) -> Answer:
        if branch.answer is None:
            began = clock.now()
            branch.answer = self.map_back(self.method.answer(self.model, branch.state))
            branch.answer_seconds = clock.now() - began
        return branch.answer

    def _end(self, branch: _Branch, members: list[int], status: Status, message: str = "") -> None:
        if members:
            answer = self._answer(branch)
            seconds = branch.seconds + branch.answer_seconds
            outcome = Outcome(Status(status), branch.steps, seconds, answer, message, branch.trace)
            self.outcomes.update(dict.fromkeys(members, outcome))
            branch.members = [member for member in branch.members if member not in self.outcomes]
