"""One log format for every process. A line about a job carries its id."""

import json
import logging
from datetime import UTC, datetime

from jishindo.jobs import settings

_FIELDS = ("job", "process_id", "owner", "step", "attempt", "worker", "seconds")


def _fields(record: logging.LogRecord) -> dict[str, object]:
    return {name: getattr(record, name) for name in _FIELDS if hasattr(record, name)}


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        about = "".join(f" {name}={value}" for name, value in _fields(record).items())
        return f"{self.formatTime(record)} {record.levelname}{about} {record.message}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
            **_fields(record),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line, ensure_ascii=False)


def configure() -> None:
    """Text is for a terminal, and shows trouble only. JSON also follows each job."""
    as_json, handler = settings.logs_are_json(), logging.StreamHandler()
    handler.setFormatter(_Json() if as_json else _Text())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for package in ("jishindo", "jishindo_api", "jishindo_worker"):
        logging.getLogger(package).setLevel(logging.INFO if as_json else logging.WARNING)
