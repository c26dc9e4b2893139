"""No token can fill the queue or the disk for the others."""

import os
import signal
from contextlib import ExitStack

import pytest

from jishindo import Client, ServiceError
from jishindo_api.tokens import Tokens
from tests.support import DEMO, Service, privileged, refusal, signal_all

SCENARIO = {"magnitude": 6, "distance_km": 20, "count": 2}


def stored_bytes(http):
    return http.get("/usage").json()["stored_bytes"]


def test_open_jobs(offices):
    north, south, chief = (offices.clients[name] for name in ("north", "south", "chief"))
    jobs = [north.submit("wave-simulation", SCENARIO) for _ in range(2)]
    with pytest.raises(ServiceError, match="JISHINDO_TOKEN_JOBS"):
        north.submit("wave-simulation", SCENARIO)
    jobs.append(south.submit("wave-simulation", SCENARIO))
    assert refusal(lambda: south.submit("wave-simulation", SCENARIO)) == 429

    signal_all(workers := offices.running("jishindo_worker"), signal.SIGSTOP)
    try:
        # Five, in a queue whose limit is three.
        urgent = [
            each.submit("site-estimate", {"table": DEMO}) for each in (north, north, south, south, chief)
        ]
        assert refusal(lambda: north.submit("site-estimate", {"table": DEMO})) == 429
        assert offices.north.get("/usage").json()["open_jobs"] == {"urgent": 2, "bulk": 2}
    finally:
        signal_all(workers, signal.SIGCONT)
    for job in urgent:
        job.wait(timeout_s=60)
    for job in jobs:
        job.cancel()
    assert offices.north.get("/usage").json()["open_jobs"] == {"urgent": 0, "bulk": 0}


def test_stored_bytes(offices):
    north, before = offices.north, stored_bytes(offices.north)
    large = north.post("/files", content=bytes(20_000_000 - before)).json()
    assert north.post("/files", content=large["name"] * 10**6).status_code == 507
    # With no stated length, and in a form.
    assert north.post("/files", content=iter([b"x" * 6_000_000])).status_code == 507
    form = north.post("/processes/site-estimate/execution", files={"table": b"x" * 6_000_000})
    assert form.status_code == 507 and "JISHINDO_TOKEN_GB" in form.json()["detail"]
    assert refusal(lambda: offices.clients["north"].submit("wave-simulation", SCENARIO)) == 507
    assert not list((offices.data_dir / "uploads").glob(".incoming-*")) and stored_bytes(north) == 20_000_000

    # The same bytes are another token's too, and stay so.
    assert offices.south.post("/files", content=bytes(large["size"])).is_success
    assert offices.clients["north"].submit("site-estimate", {"table": DEMO}).wait(timeout_s=60)
    assert north.delete(north.get("/usage").json()["largest"][0]["href"]).status_code == 204
    assert north.get(large["href"]).status_code == 404 and offices.south.head(large["href"]).is_success
    assert offices.south.delete(large["href"]).is_success
    assert not (offices.data_dir / "uploads" / large["sha256"]).exists()


def test_results_count_until_they_are_removed(offices):
    client = offices.clients["south"]
    upload = client.upload(DEMO)
    before = stored_bytes(offices.south)
    job = client.submit("site-estimate", {"table": upload}).wait(timeout_s=60)
    job.read("workbook")
    files = (offices.data_dir / "jobs" / job.id).rglob("*.*")
    assert stored_bytes(offices.south) - before == sum(
        each.stat().st_size for each in files if each.is_file()
    )
    assert offices.south.delete(upload["href"]).status_code == 409
    job.remove()
    assert stored_bytes(offices.south) == before


@pytest.mark.slow
def test_a_token_that_takes_all_it_can_leaves_room_for_anothers_estimate(tmp_path):
    with ExitStack() as cleanup:
        privileged("mount", "-t", "tmpfs", "-o", "size=100m", "tmpfs", tmp_path)
        cleanup.callback(privileged, "umount", "--lazy", tmp_path)
        greedy, office = (Tokens(tmp_path).add(name) for name in ("greedy", "office"))
        # A quota that the disk can't honour.
        service = cleanup.enter_context(Service(tmp_path, workers=0, JISHINDO_TOKEN_GB="1"))
        http = cleanup.enter_context(service.http(headers={"Authorization": f"Bearer {greedy}"}))
        for size in (6_000_000, 1_000_000, 50_000):
            while (answer := http.post("/files", content=os.urandom(size))).is_success:
                pass
            assert answer.status_code == 507
        assert stored_bytes(http) > 40e6
        assert (
            Client(service.url, token=office).submit("site-estimate", {"table": DEMO}).wait().read("report")
        )
