"""Starting, stopping and restarting real processes."""

import shutil
import subprocess

import httpx
import pytest

import jishindo
from tests.support import COMMAND, DEMO, ENVIRONMENT, Service, cli, is_alive, redis_server, table, until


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


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_job_survives_the_death_of_each_process(tmp_path, long_table):
    with Service(tmp_path, JISHINDO_LEASE_S="3") as service:
        expected = service.run("site-estimate", table=long_table).read("sites")
        for word in ("jishindo_worker", "valkey-server", "gunicorn"):
            job = start(service, long_table)
            victims = service.running(word)
            assert victims
            for victim in victims:
                victim.kill()
            assert job.wait(timeout_s=90).read("sites") == expected
        job = service.client.submit("wave-simulation", {"magnitude": 7, "distance_km": 30, "count": 3000})
        until(lambda: job.status()["progress"] >= 10)
        descendants = service.descendants()
        service.process.kill()
        # A busy worker that waited for Redis to return would take a minute.
        until(lambda: not any(map(is_alive, descendants)), 30)


@pytest.mark.slow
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


@pytest.mark.slow
def test_an_outside_redis(tmp_path, long_table):
    with redis_server(tmp_path) as (url, redis):
        refused = cli(
            "serve", "--port=0", "--data-dir", tmp_path / "d", JISHINDO_REDIS_URL=url.replace("secret", "x")
        )
        assert refused.returncode == 1 and "JISHINDO_REDIS_URL" in refused.stderr
        with Service(tmp_path / "d", JISHINDO_REDIS_URL=url) as service, service.http() as http:
            assert not service.running("valkey-server")
            assert service.run("site-estimate", table=long_table).summary()["rows"]["used"] == 250_000
            redis.kill()
            redis.wait()
            for answer in (
                http.get("/health"),
                http.post("/processes/site-estimate/execution", files={"table": DEMO.read_bytes()}),
            ):
                assert answer.status_code == 503 and "Redis" in answer.json()["detail"]
                assert answer.headers["Retry-After"]


@pytest.mark.slow
def test_a_backup_is_restored_in_another_place(tmp_path, long_table):
    """As docs/operations.md has it."""
    token = cli("tokens", "add", "office", "--data-dir", tmp_path / "data").stdout.strip()
    with (
        Service(tmp_path / "data", workers=0) as service,
        jishindo.Client(service.url, token=token) as client,
    ):
        done = client.submit("site-estimate", {"table": DEMO}).wait()
        sites, waiting = done.read("sites"), client.submit("site-estimate", {"table": long_table})
    (tmp_path / "restored").mkdir(mode=0o700)
    subprocess.run(["tar", "-C", "data", "-czf", "backup.tgz", "."], cwd=tmp_path, check=True)
    shutil.rmtree(tmp_path / "data")
    subprocess.run(["tar", "-C", "restored", "-xzf", "backup.tgz"], cwd=tmp_path, check=True)
    with Service(tmp_path / "restored") as service, jishindo.Client(service.url, token=token) as client:
        assert client.job(done.id).read("sites") == sites
        assert client.job(waiting.id).wait(timeout_s=90).summary()["rows"]["used"] == 250_000
