"""What a method is: frozen parameters and a few small functions of an immutable state."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from enum import StrEnum
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar, cast

from lpx.arrays import Vector
from lpx.errors import unknown
from lpx.parameters import Parametrised, parameter
from lpx.problems.base import Answer, Dimensions, Problem


class Status(StrEnum):
    """How a run ended. Each member equals the text in the column `status` of runs.csv.

    Attributes:
        CONVERGED: The method's own stopping test passed.
        STEP_LIMIT: The run took `ITMAX` steps.
        TIME_LIMIT: The run passed its time limit.
        NUMERICAL_ERROR: The point is no longer finite, a linear system could not be solved, or
            the reference refutes a peer's claim that the LP is infeasible or unbounded.
        STALLED: The method came to rest at a point that does not pass its stopping test.
        UNBOUNDED: The method found a ray along which the objective improves for ever.
        INFEASIBLE: The method found no feasible point, or none of the kind that it needs.
        UNSUITABLE: The method does not take this kind of problem.
        CRASHED: The run raised an exception or killed its worker. This is a fault, not a result.

    Example:
        >>> import lpx
        >>> run = lpx.run("smooth-penalty", lpx.generate("popov", size=10), ITMAX=2)
        >>> run.status == lpx.Status.STEP_LIMIT == "step_limit"
        True
    """

    CONVERGED = "converged"
    STEP_LIMIT = "step_limit"
    TIME_LIMIT = "time_limit"
    NUMERICAL_ERROR = "numerical_error"
    STALLED = "stalled"
    UNBOUNDED = "unbounded"
    INFEASIBLE = "infeasible"
    UNSUITABLE = "unsuitable"
    CRASHED = "crashed"


class Form(StrEnum):
    """The form of LP that a method takes."""

    FREE = "free"
    """max c.x subject to A x <= b."""
    NONNEGATIVE = "nonnegative"
    """max c.x subject to A x <= b, x >= 0."""
    STANDARD = "standard"
    """min c.x subject to A x = b, x >= 0."""
    GENERAL = "general"
    """Ranges on the rows, and bounds on x."""


class Stop(Exception):
    """Raised by a method to end the run where it stands; the unfinished step is not counted."""

    def __init__(self, status: Status, message: str = "") -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message


class Cost(NamedTuple):
    """A rough forecast, for `--dry-run`, for balancing shards and for counting workers."""

    flops: float
    """Of a typical run, at the rate of a dense Cholesky factorisation."""
    memory: float
    """Bytes at the peak."""


class HasPoint(Protocol):
    @property
    def x(self) -> Vector: ...


Model = TypeVar("Model")
State = TypeVar("State", bound=HasPoint)


def step_limit(default: int) -> int:
    """The declaration of ITMAX, for a method that wants another default."""
    return parameter(default, "most steps", at_least=1, decision_only=True)


class Method(Parametrised, ABC, Generic[Model, State]):
    """The base class of an iterative method, which lpx runs, times and measures.

    A subclass has a `name`, declares its parameters with `lpx.parameter`, and defines `start`,
    `step` and `verdict`. They pass along a state, which is any immutable object with the current
    point as `x`. All of the method's code is timed, except `warm_up`.

    `class Mine(lpx.Method, form="standard")` is given every LP in that form, and its answers are
    mapped back. The forms are "free", "nonnegative", "standard" and "general". A method without a
    form is given each problem as it is. Either way it works on a copy of the problem.

    Attributes:
        name: What configs and `--set method=` call it.
        ITMAX: The most steps that a run may take. Every method has this parameter.
        step_kind: Such as "Newton" or "simplex". Reports warn if they compare steps of
            different kinds.
        source: Where the method was published.
        revision: Raise it when something that lpx cannot see, such as a data file, has changed
            the results. The stored runs are then made anew.

    Example:
        >>> import lpx
        >>> class Halving(lpx.Method, form="general"):
        ...     name = "halving"
        ...     tolerance: float = lpx.parameter(0.01, "stop when x is smaller", above=0)
        ...
        ...     def start(self, lp):
        ...         return lpx.Answer(lp.upper)
        ...
        ...     def step(self, lp, state):
        ...         return lpx.Answer(state.x / 2)
        ...
        ...     def verdict(self, lp, state):
        ...         return lpx.Status.CONVERGED if state.x.max() < self.tolerance else None
        >>> lpx.run(Halving, lpx.GeneralLP([[1]], [1], None, 1, 0, 1)).steps
        7
    """

    source: ClassVar[str] = ""
    step_kind: ClassVar[str] = ""
    # A keyword of the class, kept under a private name: subclasses may use `form` as they like.
    __form: ClassVar[str | None] = None

    ITMAX: int = step_limit(1000)

    def __init_subclass__(cls, form: str | None = None) -> None:
        super().__init_subclass__()
        if form is not None:
            if form not in list(Form):
                raise unknown("form", str(form), [known.value for known in Form])
            cls.__form = str(form)

    def prepare(self, problem: Problem) -> Model:
        """The model that the other functions are given. By default it is the problem itself."""
        return cast(Model, problem)

    def warm_up(self, model: Model) -> None:
        """Do, off the clock, what only a first run would pay for, such as compiling.

        It is called once in each process, before the first run, with a model that no run uses.
        """

    @abstractmethod
    def start(self, model: Model) -> State:
        """The first state."""

    @abstractmethod
    def step(self, model: Model, state: State) -> State:
        """The next state. It is followed by `decide` and `follow`, and then by `verdict`."""

    def step_together(self, model: Model, states: Sequence[State]) -> list[State]:
        """A step from each state. An override may share work but must not change one bit."""
        return [self.step(model, state) for state in states]

    def decide(self, state: State) -> Hashable:
        """A cheap choice after a step. No other function may read a `decision_only` parameter."""
        return None

    def follow(self, state: State, decision: Any) -> State:
        """The state once the decision is carried out."""
        return state

    @abstractmethod
    def verdict(self, model: Model, state: State) -> Status | None:
        """Why the run ends at this state, or None if it goes on. The start is judged too."""

    def answer(self, model: Model, state: State) -> Answer:
        """What the run offers at this state. By default it is the point x alone."""
        return Answer(state.x)

    def residual(
        self, lp: Problem, x: Vector, y: Vector, db: Vector | None = None, dc: Vector | None = None
    ) -> float:
        """The largest relative residual of x and its multipliers y: what Popov's methods stop on.

        `lp` is the problem that `prepare` was given. If it is improper, db and dc are the
        corrections, and the residual is small only if they are the least.
        """
        from lpx.methods.residual import residual

        return residual(lp, form_of(type(self)), Answer(x, y, db, dc))

    def with_all_attempts(self) -> "Method[Any, Any]":
        """What `lpx solve` runs, where an answer matters more than a count that can be compared."""
        return self

    def cost(self, dimensions: Dimensions) -> Cost:
        """A forecast of the flops and the bytes of a run. The default is fifty dense steps."""
        rows, columns, _ = dimensions
        dense = (rows + columns) * columns
        return Cost(flops=50 * (dense * columns + 1e7), memory=3 * 8 * dense)


def form_of(kind: type) -> Form | None:
    """The form that a class of methods declares or inherits."""
    declared = getattr(kind, "_Method__form", None)
    return None if declared is None else Form(declared)
