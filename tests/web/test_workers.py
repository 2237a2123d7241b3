"""The server's worker processes, through the real command on loopback."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

import psutil
import pytest

from helpers import EARNEST, mixed_corpus, until
from trialaccept import UsageError
from trialaccept.web import limits
from trialaccept.web.workers import Gone, Workers

pytestmark = pytest.mark.slow


@pytest.fixture
def workers():
    with closing(Workers()) as workers:
        yield workers


def test_a_job_is_held_to_its_time_and_memory_and_holds_up_no_other(workers, monkeypatch):
    def run(*job, heavy=True):
        return workers.run(*job, heavy=heavy, gone=lambda: False)

    with ThreadPoolExecutor() as pool:
        slow = pool.submit(run, time.sleep, 600)
        assert run(abs, -2, heavy=False) == 2 and not slow.done()
        monkeypatch.setattr(limits, "SECONDS", 0.5)
        with pytest.raises(UsageError, match="seconds allowed here"):
            slow.result()
    monkeypatch.setattr(limits, "SECONDS", 60)
    with pytest.raises(UsageError, match="The analysis stopped"):
        run(os.abort)
    monkeypatch.setattr(limits, "MEGABYTES", 10)
    with pytest.raises(UsageError, match="over the 10 MB"):
        run(time.sleep, 600)
    monkeypatch.undo()
    assert run(abs, -3) == 3


def test_a_worker_is_used_again_and_replaced_if_it_dies_while_idle(workers):
    def pid():
        return workers.run(os.getpid, heavy=False, gone=lambda: False)

    first = pid()
    assert pid() == first
    os.kill(first, signal.SIGKILL)
    until(lambda: not psutil.pid_exists(first))
    time.sleep(0.5)  # for the pool to take note
    assert pid() != first


def test_closing_does_not_wait_for_a_large_job_that_no_worker_has_read(workers):
    with ThreadPoolExecutor() as pool:
        job = pool.submit(workers.run, len, bytes(10**7), heavy=True, gone=lambda: False)
        time.sleep(0.2)
        workers.close()
        with pytest.raises((UsageError, Gone)):
            job.result(30)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def slow_upload():
    rows = mixed_corpus(12).write_csv().encode()
    head = b'--x\r\nContent-Disposition: form-data; name="files"; filename="secret.csv"\r\n\r\n'
    return head + rows + rows.partition(b"\n")[2] * 1500 + b"\r\n--x--\r\n"


@pytest.fixture
def server(tmp_path):
    command = [sys.executable, "-m", "trialaccept", "serve", "--port", "0"]
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        yield process, int(re.search(r":(\d+)/", process.stderr.readline())[1])
        process.terminate()
        try:
            process.wait(30)
        finally:
            process.kill()


def post(port, route, body, kind="multipart/form-data; boundary=x"):
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request("POST", route, body, {"Content-Type": kind})
    return connection


@pytest.mark.parametrize("ending", ["client", signal.SIGTERM, signal.SIGKILL])
def test_an_upload_does_not_outlive_its_client_or_the_server(server, slow_upload, tmp_path, ending):
    process, port = server
    connection = post(port, "/download/xlsx", slow_upload)
    until(lambda: list(tmp_path.rglob("secret.csv")))
    family = psutil.Process(process.pid).children(recursive=True)
    if ending == "client":
        connection.sock.shutdown(socket.SHUT_RDWR)
    else:
        process.send_signal(ending)
    until(lambda: (any if ending == "client" else all)(map(has_ended, family)), 10)
    until(lambda: not list(tmp_path.iterdir()), 5)
    if ending == "client":
        body = json.dumps({"rows": [{"trial": "A", **EARNEST}]})
        assert post(port, "/api/analyse", body, "application/json").getresponse().status == 200
        refusal = post(port, "/report", bytes(3 * limits.REQUEST_BYTES)).getresponse()
        assert (refusal.status, json.load(refusal)["error"]) == (413, limits.TOO_LARGE)
