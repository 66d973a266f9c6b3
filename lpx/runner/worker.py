"""One local worker: a loky process in a pool of its own, so that it dies alone.

This module loads nothing heavy, so a worker can start while the command is still loading.
"""

import contextlib
import gc
import importlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from multiprocessing import Pipe, current_process, resource_tracker
from multiprocessing.connection import Connection

from joblib.externals.loky import ProcessPoolExecutor

from lpx.runner import ONE_THREAD

_started_early: list["Worker"] = []
_line_home: Connection


class Worker:
    def __init__(self) -> None:
        # A line for each worker: one that is killed can tear no other's message.
        self.line, self._far_end = Pipe(duplex=False)
        self.executor = ProcessPoolExecutor(
            1, initializer=_begin, initargs=(os.getpid(), self._far_end), env=ONE_THREAD
        )
        with _deaf_to_ctrl_c():
            self.executor.submit(int)  # the first job starts the process

    def close(self) -> None:
        self.executor.shutdown(kill_workers=True)
        self._far_end.close()


def can_start_workers() -> bool:
    return not current_process().daemon


def new_worker() -> Worker:
    return _started_early.pop() if _started_early else Worker()


@contextlib.contextmanager
def one_started_early() -> Iterator[None]:
    """The first `new_worker` in here has loaded while this process did."""
    if can_start_workers():
        _started_early.append(Worker())
    try:
        yield
    finally:
        while _started_early:
            _started_early.pop().close()


def tell(message: object) -> None:
    """In a worker: send it down the worker's `line`."""
    _line_home.send(message)


def _begin(parent: int, line: Connection) -> None:
    global _line_home
    _line_home = line
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    gc.disable()  # imports leave nothing to collect
    importlib.import_module("lpx.runner.pools")
    gc.freeze()
    gc.enable()


def _end_with(parent: int) -> None:
    """Even if the command ends by `kill -9`."""
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A worker started in here inherits the mask, and leaves Ctrl-C to the command."""
    resource_tracker.ensure_running()  # starting it would lift the mask
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)
