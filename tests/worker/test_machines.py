"""Workers in network namespaces of their own, with Debian's Redis and an S3 server (moto), all on a private bridge."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import fsspec
import pytest

from jishindo import Client
from jishindo.jobs.files import FileStore
from jishindo.processes import PROCESSES
from tests import faulty_worker as faulty
from tests.support import (
    COMMAND,
    DEMO,
    ROOT,
    Service,
    answers,
    cli,
    fingerprint,
    free_port,
    privileged,
    redis_server,
    started,
    tool,
    until,
)
from tests.worker.test_faults import SPLIT

pytestmark = pytest.mark.slow

# RFC 2544's range for tests.
HOST = "198.18.77.1"


def ip(*arguments):
    privileged(tool("ip"), *arguments)


@pytest.fixture(scope="module")
def machines():
    bridge = f"jsd{os.getpid()}"
    with ExitStack() as cleanup:
        ip("link", "add", bridge, "up", "type", "bridge")
        cleanup.callback(ip, "link", "del", bridge)
        ip("addr", "add", f"{HOST}/29", "dev", bridge)
        for number, name in enumerate(names := [f"{bridge}a", f"{bridge}b"], 2):
            ip("netns", "add", name)
            cleanup.callback(ip, "netns", "del", name)
            ip(
                "link",
                "add",
                name,
                "master",
                bridge,
                "up",
                "type",
                "veth",
                "peer",
                "name",
                "eth0",
                "netns",
                name,
            )
            ip("-n", name, "addr", "add", f"{HOST[:-1]}{number}/29", "dev", "eth0")
            ip("-n", name, "link", "set", "eth0", "up")
        yield names


@pytest.fixture(scope="module")
def cluster(machines, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as cleanup:
        redis_url, _ = cleanup.enter_context(redis_server(folder, HOST))
        endpoint = f"http://{HOST}:{(port := free_port())}"
        cleanup.enter_context(
            started([sys.executable, "-m", "moto.server", "-H", HOST, "-p", port], stderr=subprocess.DEVNULL)
        )
        until(lambda: answers(f"{endpoint}/bucket"))
        environment = {
            "JISHINDO_REDIS_URL": redis_url,
            "JISHINDO_LEASE_S": "3",
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": "test",
            "AWS_EC2_METADATA_DISABLED": "true",
            "no_proxy": HOST,
            "NO_PROXY": HOST,
        }
        token = cli("tokens", "add", "office", "--data-dir", folder / "service").stdout.strip()
        options = {"workers": 0, "options": [f"--host={HOST}"], "JISHINDO_STORE_URL": "s3://bucket/jishindo"}
        service = cleanup.enter_context(Service(folder / "service", **options, **environment))
        http = cleanup.enter_context(service.http())
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("no_proxy", HOST)
            client = Client(service.url, token=token)
        bucket = fsspec.filesystem(
            "s3",
            key="test",
            secret="test",
            endpoint_url=endpoint,
            use_listings_cache=False,
            config_kwargs={"proxies": {}},
        )
        yield SimpleNamespace(folder=folder, client=client, http=http, bucket=bucket, environment=environment)


def test_a_worker_is_cut_off_in_mid_job(machines, cluster):
    notes, marker = cluster.folder, FileStore(cluster.folder / "service")
    with ExitStack() as cleanup:

        def worker(name):
            FileStore.create(notes / name, {"id": marker.id, "url": marker.remote.url})
            command = ["ip", "netns", "exec", name, *faulty.command(1)]
            return cleanup.enter_context(
                started(
                    command,
                    ROOT,
                    NOTES=str(notes),
                    JISHINDO_DATA_DIR=str(notes / name),
                    **cluster.environment,
                )
            )

        worker(machines[0])
        expected = fingerprint(cluster.client.submit("wave-simulation", SPLIT).wait(timeout_s=120))
        (notes / f"{faulty.WAITS}.starts").unlink()
        (notes / faulty.GATE).touch()
        job = cluster.client.submit("wave-simulation", SPLIT)
        until(lambda: 1 in dict(faulty.starts(notes, faulty.WAITS)), 120)
        ip("link", "set", machines[0], "down")
        cleanup.callback(ip, "link", "set", machines[0], "up")
        (notes / faulty.GATE).unlink()
        second = worker(machines[1])
        assert fingerprint(job.wait(timeout_s=120)) == expected
        parts = [index for index, _ in faulty.starts(notes, faulty.WAITS)]
        assert parts.count(0) == 1 and parts.count(1) == 2

        # It comes back, spoils nothing, and works on.
        second.terminate()
        second.wait(60)
        ip("link", "set", machines[0], "up")
        assert b"<html" in job.read("report")
        shutil.rmtree(notes / "service" / "jobs" / job.id)
        assert fingerprint(job) == expected
    job.remove()
    assert not cluster.bucket.find(f"bucket/jishindo/jobs/{job.id}")


def test_jishindo_worker_joins_by_the_redis_url_alone(service, machines, cluster):
    command = [
        "ip",
        "netns",
        "exec",
        machines[1],
        *COMMAND,
        "worker",
        "--concurrency=1",
        f"--data-dir={cluster.folder / 'cache'}",
    ]
    with started(command, **cluster.environment):
        for process in ("record-analysis", "hazard-grid"):
            inputs = PROCESSES[process].example()
            job = cluster.client.submit(process, inputs).wait(timeout_s=180)
            assert fingerprint(job) == fingerprint(service.run(process, **inputs))
    assert cluster.client.submit("site-estimate", {"table": DEMO}).wait(timeout_s=60).read("workbook")


def test_a_worker_of_another_build_is_refused(cluster, tmp_path):
    shutil.copytree(
        ROOT / "shared" / "jishindo", tmp_path / "jishindo", ignore=shutil.ignore_patterns("__pycache__")
    )
    with (tmp_path / "jishindo" / "errors.py").open("a") as changed:
        changed.write("# Another build.\n")
    done = cli("worker", "--data-dir", tmp_path / "cache", PYTHONPATH=str(tmp_path), **cluster.environment)
    assert done.returncode == 1 and "Install the same one" in done.stderr
    # One that was running when the service was upgraded stops by itself.
    where = {"JISHINDO_DATA_DIR": str(cluster.folder / "service"), "PYTHONPATH": str(tmp_path)}
    with started(
        [sys.executable, "-m", "jishindo_worker", 1, "urgent"],
        stderr=subprocess.PIPE,
        **where,
        **cluster.environment,
    ) as stale:
        assert stale.wait(60) != 0 and "no longer jishindo" in stale.stderr.read()


def test_beyond_loopback_nothing_is_open(cluster, tmp_path):
    done = cli("serve", f"--host={HOST}", "--port=0", "--data-dir", tmp_path)
    assert done.returncode == 1 and "tokens add" in done.stderr
    with redis_server(tmp_path, HOST, password="") as (url, _):
        for command in ("serve --port=0", "worker"):
            done = cli(*command.split(), "--data-dir", tmp_path, JISHINDO_REDIS_URL=url)
            assert done.returncode == 1 and "without a password" in done.stderr
    tokens = (cluster.folder / "service" / "tokens.json").rename(tmp_path / "tokens.json")
    assert cluster.http.get("/jobs").status_code == 401
    tokens.rename(cluster.folder / "service" / "tokens.json")
