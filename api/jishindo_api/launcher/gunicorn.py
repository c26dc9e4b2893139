"""gunicorn's configuration."""

from typing import Any

from jishindo.jobs import logs


def on_starting(server: Any) -> None:
    logs.configure()
    server.log.error_log.handlers.clear()
    server.log.error_log.propagate = True
