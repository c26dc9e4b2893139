"""Standing files: those that an administrator keeps once, and that then serve every job which names none."""

from typing import Any

from flask import Blueprint, request

from jishindo.errors import InputError
from jishindo.processes import PROCESSES
from jishindo.processes.definition import File, Process
from jishindo_api import isolation, readings
from jishindo_api.http import files
from jishindo_api.http.backend import backend, require_admin, user
from jishindo_api.http.problems import Problem

routes = Blueprint("standing", __name__)


def kinds() -> dict[str, list[Process]]:
    """Each kind is the name of an input, with the job types that take it."""
    found: dict[str, list[Process]] = {}
    for process in PROCESSES.values():
        for kind in process.standing:
            found.setdefault(kind, []).append(process)
    return found


def _files(kind: str) -> list[File]:
    # One that the store has lost is left in, so that the job fails and does not go on without it.
    return [
        File(name=each.name, sha256=each.sha256, size=path.stat().st_size if path.is_file() else 0)
        for each in backend().uploads.standing()
        if each.role == kind and (path := backend().store.upload_path(each.sha256))
    ]


def declined(process: Process, given: dict[str, Any]) -> list[str]:
    return [kind for kind in process.standing if kind in given and given[kind] in (None, "none", [])]


def attached(process: Process, given: dict[str, Any]) -> dict[str, Any]:
    """The inputs, with the standing files for those that are left out. `null` or `none` declines them."""
    inputs = {name: value for name, value in given.items() if name not in declined(process, given)}
    for kind in process.standing:
        if kind not in given and (found := _files(kind)):
            inputs[kind] = found
    return inputs


@routes.get("/standing-files")
def list_standing() -> dict[str, Any]:
    return {
        kind: {"processes": [each.id for each in takers], "files": list(map(files.document, _files(kind)))}
        for kind, takers in kinds().items()
    }


@routes.put("/standing-files/<kind>/<sha256>")
def add_standing(kind: str, sha256: str) -> dict[str, Any]:
    require_admin()
    if kind not in kinds():
        raise Problem(
            404,
            f"There is no kind {kind!r}. The kinds are: {', '.join(kinds())}.",
            detail_ja=f"種類は {'、'.join(kinds())} のどれかです。",
        )
    file = files.stored(sha256, request.args.get("name"))
    try:
        path = backend().store.upload_path(file.sha256)
        isolation.SLOW.call(user(), 60, readings.check_standing, kind, file.name, path)
    except InputError as error:
        raise Problem(400, error.text.en, detail_ja=error.text.ja) from None
    backend().uploads.add_standing(kind, file.sha256, file.name, user())
    return files.document(file)


@routes.delete("/standing-files/<kind>/<sha256>")
def remove_standing(kind: str, sha256: str) -> tuple[str, int]:
    require_admin()
    if not backend().uploads.remove_standing(kind, sha256):
        raise Problem(
            404,
            f"{sha256!r} is not a standing file of the kind {kind!r}.",
            detail_ja="このファイルは登録されていません。",
        )
    return "", 204
