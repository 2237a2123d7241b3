"""The program of a worker process: it answers jobs until the server ends, however that does."""

import gc
import os
import pickle
import shutil
import sys
import tempfile
import time
from pathlib import Path
from threading import Thread


def _leave_with_the_server(folder: Path) -> None:
    server = os.getppid()
    while os.getppid() == server:
        time.sleep(0.2)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def main(folder: Path) -> None:
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a plugin's print cannot get among the answers
    Thread(target=_leave_with_the_server, args=(folder,), daemon=True).start()
    from trialaccept.web import tasks

    tasks.warm_up()
    gc.freeze()  # or a full collection would hold up an answer now and then
    tempfile.tempdir = str(folder)
    while jobs.peek(1):
        task, arguments = pickle.load(jobs)
        try:
            folder.mkdir(mode=0o700)
            outcome = False, task(*arguments)
        except Exception as error:
            outcome = True, tasks.without_data(error)
        shutil.rmtree(folder, ignore_errors=True)
        pickle.dump(outcome, answers)
        answers.flush()
        del task, arguments, outcome


if __name__ == "__main__":
    main(Path(sys.argv[1]))
