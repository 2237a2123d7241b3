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
from http.client import HTTPConnection

import psutil
import pytest

from helpers import EARNEST, mixed_corpus, until
from trialaccept import UsageError
from trialaccept.web import limits
from trialaccept.web.workers import Workers


@pytest.fixture
def workers():
    own = Workers()
    yield own
    own.close()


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
    busy = psutil.Process(process.pid).children()[0]
    if ending == "client":
        connection.sock.shutdown(socket.SHUT_RDWR)
    else:
        process.send_signal(ending)
    until(lambda: not busy.is_running() or busy.status() == psutil.STATUS_ZOMBIE, 10)
    until(lambda: not list(tmp_path.rglob("secret.csv")), 5)
    if ending == "client":
        body = json.dumps({"rows": [{"trial": "A", **EARNEST}]})
        assert post(port, "/api/analyse", body, "application/json").getresponse().status == 200
        refusal = post(port, "/report", bytes(3 * limits.REQUEST_BYTES)).getresponse()
        assert (refusal.status, json.load(refusal)["error"]) == (413, limits.TOO_LARGE)
