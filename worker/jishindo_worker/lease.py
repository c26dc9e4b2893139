"""A worker's hold on one step."""

import logging
import os
import threading
import time
from collections.abc import Callable
from typing import Self, TypeVar

from redis import RedisError

from jishindo.jobs.job_store import JobStore

T = TypeVar("T")
_STOP_PATIENCE_S = 3
log = logging.getLogger(__name__)


class LeaseLost(BaseException):
    """The job was cancelled or its step went to another worker. No `except Exception` may swallow this."""


def patiently(call: Callable[[], T], patience_s: float = 60) -> T:
    """Wait out a restart of Redis, so that finished work isn't thrown away."""
    deadline = time.monotonic() + patience_s
    while True:
        try:
            return call()
        except RedisError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.25)


class Lease:
    """Renews the lease from a thread, and carries the step's progress along."""

    def __init__(self, job_store: JobStore, job_id: str, step: str, attempt: int) -> None:
        self._job_store = job_store
        self._key = (job_id, step, attempt)
        self._progress = (0, "")
        self._lost = False
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._renew, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._thread.join()

    def _renew(self) -> None:
        while not self._lost and not self._ended.wait(min(0.5, self._job_store.lease_s / 5)):
            try:
                self._lost = not self._job_store.heartbeat(*self._key, *self._progress)
            except RedisError as error:
                log.debug("lease not renewed: %s", error)
        # A compiled loop or a library's fit never looks up. Celery replaces the process.
        if not self._ended.wait(_STOP_PATIENCE_S):
            job_id, step, _ = self._key
            log.warning(
                "ending the process, whose step is no longer wanted", extra={"job": job_id, "step": step}
            )
            os._exit(1)

    def wait_for_turn(self) -> None:
        while not patiently(lambda: self._job_store.may_start(*self._key)):
            time.sleep(0.1)

    def reporter(self, low: int, high: int) -> Callable[[float, str], None]:
        """A step's progress callback, spanning this stretch of the job's percentage."""

        def report(fraction: float, message: str) -> None:
            if self._lost:
                raise LeaseLost
            if high:
                self._progress = (int(low + fraction * (high - low)), message)

        return report
