"""Routes that take files and jobs."""

import hashlib
import io
import json
import logging
import re
from typing import Any
from urllib.parse import parse_qs, parse_qsl, urlsplit

from flask import Blueprint, request

from jishindo.errors import InputError
from jishindo.jobs.broker import BULK
from jishindo.jobs.job_store import KeyReused, QueueFull
from jishindo.jobs.membership import is_loopback
from jishindo.processes.definition import File, Inputs, Process
from jishindo.processes.validation import InvalidInputs, checked_inputs, inline_content
from jishindo_api.http import callbacks, files
from jishindo_api.http.backend import backend, find_job, find_process, require_disk, url, user
from jishindo_api.http.jobs import status_document
from jishindo_api.http.outputs import open_output
from jishindo_api.http.problems import Problem

MOST_JSON_BYTES = 16 << 20
# Ten times a table of every meter in Japan.
_MOST_URGENT_BYTES = 5 << 20

log = logging.getLogger(__name__)
routes = Blueprint("submission", __name__)
Created = tuple[dict[str, Any], int, dict[str, str]]


def _by_reference(href: str) -> File:
    parts, here = urlsplit(href), urlsplit(url(""))
    if parts.netloc in ("", here.netloc) or (is_loopback(parts.hostname) and parts.port == here.port):
        if match := re.fullmatch("/files/([^/]+)", parts.path):
            return files.stored(match[1], parse_qs(parts.query).get("name", [None])[0])
        if match := re.fullmatch("/jobs/([^/]+)/results/([^/]+)", parts.path):
            # Copied, so that removing that job can't break this one.
            name, _, stream = open_output(match[1], match[2], dict(parse_qsl(parts.query)))
            with stream:
                return files.store(stream, name)
    raise ValueError(
        f"{href!r} is not an upload or a job's output on this service, which fetches nothing else"
    )


def _file(value: Any) -> File:
    if isinstance(value, File):
        return value
    try:
        if isinstance(value, dict) and isinstance(value.get("href"), str):
            return _by_reference(value["href"])
        if (content := inline_content(value)) is not None:
            return files.store(io.BytesIO(content), value.get("name"))
    except Problem as problem:
        if problem.status in (503, 507):
            raise
        raise InputError(str(problem), problem.document.get("detail_ja")) from None
    raise ValueError(
        'must be a file: {"href": ...} from POST /files, or a form part as in `curl -F NAME=@FILE`'
    )


def _form_inputs(process: Process) -> dict[str, Any]:
    given: dict[str, list[Any]] = {}
    for name, text in request.form.items(multi=True):
        # A browser's form sends its empty fields too.
        if text:
            is_href = process.inputs.takes_file(name) and re.match("(https?://.*?)?/(files|jobs)/", text)
            given.setdefault(name, []).append({"href": text} if is_href else text)
    for name, part in request.files.items(multi=True):
        if part.filename:
            given.setdefault(name, []).append(files.store(part.stream, part.filename))
    return {name: values[0] if len(values) == 1 else values for name, values in given.items()}


def _json_request() -> dict[str, Any]:
    request.max_content_length = MOST_JSON_BYTES
    try:
        body = json.loads(request.get_data())
        json.dumps(body, ensure_ascii=False).encode()
    except (ValueError, RecursionError) as error:
        raise Problem(400, f"The body is neither multipart/form-data nor valid JSON: {error}.") from None
    if not isinstance(body, dict) or not isinstance(body.get("inputs"), dict):
        raise Problem(400, 'inputs: the body must be {"inputs": {...}}.')
    return body


def _check_content(process: Process, inputs: Inputs) -> None:
    store = backend().store
    try:
        needed = process.check(inputs, lambda file: store.upload_path(file.sha256))
    except InputError as error:
        raise Problem(400, error.text.en, detail_ja=error.text.ja) from None
    require_disk(needed)


def _checked(process: Process, given: dict[str, Any]) -> Inputs:
    try:
        inputs = checked_inputs(process, given, _file)
    except InvalidInputs as invalid:
        errors = [
            {"field": field, "message": text.en, "message_ja": text.ja}
            for field, text in invalid.errors.items()
        ]
        raise Problem(400, invalid.text.en, detail_ja=invalid.text.ja, errors=errors) from None
    _check_content(process, inputs)
    return inputs


def _idempotency(process: Process, body: dict[str, Any]) -> tuple[str, str]:
    key = request.headers.get("Idempotency-Key")
    if key is None:
        return "", ""
    if not 0 < len(key) <= 255:
        raise Problem(400, "Idempotency-Key: must have 1 to 255 characters.")
    # As it was sent: a default seed is new each time, and what an href names may since have gone.
    asked = process.id + json.dumps(body, sort_keys=True, default=File.model_dump)
    return json.dumps([user(), key]), hashlib.sha256(asked.encode()).hexdigest()


def _queue(process: Process, inputs: Inputs) -> str:
    """Merely reading a huge table would hold the urgent worker for seconds."""
    table = getattr(inputs, "table", None)
    is_huge = isinstance(table, File) and table.size > _MOST_URGENT_BYTES
    return BULK if is_huge and backend().records.slots()[BULK] else process.queue


def _create(process: Process, body: dict[str, Any], idempotency: tuple[str, str]) -> str:
    subscriber = callbacks.checked(body["subscriber"], url("")) if "subscriber" in body else None
    inputs = _checked(process, body["inputs"])
    return backend().records.create(
        process.id,
        inputs.model_dump(mode="json"),
        _queue(process, inputs),
        "raw" if body.get("response") == "raw" else "document",
        owner=user(),
        subscriber=subscriber,
        idempotency=idempotency,
    )


@routes.post("/processes/<process_id>/execution")
def execute(process_id: str) -> Created:
    process = find_process(process_id)
    require_disk(0)
    body = {"inputs": _form_inputs(process)} if request.mimetype == "multipart/form-data" else _json_request()
    idempotency = _idempotency(process, body)
    try:
        job_id = backend().records.earlier(*idempotency) or _create(process, body, idempotency)
    except QueueFull:
        raise Problem(
            429,
            "The queue is full. Submit the job again shortly.",
            detail_ja="待機中のジョブが上限に達しています。少し待ってからやり直してください。",
        ) from None
    except KeyReused:
        raise Problem(422, "Idempotency-Key: it was used for a different request.") from None
    log.info("job accepted", extra={"job": job_id, "process_id": process.id, "owner": user()})
    headers = {"Location": url(f"/jobs/{job_id}")}
    if "respond-async" in request.headers.get("Prefer", ""):
        headers["Preference-Applied"] = "respond-async"
    job = find_job(job_id)
    backend().uploads.grant(user(), *job.uploads())
    return status_document(job), 201, headers
