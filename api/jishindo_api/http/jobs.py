"""Routes that follow, fetch and dismiss jobs."""

import contextlib
import hashlib
import math
import os
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice
from typing import Any, cast
from urllib.parse import urlencode

from flask import Blueprint, Response, jsonify, request, send_file
from werkzeug.wsgi import FileWrapper

from jishindo.jobs.job_store import STATUSES, JobRecord
from jishindo.jobs.remote import StoreError
from jishindo.processes.definition import File
from jishindo_api.http import files
from jishindo_api.http.backend import (
    OGC_RELATION,
    backend,
    find_job,
    is_visible,
    link,
    own_job,
    page_limit,
    url,
)
from jishindo_api.http.outputs import open_output, require_result, results_document
from jishindo_api.http.problems import Problem

routes = Blueprint("jobs", __name__)


def status_document(job: JobRecord) -> dict[str, Any]:
    times = {
        "created": job.created_s,
        "started": job.started_s,
        "finished": job.finished_s,
        "updated": job.updated_s,
        "expires": job.expires_s(),
    }
    links = [link(f"/jobs/{job.id}", "self", "Status")]
    if job.status == "successful":
        links.append(link(f"/jobs/{job.id}/results", OGC_RELATION + "results", "Results"))
        links.append(link(f"/jobs/{job.id}/results/report", "related", "Report", "text/html"))
    return {
        "jobID": job.id,
        "processID": job.process,
        "type": "process",
        "status": job.status,
        "progress": job.progress,
        "message": job.message,
        **(
            {"message_ja": japanese}
            if (japanese := job.failure.text.ja if job.failure else job.message_ja)
            else {}
        ),
        **{name: _timestamp(seconds) for name, seconds in times.items() if seconds},
        **({"owner": job.owner} if job.owner else {}),
        "shared": job.shared,
        "kept": job.kept,
        "links": links,
    }


def _timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _number(name: str, default: float) -> float:
    try:
        value = float(request.args.get(name, default))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise Problem(400, f"{name}: {request.args[name]!r} is not a number.")
    return value


def _period_s() -> tuple[float, float]:
    def seconds(text: str, open_end: float) -> float:
        if text in ("", ".."):
            return open_end
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

    text = request.args.get("datetime", "")
    start, slash, end = text.partition("/")
    try:
        # Times are shown cut to the millisecond.
        return seconds(start, -math.inf), seconds(end if slash else start, math.inf) + 0.001
    except ValueError:
        raise Problem(400, f"datetime: {text!r} is not an RFC 3339 time, or START/END.") from None


def _job_filter() -> Callable[[JobRecord], bool]:
    def wanted(name: str) -> set[str]:
        return {item for value in request.args.getlist(name) for item in value.split(",") if item}

    processes, statuses, types = wanted("processID"), wanted("status"), wanted("type")
    if unknown := statuses - set(STATUSES):
        raise Problem(400, f"status: {min(unknown)!r} is not one of {', '.join(STATUSES)}.")
    earliest_s, latest_s = _period_s()
    shortest_s, longest_s = _number("minDuration", -math.inf), _number("maxDuration", math.inf)

    def passes(job: JobRecord) -> bool:
        duration_s = (job.finished_s or time.time()) - job.started_s if job.started_s else 0
        return (
            is_visible(job)
            and (not processes or job.process in processes)
            and (not statuses or job.status in statuses)
            and (not types or "process" in types)
            and earliest_s <= job.created_s <= latest_s
            and shortest_s <= duration_s <= longest_s
        )

    return passes


@routes.get("/jobs")
def list_jobs() -> dict[str, Any]:
    limit = page_limit()
    jobs = list(
        islice(
            filter(_job_filter(), backend().job_store.newest_first(_number("before", math.inf))), limit + 1
        )
    )
    links = [link(request.full_path.rstrip("?"), "self", "Jobs")]
    if len(jobs) > limit:
        query = request.args.to_dict(flat=False) | {"before": [repr(jobs[limit - 1].created_s)]}
        links.append(link(f"/jobs?{urlencode(query, doseq=True)}", "next", "Older jobs"))
    return {"jobs": [status_document(job) for job in jobs[:limit]], "links": links}


@routes.get("/jobs/<job_id>")
def job_status(job_id: str) -> dict[str, Any]:
    return status_document(find_job(job_id))


@routes.get("/jobs/<job_id>/inputs")
def job_inputs(job_id: str) -> dict[str, Any]:
    """As a body that would run the job again."""
    job = find_job(job_id)
    # Whoever may read a job may use its files.
    backend().uploads.grant(f"job:{job.id}", *job.uploads())

    def as_given(value: Any) -> Any:
        if isinstance(value, list):
            return [as_given(each) for each in value]
        return files.document(File(**value)) if isinstance(value, dict) else value

    given = {name: as_given(value) for name, value in job.inputs.items() if value is not None}
    return {"inputs": given | dict.fromkeys(job.declined, "none")}


@routes.route("/jobs/<job_id>/<any(kept,shared):mark>", methods=["PUT", "DELETE"])
def mark_job(job_id: str, mark: str) -> dict[str, Any]:
    backend().job_store.mark(own_job(job_id).id, mark, request.method == "PUT")
    return status_document(find_job(job_id))


@routes.delete("/jobs/<job_id>")
def dismiss_job(job_id: str) -> dict[str, Any]:
    job = own_job(job_id)
    keep_finished = request.args.get("keep_finished", "false").lower() != "false"
    if backend().job_store.cancel(job.id):
        job = find_job(job.id)
    elif keep_finished:
        return status_document(find_job(job.id))
    else:
        backend().job_store.remove(job.id)
        job = replace(
            job, status="dismissed", message="Removed, with its results", message_ja=None, failure=None
        )
    # The housekeeper tries again.
    with contextlib.suppress(StoreError):
        backend().store.remove_job(job.id)
    return status_document(job)


@routes.get("/jobs/<job_id>/results")
def list_results(job_id: str) -> Response:
    job = find_job(job_id)
    require_result(job)
    results = results_document(job, url(""))
    if job.response == "raw":
        links = [
            ("Link", f'<{each["href"]}>; rel="item"; type="{each["type"]}"') for each in results.values()
        ]
        return Response(status=204, headers=links)
    return jsonify(results)


@routes.get("/jobs/<job_id>/results/<name>")
def download_result(job_id: str, name: str) -> Response:
    filename, media_type, stream = open_output(job_id, name, request.args)
    response = send_file(stream, download_name=filename)
    facts = os.fstat(stream.fileno())
    response.content_type, response.content_length = media_type, facts.st_size
    # A stored output never changes. A selection is made anew, and may differ in a zip's dates.
    is_stored = facts.st_nlink > 0
    response.set_etag(
        f"{job_id}-{name}" if is_stored else hashlib.file_digest(cast(Any, stream), "sha256").hexdigest()
    )
    stream.seek(0)
    # gunicorn's wrapper can't seek, and would read its way to the range.
    response.response = FileWrapper(stream, 1 << 18)
    # A report holds users' text. It gets an origin of its own, with no reach into the service.
    response.headers["Content-Security-Policy"] = "sandbox allow-scripts allow-modals"
    response.make_conditional(request, accept_ranges=True, complete_length=facts.st_size)
    return response
