"""Redis and the object store behind a firewall that drops connections without a word."""

import contextlib
import socket
import subprocess
import sys
import threading
import time
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browsing import watched_page
from tests.support import DEMO, Service, answers, free_port, redis_server, started, until
from tests.worker.test_faults import SMALL

pytestmark = pytest.mark.slow


class Firewall(contextlib.ExitStack):
    """Passes connections on to a port of this machine. One that it has forgotten stays open, and carries nothing."""

    def __init__(self, port):
        super().__init__()
        self._listener = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.callback(self._listener.shutdown, socket.SHUT_RDWR)
        self.port, self.is_open, self._known = self._listener.getsockname()[1], True, set()
        threading.Thread(target=self._accept, args=(port,), daemon=True).start()

    def _accept(self, port):
        with contextlib.suppress(OSError):
            while True:
                near = self.enter_context(self._listener.accept()[0])
                far = self.enter_context(socket.create_connection(("127.0.0.1", port)))
                if self.is_open:
                    self._known |= {near, far}
                for pair in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=pair, daemon=True).start()

    def _carry(self, source, target):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                if source in self._known:
                    target.sendall(data)
            if source in self._known:
                target.shutdown(socket.SHUT_WR)

    def forget(self):
        self._known = set()


@pytest.fixture(scope="module")
def walled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walled")
    with contextlib.ExitStack() as cleanup:
        url, _ = cleanup.enter_context(redis_server(folder, options=["--maxmemory-policy", "allkeys-lru"]))
        moto = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port := free_port()]
        cleanup.enter_context(started(moto, stderr=subprocess.DEVNULL))
        until(lambda: answers(f"http://127.0.0.1:{port}/bucket"))
        to_redis, to_store = (cleanup.enter_context(Firewall(each)) for each in (urlsplit(url).port, port))
        environment = {
            "JISHINDO_REDIS_URL": url.replace(f":{urlsplit(url).port}/", f":{to_redis.port}/"),
            "JISHINDO_STORE_URL": "s3://bucket/jishindo",
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{to_store.port}",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_EC2_METADATA_DISABLED": "true",
            "no_proxy": "127.0.0.1",
            "NO_PROXY": "127.0.0.1",
        }
        log = cleanup.enter_context((folder / "log").open("w"))
        service = cleanup.enter_context(Service(folder / "data", workers=1, log=log, **environment))
        service.to_redis, service.to_store, service.log = to_redis, to_store, folder / "log"
        yield service


def both_queues(service, patience_s):
    deadline_s = time.monotonic() + patience_s
    jobs = [
        service.client.submit("site-estimate", {"table": DEMO}),
        service.client.submit("wave-simulation", SMALL),
    ]
    for job in jobs:
        job.wait(timeout_s=deadline_s - time.monotonic())


def test_a_job_of_each_queue_ends_within_20_s_of_a_silent_cut(walled):
    both_queues(walled, 120)
    walled.to_redis.forget()
    both_queues(walled, 20)


@pytest.mark.parametrize(("name", "cause"), [("to_redis", "Redis"), ("to_store", "file store")])
def test_health_answers_503_within_10_s_while_a_store_is_out_of_reach(walled, name, cause):
    firewall = getattr(walled, name)
    with walled.http() as http:
        until(lambda: http.get("/health").is_success)
        firewall.is_open = False
        firewall.forget()
        answer = http.get("/health", timeout=10)
        firewall.is_open = True
        assert answer.status_code == 503 and cause in answer.json()["detail"]
        until(lambda: http.get("/health", timeout=10).is_success)


def test_a_redis_that_could_lose_jobs_is_named_at_the_start_and_on_the_pages(walled, browser):
    assert (
        "maxmemory-policy noeviction" in walled.log.read_text() and "appendonly yes" in walled.log.read_text()
    )
    with watched_page(browser, walled.url) as page:
        page.goto(walled.url)
        expect(page.locator("#health")).to_contain_text("maxmemory-policy noeviction に設定してください")
