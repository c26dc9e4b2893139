"""Keeps other web sites from driving the service through the user's browser."""

from urllib.parse import urlsplit

from flask import Flask, Response, request

from jishindo_api.http.problems import Problem
from jishindo_api.loopback import is_loopback


def install(app: Flask) -> None:
    @app.before_request
    def refuse_other_sites() -> None:
        # A foreign name that resolves to this machine is DNS rebinding.
        if not is_loopback(urlsplit(request.host_url).hostname):
            raise Problem(403, "This service answers to localhost only.")
        origin = request.headers.get("Origin")
        if request.method not in ("GET", "HEAD") and origin not in (None, request.host_url.rstrip("/")):
            raise Problem(403, "Pages from other sites may not submit to this service.")

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response
