"""The HTTP service: OGC API - Processes 1.0."""

import os

from flask import Flask
from flask_swagger_ui import get_swaggerui_blueprint

from jishindo.jobs import membership
from jishindo_api.http import (
    discovery,
    earthquakes,
    files,
    guards,
    health,
    jobs,
    metrics,
    problems,
    quotas,
    standing,
    submission,
    watchers,
)
from jishindo_api.http.backend import Backend
from jishindo_api.tokens import Tokens
from jishindo_api.web import pages, sign_in

MOST_UPLOAD_BYTES = 2 << 30


def create_app() -> Flask:
    """The application that gunicorn serves, set up from the launcher's environment."""
    app = Flask("jishindo_api", static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = MOST_UPLOAD_BYTES
    app.json.ensure_ascii = False  # type: ignore[attr-defined]
    app.json.sort_keys = False  # type: ignore[attr-defined]
    job_store, store = membership.from_environment()
    app.extensions["jishindo"] = Backend(
        job_store,
        store,
        Tokens(store.root),
        bool(os.environ.get("JISHINDO_EXPOSED")),
    )
    guards.install(app)
    problems.install(app)
    for routes in (
        discovery.routes,
        health.routes,
        files.routes,
        standing.routes,
        quotas.routes,
        submission.routes,
        jobs.routes,
        earthquakes.routes,
        watchers.routes,
        metrics.routes,
        pages.routes,
        sign_in.routes,
    ):
        app.register_blueprint(routes)
    # Left on, the page's validator badge would call an outside site.
    page = {"app_name": "jishindo API", "validatorUrl": None, "layout": "BaseLayout"}
    app.register_blueprint(get_swaggerui_blueprint("/docs", "/openapi.json", page))
    return app
