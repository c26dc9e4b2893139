"""What the tests and benchmarks share: a real service, real data, and ways to read results."""

import csv
import io
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import psutil
import pytest

import jishindo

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


class Service:
    """`jishindo serve`, as a user starts it."""

    def __init__(self, data_dir, workers=1, **environment):
        self.data_dir = Path(data_dir)
        self.process = subprocess.Popen(
            [*COMMAND, "serve", "--port=0", f"--workers={workers}", f"--data-dir={data_dir}"],
            env=ENVIRONMENT | environment,
            stdout=subprocess.PIPE,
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

    def run(self, process, **inputs):
        return self.client.submit(process, inputs).wait(timeout_s=600)

    def stop(self):
        self.client.close()
        self.process.terminate()
        self.process.stdout.close()
        return self.process.wait(60)
