"""Starting, stopping and restarting real processes."""

import socket
import subprocess

import httpx
import pytest

from tests.support import COMMAND, DEMO, ENVIRONMENT, Service, cli, is_alive, table, tool, until


@pytest.fixture(scope="module")
def long_table(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "long.csv"
    path.write_text(
        "name,intensity,pga_gal\n" + "".join(f"s{n},5.{n % 10},{300 + n % 97}\n" for n in range(250_000))
    )
    return path


def start(service, path):
    job = service.client.submit("site-estimate", {"table": path})
    until(lambda: job.status()["status"] == "running")
    return job


def running(service, word):
    return [
        process
        for process in service.descendants()
        if is_alive(process) and word in " ".join(process.cmdline())
    ]


def test_jobs_and_results_outlive_a_restart(tmp_path, long_table):
    # A folder like this one can't hold the socket.
    folder = tmp_path / ("防災 data " + "x" * 100)
    with Service(folder) as service:
        done = service.run("site-estimate", table=DEMO)
        sites = done.read("sites")
        assert "Another jishindo is serving" in cli("serve", "--port=0", "--data-dir", folder).stderr
        unfinished = start(service, long_table)
        descendants = service.descendants()
        assert service.stop() == 0
    assert len(descendants) >= 7 and not any(map(is_alive, descendants))
    with Service(folder) as service:
        assert service.client.job(done.id).read("sites") == sites
        assert b"<html" in service.client.job(done.id).read("report")
        assert service.client.job(unfinished.id).wait(timeout_s=60).summary()["rows"]["used"] == 250_000
        until(lambda: len(list((folder / "jobs" / unfinished.id).iterdir())) == 1)


def test_a_job_survives_the_death_of_each_process(tmp_path, long_table):
    with Service(tmp_path, JISHINDO_LEASE_S="3") as service:
        expected = service.run("site-estimate", table=long_table).read("sites")
        for word in ("jishindo_worker", "valkey-server", "gunicorn"):
            job = start(service, long_table)
            victims = running(service, word)
            assert victims
            for victim in victims:
                victim.kill()
            assert job.wait(timeout_s=90).read("sites") == expected
        descendants = service.descendants()
        service.process.kill()
        until(lambda: not any(map(is_alive, descendants)))


def test_cancel_and_what_a_waiting_job_answers(tmp_path, long_table):
    with Service(tmp_path, workers=0) as service, httpx.Client(base_url=service.url, trust_env=False) as http:
        health = http.get("/health")
        assert health.status_code == 503 and "bulk" in health.json()["detail"]
        # With no bulk worker, both stop once they are planned.
        cancelled, kept = start(service, long_table), start(service, long_table)
        early = http.get(f"/jobs/{kept.id}/results")
        assert early.status_code == 404 and early.json()["type"].endswith("/result-not-ready")
        assert cli("cancel", cancelled.id[:8], "--server", service.url).stdout == "Cancelled.\n"
        assert table(service.run("site-estimate", table=DEMO), "sites")
        with subprocess.Popen(
            [*COMMAND, "worker", "--concurrency=1", f"--data-dir={tmp_path}"], env=ENVIRONMENT
        ) as worker:
            try:
                assert kept.wait(timeout_s=90).summary()["parts"] == 3
                assert http.get("/health").status_code == 200
            finally:
                worker.terminate()
        assert cancelled.status()["status"] == "dismissed"
        assert http.get(f"/jobs/{cancelled.id}/results").status_code == 410
        assert not (tmp_path / "jobs" / cancelled.id).exists()


def test_an_outside_redis(tmp_path, long_table):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    url = f"redis://:secret@127.0.0.1:{port}/3"
    command = [
        tool("redis-server"),
        "--port",
        str(port),
        "--bind",
        "127.0.0.1",
        "--requirepass",
        "secret",
        "--save",
        "",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as redis:
        try:
            assert any("Ready to accept" in line for line in redis.stdout)
            refused = cli(
                "serve",
                "--port=0",
                "--data-dir",
                tmp_path / "d",
                JISHINDO_REDIS_URL=url.replace("secret", "x"),
            )
            assert refused.returncode == 1 and "JISHINDO_REDIS_URL" in refused.stderr
            with Service(tmp_path / "d", JISHINDO_REDIS_URL=url) as service:
                assert not running(service, "valkey-server")
                assert service.run("site-estimate", table=long_table).summary()["rows"]["used"] == 250_000
                redis.kill()
                redis.wait()
                health = httpx.get(f"{service.url}/health", trust_env=False)
                assert health.status_code == 503 and "Redis" in health.json()["detail"]
        finally:
            redis.kill()
