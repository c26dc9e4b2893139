"""1,000 mixed jobs through 100 faults: `python -m benchmarks.soak [SEED] [JOBS]`."""

import random
import signal
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
from redis import RedisError

from benchmarks.measure import heading, row
from benchmarks.site_estimate import made_up_table
from jishindo import Client, ServiceError
from jishindo.jobs import broker
from jishindo.jobs.job_store import LEASES, PREFIX, QUEUED
from jishindo.processes import PROCESSES
from tests.support import Service, fingerprint, free_port, is_alive, signal_all, until

# Shorter than the default, or the run would mostly wait. benchmarks.load measures recovery with the default.
LEASE_S = 2
JOBS_A_FAULT = 10


class Victim:
    def __init__(self, folder: Path, chance: random.Random) -> None:
        self.folder, self.chance, self.port = folder, chance, free_port()
        self.start()

    def start(self) -> None:
        self.service = Service(self.folder, 2, [f"--port={self.port}"], JISHINDO_LEASE_S=str(LEASE_S))

    def workers(self) -> list[psutil.Process]:
        return until(lambda: self.service.running("jishindo_worker 2"))

    def kill_pool_child(self) -> None:
        children = until(lambda: [each for each in self.workers() if each.ppid() != self.service.process.pid])
        signal_all([self.chance.choice(children)], signal.SIGKILL)

    def kill_worker(self) -> None:
        signal_all(
            until(lambda: self.service.running(f"jishindo_worker {self.chance.choice('12')}")), signal.SIGKILL
        )

    def kill_api(self) -> None:
        signal_all(until(lambda: self.service.running("gunicorn")), signal.SIGKILL)

    def kill_redis(self) -> None:
        signal_all(until(lambda: self.service.running("valkey-server")), signal.SIGKILL)

    def pause_worker(self) -> None:
        signal_all(sleepers := self.workers(), signal.SIGSTOP)
        time.sleep(LEASE_S * 1.6)
        signal_all(sleepers, signal.SIGCONT)

    def lose_messages(self) -> None:
        redis = self.service.job_store().redis
        until(lambda: redis.delete(*(broker.KEY_PREFIX + queue for queue in broker.QUEUES)))

    def repeat_messages(self) -> None:
        job_store = self.service.job_store()
        for member in until(lambda: job_store.redis.zunion([QUEUED, LEASES])):
            job_store.sender.send(*member.split("/"), broker.BULK)

    def kill_everything(self) -> None:
        everyone = [psutil.Process(self.service.process.pid), *self.service.descendants()]
        signal_all(everyone, signal.SIGKILL)
        until(lambda: not any(map(is_alive, everyone)))
        self.restart()

    def restart(self) -> None:
        self.service.stop()
        self.start()


FAULTS = {
    Victim.kill_pool_child: 20,
    Victim.kill_worker: 12,
    Victim.kill_api: 12,
    Victim.kill_redis: 16,
    Victim.pause_worker: 10,
    Victim.lose_messages: 10,
    Victim.repeat_messages: 10,
    Victim.kill_everything: 6,
    Victim.restart: 4,
}


def patiently(call):
    """As a careful client does."""
    while True:
        try:
            return call()
        except ServiceError as error:
            if error.problem.get("status", 503) != 503:
                raise
        except RedisError:
            pass
        time.sleep(0.1)


def kinds_of_job(client: Client, folder: Path) -> list[tuple[str, dict, int]]:
    """With each one's share of 100."""
    waves = {"magnitude": 6, "distance_km": 20, "periods_s": [0.2, 1], "seed": 1}
    return [
        ("site-estimate", {"table": client.upload(made_up_table(folder / "a.csv", 4400, True))}, 40),
        ("site-estimate", {"table": client.upload(made_up_table(folder / "b.csv", 110_000, True))}, 2),
        ("wave-simulation", waves | {"count": 20}, 20),
        ("wave-simulation", waves | {"count": 1200}, 8),
        ("record-analysis", PROCESSES["record-analysis"].example(), 10),
        ("hazard-grid", PROCESSES["hazard-grid"].example(), 8),
        ("wave-prediction", PROCESSES["wave-prediction"].example(), 8),
        ("green-synthesis", PROCESSES["green-synthesis"].example() | {"count": 2, "seed": 1}, 4),
    ]


def main(seed: int = 1, count: int = 1000) -> None:
    heading()
    chance, ended = random.Random(seed), threading.Semaphore(0)
    with tempfile.TemporaryDirectory() as name:
        victim = Victim(Path(name, "data"), chance)
        try:
            client = Client(victim.service.url)
            kinds = kinds_of_job(client, Path(name))
            expected = [fingerprint(client.submit(process, inputs).wait()) for process, inputs, _ in kinds]
            order = chance.choices(range(len(kinds)), [share for *_, share in kinds], k=count)
            faults = [fault for fault, times in FAULTS.items() for _ in range(times)]
            faults = chance.sample(faults, min(len(faults), count // JOBS_A_FAULT))

            def run(number: int) -> str:
                process, inputs, _ = kinds[order[number]]
                try:
                    job = patiently(lambda: client.submit(process, inputs, idempotency_key=str(number)))
                    patiently(lambda: job.wait(timeout_s=300))
                    return (
                        "identical"
                        if patiently(lambda: fingerprint(job)) == expected[order[number]]
                        else "different"
                    )
                except (ServiceError, TimeoutError) as error:
                    return f"lost: {error}"
                finally:
                    ended.release()

            start = time.monotonic()
            with ThreadPoolExecutor(8) as pool:
                results = pool.map(run, range(count))
                for fault in faults:
                    # The last fault must still find work to disturb.
                    for _ in range(JOBS_A_FAULT - 1):
                        ended.acquire()
                    patiently(lambda fault=fault: fault(victim))
                outcomes = Counter(results)
            counts = patiently(lambda: victim.service.job_store().redis.hgetall(f"{PREFIX}counts"))
            endings = sum(int(value) for field, value in counts.items() if field.startswith("jobs ")) - len(
                kinds
            )
            stored = len(client.jobs(10_000)) - len(kinds)
        finally:
            victim.service.stop()
    row("Faults", ", ".join(f"{fault.__name__} {times}" for fault, times in Counter(faults).items()))
    row(
        f"{count:,} jobs, against an undisturbed run",
        str(dict(outcomes)),
        "all identical",
        outcomes["identical"] == count,
    )
    row("Jobs stored; endings recorded", f"{stored:,}; {endings:,}", "one each", stored == endings == count)
    row("Steps lost and run again; time", f"{counts.get('losses', 0)}; {time.monotonic() - start:.0f} s")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
