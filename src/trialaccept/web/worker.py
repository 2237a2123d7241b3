"""What runs in a worker process around each task. Nothing heavy is imported before `prepare`."""

import os
import shutil
import signal
import tempfile
import time
from collections.abc import Callable
from multiprocessing.queues import SimpleQueue
from pathlib import Path
from threading import Thread
from typing import Any


def prepare(server: int, pids: "SimpleQueue[int]", folder: Path) -> None:
    """Tell the server our process id, and load all that a first answer needs."""
    os.setsid()  # Ctrl-C is for the server, which then ends its workers
    pids.put(os.getpid())
    for stream in (1, 2):  # what a library or plugin prints could quote the data
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    Thread(target=_end_with_the_server, args=(server, folder), daemon=True).start()
    from trialaccept.web import tasks

    tasks.warm_up()
    tempfile.tempdir = str(folder)


def _end_with_the_server(server: int, folder: Path) -> None:
    """Even if it is killed, and so cannot end us."""
    while os.getppid() == server:
        time.sleep(0.2)
    shutil.rmtree(folder, ignore_errors=True)
    os.killpg(0, signal.SIGKILL)


def perform(folder: Path, task: Callable[..., Any], *arguments: Any) -> Any:
    """Its answer or its error, in a temporary `folder` that lasts only as long as the task."""
    from trialaccept.web.tasks import without_data

    try:
        folder.mkdir(mode=0o700)
        return task(*arguments)
    except Exception as error:
        return without_data(error)  # returned, as raising would send its causes along
    finally:
        shutil.rmtree(folder, ignore_errors=True)
