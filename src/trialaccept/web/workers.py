"""Worker processes, so that no request can hold up the server, exhaust it, or leave a file."""

import os
import shutil
import tempfile
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import suppress
from pathlib import Path
from queue import Empty, LifoQueue
from threading import RLock
from time import monotonic
from typing import Any

import psutil
from loky import ProcessPoolExecutor
from loky.backend import get_context

from trialaccept.core.errors import UsageError
from trialaccept.web import limits, worker

_POLL_SECONDS = 0.05
# A short job is left to finish for a client that has gone, as a new worker would cost more.
_GRACE_SECONDS = 1.0


class Gone(Exception):
    """The client no longer waits for the answer."""


class _Worker:
    """A pool of one process, since killing a process fails every task in its pool."""

    def __init__(self) -> None:
        self._folder = Path(tempfile.gettempdir(), f"trialaccept-{os.urandom(8).hex()}")
        self._pids: Any = None  # each process announces itself, as the pool may replace one
        self._pid = 0
        self._pool: Any = None
        self._closed = False
        self._lock = RLock()  # a signal handler closes the workers, perhaps while they are closing

    def submit(self, task: Callable[..., Any], *arguments: Any) -> Any:
        """Gives its future. A process is started if there is none, or it died while idle."""
        job = (worker.perform, self._folder, task, *arguments)
        with self._lock:
            if self._closed:
                raise Gone
            if self._pool:
                with suppress(BrokenExecutor):
                    return self._pool.submit(*job)
            self._pids, self._pid = get_context("loky").SimpleQueue(), 0
            setting = (os.getpid(), self._pids, self._folder)
            self._pool = ProcessPoolExecutor(1, initializer=worker.prepare, initargs=setting)
            return self._pool.submit(*job)

    def warm(self) -> None:
        with suppress(Gone):
            self.submit(int)

    def megabytes(self) -> int:
        """With the processes that it started, such as the one that draws figures."""
        while not self._pids.empty():
            self._pid = self._pids.get()
        with suppress(psutil.Error):
            if self._pid:
                process = psutil.Process(self._pid)
                family = (process, *process.children(recursive=True))
                return sum(member.memory_info().rss for member in family) >> 20
        return 0

    def kill(self, *, for_good: bool = False) -> None:
        with self._lock:
            self._closed |= for_good
            if self._pool:
                self._pool.shutdown(kill_workers=True)
            self._pool = None
            shutil.rmtree(self._folder, ignore_errors=True)


class Workers:
    """Files and typed trials have separate workers, so that uploads never keep the form waiting."""

    def __init__(self) -> None:
        self._all = {heavy: [_Worker() for _ in range(limits.AT_ONCE)] for heavy in (True, False)}
        # The last one used is used next, so a process is started only when the others are busy.
        self._free: dict[bool, LifoQueue[_Worker]] = {heavy: LifoQueue() for heavy in self._all}
        for heavy, workers in self._all.items():
            for each in workers:
                self._free[heavy].put(each)

    def warm(self) -> None:
        """Have a worker of each kind ready before it is needed."""
        for workers in self._all.values():
            workers[-1].warm()

    def close(self) -> None:
        for workers in self._all.values():
            for each in workers:
                each.kill(for_good=True)

    def run(
        self, task: Callable[..., Any], *arguments: Any, heavy: bool, gone: Callable[[], bool]
    ) -> Any:
        chosen = _first_free(self._free[heavy], gone)
        spent = True
        try:
            answer = _within_limits(chosen, chosen.submit(task, *arguments), gone)
            # A process seldom gives memory back, and the next request must have room.
            spent = chosen.megabytes() > limits.MEGABYTES / 4
        finally:
            try:
                if spent:
                    chosen.kill()
                    chosen.warm()
            finally:
                self._free[heavy].put(chosen)
        if isinstance(answer, Exception):
            raise answer
        return answer


def _first_free(free: LifoQueue[_Worker], gone: Callable[[], bool]) -> _Worker:
    start = monotonic()
    while monotonic() - start < limits.SECONDS:
        with suppress(Empty):
            return free.get(timeout=_POLL_SECONDS)
        if gone():
            raise Gone
    raise UsageError("The server is busy with other analyses. Try again in a minute.")


def _within_limits(busy: _Worker, answer: Future[Any], gone: Callable[[], bool]) -> Any:
    start = monotonic()
    while not wait([answer], timeout=_POLL_SECONDS).done:
        seconds = monotonic() - start
        if seconds > _GRACE_SECONDS and gone():
            raise Gone
        if seconds > limits.SECONDS:
            raise UsageError(
                f"This takes over the {limits.SECONDS} seconds allowed here. {limits.LARGER}"
            )
        if seconds > 0.3 and busy.megabytes() > limits.MEGABYTES:
            raise UsageError(
                f"This needs over the {limits.MEGABYTES:,} MB allowed here. {limits.LARGER}"
            )
    if answer.exception():
        raise UsageError(f"The analysis stopped, perhaps for lack of memory. {limits.LARGER}")
    return answer.result()
