"""Wires the runner and the housekeeping into a Celery worker."""

import contextlib
import gc
import logging
import os
import socket
import threading
import uuid
from collections.abc import Sequence
from multiprocessing import Value
from typing import Any

from celery import bootsteps, signals
from celery.exceptions import WorkerTerminate
from redis import RedisError

from jishindo.jobs import broker, logs
from jishindo.jobs.files import FileStore
from jishindo.jobs.job_store import JobStore
from jishindo.processes import PROCESSES
from jishindo_worker.runner import run_step

log = logging.getLogger(__name__)


def run_worker(job_store: JobStore, store: FileStore, queues: Sequence[str], concurrency: int) -> int:
    """Serve the queues until SIGTERM. Returns the exit status."""
    name = f"{queues[-1]}-{uuid.uuid4().hex[:8]}@{socket.gethostname()}"
    app = job_store.celery
    app.conf.worker_proc_alive_timeout = 120
    # Imported before the fork so that the children share it; computed with only after.
    steps = [(process.queue, process.steps()) for process in PROCESSES.values() if process.queue in queues]
    # Keeps the collector from walking, and so copying, the libraries in every child.
    gc.freeze()
    warm, outdated = Value("i", 0), threading.Event()

    def warm_up(**_: Any) -> None:
        if broker.BULK in queues:
            # With every core busy, the API, Redis and the urgent worker go first.
            os.nice(10)
        # Bulk kernels may need compiling, which must not hold up the urgent jobs.
        for queue, module in steps:
            if queue == broker.URGENT:
                module.warm_up()
        with warm.get_lock():
            warm.value += 1

    def step(job_id: str, step_name: str) -> None:
        run_step(job_store, store, name, job_id, step_name)

    def keep_house() -> None:
        try:
            if warm.value and not job_store.announce(name, queues, min(warm.value, concurrency), life_s=5):
                log.error(
                    "Stopping: the service is no longer jishindo %s. Install its version here, and start again.",
                    job_store.build,
                )
                outdated.set()
                raise WorkerTerminate
            for job_id, lost in job_store.reap():
                log.warning("the step's worker fell silent", extra={"job": job_id, "step": lost})
            job_store.sweep()
        except RedisError as error:
            log.warning("Redis is not answering: %s", error)

    def trim() -> None:
        with contextlib.suppress(RedisError):
            store.trim(
                lambda job_id: any(
                    each.state in ("queued", "running") for each in job_store.steps(job_id).values()
                )
            )

    class Housekeeping(bootsteps.StartStopStep):  # type: ignore[misc]
        """On the consumer's own timer, so a worker counts as alive only while it can take messages."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timers: Sequence[Any] = ()

        def start(self, consumer: Any) -> None:
            self.timers = [
                consumer.timer.call_repeatedly(0.5, keep_house),
                consumer.timer.call_repeatedly(60, trim),
            ]

        def stop(self, consumer: Any) -> None:
            for timer in self.timers:
                timer.cancel()

    def retire(**_: Any) -> None:
        # This runs in a signal handler, perhaps in the middle of a call on the shared connection.
        with contextlib.suppress(RedisError):
            JobStore(job_store.url).retire(name)

    signals.setup_logging.connect(lambda **_: logs.configure(), weak=False)
    signals.worker_process_init.connect(warm_up, weak=False)
    signals.worker_shutting_down.connect(retire, weak=False)
    app.task(name=broker.TASK)(step)
    app.steps["consumer"].add(Housekeeping)
    worker = app.Worker(
        hostname=name,
        queues=list(queues),
        concurrency=concurrency,
        pool_cls="prefork",
        loglevel="WARNING",
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return int(worker.exitcode or outdated.is_set())
