"""`python -m benchmarks.watch`: from a report appearing to its finished map in GET /earthquakes."""

import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import httpx

from benchmarks.measure import heading, row, seconds
from jishindo.jobs.earthquakes.entries import Entry
from jishindo.jobs.job_store import PREFIX
from tests.api.watching import kumamoto, listed
from tests.feeds import FeedServer
from tests.support import COMMAND, Service, started, until

INTERVAL_S, TARGET_S, JOBS = 1, 5, 5000


def follow(
    service: Service, http: httpx.Client, state: Path, source: object, publish: Callable
) -> list[float]:
    """Each wait includes what was left of the polling interval."""
    for job in service.client.jobs(100):
        service.client.job(job["jobID"]).remove()
    options = [f"--server={service.url}", f"--interval={INTERVAL_S}", f"--state-dir={state}"]
    waits_s, watchers = [], len(http.get("/watchers").json()["watchers"])
    with started([*COMMAND, "watch", source, *options], stderr=subprocess.DEVNULL):
        until(lambda: len(http.get("/watchers").json()["watchers"]) > watchers)
        for path in kumamoto():
            before, start = [each["jobID"] for each in listed(http)], time.perf_counter()
            publish(path)
            until(lambda before=before: [each["jobID"] for each in listed(http)] not in (before, [None]))
            waits_s.append(time.perf_counter() - start)
    return waits_s


def multiply(service: Service) -> None:
    """Copies of one job's record, five to an earthquake."""
    redis = service.job_store().redis
    record = redis.hgetall(f"{PREFIX}job:{service.client.jobs(1)[0]['jobID']}")
    entry, batch = Entry.model_validate_json(record["earthquake"]), redis.pipeline()
    for number in range(JOBS):
        name, earlier = f"copy-{number // 5}", timedelta(hours=1 + number // 5)
        facts = {"event_id": name, "origin_time": entry.earthquake.origin_time - earlier}
        changes = {"id": name, "job_id": str(number), "files": frozenset()}
        copy = entry.model_copy(update=changes | {"earthquake": entry.earthquake.model_copy(update=facts)})
        batch.hset(f"{PREFIX}job:{number}", mapping=record | {"earthquake": copy.model_dump_json()})
        batch.zadd(f"{PREFIX}jobs", {str(number): number})
    batch.execute()


def main() -> None:
    heading()
    with tempfile.TemporaryDirectory() as scratch, FeedServer() as feed:
        (inbox := Path(scratch) / "inbox").mkdir()
        with Service(Path(scratch) / "data", workers=1) as service, service.http() as http:
            for label, source, publish in (
                ("a feed", feed.atom, feed.publish),
                ("a folder", inbox, lambda path: shutil.copyfile(path, inbox / path.name)),
            ):
                waits_s = follow(service, http, Path(scratch) / "state", source, publish)
                row(
                    f"2026 Kumamoto's {len(waits_s)} reports, from {label} polled every {INTERVAL_S} s, to their maps",
                    f"median {statistics.median(waits_s):.1f} s, longest {max(waits_s):.1f} s",
                    f"{INTERVAL_S + TARGET_S} s",
                    max(waits_s) < INTERVAL_S + TARGET_S,
                )
            multiply(service)
            first_s, later_s = seconds(lambda: listed(http)), seconds(lambda: listed(http), 20)
            assert len(listed(http, limit=JOBS)) == JOBS // 5 + 1
            row(f"The list, among {JOBS:,} maps", f"{later_s * 1000:.0f} ms; {first_s:.1f} s the first time")


if __name__ == "__main__":
    main()
