"""What the routes share: the stores, and look-ups that answer 404."""

import re
from dataclasses import dataclass

from flask import current_app, g, request
from werkzeug.urls import iri_to_uri

from jishindo.jobs.files import FileStore
from jishindo.jobs.job_store import JobRecord, JobStore
from jishindo.jobs.uploads import Uploads
from jishindo.processes import PROCESSES
from jishindo.processes.definition import JSON, Process
from jishindo_api.http.problems import Problem
from jishindo_api.tokens import Tokens

OGC_RELATION = "http://www.opengis.net/def/rel/ogc/1.0/"


@dataclass(frozen=True)
class Backend:
    job_store: JobStore
    store: FileStore
    tokens: Tokens
    # Whether it listens beyond loopback.
    exposed: bool

    @property
    def uploads(self) -> Uploads:
        return Uploads(self.job_store)


def backend() -> Backend:
    found: Backend = current_app.extensions["jishindo"]
    return found


def user() -> str:
    """The name of the request's token. Empty where there is no sign-in."""
    name: str = g.get("user", "")
    return name


def is_admin() -> bool:
    """Where there is no sign-in, the local user is."""
    return not user() or backend().tokens.is_admin(user())


def require_admin() -> None:
    if not is_admin():
        raise Problem(
            403,
            "Only an administrator can change what serves everyone. `jishindo tokens add NAME --admin` makes such a token.",
            detail_ja="全員に使われるファイルを変更できるのは管理者だけです。",
        )


def is_mine(owner: str) -> bool:
    """What was made without sign-in is everyone's."""
    return not user() or owner in ("", user())


def is_visible(job: JobRecord) -> bool:
    return job.shared or is_mine(job.owner)


def url(path: str) -> str:
    # A Japanese domain name stays in its ASCII form, which headers need.
    return iri_to_uri(request.root_url) + path.lstrip("/")


def link(path: str, relation: str, title: str, media_type: str = JSON) -> dict[str, str]:
    return {"href": url(path), "rel": relation, "type": media_type, "title": title}


def find_process(process_id: str) -> Process:
    if process_id not in PROCESSES:
        detail = f"There is no process {process_id!r}. The processes are: {', '.join(PROCESSES)}."
        raise Problem(404, detail, "no-such-process")
    return PROCESSES[process_id]


def find_job(job_id: str) -> JobRecord:
    job = backend().job_store.get(job_id)
    # Another token's job is not told from one that doesn't exist.
    if job is None or not is_visible(job):
        raise Problem(
            404,
            f"There is no job {job_id!r}.",
            "no-such-job",
            detail_ja="このジョブはありません。削除されたか、保存期間を過ぎています。",
        )
    return job


def own_job(job_id: str) -> JobRecord:
    if not is_mine((job := find_job(job_id)).owner):
        raise Problem(
            403,
            f"Job {job.id} is shared with you to read. Only {job.owner} can change it.",
            detail_ja=f"共有されたジョブです。変更できるのは {job.owner} だけです。",
        )
    return job


def page_limit() -> int:
    text = request.args.get("limit", "100")
    if not re.fullmatch("[0-9]{1,9}", text) or int(text) < 1:
        raise Problem(400, f"limit: {text!r} is not a whole number of 1 or more.")
    return min(int(text), 10_000)
