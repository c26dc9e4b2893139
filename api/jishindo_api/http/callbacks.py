"""Tells a subscriber that its job has ended, at hosts that the operator lists."""

import logging
import time
from typing import Any, cast

import httpx

from jishindo.jobs import settings
from jishindo.jobs.job_store import PREFIX, JobRecord, JobStore
from jishindo_api.http.outputs import require_result, results_document
from jishindo_api.http.problems import MEDIA_TYPE, Problem

_DUE = f"{PREFIX}callbacks"
_PATIENCE_S = 86_400
_URIS = ("successUri", "failedUri")
log = logging.getLogger(__name__)


def _is_allowed(uri: object) -> bool:
    try:
        # Parsed by the library that will call it. Its `netloc` has a port only if that isn't the scheme's own.
        address = httpx.URL(uri) if isinstance(uri, str) else httpx.URL()
    except (httpx.InvalidURL, ValueError):
        return False
    return address.scheme in ("http", "https") and address.netloc.decode() in settings.callback_hosts()


def checked(subscriber: Any, root_url: str) -> dict[str, str]:
    if not isinstance(subscriber, dict) or not subscriber or subscriber.keys() - _URIS:
        raise Problem(400, "subscriber: takes `successUri`, `failedUri` or both.")
    for name, uri in subscriber.items():
        if not _is_allowed(uri):
            raise Problem(
                400,
                f"subscriber: {name} is not at a host and port that the operator lists in JISHINDO_CALLBACK_HOSTS.",
            )
    return subscriber | {"root_url": root_url}


def _deliver(http: httpx.Client, job: JobRecord, subscriber: dict[str, str]) -> None:
    body: dict[str, Any]
    try:
        require_result(job)
        uri, body, kind = (
            subscriber.get("successUri"),
            results_document(job, subscriber["root_url"]),
            "application/json",
        )
    except Problem as problem:
        uri, body, kind = subscriber.get("failedUri"), problem.document, MEDIA_TYPE
    # The list may have changed since the job was accepted.
    if uri and _is_allowed(uri):
        headers = {"Content-Type": kind, "Link": f'<{subscriber["root_url"]}jobs/{job.id}>; rel="monitor"'}
        # Streamed, so that the answer's body is never read.
        with http.stream("POST", uri, json=body, headers=headers) as response:
            response.raise_for_status()


def send_due(job_store: JobStore, http: httpx.Client) -> None:
    """At least once: a crash between the call and its record repeats it."""
    now_s = job_store.redis.time()[0] + 1
    for job_id in cast(list[str], job_store.redis.zrangebyscore(_DUE, "-inf", now_s)):
        job = job_store.get(job_id)
        if job and job.subscriber and job.finished_s:
            started_s = time.monotonic()
            try:
                _deliver(http, job, job.subscriber)
            except Exception as error:
                # Of any kind, or this job would hold up all later ones. The error's text has the address, which may hold a secret.
                log.warning("callback failed (%s)", type(error).__name__, extra={"job": job_id})
                if (age_s := now_s - job.finished_s) < _PATIENCE_S:
                    job_store.redis.zadd(_DUE, {job_id: now_s + age_s + time.monotonic() - started_s})
                    continue
        job_store.redis.zrem(_DUE, job_id)
