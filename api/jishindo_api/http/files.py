"""Routes that take, keep and show uploaded files."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import IO, Any
from urllib.parse import urlencode

from flask import Blueprint, Response, request, send_file

from jishindo.errors import InputError, some
from jishindo.jobs.uploads import Kept
from jishindo.processes.definition import File, plain_name
from jishindo_api import isolation, readings
from jishindo_api.http import quotas
from jishindo_api.http.backend import backend, is_mine, is_visible, require_admin, url, user
from jishindo_api.http.problems import Problem

# No worker reads these, so that a page can show them when none is running.
_MOST_PREVIEW_BYTES = 32 << 20
BLOCK_BYTES = 256 << 10

routes = Blueprint("files", __name__)


def blocks(stream: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: stream.read(BLOCK_BYTES), b"")


def store(content: Iterable[bytes], name: object, promised: int | None = None) -> File:
    # Without Redis the file would have no owner, and never expire.
    backend().job_store.redis.ping()
    try:
        with closing(quotas.metered(content)) as allowed:
            sha256, size = backend().store.add_upload(allowed, promised)
    except EOFError as error:
        raise Problem(
            400, f"The upload was cut off: {error}.", detail_ja="ファイルの送信が途中で切れました。"
        ) from None
    backend().uploads.grant(user(), sha256)
    backend().job_store.charge(user(), f"upload:{sha256}", size)
    return File(name=plain_name(name), sha256=sha256, size=size)


def _may_use(sha256: str) -> bool:
    """Asked at each use, so that sharing can be taken back."""
    if not user() or any(map(is_mine, owners := backend().uploads.owners(sha256))):
        return True
    jobs = (backend().job_store.get(each.removeprefix("job:")) for each in owners if each.startswith("job:"))
    return any(job and is_visible(job) for job in jobs) or any(
        each.sha256 == sha256 and (each.shared or is_mine(each.owner))
        for each in (*backend().uploads.kept(), *backend().uploads.standing())
    )


def stored(sha256: str, name: object) -> File:
    allowed = re.fullmatch("[0-9a-f]{64}", sha256) and _may_use(sha256)
    if not allowed or not (path := backend().store.upload_path(sha256)).is_file():
        raise Problem(
            404,
            f"There is no upload {sha256!r}. POST the file to /files.",
            detail_ja="ファイルが見つかりません。もう一度選んでください。",
        )
    return File(name=plain_name(name), sha256=sha256, size=path.stat().st_size)


def document(file: File) -> dict[str, Any]:
    return {"href": url(f"/files/{file.sha256}?{urlencode({'name': file.name})}"), **file.model_dump()}


def _kept_document(kept: Kept) -> dict[str, Any]:
    return document(stored(kept.sha256, kept.name)) | {
        "role": kept.role,
        "owner": kept.owner,
        "shared": kept.shared,
        "yours": is_mine(kept.owner),
    }


@routes.post("/files")
def upload_file() -> tuple[dict[str, Any], int, dict[str, str]]:
    if request.mimetype == "multipart/form-data":
        raise Problem(415, "Send the file itself as the body, as in `curl --data-binary @FILE`.")
    stream, size = request.stream, request.content_length or 0
    quotas.require_room(size, size <= quotas.MOST_URGENT_BYTES)
    answer = document(store(blocks(stream), request.args.get("name"), request.content_length))
    return answer, 201, {"Location": answer["href"]}


@routes.get("/files")
def list_kept() -> dict[str, Any]:
    role, found = request.args.get("role"), backend().uploads.kept()
    present = [
        each
        for each in found
        if role in (None, each.role)
        and (each.shared or is_mine(each.owner))
        and backend().store.upload_path(each.sha256).is_file()
    ]
    return {"files": [_kept_document(each) for each in present]}


@routes.get("/files/<sha256>")
def download_file(sha256: str) -> Response:
    file = stored(sha256, request.args.get("name"))
    path = backend().store.upload_path(file.sha256)
    return send_file(path, "application/octet-stream", as_attachment=True, download_name=file.name)


@routes.delete("/files/<sha256>")
def remove_file(sha256: str) -> tuple[str, int]:
    uploads = backend().uploads
    if user() not in uploads.owners(sha256):
        raise Problem(404, f"You have no upload {sha256!r}.", detail_ja="ファイルが見つかりません。")
    naming = [job for job in backend().job_store.newest_first() if sha256 in job.uploads()]
    holders = [f"job {job.id}" for job in naming if job.owner == user()] + [
        "the list of kept files"
        for each in (*uploads.kept(), *uploads.standing())
        if (each.sha256, each.owner) == (sha256, user())
    ]
    if holders:
        raise Problem(
            409,
            f"The upload is still in use, by {some(holders)}. Remove that first.",
            detail_ja="このファイルはジョブで使われているか、登録されています。先にそちらを削除してください。",
        )
    if uploads.give_up(user(), sha256) and not naming:
        backend().store.remove_upload(sha256)
    return "", 204


@routes.put("/files/<sha256>/kept")
def keep_file(sha256: str) -> dict[str, Any]:
    file, role = stored(sha256, request.args.get("name")), request.args.get("role", "other")
    if role not in ("stations", "model", "other"):
        raise Problem(400, f"role: {role!r} is not stations, model or other.")
    shared = request.args.get("shared", "false").lower()
    if shared not in ("true", "false"):
        raise Problem(400, f"shared: {shared!r} is not true or false.")
    return _kept_document(backend().uploads.keep(file.sha256, file.name, user(), role, shared == "true"))


@routes.delete("/files/<sha256>/kept")
def release_file(sha256: str) -> tuple[str, int]:
    uploads = backend().uploads
    mine = [each for each in uploads.kept() if each.sha256 == sha256 and is_mine(each.owner)]
    if not mine:
        raise Problem(
            404, f"You keep no upload {sha256!r}.", detail_ja="このファイルを登録した人だけが解除できます。"
        )
    # A directory from before the first token serves everyone's pages.
    if (mine := [each for each in mine if each.owner == user()] or mine)[0].role == "stations" and not mine[
        0
    ].owner:
        require_admin()
    for each in mine:
        uploads.release(sha256, each.owner)
    return "", 204


@routes.get("/files/<sha256>/preview")
def preview_file(sha256: str) -> dict[str, Any]:
    """A file that can't be read is an answer too, and so has the status 200."""
    file = stored(sha256, request.args.get("name"))
    if file.size > _MOST_PREVIEW_BYTES:
        return {}
    path, asked = backend().store.upload_path(file.sha256), map(request.args.get, ("role", "sheet"))
    try:
        return isolation.QUICK.call(user(), 10, readings.preview, file.name, path, *asked)
    except isolation.Busy:
        # An estimate doesn't need its preview.
        return {}
    except InputError as error:
        text = error.text.at(file.name) if isinstance(error, isolation.TooHeavy) else error.text
        return {"error": text.en, "error_ja": text.ja}
