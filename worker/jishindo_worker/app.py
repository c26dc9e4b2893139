"""Wires the runner and the housekeeping into a Celery worker."""

import contextlib
import gc
import logging
import socket
import uuid
from collections.abc import Sequence
from multiprocessing import Value
from typing import Any

from celery import bootsteps, signals
from redis import RedisError

from jishindo.jobs import broker
from jishindo.jobs.files import FileStore
from jishindo.jobs.records import Records
from jishindo.processes import PROCESSES
from jishindo_worker.runner import run_step

log = logging.getLogger(__name__)


def run_worker(records: Records, store: FileStore, queues: Sequence[str], concurrency: int) -> int:
    """Serve the queues until SIGTERM. Returns the exit status."""
    name = f"{queues[-1]}-{uuid.uuid4().hex[:8]}@{socket.gethostname()}"
    app = records.celery
    app.conf.worker_proc_alive_timeout = 120
    # Imported before the fork so that the children share it; computed with only after.
    steps = [(process.queue, process.steps()) for process in PROCESSES.values() if process.queue in queues]
    # Keeps the collector from walking, and so copying, the libraries in every child.
    gc.freeze()
    warm = Value("i", 0)

    def warm_up(**_: Any) -> None:
        # Bulk kernels may need compiling, which must not hold up the urgent jobs.
        for queue, module in steps:
            if queue == broker.URGENT:
                module.warm_up()
        with warm.get_lock():
            warm.value += 1

    def step(job_id: str, step_name: str) -> None:
        run_step(records, store, name, job_id, step_name)

    def keep_house() -> None:
        try:
            if warm.value:
                records.announce(name, queues, min(warm.value, concurrency), life_s=5)
            for job_id in records.reap():
                store.remove_job(job_id)
            records.sweep()
        except RedisError as error:
            log.warning("Redis is not answering: %s", error)

    class Housekeeping(bootsteps.StartStopStep):  # type: ignore[misc]
        """On the consumer's own timer, so a worker counts as alive only while it can take messages."""

        requires = ("celery.worker.consumer.tasks:Tasks",)
        timer: Any = None

        def start(self, consumer: Any) -> None:
            self.timer = consumer.timer.call_repeatedly(0.5, keep_house)

        def stop(self, consumer: Any) -> None:
            if self.timer:
                self.timer.cancel()

    def retire(**_: Any) -> None:
        # This runs in a signal handler, perhaps in the middle of a call on the shared connection.
        with contextlib.suppress(RedisError):
            Records(records.url).retire(name)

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
    return int(worker.exitcode or 0)
