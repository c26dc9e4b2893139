"""Whether a submitted job would run."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Generic, TypeVar

from flask import Blueprint
from redis import RedisError

from jishindo import __version__
from jishindo.errors import in_both
from jishindo.jobs import durability
from jishindo.jobs.files import RESERVE_BYTES
from jishindo.jobs.remote import StoreError
from jishindo_api.http.backend import backend, user
from jishindo_api.http.guards import needs_sign_in
from jishindo_api.http.problems import Problem

T = TypeVar("T")
_PATIENCE_S = 8

routes = Blueprint("health", __name__)


class _Probe(Generic[T]):
    """A question that may hang. One is under way at a time, and its answer serves everyone for `life_s`."""

    def __init__(self, silence: type[Exception], life_s: float) -> None:
        self._silence, self._life_s = silence, life_s
        self._thread, self._lock = ThreadPoolExecutor(1), threading.Lock()
        self._latest: Future[T] | None = None
        self._asked_s = 0.0

    def ask(self, question: Callable[[], T], deadline_s: float) -> T:
        with self._lock:
            last, is_old = self._latest, time.monotonic() - self._asked_s >= self._life_s
            if last is None or (last.done() and (is_old or last.exception())):
                last = self._latest = self._thread.submit(question)
                self._asked_s = time.monotonic()
        try:
            return last.result(deadline_s - time.monotonic())
        except TimeoutError:
            raise self._silence(f"no answer in {_PATIENCE_S} s") from None


_SLOTS: _Probe[dict[str, int]] = _Probe(RedisError, 0)
_FILES: _Probe[None] = _Probe(StoreError, 0)
_RISKS: _Probe[dict[str, list[str]]] = _Probe(RedisError, 5)


@routes.get("/health")
def health() -> dict[str, Any]:
    job_store, store, deadline_s = backend().job_store, backend().store, time.monotonic() + _PATIENCE_S
    slots = _SLOTS.ask(job_store.slots, deadline_s)
    _FILES.ask(store.probe, deadline_s)
    if store.free_bytes() < RESERVE_BYTES:
        raise Problem(503, "The service's disk is full.", detail_ja="サービスのディスクに空きがありません。")
    # How Redis is set up is not for strangers to read.
    warnings: dict[str, Any] = (
        _RISKS.ask(lambda: in_both("warnings", durability.risks(job_store.redis)), deadline_s)
        if user() or not needs_sign_in()
        else {}
    )
    if idle := [queue for queue, count in slots.items() if not count]:
        detail = f"No worker is serving the queue {' or '.join(idle)}."
        raise Problem(503, detail, idle_queues=idle, **warnings)
    return {"status": "ok", "version": __version__, "worker_processes": slots, **warnings}
