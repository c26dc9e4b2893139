"""The HTTP service: OGC API - Processes 1.0."""

import os

from flask import Flask
from flask_swagger_ui import get_swaggerui_blueprint

from jishindo.jobs import membership as pairing
from jishindo_api.http import discovery, files, guards, jobs, metrics, problems, submission
from jishindo_api.http.backend import Backend
from jishindo_api.tokens import Tokens
from jishindo_api.web import pages, sign_in

MOST_UPLOAD_BYTES = 2 << 30


def create_app() -> Flask:
    """The application that gunicorn serves, set up from the launcher's environment."""
    app = Flask("jishindo_api", static_folder=None)
    app.config.update(
        MAX_CONTENT_LENGTH=MOST_UPLOAD_BYTES,
        MAX_FORM_MEMORY_SIZE=submission.MOST_JSON_BYTES,
        MAX_FORM_PARTS=20_000,
    )
    app.json.ensure_ascii = False  # type: ignore[attr-defined]
    app.json.sort_keys = False  # type: ignore[attr-defined]
    records, store = pairing.from_environment()
    app.extensions["jishindo"] = Backend(
        records,
        store,
        Tokens(store.root),
        bool(os.environ.get("JISHINDO_EXPOSED")),
    )
    guards.install(app)
    problems.install(app)
    for routes in (
        discovery.routes,
        files.routes,
        submission.routes,
        jobs.routes,
        metrics.routes,
        pages.routes,
        sign_in.routes,
    ):
        app.register_blueprint(routes)
    # Left on, the page's validator badge would call an outside site.
    page = {"app_name": "jishindo API", "validatorUrl": None, "layout": "BaseLayout"}
    app.register_blueprint(get_swaggerui_blueprint("/docs", "/openapi.json", page))
    return app
