"""Running tasks through joblib on workers that may die.

joblib's own back ends do not survive that. Under loky one killed worker fails every pending task,
under Dask the call waits for ever, and with a single worker both run the tasks in the calling
process. So joblib dispatches through a small back end of ours, to which a death is a result.
"""

import contextlib
import logging
import re
import resource
import threading
import warnings
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, Self, TypeAlias

from joblib import Parallel, ParallelBackendBase, delayed
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor
from threadpoolctl import threadpool_limits

from lpx.experiment.definition import Cell, Instance
from lpx.methods.base import Status
from lpx.runner.plan import Piece, bundled
from lpx.runner.task import Task, execute
from lpx.runner.worker import Worker, new_worker, tell
from lpx.store.journal import Record

Finished: TypeAlias = tuple[Instance, Cell, Record]
Keep: TypeAlias = Callable[[list[Finished]], None]
MakeTask: TypeAlias = Callable[[Piece], Task]

_FILES_PER_WORKER = 20

log = logging.getLogger(__name__)
# joblib remarks on the tasks that an interrupted sweep leaves behind.
warnings.filterwarnings("ignore", r"\d+ tasks (have been|which were)", module="joblib")


class Ledger:
    """Which runs a pool still owes.

    Records come from several threads, and may come twice. It calls `keep` with each run once, and
    from one thread at a time.
    """

    def __init__(self, pieces: Sequence[Piece], keep: Keep) -> None:
        self._pieces, self._keep = pieces, keep
        self._owed = {
            key: (piece.instance, cell)
            for piece in pieces
            for key, cell in zip(piece.keys, piece.cells, strict=True)
        }
        self._lock = threading.Lock()
        self._failure: Exception | None = None

    def enter(self, records: Iterable[Record]) -> None:
        """Once `keep` has failed, in whichever thread, every call raises that failure."""
        with self._lock:
            if self._failure:
                raise self._failure
            try:
                if news := [(*self._owed.pop(r.key), r) for r in records if r.key in self._owed]:
                    self._keep(news)
            except Exception as failure:
                self._failure = failure
                raise

    def owed(self) -> list[Piece]:
        """The pieces, less the cells that have come."""
        with self._lock:
            pieces = self._pieces if self._owed else ()
            rests = (piece.only(lambda key: key in self._owed) for piece in pieces)
            return [rest for rest in rests if rest.cells]

    def close(self) -> None:
        """Whatever still comes is dropped."""
        with self._lock:
            self._owed.clear()


@dataclass(frozen=True)
class Lost:
    """The result of a task whose worker died."""

    reason: str


class Pool(ParallelBackendBase):
    """Worker processes. Leaving the `with` block ends whatever they are doing."""

    supports_retrieve_callback = True
    meanwhile: Callable[[], object] = staticmethod(lambda: None)
    """What this process does once the first tasks are under way."""

    @property
    @abstractmethod
    def capacity(self) -> int:
        """How many tasks to keep under way."""

    @abstractmethod
    def submit(self, func: Callable[[], Any], callback: Any = None) -> Any:
        """Start `func`, and call `callback` with a future when it is done or lost."""

    @abstractmethod
    def retrieve_result_callback(self, future: Any) -> list[Any]:
        """The future's result, or [Lost]."""

    @abstractmethod
    def close(self) -> None: ...

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        return 2  # anything but 1; `pre_dispatch` alone limits the tasks under way

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def tasks_for(self, pieces: Sequence[Piece]) -> Sequence[Piece]:
        """A pool that hears of each run as it ends may join pieces into longer tasks."""
        return pieces

    def job(self, task: Task, ledger: Ledger) -> Any:
        """What joblib sends to a worker."""
        return delayed(execute)(task)

    def run(self, pieces: Sequence[Piece], make_task: MakeTask, keep: Keep) -> None:
        """Give `keep` every run as it ends. One that is lost three times has crashed."""
        with contextlib.closing(Ledger(pieces, keep)) as ledger:
            self._warn(self._attempt(self.tasks_for(pieces), make_task, ledger))
            self._warn(self._attempt(ledger.owed(), make_task, ledger))
            # Now each runs alone, so that no neighbour takes its memory or kills its worker.
            for piece in ledger.owed():
                for lost in self._attempt([piece], make_task, ledger):
                    ledger.enter(_crashed(piece, lost))

    def _warn(self, losses: Iterator[Lost]) -> None:
        for lost in losses:
            log.warning("a worker died (%s); its task will be tried again", lost.reason)

    def _attempt(
        self, pieces: Sequence[Piece], make_task: MakeTask, ledger: Ledger
    ) -> Iterator[Lost]:
        parallel = Parallel(
            backend=self, batch_size=1, pre_dispatch=self.capacity, return_as="generator_unordered"
        )
        results = parallel(self.job(make_task(piece), ledger) for piece in pieces)
        self.meanwhile()
        for result in results:
            if isinstance(result, Lost):
                yield result
            else:
                ledger.enter(result)


def _crashed(piece: Piece, lost: Lost) -> list[Record]:
    message = f"its worker died in each of three attempts ({lost.reason})"
    return [Record(key, Status.CRASHED, 0, 0.0, message=message) for key in piece.keys]


class LocalPool(Pool):
    """The workers on this machine."""

    def __init__(self, workers: int) -> None:
        super().__init__(nesting_level=0)
        self._workers = workers
        self._started: list[Worker] = []
        self._idle: deque[ProcessPoolExecutor] = deque()
        self._ledgers: dict[int, Ledger] = {}
        self._lock = threading.RLock()
        self._closed = False
        _allow_open_files(_FILES_PER_WORKER * workers + 256)

    @property
    def capacity(self) -> int:
        return self._workers

    def tasks_for(self, pieces: Sequence[Piece]) -> Sequence[Piece]:
        return bundled(pieces, self._workers)

    def job(self, task: Task, ledger: Ledger) -> Any:
        self._ledgers[id(ledger)] = ledger  # a late record must not enter a later ledger
        return delayed(_execute_and_tell)(task, id(ledger))

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Future[Any]:
        with self._lock:
            if self._closed:
                return Future()
            executor, future = self._place(func)
        future.add_done_callback(lambda _: self._idle.append(executor))
        future.add_done_callback(callback)
        return future

    def _place(self, func: Callable[[], Any]) -> tuple[ProcessPoolExecutor, Future[Any]]:
        while True:
            executor = self._idle.pop() if self._idle else self._hire()
            with contextlib.suppress(BrokenProcessPool):
                return executor, executor.submit(func)

    def _hire(self) -> ProcessPoolExecutor:
        self._started.append(worker := new_worker())
        threading.Thread(target=self._listen, args=(worker.line,), daemon=True).start()
        return worker.executor

    def _listen(self, line: Connection) -> None:
        with line, contextlib.suppress(EOFError, OSError):
            while True:
                number, records = line.recv()
                with contextlib.suppress(Exception):  # the ledger raises it in the main thread
                    self._ledgers[number].enter(records)

    def retrieve_result_callback(self, future: Future[Any]) -> list[Any]:
        try:
            return future.result()
        except BrokenProcessPool as error:
            code = re.search(r"exit codes of the workers are \{(.+?)\}", str(error))
            return [Lost(code[1] if code else "cause unknown")]

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for worker in self._started:
            worker.close()


def _execute_and_tell(task: Task, ledger: int) -> list[Record]:
    """Runs that end before their task does are sent home at once."""
    return execute(task, lambda records: tell((ledger, records)))


def _allow_open_files(needed: int) -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < needed:
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (needed if hard < 0 else min(needed, hard), hard)
        )


class InlinePool:
    """No workers: the tasks run in this process, for one that may start no others."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def run(self, pieces: Sequence[Piece], make_task: MakeTask, keep: Keep) -> None:
        ledger = Ledger(pieces, keep)
        with threadpool_limits(1):  # a task pins the threads for good; this gives them back
            for piece in bundled(pieces, workers=1):
                ledger.enter(execute(make_task(piece), ledger.enter))
