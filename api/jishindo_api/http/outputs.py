"""Finds a job's output on disk, having a worker make it if need be."""

import tempfile
import threading
import time
from collections.abc import Mapping
from pathlib import Path
from typing import IO

from jishindo.errors import InputError
from jishindo.jobs.broker import BULK
from jishindo.jobs.job_store import Failure, JobRecord
from jishindo.processes.definition import Output
from jishindo_api import isolation, readings
from jishindo_api.http.backend import backend, find_job, find_process, user
from jishindo_api.http.problems import Problem

_PATIENCE_S = 900
# So that connections are left for taking jobs.
_WAITING = threading.Semaphore(96)


def _failed(failure: Failure) -> Problem:
    # The types are the exception codes that OGC's services share.
    status, kind = (422, "InvalidParameterValue") if failure.by_input else (500, "NoApplicableCode")
    return Problem(status, failure.text.en, type=kind, detail_ja=failure.text.ja)


def require_result(job: JobRecord) -> tuple[str, int]:
    if job.result:
        return job.result
    if job.failure:
        raise _failed(job.failure)
    if job.status == "dismissed":
        raise Problem(410, f"Job {job.id} was cancelled, and has no results.")
    raise Problem(404, f"Job {job.id} is {job.status}, at {job.progress} %.", "result-not-ready")


def results_document(job: JobRecord, root_url: str) -> dict[str, dict[str, str]]:
    return {
        output.name: {"href": f"{root_url}jobs/{job.id}/results/{output.name}", "type": output.media_type}
        for output in find_process(job.process).outputs_for(job.inputs)
        if not job.outputs or output.name in job.outputs
    }


def _find_output(job_id: str, name: str) -> tuple[Output, Path]:
    job = find_job(job_id)
    process = find_process(job.process)
    output = process.output(name)
    if output is None or not output.applies(job.inputs):
        names = ", ".join(each.name for each in process.outputs_for(job.inputs))
        raise Problem(404, f"This {process.id} job has no output {name!r}. Its outputs are: {names}.")
    step = require_result(job)
    if output.on_request:
        is_bulk = output.bulk(job.inputs) and backend().job_store.slots()[BULK]
        if not _WAITING.acquire(blocking=False):
            raise Problem(503, "Too many outputs are being made. Ask again.")
        try:
            step = _rendered(job, f"render-{name}", BULK if is_bulk else job.queue)
        finally:
            _WAITING.release()
    path = backend().store.fetched(backend().store.step_folder(job.id, *step) / output.filename)
    if not path.is_file():
        raise Problem(410, f"The file of {name!r} is no longer in the data folder. Run the job again.")
    return output, path


def open_output(job_id: str, name: str, query: Mapping[str, str]) -> tuple[str, str, IO[bytes]]:
    """The file name, media type and content of an output, or of the selection of waves that the query asks for."""
    output, path = _find_output(job_id, name)
    if not output.holds_waves or not {"format", "waves", "unit"} & query.keys():
        return output.filename, output.media_type, path.open("rb")
    asked = query.get("format", "csv"), query.get("waves", "all"), query.get("unit")
    with tempfile.NamedTemporaryFile(dir=backend().store.root / "uploads", prefix=".incoming-") as draft:
        target = Path(draft.name)
        try:
            filename, media_type = isolation.SLOW.call(
                user(), 300, readings.export_waves, path, target, *asked
            )
        except InputError as error:
            raise Problem(400, error.text.en, detail_ja=error.text.ja) from None
        # Open, it outlives its name.
        return filename, media_type, target.open("rb")


def _rendered(job: JobRecord, name: str, queue: str) -> tuple[str, int]:
    job_store = backend().job_store
    job_store.request_render(job.id, name, queue)
    start = time.monotonic()
    while (waited_s := time.monotonic() - start) < _PATIENCE_S:
        step = job_store.step(job.id, name)
        if step is None:
            raise Problem(404, f"Job {job.id} has been removed.", "no-such-job")
        if step.state == "done":
            return name, step.attempt
        if step.failure:
            raise _failed(step.failure)
        if waited_s > 10 and not job_store.slots()[queue]:
            raise Problem(503, "This output is made by a worker on first request, and no worker is running.")
        time.sleep(min(0.25, 0.01 + waited_s / 20))
    raise Problem(503, "This output is still being made. Ask again.")
