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
    """How a run ended."""

    CONVERGED = "converged"
    STEP_LIMIT = "step_limit"
    TIME_LIMIT = "time_limit"
    NUMERICAL_ERROR = "numerical_error"
    STALLED = "stalled"
    """The method came to rest at a point that does not pass its test of optimality."""
    UNBOUNDED = "unbounded"
    INFEASIBLE = "infeasible"
    """No feasible point, or none of the kind that the method needs, was found."""
    UNSUITABLE = "unsuitable"
    """The method does not take this kind of problem."""
    CRASHED = "crashed"
    """The run raised an exception or killed its worker. It is a fault, not a result."""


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
    """An iterative method. `lpx.methods.driver` runs it, counts its steps and enforces limits.

    A state is any immutable object with the current point as `x`. One step is `step`, then
    `decide` and `follow`, then `verdict`.

    `class Mine(Method, form="standard")` is given every LP in that `Form`, and its answers are
    mapped back. A method that declares no form is given each problem as it is.
    """

    source: ClassVar[str] = ""
    """Where the method was published."""
    step_kind: ClassVar[str] = ""
    """For reports, which warn where steps of different kinds are compared: "Newton", "simplex"."""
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
        """The problem in the form that the other functions want, with what they can precompute."""
        return cast(Model, problem)

    def warm_up(self, model: Model) -> None:
        """Do, off the clock, what only a first run would pay for, such as compiling.

        It is called once in each process, before the first run, with a model that no run uses.
        """

    @abstractmethod
    def start(self, model: Model) -> State: ...

    @abstractmethod
    def step(self, model: Model, state: State) -> State: ...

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

    def cost(self, dimensions: Dimensions) -> Cost:
        """The default stands for fifty dense steps."""
        rows, columns, _ = dimensions
        dense = (rows + columns) * columns
        return Cost(flops=50 * (dense * columns + 1e7), memory=3 * 8 * dense)


def form_of(kind: type) -> Form | None:
    """The form that a class of methods declares or inherits."""
    declared = getattr(kind, "_Method__form", None)
    return None if declared is None else Form(declared)
