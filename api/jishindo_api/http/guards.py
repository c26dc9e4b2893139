"""Who may ask: no other web site, and with sign-in, no one without a token."""

from urllib.parse import urlencode, urlsplit

from flask import Flask, Response, g, redirect, request
from werkzeug.urls import iri_to_uri
from werkzeug.wrappers import Response as AnyResponse

from jishindo.jobs.membership import is_loopback
from jishindo_api.http.backend import backend
from jishindo_api.http.problems import Problem

COOKIE = "jishindo_token"
_OPEN = (
    "sign_in.form",
    "sign_in.submit",
    "sign_in.leave",
    "pages.static",
    "pages.shared_asset",
)


def needs_sign_in() -> bool:
    return backend().exposed or backend().tokens.in_use()


def _is_navigation() -> bool:
    # Over plain HTTP, browsers send Sec-Fetch headers to loopback only.
    guess = "document" if "text/html" in request.headers.get("Accept", "") else ""
    return request.method == "GET" and request.headers.get("Sec-Fetch-Dest", guess) == "document"


def _refuse_other_sites() -> None:
    # A foreign name that resolves to this machine is DNS rebinding. It would have no token.
    if not needs_sign_in() and not is_loopback(urlsplit(request.host_url).hostname):
        raise Problem(403, "This service answers to localhost only.")
    origin = request.headers.get("Origin")
    if request.method not in ("GET", "HEAD") and origin not in (
        None,
        iri_to_uri(request.host_url).rstrip("/"),
    ):
        raise Problem(403, "Pages from other sites may not submit to this service.")
    # Even a GET can start work, such as a report. Following a link is fine.
    if request.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and not _is_navigation():
        raise Problem(403, "Pages from other sites may not load from this service.")


def _identify() -> AnyResponse | None:
    if not needs_sign_in() or request.endpoint in _OPEN:
        return None
    scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
    token = bearer.strip() if scheme.lower() == "bearer" else request.cookies.get(COOKIE)
    if name := token and backend().tokens.name_of(token):
        g.user = name
        return None
    if request.endpoint == "health.health":
        return None
    if _is_navigation():
        return redirect(f"/ui/sign-in?{urlencode({'next': request.full_path.rstrip('?')})}")
    raise Problem(
        401,
        "The token is wrong, or has been revoked."
        if token
        else "This service needs a token: send `Authorization: Bearer TOKEN`, or set JISHINDO_TOKEN.",
        detail_ja="サインインしてください。",
    )


def _harden(response: Response) -> Response:
    response.headers["X-Content-Type-Options"] = "nosniff"
    if g.get("user"):
        response.cache_control.private = True
    return response


def install(app: Flask) -> None:
    app.before_request(_refuse_other_sites)
    app.before_request(_identify)
    app.after_request(_harden)
