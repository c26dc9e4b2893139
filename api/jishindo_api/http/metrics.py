"""Prometheus metrics. The counts live in Redis, so they cover every machine and outlast restarts."""

from collections.abc import Iterator
from typing import Any, cast

from flask import Blueprint, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from jishindo.jobs.job_store import LEASES, PREFIX, QUEUED
from jishindo_api.http import watchers
from jishindo_api.http.backend import backend

# By the first word of a field in job_store.lua. The other words are the labels.
_COUNTERS = {
    "jobs": ("jobs", "Jobs that have ended", ["process", "status"]),
    "steps": ("steps", "Steps committed", ["process", "kind"]),
    "seconds": ("step_seconds", "Time spent in committed steps", ["process", "kind"]),
    "losses": ("lost_steps", "Steps whose worker died, fell silent or ran out of memory", []),
    "refused": ("refused_jobs", "Submissions refused for a full queue", []),
}

routes = Blueprint("metrics", __name__)


class _Service(Collector):
    def collect(self) -> Iterator[Metric]:
        job_store = backend().job_store
        redis: Any = job_store.redis
        counts = [(*field.split(), float(value)) for field, value in redis.hgetall(f"{PREFIX}counts").items()]
        for word, (name, meaning, labels) in _COUNTERS.items():
            counter = CounterMetricFamily(f"jishindo_{name}", meaning, labels=labels)
            for *values, value in [each[1:] for each in counts if each[0] == word] or (
                [] if labels else [(0.0,)]
            ):
                counter.add_metric(values, value)
            yield counter
        workers = GaugeMetricFamily(
            "jishindo_worker_processes", "Live processes that serve a queue", labels=["queue"]
        )
        jobs = GaugeMetricFamily("jishindo_open_jobs", "Jobs that wait or run", labels=["queue"])
        for queue, slots in job_store.slots().items():
            workers.add_metric([queue], slots)
            jobs.add_metric([queue], redis.scard(f"{PREFIX}open:{queue}"))
        yield from (workers, jobs)
        oldest = redis.zrange(QUEUED, 0, 0, withscores=True)
        seconds, microseconds = cast(tuple[int, int], redis.time())
        for name, meaning, value in (
            ("queued_steps", "Steps that wait for a worker", redis.zcard(QUEUED)),
            ("running_steps", "Steps that a worker holds", redis.zcard(LEASES)),
            (
                "longest_wait_seconds",
                "Of the queued steps",
                seconds + microseconds / 1e6 - oldest[0][1] if oldest else 0,
            ),
            ("disk_free_bytes", "In the service's data folder", backend().store.free_bytes()),
        ):
            yield GaugeMetricFamily(f"jishindo_{name}", meaning, value)
        yield from watchers.gauges()


@routes.get("/metrics")
def metrics() -> Response:
    return Response(generate_latest(_Service()), content_type=CONTENT_TYPE_LATEST)
