"""Every error leaves as an RFC 7807 document."""

import errno
from typing import Any

from flask import Flask, Response, current_app, jsonify, request
from redis import RedisError
from werkzeug.exceptions import HTTPException, RequestedRangeNotSatisfiable, RequestEntityTooLarge
from werkzeug.http import HTTP_STATUS_CODES

from jishindo.jobs.remote import StoreError
from jishindo_api.isolation import Busy

MEDIA_TYPE = "application/problem+json"
_OGC_EXCEPTION = "http://www.opengis.net/def/exceptions/ogcapi-processes-1/1.0/"
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "10"}, 503: {"Retry-After": "2"}}


class Problem(Exception):
    def __init__(self, status: int, detail: str, ogc_type: str | None = None, **extra: Any) -> None:
        super().__init__(detail)
        self.status = status
        self.document = {
            "type": _OGC_EXCEPTION + ogc_type if ogc_type else "about:blank",
            "title": HTTP_STATUS_CODES[status],
            "status": status,
            # JSON can carry half a surrogate pair, which UTF-8 can't.
            "detail": detail.encode(errors="replace").decode(),
            **extra,
        }


def _as_problem(error: Exception) -> Problem:
    if isinstance(error, Problem):
        return error
    if isinstance(error, RequestEntityTooLarge):
        limit_mib = (request.max_content_length or 0) >> 20
        return Problem(
            413,
            f"The request is over {limit_mib} MiB, or has too many parts. Split it, or zip the files.",
            detail_ja=f"上限の{limit_mib} MiBを超えているか、ファイルが多すぎます。分割するか圧縮してください。",
        )
    if isinstance(error, HTTPException):
        return Problem(error.code or 500, f"{request.method} {request.path}: {error.description}")
    if isinstance(error, RedisError):
        return Problem(
            503,
            f"The job store (Redis) is not answering: {error}",
            detail_ja="ジョブの保存先（Redis）が応答しません。少し待ってからやり直してください。",
        )
    if isinstance(error, Busy):
        return Problem(
            503,
            "The service is busy reading other files. Ask again.",
            detail_ja="ほかのファイルを読み込み中です。少し待ってからやり直してください。",
        )
    if isinstance(error, StoreError):
        current_app.logger.warning("The file store is not answering: %s", error)
        return Problem(
            503,
            "The file store is not answering. The service's log has the cause.",
            detail_ja="ファイルの保存先が応答しません。少し待ってからやり直してください。",
        )
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return Problem(507, "The service's disk is full.", detail_ja="サービスのディスクに空きがありません。")
    current_app.log_exception((type(error), error, error.__traceback__))  # type: ignore[arg-type]
    return Problem(500, f"Internal error ({type(error).__name__}). The service's log has the details.")


def install(app: Flask) -> None:
    @app.errorhandler(Exception)
    def answer(error: Exception) -> Response:
        problem = _as_problem(error)
        response = jsonify(problem.document)
        response.status_code = problem.status
        response.content_type = MEDIA_TYPE
        if methods := getattr(error, "valid_methods", None):
            response.allow.update(methods)
        if isinstance(error, RequestedRangeNotSatisfiable):
            response.headers["Content-Range"] = f"bytes */{error.length}"
        response.headers.update(_HEADERS.get(problem.status, {}))
        return response
