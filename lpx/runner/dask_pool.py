"""The workers of an existing Dask cluster."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any
from uuid import uuid4

from lpx import __version__
from lpx.errors import InputError
from lpx.runner.pools import Lost, Pool

try:
    import cloudpickle
    from dask import config
    from distributed import Client, KilledWorker
except ImportError:
    raise InputError(
        "the Dask back end needs dask[distributed]; install lpx with its extra `cluster`"
    ) from None

log = logging.getLogger(__name__)
CONNECT_SECONDS = 10
# Workers that a batch system provides may spend a while in its queue.
DEFAULT_WAIT_SECONDS = 600
# Enough to fill a cluster that grows a good deal after the start, and few enough to hold in memory.
LEAST_CAPACITY = 256


class DaskPool(Pool):
    def __init__(self, address: str) -> None:
        super().__init__(nesting_level=0)
        self._address = address
        self._patience = float(config.get("lpx.wait", DEFAULT_WAIT_SECONDS))
        self._closed = threading.Event()
        self._futures: set[Any] = set()  # Dask forgets a task that nobody holds
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise
        threading.Thread(target=self._give_up_when_deserted, daemon=True).start()

    @property
    def capacity(self) -> int:
        return max(LEAST_CAPACITY, 2 * self._threads())

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Any:
        if self._closed.is_set():
            return None
        future = self._client.submit(_guard(), cloudpickle.dumps(func), key=f"lpx-{uuid4().hex}")
        self._futures.add(future)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Any) -> list[Any]:
        self._futures.discard(future)
        try:
            complaint, result = future.result()
        except KilledWorker:
            return [Lost("Dask gave the task up")]
        except CancelledError:
            raise ConnectionError(
                f"the Dask cluster at {self._address} is gone, or has had no worker "
                f"for {self._patience:g} s"
            ) from None
        if complaint:
            raise InputError(complaint)
        return result

    def close(self) -> None:
        self._closed.set()
        self._client.close()

    def _threads(self) -> int:
        return sum(self._client.nthreads().values())

    def _check_workers(self) -> None:
        # One that is just leaving does not answer. Each task checks again, for those that join.
        answers = self._client.run(_guard(), on_error="ignore")
        for complaint, _ in answers.values():
            if complaint:
                raise InputError(complaint)
        if answers:
            log.info("%d Dask workers with %d threads in all", len(answers), self._threads())
        else:
            log.info("waiting up to %g s for a Dask worker", self._patience)

    def _give_up_when_deserted(self) -> None:
        last_seen = time.monotonic()
        while not self._closed.wait(1):
            try:
                if self._threads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > self._patience:
                    self._client.cancel(list(self._futures))
            except Exception:  # a slow scheduler; if it is gone, the client cancels the tasks
                continue


def _guard() -> Callable[..., tuple[str, list[Any]]]:
    """A function that unpacks and runs a task only on a worker with this version of lpx.

    It is local, so that it travels by value and works on a worker that has no lpx at all.
    """
    needed = __version__

    def guarded(task: bytes = b"") -> tuple[str, list[Any]]:
        import pickle
        import socket

        try:
            found = getattr(__import__("lpx"), "__version__", "none")
        except ImportError:
            found = "none"
        if found != needed:
            return f"a Dask worker on {socket.gethostname()} needs lpx {needed} but has {found}", []
        return "", pickle.loads(task)() if task else []

    return guarded
