"""No workers: the tasks run in this process, for one that may start no others."""

from collections.abc import Sequence
from typing import Self

from threadpoolctl import threadpool_limits

from lpx.runner.plan import Piece, bundled
from lpx.runner.pools.base import MakeTask
from lpx.runner.pools.ledger import Keep, Ledger
from lpx.runner.task import execute


class InlinePool:
    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def run(self, pieces: Sequence[Piece], make_task: MakeTask, keep: Keep) -> None:
        ledger = Ledger(pieces, keep)
        with threadpool_limits(1):  # a task pins the threads for good; this gives them back
            for piece in bundled(pieces, workers=1):
                ledger.enter(execute(make_task(piece), ledger.enter))
