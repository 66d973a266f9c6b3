"""The one way in which lpx hands an LP to HiGHS. Import this module late, as it loads HiGHS."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Self

import highspy
import numpy as np
from scipy import sparse

from lpx.arrays import Matrix, Vector
from lpx.problems.general import GeneralLP

LEAST_ENTRY = 1e-12
"""HiGHS drops smaller entries of A, and accepts no lower threshold."""


class HighsModel(highspy.Highs):
    """A `highspy.Highs` that holds one LP, prints nothing, and leaves the caller's thread alone.

    HiGHS fixes its count of workers for a thread when that thread first runs it, and from then on
    refuses any other count. So each call that computes gets a thread of its own. That also lets the
    caller hear Ctrl-C.
    """

    def __init__(
        self,
        A: Matrix | sparse.sparray,
        c: Vector,
        row_lower: Vector,
        row_upper: Vector,
        lower: Vector,
        upper: Vector,
        *,
        maximise: bool = False,
        constant: float = 0.0,
        **options: Any,
    ) -> None:
        """Raises `ArithmeticError` if HiGHS refuses the data."""
        super().__init__()
        self._interrupted: threading.Event | None = None
        self.set(threads=1, small_matrix_value=LEAST_ENTRY, large_matrix_value=np.inf)
        self.set(**options)
        columns = sparse.csc_array(A)
        columns.sum_duplicates()
        m, n = columns.shape
        sense = highspy.ObjSense.kMaximize if maximise else highspy.ObjSense.kMinimize
        taken = self.passModel(
            n, m, columns.nnz, int(highspy.MatrixFormat.kColwise), int(sense), constant,
            c, lower, upper, row_lower, row_upper,
            columns.indptr, columns.indices, columns.data, np.zeros(n, np.int32),
        )  # fmt: skip
        if taken == highspy.HighsStatus.kError:
            raise ArithmeticError("HiGHS refuses the data of the LP")

    @classmethod
    def of(cls, lp: GeneralLP, **options: Any) -> Self:
        """With the sense and the constant of the LP, but not its names."""
        data = lp.A, lp.c, lp.row_lower, lp.row_upper, lp.lower, lp.upper
        return cls(*data, maximise=lp.maximise, constant=lp.constant, **options)

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            if self.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS refuses {name} = {value}")

    def enableCallbacks(self) -> None:
        """The constructor calls this, and highspy 1.16.0 prints its banner here."""
        self.silent()
        super().enableCallbacks()

    def stop_at_ctrl_c(self) -> None:
        """Otherwise an interrupted simplex run goes on unseen. It costs a callback in each step."""
        self._interrupted = interrupted = threading.Event()
        self.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(interrupted.is_set()))

    def run(self) -> Any:
        return self._in_own_thread(super().run)

    def presolve(self) -> Any:
        return self._in_own_thread(super().presolve)

    def postsolve(self, *solution_and_basis: Any) -> Any:
        return self._in_own_thread(super().postsolve, *solution_and_basis)

    def crossover(self, solution: Any) -> Any:
        def after_a_run() -> Any:
            # Only a run gives the thread its scheduler, without which HiGHS 1.16.0 crashes here.
            zero = np.zeros(1)
            highspy.Highs.run(HighsModel(np.ones((1, 1)), zero, zero, zero, zero, zero))
            return highspy.Highs.crossover(self, solution)

        return self._in_own_thread(after_a_run)

    @property
    def x(self) -> Vector:
        return np.array(self.getSolution().col_value)

    @property
    def y(self) -> Vector:
        """The derivative of the objective with respect to each row's active side."""
        return np.array(self.getSolution().row_dual)

    def _in_own_thread(self, function: Callable[..., Any], *arguments: Any) -> Any:
        result: Future[Any] = Future()

        def work() -> None:
            try:
                result.set_result(function(*arguments))
            except Exception as error:
                result.set_exception(error)

        thread = threading.Thread(target=work, daemon=True)
        try:
            thread.start()
            return result.result()
        except BaseException:
            if self._interrupted and thread.is_alive():
                self._interrupted.set()
                thread.join()
            raise
