"""Worker processes, so that no request can hold up the server, exhaust it, or leave a file."""

import atexit
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from threading import RLock, Semaphore, Thread
from time import monotonic
from typing import Any

import psutil

from trialaccept.core.errors import UsageError
from trialaccept.web import limits

_POLL_SECONDS = 0.05
# A short job is left to finish for a client that has gone, as a new worker would cost more.
_GRACE_SECONDS = 1.0
_IDLE = 2


class Gone(Exception):
    """The client no longer waits for the answer."""


class _Worker:
    def __init__(self) -> None:
        # Named here and made by the worker for each job, so that an idle one leaves nothing.
        self.folder = f"{tempfile.gettempdir()}{os.sep}trialaccept-{os.urandom(8).hex()}"
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "trialaccept.web.worker", self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the server, which then ends its workers
        )

    def ask(self, job: object) -> Future[Any]:
        answer: Future[Any] = Future()

        def exchange() -> None:
            assert self.process.stdin and self.process.stdout
            try:
                pickle.dump(job, self.process.stdin)
                self.process.stdin.flush()
                answer.set_result(pickle.load(self.process.stdout))
            except Exception as error:
                answer.set_exception(error)

        Thread(target=exchange, daemon=True).start()
        return answer

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            own = psutil.Process(self.process.pid)
            return [own, *own.children(recursive=True)]
        return []

    def megabytes(self) -> int:
        with suppress(psutil.Error):
            return sum(each.memory_info().rss for each in self._family()) >> 20
        return 0

    def stop(self) -> None:
        for each in self._family():
            with suppress(psutil.Error):
                each.kill()
        self.process.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


class Workers:
    """Files and typed trials have their own places, so that uploads never keep the form waiting."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()
        self._lock = RLock()  # a signal handler closes the workers, perhaps while they are closing
        self._places = {heavy: Semaphore(limits.AT_ONCE) for heavy in (True, False)}
        atexit.register(self.close)

    def warm(self) -> None:
        """Have a worker ready before it is needed."""
        with self._lock:
            if not self._idle:
                self._idle.append(_Worker())
                self._all.update(self._idle)

    def close(self) -> None:
        with self._lock:
            while self._all:
                self._all.pop().stop()
            self._idle.clear()

    def run(
        self, task: Callable[..., Any], *arguments: Any, heavy: bool, gone: Callable[[], bool]
    ) -> Any:
        start = monotonic()
        while not self._places[heavy].acquire(timeout=_POLL_SECONDS):
            if gone():
                raise Gone
            if monotonic() - start > limits.SECONDS:
                raise UsageError("The server is busy with other analyses. Try again in a minute.")
        try:
            worker = self._take(spare=heavy)
            try:
                failed, outcome = _awaited(worker, worker.ask((task, arguments)), gone)
            except BaseException:
                self._drop(worker)
                raise
            self._put_back(worker)
        finally:
            self._places[heavy].release()
        if failed:
            raise outcome
        return outcome

    def _take(self, *, spare: bool) -> _Worker:
        with self._lock:
            self._idle = [each for each in self._idle if each.process.poll() is None]
            worker = self._idle.pop() if self._idle else _Worker()
            self._all.add(worker)
        if spare:
            self.warm()
        return worker

    def _put_back(self, worker: _Worker) -> None:
        with self._lock:
            if len(self._idle) < _IDLE and worker.megabytes() < limits.MEGABYTES / 4:
                self._idle.append(worker)
                return
        self._drop(worker)

    def _drop(self, worker: _Worker) -> None:
        worker.stop()
        with self._lock:
            self._all.discard(worker)


def _awaited(worker: _Worker, answer: Future[Any], gone: Callable[[], bool]) -> Any:
    start = monotonic()
    while True:
        try:
            return answer.result(timeout=_POLL_SECONDS)
        except TimeoutError:
            seconds = monotonic() - start
        except Exception:
            raise UsageError(
                f"The analysis stopped, perhaps for lack of memory. {limits.LARGER}"
            ) from None
        if seconds > _GRACE_SECONDS and gone():
            raise Gone
        if seconds > limits.SECONDS:
            raise UsageError(
                f"This takes over the {limits.SECONDS} seconds allowed here. {limits.LARGER}"
            )
        if seconds > 0.3 and worker.megabytes() > limits.MEGABYTES:
            raise UsageError(
                f"This needs over the {limits.MEGABYTES:,} MB allowed here. {limits.LARGER}"
            )
