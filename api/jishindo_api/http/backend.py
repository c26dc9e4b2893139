"""What the routes share: the stores, and look-ups that answer 404."""

import re
from dataclasses import dataclass

from flask import current_app, request

from jishindo.jobs.files import FileStore
from jishindo.jobs.records import JobRecord, Records
from jishindo.jobs.uploads import Uploads
from jishindo.processes import PROCESSES
from jishindo.processes.definition import JSON, Process
from jishindo_api.http.problems import Problem

OGC_RELATION = "http://www.opengis.net/def/rel/ogc/1.0/"


@dataclass(frozen=True)
class Backend:
    records: Records
    store: FileStore

    @property
    def uploads(self) -> Uploads:
        return Uploads(self.records)


def backend() -> Backend:
    found: Backend = current_app.extensions["jishindo"]
    return found


def url(path: str) -> str:
    return request.root_url + path.lstrip("/")


def link(path: str, relation: str, title: str, media_type: str = JSON) -> dict[str, str]:
    return {"href": url(path), "rel": relation, "type": media_type, "title": title}


def find_process(process_id: str) -> Process:
    if process_id not in PROCESSES:
        detail = f"There is no process {process_id!r}. The processes are: {', '.join(PROCESSES)}."
        raise Problem(404, detail, "no-such-process")
    return PROCESSES[process_id]


def find_job(job_id: str) -> JobRecord:
    job = backend().records.get(job_id)
    if job is None:
        raise Problem(
            404,
            f"There is no job {job_id!r}.",
            "no-such-job",
            detail_ja="このジョブはありません。削除されたか、保存期間を過ぎています。",
        )
    return job


def page_limit() -> int:
    text = request.args.get("limit", "100")
    if not re.fullmatch("[0-9]{1,9}", text) or int(text) < 1:
        raise Problem(400, f"limit: {text!r} is not a whole number of 1 or more.")
    return min(int(text), 10_000)
