"""Routes that take files and jobs."""

import hashlib
import json
import logging
import re
from typing import Any
from urllib.parse import parse_qs, parse_qsl, urlsplit

from flask import Blueprint, request

from jishindo.errors import InputError
from jishindo.jobs import settings
from jishindo.jobs.broker import BULK, URGENT
from jishindo.jobs.job_store import JobRecord, KeyReused, QueueFull, TooManyJobs
from jishindo.jobs.membership import is_loopback
from jishindo.processes.definition import File, Inputs, Process
from jishindo.processes.validation import InvalidInputs, checked_inputs, inline_content
from jishindo_api import isolation, readings
from jishindo_api.http import bodies, callbacks, files, quotas, standing
from jishindo_api.http.backend import backend, find_job, find_process, url, user
from jishindo_api.http.jobs import status_document
from jishindo_api.http.outputs import open_output
from jishindo_api.http.problems import Problem

# Every wrong value gets a message of its own, which is a hundred times its size.
_MOST_VALUES = 10_000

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
                return files.store(files.blocks(stream), name)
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
            return files.store([content], value.get("name"))
    except Problem as problem:
        if problem.status in (503, 507):
            raise
        raise InputError(str(problem), problem.document.get("detail_ja")) from None
    raise ValueError(
        'must be a file: {"href": ...} from POST /files, or a form part as in `curl -F NAME=@FILE`'
    )


def _form_inputs(process: Process, parts: list[tuple[str, str | File]]) -> dict[str, Any]:
    given: dict[str, list[Any]] = {}
    for name, part in parts:
        may_be_href = isinstance(part, str) and process.inputs.takes_file(name)
        is_href = may_be_href and re.match("(https?://.*?)?/(files|jobs)/", str(part))
        given.setdefault(name, []).append({"href": part} if is_href else part)
    return {name: values[0] if len(values) == 1 else values for name, values in given.items()}


def _unwrapped(process: Process, name: str, value: Any) -> Any:
    """The standard lets any value come as `{"value": ...}`. For a file, that is its content."""
    if process.inputs.takes_file(name):
        # No table is one word long.
        word = value.get("value") if isinstance(value, dict) and len(value) == 1 else None
        is_name = process.inputs.takes_name(name) and isinstance(word, str) and re.fullmatch(r"[\w-]+", word)
        return word if is_name else value

    def bare(each: Any) -> Any:
        return each["value"] if isinstance(each, dict) and "value" in each else each

    return list(map(bare, value)) if isinstance(value := bare(value), list) else value


def _bounded(process: Process, given: dict[str, Any]) -> dict[str, Any]:
    """Only files may be more than `_MOST_VALUES`, and only if every one of them is good."""
    inputs, count = {}, 0
    for name, value in given.items():
        inputs[name] = value = _unwrapped(process, name, value)
        size = len(value) if isinstance(value, list) else value.count(",") if isinstance(value, str) else 0
        if size > _MOST_VALUES // 2 and isinstance(value, list) and process.inputs.takes_file(name):
            try:
                inputs[name] = list(map(_file, value))
            except ValueError as error:
                raise Problem(400, f"{name}: {error}") from None
        elif (count := count + 1 + size) > _MOST_VALUES:
            raise Problem(
                400,
                f"inputs: there are more than {_MOST_VALUES:,} values. Give long lists as files.",
                detail_ja=f"入力の値が多すぎます（{_MOST_VALUES:,}個まで）。",
            )
    return inputs


def _input_files(inputs: Inputs) -> list[tuple[str, File]]:
    listed = (
        (name, each) for name, value in inputs for each in (value if isinstance(value, list) else [value])
    )
    return [(name, each) for name, each in listed if isinstance(each, File)]


def _needed_bytes(process: Process, inputs: Inputs) -> int:
    """Refuses a job that can't be done, as far as its small files show."""
    if not readings.has_check(process):
        return 0
    store = backend().store
    for _, file in _input_files(inputs):
        store.upload_path(file.sha256)
    is_urgent, asked = process.queue == URGENT, (process.id, inputs, store.root / "uploads")
    try:
        return isolation.QUICK.call(user(), 1 if is_urgent else 60, readings.check_inputs, *asked)
    except isolation.Busy:
        # An urgent job doesn't wait for other people's files to be read. Its worker reads its own.
        if is_urgent:
            return 0
        raise
    except InputError as error:
        raise Problem(400, error.text.en, detail_ja=error.text.ja) from None


def _checked(process: Process, given: dict[str, Any]) -> Inputs:
    try:
        return checked_inputs(process, standing.attached(process, _bounded(process, given)), _file)
    except InvalidInputs as invalid:
        errors = [
            {"field": field, "message": text.en, "message_ja": text.ja}
            for field, text in invalid.errors.items()
        ]
        raise Problem(400, invalid.text.en, detail_ja=invalid.text.ja, errors=errors) from None


def _selected_outputs(process: Process, body: dict[str, Any]) -> list[str]:
    selected, names = body.get("outputs") or {}, [each.name for each in process.outputs]
    if not isinstance(selected, dict | list) or not all(each in names for each in selected):
        # Programs that were written for 0.2.0 may send anything here, and a misspelt name then loses nothing.
        return []
    return [name for name in names if name in selected]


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
    """Merely reading a huge table would hold the urgent worker for seconds. Only an administrator can allow that."""
    allowed = {(each.role, each.sha256) for each in backend().uploads.standing()}
    size = sum(file.size for name, file in _input_files(inputs) if (name, file.sha256) not in allowed)
    is_huge = size > quotas.MOST_URGENT_BYTES
    return BULK if is_huge and backend().job_store.slots()[BULK] else process.queue


def _create(process: Process, body: dict[str, Any], idempotency: tuple[str, str]) -> str:
    subscriber = callbacks.checked(body["subscriber"], url("")) if "subscriber" in body else None
    outputs, inputs = _selected_outputs(process, body), _checked(process, body["inputs"])
    quotas.require_room(needed_bytes := _needed_bytes(process, inputs), is_urgent := process.queue == URGENT)
    return backend().job_store.create(
        process.id,
        inputs.model_dump(mode="json"),
        _queue(process, inputs),
        "raw" if body.get("response") == "raw" else "document",
        owner=user(),
        subscriber=subscriber,
        idempotency=idempotency,
        outputs=outputs,
        declined=standing.declined(process, body["inputs"]),
        needed_bytes=needed_bytes,
        is_urgent=is_urgent,
    )


def accept(process: Process, body: dict[str, Any]) -> JobRecord:
    """The job that this request's body asks for, new or known by its idempotency key."""
    idempotency = _idempotency(process, body)
    try:
        job_id = backend().job_store.earlier(*idempotency) or _create(process, body, idempotency)
    except QueueFull:
        raise Problem(
            429,
            "The queue is full. Submit the job again shortly.",
            detail_ja="待機中のジョブが上限に達しています。少し待ってからやり直してください。",
        ) from None
    except TooManyJobs:
        raise Problem(
            429,
            f"The token {user()} has its {settings.token_jobs()} open jobs of this queue. "
            "Wait for one to end, or ask the operator to raise JISHINDO_TOKEN_JOBS.",
            detail_ja=f"実行中と待機中のジョブが上限の{settings.token_jobs()}件に達しています。終わるのを待つか、中止してください。",
        ) from None
    except KeyReused:
        raise Problem(422, "Idempotency-Key: it was used for a different request.") from None
    log.info("job accepted", extra={"job": job_id, "process_id": process.id, "owner": user()})
    job = find_job(job_id)
    backend().uploads.grant(user(), *job.uploads())
    return job


@routes.post("/processes/<process_id>/execution")
def execute(process_id: str) -> Created:
    process = find_process(process_id)
    if request.mimetype == "multipart/form-data":
        with bodies.as_form() as parts:
            job = accept(process, {"inputs": _form_inputs(process, parts)})
    else:
        with bodies.as_json() as body:
            if not isinstance(body, dict) or not isinstance(body.get("inputs"), dict):
                raise Problem(400, 'inputs: the body must be {"inputs": {...}}.')
            job = accept(process, body)
    headers = {"Location": url(f"/jobs/{job.id}")}
    if "respond-async" in request.headers.get("Prefer", ""):
        headers["Preference-Applied"] = "respond-async"
    return status_document(job), 201, headers
