"""Processes that take work off this one, whose threads often wait for Python's lock.

They only save time: whatever one fails to do is done here, where any fault is then reported.
This module imports no library, so that they can start while the command loads its own.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Thread
from typing import IO, Any, Self, TypeVar

T = TypeVar("T")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Helpers:
    """`count` copies of a Python program that calls `serve`."""

    def __init__(self, program: str, count: int) -> None:
        self._all: list[subprocess.Popen[bytes]] = []
        with suppress(OSError):
            self._all.extend(_started(program) for _ in range(count))
        self._idle = list(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.dismiss()
        for process in self._all:
            with suppress(OSError):
                process.communicate()

    def dismiss(self) -> None:
        self._idle.clear()
        for process in self._all:
            process.kill()

    def call(self, task: Callable[..., T], *arguments: Any) -> T:
        """In a helper if one is free, and else here. Any thread may call."""
        with suppress(Exception):
            process = self._idle.pop()
            assert process.stdin and process.stdout
            _send((task, arguments), process.stdin)
            answer: T = pickle.load(process.stdout)
            self._idle.append(process)
            return answer
        return task(*arguments)

    def last_call(self, task: Callable[..., T], *arguments: Any) -> T:
        """After which the helpers give back their memory, while this process works on."""
        try:
            return self.call(task, *arguments)
        finally:
            self.dismiss()


def _started(program: str) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C is for the command, which then ends its helpers
    )


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> None:
    """Answer calls. When the command ends, however it does, stop at once and write no more."""
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing that is printed can get among the answers

    def answer(task: Callable[..., Any], arguments: Sequence[Any]) -> None:
        try:
            _send(task(*arguments), answers)
        except BaseException:
            os._exit(1)

    try:
        while True:
            Thread(target=answer, args=pickle.load(calls)).start()
    finally:
        os._exit(0)
