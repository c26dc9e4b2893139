"""The service when it is busy, and what a part costs Redis and the merge: `python -m benchmarks.load`."""

import http.client
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil

from benchmarks.measure import heading, row, seconds
from benchmarks.site_estimate import made_up_table
from jishindo.jobs.job_store import LEASES
from jishindo.processes import PROCESSES
from tests.support import Service, is_alive, signal_all, until

WAVES = {"magnitude": 7, "distance_km": 30, "seed": 1}
POLL_S = 0.25


def poll(url: str, job_id: str, duration_s: float, delay_s: float) -> list[float]:
    connection, times_s = http.client.HTTPConnection(url.removeprefix("http://")), []
    time.sleep(delay_s)
    for _ in range(int(duration_s / POLL_S)):
        start = time.perf_counter()
        connection.request("GET", f"/jobs/{job_id}")
        assert b"jobID" in connection.getresponse().read()
        times_s.append(time.perf_counter() - start)
        time.sleep(max(0, POLL_S - times_s[-1]))
    return times_s


def busy(service: Service, folder: Path) -> None:
    client, small = service.client, made_up_table(folder / "small.csv", 4400, named=True)
    million = client.upload(made_up_table(folder / "million.csv", 1_000_000, named=True))

    def estimate_s() -> float:
        return seconds(lambda: service.run("site-estimate", table=small).read("sites"))

    # Their plans and merges are the longest single steps of the main job.
    tables, times_s = [client.submit("site-estimate", {"table": million}) for _ in range(2)], []
    while any(job.status()["status"] != "successful" for job in tables):
        times_s.append(estimate_s())
        time.sleep(0.5)
    row(
        f"4,400 rows during two million-row jobs, merges included: worst of {len(times_s)}",
        f"{max(times_s):.2f} s",
        "3 s",
        max(times_s) < 3,
    )

    huge = client.submit("wave-simulation", WAVES | {"count": 100_000})
    until(lambda: huge.status()["progress"] > 10)
    with ThreadPoolExecutor(50) as pool:
        polls = [pool.submit(poll, service.url, huge.id, 15, number * POLL_S / 50) for number in range(50)]
        times_s = [time.sleep(1) or estimate_s() for _ in range(10)]
        polls_ms = 1000 * np.concatenate([each.result() for each in polls])
    row(
        "4,400 rows during 100,000 waves and the polling: worst of 10",
        f"{max(times_s):.2f} s",
        "3 s",
        max(times_s) < 3,
    )
    median, p99 = np.percentile(polls_ms, [50, 99])
    row(
        f"Status meanwhile, 50 clients 4 times a second: median and 99th percentile of {len(polls_ms):,}",
        f"{median:.0f} ms; {p99:.0f} ms",
        "100 ms",
        p99 < 100,
    )
    row(
        "10 waves, submitted behind the 100,000",
        f"{seconds(lambda: service.run('wave-simulation', **WAVES, count=10)):.1f} s",
    )
    assert huge.status()["status"] == "running"

    redis = service.job_store().redis
    signal_all(service.running("jishindo_worker 2"), signal.SIGKILL)
    steps = [member.split("/") for member in redis.zrange(LEASES, 0, -1)]
    job_store = service.job_store()
    resumed_s = seconds(lambda: until(lambda: all(job_store.step(*step).attempt > 1 for step in steps)))
    row("kill -9 of the workers, until their parts run again", f"{resumed_s:.0f} s", "30 s", resumed_s < 30)
    cancelled_s = seconds(
        lambda: (
            huge.cancel(),
            until(lambda: sum(each.cpu_percent(0.1) for each in service.running("jishindo_worker 2")) < 20),
        )
    )
    row("Cancel, until the workers are idle", f"{cancelled_s:.1f} s")


def costs(service: Service) -> None:
    (valkey,) = service.running("valkey-server")
    redis = service.job_store().redis
    grid = PROCESSES["hazard-grid"].example() | {
        "sites": None,
        "bbox": [134, 32, 143, 39],
        "method": "continuous",
    }
    for name, process, inputs in (
        ("10,000 waves", "wave-simulation", WAVES | {"count": 10_000}),
        ("Hazard on a mesh", "hazard-grid", grid),
    ):
        redis.config_resetstat()
        cpu_s = sum(valkey.cpu_times()[:2])
        summary = service.run(process, **inputs).summary()
        parts, timings = summary["parts"], summary["timings_s"]
        row(
            f"{name}: {parts} parts",
            f"plan {timings['plan']:.2f} s, parts {timings['parts']:.1f} s, merge {timings['merge']:.2f} s; for a part, Redis ran "
            f"{redis.info('commandstats')['cmdstat_evalsha']['calls'] / parts:.0f} scripts "
            f"in {(sum(valkey.cpu_times()[:2]) - cpu_s) / parts * 1000:.0f} ms of CPU",
        )
    row(
        "One write to Redis, with its fsync", f"{seconds(lambda: redis.incr('benchmark'), 200) * 1000:.2f} ms"
    )


def main() -> None:
    heading()
    with tempfile.TemporaryDirectory() as name:
        with Service(Path(name, "data"), workers=2) as service:
            until(lambda: not service.running("precompile"), 300)
            service.run("wave-simulation", **WAVES, count=2000)
            costs(service)
            busy(service, Path(name))
            job = service.client.submit("wave-simulation", WAVES | {"count": 100_000})
            until(lambda: job.status()["progress"] > 10)
            steps = [member.split("/") for member in service.job_store().redis.zrange(LEASES, 0, -1)]
            signal_all(
                everyone := [psutil.Process(service.process.pid), *service.descendants()], signal.SIGKILL
            )
            start = time.monotonic()
            until(lambda: not any(map(is_alive, everyone)))
        with Service(Path(name, "data"), workers=2) as service:
            job_store = service.job_store()
            until(
                lambda: all(
                    (step := job_store.step(*each)).attempt > 1 or step.state == "done" for each in steps
                )
            )
            resumed_s = time.monotonic() - start
            row(
                "kill -9 of everything and a new start, until its parts run again",
                f"{resumed_s:.0f} s",
                "30 s",
                resumed_s < 30,
            )


if __name__ == "__main__":
    main()
