"""Clients that stall, and a server that does."""

import resource
import socket
import sys
import threading
import time
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from jishindo import Client
from tests.support import DEMO, free_port, started, until

STALLS = {
    "silent": "",
    "headers": "GET /health HTTP/1.1\r\nHost: localhost\r\n",
    "upload": "POST /files HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100000\r\n\r\nsome",
    "json": "POST /processes/site-estimate/execution HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{",
    "download": "GET /ui/static/vendor/biz-udpgothic.woff2 HTTP/1.1\r\nHost: localhost\r\n\r\n" * 5,
    "goodbye": "GET /health HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n",
}


@pytest.mark.parametrize("each", [pytest.param(250, marks=pytest.mark.slow), 30])
def test_stalled_clients_do_not_hold_up_the_others(service, each):
    """1,500 are more than the service has connections for."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 8192), most))
    with ExitStack() as stalled:
        for name, start in STALLS.items():
            for _ in range(max(each, 150 * (name == "upload"))):
                connection = stalled.enter_context(socket.socket())
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
                connection.connect(("127.0.0.1", int(service.url.rpartition(":")[2])))
                connection.sendall(start.encode())
        with service.http() as http:
            assert http.get("/health", timeout=20).status_code == 200
        assert service.client.submit("site-estimate", {"table": DEMO}).wait(timeout_s=20).read("sites")
    until(lambda: not list((service.data_dir / "uploads").glob(".incoming-*")))


IMPATIENT = """
from jishindo_api.launcher import gunicorn
from jishindo_api.launcher.gunicorn import *

gunicorn._PATIENCE_S = 1


def app(environ, start_response):
    environ["wsgi.input"].read()
    time.sleep(3)
    start_response("200 OK", [])
    return [b"done"]
"""


@pytest.mark.slow
def test_a_silent_client_is_dropped_and_one_that_waits_for_the_service_is_not(tmp_path):
    (tmp_path / "impatient.py").write_text(IMPATIENT, encoding="utf-8")
    with ExitStack() as held:
        address = "127.0.0.1", free_port()
        options = [f"--bind=127.0.0.1:{address[1]}", "--no-control-socket", "--config=impatient.py"]
        held.enter_context(started([sys.executable, "-m", "gunicorn", *options, "impatient:app"], tmp_path))

        def is_up():
            with socket.socket() as probe:
                return probe.connect_ex(address) == 0

        until(is_up)
        answers = {}
        for name in ("silent", "headers", "upload", "goodbye"):
            connection = held.enter_context(socket.create_connection(address, timeout=30))
            connection.sendall(STALLS[name].encode())
            answers[name] = held.enter_context(connection.makefile("rb"))
        # Each read ends only when the server hangs up.
        assert [name for name, answer in answers.items() if b"done" in answer.read()] == ["goodbye"]


@pytest.mark.parametrize("drips", [False, True])
@pytest.mark.slow
def test_wait_keeps_its_time_limit_when_the_server_hangs(drips):
    ended = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            while not ended.wait(0.1):
                self.wfile.write(b"H" * drips)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        job, start_s = Client(f"127.0.0.1:{server.server_port}").job("any"), time.monotonic()
        with pytest.raises(TimeoutError):
            job.wait(timeout_s=0.5)
        ended.set()
        assert time.monotonic() - start_s < 5
