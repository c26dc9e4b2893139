"""What the tests and benchmarks share: a real service, real data, and ways to read results."""

import contextlib
import csv
import hashlib
import io
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import polars as pl
import psutil
import pytest
from redis import RedisError

import jishindo
from jishindo.jobs.job_store import JobStore
from jishindo.processes import PROCESSES
from jishindo_api.launcher import valkey
from jishindo_api.launcher.child import Child

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("JISHINDO_TEST_DATA", ROOT.parent / "shared" / "data"))
DEMO = ROOT / "shared/jishindo/examples/kumamoto_2016.csv"
COMMAND = [sys.executable, "-m", "jishindo_api"]
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("JISHINDO_")}


def missing(reason):
    (pytest.fail if os.environ.get("JISHINDO_TEST_NO_SKIPS") else pytest.skip)(reason)


def real(name):
    """A file of real data, which may not be passed on and so isn't in the repository."""
    if not (DATA / name).exists():
        missing(f"real data ({name}) is not here; JISHINDO_TEST_DATA names its folder")
    return DATA / name


def tool(*names):
    return next(filter(None, map(shutil.which, names)), None) or missing(f"{names[0]} is not installed")


def until(condition, patience_s=60):
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def table(job, output):
    data = job.read(output)
    assert data.startswith(b"\xef\xbb\xbf")
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def frame(job, output):
    return pl.read_csv(io.BytesIO(job.read(output)), infer_schema_length=None)


def warnings(job):
    return " ".join(job.summary()["warnings"])


def cli(*arguments, cwd=None, **environment):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=ENVIRONMENT | environment,
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=240,
    )


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def signal_all(processes, number):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.send_signal(number)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@contextlib.contextmanager
def started(command, cwd=None, stdout=None, stderr=None, **environment):
    """A process that ends with the block, and its children with it."""
    with subprocess.Popen(
        list(map(str, command)),
        env=ENVIRONMENT | environment,
        cwd=cwd,
        stdout=stdout,
        stderr=stderr,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                parent = psutil.Process(process.pid)
                signal_all([parent, *parent.children(recursive=True)], signal.SIGKILL)


@contextlib.contextmanager
def redis_server(folder, host="127.0.0.1", password="secret", options=()):
    """Debian's. Gives its URL and its process."""
    port = free_port()
    command = [
        tool("redis-server"),
        "--port",
        port,
        "--bind",
        host,
        "--requirepass",
        password,
        "--save",
        "",
        "--protected-mode",
        "no",
        *options,
    ]
    with started(command, folder, subprocess.PIPE) as process:
        assert any("Ready to accept" in line for line in process.stdout)
        yield f"redis://:{password}@{host}:{port}/3", process


@contextlib.contextmanager
def embedded_redis(data_dir):
    """The service's own server, alone. It is killed at the end of the block."""

    def is_up():
        assert server.exit_status() is None, "it did not start"
        with contextlib.suppress(RedisError):
            return job_store.redis.ping()

    with contextlib.ExitStack() as cleanup:
        command, url = valkey.configure(data_dir, cleanup)
        cleanup.callback((server := Child("store", command, os.environ)).finish, 0)
        job_store = JobStore(url)
        until(is_up)
        yield job_store


def answers(url):
    """Whether an S3 server has made this bucket."""
    with contextlib.suppress(httpx.TransportError):
        return httpx.put(url, trust_env=False).is_success


def refusal(action):
    with pytest.raises(jishindo.ServiceError) as raised:
        action()
    return raised.value.problem["status"]


def privileged(*command):
    """No installation can grant these rights, so a test that lacks them always skips."""
    if (done := subprocess.run(list(map(str, command)), capture_output=True, text=True)).returncode:
        pytest.skip(f"`{command[0]}` is not permitted here: {done.stderr.strip()}")


def fingerprint(job):
    """A digest of each output's data. The summary and the report also hold times and the job's id."""
    digests = {}
    for output in PROCESSES[job.status()["processID"]].outputs:
        if not output.on_request and output.name in job.results() and output.name != "summary":
            digests[output.name] = hashlib.sha256(job.read(output.name)).hexdigest()
    return digests


class Service:
    """`jishindo serve`, as a user starts it."""

    def __init__(self, data_dir, workers=1, options=(), log=None, **environment):
        self.data_dir = Path(data_dir)
        self.process = subprocess.Popen(
            [*COMMAND, "serve", "--port=0", f"--workers={workers}", f"--data-dir={data_dir}", *options],
            env=ENVIRONMENT | environment,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
        )
        line = self.process.stdout.readline()
        assert line.startswith("Ready"), "the service did not start"
        self.url = re.search(r"http://\S+", line)[0]
        self.client = jishindo.Client(self.url)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def running(self, word):
        """Its processes whose command line has this word."""
        found = []
        for process in self.descendants():
            with contextlib.suppress(psutil.NoSuchProcess):
                found += [process] * (word in " ".join(process.cmdline()))
        return found

    def job_store(self):
        return JobStore((self.data_dir / "redis" / "url").read_text())

    def http(self, **options):
        return httpx.Client(base_url=self.url, trust_env=False, timeout=120, **options)

    def run(self, process, **inputs):
        return self.client.submit(process, inputs).wait(timeout_s=600)

    def stop(self):
        self.client.close()
        self.process.terminate()
        self.process.stdout.close()
        return self.process.wait(60)
