"""The pool of workers on this machine."""

import contextlib
import re
import resource
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from multiprocessing.connection import Connection
from typing import Any

from joblib import delayed
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from lpx.runner.plan import Piece, bundled
from lpx.runner.pools.base import Lost, Pool
from lpx.runner.pools.ledger import Ledger
from lpx.runner.pools.worker import Worker, new_worker, tell
from lpx.runner.task import Task, execute
from lpx.store.record import Record

_FILES_PER_WORKER = 20


class LocalPool(Pool):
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
